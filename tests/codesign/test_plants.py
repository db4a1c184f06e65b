"""Awkward plants are certified, and hopeless ones end with a reason."""

import numpy as np
import pytest

from switchsynth.model.errors import RequestError
from tests.codesign.plants import FOUR_MODES, NO_INPUTS, POLICIES, codesign, integrators, random_plant
from tests.support import in_other_units, system

PENDULUM = system(
    "continuous",
    A=[[[0, 1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1], [0, 0, gravity, 0]] for gravity in (11, 20)],
    B=[[[0], [1], [0], [-1]]] * 2,
)
AWKWARD = {
    "zero matrices": (system(A=[np.zeros((2, 2))], B=[np.zeros((2, 1))]), {}),
    "one state": (system(A=[[[2]]], B=[[[1]]]), {}),
    "nilpotent": (system(A=[5 * np.eye(3, k=1)]), {}),
    "slow Jordan block": (system(A=[0.99 * np.eye(4) + np.eye(4, k=1)]), {"horizon": 1}),
    "a mode without input": (system(A=[[[0, 2], [2, 0]], 2 * np.eye(2)], B=[[[0], [0]], [[1], [0]]]), {"horizon": 3}),
    "more inputs than states": (random_plant(0, 3, 2, inputs=7), {}),
    "one mode of twelve states": (random_plant(0, 12, 1, radius=1.5), {"horizon": 1}),
    "forty states": (random_plant(0, 40, 2, inputs=12, radius=1.0), {"horizon": 1}),
    "one stable mode": (FOUR_MODES, {"horizon": 1}),
    "finely sampled": (PENDULUM, {"sample_time": 1e-4}),
    "stable only on average": (system("continuous", A=[[[1, 3], [0, -2]], [[-2, 0], [-1, 1]]]), {"sample_time": 1e-5}),
}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_plant_is_certified(name, policy):
    plant, options = AWKWARD[name]
    assert codesign(plant, policy=policy, **options).verdict == "certified"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("plant", "horizon"), [(FOUR_MODES, 2), (NO_INPUTS, 9), (random_plant(2, 5, 2), None)])
def test_units_do_not_change_the_verdict(plant, horizon, policy):
    for seed in range(2):
        converted = in_other_units(plant, np.random.default_rng(seed))
        assert codesign(converted, horizon=horizon, policy=policy).verdict == "certified"


def test_rounding_noise_in_an_input_matrix_becomes_no_gain():
    plant = system(A=[np.diag([0.5, 0.5]), np.diag([3, 3])], B=[[[1e-17], [0]], [[1], [0]]])
    (sequence,) = codesign(plant, horizon=1).controller.sequences
    assert (sequence.modes, sequence.K) == (["1"], [[[0, 0]]])


def test_a_finely_sampled_plant_is_not_driven_to_zero_at_once():
    result = codesign(integrators(4), sample_time=1e-3)
    assert result.claims.alpha > 1
    assert max(np.abs(item.K).max() for item in result.controller.sequences) < 1e4


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("plant", "reason"),
    [
        (system(A=[[[0.6, 0.8], [-0.8, 0.6]], np.diag([0.5, 2])]), "no mode shrinks volume"),
        (system(A=[np.diag([1.2, 2])] * 2, B=[[[0], [1]]] * 2), "no input reaches 1 of the 2"),
        (system(A=[np.diag([1.2, 0.5]), [[1.1, 0], [1, 0.3]]]), "may not be stabilisable"),
    ],
    ids=["volume", "unreached", "growing"],
)
def test_a_hopeless_plant_ends_with_a_reason(plant, reason, policy):
    result = codesign(plant, policy=policy)
    assert (result.verdict, result.details["out_of_time"]) == ("inconclusive", False)
    assert reason in result.summary


def test_a_short_horizon_says_how_near_it_came():
    result = codesign(NO_INPUTS, horizon=3)
    assert result.verdict == "inconclusive"
    assert 0.99 < result.claims.alpha < 1
    assert "Raise horizon" in result.summary


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"transitions": [[1, 2], [2, 1]]}, "/system/transitions"),
        ({"delay": {"min": 1, "max": 2}, "modes": [{"A": 2, "Ad": 1}]}, "/system/delay"),
        ({"modes": [{"A": 2, "region": {"H": [[1]]}}]}, "/system/modes/0/region"),
        ({"time": "continuous"}, "/kind"),
    ],
)
def test_what_restricts_the_choice_of_mode_is_refused(change, pointer):
    with pytest.raises(RequestError) as refusal:
        codesign(NO_INPUTS | change)
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]
