"""The course of a quadratic design: meet the request with room to spare, then optimise, or show how near it came."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from switchsynth.lmi.bisection import Failure, bisect
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates
from switchsynth.methods.continuous.analysis import tighten
from switchsynth.methods.continuous.designer import Designer, Point
from switchsynth.methods.continuous.forms import precision
from switchsynth.methods.continuous.goals import Goal, goals_with_room
from switchsynth.methods.continuous.uncertainty import admit_uncertainty
from switchsynth.methods.search import Search
from switchsynth.methods.summary import any_of, relaxations
from switchsynth.model.loop_requests import StateFeedbackRequest

Attempt = Callable[[Goal], Point | Failure]

_MODERATE_GAIN = 200.0  # in units where the plant's largest response is 1
_WORTH_IT = 2.0  # a slower design must cut the gain by this factor
_OPTIMUM_GAP = 1e-3
_NEAR_MISS_GAP = 0.02
_NEARLY = 0.01  # of the first shortfall
_KEPT_DECAY = 0.1  # of the first design's decay: what shrinking the disk must leave, where no decay was asked for


def design_quadratic(search: Search[StateFeedbackRequest], rules: GainRules) -> None:
    """Answer a design under `quadratic` or `auto`."""
    request, designer = search.request, Designer(search, rules)
    attempts = [designer.attempt, *([designer.descend] if designer.may_gain_locally else [])]
    _meet(designer)
    if not search.settled and designer.may_gain_locally:
        found = designer.descend(designer.needed)
        if isinstance(found, Point):
            _add_room(designer, found)
            attempts = [designer.descend]
    for attempt in attempts:
        if not search.settled:
            _approach(designer, attempt)
        if search.settled and (point := designer.best):
            _optimise(designer, attempt, point)
    options = any_of([*relaxations(request), "sample_time if modes switch at samples only"])
    search.advice = f"No gains were found that one quadratic function proves, though some may exist: try {options}."
    if not (best := designer.best):
        return
    F = search.plant.A + search.plant.B @ best.K
    if request.method == "auto":
        tighten(search, best.evidence, F, search.best.method, best.coordinates.user_form(best.P))
    else:
        admit_uncertainty(best.evidence, best.coordinates, designer.closed(best.K, best.coordinates), best.P)


def _optimise(designer: Designer, attempt: Attempt, point: Point) -> None:
    """Improve the objective, if there is one, from a point that meets the request."""
    needed, objective = designer.needed, designer.search.request.optimize
    if objective == "rate":
        _raise_decay(designer, attempt, needed, point.decay, _decay_ceiling(designer), _OPTIMUM_GAP)
    elif objective == "radius":
        first = next(point.decay for point in designer.points if point.decay >= 0)
        kept = _KEPT_DECAY * (min(first, -needed.center) if needed.center < 0 else first)
        goal = replace(needed, decay=needed.decay or kept)
        _shrink_disk(designer, attempt, goal, point.radius, max(goal.center + goal.decay, 0), _OPTIMUM_GAP)


def _meet(designer: Designer) -> None:
    """Offer the design with the most room that needs no huge gain; failing that, any that meets the request."""
    goals = goals_with_room(designer.needed, designer.pace)
    fallback: Point | Failure | None = None
    for goal in goals:
        start = designer.sketch(goal)
        if not start.complete:
            continue
        if point := designer.settle(goal, start):
            _moderate(designer, point, start.coordinates, goals)
            return
        fallback = fallback or designer.attempt(designer.needed)
        if isinstance(fallback, Point) and designer.prefers_descent:
            _add_room(designer, fallback)
            return
        # A tight max_gain may allow only a loop so slow that an LMI posed at the plant's pace cannot see it.
        if fallback is Failure.NOT_FOUND and (designer.needed.pace > 0 or not designer.rules.bound):
            return
    if not fallback:
        designer.attempt(designer.needed)


def _moderate(designer: Designer, point: Point, units: Coordinates, slower: Iterator[Goal]) -> None:
    """Give up room for as long as the gain is huge and that shrinks it."""
    while _size(point, units) > _MODERATE_GAIN and (goal := next(slower, None)):
        milder = designer.settle(goal, designer.sketch(goal))
        if not milder or _size(milder, units) * _WORTH_IT > _size(point, units):
            break
        point = milder
    designer.search.offer(point.evidence, point.method)


def _add_room(designer: Designer, point: Point) -> None:
    """Step by local search from a point that just meets the request towards the goals beyond it."""
    for goal in reversed(list(goals_with_room(designer.needed, designer.pace))):
        if goal.decay > point.decay:
            if isinstance(roomier := designer.descend(goal), Failure):
                break
            point = roomier


def _size(point: Point, units: Coordinates) -> float:
    return float(np.linalg.norm(units.scaled_gain(point.K), 2, axis=(1, 2)).max())


def _approach(designer: Designer, attempt: Attempt) -> None:
    """Come as near as possible: first to the decay, then to the disk."""
    needed = designer.needed
    loose = replace(needed, radius=None)
    if needed.radius and isinstance(point := attempt(loose), Point):
        _shrink_disk(designer, attempt, loose, point.radius, needed.radius, _NEAR_MISS_GAP)
    elif designer.points:
        proved = max(point.decay for point in designer.points)
        _raise_decay(designer, attempt, loose, proved, needed.decay, _NEAR_MISS_GAP)
        # The first failure may have been due to its coordinates, which have followed the solution since.
        if max(point.decay for point in designer.points) > needed.decay - _NEARLY * (needed.decay - proved):
            attempt(needed)


def _raise_decay(designer: Designer, attempt: Attempt, goal: Goal, proved: float, hopeless: float, gap: float) -> None:
    def step(decay: float) -> float | Failure:
        point = attempt(replace(goal, decay=decay))
        return point if isinstance(point, Failure) else point.decay

    gap = max(gap, precision(designer.plant.modes, designer.plant.states))
    floor = gap * min(designer.pace, hopeless or np.inf, proved if proved > 0 else np.inf)
    bisect(step, proved, hopeless, lambda proved: gap * max(abs(proved), floor))


def _shrink_disk(designer: Designer, attempt: Attempt, goal: Goal, proved: float, hopeless: float, gap: float) -> None:
    def step(radius: float) -> float | Failure:
        point = attempt(replace(goal, radius=radius))
        # The poles may be well inside, but only the LMI's own radius says how much further it can go.
        return point if isinstance(point, Failure) else radius

    gap = max(gap, precision(designer.plant.modes, 2 * designer.plant.states))
    if np.isfinite(proved):
        bisect(step, proved, hopeless, lambda proved: gap * max(proved, abs(goal.center)))


def _decay_ceiling(designer: Designer) -> float:
    """No pole is left of the disk, and a bounded gain moves the mean of the poles only so far."""
    needed, plant = designer.needed, designer.plant
    ceiling = needed.radius - needed.center if needed.radius else np.inf
    if designer.rules.bound:
        shifts = designer.rules.bound * np.linalg.norm(plant.B, "nuc", axis=(1, 2))
        ceiling = min(ceiling, (shifts - np.trace(plant.A, axis1=1, axis2=2)).min() / plant.states)
    return float(ceiling)
