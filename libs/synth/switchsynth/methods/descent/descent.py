"""Lower one figure of a loop by moving its gains, while others stay within their bounds."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from switchsynth.lmi.gains import GAIN_MARGIN, GainRules
from switchsynth.lmi.scaling import Coordinates
from switchsynth.methods.descent.bfgs import minimise
from switchsynth.methods.descent.measures import Measure
from switchsynth.model.matrix import Array

Held = Sequence[tuple[Measure, float]]

_PENALTY = 30.0
# A softened maximum is wrong by about 1 / sharpness, so a round need not gain much less than that.
_STALL = 0.01


class Descent:
    """The scaled gains K of one start. Without rules, the loop is given and only the measures' own unknowns move."""

    def __init__(
        self, coordinates: Coordinates, rules: GainRules | None, K: Array | None, checkpoint: Callable[[], None]
    ) -> None:
        self.coordinates, self._rules, self._checkpoint = coordinates, rules, checkpoint
        plant = coordinates.plant if rules and rules.output else coordinates.plant.measuring_states()
        self._open = plant.channel
        self._acting, self._sensing = np.block([[plant.B], [plant.Dzu]]), np.block([plant.C, plant.Dyw])
        self.K = np.zeros((plant.modes, plant.inputs, plant.C.shape[1])) if K is None else K
        # Which unknown each entry of each gain is, or -1.
        self._unknown = np.full(self.K.shape, -1)
        if rules:
            entries = np.arange(self.K.size).reshape(self.K.shape)[: 1 if rules.constant else None]
            movable = (
                rules.free.astype(bool) & np.array([i not in rules.fixed for i in range(plant.modes)])[:, None, None]
            )
            self._unknown[movable] = np.unique(np.broadcast_to(entries, self.K.shape)[movable], return_inverse=True)[1]
        self._count = int(self._unknown.max(initial=-1)) + 1

    @property
    def loop(self) -> Array:
        """`[[F, Bw], [Cz, Dzw]]` under the present gains."""
        return self._close(self.K)

    def lower(
        self, objective: Measure, sharpnesses: Iterable[float], steps: int, target: float = 0, held: Held = ()
    ) -> None:
        """One round for each sharpness of the maxima, until the objective's figure is at its target."""
        measures = [objective, *(measure for measure, _ in held)]
        ends = np.cumsum([self._count, *(measure.size for measure in measures)])
        for sharpness in sharpnesses:
            if objective.figure <= target and all(measure.figure <= bound for measure, bound in held):
                return
            stride = objective.unit * self._strides()

            def function(x: Array, sharpness: float = sharpness, stride: Array = stride) -> tuple[float, Array]:
                self._checkpoint()
                change, *own = np.split(x, ends[:-1])
                try:
                    value, in_gains, in_own = self._penalised(
                        self._moved(stride * change), own, sharpness, objective, held
                    )
                except np.linalg.LinAlgError:
                    return math.inf, 0 * x
                in_unknowns = np.bincount(self._unknown.ravel() + 1, in_gains.ravel(), self._count + 1)[1:]
                gradient = np.concatenate([stride * in_unknowns, *in_own])
                return (value, gradient) if np.isfinite(gradient).all() else (math.inf, 0 * x)

            enough = math.log(target) / objective.unit if target else -math.inf
            change, *own = np.split(minimise(function, int(ends[-1]), steps, enough, _STALL / sharpness), ends[:-1])
            self.K = self._moved(stride * change)
            for measure, step in zip(measures, own, strict=True):
                measure.move(self.loop, step)

    def _close(self, K: Array) -> Array:
        return np.asarray(self._open + self._acting @ K @ self._sensing)

    def _moved(self, change: Array) -> Array:
        return np.asarray(self.K + np.append(change, 0)[self._unknown])

    def _strides(self) -> Array:
        """For each unknown, the change that moves the loop by about 1."""
        n = self.coordinates.plant.states
        effect = (
            np.linalg.norm(self._acting[:, :n], axis=1)[:, :, None]
            * np.linalg.norm(self._sensing[:, :, :n], axis=2)[:, None]
        )
        largest = np.zeros(self._count + 1)
        np.maximum.at(largest, self._unknown, effect)
        return 1 / np.where(largest > 0, largest, 1)[:-1]

    def _penalised(
        self, K: Array, own: list[Array], sharpness: float, objective: Measure, held: Held
    ) -> tuple[float, Array, list[Array]]:
        """The objective plus an exact penalty on each bound passed, with its gradients in K and in the own steps."""
        M = self._close(K)
        value, in_loop, in_own = 0.0, np.zeros_like(M), []
        for (measure, bound), step in zip([(objective, 0.0), *held], own, strict=True):
            slope = measure(M, step, sharpness)
            excess = slope.value - math.log(bound or 1)
            weight = (1 if not bound else _PENALTY if excess > 0 else 0) / measure.unit
            value += weight * excess
            in_loop[:, : slope.loop.shape[1], : slope.loop.shape[2]] += weight * slope.loop
            in_own.append(weight * slope.own)
        excess, in_gains = self._over_gain_bound(K)
        return value + _PENALTY * excess, self._acting.mT @ in_loop @ self._sensing.mT + _PENALTY * in_gains, in_own

    def _over_gain_bound(self, K: Array) -> tuple[float, Array]:
        """The logarithm of how far the gains pass max_gain, summed over the modes, and its gradient."""
        if not (self._rules and self._rules.bound):
            return 0.0, 0 * K
        U, norms, Vh = np.linalg.svd(self.coordinates.user_gain(K, self._rules.output))
        ratios = np.maximum(norms[:, :1, None] / (self._rules.bound * (1 - 10 * GAIN_MARGIN)), 1)
        in_user_units = U[:, :, :1] @ Vh[:, :1] * np.where(ratios > 1, 1 / (ratios * self._rules.bound), 0)
        gradient = self.coordinates.inputs[:, None] * in_user_units @ self.coordinates.sensing(self._rules.output)[1].T
        return float(np.log(ratios).sum()), gradient
