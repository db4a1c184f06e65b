"""What makes a result from a service believable: its proof holds here, and it answers what was asked."""

import hashlib
import json

from switchsynth.model.requests import AnyRequest, CheckRequest
from switchsynth.model.result import Result
from switchsynth.proof.check import check


def fingerprint(request: AnyRequest) -> bytes:
    """Equal for two requests exactly when their normal forms are."""
    return hashlib.sha256(json.dumps(request.model_dump(mode="json"), sort_keys=True).encode()).digest()


def objections(result: Result, asked: bytes | None) -> list[str]:
    """Why the result cannot be believed. `asked` is the fingerprint of the request that was sent, if it is known."""
    if asked is not None and fingerprint(result.request) != asked:
        return ["it is about another request than the one that was sent"]
    if isinstance(result.request, CheckRequest):
        # The answer to a check carries no proof, so the check is made again.
        valid = check(result.request.result).ok
        if result.check is None or result.check.ok != valid:
            return [f"the proof that was sent is {'valid' if valid else 'not valid'}, and it does not say so"]
    return check(result).faults
