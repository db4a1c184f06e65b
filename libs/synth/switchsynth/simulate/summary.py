"""A run in plain words."""

from collections.abc import Iterator

import numpy as np

from switchsynth.model.display import counted
from switchsynth.model.matrix import Array
from switchsynth.model.signals import RegionSwitching, WorstSwitching
from switchsynth.model.simulation import LARGEST_STATE, SimulationRequest
from switchsynth.simulate.run import Run, Stop
from switchsynth.simulate.worst import Worst

# A run diverges if the peak of its last quarter is this far above that of its first, and of all before it.
_GROWTH, _LATE_GROWTH = 10.0, 1.2
_FEWEST_SAMPLES = 8

_STOPS: dict[Stop, str] = {
    "overflow": f"the state or the input left the range of the run ({LARGEST_STATE:g})",
    "time_limit": "the time limit ran out: raise time_limit for the rest",
    "no_region": "the state reached a point that no allowed mode's region holds",
    "too_many_switches": "it had switched more often than its samples allow: raise steps",
}


def norms(x: Array) -> Array:
    """The length of each row, even where its square is not a double."""
    return np.asarray(np.hypot.reduce(np.abs(x), axis=1))


def diverges(run: Run) -> bool:
    """Whether the state overflowed, or grew and kept growing after the disturbance's last change."""
    if run.stop == "overflow":
        return True
    changes = np.flatnonzero(np.diff(np.array(run.w)[:-1], axis=0).any(axis=1))
    sizes = norms(np.array(run.x[changes[-1] + 1 if len(changes) else 0 :]))
    if len(sizes) < _FEWEST_SAMPLES:
        return False
    *earlier, last = (quarter.max() for quarter in np.array_split(sizes, 4))
    return bool(last > _GROWTH * earlier[0] and last > _LATE_GROWTH * max(earlier))


def summarise(request: SimulationRequest, run: Run, switches: int, diverged: bool, worst: Worst | None) -> str:
    """What the state did, why the run stopped if it was early, and what shaped it."""
    if not run.t:
        return "The run diverges at once: the first input is beyond the range of floating point."
    first, last = norms(np.array([run.x[0], run.x[-1]]))
    end = f"step {run.t[-1]:.15g}" if request.system.time == "discrete" else f"t = {run.t[-1]:.6g}"
    course = (
        f"state's norm goes from {first:.4g} to {last:.4g} by {end}, with {switches} switch{'es' * (switches != 1)}."
    )
    sentences = [f"The run diverges: the {course}" if diverged else f"The {course}"]
    if run.stop:
        sentences.append(f"It stopped there because {_STOPS[run.stop]}.")
    return " ".join([*sentences, *_remarks(request, run, worst)])


def _remarks(request: SimulationRequest, run: Run, worst: Worst | None) -> Iterator[str]:
    if worst:
        growth = f"a factor of {worst.growth:.6g} a step" if request.discrete else f"exp({worst.growth:.6g} t)"
        modes = counted("mode", worst.switching.modes)
        yield f"The worst cycle found repeats {modes}, and the state goes with {growth}."
    elif isinstance(request.switching, WorstSwitching):
        yield "The search found no cycle to follow, so the switching is random."
    if run.chatters_from is not None:
        yield (
            f"The modes chatter on a border from t = {run.chatters_from:.6g}: there a mode is held until the next "
            "sample, which approximates the sliding motion."
        )
    if request.system.has_regions and not isinstance(request.switching, RegionSwitching):
        yield "The switching that was asked for overrides the regions."
    if request.sample_time:
        yield f"The plant is sampled every {request.sample_time:g}, and modes switch at samples only."
