"""The switched LQR: the bound is proved, tight, and never exceeded."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import switchsynth
from tests.codesign.plants import FOUR_MODES, NO_INPUTS, codesign, integrators, random_plant, run
from tests.support import example, in_other_units, system

OUTPUT = np.array([[1.0, -2, 0, 1]])


def regulate(plant, Q, R=None, x0=None, **options):
    return codesign(plant, policy="min_switching", cost={"Q": Q, "R": R, "x0": x0}, **options)


def test_the_four_mode_example_is_near_its_lower_bound():
    result = switchsynth.solve(example("codesign-cost"))
    assert (result.verdict, result.details["out_of_time"]) == ("certified", False)
    assert 5.74 < result.claims.cost < 5.76


def test_a_longer_horizon_lowers_the_bound():
    bounds = [switchsynth.solve(example("codesign-cost", horizon=horizon)).claims.cost for horizon in (1, 2, 3)]
    assert bounds[0] > bounds[1] > bounds[2]


@pytest.mark.parametrize(
    ("plant", "Q", "R", "options"),
    [
        (random_plant(0, 4, 1), np.eye(4), np.eye(1), {}),
        (random_plant(1, 4, 1, inputs=2, radius=2), np.eye(4), np.array([[2, 1], [1, 3]]), {"horizon": 1}),
        (random_plant(2, 4, 1), OUTPUT.T @ OUTPUT, 1e-6 * np.eye(1), {}),
        (random_plant(3, 4, 1, radius=2), np.zeros((4, 4)), np.eye(1), {}),
        (in_other_units(random_plant(4, 4, 1), np.random.default_rng(0)), np.eye(4), 1e6 * np.eye(1), {}),
        (integrators(4), np.diag([1.0, 0, 0, 0]), np.eye(1), {"sample_time": 1e-4}),
    ],
    ids=["plain", "two inputs", "semidefinite", "zero Q", "other units", "finely sampled"],
)
def test_with_one_mode_the_bound_is_the_riccati_solution(plant, Q, R, options):
    x0 = np.ones(4)
    result = regulate(plant, Q, R, x0, **options)
    (mode,) = result.system.modes
    least = x0 @ solve_discrete_are(np.array(mode.A), np.array(mode.B), Q, R) @ x0
    assert least * (1 - 1e-6) <= result.claims.cost <= least * 1.001


@pytest.mark.parametrize(
    ("plant", "Q", "R", "horizon"),
    [
        (FOUR_MODES, np.eye(4), np.eye(1), 3),
        (FOUR_MODES, OUTPUT.T @ OUTPUT, np.eye(1), 2),
        (random_plant(5, 4, 3, inputs=2), np.eye(4), np.diag([0.1, 5]), 2),
        (NO_INPUTS, np.eye(2), None, 10),
    ],
    ids=["four modes", "semidefinite", "two inputs", "no inputs"],
)
def test_the_simulated_cost_never_exceeds_the_bound(plant, Q, R, horizon):
    starts = np.random.default_rng(0).normal(size=(8, len(Q)))
    result = regulate(plant, Q, R, starts[0], horizon=horizon)
    P = np.array([node.P for node in result.controller.nodes])
    assert (P @ starts[0] @ starts[0]).min() <= result.claims.cost
    for x0 in starts:
        states, inputs = run(result, x0, 200)
        paid = np.sum(states @ Q * states) + (0 if R is None else np.sum(inputs @ R * inputs))
        assert paid <= (P @ x0 @ x0).min()


def test_without_x0_the_law_is_optimal_and_no_cost_is_claimed():
    result = regulate(system(A=[[[2]]], B=[[[1]]]), 1, 1)
    assert (result.verdict, result.claims.cost) == ("certified", None)
    assert min(node.P[0][0] for node in result.controller.nodes) == pytest.approx(2 + 5**0.5, rel=1e-6)


def test_nothing_to_pay_gives_a_bound_near_zero():
    assert regulate(system(A=[0.5 * np.eye(2)], B=[np.eye(2)]), np.zeros((2, 2)), np.eye(2), [1, 1]).claims.cost < 1e-9
    assert regulate(FOUR_MODES, np.eye(4), 1, np.zeros(4), horizon=1).claims.cost == 0


def test_an_unstabilisable_plant_has_no_bound():
    result = regulate(system(A=[np.diag([1.2, 0.5])]), np.eye(2), x0=[1, 1], horizon=2)
    assert (result.verdict, result.claims.cost) == ("inconclusive", None)
    assert "Alpha reached 0.69" in result.summary
