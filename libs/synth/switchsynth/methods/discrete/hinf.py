"""The proved gain from w to z of a stable loop.

`M' P[next] M + N'N < diag(P[now], gamma^2 I)` at every allowed step, with `M = [F, Bw]` and `N = [Cz, Dzw]`.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_discrete_are

from switchsynth.lmi.problem import Lmi, symmetric, value
from switchsynth.lmi.rebasing import Solved, rebased_on
from switchsynth.lmi.scaling import balance
from switchsynth.methods.descent.descent import Descent
from switchsynth.methods.descent.measures import Dissipation, PeakGain
from switchsynth.methods.discrete.budget import Budget
from switchsynth.methods.discrete.forms import Forms, admit_gain, gain_unit, proved_forms
from switchsynth.methods.discrete.rate import RELATIVE_GAP, LoopSearch
from switchsynth.methods.disks import lyapunov_sum
from switchsynth.methods.paths import Paths
from switchsynth.model.plant import Plant
from switchsynth.proof.evidence import Evidence

# How much of a proof of stability to add to an optimum, which has no margin of its own.
STRENGTHS = (0, *10.0 ** np.arange(-12, 0.1, 0.5))
_RICCATI_ROOM = (1e-4, 5e-4, 3e-3, 0.03)
_SOLVES_PER_DEPTH = 4


class GainAnalysis:
    """Lowers the proved gain of one closed loop, offering each step."""

    def __init__(self, search: LoopSearch, evidence: Evidence, loop: Plant, offer: Callable[[], object]) -> None:
        self._search, self._evidence, self._offer = search, evidence, offer
        self._loop = loop.without_control()
        self._floor = 0.0

    @property
    def proved(self) -> float:
        """The best gain proved."""
        return self._evidence.claims.hinf or math.inf

    def run(self, budget: Budget | None) -> None:
        """Prove a gain, if stability is proved. Without a budget, only by the means that need no LMI."""
        stable = self._stable_forms()
        if stable is None:
            return
        best = _own_coordinates(stable.as_storage())
        self._admit(best)
        if self._loop.modes == 1:
            best = self._by_riccati(stable, best)
        depths = [] if budget is None else [0] if self._loop.modes == 1 else budget.depths(self._loop)
        for depth in (depth for depth in depths if depth >= stable.paths.depth):
            before = self.proved
            if budget is None or before <= self._floor * (1 + RELATIVE_GAP / 2):
                return
            self._search.progress(0.9, f"proving the gain from w to z with paths of length {depth}")
            best = best.moved(best.coordinates, Paths.of(self._loop.successors, depth))
            best = self._by_lmi(stable, best) if budget.affords(self._loop, depth) else self._by_descent(best)
            if depth > max(stable.paths.depth, 1) and self.proved > before * (1 - RELATIVE_GAP / 10):
                return

    def _stable_forms(self) -> Forms | None:
        coordinates = balance(self._loop)
        forms = proved_forms(self._evidence, coordinates)
        if forms is None or forms.rate() >= 1:
            return None
        # The matrix of the tightest rate is badly conditioned; for one mode a better one is at hand.
        return replace(forms, P=lyapunov_sum(coordinates.plant.A)) if self._loop.modes == 1 else forms

    def _admit(self, forms: Forms) -> bool:
        admitted = math.isfinite(forms.gain()) and admit_gain(self._evidence, forms) is not None
        if admitted:
            self._offer()
        return admitted

    def _by_riccati(self, stable: Forms, best: Forms) -> Forms:
        """One mode: the bounded-real equation, just above the peak of the frequency response."""
        plant = best.coordinates.plant
        norm = PeakGain(plant.channel, plant.states).figure
        self._floor = norm * gain_unit(best.coordinates) if math.isfinite(norm) else 0
        F, B, C, D = plant.A[0], plant.Bw[0], plant.Cz[0] / norm, plant.Dzw[0] / norm
        for room in _RICCATI_ROOM if math.isfinite(norm) else ():
            try:
                with warnings.catch_warnings(action="ignore"):
                    P = solve_discrete_are(F, B, C.T @ C, D.T @ D - (1 + room) ** 2 * np.eye(B.shape[1]), s=C.T @ D)
            except (np.linalg.LinAlgError, ValueError):
                continue
            forms = replace(best, P=P[None] * norm**2).strengthened(stable, STRENGTHS)
            if forms.gain() < min(best.gain(), norm * (1 + 3 * room)) and self._admit(forms):
                return _own_coordinates(forms)
        return best

    def _by_lmi(self, stable: Forms, best: Forms) -> Forms:
        """Minimise gamma, and again in the solution's coordinates if that was a long way."""
        for _ in range(_SOLVES_PER_DEPTH):
            found = self._minimise(stable, best)
            if found is None or found.gain() >= best.gain():
                break
            far = found.gain() < 0.7 * best.gain()
            best = _own_coordinates(found)
            if not far:
                break
        return best

    def _minimise(self, stable: Forms, start: Forms) -> Forms | None:
        paths, n = start.paths, self._loop.states
        channel = start.coordinates.plant.channel[paths.mode]
        M, N = channel[:, :n], channel[:, n:]
        state = np.broadcast_to(np.eye(n, M.shape[2]), M.shape).copy()
        lmi, P, square = Lmi(self._search.solver), symmetric(n, len(paths.lists)), cp.Variable()
        supply = state.mT @ P[paths.now] @ state + square * (np.eye(M.shape[2]) - state.mT @ state)
        lmi.positive([[supply - M.mT @ P[paths.after] @ M - N.mT @ N]])
        lmi.minimise(square)

        def prove() -> Forms | None:
            forms = replace(start, P=value(P)).strengthened(stable, STRENGTHS)
            return forms if self._admit(forms) else None

        found = lmi.solve(prove)
        return found if isinstance(found, Forms) else None

    def _by_descent(self, best: Forms) -> Forms:
        measure = Dissipation(best.paths, best.P, 1.1 * best.gain())
        Descent(best.coordinates, None, None, self._search.deadline.check).lower(measure, (3, 10, 30, 100, 1000), 100)
        forms = replace(best, P=measure.factors.P)
        return _own_coordinates(forms) if forms.gain() < best.gain() and self._admit(forms) else best


def _own_coordinates(forms: Forms) -> Forms:
    """The same proof where `P = I` and the gain is 1."""
    if not math.isfinite(forms.gain()):
        return forms
    return forms.moved(rebased_on(forms.coordinates, Solved(0, forms.typical, forms.gain())), forms.paths)
