"""Attempts at a level that follow the solution: near a limit, only its own coordinates are well scaled."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from switchsynth.lmi.bisection import Failure, bisect
from switchsynth.lmi.scaling import Coordinates
from switchsynth.model.matrix import Array

# Compiling again costs about one small solve, so coordinates change only once they are this far off.
_SPREAD_TOLERATED = 30
_ROUNDS = 4
# A solution that misses its level by more is a degenerate one, and no guide.
_MISS_TOLERATED = 1e-3


class Solved(NamedTuple):
    """A proved level, a typical Lyapunov matrix behind it, and the gain from w to z if that was bounded; all scaled."""

    level: float
    P: Array
    gamma: float | None = None


Attempt = Callable[[float], Solved | Failure]


class Rebasing:
    """`build` compiles a condition in given coordinates; this compiles it again when they are poor, or `always`."""

    def __init__(
        self,
        coordinates: Coordinates,
        build: Callable[[Coordinates], Attempt],
        diagonal: bool = False,
        always: bool = False,
    ) -> None:
        self.coordinates, self._build, self._diagonal = coordinates, build, diagonal
        self._spread_tolerated = 0 if always else _SPREAD_TOLERATED
        self._attempt: Attempt | None = None
        self._failed_in: Coordinates | None = None
        self._asked: dict[float, float] = {}

    def __call__(self, level: float) -> float | Failure:
        self._attempt = self._attempt or self._build(self.coordinates)
        outcome = self._attempt(level)
        if isinstance(outcome, Failure):
            self._failed_in = self.coordinates
            return outcome
        if outcome.level <= level * (1 + _MISS_TOLERATED):
            self._asked[outcome.level] = level
            self._follow(outcome)
        return outcome.level

    def least(
        self, proved: float, hopeless: float, tolerance: Callable[[float], float], first: float | None = None
    ) -> float:
        """Bisect, and again while the deciding failure came in coordinates that have since been left."""
        for _ in range(_ROUNDS if proved > hopeless else 0):
            self._failed_in = None
            proved = bisect(self, proved, hopeless, tolerance, first, asked=self._asked.get(proved))
            if self._failed_in is None or self._failed_in is self.coordinates:
                break
            first = proved
        return proved

    def _follow(self, solved: Solved) -> None:
        sizes = solved.P.diagonal() if self._diagonal else np.linalg.eigvalsh(solved.P)
        if solved.gamma:
            sizes = np.append(sizes, [1, solved.gamma**2])
        if sizes.max() > self._spread_tolerated * sizes.min():
            self.coordinates, self._attempt = rebased_on(self.coordinates, solved, self._diagonal), None


def rebased_on(coordinates: Coordinates, solved: Solved, diagonal: bool = False) -> Coordinates:
    """Coordinates in which this solution has `P = I` and a gain of 1."""
    if solved.gamma is None:
        return coordinates.rebased(solved.P / solved.P.diagonal().mean(), diagonal)
    return replace(coordinates.rebased(solved.P, diagonal), disturbance=coordinates.disturbance / solved.gamma)
