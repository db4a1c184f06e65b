"""The steps of a quadratic design. Each proves what it finds, and offers it."""

from dataclasses import dataclass

import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates, own_pace
from switchsynth.methods.continuous.forms import SLOW_LMI, Frame, admit_decay, decay_of, driven, effort
from switchsynth.methods.continuous.goals import Goal
from switchsynth.methods.continuous.local import LocalSearch
from switchsynth.methods.continuous.quadratic import solve_quadratic
from switchsynth.methods.continuous.riccati import Sketch, sketch
from switchsynth.methods.disks import admit_poles
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import StateFeedbackRequest
from switchsynth.model.matrix import Array
from switchsynth.proof.evidence import Evidence

_ROUNDING = 1e-5  # claims are rounded outward by less than this
_LIKE_PACE = 4.0  # a design this much faster or slower than the last one needs a frame of its own
_STARTS = 4


@dataclass(frozen=True)
class Design:
    """Gains in the user's units, and a form in `coordinates`."""

    K: Array
    P: Array
    coordinates: Coordinates


@dataclass(frozen=True)
class Point(Design):
    """A design with what is proved of it, and the method that found it."""

    evidence: Evidence
    method: str
    decay: float
    radius: float

    def reaches(self, goal: Goal) -> bool:
        """Whether it meets a goal about the request's centre, up to rounding."""
        fast = self.decay >= goal.decay - _ROUNDING * abs(goal.decay)
        return fast and self.radius <= (goal.radius or np.inf) * (1 + _ROUNDING)


