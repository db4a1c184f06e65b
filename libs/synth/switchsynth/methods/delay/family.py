"""Analysis and state feedback with delay: which conditions are tried, in what order, and what is said if none holds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import balance
from switchsynth.methods.claims import admit_cycle, imposed_modes
from switchsynth.methods.delay import explain, krasovskii
from switchsynth.methods.delay.cycles import CycleSearch, DelayedCycle
from switchsynth.methods.delay.stages import DelaySearch, Goal, Stages, growing
from switchsynth.methods.delay.subject import Gains, Subject
from switchsynth.model.controllers import FeedbackController
from switchsynth.model.loop_requests import AnalysisRequest, StateFeedbackRequest
from switchsynth.model.plant import Plant
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence

# With matrices per mode, the exact check has an inequality for each transition and each mode. "auto" stops here.
MAX_AUTO_TRIPLES = 2000
_PHASES = 9


def run(search: DelaySearch) -> None:
    """Prove the range of delays that was asked for, or the widest that can be; or refute it."""
    request, goal = search.request, Goal(search, search.system.delay or Delay(min=0))
    search.remark = explain.regions(search)
    if isinstance(request, AnalysisRequest):
        stages = Stages(goal, _closed_loop(search, request.controller))
        refuter = _Refuter(goal, search.evidence(request.controller))
        _prove(stages, refuter)
    else:
        stages = Stages(goal, _design(search, request))
        refuter = _Refuter(goal, _evidence_for(search, stages.subject.least_gains))
        _prove(stages, refuter)
        if request.method == "auto":
            _analyse_candidates(stages)
    if not goal.met:
        search.advice = explain.advice(goal)
        limits = explain.limits(stages, bool(refuter.modes), _too_many_modes(search))
        search.remark = " ".join(filter(None, [limits, search.remark]))


def _prove(common: Stages, refuter: "_Refuter | None" = None) -> None:
    """From cheap to costly: first the range asked for, and only then how near one can come."""
    method, levels = common.goal.search.request.method, _levels(common)
    bounded = levels if method in ("auto", "quadratic", "krasovskii") else []
    # Each level is followed by a search for cycles of like cost.
    for stages, kind in zip_longest(levels, (CycleSearch.constant, CycleSearch.varying)):
        if stages and bounded:
            stages.krasovskii()
        if stages and method in ("auto", "razumikhin"):
            stages.razumikhin()
        if refuter:
            refuter.search(kind)
    for stages in bounded:
        stages.widest_krasovskii()
    if method in ("auto", "lifted") and not common.subject.present:
        common.lifted()


def _levels(common: Stages) -> list[Stages]:
    """Those of common and per-mode matrices that are worth trying in the Krasovskii and Razumikhin conditions."""
    search, designs = common.goal.search, common.subject.present is not None
    if not designs and _needs_short_delays(common.subject.coordinates.plant):
        return []
    # With one mode, matrices per mode add only the slack of a design.
    adds_nothing = search.plant.modes == 1 and not designs
    if adds_nothing or search.request.method == "quadratic" or _too_many_modes(search):
        return [common]
    return [common, common.per_mode()]


def _needs_short_delays(loop: Plant) -> bool:
    """Both conditions imply that `F + z Fd` is stable for every z on the unit circle, in a mode that may repeat."""
    repeatable = [i for i, following in enumerate(loop.successors) if i in following]
    z = np.exp(1j * np.linspace(0, np.pi, _PHASES))[:, None, None, None]
    return bool(np.abs(np.linalg.eigvals(loop.A[repeatable] + z * loop.Ad[repeatable])).max(initial=0) > 1)


def _too_many_modes(search: DelaySearch) -> bool:
    return search.request.method == "auto" and len(search.plant.pairs) * search.plant.modes > MAX_AUTO_TRIPLES


class _Refuter:
    """Looks for a growing cycle through the modes that no allowed gain can change."""

    def __init__(self, goal: Goal, evidence: Evidence) -> None:
        self._goal, self._evidence, self.modes = goal, evidence, imposed_modes(evidence)

    def search(self, kind: Callable[[CycleSearch], Iterator[DelayedCycle]]) -> None:
        goal, search, evidence = self._goal, self._goal.search, self._evidence
        if search.settled or not self.modes:
            return
        search.progress(0.3, "looking for a growing cycle of modes and delays")
        cycles = CycleSearch(search.closed_loop(evidence), goal.asked, self.modes, goal.checkpoint)
        for cycle in growing(kind(cycles)):
            if admit_cycle(evidence, cycle.modes, cycle.growth, cycle.delays) and evidence.refutation:
                search.offer(evidence, "cycle")
                return


def _closed_loop(search: DelaySearch, controller: FeedbackController | None) -> Subject:
    return Subject(search.solver, balance(search.plant.closed(controller)), lambda _: search.evidence(controller))


def _design(search: DelaySearch, request: StateFeedbackRequest) -> Subject:
    rules = GainRules.of(request)
    delayed = replace(rules, fixed={}) if request.delayed_feedback else None
    return Subject(search.solver, balance(search.plant), partial(_evidence_for, search), rules, delayed)


def _evidence_for(search: DelaySearch, gains: Gains) -> Evidence:
    return search.evidence(None) if gains.K is None else search.evidence_for_gains(gains.K, gains.Kd)


def _analyse_candidates(design: Stages) -> None:
    """Analysis proves more than design does, above all of loops that are stable for short delays only."""
    goal, tried = design.goal, []
    if goal.met:
        return
    for origin, evidence in _candidates(design):
        controller = evidence.loop.controller
        if isinstance(controller, FeedbackController) and controller not in tried:
            tried.append(controller)
            analysis = Stages(goal, _closed_loop(goal.search, controller), {"gains": origin})
            if not analysis.obstacle():
                _prove(analysis)
        if goal.met:
            return


def _candidates(design: Stages) -> Iterator[tuple[str, Evidence]]:
    """Gains worth analysing, each with where it comes from."""
    subject, plant = design.subject, design.goal.search.plant
    yield "designed for the widest range", design.goal.search.best.evidence
    yield "zero where not fixed", subject.evidence_for(least := subject.least_gains)
    undelayed = replace(subject.coordinates, original=replace(plant, A=plant.A + plant.Ad, Ad=np.zeros_like(plant.Ad)))
    for origin, simpler in (
        ("designed for a constant delay", subject),
        ("designed without delay", replace(subject, coordinates=undelayed, delayed=None)),
    ):
        for moderate in (True, False):
            gains = krasovskii.solve(simpler, 1, moderate, lambda solution: solution.gains)
            if isinstance(gains, Failure):
                break
            yield origin, subject.evidence_for(gains if simpler.delayed else gains._replace(Kd=least.Kd))
