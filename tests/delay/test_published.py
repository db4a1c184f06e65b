"""Leite and Miranda's example, and the counterexample to their design conditions."""

import numpy as np
import pytest

from switchsynth import solve
from tests.delay.plants import PAPER, PUBLISHED_GAINS, analyse, delayed, design
from tests.support import example, system


@pytest.mark.parametrize(
    ("method", "gain", "delayed_feedback", "longest"),
    [
        ("quadratic", "constant", False, 10),
        ("quadratic", "switched", False, 15),
        ("quadratic", "constant", True, 34),
        ("quadratic", "switched", True, 320),
        ("krasovskii", "constant", False, 11),
        ("krasovskii", "switched", False, 15),
        ("krasovskii", "constant", True, 35),
        ("krasovskii", "switched", True, 320),
        ("razumikhin", "constant", False, "unbounded"),
        ("razumikhin", "switched", False, "unbounded"),
        ("razumikhin", "constant", True, "unbounded"),
        ("razumikhin", "switched", True, "unbounded"),
    ],
)
def test_each_design_reaches_the_documented_delay(method, gain, delayed_feedback, longest):
    result = design(PAPER, method=method, gain=gain, delayed_feedback=delayed_feedback, optimize="delay")
    assert (result.verdict, result.claims.delay.max, result.details["method"]) == ("certified", longest, method)
    assert (result.controller.Kd is not None) == delayed_feedback


def test_auto_proves_one_constant_gain_for_any_delay():
    result = solve(example("delay-two-modes"))
    assert (result.verdict, result.claims.delay.max) == ("certified", "unbounded")
    assert result.controller.K[0] == result.controller.K[1]
    assert np.linalg.norm(result.controller.K[0]) < 2


def test_the_published_gains_hold_for_the_published_range():
    result = analyse(delayed(PAPER, 1, 15), controller={"type": "state", "K": PUBLISHED_GAINS}, method="krasovskii")
    assert result.verdict == "certified"


def test_the_open_loop_is_refuted_by_a_cycle_of_both_modes():
    result = analyse(delayed(PAPER, 1, 1))
    assert result.verdict == "refuted"
    assert set(result.witnesses[0].modes) == {"1", "2"}


def test_a_plant_whose_transpose_is_stable_is_refuted():
    A = np.array([[[0, 0], [0.6, 0]], [[0, 0.6], [0, 0]]])
    Ad = np.array([[[0, 0], [0, 0.6]], [[0.6, 0], [0, 0]]])
    shared = {"B": np.zeros((2, 2, 1)), "delay": {"min": 1, "max": 1}}
    transposed = design(system(A=A.swapaxes(1, 2), Ad=Ad.swapaxes(1, 2), **shared), method="quadratic")
    true = design(system(A=A, Ad=Ad, **shared))
    assert (transposed.verdict, true.verdict) == ("certified", "refuted")
    assert true.claims.rate_lower == pytest.approx(1.131, abs=1e-3)
    assert sorted(true.witnesses[0].modes) == ["1", "2"]
