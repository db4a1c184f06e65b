"""The coordinates that a design starts in.

Balancing sees the open loop only. A first state feedback, from Riccati equations, shows what size each signal will
have once the loop is closed.
"""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_are

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates, balance, natural_speed, symmetrised
from switchsynth.model.loop_requests import FeedbackRequest
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant

_COUPLING_STEPS = 30
_MODES_SOLVED = 12
_LARGEST_GROWTH = 1e4
_RESTRAINT = 10


class Frame(NamedTuple):
    """Coordinates in which that feedback's cost to go is the identity, and the feedback in them.

    They do not depend on the user's units, so gains are measured in them. With a mask on the states they are diagonal.
    """

    coordinates: Coordinates
    K: Array


def frame_of(request: FeedbackRequest, plant: Plant, rate: float) -> Frame:
    """For a design that aims at this rate. Signals that it does not use have no say."""
    if request.measured == "states":
        plant = replace(plant, C=plant.C[:, :0], Dyw=plant.Dyw[:, :0])
    balanced = balance(plant if request.asks_hinf else plant.without_channel(), speed=1 - rate)
    K, P = _regulator(balanced.plant, rate)
    natural = balanced.rebased(P / P.diagonal().mean(), GainRules.of(request).needs_diagonal)
    return Frame(natural, natural.scaled_gain(balanced.user_gain(K)))


def mode_weights(plant: Plant) -> Array:
    """Equal shares for the distinct modes, so that repeating one changes no design."""
    rows = np.hstack([matrix.reshape(plant.modes, -1) for matrix in (plant.A, plant.B, plant.C)])
    _, which, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    return np.asarray(1 / (counts[which] * len(counts)))


def _regulator(plant: Plant, rate: float) -> tuple[Array, Array]:
    """Gains and cost to go, near the least mean-square cost at this rate when modes come at random.

    Value iteration alone would take as long as the plant is finely sampled, so it starts from the modes' own costs.
    """
    A, B, R = plant.A / rate, plant.B / rate, np.eye(plant.inputs)
    # Where the loop may be much slower than the plant's fastest motion, states cost little and gains stay low.
    Q = np.eye(plant.states) * min(_RESTRAINT * (1 - rate) / (natural_speed(plant) or 1 - rate), 1) ** 2
    weights, own = mode_weights(plant), {}
    for i in np.flatnonzero(B.any(axis=(1, 2)))[:_MODES_SOLVED]:
        # SciPy says with either of these that a mode cannot reach the rate.
        with suppress(np.linalg.LinAlgError, ValueError), warnings.catch_warnings(action="ignore"):
            own[i] = solve_discrete_are(A[i], B[i], Q, R)
    definite = [i for i, P in own.items() if np.isfinite(P).all() and np.linalg.eigvalsh(P)[0] > 0]
    P = np.average([own[i] for i in definite], axis=0, weights=weights[definite]) if definite else Q
    ceiling = _LARGEST_GROWTH * np.trace(P)
    for _ in range(_COUPLING_STEPS):
        K = -np.linalg.solve(R + B.mT @ P @ B, B.mT @ P @ A)
        F = A + B @ K
        following = symmetrised(Q + np.tensordot(weights, K.mT @ K + F.mT @ P @ F, axes=1))
        if not np.trace(following) < ceiling:
            break
        P = following
    return K, P
