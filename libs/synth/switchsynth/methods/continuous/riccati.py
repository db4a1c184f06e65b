"""A first design from one Riccati equation per mode.

For one mode with no limits on its gain, it is the answer. Otherwise it shows what size each signal will have in the
closed loop, which balancing the open loop cannot: the LMI is then posed in its coordinates.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_are, solve_discrete_are

from switchsynth.lmi.scaling import Coordinates, balance
from switchsynth.methods.continuous.goals import Goal
from switchsynth.methods.continuous.mixtures import abscissa
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant

_STATE_WEIGHT = 0.25  # in all: the loop gain stays below 1 at the pace and above, so faster poles hardly move
_UNDRIVEN = 1e-12  # in balanced units, a response below this is rounding noise
_RAY = np.exp(1.2j)  # responses are taken off both axes, where poles tend to lie


class Sketch(NamedTuple):
    """Scaled gains and the sum of their Lyapunov matrices; `complete` if each mode on its own reached the decay."""

    coordinates: Coordinates
    K: Array
    P: Array
    complete: bool


def sketch(plant: Plant, goal: Goal, pace: float) -> Sketch:
    """Gains that move only the poles which miss the goal, or are slower than the pace."""
    coordinates = response_coordinates(plant, pace)
    A, B = coordinates.plant.A, coordinates.plant.B
    K, forms = np.zeros(B.swapaxes(1, 2).shape), []
    for i in range(plant.modes):
        if solved := _regulate(A[i], B[i], goal.in_time_of(pace)):
            K[i] = solved[0]
            forms.append(solved[1])
    P = np.mean(forms, axis=0) if forms else np.eye(plant.states)
    return Sketch(coordinates, K, P, len(forms) == plant.modes)


def response_coordinates(plant: Plant, pace: float) -> Coordinates:
    """Units in which the largest response of each state, and to each input, is 1 at the pace and above."""
    balanced = balance(plant, continuous=True, speed=pace)
    A, B, slow = balanced.plant.A, balanced.plant.B, pace / balanced.speed
    points = _RAY * np.geomspace(slow, 1, 1 + int(np.ceil(-np.log10(slow))))
    response = np.max([np.abs(np.linalg.solve(s * np.eye(plant.states) - A, B)).max(axis=0) for s in points], axis=0)
    states = np.where(response.max(axis=1) > _UNDRIVEN, response.max(axis=1), slow)
    reach = (response / states[:, None]).max(axis=0)
    inputs = balanced.inputs / np.where(reach > 0, reach, 1)
    return replace(balanced, T=balanced.T * states, inputs=inputs, speed=pace)


def _regulate(A: Array, B: Array, goal: Goal) -> tuple[Array, Array] | None:
    """A gain that reaches the decay, and the disk if it can, with its Lyapunov matrix."""
    identity, R = np.eye(len(A)), np.eye(B.shape[1])
    Q, found = identity * _STATE_WEIGHT / len(A), None
    try:
        with warnings.catch_warnings(action="ignore"):
            P: Array = np.asarray(solve_continuous_are(A + goal.decay * identity, B, Q, R), dtype=float)
            if abscissa(A - B @ B.T @ P) >= -goal.decay or P.diagonal().min() <= 0:
                return None
            found = -B.T @ P, P
            if goal.radius is None or np.abs(np.linalg.eigvals(A - B @ B.T @ P) - goal.center).max() < goal.radius:
                return found
            # The largest disk within the one asked for whose poles all decay fast enough.
            left, right = goal.center - goal.radius, -goal.pace
            center, radius = (left + right) / 2, (right - left) / 2
            Ad, Bd = (A - center * identity) / radius, B / radius
            P = np.asarray(solve_discrete_are(Ad, Bd, Q / radius, R / radius), dtype=float)
            K = -np.asarray(np.linalg.solve(R / radius + Bd.T @ P @ Bd, Bd.T @ P @ Ad), dtype=float)
            inside = np.abs(np.linalg.eigvals(Ad + Bd @ K)).max() < 1
            return (K, P) if inside and P.diagonal().min() > 0 else found
    except (np.linalg.LinAlgError, ValueError):  # SciPy's ways to say that there is no solution
        return found
