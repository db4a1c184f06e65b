"""Put a result's words, tables and charts on one page."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from switchsynth.model import display
from switchsynth.model.limits import Limits, oversized_request
from switchsynth.model.options import SystemRequest
from switchsynth.model.requests import CheckRequest
from switchsynth.model.result import CheckReport, Result
from switchsynth.model.system import SIGNALS, System
from switchsynth.proof.check import check
from switchsynth.report import figures, wording
from switchsynth.report.charts import COLOURS

_QUICK_CHECK = Limits(proof_size=10_000_000)
_MOST_GAINS = 100
_MOST_MODES = 16
_MOST_WITNESS_RUNS = 2


@np.errstate(all="ignore")
def render_report(result: Result) -> str:
    """One HTML page with no script, which loads nothing. The proof is checked again, unless that would take long."""
    recheck = _recheck(result)
    trusted = recheck is None or recheck.ok
    report = result.check if trusted else recheck
    headline = display.headline(result) if trusted else "invalid"
    page: dict[str, Any] = {
        "result": result,
        "kind": wording.KINDS[result.request.kind],
        "headline": headline,
        "meaning": wording.HEADLINES[headline],
        "recheck": recheck,
        "faults": [] if report is None else report.faults,
        "facts": list(wording.facts(result)),
        "trusted": trusted,
    }
    if trusted and isinstance(result.request, SystemRequest):
        page |= _about_the_loop(result, result.request.system)
    return _template().render(page)


def _recheck(result: Result) -> CheckReport | None:
    """A result may come from a file that someone changed. None if there is no proof, or too much to check now."""
    if result.request.kind in ("simulation", "check") and not (result.verdict or result.certificates):
        return None
    document = result.model_dump(mode="json", exclude={"details"})
    return None if any(oversized_request(CheckRequest(result=document), _QUICK_CHECK)) else check(document)


def _about_the_loop(result: Result, system: System) -> dict[str, Any]:
    simulated, refuted = result.request.kind == "simulation", result.verdict == "refuted"
    has_loop = not (simulated or refuted) and (result.controller or result.request.kind == "analysis")
    witnesses = result.witnesses[: display.MAX_ITEMS]
    runs = [_drawn(figures.witness, result, item) for item in witnesses[: _MOST_WITNESS_RUNS if refuted else 0]]
    return {
        "claims": [] if simulated else wording.claims(result),
        "conditions": list(wording.conditions(result)),
        "gains": display.gain_rows(result.controller, _MOST_GAINS) if result.controller else [],
        "forms": wording.forms(result.controller),
        "certificates": wording.certificates(result),
        "witnesses": [display.describe_witness(item, system.names) for item in witnesses],
        "witness_runs": list(filter(None, runs)),
        "poles": _drawn(figures.poles, result),
        "response": _drawn(figures.simulation, result) if simulated else has_loop and _drawn(figures.response, result),
        "disturbance": has_loop and _drawn(figures.disturbance, result),
        "legend": [(name, COLOURS[i % len(COLOURS)]) for i, name in enumerate(system.names[:_MOST_MODES])],
        "named": any(name != str(i) for i, name in enumerate(system.names, 1)),
        "modes": list(islice(_mode_matrices(system), _MOST_MODES)),
        "more_modes": max(len(system.modes) - _MOST_MODES, 0),
    }


def _drawn(draw: Callable[..., figures.Figure | None], *subject: Any) -> figures.Figure | None:
    """Exact proofs hold for numbers that floating point cannot handle. The page then goes without that chart."""
    try:
        return draw(*subject)
    except (np.linalg.LinAlgError, ArithmeticError):
        return None


def _mode_matrices(system: System) -> Iterator[tuple[str, list[display.Row]]]:
    for mode in system.modes:
        rows = [display.Row(key, matrix) for key in SIGNALS if (matrix := getattr(mode, key))]
        if region := mode.region:
            bound = [[entry] for entry in region.h or [region.c or 0.0]]
            labels = ("region: H", "h") if region.H else ("region: Q", "c")
            rows += map(display.Row, labels, (region.H or region.Q or [], bound))
        yield str(mode.name), rows


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("switchsynth.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["matrix"] = lambda rows: "\n".join(display.matrix_lines(rows))
    return environment.get_template("report.html")
