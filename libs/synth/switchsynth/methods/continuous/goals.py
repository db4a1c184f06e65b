"""What one step of a quadratic design aims at."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from switchsynth.model.loop_requests import LoopRequest

_OWN_PACE = 0.45  # the decay to aim at, relative to the plant's own pace
_DECAY_ROOM = 0.25
_RADIUS_ROOM = 0.1
_SHARES = (1, 0.3, 0.1, 0.03, *(10.0**-k for k in range(2, 10)))
_LEAST_ROOM = 0.005


@dataclass(frozen=True)
class Goal:
    """A decay, and a disk for the poles if `radius` is given."""

    decay: float
    center: float = 0.0
    radius: float | None = None

    @classmethod
    def of(cls, request: LoopRequest) -> "Goal":
        """What the request needs, with no room to spare."""
        if request.poles:
            return cls(request.decay or 0.0, request.poles.center, request.poles.radius)
        return cls(request.decay or 0.0)

    def in_time_of(self, speed: float) -> "Goal":
        """The same goal where the unit of time is `1 / speed`."""
        return Goal(self.decay / speed, self.center / speed, self.radius and self.radius / speed)

    @property
    def edge(self) -> float:
        """The decay that the disk implies; negative if it reaches into the right half-plane."""
        return -np.inf if self.radius is None else -self.center - self.radius

    @property
    def pace(self) -> float:
        """How fast the slowest pole must be."""
        return max(self.decay, self.edge)


def goals_with_room(needed: Goal, pace: float) -> Iterator[Goal]:
    """Goals beyond the one needed, by less and less."""
    natural = _OWN_PACE * pace
    if needed.radius is not None:
        natural = min(natural, (needed.radius - needed.center) / 4)
    room = max(natural - needed.decay, _DECAY_ROOM * needed.decay)
    for share in _SHARES:
        if share * room < _LEAST_ROOM * needed.decay:
            return
        decay = needed.decay + share * room
        if needed.radius is None:
            yield Goal(decay)
            continue
        # A stiff loop's disk almost touches the origin, and its right edge must move by that distance only.
        left = share * _RADIUS_ROOM * needed.radius
        right = min(left, share * _DECAY_ROOM * abs(needed.edge))
        yield Goal(decay, needed.center + (left - right) / 2, needed.radius - (left + right) / 2)
