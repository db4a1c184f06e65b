"""Plants and references that the delay tests share."""

import itertools

import numpy as np

from switchsynth import solve
from tests.support import brute_force_growth, example, system

PAPER = example("delay-two-modes")["system"]
SHORT_ONLY = example("delay-short-only")["system"]
# Leite and Miranda, Example 11: the gains printed for Theorem 8 without Kd.
PUBLISHED_GAINS = [[[0.1215, 0.0475, -1.6326, -0.4744]], [[-0.1494, 0.1551, -0.8168, -0.5002]]]


def delayed(plant, shortest, longest=None):
    return plant | {"delay": {"min": shortest} | ({} if longest is None else {"max": longest})}


def scalar(*modes, **fields):
    """A system of one state, from a tuple (A, Ad) or (A, Ad, B) per mode."""
    columns = zip(("A", "Ad", "B"), zip(*modes, strict=True), strict=False)
    return system(**{key: [[[entry]] for entry in column] for key, column in columns}, **fields)


def analyse(plant, **options):
    return solve({"kind": "analysis", "system": plant, **options})


def design(plant, **options):
    return solve({"kind": "state_feedback", "system": plant, **options})


def brute_force_delayed_growth(result, delays, length):
    """The largest growth of the result's loop over all cycles of modes and these delays, formed without the library."""
    n, size, matrices = result.system.sizes.states, result.system.sizes.states * (max(delays) + 1), []
    for (i, mode), delay in itertools.product(enumerate(result.system.modes), delays):
        L = np.eye(size, k=-n)
        for start, matrix, key in ((0, mode.A, "K"), (delay * n, mode.Ad, "Kd")):
            gains = getattr(result.controller, key, None)
            L[:n, start : start + n] += np.array(matrix) + (np.array(mode.B) @ gains[i] if gains else 0)
        matrices.append(L)
    return brute_force_growth(matrices, length)
