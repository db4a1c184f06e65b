import numpy as np
import pytest

import switchsynth
from tests.continuous.plants import (
    PAPER,
    PRINTED_GAINS,
    STIFF,
    UNSTABLE_MEAN,
    design,
    integrators,
    largest_gain,
    nearby_modes,
)
from tests.support import closed_loops, in_other_units, system


@pytest.mark.parametrize("method", ["auto", "quadratic"])
@pytest.mark.parametrize(
    "options",
    [
        {"decay": 10},
        {"gain": "constant"},
        {"structure": [[1, 0]]},
        {"max_gain": 4},
        {"poles": {"center": -5, "radius": 3}},
    ],
    ids=str,
)
def test_each_option_is_met(method, options):
    result = design(*PAPER, method=method, **options)
    assert result.verdict == "certified"
    assert min(result.claims.uncertainty) > 0


def test_without_an_objective_the_margin_is_good_and_the_gains_moderate():
    result = design(*PAPER)
    assert result.claims.decay > 0.8
    assert largest_gain(result) < 10


@pytest.mark.parametrize("name", STIFF)
def test_stiff_plants_keep_their_fast_poles_and_reach_a_decay_in_a_disk(name):
    A, B = STIFF[name]
    fastest = np.abs(np.linalg.eigvals(A)).max()
    free = design(A, B, method="quadratic")
    assert free.verdict == "certified"
    assert np.abs(np.linalg.eigvals(closed_loops(free))).max() < 4 * fastest
    decay = 2 * free.claims.decay
    disk = {"center": -4 * fastest, "radius": 4 * fastest - decay}
    assert design(A, B, method="quadratic", decay=1.5 * decay, poles=disk).verdict == "certified"


def random_plant(seed):
    """Even seeds are designs and odd ones analyses. Some of each are unstable, or cannot be stabilised."""
    rng = np.random.default_rng(seed)
    modes, n, m = rng.integers(1, 4), rng.integers(1, 5), rng.integers(1, 3)
    A = (rng.normal(size=(n, n)) + 0.3 * rng.normal(size=(modes, n, n))) * (rng.random((n, n)) < 0.8)
    B = (rng.normal(size=(n, m)) + 0.2 * rng.normal(size=(modes, n, m))) * (rng.random((n, 1)) < 0.8)
    return {"A": A - np.eye(n)} if seed % 2 else {"A": A + 0.1 * np.eye(n), "B": B}


@pytest.mark.parametrize("case", [*range(12), "drive", "lags"])
def test_units_change_no_verdict_and_time_scales_the_decay(case):
    stacks = dict(zip("AB", STIFF[case], strict=True)) if case in STIFF else random_plant(case)
    rng = np.random.default_rng(list(str(case).encode()))
    speed = rng.choice([1e-9, 1e9, 10 ** rng.uniform(-9, 9)])
    converted = in_other_units(system("continuous", **{key: M * speed for key, M in stacks.items()}), rng)
    kind = "state_feedback" if "B" in stacks else "analysis"
    before, after = (
        switchsynth.solve({"kind": kind, "system": s}) for s in (system("continuous", **stacks), converted)
    )
    assert after.verdict == before.verdict
    if before.verdict == "certified":
        assert after.claims.decay / speed == pytest.approx(before.claims.decay, rel=0.01)


def test_new_modes_join_with_the_old_gains_unchanged():
    fixed = {"1": [[-1 / 3, -4.1 / 0.9]], "2": PRINTED_GAINS[1]}
    result = design([*PAPER[0], [[1, 3], [2, 0.2]]], [*PAPER[1], [[1], [1]]], fixed_gains=fixed)
    assert result.verdict == "certified"
    assert result.controller.K[:2] == list(fixed.values())


@pytest.mark.parametrize("method", ["auto", "criterion"])
def test_fixed_gains_with_an_unstable_mixture_refute(method):
    result = design(UNSTABLE_MEAN, PAPER[1], method=method, fixed_gains={"1": [[0, 0]], "2": [[0, 0]]})
    assert (result.verdict, result.witnesses[0].type) == ("refuted", "mixture")


