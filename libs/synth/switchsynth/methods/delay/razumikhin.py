"""The Razumikhin condition: the next `x'Px` is below a weighted mean of its present and its delayed value.

With `S = inv(P)`, for each transition i to j and every mode l of the delayed step,

    F_i S_i F_i' / t_i + Fd_i S_l Fd_i' / (1 - t_i) < level S_j.

A level of 1 proves stability for any bounded delay. For fixed weights t this is an LMI in S and the gains. The weights
differ by mode, so a grid would not do: the level is lowered by a sequence of LMIs that move S and t together.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.problem import Lmi, symmetric
from switchsynth.lmi.scaling import inverses
from switchsynth.methods.claims import largest_ratio
from switchsynth.methods.delay.subject import Channel, Gains, Subject, bound_steps, solved_gains, values
from switchsynth.model.certificates import RazumikhinCertificate
from switchsynth.model.matrix import Array
from switchsynth.proof.evidence import Evidence

_MAX_STEPS = 25
# In one step S may shrink by this share in any direction. A step that fails narrows it.
_WIDEST_TRUST = 0.9
_NARROWEST_TRUST = 0.01
# The descent has stalled once a step closes less than this share of the gap to level 1.
_STALL = 0.05
_MAX_DESCENTS = 6
# A restart tries the weights shifted so, in log-odds, from where they stalled but not from too far out.
_RESTART_SHIFTS = (-0.8, 0.8, -0.25, 0.25, -1.7, 1.7, -3.0, 3.0)
_RESTART_LOG_ODDS = 2.0
_WORTH_A_RESTART = 0.1
_MAX_LOG_ODDS = 20.0
# One step divides a weight by no more than about this.
_MAX_GROWTH = 100.0
# An LMI divides by the weights, so it sees none below this.
_LEAST_WEIGHT = 1e-6


class _Point(NamedTuple):
    """Gains and matrices S, in the coordinates of their subject, with the best weights for them."""

    subject: Subject
    gains: Gains
    S: Array
    weights: Array
    level: float


def prove(subject: Subject, checkpoint: Callable[[], None]) -> Iterator[Evidence]:
    """Evidence of stability for any bounded delay; for a design, then perhaps the same with more moderate gains."""
    for point in _points(subject, checkpoint):
        if evidence := _admit(point):
            yield evidence
            if subject.present:
                yield from _moderated(subject, point)
            return


def _points(subject: Subject, checkpoint: Callable[[], None]) -> Iterator[_Point]:
    """Points of ever lower level. A design's level may have several minima in t, so with one S it is restarted."""
    plant = subject.coordinates.plant
    point = _measured(subject, subject.least_gains, np.tile(np.eye(plant.states), (plant.modes, 1, 1)))
    yield point
    if subject.present:
        # The gains are yet to move, so the best weights for none mean little.
        point = point._replace(weights=np.full(plant.modes, 0.5), level=2 * point.level)
    for _ in range(_MAX_DESCENTS):
        point = yield from _descent(point, checkpoint)
        if not subject.present or subject.per_mode or not (lower := _lower_elsewhere(subject, point)):
            return
        yield (point := lower)


def _descent(point: _Point, checkpoint: Callable[[], None]) -> Generator[_Point, None, _Point]:
    """Yields each better point nearby until that stalls, and returns the last."""
    trust = _WIDEST_TRUST
    for _ in range(_MAX_STEPS):
        checkpoint()
        moved, promised = _step(point, trust)
        if point.level - promised < _STALL * (point.level - 1) or trust < _NARROWEST_TRUST:
            break
        if moved and moved.level < point.level:
            kept_promise = point.level - moved.level >= (point.level - promised) / 3
            trust = min(2 * trust, _WIDEST_TRUST) if kept_promise else trust / 2
            yield (point := moved)
        else:
            trust /= 4
    return point


