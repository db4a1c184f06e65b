"""The Lyapunov function of each certificate falls along a run, as the certificate says."""

import numpy as np
import pytest

import switchsynth
from tests.simulate.loops import DELAYED, simulate
from tests.support import system

PAIR = system(A=[[[0.6, 0.6], [0, 0.6]], [[0.6, 0], [0.6, 0.6]]])
DELAYED_PLANT = system(delay={"min": 2, "max": 6}, **DELAYED)


def values(request, x0, **options):
    """Per certificate of the request's result, V along a random run."""
    result = switchsynth.solve(request)
    assert result.verdict == "certified"
    options |= {"controller": result.controller}
    runs = {item.type: simulate(request["system"], x0, certificate=item, **options) for item in result.certificates}
    return result, {key: np.array(run.trajectory.V) for key, run in runs.items()}


@pytest.mark.parametrize("method", ["quadratic", "switched", "auto"])
def test_V_falls_by_the_rate_whatever_the_paths(method):
    skewed = system(A=[[[0.1, 0.9], [0.2, 0.1]], [[-0.5, 0.3], [-0.6, 0.6]], [[0.7, 0.4], [0, -0.3]]])
    result, V = values({"kind": "analysis", "system": skewed, "method": method}, [1, -1])
    assert (V["lyapunov"][1:] < result.claims.rate**2 * V["lyapunov"][:-1]).all()


def test_V_looks_ahead_along_a_path_and_takes_the_worst_at_the_end():
    paths = [[1, 1], [1, 2], [2, 1], [2, 2]]
    certificate = {"type": "lyapunov", "rate": 1, "paths": paths, "P": [1, 2, 3, 4]}
    switching = {"type": "periodic", "modes": [1, 1, 2]}
    result = simulate(system(A=[1, 1]), [1], certificate=certificate, switching=switching, steps=3)
    assert result.trajectory.V == [1, 2, 3, 2]


@pytest.mark.parametrize("method", ["krasovskii", "razumikhin"])
def test_V_never_rises_under_random_delays(method):
    _, V = values({"kind": "state_feedback", "system": DELAYED_PLANT, "method": method}, [1, -1, 1, -1])
    assert (np.diff(V[method]) <= 0).all()
    assert V[method][-1] < 1e-3 * V[method][0]


def test_krasovskii_V_sums_the_past_once_per_delay():
    delay = {"min": 1, "max": 3}
    certificate = {"type": "krasovskii", "delay": delay, "P": [100], "Q": [1]}
    result = simulate(system(A=[2], delay=delay), [1], certificate=certificate, steps=3)
    assert result.trajectory.V == [100 + 6, 400 + 6, 1600 + 3 * 4 + 2 + 1, 6400 + 3 * 16 + 2 * 4 + 1]


def test_lifted_V_falls():
    plant = system(A=[0.9], Ad=[-0.3], delay={"min": 0, "max": 2})
    _, V = values({"kind": "analysis", "system": plant, "method": "lifted"}, [1])
    assert (np.diff(V["lifted"]) < 0).all()


def test_V_decays_in_continuous_time():
    plant = system("continuous", A=[[[-1, 5], [0, -1]], [[-2, 3], [0, -0.5]]])
    result, V = values({"kind": "analysis", "system": plant}, [1, 1], duration=2)
    assert (np.diff(V["decay"]) < 0).all()
    assert V["decay"][-1] < np.exp(-4 * result.claims.decay) * V["decay"][0]


def test_there_is_no_V_without_a_function():
    assert "V" not in simulate(PAIR, [1, 1]).model_dump()["trajectory"]
