"""The Razumikhin condition: the next `x'Px` is below a weighted mean of its present and its delayed value.

With `S = inv(P)`, for each transition i to j and every mode l of the delayed step,

    F_i S_i F_i' / t_i + Fd_i S_l Fd_i' / (1 - t_i) < level S_j.

A level of 1 proves stability for any bounded delay. For fixed weights t this is an LMI in S and the gains. The weights
differ by mode, so a grid would not do: the level is lowered by a sequence of LMIs that move S and t together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.problem import Lmi, symmetric
from switchsynth.methods.claims import largest_ratio
from switchsynth.methods.delay.subject import Channel, Gains, Subject, bound_steps, per_mode_forms, values
from switchsynth.model.certificates import RazumikhinCertificate
from switchsynth.model.matrix import Array
from switchsynth.proof.evidence import Evidence

_MAX_STEPS = 25
# In one step S may shrink by this share in any direction. A step that fails narrows it.
_WIDEST_TRUST = 0.9
_NARROWEST_TRUST = 0.01
# The descent has stalled once a step closes less than this share of the gap to level 1.
_STALL = 0.01
_MAX_LOG_ODDS = 20.0
# One step divides a weight by no more than about this.
_MAX_GROWTH = 100.0
# An LMI divides by the weights, so it sees none below this.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class _Point:
    """Gains and matrices S, in the coordinates of their subject, with the best weights for them."""

    subject: Subject
    gains: Gains
    S: Array
    weights: Array
    level: float


def prove(subject: Subject, checkpoint: Callable[[], None]) -> Iterator[Evidence]:
    """Evidence of stability for any bounded delay; for a design, then perhaps the same with more moderate gains."""
    for point in _descent(subject, checkpoint):
        if evidence := _admit(point):
            yield evidence
            if subject.present and not isinstance(moderate := _moderated(subject, point), Failure):
                yield moderate
            return


def _descent(subject: Subject, checkpoint: Callable[[], None]) -> Iterator[_Point]:
    """Points of ever lower level, until that stalls."""
    plant = subject.coordinates.plant
    identity = np.tile(np.eye(plant.states), (plant.modes, 1, 1))
    point = _Point(subject, Gains(), identity, np.full(plant.modes, 0.5), np.inf)
    if not subject.present:
        yield (point := _measured(subject, Gains(), identity))
    trust = _WIDEST_TRUST
    for _ in range(_MAX_STEPS):
        checkpoint()
        moved, promised = _step(point, trust)
        least_gain = _STALL * (point.level - 1)
        if point.level - promised < least_gain or trust < _NARROWEST_TRUST:
            return
        if moved and moved.level < point.level:
            kept_promise = point.level - moved.level >= (point.level - promised) / 3
            trust = min(2 * trust, _WIDEST_TRUST) if kept_promise else trust / 2
            yield (point := moved)
        else:
            trust /= 4


def _step(point: _Point, trust: float) -> tuple[_Point | None, float]:
    """The best point near this one, and the level that the linearisation promises there.

    Dividing `level t_i` by `1 + a_i` multiplies S by that; `(1 + a_i) S` is taken as `S + a_i S_old`.
    """
    subject = point.subject.rebased(point.S)
    change = subject.coordinates.inverse @ point.subject.coordinates.T
    old = change @ point.S @ change.T
    lmi, modes = Lmi(subject.solver), range(len(old))
    S, a, b = per_mode_forms(subject, symmetric), cp.Variable(len(old)), cp.Variable(len(old))
    scale = point.level if np.isfinite(point.level) else 1.0
    now, past = (scale * np.maximum(t, _LEAST_WEIGHT) for t in (point.weights, 1 - point.weights))
    present, delayed = _channels(lmi, subject)
    E = [present.image(i, S[i] + a[i] * old[i], 1 / now[i]) for i in modes]
    D = [[delayed.image(i, S[k] + b[i] * old[k], 1 / past[i]) for k in subject.earlier] for i in modes]
    bound_steps(lmi, subject, S, E, D)
    for k in subject.earlier:
        lmi.semidefinite([[S[k] - (1 - trust) * old[k]]])
    traces = cp.sum([cp.trace(np.linalg.inv(old[k]) @ S[k]) for k in subject.earlier])
    lmi.require(traces == len(subject.earlier) * old.shape[1], a <= _MAX_GROWTH, b <= _MAX_GROWTH)
    level = cp.max(cp.multiply(now, cp.inv_pos(1 + a)) + cp.multiply(past, cp.inv_pos(1 + b)))
    lmi.minimise(level / scale)
    moved = lmi.solve(lambda: _measured(subject, Gains(present.user_gains(), delayed.user_gains()), values(S)))
    return (None, -np.inf) if isinstance(moved, Failure) else (moved, float(level.value))


def _moderated(subject: Subject, point: _Point) -> Evidence | Failure:
    """The descent takes any gain that lowers the level. With the weights now known, trade margin against gain."""
    past = np.clip((1 - point.weights) * np.sqrt(point.level), _LEAST_WEIGHT, 1 - _LEAST_WEIGHT)
    lmi, modes = Lmi(subject.solver), range(len(past))
    S = per_mode_forms(subject, lmi.lyapunov)
    present, delayed = _channels(lmi, subject)
    E = [present.image(i, S[i], 1 / (1 - past[i])) for i in modes]
    D = [[delayed.image(i, S[k], 1 / past[i]) for k in subject.earlier] for i in modes]
    bound_steps(lmi, subject, S, E, D)
    for k in subject.earlier:
        lmi.positive([[S[k]]])
    present.charge_effort(S)
    delayed.charge_effort(S)
    return lmi.solve(lambda: _admit(_measured(subject, Gains(present.user_gains(), delayed.user_gains()), values(S))))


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
    P = point.subject.user_forms(np.linalg.inv(point.S))
    return evidence if evidence.admits(RazumikhinCertificate(P=P, weights=point.weights.tolist())) else None
