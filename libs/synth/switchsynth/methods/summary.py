"""A result in plain words."""

from collections.abc import Iterator

from switchsynth.model.loop_requests import AnalysisRequest, DesignRequest, LoopRequest
from switchsynth.model.requests import CodesignRequest, ProofRequest
from switchsynth.model.result import Claims
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence

_MOST_OPTIONS = 4


def summarise(evidence: Evidence, advice: str, remark: str) -> str:
    """The verdict with its figures or its reason. `advice` follows only an inconclusive one."""
    request = evidence.loop.request
    if evidence.verdict == "certified":
        sentences = [_guarantee(request, evidence.claims)]
    elif evidence.verdict == "refuted":
        sentences = [_refutation(request, evidence)]
    else:
        sentences = [f"Not proved: {'; '.join(_shortfalls(request, evidence))}.", advice]
    if request.sample_time:
        sentences.append(f"The plant is sampled every {request.sample_time:g}, and modes switch at samples only.")
    return " ".join(filter(None, [*sentences, remark]))


def relaxations(request: LoopRequest) -> list[str]:
    """What a user could loosen in a request that was not met, the most promising first."""
    options: dict[str, object] = {
        'method "auto"': request.method != "auto",
        "a looser bound": request.rate or request.decay or request.hinf or (request.poles and request.poles.radius),
    }
    if isinstance(request, DesignRequest):
        options |= {
            'gain "switched"': request.gain == "constant" and len(request.system.modes) > 1,
            "a fuller structure": not all(map(all, request.structure or [])),
            "a larger max_gain": request.max_gain,
            "fewer fixed_gains": request.fixed_gains,
            "more outputs": request.measured == "outputs",
            "a shorter sample_time": request.sample_time,
        }
    return [option for option, applies in options.items() if applies]


def any_of(options: list[str]) -> str:
    """The first few options as a phrase."""
    *others, last = options[:_MOST_OPTIONS]
    return f"{', '.join(others)} or {last}" if others else last


def _guarantee(request: ProofRequest, claims: Claims) -> str:
    if isinstance(request, CodesignRequest):
        scope = "The switching law stabilises the plant"
    elif request.discrete and request.system.has_regions:
        scope = "The loop is stable with each mode in its region"
    elif request.discrete and request.system.transitions:
        scope = "The loop is stable under every allowed switching"
    else:
        scope = "The loop is stable under any switching"
    if claims.delay:
        scope += f" and {_delays(claims.delay)}"
    figures = "; ".join(_figures(claims))
    return f"{scope}: {figures}." if figures else f"{scope}."


def _figures(claims: Claims) -> Iterator[str]:
    if claims.rate and claims.rate_lower:
        yield f"its rate is between {claims.rate_lower:.15g} and {claims.rate:.15g} a step"
    elif claims.rate:
        yield f"its rate is at most {claims.rate:.15g} a step"
    if claims.decay is not None:
        yield f"its decay is at least {claims.decay:.15g}"
    if claims.alpha:
        yield f"alpha is {claims.alpha:.15g}, so a sequence multiplies the W-norm by at most {claims.contraction:.15g}"
    if claims.cost is not None:
        yield f"the cost from x0 is at most {claims.cost:.15g}"
    if claims.poles:
        yield f"every pole is within {claims.poles.radius:.15g} of {claims.poles.center:.15g}"
    if claims.hinf:
        yield f"the gain from w to z is below {claims.hinf:.15g}"
    if claims.uncertainty:
        yield f"errors in A of norm up to {min(claims.uncertainty):.15g} are harmless"


def _delays(delay: Delay) -> str:
    if delay.max == "unbounded":
        return "any bounded delay"
    return f"a delay of {delay.min}" if delay.max == delay.min else f"any delay from {delay.min} to {delay.max}"


def _refutation(request: ProofRequest, evidence: Evidence) -> str:
    if not isinstance(request, AnalysisRequest):
        opening = "No allowed gain can meet the request"
    elif request.poles or request.rate or request.decay:
        opening = "The loop does not meet the request"
    else:
        opening = "The loop is not stable"
    return f"{opening}: {evidence.refutation}."


def _shortfalls(request: ProofRequest, evidence: Evidence) -> Iterator[str]:
    claims, unproved = evidence.claims, evidence.unproved
    if evidence.loop.controller is None and not isinstance(request, AnalysisRequest):
        yield "no controller was found"
        return
    yield from evidence.broken_rules
    reached = "is proved" if isinstance(request, AnalysisRequest) else "is reachable"
    for key in unproved:
        if key == "stability":
            if not {"rate", "decay"} & set(unproved):
                yield _short_of_stability(request, claims, reached)
            continue
        asked, claimed = getattr(request, key), getattr(claims, key)
        if key == "poles":
            key, asked, claimed = "radius", asked.radius, claimed and claimed.radius
        if claimed is None:
            yield f"{key} {asked:.15g} was asked, and no bound was found"
        else:
            yield f"{key} {claimed:.15g} {reached}; {asked:.15g} was asked"


def _short_of_stability(request: ProofRequest, claims: Claims, reached: str) -> str:
    if claims.rate and claims.rate_lower and isinstance(request, AnalysisRequest):
        return f"the rate is between {claims.rate_lower:.15g} and {claims.rate:.15g}, and stability needs at most 1"
    for key, needed in (("rate", "at most 1"), ("decay", "at least 0"), ("alpha", "at least 1")):
        if getattr(claims, key) is not None:
            return f"{key} {getattr(claims, key):.15g} {reached}, and stability needs {needed}"
    if claims.delay and request.system.delay:
        return f"stability for {_delays(claims.delay)} {reached}; {_delays(request.system.delay)} was asked"
    return "no certificate of stability was found"