def test_an_uncontrollable_pole_limits_the_decay_and_refutes_a_faster_one():
    plant = [[[-1e-3, 0], [1, 1]]], [[[0], [1]]]
    assert design(*plant).claims.decay == pytest.approx(1e-3, rel=1e-3)
    result = design(*plant, decay=0.01)
    assert (result.verdict, result.controller) == ("refuted", None)


@pytest.mark.parametrize(("A", "B"), [([[0]], [[1]]), ([[-1]], [[0]]), (PAPER[0][1], [[1, 2, 0], [0, 0, 0]])])
def test_degenerate_plants_are_stabilised(A, B):
    assert design([A], [B]).verdict == "certified"


def test_a_design_that_fails_returns_its_nearest_controller():
    result = design([[[1]]], [[[1]]], max_gain=0.5)
    assert result.verdict == "inconclusive"
    assert result.claims.decay == pytest.approx(-0.5, rel=0.03)
    assert result.controller.K[0][0][0] == pytest.approx(-0.5, rel=0.03)
    assert "a larger max_gain" in result.summary


def test_a_disk_out_of_reach_leaves_a_stable_loop_and_the_radius_reached():
    result = design([[[-1]], [[-3]]], [[[1]], [[1]]], gain="constant", poles={"center": -5, "radius": 0.5})
    assert result.verdict == "inconclusive"
    assert result.claims.decay > 0
    assert result.claims.poles.radius == pytest.approx(1, abs=0.15)


def test_a_tiny_max_gain_gives_a_slow_loop():
    result = design(*integrators(2), max_gain=1e-6)
    assert result.verdict == "certified"
    assert result.claims.decay > 1e-7


def test_rate_needs_something_that_bounds_it():
    with pytest.raises(switchsynth.RequestError, match="max_gain or poles"):
        design(*PAPER, optimize="rate")


def test_the_best_rate_under_max_gain_is_that_of_a_double_pole():
    # Poles at -a need the gain (a^2, 2a), whose norm is the bound at a = 1.
    result = design(*integrators(2), optimize="rate", max_gain=5**0.5)
    assert 0.98 < result.claims.decay < 1.001


def test_the_best_rate_in_a_disk_is_at_its_left_edge():
    result = design([[[1]], [[2]]], [[[1]], [[3]]], optimize="rate", poles={"center": -5, "radius": 2})
    assert result.claims.decay == pytest.approx(7, rel=0.01)


@pytest.mark.parametrize(("poles", "radius", "warns"), [({"center": -5}, 1, False), (None, 2, True)])
def test_the_smallest_disk_keeps_the_loop_stable(poles, radius, warns):
    result = design([[[-1]], [[-3]]], [[[1]], [[1]]], gain="constant", optimize="radius", poles=poles)
    assert result.verdict == "certified"
    assert result.claims.poles.radius == pytest.approx(radius, rel=0.1)
    assert ("poles.center" in result.summary) == warns


def test_auto_finds_an_integral_gain_that_the_masked_lmi_cannot():
    (A, B), options = STIFF["converter"], {"structure": [[0, 0, 1]], "gain": "constant"}
    assert design(A, B, method="quadratic", **options).verdict == "inconclusive"
    result = design(A, B, **options)
    assert (result.verdict, result.details["method"]) == ("certified", "local_search")


@pytest.mark.parametrize(("modes", "states", "inputs"), [(1, 40, 4), (2, 24, 6), (70, 3, 2)])
def test_large_plants_are_stabilised(modes, states, inputs):
    rng = np.random.default_rng(1)
    A = nearby_modes(rng, modes, states, spread=0.1)
    A += (0.1 - np.linalg.eigvals(A).real.max()) * np.eye(states)
    assert design(A, [rng.normal(size=(states, inputs))] * modes, method="quadratic").verdict == "certified"
