"""Co-design beside the paper's LMI typed into cvxpy, and how its time and memory grow."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

import switchsynth
from benchmarks.measure import Measurement, measure, solve_request
from benchmarks.plants import Stacks, request

SEED = 7
BASELINE_SECONDS = 50
# A baseline counts only if its gains and weights attain the alpha that it reports, to within this share.
HONEST = 0.01
# States, modes, horizon. The paper's example is (4, 4, 3); each grows to ten times that, and then all at once.
SIZES = (
    *((states, 4, 3) for states in (4, 20, 40)),
    (4, 40, 3),
    (40, 4, 30),
    (40, 40, 30),
)


def random_plant(states: int, modes: int, inputs: int = 1, radius: float = 1.25) -> Stacks:
    """Gaussian modes, each with a spectral radius near `radius`."""
    random = np.random.default_rng(SEED)
    A = radius * random.normal(size=(modes, states, states)) / states**0.5
    return {"A": A, "B": random.normal(size=(modes, states, inputs))}


def rows() -> Iterator[tuple[str, str, str]]:
    """Work, target, and what was measured."""
    yield "co-design, 6 states, 4 modes, horizon 4", "500 times the printed LMI, and an alpha no smaller", _race()
    yield (
        "co-design, 12 states, 4 modes, horizon 9 (349,524 sequences)",
        "the exact optimum in under 10 s and 1 GB",
        _described(_solved(random_plant(12, 4), 9)),
    )
    yield (
        "co-design beyond listing, 24 states, 6 modes, horizon 20",
        "certified in under 30 s and 1 GB, and said not to be exhaustive",
        _described(_solved(random_plant(24, 6), 20)),
    )


def growth() -> Iterator[tuple[str, str, str]]:
    """Size with the outcome, seconds, and peak memory."""
    for states, modes, horizon in SIZES:
        # So few inputs that no sequence can reach zero, which would end the search early.
        inputs = max((states - 1) // horizon // 2, 1)
        run = _solved(random_plant(states, modes, inputs, radius=1.0), horizon)
        size = f"co-design, {states} states, {inputs} input(s), {modes} modes, horizon {horizon}"
        yield f"{size} ({_outcome(run.value)})", f"{run.seconds:.2f}", f"{run.megabytes:.0f} MB"


def _solved(plant: Stacks, horizon: int, repeat: int = 1) -> Measurement:
    return measure(solve_request, request("codesign", plant, horizon=horizon, time_limit=60), repeat=repeat)


def _outcome(result: dict[str, Any]) -> str:
    details = result["details"]
    search = "out of time" if details["out_of_time"] else "exhaustive" if details["exhaustive"] else "not exhaustive"
    return f"{result['verdict']}, {search}"


def _described(run: Measurement) -> str:
    share = measure(switchsynth.check, run.value).seconds / run.seconds
    return (
        f"{run.seconds:.1f} s, {run.megabytes:.0f} MB; alpha {run.value['claims']['alpha']:g}; {_outcome(run.value)}; "
        f"checking it takes {share:.0%} of that"
    )


def _race() -> str:
    plant, horizon = random_plant(6, 4), 4
    ours = _solved(plant, horizon, repeat=9)
    runs = {solver: measure(printed_lmi, plant, horizon, solver) for solver in ("SCS", "CLARABEL")}
    honest = [solver for solver, run in runs.items() if run.value[1] >= run.value[0] * (1 - HONEST) > 0]
    solver = min(honest, key=lambda name: runs[name].seconds) if honest else max(runs, key=lambda n: runs[n].value[1])
    reported, attained = runs[solver].value
    shortfall = "" if honest else f", though it reports {reported:g}: neither solver attained its figure"
    stopped = ", stopped at its time limit" if runs[solver].seconds > BASELINE_SECONDS else ""
    return (
        f"{runs[solver].seconds / ours.seconds:,.0f} times: {ours.seconds:.3f} s against {runs[solver].seconds:.0f} s "
        f"({solver}{stopped}); alpha {ours.value['claims']['alpha']:g} against {attained:g}{shortfall}"
    )


def printed_lmi(plant: Stacks, horizon: int, solver: str) -> tuple[float, float]:
    """Problem (26) of Fiacchini and Tarbouriech: the alpha reported, and the one that its solution attains."""
    A, B = plant["A"], plant["B"]
    modes, n, m = B.shape
    words = [word for length in range(1, horizon + 1) for word in itertools.product(range(modes), repeat=length)]
    eta, R = cp.Variable(len(words), nonneg=True), [cp.Variable((n, n), symmetric=True) for _ in words]
    G = [[eta[j] * np.eye(n), *(cp.Variable((n, n)) for _ in word[1:])] for j, word in enumerate(words)]
    Z = [[cp.Variable((m, n)) for _ in word] for word in words]
    constraints = [cp.sum(R) << np.eye(n)]
    for j, word in enumerate(words):
        diagonal = [R[j], *(slack + slack.T for slack in G[j][1:]), G[j][0]]
        blocks = [
            [block if k == row else np.zeros((n, n)) for k in range(len(diagonal))]
            for row, block in enumerate(diagonal)
        ]
        for k, i in enumerate(word):
            X = A[i] @ G[j][k] + B[i] @ Z[j][k]
            blocks[k + 1][k], blocks[k][k + 1] = X, X.T
        constraints.append(cp.bmat(blocks) >> 0)
    problem = cp.Problem(cp.Maximize(cp.sum(eta)), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, **{"time_limit_secs" if solver == "SCS" else "time_limit": BASELINE_SECONDS})
    except cp.SolverError:
        return 0.0, 0.0
    if eta.value is None:
        return 0.0, 0.0
    # A user would drop the sequences whose weight is noise, and whose gains are noise divided by noise.
    reached, kept = np.zeros((n, n)), np.flatnonzero(eta.value > 1e-4 * eta.value.max()).tolist()
    for j in kept:
        F = np.eye(n)
        for i, slack, scaled_gain in zip(words[j], G[j], Z[j], strict=True):
            F = (A[i] + B[i] @ scaled_gain.value @ np.linalg.pinv(slack.value)) @ F
        reached += eta.value[j] * F.T @ F
    return float(problem.value), float(eta.value[kept].sum() / np.linalg.eigvalsh(reached)[-1])
