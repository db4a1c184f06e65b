"""The H-infinity norm of one stable mode, by the level-set method of Bruinsma and Steinbuch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsynth.model.matrix import Array

_ACCURACY = 1e-7
_MAX_LEVELS = 12


class Peak(NamedTuple):
    """The largest gain over all frequencies, the angle at which it occurs, and its gradient in the matrix."""

    gain: float
    angle: float
    gradient: Array


def peak(M: Array, states: int, poles: NDArray[np.inexact], guess: float = 1.0) -> Peak:
    """For `M = [[F, Bw], [Cz, Dzw]]`, whose F has these poles, all inside the unit circle."""
    F, B, C, D = M[:states, :states], M[:states, states:], M[states:, :states], M[states:, states:]
    identity = np.eye(states)

    def highest(angles: Array) -> tuple[float, float]:
        responses = C @ np.linalg.solve(np.exp(1j * angles)[:, None, None] * identity - F, B) + D
        gains = np.linalg.svd(responses, compute_uv=False)[:, 0]
        return float(gains.max()), float(angles[gains.argmax()])

    gain, angle = highest(np.append(np.angle(poles[poles.imag > 0]), [0, np.pi, guess]))
    shifted = np.linalg.inv(F + identity)
    continuous = (F - identity) @ shifted, shifted @ B, 2 * C @ shifted, D - C @ shifted @ B
    for _ in range(_MAX_LEVELS if gain else 0):
        crossings = 2 * np.arctan(_crossings(*continuous, gain * (1 + 10 * _ACCURACY)))
        higher = highest(np.append(crossings[1:] + crossings[:-1], 2 * angle) / 2)
        if higher[0] <= gain * (1 + _ACCURACY):
            break
        gain, angle = higher
    resolvent = np.linalg.inv(np.exp(1j * angle) * identity - F)
    U, _, Vh = np.linalg.svd(C @ resolvent @ B + D)
    u, v = U[:, 0].conj(), Vh[0].conj()
    return Peak(gain, angle, np.outer(np.append(u @ C @ resolvent, u), np.append(resolvent @ B @ v, v)).real)


def _crossings(A: Array, B: Array, C: Array, D: Array, level: float) -> Array:
    """Frequencies among which are all at which a continuous system's gain equals the level."""
    C, D = C / level, D / level
    weighted = B @ np.linalg.inv(np.eye(D.shape[1]) - D.T @ D)
    closed = A + weighted @ D.T @ C
    output = C.T @ np.linalg.solve(np.eye(len(D)) - D @ D.T, C)
    roots = np.linalg.eigvals(np.block([[closed, weighted @ B.T], [-output, -closed.T]]))
    # A loose test of being imaginary: a spare frequency costs one evaluation, a missed one the peak.
    return np.sort(roots.imag[(roots.imag > 0) & (np.abs(roots.real) < 0.01 * np.abs(roots))])