class Designer:
    """Finds gains for one goal at a time, each from the last success."""

    def __init__(self, search: Search[StateFeedbackRequest], rules: GainRules) -> None:
        self.search, self.rules, self.needed = search, rules, Goal.of(search.request)
        A, B = search.plant.A.copy(), search.plant.B * rules.free.any(axis=1)
        for i, K in rules.fixed.items():
            A[i], B[i] = A[i] + B[i] @ K, 0
        self.plant = driven(A, B)
        """A mode with a fixed gain is closed already, and has no input."""
        self.pace = own_pace(self.plant, continuous=True) or 1.0
        self.points: list[Point] = []
        self._last: Point | None = None
        self._has_descended = False
        # With no limit on the gains or the poles, a local search looks for just what the LMI describes.
        limited = rules.masked or rules.bound or search.request.poles or search.request.optimize
        self.may_gain_locally = search.request.method == "auto" and bool(limited)
        """The LMI is only sufficient here, and the method allows more."""
        self.prefers_descent = (self.may_gain_locally or not limited) and effort(*A.shape[:2]) > SLOW_LMI
        """The LMI is slow here, so a local search comes first."""

    def sketch(self, goal: Goal) -> Sketch:
        """Each mode's own regulator for the goal."""
        self.search.progress(0.6 * len(self.points) / (len(self.points) + 5), "designing the gains")
        return sketch(self.plant, goal, goal.pace if goal.pace > 0 else self.pace)

    def settle(self, goal: Goal, start: Sketch) -> Point | None:
        """Meet the request by way of a goal beyond it, with the least gain."""
        point: Point | Failure | None = self._from_sketch(start, goal)
        if not point and self.prefers_descent:
            point = self._descend_from(self._origin(start), goal, start.coordinates.speed)
        elif not point:
            point = self._solve(self._frame(self._origin(start), start.coordinates.speed), goal, least_gain=True)
        return point if isinstance(point, Point) and point.reaches(self.needed) else None

    def attempt(self, goal: Goal) -> Point | Failure:
        """Meet a goal about the request's centre, with the widest margin."""
        start = self.sketch(goal)
        if point := self._from_sketch(start, goal):
            return point if point.reaches(goal) else Failure.TROUBLE
        origin, pace = self._origin(start), start.coordinates.speed
        if self._last and 1 / _LIKE_PACE < pace / self._last.coordinates.speed < _LIKE_PACE:
            origin = self._last
        if self.prefers_descent and (point := self._descend_from(origin, goal, pace)):
            return point
        return self._solve(self._frame(origin, pace), goal, least_gain=False)

    def descend(self, goal: Goal) -> Point | Failure:
        """Meet a goal about the request's centre by local search: from the best point, or else from several."""
        start, best = self.sketch(goal), self.best
        starts: list[tuple[Design, int]] = [(best, 0)] if best else []
        if not self._has_descended:
            fresh = [(self._origin(start), jolt) for jolt in range(1 if self.prefers_descent else _STARTS)]
            # Where the LMI missed, its nearest point tends to have needlessly large gains.
            starts = starts + fresh if self.search.settled else fresh + starts
        found = (self._descend_from(origin, goal, start.coordinates.speed, jolt) for origin, jolt in starts)
        point = next(filter(None, found), None)
        self._has_descended |= point is not None
        return point or Failure.NOT_FOUND

    def prove(self, K: Array, P: Array, coordinates: Coordinates, method: str = "quadratic") -> Point | None:
        """Prove and offer gains in the user's units, with a form in these coordinates."""
        search = self.search
        try:
            evidence = search.evidence_for_gains(K)
            decay = admit_decay(evidence, coordinates, self.closed(K, coordinates), P)
        except (np.linalg.LinAlgError, FloatingPointError):
            return None
        if decay is None:
            return None
        radius = admit_poles(evidence, search.plant.A + search.plant.B @ K)
        search.offer(evidence, method)
        self.points.append(Point(K, P, coordinates, evidence, method, decay, radius or np.inf))
        return self.points[-1]

    @property
    def best(self) -> Point | None:
        """The point that the search would answer with."""
        return next((point for point in self.points if point.evidence is self.search.best.evidence), None)

    def closed(self, K: Array, coordinates: Coordinates) -> Array:
        """The scaled closed loops under gains in the user's units."""
        return coordinates.plant.A + coordinates.plant.B @ coordinates.scaled_gain(K)

    def _origin(self, start: Sketch) -> Design:
        return Design(start.coordinates.user_gain(start.K), start.P, start.coordinates)

    def _frame(self, origin: Design, pace: float) -> Frame:
        return Frame.around(origin.coordinates, origin.K, origin.P, pace, self.rules.masked)

    def _descend_from(self, origin: Design, goal: Goal, pace: float, jolt: int = 0) -> Point | None:
        frame = self._frame(origin, pace)
        P = frame.coordinates.scaled_form(origin.coordinates.user_form(origin.P))
        try:
            local = LocalSearch(frame, self.rules, goal, self.rules.enforce(origin.K), P)
        except np.linalg.LinAlgError:
            return None
        found = local.run(self.search.deadline.check, jolt)
        method = "local_search" if self.may_gain_locally else "quadratic"
        point = self.prove(*found, frame.coordinates, method) if found else None
        return point if point and point.reaches(Goal(goal.decay)) else None

    def _from_sketch(self, start: Sketch, goal: Goal) -> Point | None:
        """The sketch itself, if it meets the goal under the rules. The first is offered anyway, for want of better."""
        coordinates = start.coordinates
        K = self.rules.enforce(coordinates.user_gain(start.K))
        try:
            F = self.closed(K, coordinates) * coordinates.speed
            meets = decay_of(F, start.P) >= goal.decay
            meets &= np.abs(np.linalg.eigvals(F) - goal.center).max() < (goal.radius or np.inf)
        except np.linalg.LinAlgError:
            return None
        point = self.prove(K, start.P, coordinates) if meets or not self.points else None
        return point if meets else None

    def _solve(self, frame: Frame, goal: Goal, least_gain: bool) -> Point | Failure:
        required = self.needed if least_gain else goal

        def prove(K: Array, P: Array) -> Point | None:
            point = self.prove(K, P, frame.coordinates)
            return point if point and point.reaches(required) else None

        point = solve_quadratic(self.search.solver, frame, self.rules, goal, least_gain, prove)
        self._last = point if isinstance(point, Point) else self._last
        return point
