"""State feedback in discrete time, on the examples of Montagner, Leite and Peres and on seeded plants."""

import time

import numpy as np
import pytest

import switchsynth
from benchmarks.plants import state_feedback_plant
from switchsynth import solve
from tests.support import brute_force_growth, closed_loops, example, in_other_units, system


def design(plant, **options):
    return solve({"kind": "state_feedback", "system": plant, **options})


def pole_distance(result, center=0):
    return np.abs(np.linalg.eigvals(closed_loops(result)) - center).max()


@pytest.mark.parametrize("method", ["switched", "slack", "auto"])
def test_example_1_reaches_radius_052(method):
    result = solve(example("discrete-three-modes", method=method))
    assert result.verdict == "certified"
    assert pole_distance(result) < 0.52


def test_example_1_has_a_constant_gain_only_with_the_slack():
    request = example("discrete-three-modes", poles=None, gain="constant")
    slack, quadratic = (solve(request | {"method": method}) for method in ("slack", "quadratic"))
    assert (slack.verdict, quadratic.verdict) == ("certified", "inconclusive")
    assert slack.controller.K[0] == slack.controller.K[1] == slack.controller.K[2]
    assert quadratic.claims.rate == pytest.approx(1.0097, abs=1e-3)


def test_example_2_in_an_offset_disk_and_in_the_smallest_one():
    assert pole_distance(solve(example("discrete-offset-disk")), 0.5) < 0.5
    smallest = solve(example("discrete-offset-disk", poles=None, optimize="radius"))
    assert smallest.verdict == "certified"
    assert pole_distance(smallest) <= smallest.claims.poles.radius <= 0.101


def test_example_3_uses_one_state_only():
    result = solve(example("discrete-one-state-measured"))
    assert result.claims.rate <= 0.923
    assert [K[0][1] for K in result.controller.K] == [0, 0]


@pytest.mark.parametrize("options", [{}, {"gain": "constant", "poles": None, "method": "slack"}])
def test_example_4_is_decentralised(options):
    result = solve(example("discrete-decentralised", **options))
    assert result.verdict == "certified"
    assert not np.array(result.gains())[:, np.array(result.request.structure) == 0].any()


def test_a_near_miss_says_how_near_and_returns_that_controller():
    result = solve(example("discrete-three-modes", poles=None, rate=0.4, method="slack"))
    assert (result.verdict, result.witnesses) == ("inconclusive", [])
    assert 0.4 < result.claims.rate < 0.52
    assert f"rate {result.claims.rate} is reachable; 0.4 was asked" in result.summary
    assert brute_force_growth(closed_loops(result), 4) <= result.claims.rate


def test_a_missed_disk_still_gives_a_stable_loop():
    result = solve(example("discrete-one-state-measured", optimize=None, poles={"radius": 0.4}))
    assert (result.verdict, result.claims.rate < 1) == ("inconclusive", True)
    assert f"radius {result.claims.poles.radius} is reachable; 0.4 was asked" in result.summary


def test_a_pole_that_cannot_be_moved_is_named():
    A, B = [[[0.5, 0], [0, 0.5]], [[1.2, 0], [1, 0.5]]], [[[1], [1]], [[0], [1]]]
    result = design(system(A=A, B=B))
    assert result.verdict == "refuted"
    assert 'mode "2" has a pole at 1.2' in result.summary
    B[1][0] = [1e-18]  # floating-point rank would still call this uncontrollable
    assert design(system(A=A[1:], B=B[1:]), method="switched").verdict != "refuted"


def test_a_disk_beyond_the_unit_circle_still_needs_stability():
    result = design(system(A=[[[1.2]], [[1.3]]], B=[[[1]], [[2]]]), poles={"center": 1.2, "radius": 0.3})
    assert result.verdict == "certified"
    assert all(0.9 < F.item() < 1 for F in closed_loops(result))
    assert design(system(A=[[[1.2]]], B=[[[1]]]), poles={"center": 2, "radius": 0.3}).verdict == "inconclusive"


