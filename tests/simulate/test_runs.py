"""Switching, delays, disturbances and errors drive a run as asked, and a run that cannot go on says why."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

import switchsynth
from tests.simulate.loops import SHIFTS, SPIRALS, norms, simulate, with_regions
from tests.support import system

SCALARS = system(A=[0.5, 2, -1])
RATES = system("continuous", A=[-1, 2])
RING = [[1, 2], [2, 3], [2, 2], [3, 1]]


def states(result):
    return [x for (x,) in result.trajectory.x]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_random_switching_is_seeded_and_uses_just_the_allowed_transitions(time):
    def modes(seed):
        plant = system(time, RING, A=[-0.5] * 3)
        return simulate(plant, [1], switching={"type": "random", "seed": seed}).trajectory.mode

    assert modes(3) == modes(3) != modes(4)
    staying = {(name, name) for name in "123"} if time == "continuous" else set()
    assert set(pairwise(modes(3))) == {(str(i), str(j)) for i, j in RING} | staying


def test_a_random_dwell_holds_only_modes_that_may_repeat():
    modes = simulate(
        system("discrete", RING, A=[0.5] * 3), [1], switching={"type": "random", "dwell": 4}
    ).trajectory.mode
    stays = "".join(modes).strip("2").replace("3", " ").replace("1", " ").split()
    assert {len(stay) % 4 for stay in stays} == {0}
    assert not {("1", "1"), ("3", "3")} & set(pairwise(modes))


@pytest.mark.parametrize(
    ("options", "modes"),
    [
        ({"switching": {"type": "periodic", "modes": [2, 1]}, "steps": 4}, "21212"),
        ({"switching": {"type": "periodic", "modes": [2, 1], "dwell": [1, 2]}, "steps": 5}, "211211"),
        ({"switching": {"type": "given", "modes": [3, 1, 2]}}, "3122"),
        ({"switching": {"type": "given", "modes": [3, 1], "dwell": 2}}, "33111"),
        ({"switching": {"type": "given", "modes": [3, 1], "times": [2]}, "steps": 4}, "33111"),
    ],
)
def test_listed_modes_are_played_in_order(options, modes):
    result = simulate(SCALARS, [1], **options)
    assert "".join(result.trajectory.mode) == modes
    assert states(result) == np.cumprod([1] + [[0.5, 2, -1][int(mode) - 1] for mode in modes[:-1]]).tolist()


@pytest.mark.parametrize(
    ("options", "switches", "exponent"),
    [
        ({"switching": {"type": "periodic", "modes": [1, 2], "dwell": 0.3}, "duration": 1}, [0.3, 0.6, 0.9], 0.2),
        ({"switching": {"type": "given", "modes": [1, 2], "dwell": [0.123, 1]}}, [0.123], 1.877),
        ({"switching": {"type": "given", "modes": [2, 1], "times": [0, 0.777]}, "duration": 3}, [0.777], -0.669),
    ],
)
def test_continuous_switches_fall_at_their_own_times(options, switches, exponent):
    result = simulate(RATES, [1], **options)
    assert result.details["switch_times"] == pytest.approx(switches)
    assert states(result)[-1] == pytest.approx(math.exp(exponent), rel=1e-11)
    assert (np.diff(result.trajectory.t) > 1e-9).all()
    assert len(result.trajectory.t) <= result.request.samples


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
def test_a_run_without_a_duration_lasts_until_it_settles(speed):
    assert 1e-4 < norms(simulate(system("continuous", A=[np.diag([-speed, -1e7 * speed])]), [1, 1]))[-1] < 1e-2


def test_worst_switching_finds_the_cycle_that_diverges():
    result = simulate(system(A=SHIFTS), [1, 1], switching={"type": "worst"}, steps=20)
    assert sorted(result.details["cycle"]["modes"]) == ["1", "2"]
    assert norms(result)[-1] == 2**20
    assert "diverges" in result.summary


def test_worst_switching_in_continuous_time_destabilises_stable_modes():
    result = simulate(system("continuous", A=SPIRALS), [1, 1], switching={"type": "worst"}, duration=10)
    assert result.details["cycle"]["growth"] > 1
    assert result.details["diverged"]


def test_worst_switching_chooses_the_delays_too():
    result = simulate(system(A=[0.9], Ad=[-0.7], delay={"min": 0, "max": 4}), [1], switching={"type": "worst"})
    cycle = result.details["cycle"]
    assert result.trajectory.delay[: len(cycle["delays"])] == cycle["delays"]
    assert result.details["diverged"]


def test_worst_switching_says_so_when_it_finds_no_cycle():
    plant = system(A=[0.5], Ad=[0.1], delay={"min": 900, "max": 901})
    assert "the switching is random" in simulate(plant, [1], switching={"type": "worst"}).summary


@pytest.mark.parametrize(
    ("delays", "expected"), [(1, [1, 2, 2, 4, 4]), ([0, 2], [1, 2, 2, 4, 4]), (0, [1, 2, 4, 8, 16])]
)
def test_given_delays_reach_back_to_the_first_state(delays, expected):
    assert states(simulate(system(A=[0], Ad=[2], delay={"min": 0, "max": 2}), [1], steps=4, delays=delays)) == expected


def test_output_feedback_sees_the_disturbance_through_Dyw():
    plant = system(A=[0], B=[1], C=[2], Bw=[10], Dyw=[3], Cz=[1], Dzu=[1], Dzw=[1])
    run = simulate(plant, [1], controller={"type": "output", "K": [1]}, disturbance=[1], steps=1).trajectory
    assert (run.x, run.u, run.w, run.z) == ([[1], [15]], [[5], [30]], [[1], [0]], [[7], [45]])


def test_a_continuous_disturbance_is_held_between_its_times():
    pulse = {"times": [0, 0.7071], "values": [3, 0]}
    result = simulate(system("continuous", A=[-1], Bw=[1]), [0], disturbance=pulse, duration=2)
    assert states(result)[-1] == pytest.approx(3 * (1 - math.exp(-0.7071)) * math.exp(0.7071 - 2), rel=1e-11)


def test_a_late_disturbance_is_no_divergence():
    late = {"times": [0, 80], "values": [0, 1000]}
    assert not simulate(system(A=[0.5], Bw=[1]), [1], disturbance=late).details["diverged"]


def test_errors_in_a_sampled_plant_apply_before_sampling():
    switching = {"type": "periodic", "modes": [1, 2], "dwell": 0.3}
    result = simulate(RATES, [1], sample_time=0.1, duration=0.6, switching=switching, perturbation={"2": -5})
    assert "".join(result.trajectory.mode) == "1112221"
    assert (result.trajectory.t[-1], states(result)[-1]) == pytest.approx((0.6, math.exp(-1.2)))
    assert switchsynth.check(result).ok


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("A", [1e30, 1e300])
def test_an_overflowing_run_stops_with_finite_numbers(time, A):
    result = simulate(system(time, A=[A]), [1], **({"duration": 1} if time == "continuous" else {}))
    assert (result.details["diverged"], result.details["stopped"]) == (True, "overflow")
    assert "diverges" in result.summary
    assert json.loads(json.dumps(result.model_dump(), allow_nan=False))["trajectory"]["x"][0] == [1]


def test_the_time_limit_returns_the_run_so_far():
    result = simulate(SCALARS, [0], steps=900_000, time_limit=0.05)
    assert 0 < len(result.trajectory.t) < 900_000
    assert "time limit" in result.summary


def test_discrete_regions_choose_the_mode_and_a_mode_without_one_takes_the_rest():
    plant = with_regions([None, {"H": [[1]], "h": [1]}], "discrete", A=[0.25, 3])
    assert states(simulate(plant, [1], steps=4)) == [1, 3, 0.75, 2.25, 0.5625]


@pytest.mark.parametrize(("time", "end"), [("discrete", 2), ("continuous", math.log(5) / 2)])
def test_a_state_that_leaves_every_region_stops_the_run(time, end):
    result = simulate(with_regions([{"H": [[1]], "h": [5]}], time, A=[2]), [1])
    assert result.details["stopped"] == "no_region"
    assert result.trajectory.t[-1] == pytest.approx(end, abs=1e-10)


def test_switches_between_samples_are_found():
    halves = [{"H": [[1, 0]]}, {"H": [[-1, 0]]}]
    turning = with_regions(halves, A=[[[0, 1], [-1, 0]], [[0, 2], [-2, 0]]])
    result = simulate(turning, [1, 0], duration=20, steps=3)
    assert result.details["switch_times"] == pytest.approx(np.pi * (np.cumsum([0.25] + [1, 0.5] * 4)), abs=1e-9)
    assert simulate(turning, [1, 0], duration=200, steps=3).details["stopped"] == "too_many_switches"


def test_chattering_is_reported_and_follows_the_sliding_motion():
    # Both modes push the state onto x1 = 0, along which x2 falls as exp(-t).
    plant = with_regions([{"H": [[1, 0]]}, {"H": [[-1, 0]]}], A=[[[0, 1], [0, -1]], [[0, -1], [0, -1]]])
    result = simulate(plant, [0.5, 1], duration=3, steps=100)
    assert result.details["chatters_from"] == pytest.approx(math.log(2))
    assert result.trajectory.t[-1] == 3
    assert result.trajectory.x[-1] == pytest.approx([0, math.exp(-3)], abs=3e-3)
    assert len(result.trajectory.t) <= result.request.samples
    assert "chatter" in result.summary
