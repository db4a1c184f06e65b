"""Turn a search, at any moment, into a result."""

import math
from typing import Any

import numpy as np

from switchsynth.methods.search import Search
from switchsynth.methods.summary import summarise
from switchsynth.model.controllers import FeedbackController
from switchsynth.model.requests import ProofRequest
from switchsynth.model.result import Result


def result_of(search: Search[ProofRequest], out_of_time: bool) -> Result:
    """The best candidate as a result. All that it claims has passed the checker."""
    request, evidence = search.request, search.best.evidence
    advice, remark = search.advice, search.remark
    if out_of_time:
        advice = "Raise time_limit to search further."
        remark = f"This is the best found when the time limit of {request.time_limit:g} s ran out. {remark}".strip()
    details = {
        "method": search.best.method,
        **search.best.details,
        **_closed_loop_poles(search),
        "margins": [proof.margin for proof in evidence.proofs],
        "solver_calls": search.solver.calls,
        "out_of_time": out_of_time,
        "seconds": round(search.deadline.elapsed, 4),
    }
    return Result(
        verdict=evidence.verdict,
        summary=summarise(evidence, advice, remark),
        claims=evidence.claims,
        controller=evidence.loop.controller,
        certificates=[proof.certificate for proof in evidence.proofs],
        witnesses=[finding.witness for finding in evidence.findings],
        details=as_json(details),
        request=request,
        sampled_system=search.system if request.sample_time else None,
    )


def as_json(value: Any) -> Any:
    """Details in JSON's terms: arrays as lists, complex numbers as `[re, im]`, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _closed_loop_poles(search: Search[ProofRequest]) -> dict[str, Any]:
    controller = search.best.evidence.loop.controller
    if not (isinstance(controller, FeedbackController) or search.request.kind == "analysis") or search.system.delay:
        return {}
    F = search.plant.closed(controller if isinstance(controller, FeedbackController) else None).A
    return {"poles": np.sort_complex(np.linalg.eigvals(F))} if np.isfinite(F).all() else {}