def test_a_lost_packet_is_survived_only_if_it_cannot_repeat():
    A, B = [[[1.1, 0.1], [0, 1.05]]] * 2, [[[0], [1]], [[0], [0]]]
    assert design(system(A=A, B=B)).verdict == "refuted"
    result = design(system(A=A, B=B, transitions=[[1, 1], [1, 2], [2, 1]]))
    assert result.verdict == "certified"
    assert result.controller.K[1] == [[0, 0]]


def test_fixed_gains_come_back_unchanged_and_max_gain_holds():
    fixed = {"1": [[-0.3135, -0.0142]], "2": [[0.3415, 0.1394]]}
    result = solve(example("discrete-three-modes", poles=None, fixed_gains=fixed, optimize="rate", max_gain=2))
    assert (result.verdict, result.controller.K[:2]) == ("certified", list(fixed.values()))
    assert 1.9 < np.linalg.norm(result.controller.K[2]) <= 2


def test_fixed_gains_that_diverge_together_refute():
    A, B = [[[0, 2], [0, 0]], [[0, 0], [2, 0]], np.eye(2)], [np.eye(2)] * 3
    result = design(system(A=A, B=B), fixed_gains={"1": 0.1 * np.eye(2), "2": np.zeros((2, 2))})
    assert (result.verdict, result.witnesses[0].type) == ("refuted", "cycle")


def test_with_no_objective_the_gains_are_moderate():
    request = example("discrete-sampled-pendulum", rate=None)
    moderate, fastest = solve(request), solve(request | {"optimize": "rate"})
    assert 0.9 < moderate.claims.rate < 0.99
    assert np.abs(moderate.gains()).max() < np.abs(fastest.gains()).max() / 20


@pytest.mark.parametrize("period", [1e-2, 1e-4, 1e-6])
def test_finer_sampling_changes_neither_the_verdict_nor_the_size_of_the_gains(period):
    carts = [(0.2, 0.5), (0.3, 0.6)]  # the pendulum's relative mass, and its length
    A = [[[0, 1, 0, 0], [0, -0.1, -9.8 * m, 0], [0, 0, 0, 1], [0, 0.1 / r, 9.8 * (1 + m) / r, 0]] for m, r in carts]
    result = design(system("continuous", A=A, B=[[0, 1, 0, -1 / r] for _, r in carts]), sample_time=period)
    assert result.verdict == "certified"
    assert 1 < -np.log(result.claims.rate) / period < 5
    assert np.abs(result.gains()).max() < 200


def test_the_time_limit_returns_the_best_result_so_far():
    seen = []

    def stall_once_proved(result):
        seen.append(result)
        if result.verdict == "certified":
            time.sleep(max(5.01 - result.details["seconds"], 0))

    result = solve(
        example("discrete-three-modes", poles=None, optimize="rate", time_limit=5), on_result=stall_once_proved
    )
    assert (result.verdict, result.details["out_of_time"]) == ("certified", True)
    assert "time limit of 5 s" in result.summary
    assert result.claims == seen[-1].claims
    assert all(switchsynth.check(earlier).ok for earlier in seen)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_the_solver_asked_for_is_the_only_one_used(solver):
    result = solve(example("discrete-three-modes", solver=solver))
    assert (result.verdict, list(result.details["solver_calls"])) == ("certified", [solver])


@pytest.mark.parametrize("seed", range(8))
def test_a_known_feedback_is_found_whatever_the_units_or_the_order(seed):
    rng = np.random.default_rng(seed)
    plant = system(**state_feedback_plant(seed, *rng.integers(2, 5, 2)))
    options = {"optimize": "rate"} if seed % 2 else {}
    original = design(plant, **options)
    assert original.verdict == "certified"
    assert brute_force_growth(closed_loops(original), 4) <= original.claims.rate
    reordered, repeated = (
        plant | {"modes": modes} for modes in (plant["modes"][::-1], plant["modes"] + plant["modes"][:1])
    )
    for variant in (in_other_units(plant, rng), reordered, repeated):
        result = design(variant, **options)
        assert result.verdict == "certified"
        assert result.claims.rate == pytest.approx(original.claims.rate, rel=0.01)
