"""Move the gains and the Lyapunov matrix together, downhill.

The LMI pays for being convex: a mask restricts S, and a disk or a gain bound must be shown with the same S. Here each
requirement is stated as it is, and a smooth maximum of their violations is minimised. With `P = R'R`, these are

    eigenvalues of sym(R F_i inv(R)) + a        |pole of F_i - c| - r        log(norm(K_i) / max_gain)

The search is local, and what it finds is only a candidate for the checker.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import symmetrised
from switchsynth.methods.continuous.forms import Frame
from switchsynth.methods.continuous.goals import Goal
from switchsynth.model.matrix import Array

_SHARPNESS = (3.0, 30.0, 500.0)  # of the smooth maximum, stage by stage
_OPTIONS: Any = {"maxiter": 120, "maxcor": 30, "ftol": 1e-7}  # for each stage
_ENOUGH = 0.03  # the margin, relative to the pace, at which to stop
_PULL = 1e-3  # towards the start, so that a gain which gains nothing does not grow
_UNREACHABLE = 1e12

Terms = tuple[Array, Callable[[Array], Array]]
"""Violations, and the map from a weight on each to the gradient of their weighted sum."""


class _ReachedError(Exception):
    """Ends the minimisation early."""


class LocalSearch:
    """One descent from gains K in the user's units and a form P in the frame's."""

    def __init__(self, frame: Frame, rules: GainRules, goal: Goal, K: Array, P: Array) -> None:
        self._coordinates, self._rules = frame.coordinates, rules
        self._plant, self._goal = frame.coordinates.plant, goal.in_time_of(frame.coordinates.speed)
        self._K, self._R = frame.coordinates.scaled_gain(K), np.linalg.cholesky(P / P.max()).T
        self._moving = np.array([i not in rules.fixed for i in range(len(K))])
        # Steps are sized so that a unit one matters about equally in a stiff loop's fast and slow parts.
        slowness = frame.weights.mean(axis=0).diagonal()
        self._K_steps = rules.free / slowness * (np.ones((1, 1, 1)) if rules.constant else self._moving[:, None, None])
        self._R_steps = np.minimum.outer(slowness, slowness) / np.maximum.outer(slowness, slowness)
        self._best, self._least = np.zeros(self._K_steps.size + self._R_steps.size), np.inf

    def run(self, checkpoint: Callable[[], None], jolt: int = 0) -> tuple[Array, Array] | None:
        """K and P that meet the goal, in the units given; None if none were found. `jolt` seeds a random start."""
        x = np.random.default_rng(jolt).normal(size=len(self._best)) * (np.arange(len(self._best)) < self._K_steps.size)
        x *= jolt
        with suppress(_ReachedError):
            for sharpness in _SHARPNESS:
                checkpoint()
                x = minimize(self._cost, x, (sharpness,), "L-BFGS-B", jac=True, options=_OPTIONS).x
        K, R = self._unpack(self._best)
        return (self._rules.enforce(self._coordinates.user_gain(K)), R.T @ R) if self._least < 0 else None

    def _unpack(self, x: Array) -> tuple[Array, Array]:
        gains, form = np.split(x, [self._K_steps.size])
        change = form.reshape(self._R_steps.shape) * self._R_steps
        return self._K + gains.reshape(self._K_steps.shape) * self._K_steps, self._R + change @ self._R

    def _cost(self, x: Array, sharpness: float) -> tuple[float, Array]:
        K, R = self._unpack(x)
        F = self._plant.A + self._plant.B @ K
        try:
            inverse = np.linalg.inv(R)
            M = R @ F @ inverse
            parts = [self._growth(M), self._misplacement(F), self._excess(K)]
        except np.linalg.LinAlgError:
            return _UNREACHABLE, x
        violations = np.concatenate([values.ravel() for values, _ in parts])
        if violations.max() < self._least:
            self._best, self._least = x.copy(), violations.max()
        if self._least < -_ENOUGH:
            raise _ReachedError
        level = float(np.logaddexp.reduce(sharpness * violations))
        by_M, by_F, by_K = (gradient(np.exp(sharpness * values - level)) for values, gradient in parts)
        by_K = by_K + self._plant.B.mT @ (by_F + R.T @ by_M @ inverse.T)
        by_K = by_K.sum(axis=0) if self._rules.constant else by_K
        by_R = (by_M @ M.mT - M.mT @ by_M).sum(axis=0) @ inverse.T @ self._R.T
        slope = np.concatenate([(by_K * self._K_steps).ravel(), (by_R * self._R_steps).ravel()])
        cost, slope = (level + _PULL * x @ x / 2) / sharpness, slope + _PULL * x / sharpness
        return (float(cost), slope) if np.isfinite(slope).all() else (_UNREACHABLE, x)

    def _growth(self, M: Array) -> Terms:
        values, vectors = np.linalg.eigh(symmetrised(M))
        return values + self._goal.decay, lambda weights: (vectors * weights[:, None]) @ vectors.mT

    def _misplacement(self, F: Array) -> Terms:
        """Each distance is relative to the pole's own size, or to the pace."""
        if self._goal.radius is None:
            return np.zeros(0), lambda _: np.zeros_like(F)
        poles, right = np.linalg.eig(F)
        left, offsets, sizes = np.linalg.inv(right), poles - self._goal.center, np.hypot(1, np.abs(poles))
        values = (np.abs(offsets) - self._goal.radius) / sizes
        turns = ((np.sign(offsets) - values * poles / sizes) / sizes).conj()
        return values, lambda weights: ((right * (weights * turns)[:, None]) @ left).mT.real

    def _excess(self, K: Array) -> Terms:
        if not self._rules.bound:
            return np.zeros(0), lambda _: np.zeros_like(K)
        inputs, sensing = self._coordinates.inputs[:, None], self._coordinates.inverse
        U, norms, Vt = np.linalg.svd(self._coordinates.user_gain(K) / self._rules.bound, full_matrices=False)
        norms = np.maximum(norms * self._moving[:, None], 1e-9)
        return np.log(
            norms
        ), lambda weights: inputs * ((U * (weights / norms / self._rules.bound)[:, None]) @ Vt) @ sensing.T
