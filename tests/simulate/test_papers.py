"""The papers' runs."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import switchsynth
from tests.simulate.loops import DELAYED, DELAYED_GAINS, norms, simulate
from tests.support import closed_loops, example, system

# Yeom, Im and Choi, section 6: a function that is at most 0 in mode 1, the two regions, and the first state.
PARTITIONS = {
    "quadrants": (lambda x: -x[0] * x[1], {"Q": [[0, -0.5], [-0.5, 0]]}, {"Q": [[0, 0.5], [0.5, 0]]}, [10, -10]),
    "diagonals": (lambda x: x[0] ** 2 - x[1] ** 2, {"Q": [[1, 0], [0, -1]]}, {"Q": [[-1, 0], [0, 1]]}, [-10, 10]),
    "circle": (lambda x: x @ x - 1, {"Q": np.eye(2), "c": 1}, {"Q": -np.eye(2), "c": -1}, [10, -10]),
}
ERRORS = [[[0.21, 0.17], [-0.2, 0.15]], [[0.43, -0.32], [-0.21, 0.51]]]


def integrate(F, border, x0, mode, duration):
    """Switch times and the last state, by an ODE solver with events."""
    t, x, switches = 0, x0, []
    while True:

        def event(_, x):
            return border(x)

        event.terminal, event.direction = True, -1 if mode else 1
        stay = solve_ivp(
            lambda _, x, F=F[mode]: F @ x, (t, duration), x, "DOP853", events=event, rtol=1e-12, atol=1e-14
        )
        t, x, mode = stay.t[-1], stay.y[:, -1], 1 - mode
        if stay.status == 0:
            return switches, x
        switches.append(t)


def test_first_partition_switches_at_the_corrected_times():
    result = switchsynth.solve(example("simulation-regions"))
    assert result.details["switch_times"] == pytest.approx([0.245, 0.889, 1.674], abs=1e-3)
    assert set(result.details["switch_times"]) <= set(result.trajectory.t)


@pytest.mark.parametrize(("partition", "errors"), [*((name, None) for name in PARTITIONS), ("quadrants", ERRORS)])
def test_partitions_and_the_perturbed_run_agree_with_an_ode_solver(partition, errors):
    border, *regions, x0 = PARTITIONS[partition]
    request = example("simulation-regions", x0=x0, duration=4, perturbation=errors)
    for mode, region in zip(request["system"]["modes"], regions, strict=True):
        mode["region"] = region
    result = switchsynth.solve(request)
    F = np.array(closed_loops(result)) + (errors or 0)
    switches, last = integrate(F, border, np.array(x0, float), int(result.trajectory.mode[0]) - 1, 4)
    assert switches
    assert result.details["switch_times"] == pytest.approx(switches, abs=1e-7)
    assert result.trajectory.x[-1] == pytest.approx(last, rel=1e-6)
    assert (np.diff(norms(result)) < 0).all()


def test_lyapunov_matrices_fall_at_each_switch():
    result = switchsynth.solve(example("simulation-regions"))
    expected = [
        [[3, 1], [1, 2]],
        [[0.4077, 0.1308], [0.1308, 0.6731]],
        [[0.1650, 0.0420], [0.0420, 0.0771]],
        [[0.0215, 0.0036], [0.0036, 0.0296]],
    ]
    assert np.array(result.details["lyapunov_matrices"]) == pytest.approx(np.array(expected), abs=1e-4)
    assert result.trajectory.V[0] == 300
    assert (np.diff(result.trajectory.V) < 0).all()


@pytest.mark.parametrize("policy", ["sequences", "min_switching", "periodic"])
def test_codesign_policies_decay_as_proved(policy):
    request = example("codesign-four-modes", policy=policy)
    design = switchsynth.solve(request)
    options = {"controller": design.controller, "certificate": design.certificates[0], "steps": 12}
    run = simulate(request["system"], [1, 1, 0, -1], **options).trajectory
    V, claims = np.array(run.V), design.claims
    if policy == "sequences":
        ends = np.flatnonzero(V[0] / claims.alpha >= V)
        assert ends[0] <= 3
        assert V[-3:].min() <= V[0] / claims.alpha**4
    else:
        period = len(design.controller.modes) if policy == "periodic" else 1
        assert (V[period::period] <= claims.rate ** (2 * period) * V[:-period:period]).all()
    act, x = design.policy(), np.array([1.0, 1, 0, -1])
    for k in range(6):
        mode, u = act(x)
        assert (mode, list(x)) == (run.mode[k], pytest.approx(run.x[k]))
        matrices = request["system"]["modes"][int(mode) - 1]
        x = matrices["A"] @ x + matrices["B"] @ u


def test_delay_example_settles_under_random_delays():
    plant = system(delay={"min": 1, "max": 335}, **DELAYED)
    result = simulate(plant, [1, -1, 1, -1], controller=DELAYED_GAINS, steps=600)
    run = result.trajectory
    assert 1 <= min(run.delay) < 10 < 325 < max(run.delay) <= 335
    assert norms(result)[300:].max() < 0.05
    for k in range(600):
        i, x, past = int(run.mode[k]) - 1, np.array(run.x[k]), np.array(run.x[max(k - run.delay[k], 0)])
        u = DELAYED_GAINS["K"][i] @ x + DELAYED_GAINS["Kd"][i] @ past
        assert run.x[k + 1] == pytest.approx(DELAYED["A"][i] @ x + DELAYED["Ad"][i] @ past + DELAYED["B"][i] @ u)


def test_disturbance_response_diverges_open_and_settles_closed():
    closed = switchsynth.solve(example("simulation-disturbance"))
    assert closed.trajectory.w[9:11] == [[2], [0]]
    assert norms(closed)[-1] < 1e-5
    assert not closed.details["diverged"]
    assert switchsynth.solve(example("simulation-disturbance", controller=None, switching={"type": "worst"})).details[
        "diverged"
    ]


def test_disturbance_from_rest_stays_within_the_published_gain():
    run = switchsynth.solve(example("simulation-disturbance", x0=[0, 0, 0])).trajectory
    assert 1 < np.linalg.norm(run.z) / np.linalg.norm(run.w) < 5.6853
