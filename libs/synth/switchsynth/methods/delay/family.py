"""Analysis and state feedback with delay: which conditions are tried, in what order, and what is said if none holds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import balance
from switchsynth.methods.claims import admit_cycle
from switchsynth.methods.delay import explain, krasovskii
from switchsynth.methods.delay.cycles import CycleSearch, DelayedCycle
from switchsynth.methods.delay.stages import DelaySearch, Goal, Stages, growing
from switchsynth.methods.delay.subject import Gains, Subject
from switchsynth.model.controllers import FeedbackController
from switchsynth.model.loop_requests import AnalysisRequest, StateFeedbackRequest
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence
from switchsynth.proof.witnesses.shown import is_imposed

# With matrices per mode, the exact check has an inequality for each transition and each mode. "auto" stops here.
MAX_AUTO_TRIPLES = 2000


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
    search = common.goal.search
    method = search.request.method
    # With one mode, matrices per mode add only their slack, which helps under a mask or a bound on the gain.
    differs = search.plant.modes > 1 or common.subject.present is not None
    levels = (
        [common, common.per_mode()] if differs and method != "quadratic" and not _too_many_modes(search) else [common]
    )
    bounded = levels if method in ("auto", "quadratic", "krasovskii") else []
    for stages in levels:
        if bounded:
            stages.krasovskii()
        if method in ("auto", "razumikhin") and (stages is common or search.plant.modes > 1):
            stages.razumikhin()
        if refuter and stages is common:
            refuter.search(CycleSearch.constant)
    if refuter:
        refuter.search(CycleSearch.varying)
    for stages in bounded:
        stages.widest_krasovskii()
    if method in ("auto", "lifted") and not common.subject.present:
        common.lifted()


def _too_many_modes(search: DelaySearch) -> bool:
    return search.request.method == "auto" and len(search.plant.pairs) * search.plant.modes > MAX_AUTO_TRIPLES


class _Refuter:
    """Looks for a growing cycle through the modes that no allowed gain can change."""

    def __init__(self, goal: Goal, evidence: Evidence) -> None:
        self._goal, self._evidence, loop = goal, evidence, evidence.loop
        self.modes = [i for i in loop.modes if is_imposed(loop, i) and not loop.system.modes[i].region]

    def search(self, kind: Callable[[CycleSearch], Iterator[DelayedCycle]]) -> None:
        goal, search, evidence = self._goal, self._goal.search, self._evidence
        if search.settled or not self.modes:
            return
        search.progress(0.3, "looking for a growing cycle of modes and delays")
        cycles = CycleSearch(search.plant.closed(_feedback(evidence)), goal.asked, self.modes, goal.checkpoint)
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


def _feedback(evidence: Evidence) -> FeedbackController | None:
    controller = evidence.loop.controller
    return controller if isinstance(controller, FeedbackController) else None


def _analyse_candidates(design: Stages) -> None:
    """Analysis proves more than design does, above all of loops that are stable for short delays only."""
    goal, tried = design.goal, []
    if goal.met:
        return
    for origin, evidence in _candidates(design):
        if (controller := _feedback(evidence)) and controller not in tried:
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
