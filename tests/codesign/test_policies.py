"""Each policy, run on its plant, shows the decay that was proved."""

import numpy as np
import pytest

from tests.codesign.plants import (
    FOUR_MODES,
    NO_INPUTS,
    NO_MODE_ALONE,
    codesign,
    integrators,
    product,
    random_plant,
    run,
)
from tests.support import system

ROUNDING = 1 + 1e-9
CASES = pytest.mark.parametrize(
    ("plant", "options"),
    [
        (FOUR_MODES, {"horizon": 3}),
        (NO_MODE_ALONE, {"horizon": 11}),
        (NO_INPUTS, {"horizon": 9}),
        (random_plant(0, 7, 3, inputs=3), {"horizon": 2}),
        (random_plant(1, 5, 2), {}),
        (integrators(3), {"sample_time": 0.01}),
    ],
    ids=["four modes", "no mode alone", "no inputs", "three inputs", "no horizon", "sampled"],
)


def starts(result):
    return np.random.default_rng(0).normal(size=(10, result.system.sizes.states))


@CASES
def test_every_sequence_played_contracts_the_norm(plant, options):
    result = codesign(plant, **options)
    assert result.verdict == "certified"
    W, sequences = np.array(result.controller.W), result.controller.sequences
    products = [product(result.system, item.modes, item.K) for item in sequences]
    for x0 in starts(result):
        states, now = run(result, x0, 3 * max(len(item.modes) for item in sequences))[0], 0
        for _ in range(3):
            x = states[now]
            now += len(sequences[np.argmin([x @ F.T @ W @ F @ x for F in products])].modes)
            assert states[now] @ W @ states[now] <= result.claims.contraction**2 * (x @ W @ x) * ROUNDING


@CASES
def test_the_least_form_falls_by_the_rate_at_every_step(plant, options):
    result = codesign(plant, policy="min_switching", **options)
    assert result.verdict == "certified"
    P = np.array([node.P for node in result.controller.nodes])
    for x0 in starts(result):
        values = np.array([(P @ x @ x).min() for x in run(result, x0, 25)[0]])
        assert (values[1:] <= result.claims.rate**2 * values[:-1] * ROUNDING).all()


@CASES
def test_every_period_contracts_by_the_rate(plant, options):
    result = codesign(plant, policy="periodic", **options)
    assert result.verdict == "certified"
    P, period = np.array(result.certificates[0].P), len(result.controller.modes)
    for x0 in starts(result):
        values = np.array([x @ P @ x for x in run(result, x0, 3 * period)[0][::period]])
        assert (values[1:] <= result.claims.rate ** (2 * period) * values[:-1] * ROUNDING).all()


def test_sequences_that_are_unstable_alone_are_chained_into_a_period():
    result = codesign(system(A=[np.diag([0.5, 1.2]), np.diag([1.2, 0.5])]), horizon=1, policy="periodic")
    assert sorted(result.controller.modes) == ["1", "2"]
    assert result.claims.rate == pytest.approx(0.6**0.5, rel=1e-3)
