"""A request to run a loop, and the run that answers it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from switchsynth.model.base import Maybe, Model, PositiveCount, normalise
from switchsynth.model.controllers import Controller, fit_controller
from switchsynth.model.matrix import Vector
from switchsynth.model.options import SystemRequest


class SimulationRequest(SystemRequest):
    """Run this loop."""

    kind: Literal["simulation"] = "simulation"
    controller: Maybe[Annotated[Controller, Field(discriminator="type")]] = None
    x0: Vector
    steps: Maybe[PositiveCount] = None

    @model_validator(mode="after")
    def _controller_fits(self) -> Self:
        if self.controller:
            normalise(self, controller=fit_controller(self.controller, self.system))
        return self

    @property
    def samples(self) -> int:
        """How many samples the run returns, at most."""
        return self.steps or 0


class Trajectory(Model):
    """A run of a loop."""

    t: list[float]
    x: list[list[float]]
