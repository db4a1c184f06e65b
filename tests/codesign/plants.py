"""Plants for co-design, and a run of a result's policy on its plant."""

import numpy as np

import switchsynth
from tests.support import example, system

POLICIES = ("sequences", "min_switching", "periodic")

# Fiacchini and Tarbouriech, Examples 1 and 2.
NO_MODE_ALONE = example("codesign-periodic")["system"]
FOUR_MODES = example("codesign-four-modes")["system"]
NO_INPUTS = system(A=[np.diag([1, 0.5]), [[4, -4], [4, 4]]])


def random_plant(seed, states, modes, inputs=1, radius=1.3):
    random = np.random.default_rng(seed)
    A = radius * random.normal(size=(modes, states, states)) / states**0.5
    return system(A=A, B=random.normal(size=(modes, states, inputs))) if inputs else system(A=A)


def integrators(states):
    return system("continuous", A=[np.eye(states, k=1)], B=[np.eye(states)[:, -1:]])


def codesign(plant, **options):
    return switchsynth.solve({"kind": "codesign", "system": plant, **options})


def run(result, x0, steps):
    """The states, one more than the steps, and the inputs."""
    policy, modes = result.policy(), {mode.name: mode for mode in result.system.modes}
    states, inputs = [np.array(x0, dtype=float)], []
    for _ in range(steps):
        name, u = policy(states[-1])
        states.append(modes[name].A @ states[-1] + (modes[name].B @ u if modes[name].B else 0))
        inputs.append(u)
    return np.array(states), np.array(inputs)


def product(plant, modes, gains):
    """A sequence's closed loop, formed without the library."""
    by_name = {mode.name: mode for mode in plant.modes}
    F = np.eye(plant.sizes.states)
    for k, name in enumerate(modes):
        F = (np.array(by_name[name].A) + (np.array(by_name[name].B) @ gains[k] if gains else 0)) @ F
    return F
