"""The design LMIs (Montagner, Leite and Peres), for `u = K[mode] x` or `u = K[mode] y`.

With `Z_i = K_i G_i` and `X_i = (A_i G_i + B_i Z_i - s G_i) / r`, for each allowed step i to j:

    [[G_i + G_i' - S_i, X_i'], [X_i, S_j]] > 0

Then `P = inv(S)` proves `(F_i - sI)' P_j (F_i - sI) < r^2 P_i`. Here `S_j` is replaced by one `W_i <= S_j`, which is
equivalent, and leaves one large block per mode instead of one per pair.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import cvxpy as cp
import numpy as np

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.problem import Lmi, Term, symmetric, value
from switchsynth.lmi.scaling import Coordinates, inverses
from switchsynth.lmi.solver import Solver
from switchsynth.methods.discrete.forms import Forms, gain_unit, step_size
from switchsynth.methods.discrete.goals import Key, Levels
from switchsynth.methods.paths import Paths
from switchsynth.model.matrix import Array

# Up to this many pairs, a block for each is quicker to solve than the extra unknowns W.
_FEW_PAIRS = 4


class Gains(Protocol):
    """Per mode, `G[i]` and `Z[i]` such that the closed loop times G is `A G + B Z`."""

    G: list[Term]
    Z: list[Term]

    def user_gains(self) -> Array: ...


@dataclass(frozen=True)
class Method:
    """One convex condition."""

    name: str
    gains: Callable[[Lmi, Coordinates, GainRules, Any], Gains]
    """The last argument is S where G is S itself; if `guided`, a guess at each G; otherwise None."""
    lyapunov: Literal["common", "per mode", "slack"]
    """With the first two, G is S itself."""
    guided: bool = False
    """The condition depends on a choice of coordinates, which the last solution makes best."""
    dual: bool = False
    """The blocks are written for the transposed loop, in P rather than S."""


class Condition:
    """A method's LMI for some goals, compiled once for all their levels.

    `joint` imposes the disk on every pair of modes, which is the paper's way to get stability too. Otherwise the
    disk holds per mode and stability per transition, with shared G and Z.
    """

    def __init__(
        self,
        solver: Solver,
        coordinates: Coordinates,
        rules: GainRules,
        method: Method,
        keys: Collection[Key],
        center: float,
        joint: bool,
        last: Forms | None,
    ) -> None:
        self.lmi, self.coordinates, self.keys, self._method = Lmi(solver), coordinates, keys, method
        self._plant = coordinates.plant.transposed() if method.dual else coordinates.plant
        self._step = step_size(coordinates.plant.A)
        self._inverse_level = {key: cp.Parameter() for key in keys}
        shared = None if method.lyapunov == "slack" else self._new_lyapunov()
        self.gains = method.gains(self.lmi, coordinates, rules, self._guess(last) if method.guided else shared)
        self._S = {key: shared or self._new_lyapunov() for key in keys}
        modes = range(self._plant.modes)
        self._successors = [list(modes)] * len(modes) if joint else self._plant.successors
        if "rate" in keys:
            self._contract("rate", 0, self._successors)
        if "radius" in keys:
            self._contract("radius", center, self._successors if joint else [[i] for i in modes])
        if "hinf" in keys:
            self._scale = self.lmi.lyapunov(1)[0, 0]
            self._dissipate()

    def set_levels(self, levels: Levels) -> None:
        """The rate, radius and gain, in the user's units, for the next solve."""
        for key, parameter in self._inverse_level.items():
            parameter.value = (gain_unit(self.coordinates) if key == "hinf" else 1) / levels[key]

    def minimise_effort(self, weights: Array) -> None:
        """Seek small gains instead of a large margin: with `S >= I`, the trace of `K S K'` bounds their size."""
        S, efforts = next(iter(self._S.values())), []
        for G, Z, own in zip(self.gains.G, self.gains.Z, S, strict=True):
            efforts.append(symmetric(Z.shape[0]))
            self.lmi.semidefinite([[G + G.T - own], [Z, efforts[-1]]])
        for own in dict.fromkeys(S):
            self.lmi.semidefinite([[own - np.eye(self._plant.states)]])
        # A trace of S keeps the optimum finite and well conditioned.
        sizes = [cp.trace(effort) + 1e-3 * cp.trace(own) for effort, own in zip(efforts, S, strict=True)]
        self.lmi.minimise(cp.hstack(sizes) @ weights)

    def forms(self, key: Key) -> tuple[Paths, Array]:
        """The solved, scaled Lyapunov matrices that go with a goal."""
        common = self._method.lyapunov == "common"
        S = np.array([value(S) for S in self._S[key][: 1 if common else None]])
        P = S if self._method.dual else inverses(S)
        if key == "hinf":
            scale = float(value(self._scale))
            P = P / scale if self._method.dual else P * scale / self._inverse_level[key].value ** 2
        return Paths.of(self._successors, 0 if common else 1), P

    def _guess(self, last: Forms | None) -> Array:
        """The G that would make the last solution feasible again: its matrix in the first corner."""
        plant = self._plant
        if last is None:
            return np.tile(np.eye(plant.states), (plant.modes, 1, 1))
        P = last.moved(self.coordinates, last.paths).P
        return np.array([P[j].mean(axis=0) for j in plant.successors]) if self._method.dual else inverses(P)

    def _new_lyapunov(self) -> list[Term]:
        n, modes = self._plant.states, self._plant.modes
        if self._method.lyapunov == "common":
            return [self.lmi.lyapunov(n)] * modes
        return [self.lmi.lyapunov(n) for _ in range(modes)]

    def _corners(self, S: list[Term], successors: list[list[int]]) -> list[tuple[int, Term, Term]]:
        """For each block: its mode, and its first and its last diagonal entry."""
        pairs = [(i, j) for i, following in enumerate(successors) for j in following]
        if self._method.lyapunov == "common":
            following = list(enumerate(S))
        elif len(pairs) <= max(len(S), _FEW_PAIRS):
            following = [(i, S[j]) for i, j in pairs]
        else:
            following = [(i, symmetric(self._plant.states)) for i in range(len(S))]
            now, after = np.array(pairs).T
            gaps = cp.stack(S)[after] - cp.stack([W for _, W in following])[now]
            self.lmi.semidefinite([[gaps * ((-1 if self._method.dual else 1) / self._step)]])
        G, blocks = self.gains.G, []
        for i, after in following:
            slack, plain = (after, S[i]) if self._method.dual else (S[i], after)
            blocks.append((i, slack if G[i] is slack else G[i] + G[i].T - slack, plain))
        return blocks

    def _contract(self, key: Key, center: float, successors: list[list[int]]) -> None:
        A, B, G, Z = self._plant.A - center * np.eye(self._plant.states), self._plant.B, self.gains.G, self.gains.Z
        for i, first, last in self._corners(self._S[key], successors):
            X = self._inverse_level[key] * (A[i] @ G[i] + B[i] @ Z[i])
            if self._step < 1 and not center:
                # A congruent block, whose margin does not vanish with the sampling period.
                self.lmi.positive([[(first - X - X.T + last) / self._step], [(X - last) / self._step**0.5, last]])
            else:
                self.lmi.positive([[first], [X, last]])

    def _dissipate(self) -> None:
        """The bounded-real block with z divided by gamma; the scalar mu keeps it homogeneous."""
        p, G, Z, mu, shrink = self._plant, self.gains.G, self.gains.Z, self._scale, self._inverse_level["hinf"]
        w, z = np.eye(p.Bw.shape[2]), np.eye(p.Cz.shape[1])
        for i, first, last in self._corners(self._S["hinf"], self._successors):
            X, Y = p.A[i] @ G[i] + p.B[i] @ Z[i], shrink * (p.Cz[i] @ G[i] + p.Dzu[i] @ Z[i])
            self.lmi.positive(
                [
                    [first],
                    [None, mu * w],
                    [X, mu * p.Bw[i], last],
                    [Y, shrink * (mu * p.Dzw[i]), None, mu * z],
                ]
            )
