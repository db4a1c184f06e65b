"""Analysis and state feedback in discrete time."""

from typing import cast

from switchsynth.lmi.gains import StateGains
from switchsynth.methods.discrete.analysis import analyse_request
from switchsynth.methods.discrete.conditions import Method
from switchsynth.methods.discrete.design import design
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import AnalysisRequest, StateFeedbackRequest

METHODS = {
    "quadratic": Method("quadratic", StateGains, "common"),  # Lemma 1
    "switched": Method("switched", StateGains, "per mode"),  # Lemma 3
    "slack": Method("slack", StateGains, "slack"),  # Lemmas 2 and 4
}
# In pairs times states^2: from here on, the common matrix is worth trying first.
_COSTLY = 4000


def run(search: Search[AnalysisRequest | StateFeedbackRequest]) -> None:
    """Answer the request."""
    request, plant = search.request, search.plant
    if isinstance(request, AnalysisRequest):
        return analyse_request(search)
    designing = cast("Search[StateFeedbackRequest]", search)
    if request.method != "auto":
        return design(designing, [METHODS[request.method]])
    # With one inequality and nothing but the gains' values asked for, a slack adds unknowns and no freedom.
    several = (
        request.poles
        or request.optimize == "radius"
        or (request.asks_hinf and (request.rate or request.optimize == "rate"))
    )
    plain = not (request.structure or request.max_gain or request.gain == "constant" or several)
    cheap = [METHODS["quadratic"]] if len(plant.pairs) * plant.states**2 > _COSTLY and plant.modes > 1 else []
    design(designing, [*cheap, METHODS["switched" if plain else "slack"]], exhaustive=plain)
