"""The examples of Fiacchini and Tarbouriech."""

import copy

import numpy as np
import pytest

import switchsynth
from tests.codesign.plants import FOUR_MODES, NO_INPUTS, NO_MODE_ALONE, codesign
from tests.support import example


def test_example_2_reaches_the_optimum_with_the_papers_gains():
    result = switchsynth.solve(example("codesign-four-modes"))
    assert result.verdict == "certified"
    assert 1145.6 < result.claims.alpha < 1145.7
    np.testing.assert_array_equal(result.controller.W, np.eye(4))
    assert result.details["exhaustive"]
    (gains,) = (item.K for item in result.controller.sequences if item.modes == ["4", "2", "2"])
    printed = [
        [0.0285, 0.0333, -0.0715, -0.0333],
        [-0.8215, -0.4668, 0.907, 0.8719],
        [0.1333, 0.0167, -0.1667, -0.2167],
    ]
    np.testing.assert_allclose(np.squeeze(gains), printed, atol=5e-4)


def test_example_2_is_stabilised_with_every_mode_unstable():
    plant = copy.deepcopy(FOUR_MODES)
    plant["modes"][3]["A"] = 2.5 * np.array(plant["modes"][3]["A"])
    assert codesign(plant, horizon=3).claims.alpha == pytest.approx(149.456, rel=1e-4)


def test_example_2_has_a_min_switching_law_of_six_nodes():
    result = switchsynth.solve(example("codesign-min-switching"))
    assert result.claims.rate < 0.3095
    assert len(result.controller.nodes) <= 6


def test_example_2_has_a_faster_period_than_the_papers():
    assert codesign(FOUR_MODES, horizon=3, policy="periodic").claims.rate < 0.16


def test_a_sequence_that_reaches_zero_is_short_and_has_alpha_capped():
    result = codesign(FOUR_MODES, horizon=9)
    (sequence,) = result.controller.sequences
    assert result.claims.alpha == 1e12
    assert len(sequence.modes) == 4
    assert np.abs(sequence.K).max() < 10


def test_example_1_needs_a_horizon_of_eight_and_finds_it():
    assert codesign(NO_MODE_ALONE, horizon=11).claims.alpha > 1.0468
    found = codesign(NO_MODE_ALONE)
    assert (found.verdict, found.details["horizon"]) == ("certified", 8)


def test_example_1_has_a_stable_period():
    assert switchsynth.solve(example("codesign-periodic")).verdict == "certified"


def test_without_inputs_the_controller_has_no_gains():
    result = codesign(NO_INPUTS, horizon=10)
    assert result.claims.alpha > 1.0117
    assert all(item.K is None for item in result.controller.sequences)
