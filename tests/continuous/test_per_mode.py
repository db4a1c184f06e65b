import numpy as np
import pytest

import switchsynth
from tests.continuous.plants import PAPER, PRINTED_GAINS, STIFF, design, integrators, largest_gain
from tests.support import closed_loops, example

per_mode = pytest.mark.parametrize("method", ["criterion", "pole_assignment"])


def meets_criterion(result):
    return result.verdict == "certified" and all(np.linalg.eigvalsh(F + F.T)[-1] < -1 for F in closed_loops(result))


def test_the_papers_poles_give_its_gains():
    result = switchsynth.solve(example("continuous-pole-assignment"))
    assert meets_criterion(result)
    assert np.allclose(result.controller.K, PRINTED_GAINS, atol=1e-4)


@pytest.mark.parametrize(
    ("A", "B", "poles"),
    [
        pytest.param(PAPER[0][0], PAPER[1][0], [-2, -2], id="repeated"),
        pytest.param(PAPER[0][0], np.eye(2), [-3 + 1j, -3 - 1j], id="complex, an input per state"),
        pytest.param(PAPER[0][0], [[1, 2, 0], [1, 2, 0]], [-2, -3], id="rank-deficient B"),
        pytest.param(np.eye(4, k=2), np.eye(4)[:, 2:], [-1 + 1j, -1 - 1j] * 2, id="repeated pair"),
        pytest.param(np.eye(4, k=2), np.eye(4)[:, 2:], [-2] * 4, id="repeated more often than there are inputs"),
        pytest.param([[-1, 0], [1, 1]], [[0], [1]], [-2, -1], id="uncontrollable"),
        pytest.param([[-1, 0], [0, -2]], [[0], [0]], [-2, -1], id="zero B"),
        pytest.param(STIFF["lags"][0][0], STIFF["lags"][1][0], [-1, -1, -1e3, -1e6], id="stiff"),
    ],
)
def test_assigned_poles_are_placed(A, B, poles):
    (F,) = closed_loops(design([A], [B], method="pole_assignment", assign=[poles]))
    assert np.poly(F) == pytest.approx(np.poly(poles), rel=1e-6)


def test_an_uncontrollable_pole_missing_from_assign_is_named():
    result = design([[[-1, 0], [1, 1]]], [[[0], [1]]], method="pole_assignment", assign=[[-3, -4]])
    assert result.verdict == "inconclusive"
    assert 'No input moves the pole -1 of mode "1"' in result.summary


def test_assigned_poles_that_miss_the_criterion_are_returned_uncertified():
    result = design(*PAPER, method="pole_assignment", assign=[[-20, -20], [-3, -3]])
    assert result.verdict == "inconclusive"
    assert 'mode "1" has one at' in result.summary
    assert np.poly(closed_loops(result)[0]) == pytest.approx([1, 40, 400])


def test_assigned_poles_are_not_traded_for_max_gain():
    result = switchsynth.solve(example("continuous-pole-assignment", max_gain=1))
    assert result.verdict == "inconclusive"
    assert "above max_gain" in result.summary


def test_the_search_goes_slower_where_faster_poles_fail():
    # The same zero dynamics as the paper's first mode, behind a fast pole.
    result = design([[[-40, 2], [1, -1]]], [[[1], [0]]], method="pole_assignment")
    assert meets_criterion(result)
    assert not result.details["solver_calls"]
    assert np.linalg.eigvals(closed_loops(result)).real.min() > -20


@per_mode
@pytest.mark.parametrize(
    "options", [{}, {"decay": 0.9}, {"max_gain": 4}, {"poles": {"center": -2.5, "radius": 0.6}}], ids=str
)
def test_designs_meet_the_criterion_and_the_bounds(method, options):
    assert meets_criterion(design(*PAPER, method=method, **options))


@pytest.mark.parametrize("options", [{"gain": "constant"}, {"structure": [[1, 0]]}], ids=str)
def test_the_criterion_takes_a_constant_gain_or_a_mask(options):
    assert meets_criterion(design(*PAPER, method="criterion", **options))


@per_mode
def test_a_very_fast_plant_keeps_its_margin(method):
    assert meets_criterion(design(PAPER[0] * 1e9, PAPER[1], method=method))


@per_mode
def test_the_best_rate_is_that_of_the_state_with_no_input(method):
    result = design(*PAPER, method=method, optimize="rate", max_gain=5)
    assert result.claims.decay == pytest.approx(1, abs=1e-4)
    assert largest_gain(result) <= 5


@per_mode
def test_added_modes_change_no_earlier_gain(method):
    earlier = design(*PAPER, method=method).controller.K
    A, B = [*PAPER[0], [[1, 3], [2, -2]]], [*PAPER[1], [[1], [0]]]
    assert design(A, B, method=method).controller.K[:2] == earlier
    joined = design(A, B, method=method, fixed_gains=dict(zip("12", PRINTED_GAINS, strict=True)))
    assert meets_criterion(joined)
    assert joined.controller.K[:2] == PRINTED_GAINS


def test_assign_skips_a_mode_with_a_fixed_gain():
    result = design(*PAPER, method="pole_assignment", fixed_gains={"1": PRINTED_GAINS[0]}, assign=[[], [-3, -3]])
    assert meets_criterion(result)
    assert result.controller.K[0] == PRINTED_GAINS[0]


@per_mode
def test_a_plant_that_no_gain_brings_to_the_criterion_is_sent_to_auto(method):
    result = design(*integrators(2), method=method)
    assert result.verdict == "inconclusive"
    assert "no gain brings" in result.summary
    assert '"auto"' in result.summary
