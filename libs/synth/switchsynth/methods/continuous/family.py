"""Answer a continuous-time analysis or state-feedback design."""

from typing import cast

from switchsynth.lmi.gains import GainRules
from switchsynth.methods.claims import admit_misplaced_pole
from switchsynth.methods.continuous.analysis import analyse
from switchsynth.methods.continuous.criterion import judge
from switchsynth.methods.continuous.design import design_quadratic
from switchsynth.methods.continuous.per_mode import design_per_mode
from switchsynth.methods.continuous.refutation import admit_mixture, refute
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import AnalysisRequest, StateFeedbackRequest


def run(search: Search[AnalysisRequest | StateFeedbackRequest]) -> None:
    """Offer ever better candidates until the request is answered, or nothing more can be proved."""
    request = search.request
    if unused := " or ".join(_restrictions(search)):
        search.remark = f"Continuous-time proofs hold for any switching, and make no use of the {unused}."
    search.progress(0.0, "looking at each mode")
    if isinstance(request, AnalysisRequest):
        _analyse(cast(Search[AnalysisRequest], search))
    else:
        _design(cast(Search[StateFeedbackRequest], search))


def _restrictions(search: Search[AnalysisRequest | StateFeedbackRequest]) -> list[str]:
    restricted = {"transitions": len(search.plant.pairs) < search.plant.modes**2, "regions": search.system.has_regions}
    return [name for name, present in restricted.items() if present]


def _analyse(search: Search[AnalysisRequest]) -> None:
    request, evidence = search.request, search.best.evidence
    F = search.plant.closed(request.controller).A
    if request.method != "criterion":
        analyse(search, F)
        return
    judge(search, evidence, F)
    if not search.settled:
        refute(evidence, F, request.decay or 0)


def _design(search: Search[StateFeedbackRequest]) -> None:
    request, plant, rules = search.request, search.plant, GainRules.of(search.request)
    # A pole that no gain moves refutes the request with no controller to show.
    if admit_misplaced_pole(search.best.evidence):
        return
    evidence = search.evidence_for_gains(rules.least(plant.modes))
    if admit_mixture(evidence, search.closed_loop(evidence).A, request.decay or 0):
        search.offer(evidence, request.method)
        return
    if request.optimize == "radius" and not (request.poles and request.poles.center < 0):
        note = "A smaller disk about this centre makes the loop slower: set poles.center below 0 for a fast one."
        search.remark = f"{note} {search.remark}".strip()
    if request.method in ("criterion", "pole_assignment"):
        design_per_mode(search, rules)
    else:
        design_quadratic(search, rules)
