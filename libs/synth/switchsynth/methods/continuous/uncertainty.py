"""How large an error in each mode's A is provably harmless.

`F_i'P + P F_i + e_i I + (b_i^2 / e_i) P P < 0` keeps `x'Px` falling for every error of norm up to `b_i`, even one that
changes with time. The norm is in the user's units. The least `b_i` is made as large as one common P allows.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_continuous_are
from scipy.optimize import minimize_scalar

from switchsynth.lmi.bisection import Failure, bisect
from switchsynth.lmi.problem import Lmi, value
from switchsynth.lmi.scaling import Coordinates
from switchsynth.lmi.solver import Solver
from switchsynth.methods.claims import admit_bound
from switchsynth.methods.continuous.forms import block_weights, derivative, effort, precision
from switchsynth.methods.search import rows
from switchsynth.model.certificates import RobustCertificate
from switchsynth.model.matrix import Array
from switchsynth.proof.evidence import Evidence
from switchsynth.proof.rounding import round_down

# This figure comes unasked, so it gets less work than the decay.
_MOST_EFFORT = 0.5
_COARSER = 20
_FREQUENCIES = 8


def admit_uncertainty(evidence: Evidence, coordinates: Coordinates, F: Array, P: Array) -> float | None:
    """Prove the largest errors that the scaled form P covers in the scaled loops F. Returns the least of them."""
    try:
        bounds, epsilon = np.transpose([_largest_error(coordinates, F_i, P) for F_i in F]) * coordinates.speed
        form = rows(coordinates.user_form(P))
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    least = float(bounds.min())
    if not (least > max(0, min(evidence.claims.uncertainty or [0])) and np.isfinite([bounds, epsilon]).all()):
        return None

    def certificate(level: float) -> RobustCertificate:
        # Shrinking b and e alike shrinks both of their terms.
        shrunk = [level if b == least else round_down(float(b * (level / least))) for b in bounds]
        return RobustCertificate(P=form, bounds=shrunk, epsilon=(epsilon * (level / least)).tolist())

    return admit_bound(evidence, certificate, least, lower=True)


def widen_uncertainty(
    evidence: Evidence, starts: list[Coordinates], solver: Solver, on_proved: Callable[[], None]
) -> None:
    """Search for the P that covers most, from coordinates in which the identity proves the closed loop stable."""
    best = start = starts[0]
    modes, n = start.plant.modes, start.plant.states

    def keep(coordinates: Coordinates, P: Array) -> float | None:
        nonlocal best
        if bound := admit_uncertainty(evidence, coordinates, coordinates.plant.A, P):
            best = coordinates.rebased(P / P.max())
            on_proved()
        return bound

    def attempt(bound: float) -> float | Failure:
        solver.deadline.check()
        if modes > 1:
            return _solve_lmi(best, bound, solver, keep)
        with suppress(np.linalg.LinAlgError, ValueError):
            return keep(best, _solve_riccati(best, bound)) or Failure.NOT_FOUND
        return Failure.NOT_FOUND

    for coordinates in starts:
        keep(coordinates, np.eye(n))
    keep(start, start.scaled_form(np.eye(n)))
    if evidence.claims.uncertainty and (modes == 1 or effort(modes, 2 * n) <= _MOST_EFFORT):
        gap = min(_COARSER * (precision(modes, 2 * n) if modes > 1 else precision(1, n // 5)), 0.5)
        ceiling = _distance_to_instability(start)
        bisect(attempt, min(evidence.claims.uncertainty), ceiling, lambda proved: gap * proved, ceiling * (1 - gap / 2))


def _largest_error(coordinates: Coordinates, F: Array, P: Array) -> tuple[float, float]:
    """The best b for one mode and its e, in scaled time. Raises LinAlgError unless `x'Px` falls."""
    whiten = np.linalg.inv(np.linalg.cholesky(-derivative(F, P)))
    # The inequality is now `e X + (b^2 / e) Y < I`, and X is diagonal.
    vectors, roots, _ = np.linalg.svd(whiten @ coordinates.T.T)
    X, half = (roots / roots[0]) ** 2, vectors.T @ whiten @ P @ coordinates.inverse * roots[0]
    Y = half @ half.T

    def inverse_square(e: float) -> float:
        room = np.sqrt(1 - e * X)
        return float(np.linalg.eigvalsh(Y / room / room[:, None])[-1] / e)

    # Below one half, a larger e helps in every direction.
    found = minimize_scalar(inverse_square, bounds=(0.5, 1), method="bounded")
    e = min(0.5, float(found.x), key=inverse_square)
    return inverse_square(e) ** -0.5, e / roots[0] ** 2


def _distance_to_instability(coordinates: Coordinates) -> float:
    """The norm of an error that puts a pole of some mode on the axis: no bound above it can hold."""
    gains = []
    for F in coordinates.plant.A:
        poles = np.linalg.eigvals(F)
        frequencies = np.append(poles[np.argsort(-poles.real)[:_FREQUENCIES]].imag, 0)
        resolvents = np.linalg.inv(1j * frequencies[:, None, None] * np.eye(len(F)) - F)
        gains.append(np.linalg.norm(coordinates.T @ resolvents @ coordinates.inverse, 2, axis=(1, 2)).max())
    return coordinates.speed / float(max(gains))


def _solve_riccati(coordinates: Coordinates, bound: float) -> Array:
    """For one mode, the P that makes the inequality an equation, with a little added to keep P well conditioned."""
    T, identity = coordinates.T, np.eye(len(coordinates.T))
    size = np.linalg.norm(T, 2)
    entry, Q = coordinates.inverse * (size * bound / coordinates.speed), (T / size).T @ (T / size) + 1e-6 * identity
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(solve_continuous_are(coordinates.plant.A[0], entry, Q, -identity))


def _solve_lmi(
    coordinates: Coordinates, bound: float, solver: Solver, keep: Callable[[Coordinates, Array], float | None]
) -> float | Failure:
    """`[[-F'P - PF - e I, b P], [b P, e I]] > 0`, where each I is that of the user's units."""
    F, b, identity = coordinates.plant.A, bound / coordinates.speed, np.eye(coordinates.plant.states)
    lmi = Lmi(solver)
    P = lmi.lyapunov(len(identity))
    lmi.positive([[P]])
    for F_i, W in zip(F, block_weights(F, 1), strict=True):
        e, half, seen = cp.Variable(), W @ P @ (F_i @ W), coordinates.T @ W
        size = np.linalg.norm(seen, 2)
        lmi.positive(
            [
                [-half - half.T - e * ((seen / size).T @ (seen / size))],
                [(b * size * coordinates.inverse.T) @ P @ W, e * identity],
            ]
        )
    return lmi.solve(lambda: keep(coordinates, value(P)))
