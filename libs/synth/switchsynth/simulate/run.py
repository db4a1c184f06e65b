"""The record of a run as it grows, and the rules for ending it early."""

import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant
from switchsynth.model.policies import start_policy
from switchsynth.model.simulation import LARGEST_STATE, SimulationRequest
from switchsynth.model.system import System

Stop = Literal["overflow", "time_limit", "no_region", "too_many_switches"]


class StopError(Exception):
    """The run cannot go on."""

    def __init__(self, reason: Stop) -> None:
        self.reason = reason


@dataclass
class Run:
    """Samples in time order, with modes by position."""

    deadline: float
    t: list[float] = field(default_factory=list)
    x: list[Array] = field(default_factory=list)
    u: list[Array] = field(default_factory=list)
    w: list[Array] = field(default_factory=list)
    modes: list[int] = field(default_factory=list)
    delays: list[int] = field(default_factory=list)
    stop: Stop | None = None
    chatters_from: float | None = None

    def record(self, t: float, x: Array, u: Array, w: Array, mode: int) -> None:
        """Add a sample, in place of the last if no time has passed. Raises StopError."""
        require_in_range(x)
        require_in_range(u, np.finfo(float).max)
        if self.t and t <= self.t[-1]:
            self.x[-1], self.u[-1], self.w[-1], self.modes[-1] = x, u, w, mode
            return
        self.t.append(t)
        self.x.append(x)
        self.u.append(u)
        self.w.append(w)
        self.modes.append(mode)

    def require_time(self) -> None:
        """Raise StopError at the deadline."""
        if time.monotonic() >= self.deadline:
            raise StopError("time_limit")


def require_in_range(signal: Array, limit: float = LARGEST_STATE) -> None:
    """Raise StopError for a signal that is too large, or not a number."""
    if not np.abs(signal).max(initial=0) <= limit:
        raise StopError("overflow")


class Feedback:
    """The request's controller, wired to the plant that is run."""

    def __init__(self, request: SimulationRequest, system: System, plant: Plant) -> None:
        controller = request.controller
        self._policy = start_policy(controller, system) if controller else None
        self._plant, self._names, self._positions = plant, system.names, system.positions
        self._measures_output = controller is not None and controller.type == "output"
        self._measures_past = bool(getattr(controller, "Kd", None))

    def __call__(self, mode: int | None, x: Array, w: Array, delayed: Array | None = None) -> tuple[int, Array]:
        """The mode and the input. `mode` is None where the controller chooses it."""
        if self._policy is None:
            return mode or 0, np.zeros(self._plant.inputs)
        if mode is None:
            name, u = self._policy(x)
            return self._positions[name], u
        measured = self._plant.C[mode] @ x + self._plant.Dyw[mode] @ w if self._measures_output else x
        return mode, self._policy(measured, self._names[mode], delayed if self._measures_past else None)[1]
