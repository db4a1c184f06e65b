"""The steps of a search with delay. Each offers what it proves, and does nothing once the request is answered."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from switchsynth.lmi.bisection import Failure, bisect
from switchsynth.methods.delay import lifted, razumikhin
from switchsynth.methods.delay.cycles import CycleSearch, DelayedCycle
from switchsynth.methods.delay.krasovskii import Krasovskii
from switchsynth.methods.delay.subject import Subject
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import AnalysisRequest, StateFeedbackRequest
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence

DelaySearch = Search[AnalysisRequest | StateFeedbackRequest]

# The Krasovskii condition may hold for every finite range, so the search for the widest needs an end.
LONGEST_SOUGHT = 10**9
# A solver tells ranges apart to about one part in this many.
_RESOLUTION = 10**5
# Floating point may put a cycle that is exactly on the limit a little inside it.
_GROWING = 1 - 1e-9


def growing(cycles: Iterable[DelayedCycle]) -> Iterable[DelayedCycle]:
    """The cycles that do not decay."""
    return (cycle for cycle in cycles if cycle.growth >= _GROWING)


@dataclass(frozen=True)
class Goal:
    """The range of delays that a search is after, and how far it has come."""

    search: DelaySearch
    asked: Delay

    @property
    def longest(self) -> float:
        """The longest delay worth proving."""
        return math.inf if self.search.request.optimize else self.asked.longest

    @property
    def ceiling(self) -> int:
        """The same for the conditions that need a finite range."""
        if self.longest < math.inf:
            return int(self.longest)
        return max(LONGEST_SOUGHT, self.asked.min, self.asked.max if isinstance(self.asked.max, int) else 0)

    @property
    def reached(self) -> float:
        """The longest delay proved so far; one below the shortest if none is."""
        proved = self.search.best.evidence.claims.delay
        return proved.longest if proved else self.asked.min - 1

    @property
    def met(self) -> bool:
        """Whether there is nothing left to look for."""
        return self.reached >= self.longest or self.search.best.evidence.verdict == "refuted"

    def checkpoint(self) -> None:
        """Raise OutOfTimeError at the time limit."""
        self.search.deadline.check()


@dataclass(frozen=True)
class Stages:
    """The conditions, applied to one design or one closed loop."""

    goal: Goal
    subject: Subject
    details: Mapping[str, Any] = field(default_factory=dict)

    def per_mode(self) -> "Stages":
        """The same with Lyapunov matrices that depend on the mode."""
        return replace(self, subject=replace(self.subject, per_mode=True))

    def krasovskii(self) -> None:
        """Try the range that was asked for; in a design, then with more moderate gains."""
        goal = self.goal
        if goal.met or goal.longest == math.inf:
            return
        for moderate in (False, True) if self.subject.present else (False,):
            condition = Krasovskii(self.subject, goal.asked.min, goal.ceiling, moderate)
            if isinstance(self._attempt(self._krasovskii_name, condition.prove, goal.ceiling), Failure):
                return

    def widest_krasovskii(self) -> None:
        """Find the widest range that it proves."""
        condition = Krasovskii(self.subject, self.goal.asked.min, self.goal.ceiling)
        self._widen(self._krasovskii_name, condition.prove, self.goal.ceiling)

    def razumikhin(self) -> None:
        """Try for every bounded delay at once."""
        repeats_common = self.subject.per_mode and self.goal.search.plant.modes == 1
        if not (self.goal.met or repeats_common):
            self.goal.search.progress(0.1, "razumikhin: any bounded delay")
            for evidence in razumikhin.prove(self.subject, self.goal.checkpoint):
                self._offer(evidence, "razumikhin")

    def lifted(self) -> None:
        """For a closed loop: the widest range within the size limits, first by the cheaper form."""
        goal, loop = self.goal, self.subject.coordinates.plant
        for prove, longest in (
            (lifted.prove_summed, lifted.longest_summed(loop, goal.asked.min)),
            (lifted.prove_free, lifted.longest_free(loop, goal.asked.min)),
        ):
            ceiling = min(longest, goal.ceiling)
            if goal.met or ceiling <= goal.reached or self.obstacle():
                continue
            attempt = partial(prove, self.subject, goal.asked.min)
            if isinstance(self._attempt("lifted", attempt, ceiling), Failure):
                self._widen("lifted", attempt, ceiling - 1)

    def obstacle(self) -> DelayedCycle | None:
        """For a closed loop: a cycle that seems to grow once the range is one step wider than is proved."""
        wider = Delay(min=self.goal.asked.min, max=int(min(self.goal.reached + 1, self.goal.ceiling)))
        cycles = CycleSearch(self.subject.coordinates.original, wider, checkpoint=self.goal.checkpoint)
        return next(iter(growing(chain(cycles.constant(), cycles.varying()))), None)

    @property
    def _krasovskii_name(self) -> str:
        return "krasovskii" if self.subject.per_mode or self.goal.search.request.method == "krasovskii" else "quadratic"

    def _widen(self, method: str, prove: Callable[[int], Evidence | Failure], ceiling: int) -> None:
        """Bisect on the number of delays, if even one more than so far can be proved."""
        goal, before = self.goal, self.goal.asked.min - 1
        if goal.met or goal.reached >= ceiling:
            return

        def attempt(count: float) -> float | Failure:
            outcome = self._attempt(method, prove, before + int(count))
            return outcome if isinstance(outcome, Failure) else outcome - before

        if not isinstance(proved := attempt(goal.reached + 1 - before), Failure):
            hopeless = ceiling + 1 - before
            bisect(attempt, proved, hopeless, lambda count: max(1, count // _RESOLUTION), first=2 * proved, whole=True)

    def _attempt(self, method: str, prove: Callable[[int], Evidence | Failure], longest: int) -> float | Failure:
        """Prove and offer the delays up to `longest`; returns the longest that the proof holds for."""
        self.goal.search.progress(0.8 if method == "lifted" else 0.05, f"{method}: delays up to {longest}")
        if isinstance(evidence := prove(longest), Failure):
            return evidence
        self._offer(evidence, method)
        return evidence.claims.delay.longest if evidence.claims.delay else Failure.TROUBLE

    def _offer(self, evidence: Evidence, method: str) -> None:
        self.goal.search.offer(evidence, method, self.details)
