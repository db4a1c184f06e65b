"""Design by local search, for the many plants that have a gain which no convex condition finds."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates
from switchsynth.methods.descent.descent import Descent
from switchsynth.methods.descent.measures import Contraction, Dissipation, Measure, PeakGain
from switchsynth.methods.discrete.forms import (
    Forms,
    admit_gain,
    admit_rate,
    admit_single_rate,
    gain_unit,
    mean_square_form,
)
from switchsynth.methods.discrete.frame import Frame
from switchsynth.methods.discrete.goals import Goal, Key, center_of, objective_of, reached
from switchsynth.methods.discrete.hinf import GainAnalysis
from switchsynth.methods.discrete.starts import starts
from switchsynth.methods.disks import admit_poles, lyapunov_sum
from switchsynth.methods.paths import Paths, count_paths
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import FeedbackRequest
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant

ROUGH = (5, 15, 50, 150)
FINE = (500, 1500, 5000, 20000)
STEPS = 100
_DEEPEST, _NEAR_MISS = 4, 1.15
MOST_STARTS, STARTS_TO_OPTIMISE = 16, 6
# The work allowed for all starts, and for per-mode matrices in one; a step of a path costs (states + 4)^2.
_WORK, _PATH_WORK = 40_000, 30_000


def improve_locally(search: Search[FeedbackRequest], frame: Frame, goals: list[Goal], most: int) -> None:
    """Descend roughly from up to `most` seeded starts, and finely from the best of them."""
    plant, optimising = search.plant, objective_of(goals)
    affordable = max(_WORK // _cost(plant, _depth(plant)), 2)
    runs: list[_Run] = []
    for k, K in enumerate(islice(starts(search, frame.coordinates, frame.K), min(most, affordable))):
        search.progress(0.45, f"improving the gains locally from start {k + 1}")
        runs.append(_Run(search, frame.coordinates, goals, K))
        runs[-1].descend(ROUGH)
        if (search.settled and not optimising) or _enough_starts(runs, goals):
            break
    for run in sorted(runs, key=lambda run: run.standing)[:2]:
        if search.settled and not optimising:
            return
        search.progress(0.48, "refining the best gains")
        run.descend(FINE)
    nearest = min(runs, key=lambda run: run.standing)
    for depth in range(2, _DEEPEST + 1):
        promising = plant.modes > 1 and nearest.standing <= (len(goals), _NEAR_MISS * goals[0].bound)
        if search.settled or search.request.method != "auto" or not promising or _cost(plant, depth) > _PATH_WORK / 4:
            return
        search.progress(0.49, f"refining the best gains with paths of length {depth}")
        nearest.deepen(depth)
        nearest.descend((*ROUGH[2:], *FINE[:2]))


def _enough_starts(runs: list["_Run"], goals: list[Goal]) -> bool:
    """Whether the best outcome keeps coming back. Where it is a failure, it must do so more often."""
    left, level = min(run.standing for run in runs)
    alike = max(1e-3 * min(level, abs(1 - level) if len(goals) == 1 else level), 1e-9)
    repeats = sum(run.standing <= (left, level + alike) for run in runs)
    return repeats >= 6 if left else repeats >= 3 or sum(run.met for run in runs) >= STARTS_TO_OPTIMISE


def _cost(plant: Plant, depth: int) -> int:
    return count_paths(plant.successors, depth + 1) * (plant.states + 4) ** 2


def _depth(plant: Plant) -> int:
    return int(plant.modes > 1 and _cost(plant, 1) <= _PATH_WORK)


class _Run:
    """One start, taken through the goals in turn."""

    def __init__(self, search: Search[FeedbackRequest], coordinates: Coordinates, goals: list[Goal], K: Array) -> None:
        self._search, self._goals, self._rules = search, goals, GainRules.of(search.request)
        self._descent = Descent(coordinates, self._rules, K, search.deadline.check)
        n, plant = coordinates.plant.states, coordinates.plant
        common = mean_square_form(Plant.autonomous(self._descent.loop[:, :n, :n]))
        self._rate = Contraction(self._descent.loop, Paths.of(plant.successors, 0), common[None])
        self._measures: dict[Key, Measure] = {"rate": self._rate}
        self.standing: tuple[float, float] = (math.inf, math.inf)
        self.met = False

    def deepen(self, depth: int) -> None:
        """Give the rate one Lyapunov matrix per path of this length."""
        factors = self._rate.factors
        if depth > factors.paths.depth:
            paths = Paths.of(self._search.plant.successors, depth)
            self._rate = Contraction(self._descent.loop, paths, paths.inherit(factors.paths, factors.P))
            self._measures["rate"] = self._rate

    def descend(self, sharpnesses: Sequence[float]) -> None:
        """Reach the goals, minimise the objective, and offer the result."""
        try:
            self.standing = self._pursue(sharpnesses)
            self._offer()
        except (np.linalg.LinAlgError, ArithmeticError):
            self.standing = (math.inf, math.inf)  # this start ran off to where doubles end; the others go on
        self.met = self.standing[0] == 0

    def _pursue(self, sharpnesses: Sequence[float]) -> tuple[float, float]:
        """How many goals are left, and the level of the first of them or of the objective."""
        objective = objective_of(self._goals)
        for k, goal in enumerate(self._goals):
            last = goal is objective and goal is self._goals[-1]
            if last or not self._meets(goal) or sharpnesses[0] == ROUGH[0]:
                self._lower(goal, self._goals[:k], sharpnesses, 0 if last else goal.target)
            if not self._meets(goal):
                return len(self._goals) - k, self._level(goal)
        if objective and objective is not self._goals[-1]:
            self._lower(objective, [goal for goal in self._goals if goal is not objective], sharpnesses, 0)
        return 0, self._level(objective) if objective else 0

    def _lower(self, goal: Goal, others: list[Goal], sharpnesses: Sequence[float], target: float) -> None:
        held = [(self._measure(other.key), self._inside(other)) for other in self._binding(goal, others)]
        if goal.key == "rate" and self._rate.factors.paths.depth < _depth(self._search.plant):
            # A common matrix first: in a finely sampled loop those of the modes can hardly differ.
            self._descent.lower(self._rate, sharpnesses[:2], STEPS, target, held)
            self.deepen(1)
        self._descent.lower(self._measure(goal.key), sharpnesses, STEPS, target / self._unit(goal.key), held)

    @staticmethod
    def _binding(goal: Goal, others: list[Goal]) -> Iterator[Goal]:
        """The goals to hold meanwhile. A finite gain from w to z is stability already."""
        for other in others:
            if math.isfinite(other.bound) and not (goal.key == "hinf" and other.key == "rate" and other.bound == 1):
                yield other

    def _inside(self, goal: Goal) -> float:
        return (goal.bound - 0.01 * (goal.bound - goal.target) - 1e-6 * goal.bound) / self._unit(goal.key)

    def _unit(self, key: Key) -> float:
        return gain_unit(self._descent.coordinates) if key == "hinf" else 1

    def _level(self, goal: Goal) -> float:
        return self._measure(goal.key).figure * self._unit(goal.key)

    def _meets(self, goal: Goal) -> bool:
        if goal.key == "rate" and goal.bound == 1 and "hinf" in self._measures:
            return math.isfinite(self._measures["hinf"].figure)
        return self._level(goal) < goal.bound

    def _measure(self, key: Key) -> Measure:
        if key not in self._measures:
            self._measures[key] = self._new_disk() if key == "radius" else self._new_gain()
        return self._measures[key]

    def _new_disk(self) -> Measure:
        M, n, center = self._descent.loop, self._search.plant.states, center_of(self._search.request)
        X = M[:, :n, :n] - center * np.eye(n)
        radius = 1.3 * np.abs(np.linalg.eigvals(X)).max() + 1e-3 * np.abs(X).max() + 1e-9
        return Contraction(M, Paths.of([[i] for i in range(len(M))], 1), lyapunov_sum(X / radius), center)

    def _new_gain(self) -> Measure:
        if self._search.plant.modes == 1:
            return PeakGain(self._descent.loop, self._search.plant.states)
        self.deepen(_depth(self._search.plant))
        storage = self._forms(self._rate).as_storage()
        return Dissipation(storage.paths, storage.P, 1.1 * storage.gain())

    def _user_gains(self) -> Array:
        return self._rules.enforce(self._descent.coordinates.user_gain(self._descent.K, self._rules.output))

    def _forms(self, measure: Contraction | Dissipation) -> Forms:
        plant = self._search.plant if self._rules.output else self._search.plant.measuring_states()
        coordinates = self._descent.coordinates.of(plant.feedback(self._user_gains()))
        return Forms(coordinates, measure.factors.paths, measure.factors.P)

    def _offer(self) -> None:
        search, request = self._search, self._search.request
        if search.settled and (self.standing[0] or self._no_better()):
            return
        evidence = search.evidence_for_gains(self._user_gains())
        loop, gain = search.closed_loop(evidence), self._measures.get("hinf")
        admit_rate(evidence, self._forms(self._rate))
        if isinstance(gain, Dissipation):
            admit_rate(evidence, self._forms(gain))
            admit_gain(evidence, self._forms(gain))
        elif loop.modes == 1:
            admit_single_rate(evidence, loop.A)
            if request.asks_hinf:
                GainAnalysis(search, evidence, loop, lambda: None).run(None)
        admit_poles(evidence, loop.A)
        search.offer(evidence, "local_search" if request.method == "auto" else request.method)

    def _no_better(self) -> bool:
        objective = objective_of(self._goals)
        return objective is not None and self.standing[1] >= reached(self._search.best.evidence.claims, objective.key)
