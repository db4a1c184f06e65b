"""Piecewise-linear loops: each mode acts in its own cell."""

import numpy as np
import pytest

from switchsynth import solve
from tests.support import example


def analyse(*modes, **system):
    modes = [{"A": A, "region": region} for A, region in modes]
    return solve({"kind": "analysis", "system": {"time": "discrete", "modes": modes, **system}})


def test_cones_prove_a_loop_that_free_switching_would_refute():
    request = example("regions-quadrants")
    result = solve(request)
    assert (result.verdict, result.witnesses) == ("certified", [])
    assert result.claims.rate <= 0.73
    assert result.certificates[0].multipliers
    for mode in request["system"]["modes"]:
        del mode["region"]
    assert solve(request).verdict == "refuted"


def test_a_slab_that_is_crossed_once_may_grow():
    calm, growing = [[0.5, 0], [0, 0.1]], [[0.1, 0], [0, 2]]
    slab = {"H": [[-1, 0], [1, 0]], "h": [-1, 2]}
    result = analyse((calm, {"H": [1, 0], "h": 1}), (growing, slab), (calm, {"H": [-1, 0], "h": -2}))
    assert result.verdict == "certified"
    assert ("2", "2") in result.certificates[0].unreachable


@pytest.mark.parametrize("unit", [1, 1e-5, 1e5])
def test_a_switch_at_a_threshold_needs_the_offsets(unit):
    # The mode within the band grows by 1.2 a step, and the state can stay there for more than one.
    calm, growing = [[0.2, -0.3], [0.3, 0]], [[-1.3, 0.8], [-0.1, 0.5]]
    band = {"H": [[-1, 0], [1, 0]], "h": [-unit, 4 * unit]}
    result = analyse((calm, {"H": [1, 0], "h": unit}), (growing, band), (calm, {"H": [-1, 0], "h": -4 * unit}))
    assert result.claims.rate == pytest.approx(0.5065, rel=0.01)
    assert result.certificates[0].unreachable is None
    assert any(multiplier.affine for multiplier in result.certificates[0].multipliers)


def test_cells_that_leave_a_gap_are_not_relied_on():
    result = analyse(([[-2]], {"H": [[1]]}))
    assert (result.verdict, result.witnesses) == ("inconclusive", [])
    assert "leave a gap: no cell holds x = (1)" in result.summary


def test_a_cycle_through_regions_never_refutes():
    result = analyse(([[2]], {"H": [[1]]}), ([[2]], {"H": [[-1]]}))
    assert (result.verdict, result.witnesses) == ("inconclusive", [])


def test_a_design_ends_with_the_regions():
    request = example("regions-quadrants", kind="state_feedback", max_gain=1e-3)
    for mode in request["system"]["modes"]:
        mode["B"] = [1, 0]
    result = solve(request)
    assert result.verdict == "certified"
    assert result.certificates[0].multipliers


@pytest.mark.parametrize("seed", range(8))
def test_no_run_grows_faster_than_the_proved_rate(seed):
    rng = np.random.default_rng(seed)
    A, normal, offset = 0.6 * rng.normal(size=(2, 2, 2)), rng.normal(size=2), float(seed % 2)
    result = analyse((A[0], {"H": normal, "h": offset}), (A[1], {"H": -normal, "h": -offset}))
    (certificate,) = result.certificates
    x = rng.normal(size=(500, 2)) * 10 ** rng.uniform(-1, 2, (500, 1))
    start = np.linalg.norm(x, axis=1)
    for _ in range(60):
        x = np.einsum("kij,kj->ki", A[(x @ normal > offset).astype(int)], x)
    sizes = np.linalg.eigvalsh(certificate.P)
    assert (np.linalg.norm(x, axis=1) <= np.sqrt(sizes.max() / sizes.min()) * certificate.rate**60 * start).all()
