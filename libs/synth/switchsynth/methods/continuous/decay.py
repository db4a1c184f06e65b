"""The best decay that one quadratic function proves of `dx/dt = F_i x` under any switching.

`F_i'P + P F_i < -2aP` in every mode gives `x'Px <= exp(-2at) x0'P x0`. For a fixed a this is an LMI. One mode needs
none: a Lyapunov equation reaches any a short of its slowest pole.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from switchsynth.lmi.bisection import Failure, bisect
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.problem import Lmi, value
from switchsynth.lmi.scaling import Coordinates, balance, symmetrised
from switchsynth.lmi.solver import Solver
from switchsynth.methods.continuous.forms import (
    SLOW_LMI,
    Frame,
    admit_decay,
    block_weights,
    decay_of,
    effort,
    precision,
)
from switchsynth.methods.continuous.goals import Goal
from switchsynth.methods.continuous.local import LocalSearch
from switchsynth.methods.continuous.mixtures import abscissa, worst_mixture
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant
from switchsynth.proof.evidence import Evidence

_RESCALINGS = 6
_EVEN = 100.0  # a form whose diagonal spreads less than this needs no more rescaling
_NO_SPEED = 1e-6  # of the fastest coupling: the time scale of a loop whose slowest pole is on the axis
_ROUNDS = 3
_FAR = 10.0  # the condition number of a change of coordinates after which earlier failures count for nothing
_LOCAL_GAP = 0.005
_NEAR_MISS = 0.02  # the relative gap at which to stop where stability is out of reach


class DecaySearch:
    """Proves ever better decays of a closed loop, and calls `on_proved` after each."""

    def __init__(self, evidence: Evidence, loop: Plant, solver: Solver, on_proved: Callable[[], None]) -> None:
        self._evidence, self._solver, self._on_proved = evidence, solver, on_proved
        balanced = balance(loop, continuous=True)
        slowest = -float(abscissa(balanced.plant.A).max()) * balanced.speed
        self._slow = abs(slowest) or _NO_SPEED * balanced.speed
        self._start = _even_coordinates(replace(balanced, speed=self._slow), slowest / self._slow - 0.5)
        self._best = self._start
        mixture = worst_mixture(balanced.plant.A)
        self.ceiling = min(slowest, -mixture.growth * balanced.speed) + 0.0 if mixture else slowest
        """No decay above this holds under any switching."""
        self._large = loop.modes > 1 and effort(loop.modes, loop.states) > SLOW_LMI
        self.proved = -np.inf
        self.stable: list[Coordinates] = []
        """For each P so far that proves stability, coordinates in which it is the identity."""

    def guess(self, known: Array | None) -> None:
        """Try the forms that cost no LMI, and one in the user's units that is `known` to be good."""
        identity = np.eye(self._start.plant.states)
        self._keep(self._start, identity)
        with suppress(np.linalg.LinAlgError):
            modal = np.linalg.inv(np.linalg.eig(self._start.plant.A.mean(axis=0))[1])
            self._keep(self._start, (modal.conj().T @ modal).real)
        for P in [identity] if known is None else [identity, known]:
            self._keep(self._start, self._start.scaled_form(P))

    def improve(self, needed: float) -> None:
        """Reach for the decay that is needed, then for the best.

        A stiff loop's LMI can fail for its coordinates alone, so this repeats while they change a lot.
        """
        for done in range(_ROUNDS if np.isfinite(self.proved) else 0):
            before = self._best
            self._bisect(needed, again=done > 0)
            if np.linalg.cond(before.inverse @ self._best.T) < _FAR:
                return

    def _bisect(self, needed: float, again: bool) -> None:
        plant = self._start.plant
        gap = min(precision(plant.modes, plant.states if plant.modes > 1 else 1), _LOCAL_GAP)
        floor = _NO_SPEED * self._slow
        if self.proved <= needed < self.ceiling:
            self._attempt(needed, decisive=True)
        # Where a decay is out of reach, all that is left to learn is how near it came.
        hopeless = self.ceiling if self.proved >= needed else min(needed, self.ceiling)
        # The ceiling is often reached. In a later round, one small step shows whether there is more to gain.
        first = self.proved if again else hopeless - abs(hopeless) * gap if self.proved > 0 else None

        def tolerance(proved: float) -> float:
            return gap * max(proved, floor) if proved >= 0 else max(gap, _NEAR_MISS) * max(-proved, floor)

        bisect(self._attempt, self.proved, hopeless, tolerance, first)

    def _attempt(self, decay: float, decisive: bool = False) -> float | Failure:
        """A large problem gets a local search, and its slow LMI only where the verdict hangs on it."""
        self._solver.deadline.check()
        coordinates = self._best
        F, a = coordinates.plant.A, decay / coordinates.speed
        if len(F) == 1:
            return self._keep(coordinates, _gramian(F[0], a)) or Failure.NOT_FOUND
        W = block_weights(F, max(abs(a), 1))
        if self._large:
            no_gains = GainRules(np.zeros((0, F.shape[1])), constant=False, fixed={}, bound=None)
            local = LocalSearch(Frame(coordinates, W), no_gains, Goal(decay), F[:, :0], np.eye(F.shape[1]))
            found = local.run(self._solver.deadline.check)
            proved = self._keep(coordinates, found[1]) if found else None
            if proved is not None or not decisive:
                return Failure.NOT_FOUND if proved is None else proved
        lmi = Lmi(self._solver)
        P = lmi.lyapunov(F.shape[1])
        lmi.positive([[P]])
        half = W @ P @ ((F + a * np.eye(F.shape[1])) @ W)
        lmi.positive([[-half - cp.swapaxes(half, 1, 2)]])
        return lmi.solve(lambda: self._keep(coordinates, value(P)))

    def _keep(self, coordinates: Coordinates, P: Array) -> float | None:
        """The decay that a scaled form proves, if that beats the best so far."""
        try:
            if not decay_of(coordinates.plant.A, P) * coordinates.speed > self.proved:
                return None
            decay = admit_decay(self._evidence, coordinates, coordinates.plant.A, P)
        except (np.linalg.LinAlgError, FloatingPointError):
            return None
        if decay is not None and decay > self.proved:
            self.proved, self._best = decay, coordinates.rebased(P)
            self.stable += [self._best] if decay > 0 else []
            self._on_proved()
        return decay


def _gramian(F: Array, decay: float) -> Array:
    """The solution of `F'P + PF + 2 decay P = -Q`, where Q weighs each state by its own speed."""
    if not np.isfinite(F).all():
        raise FloatingPointError("the loop overflowed in these coordinates")
    Q = np.diag(np.maximum(np.abs(F.diagonal()), 1))
    with warnings.catch_warnings(action="ignore"):
        return symmetrised(solve_continuous_lyapunov(F.T + decay * np.eye(len(F)), -Q))


def _even_coordinates(coordinates: Coordinates, decay: float) -> Coordinates:
    """Coordinates in which the modes' own Lyapunov matrices, for a scaled decay that each reaches, sum to I.

    Balancing sizes each coupling by the fastest motion, which is far too large for couplings among slow states.
    """
    for passes_left in reversed(range(_RESCALINGS)):
        P = np.sum([_gramian(F, decay) for F in coordinates.plant.A], axis=0)
        if not (np.isfinite(P).all() and P.diagonal().min() > 0):
            break
        if not passes_left or P.diagonal().max() < _EVEN * P.diagonal().min():
            return coordinates.rebased(P / P.max())
        coordinates = coordinates.rebased(P / P.max(), diagonal=True)
    return coordinates
