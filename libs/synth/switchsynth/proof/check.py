"""Re-check a whole result, trusting nothing in it."""

from collections.abc import Iterator, Mapping
from typing import Any

from switchsynth.model.errors import RequestError
from switchsynth.model.options import SystemRequest
from switchsynth.model.parsing import parse_result
from switchsynth.model.requests import ProofRequest
from switchsynth.model.result import CheckReport, Claims, Result
from switchsynth.proof.evidence import Evidence
from switchsynth.proof.loop import ProofError
from switchsynth.proof.sampling import require_sampled


def check(result: Result | Mapping[str, Any]) -> CheckReport:
    """Decide in exact arithmetic whether a result's verdict and claims follow from its proof.

    The request inside is validated afresh. A malformed document is reported as invalid; nothing is raised.
    """
    try:
        faults = list(_faults(parse_result(result)))
    except RequestError as error:
        faults = [str(fault) for fault in error.faults]
    except ProofError as error:
        faults = [str(error)]
    return CheckReport(ok=not faults, faults=faults)


def _faults(result: Result) -> Iterator[str]:
    request = result.request
    if isinstance(request, SystemRequest):
        require_sampled(request, result.sampled_system)
    if not isinstance(request, ProofRequest):
        if result.verdict or result.certificates or result.witnesses or result.claims != Claims():
            yield f"a {request.kind} has no verdict, claims, certificates or witnesses"
        return
    evidence = Evidence(request, result.system, result.controller)
    for field in ("certificates", "witnesses"):
        for k, item in enumerate(getattr(result, field)):
            try:
                evidence.add(item)
            except ProofError as error:
                yield f"{field}[{k}] ({item.type}): {error}"
    for key, claim in result.claims:
        if claim is not None and not evidence.establishes(key, claim):
            yield f"claims.{key} does not follow from the proof"
    yield from (f"verdict: {fault}" for fault in _verdict_faults(result, evidence))


def _verdict_faults(result: Result, evidence: Evidence) -> Iterator[str]:
    if result.verdict is None:
        yield "this kind of request needs one"
    if result.verdict == "refuted" and not evidence.refutation:
        yield "no witness refutes the request"
    if result.verdict == "certified":
        yield from (f"{key} is not proved" for key in evidence.unproved)
        yield from evidence.broken_rules
