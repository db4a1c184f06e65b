"""What a witness shows, and when that refutes a request."""

from collections.abc import Iterable
from dataclasses import dataclass

from switchsynth.model.controllers import FeedbackController
from switchsynth.model.loop_requests import DesignRequest, LoopRequest, StateFeedbackRequest
from switchsynth.proof.loop import Loop, require


@dataclass(frozen=True)
class Shown:
    """A fact about the loop, in words. `growth` is a lower bound on its rate."""

    fact: str
    refutes: bool
    growth: float | None = None


def rate_limit(request: LoopRequest) -> float:
    """The growth per step that the request rules out."""
    return min(request.rate or 1.0, 1.0)


def require_no_region(loop: Loop, modes: Iterable[int]) -> None:
    """The state may be unable to follow a signal through regions."""
    for i in modes:
        require(not loop.system.modes[i].region, f"does not apply: {loop.label([i])} has a region")


def is_imposed(loop: Loop, mode: int) -> bool:
    """Whether every controller that the request allows gives this mode the closed loop that it has here."""
    request, controller = loop.request, loop.controller
    if not isinstance(request, DesignRequest) or loop.B[mode].integers.is_zero():
        return True
    if isinstance(request, StateFeedbackRequest) and request.delayed_feedback:
        return False
    if not isinstance(controller, FeedbackController) or getattr(controller, "Kd", None):
        return False
    return (request.fixed_gains or {}).get(loop.names[mode]) == controller.K[mode]