def _step(point: _Point, trust: float) -> tuple[_Point | None, float]:
    """The best point near this one, and the level that the linearisation promises there.

    Dividing `level t_i` by `1 + a_i` multiplies S by that; `(1 + a_i) S` is taken as `S + a_i S_old`.
    """
    subject = point.subject.rebased(point.S)
    change = subject.coordinates.inverse @ point.subject.coordinates.T
    old = change @ point.S @ change.T
    lmi, modes = Lmi(subject.solver), range(len(old))
    S, a, b = subject.forms(symmetric), cp.Variable(len(old)), cp.Variable(len(old))
    now, past = (point.level * np.maximum(t, _LEAST_WEIGHT) for t in (point.weights, 1 - point.weights))
    present, delayed = _channels(lmi, subject)
    E = [present.image(i, S[i] + a[i] * old[i], 1 / now[i]) for i in modes]
    D = [[delayed.image(i, S[k] + b[i] * old[k], 1 / past[i]) for k in subject.earlier] for i in modes]
    bound_steps(lmi, subject, S, E, D)
    for k in subject.earlier:
        lmi.semidefinite([[S[k] - (1 - trust) * old[k]]])
    for i in modes:
        # Otherwise the linearisation could make a term vanish, whatever its gain.
        lmi.semidefinite([[S[i] / 2 + a[i] * old[i]]])
        lmi.semidefinite([[S[i] / 2 + b[i] * old[i]]])
    traces = cp.sum([cp.trace(np.linalg.inv(old[k]) @ S[k]) for k in subject.earlier])
    lmi.require(traces == len(subject.earlier) * old.shape[1], a <= _MAX_GROWTH, b <= _MAX_GROWTH)
    level = cp.max(cp.multiply(now, cp.inv_pos(1 + a)) + cp.multiply(past, cp.inv_pos(1 + b)))
    lmi.minimise(level / point.level)
    moved = lmi.solve(lambda: _measured(subject, solved_gains(present, delayed), values(S)))
    return (None, -np.inf) if isinstance(moved, Failure) else (moved, float(level.value))


def _lower_elsewhere(subject: Subject, stalled: _Point) -> _Point | None:
    """A point well below this one, at any of a few other weights."""
    lower = stalled.level - _WORTH_A_RESTART * (stalled.level - 1)
    log_odds = np.clip(logit(stalled.weights), -_RESTART_LOG_ODDS, _RESTART_LOG_ODDS)
    return next(filter(None, (_at_weights(subject, expit(log_odds + shift), lower) for shift in _RESTART_SHIFTS)), None)


def _moderated(subject: Subject, point: _Point) -> Iterator[Evidence]:
    """The descent takes any gain that lowers the level. With the weights now known, trade margin against gain."""
    past = np.clip((1 - point.weights) * np.sqrt(point.level), _LEAST_WEIGHT, 1 - _LEAST_WEIGHT)
    if (moderate := _at_weights(subject, 1 - past, 1.0, moderate=True)) and (evidence := _admit(moderate)):
        yield evidence


def _at_weights(subject: Subject, weights: Array, level: float, moderate: bool = False) -> _Point | None:
    """The point of most margin below this level, for fixed weights."""
    lmi, modes = Lmi(subject.solver), range(len(weights))
    S = subject.forms(lmi.lyapunov)
    for k in subject.earlier:
        lmi.positive([[S[k]]])
    present, delayed = _channels(lmi, subject)
    E = [present.image(i, S[i], 1 / (level * weights[i])) for i in modes]
    D = [[delayed.image(i, S[k], 1 / (level * (1 - weights[i]))) for k in subject.earlier] for i in modes]
    bound_steps(lmi, subject, S, E, D)
    if moderate:
        present.charge_effort(S)
        delayed.charge_effort(S)
    point = lmi.solve(lambda: _measured(subject, solved_gains(present, delayed), values(S)))
    return None if isinstance(point, Failure) or point.level >= level else point


def _channels(lmi: Lmi, subject: Subject) -> tuple[Channel, Channel]:
    plant = subject.coordinates.plant
    return Channel(lmi, subject, plant.A, subject.present), Channel(lmi, subject, plant.Ad, subject.delayed)


def _measured(subject: Subject, gains: Gains, S: Array) -> _Point:
    """The point with each mode's best weight."""
    best = [
        _best_weight(F @ S[i] @ F.T, Fd @ S[subject.earlier] @ Fd.T, S[subject.following(i)])
        for i, (F, Fd) in enumerate(zip(*subject.closed(gains), strict=True))
    ]
    weights, levels = np.array(best).T
    return _Point(subject, gains, S, weights, float(levels.max()))


def _best_weight(present: Array, delayed: Array, following: Array) -> tuple[float, float]:
    """The level is convex in the weight, which is searched by its log-odds since it may be very near 0 or 1."""

    def level(log_odds: float) -> float:
        return largest_ratio((present / expit(log_odds) + delayed / expit(-log_odds))[:, None], following)

    best = minimize_scalar(level, bounds=(-_MAX_LOG_ODDS, _MAX_LOG_ODDS), method="bounded")
    return float(expit(best.x)), float(best.fun)


def _admit(point: _Point) -> Evidence | None:
    if not point.level < 1:
        return None
    evidence = point.subject.evidence_for(point.gains)
    P = point.subject.user_forms(inverses(point.S))
    return evidence if evidence.admits(RazumikhinCertificate(P=P, weights=point.weights.tolist())) else None
