"""Static output feedback, on the examples of Ding and Yang and on seeded plants."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import null_space

from benchmarks.plants import output_feedback_plant
from switchsynth import solve
from tests.support import brute_force_growth, closed_loops, example, in_other_units, system

TRAP = {
    "A": np.array([[[-2.3, -1.2], [0.6, 1.9]], [[0, 1.4], [-2.4, 1.5]]]),
    "B": np.array([[[-1.1], [-1]], [[-0.3], [0.3]]]),
    "C": np.array([[[-1.2, 1]], [[-1.4, 0.1]]]),
}


def design(plant, **options):
    return solve({"kind": "output_feedback", "system": plant, **options})


def printed_theorem_1(A, B, C):
    """The paper's condition, in which each barred P is used in every mode's coordinates. Its margin and gains."""
    margin, P = cp.Variable(), [cp.Variable((2, 2), symmetric=True) for _ in A]
    constraints, unknowns = [sum(map(cp.trace, P)) == 1], []
    for i in range(len(A)):
        V = np.hstack([B[i], null_space(B[i].T)])
        G, L = cp.Variable((2, 2)), cp.Variable((1, 1))
        X = G @ np.linalg.inv(V) @ A[i] @ V + np.eye(2, 1) @ L @ C[i] @ V
        constraints += [
            G[1, 0] == 0,
            *(cp.bmat([[G + G.T - after, X], [X.T, P[i]]]) >> margin * np.eye(4) for after in P),
        ]
        unknowns.append((G, L))
    cp.Problem(cp.Maximize(margin), constraints).solve(solver="CLARABEL")
    return margin.value, np.array([L.value / G.value[0, 0] for G, L in unknowns])


def test_the_printed_condition_accepts_a_diverging_loop_and_ours_does_not():
    margin, K = printed_theorem_1(**TRAP)
    assert margin > 1e-6
    assert (
        solve(
            {"kind": "analysis", "system": system(**TRAP), "controller": {"type": "output", "K": K}}
        ).claims.rate_lower
        > 2
    )
    assert design(system(**TRAP), method="input_slack").verdict == "inconclusive"


def test_the_printed_gains_of_example_2_diverge():
    result = solve(example("output-printed-gains-diverge"))
    assert (result.verdict, sorted(result.witnesses[0].modes)) == ("refuted", ["1", "2", "3"])
    assert result.claims.rate_lower == pytest.approx(1.198, abs=1e-3)


def test_local_search_stabilises_example_2_where_the_convex_conditions_fail():
    assert solve(example("output-three-modes", method="output_slack")).verdict == "inconclusive"
    result = solve(example("output-three-modes"))
    assert (result.verdict, result.details["method"]) == ("certified", "local_search")
    assert brute_force_growth(closed_loops(result), 6) <= result.claims.rate < 1


def test_auto_is_no_worse_than_the_convex_stage_and_repeats_itself():
    request = example("output-four-modes")
    assert solve(request).claims.rate <= solve(request | {"method": "input_slack"}).claims.rate <= 0.904
    masked = example("discrete-one-state-measured")
    first, second = solve(masked), solve(masked)
    assert first.details["method"] == "local_search"
    assert (first.controller, first.claims) == (second.controller, second.claims)


@pytest.mark.parametrize("method", ["input_slack", "output_slack"])
def test_a_repeated_sensor_and_actuator_do_no_harm(method):
    A, B, C = [[[1.2, 0.3], [0, 0.4]], [[1.1, 0], [0.2, 0.5]]], [[[1, 1], [0.1, 0.1]]] * 2, [[[1, 0], [2, 0]]] * 2
    result = design(system(A=A, B=B, C=C), method=method)
    assert result.verdict == "certified"
    assert np.abs(result.gains()).max() < 5


@pytest.mark.parametrize("method", ["input_slack", "output_slack", "auto"])
@pytest.mark.parametrize(
    "options",
    [
        {"structure": np.eye(2)},
        {"gain": "constant"},
        {"max_gain": 0.8, "optimize": "rate"},
        {"fixed_gains": {"2": [[-0.7, 0], [0.01, -0.5]]}},
        {"poles": {"center": 0.4, "radius": 0.35}},
        {"optimize": "radius", "rate": 0.7},
    ],
)
def test_each_design_option_is_met(method, options):
    A = [[[1.2, 0.2, 0], [0.1, 1.1, 0.1], [0, 0.1, 0.4]], [[1.1, -0.1, 0.1], [0.2, 0.9, 0], [0.1, 0, 0.3]]]
    assert (
        design(system(A=A, B=[np.eye(3, 2)] * 2, C=[np.eye(2, 3)] * 2), method=method, **options).verdict == "certified"
    )


@pytest.mark.parametrize("method", ["input_slack", "output_slack"])
def test_transitions_are_followed_forwards_on_both_sides(method):
    A = np.array([[[-0.2, 0.1], [2, 0.1]], [[-0.2, -1], [-1.1, -1.7]], [[0.2, 0], [-0.9, -1.4]]])
    signals = {"A": A, "B": [np.eye(2)] * 3, "C": [np.eye(2)] * 3}
    forward, backward = [[1, 2], [2, 3], [3, 1]], [[2, 1], [3, 2], [1, 3]]
    results = [
        design(system(**signals, transitions=pairs), method=method, max_gain=0.01) for pairs in (forward, backward)
    ]
    assert [result.verdict for result in results] == ["certified", "inconclusive"]


def test_a_pole_that_no_output_sees_refutes():
    result = design(system(A=[[[1.5, 1], [0, 0.5]]], B=[np.eye(2)], C=[[[0, 1]]]))
    assert result.verdict == "refuted"
    assert "no output sees it" in result.summary


@pytest.mark.parametrize("seed", [2, 3, 8, 11, 12, 14])
def test_a_known_output_gain_is_found_in_any_units(seed):
    plant = in_other_units(system(**output_feedback_plant(seed)), np.random.default_rng(seed))
    result = design(plant)
    assert result.verdict == "certified"
    assert brute_force_growth(closed_loops(result), 3) <= result.claims.rate
