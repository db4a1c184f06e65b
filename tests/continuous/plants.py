"""Continuous plants, and short ways to ask about them."""

import numpy as np

import switchsynth
from tests.support import system

# Yeom, Im and Choi, section 6.
PAPER = np.array([[[-3, 2], [1, -1]], [[2, 1], [3, -4]]], dtype=float), np.array([[[1.0], [0.0]]] * 2)
PRINTED_GAINS = [[[-1, -4.5]], [[-4, -1.6667]]]
# Each mode is stable, and their mean is not.
UNSTABLE_MEAN = np.array([[[-1, 5], [0, -1]], [[-1, 0], [5, -1]]], dtype=float)
# Their mean decays by 0.5, and `x'x` shows that nothing is slower.
HALF_DECAY = np.array([[[-1, 1], [0, -1]], [[-1, 0], [1, -1]]], dtype=float)


def _stacks(*modes):
    return tuple(np.array(matrices, dtype=float) for matrices in zip(*modes, strict=True))


def _drive(inertia, speed):
    """Two currents, the speed, and two integrators."""
    A = [[-3e4, speed, -671, 0, 0], [-speed, -3e4, 0, 0, 0], [2013 / inertia, 0, 0, 0, 0], [0, 1, 0, 0, 0]]
    return [*A, [0, 0, 1, 0, 0]], -2e5 * np.eye(5, 2)


def _converter(load, supply):
    """A buck converter's current, voltage, and integrated voltage."""
    return [[-5e3, -1e5, 0], [1e6, -1e6 / load, 0], [0, 1, 0]], [[1e5 * supply], [0], [0]]


def _aircraft(k):
    """Longitudinal motion with height and a fast elevator, at k times the cruising speed."""
    A = [
        [-0.0069, 0.0139, 0, -9.81, 0, 0],
        [-0.09, -0.315 * k, 235.9 * k, 0, 0, 0],
        [3.9e-4, -3.4e-3 * k, -0.428 * k, 0, 1e-5, -1.16 * k**2],
        [0, 0, 1, 0, 0, 0],
        [0, -1, 0, 235.9 * k, 0, 0],
        [0, 0, 0, 0, 0, -1e3],
    ]
    return A, [[0, 2.9e-5], *[[0, 0]] * 4, [1e3, 0]]


def _lags(k):
    """Lags a million apart, then an integrator."""
    return [[-1e6, 0, 0, 0], [1e3 * k, -1e3, 0, 0], [0, k, -1, 0], [0, 0, 1, 0]], 1e6 * np.eye(4, 1)


STIFF = {
    "drive": _stacks(_drive(1, 376.8), _drive(3, 376.8), _drive(0.5, -376.8)),
    "converter": _stacks(_converter(1, 12), _converter(10, 24), _converter(100, 9)),
    "aircraft": _stacks(_aircraft(1), _aircraft(0.8), _aircraft(1.2)),
    "lags": _stacks(_lags(1), _lags(2)),
}


def integrators(count):
    return np.eye(count, k=1)[None], np.eye(count)[None, :, -1:]


def nearby_modes(rng, modes, states, spread):
    """Stable modes around one random matrix."""
    middle = rng.normal(size=(states, states))
    return (middle + spread * rng.normal(size=(modes, states, states))) / np.sqrt(states) - 2 * np.eye(states)


def analyse(A, transitions=None, **options):
    return switchsynth.solve({"kind": "analysis", "system": system("continuous", transitions, A=A), **options})


def design(A, B, **options):
    return switchsynth.solve({"kind": "state_feedback", "system": system("continuous", A=A, B=B), **options})


def largest_gain(result):
    return max(np.linalg.norm(K, 2) for K in result.controller.K)
