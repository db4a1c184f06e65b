"""What a design must reach, in the order in which it is pursued."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from switchsynth.lmi.scaling import natural_speed, own_pace
from switchsynth.model.loop_requests import DesignRequest
from switchsynth.model.plant import Plant
from switchsynth.model.result import Claims
from switchsynth.proof.witnesses.shown import rate_limit

Key = Literal["rate", "radius", "hinf"]
Levels = Mapping[Key, float]

# With no objective, a design aims this far inside a bound: of the unit circle, and of any other.
STABILITY_MARGIN, BOUND_MARGIN = 0.2, 0.1
_BRISK = 0.1  # a change per step from which a plant does not count as finely sampled


@dataclass(frozen=True)
class Goal:
    """A figure to bring within a bound (infinite if there is none), and on to `target` if that is cheap."""

    key: Key
    bound: float
    target: float
    minimised: bool

    @property
    def roomy(self) -> float:
        """A level twice as far inside the bound as the target."""
        return 2 * self.target - self.bound

    def comfortable(self, least: float) -> float:
        """The target, or half-way to the least level if that is nearer to the bound."""
        return (max(least, self.roomy) + self.bound) / 2

    def tolerance(self, level: float) -> float:
        """How near to its least value a level is worth bringing."""
        if self.key == "hinf":
            return 5e-4 * level + 1e-9
        if self.key == "radius":
            return 1e-3 * max(level, 0.1 * min(self.bound, 1))
        return max(min(1e-3 * max(level, 1), 4e-3 * level + 1e-4, 0.01 * abs(1 - level)), 1e-7)


def goals_of(request: DesignRequest, plant: Plant) -> list[Goal]:
    """Stability first, as the rest means nothing without it; then the disk; then the gain from w to z."""
    limit = rate_limit(request)
    target = 1 - _stability_margin(request, plant)
    if limit < 1:
        target = min(target, limit - min(BOUND_MARGIN * limit, (1 - limit) / 4))
    goals = [Goal("rate", limit, target, request.optimize == "rate")]
    if request.poles or request.optimize == "radius":
        radius = (request.poles and request.poles.radius) or math.inf
        inside = radius - BOUND_MARGIN * min(radius, abs(1 - radius) if not center_of(request) else radius)
        goals.append(Goal("radius", radius, inside if radius < math.inf else radius, request.optimize == "radius"))
    if request.asks_hinf:
        gain = request.hinf or math.inf
        goals.append(Goal("hinf", gain, gain * (1 - BOUND_MARGIN), request.optimize == "hinf"))
    return goals


def _stability_margin(request: DesignRequest, plant: Plant) -> float:
    """A margin of 20% a step would be violent for a finely sampled plant, so it follows the plant's own pace."""
    # A chain of integrators has no pace but that of the user's unit of time.
    pace = own_pace(plant) or min(2 * (request.sample_time or 1), _BRISK)
    if not request.sample_time and natural_speed(plant) > _BRISK:
        pace = max(pace, _BRISK)
    return min(STABILITY_MARGIN, pace / 2)


def objective_of(goals: list[Goal]) -> Goal | None:
    """The goal that is minimised, if any."""
    return next((goal for goal in goals if goal.minimised), None)


def center_of(request: DesignRequest) -> float:
    """The centre of the disk that is asked for or minimised."""
    return request.poles.center if request.poles else 0.0


def reached(claims: Claims, key: Key) -> float:
    """The proved level of a goal; infinite if there is none."""
    return ((claims.poles and claims.poles.radius) if key == "radius" else getattr(claims, key)) or math.inf
