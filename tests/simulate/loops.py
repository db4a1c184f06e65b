"""Loops from the papers, and a short way to run them."""

import numpy as np

import switchsynth
from tests.support import system

# Leite and Miranda, Example 11.
DELAYED = {
    "A": [
        [[0.8, -0.25, 0, 1], [1, 0, 0, 0], [-0.28, 0.175, 0.2, -0.32], [0, 0, 1, 0]],
        [[0.8, -0.25, 0, 1], [1, 0, 0, 0], [0.28, -0.175, 0.2, 0.38], [0, 0, 1, 0]],
    ],
    "B": [[[0], [1], [0], [1]], [[0], [2], [0], [2]]],
    "Ad": [
        [[0.16, -0.05, 0, 0.2], [0.2, 0, 0, 0], [0, 0, 0.04, 0.006], [0, 0, 0.2, 0]],
        [[0.2, -0.0625, 0, 0.25], [0.25, 0, 0, 0], [0, 0, 0.05, 0.0075], [0, 0, 0.25, 0]],
    ],
}
# Their gains (36) to (39), for delays of 1 to 335.
DELAYED_GAINS = {
    "type": "state",
    "K": [[[-0.6129, 0.3269, -1.2873, -1.1935]], [[-0.2199, 0.1107, -0.645, -0.489]]],
    "Kd": [[[-0.1291, 0.0677, -0.3228, -0.2685]], [[-0.0518, 0.0271, -0.1291, -0.1076]]],
}

# Each mode alone dies within two steps. Alternating them doubles the state at every step.
SHIFTS = [[[0, 2], [0, 0]], [[0, 0], [2, 0]]]
# Each mode alone decays, and switching between them can make the state grow.
SPIRALS = [[[-0.1, 1], [-10, -0.1]], [[-0.1, 10], [-1, -0.1]]]


def simulate(plant, x0, **options):
    """The result of a simulation."""
    return switchsynth.solve({"kind": "simulation", "system": plant, "x0": x0, **options})


def with_regions(regions, time="continuous", **stacks):
    """A system with these regions, where None is no region."""
    plant = system(time, **stacks)
    modes = [
        mode | ({"region": region} if region else {}) for mode, region in zip(plant["modes"], regions, strict=True)
    ]
    return plant | {"modes": modes}


def norms(result):
    """The state's norm at each sample."""
    return np.linalg.norm(result.trajectory.x, axis=1)
