"""Design by one convex condition: reach each goal in turn, then minimise the objective or the gains."""

import math
from functools import partial

import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.rebasing import Attempt, Rebasing, Solved, rebased_on
from switchsynth.lmi.scaling import Coordinates
from switchsynth.methods.claims import admit_bound
from switchsynth.methods.discrete.conditions import Condition, Method
from switchsynth.methods.discrete.forms import Forms, admit_gain, admit_rate
from switchsynth.methods.discrete.frame import mode_weights
from switchsynth.methods.discrete.goals import Goal, Key, Levels, center_of, objective_of, reached
from switchsynth.methods.disks import admit_poles
from switchsynth.methods.search import Search, stack
from switchsynth.model.certificates import DiskCertificate
from switchsynth.model.loop_requests import FeedbackRequest
from switchsynth.proof.evidence import Evidence

# Levels to try, as multiples of a bound that was missed, for a first point to bisect from.
_RELAXATIONS = (1.5, 4, 30, 1e3, 1e6)
# From here on a solve costs more than compiling again or descending, each of which saves solves.
STATES_WORTH_SAVING_SOLVES = 7


class ConvexDesign:
    """One method, from one choice of coordinates. Every proved point is offered at once."""

    def __init__(
        self,
        search: Search[FeedbackRequest],
        method: Method,
        coordinates: Coordinates,
        goals: list[Goal],
        joint: bool,
        floor: float,
    ) -> None:
        self._search, self._method, self._goals, self._joint = search, method, goals, joint
        self._start = self._coordinates = coordinates
        self._rules, self._center = GainRules.of(search.request), center_of(search.request)
        self._diagonal = self._rules.needs_diagonal
        self._last: Forms | None = None
        self._storage: Forms | None = None
        self._proved: dict[Key, float] = {}
        self._floor = floor  # a rate that no gain gets below

    def run(self) -> None:
        """Go as far as the condition allows."""
        objective = objective_of(self._goals)
        held: dict[Key, float] = {}
        for goal in self._goals:
            attempt = self._attempt(goal, held)
            if not self._reach(goal, attempt, roomy=objective is None and goal is self._goals[-1]):
                return
            held[goal.key] = goal.bound
        del held[(objective or self._goals[-1]).key]
        if objective is None:
            self._moderate(held, attempt)
        else:
            self._least(objective, attempt if objective is self._goals[-1] else self._attempt(objective, held))

    def improve(self, known: Forms) -> None:
        """For a rate alone: go on from a nearly optimal solution, which one solve may show to be the best."""
        (goal,) = self._goals
        self._coordinates = rebased_on(self._coordinates, Solved(0, known.typical), self._diagonal)
        self._proved["rate"] = known.rate()
        self._least(goal, self._attempt(goal, {}), first=known.rate())

    def _attempt(self, goal: Goal, held: Levels) -> Rebasing:
        held = {key: level for key, level in held.items() if math.isfinite(level)}
        self._search.progress(0.2, f'seeking the {goal.key} with method "{self._method.name}"')
        if goal.key == "hinf" and self._storage and math.isfinite(gain := self._storage.gain()):
            self._coordinates = rebased_on(self._coordinates, Solved(0, self._storage.typical, gain), self._diagonal)
        always = self._method.guided or self._search.plant.states >= STATES_WORTH_SAVING_SOLVES
        return Rebasing(self._coordinates, partial(self._compile, goal.key, held), self._diagonal, always)

    def _reach(self, goal: Goal, attempt: Rebasing, roomy: bool) -> bool:
        """Meet the goal's bound, with room if asked, or come as near as can be. Says whether it is met."""
        start = goal.bound if math.isfinite(goal.bound) else 2 * min(self._proved.get(goal.key, math.inf), 1e6)
        levels = [start * factor for factor in (1, *_RELAXATIONS)]
        for level in [goal.roomy, *levels] if roomy else levels:
            if not isinstance(outcome := attempt(level), Failure):
                self._proved[goal.key] = outcome
                return outcome <= goal.bound or self._least(goal, attempt, first=goal.bound) <= goal.bound
        return False

    def _least(self, goal: Goal, attempt: Rebasing, first: float | None = None) -> float:
        floor = self._floor if goal.key == "rate" else 0
        self._proved[goal.key] = attempt.least(self._proved[goal.key], floor, goal.tolerance, first)
        return self._proved[goal.key]

    def _moderate(self, held: Levels, attempt: Rebasing) -> None:
        """Small gains at comfortable levels. The earlier goals get their targets, if all can at once."""
        *earlier, goal = self._goals
        least = attempt.least(
            self._proved[goal.key], goal.roomy, lambda level: min(4 * goal.tolerance(level), (goal.bound - level) / 4)
        )
        self._search.progress(0.4, "lowering the gains")
        targets = {other.key: other.target for other in earlier}
        attainable = {other.key: other.comfortable(self._proved[other.key]) for other in earlier}
        # The first coordinates suit a moderate loop; those followed since suit one near the limit.
        for chosen, coordinates in ((targets, self._start), (attainable, self._coordinates)):
            levels = chosen | {goal.key: goal.comfortable(least)}
            condition = self._condition(levels, coordinates)
            condition.set_levels(levels)
            condition.minimise_effort(mode_weights(self._search.plant))
            found = condition.lmi.solve(partial(self._prove, condition, goal.key, held))
            if not isinstance(found, Failure) and found.level <= goal.bound:
                return

    def _condition(self, levels: Levels, coordinates: Coordinates) -> Condition:
        # The bounded-real block proves stability by itself.
        keys = [key for key, level in levels.items() if not (key == "rate" and level == 1 and "hinf" in levels)]
        search = self._search
        return Condition(
            search.solver, coordinates, self._rules, self._method, keys, self._center, self._joint, self._last
        )

    def _compile(self, key: Key, held: Levels, coordinates: Coordinates) -> Attempt:
        condition = self._condition({**held, key: 0}, coordinates)

        def attempt(level: float) -> Solved | Failure:
            condition.set_levels({**held, key: level})
            return condition.lmi.solve(partial(self._prove, condition, key, held))

        return attempt

    def _prove(self, condition: Condition, key: Key, held: Levels) -> Solved | None:
        """Check the solved gains and offer them. None unless the held levels and some level of `key` are proved."""
        search, evidence = self._search, self._search.evidence_for_gains(condition.gains.user_gains())
        loop = search.closed_loop(evidence)
        coordinates = condition.coordinates.of(loop)
        if self._joint:
            forms = Forms(coordinates, *condition.forms("radius"))
            levels = {"radius": self._admit_joint(evidence, forms)}
        else:
            forms = Forms(coordinates, *condition.forms("rate" if "rate" in condition.keys else "hinf"))
            levels = {"rate": admit_rate(evidence, forms)}
        levels.setdefault("radius", admit_poles(evidence, loop.A))
        bounds_gain = "hinf" in condition.keys
        if bounds_gain or (search.request.asks_hinf and evidence.stable):
            forms = Forms(coordinates, *condition.forms("hinf")) if bounds_gain else forms
            storage = forms if bounds_gain else forms.as_storage()
            levels["hinf"] = admit_gain(evidence, storage)
        search.offer(evidence, self._method.name)
        level = levels[key]
        if level is None or any((levels.get(other) or math.inf) > bound for other, bound in held.items()):
            return None
        self._coordinates, self._last = condition.coordinates, forms
        self._storage = storage if levels.get("hinf") else None
        self._proved |= {goal.key: reached(evidence.claims, goal.key) for goal in self._goals if goal.key != key}
        return Solved(level, forms.typical, forms.gain() if bounds_gain else None)

    def _admit_joint(self, evidence: Evidence, forms: Forms) -> float | None:
        """With the centre at 0 the matrices prove a rate, which also serves the later analysis."""
        if self._center == 0:
            return admit_rate(evidence, forms)
        P = stack(np.broadcast_to(forms.coordinates.user_form(forms.P), self._search.plant.A.shape))
        return admit_bound(
            evidence,
            lambda radius: DiskCertificate(center=self._center, radius=radius, P=P, joint=True),
            forms.rate(self._center),
            self._goals[0].bound,
        )
