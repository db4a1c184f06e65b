"""State feedback with delay: the rules for the gains, and the answers when there is none."""

import numpy as np
import pytest

from tests.delay.plants import PAPER, PUBLISHED_GAINS, delayed, design, scalar
from tests.support import system

METHODS = ["quadratic", "krasovskii", "razumikhin"]


@pytest.mark.parametrize("method", METHODS)
def test_a_mask_holds_in_both_gains(method):
    result = design(delayed(PAPER, 1, 2), method=method, structure=[[1, 0, 1, 1]], delayed_feedback=True)
    assert result.verdict == "certified"
    assert not np.array([result.controller.K, result.controller.Kd])[..., 1].any()


@pytest.mark.parametrize("method", METHODS)
def test_max_gain_bounds_both_gains(method):
    result = design(delayed(scalar((1.5, 1.0, 1.0)), 1, 2), method=method, max_gain=0.95, delayed_feedback=True)
    assert result.verdict == "certified"
    assert np.abs([result.controller.K, result.controller.Kd]).max() <= 0.95


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_gain_comes_back_unchanged(method):
    result = design(delayed(PAPER, 1, 10), method=method, fixed_gains={"1": PUBLISHED_GAINS[0]})
    assert (result.verdict, result.controller.K[0]) == ("certified", PUBLISHED_GAINS[0])


def test_a_fixed_gain_refutes_unless_a_delayed_gain_can_repair_it():
    plant, fixed = delayed(scalar((1.5, 2.0, 1.0), (1.2, 0.1, 1.0)), 1, 3), {"1": [[-1.3]]}
    assert design(plant, fixed_gains=fixed).verdict == "refuted"
    assert design(plant, fixed_gains=fixed, delayed_feedback=True).verdict == "certified"


def test_only_a_mode_that_no_input_reaches_refutes():
    assert design(delayed(scalar((0.5, 0.1, 1.0), (0.5, 0.6, 0.0)), 1, 3)).verdict == "refuted"
    assert design(delayed(scalar((0.5, 3.0, 1.0)), 1, 3)).verdict == "inconclusive"


def test_transitions_allow_a_mode_that_is_unstable_alone():
    plant = scalar((1.5, 0.02, 0.0), (2.0, 0.02, 1.0), transitions=[[1, 2], [2, 1], [2, 2]])
    assert design(delayed(plant, 0, "unbounded")).verdict == "certified"


def test_a_failed_design_returns_the_controller_that_came_nearest():
    result = design(delayed(PAPER, 1, 40), method="quadratic")
    assert (result.verdict, result.claims.delay.max) == ("inconclusive", 15)
    assert result.controller is not None
    assert "try method" in result.summary


@pytest.mark.parametrize(("asked", "verdict"), [(5, "certified"), (16, "inconclusive")])
def test_optimising_goes_past_a_given_max_but_must_reach_it(asked, verdict):
    result = design(delayed(PAPER, 1, asked), method="quadratic", optimize="delay")
    assert (result.verdict, result.claims.delay.max) == (verdict, 15)


def test_auto_designs_for_a_plant_that_only_short_delays_allow():
    plant = system(A=[[[1, 0], [0.3, 1.2]]], Ad=[[[-0.1, 0], [0, 0.1]]], B=[[[0], [1]]])
    result = design(delayed(plant, 1, 8))
    assert (result.verdict, result.details["method"]) == ("certified", "lifted")


@pytest.mark.parametrize("longest", [5, "unbounded"])
def test_a_finely_sampled_plant_gets_moderate_gains(longest):
    step = 1e-3
    plant = system(A=[[[1, step], [0, 1]]], Ad=[[[0, 0], [step, step / 2]]], B=[[[0], [step]]])
    result = design(delayed(plant, 0, longest))
    assert result.verdict == "certified"
    assert np.abs(result.controller.K).max() < 0.1 / step


def test_many_modes_are_designed_for():
    random = np.random.default_rng(0)
    A, Ad = random.normal(size=(30, 2, 2)), 0.05 * random.normal(size=(30, 2, 2))
    assert design(system(A=A, Ad=Ad, B=[np.eye(2)] * 30, delay={"min": 0, "max": 4})).verdict == "certified"
