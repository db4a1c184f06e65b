"""State feedback with one Lyapunov matrix for all modes: `dx/dt = A_i x + B_i u` under `u = K_i x`.

With `X_i = A_i S + B_i Z_i`, `K_i = Z_i inv(S)` and `P = inv(S)`:

    X_i + X_i' < -2 a S                              the loop decays by a under any switching
    [[r S, X_i - c S], [X_i' - c S, r S]] > 0        every pole is within r of c
"""

from collections.abc import Callable
from typing import TypeVar

import cvxpy as cp
import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.gains import GainRules, StateGains
from switchsynth.lmi.problem import Lmi, Term, value
from switchsynth.lmi.scaling import inverses
from switchsynth.lmi.solver import Solver
from switchsynth.methods.continuous.forms import Frame
from switchsynth.methods.continuous.goals import Goal
from switchsynth.model.matrix import Array

T = TypeVar("T")

# Without a limit on the gains the widest margin may need infinite ones. This is per state, in a frame's units.
_GAIN_CAP = 100.0
_SHAPE_COST = 0.1  # what it costs a least-gain design to stretch S, relative to the gain


def solve_quadratic(
    solver: Solver,
    frame: Frame,
    rules: GainRules,
    goal: Goal,
    least_gain: bool,
    prove: Callable[[Array, Array], T | None],
) -> T | Failure:
    """Meet the goal with the widest margin, or just meet it with the least gain.

    `prove` gets the gains in the user's units, and P in the frame's.
    """
    plant, goal = frame.coordinates.plant, goal.in_time_of(frame.coordinates.speed)
    lmi = Lmi(solver)
    S = lmi.lyapunov(plant.states)
    gains = StateGains(lmi, frame.coordinates, rules, [S] * plant.modes)
    lmi.positive([[S - np.eye(plant.states) if least_gain else S]])
    for A, B, Z, W in zip(plant.A, plant.B, gains.Z, frame.weights, strict=True):
        X = A @ S + B @ Z
        if goal.decay > goal.edge:
            half = W @ (X + goal.decay * S) @ W
            lmi.positive([[-half - half.T]])
        if goal.radius is not None:
            _confine(lmi, X, S, W, goal.center, goal.radius)
    sizes = cp.vstack([Z @ W for Z, W in zip(gains.Z, frame.weights, strict=True)])
    size = cp.norm(sizes, "fro") / np.sqrt(plant.modes)
    if least_gain:
        lmi.minimise(size + _SHAPE_COST * cp.trace(S) / np.sqrt(plant.states))
    elif goal.radius is None and not rules.bound:
        lmi.require(size <= _GAIN_CAP * plant.states)
    return lmi.solve(lambda: prove(gains.user_gains(), inverses(value(S))))


def _confine(lmi: Lmi, X: Term, S: Term, W: Array, center: float, radius: float) -> None:
    """Keep the poles in a disk."""
    if abs(center + radius) > abs(center) / 2:
        lmi.positive([[S], [(X - center * S).T / radius, S]])
        return
    # The same inequality, expanded about the origin. Slow poles near the disk's edge keep their margin this way.
    half = W @ (X + (radius - center) * (radius + center) / (2 * center) * S) @ W
    lmi.positive([[-half - half.T], [X.T @ W / np.sqrt(-center), S]])
