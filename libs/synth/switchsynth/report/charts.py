"""Charts as inline SVG. They use no global state of matplotlib, and no text of the user's: modes go by number."""

import io
import re
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from switchsynth.model.matrix import Array
from switchsynth.model.options import Disk

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
INK, GREY, PROVED = "#1c2430", "#8a94a3", "#1a7f4b"
MAX_LINES = len(COLOURS)
_BAND = "#566172"
_MARKERS = "ox^sDv+*"
_WIDTH = 9.0
_MOST_POINTS = 1500
_MOST_BANDS = 300
_DECADES = 18
_LARGEST = 1e150  # a chart's own arithmetic must not overflow


class Curve(NamedTuple):
    """One line of a panel."""

    label: str
    values: Array
    colour: str
    style: str = "-"


class Panel(NamedTuple):
    """Curves that share a vertical axis."""

    title: str
    curves: Sequence[Curve]
    logarithmic: bool = False
    held: bool = False


def components(symbol: str, signal: Array) -> list[Curve]:
    """A curve for each of a signal's first components."""
    return [Curve(f"{symbol}{k + 1}", values, COLOURS[k]) for k, values in enumerate(signal.T[:MAX_LINES])]


def time_chart(t: Array, panels: Sequence[Panel], modes: Sequence[int], axis: str) -> Markup:
    """Panels over one time axis, above a strip of the modes' positions."""
    rows = len(set(modes))
    heights = [*(1.25 if panel.held else 1.9 for panel in panels), min(0.3 + 0.14 * rows, 1.2)]
    height = sum(heights) + 0.16 * len(panels) + 0.6
    figure = Figure(figsize=(_WIDTH, height))
    layout = {"left": 0.085, "right": 0.82, "top": 1 - 0.1 / height, "bottom": 0.5 / height, "hspace": 0.12}
    *axes, strip = figure.subplots(len(heights), sharex=True, height_ratios=heights, gridspec_kw=layout)
    for ax, panel in zip(axes, panels, strict=True):
        _draw_panel(ax, t, panel)
    _draw_modes(strip, t, np.array(modes))
    strip.set_xlim(t[0], t[-1])
    strip.set_xlabel(axis, fontsize=9, color=INK)
    strip.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=axis == "step"))
    return _svg(figure)


def pole_chart(groups: dict[str, list[Any]], discrete: bool, disk: Disk | None, by_mode: Sequence[bool]) -> Markup:
    """One plane per group of pole sets, with the border of stability. The last plane has the disk."""
    figure = Figure(figsize=(_WIDTH, 3.9))
    margin = 0.07 if len(groups) > 1 else 0.28
    layout = {"left": margin, "right": 1.04 - margin, "top": 0.92, "bottom": 0.13, "wspace": 0.2}
    axes = figure.subplots(1, len(groups), squeeze=False, gridspec_kw=layout)[0]
    for ax, (title, sets), coloured in zip(axes, groups.items(), by_mode, strict=True):
        _style(ax, "imaginary part")
        ax.set_title(title, fontsize=10, color=INK)
        ax.set_xlabel("real part", fontsize=9, color=INK)
        if discrete:
            ax.add_patch(Circle((0, 0), 1, fill=False, color=INK, linestyle="--", linewidth=0.9))
        else:
            ax.axvline(0, color=INK, linestyle="--", linewidth=0.9)
            ax.plot([0], [0], linestyle="none")
        if disk and disk.radius and ax is axes[-1] and abs(disk.center) + disk.radius < _LARGEST:
            ax.add_patch(Circle((disk.center, 0), disk.radius, facecolor=f"{PROVED}1f", edgecolor=PROVED))
        for k, poles in enumerate(sets):
            real, imaginary = _drawable(poles.real), _drawable(poles.imag)
            look = (COLOURS[k % MAX_LINES], _MARKERS[k % MAX_LINES]) if coloured else (INK, ".")
            ax.plot(real, imaginary, linestyle="none", color=look[0], marker=look[1], fillstyle="none", mew=1.4)
        ax.margins(0.1)
        ax.set_aspect("equal", adjustable="datalim")
    return _svg(figure)


def _draw_panel(ax: Axes, t: Array, panel: Panel) -> None:
    _style(ax, panel.title)
    # Logarithms on a linear axis: matplotlib's own log axis typesets its labels with a parser that threads share.
    heights = [np.log10(curve.values) if panel.logarithmic else curve.values for curve in panel.curves]
    if panel.logarithmic:
        finite = np.concatenate([values[np.isfinite(values)] for values in heights])
        first = heights[0][np.isfinite(heights[0])]
        top = finite.max() if len(finite) else 0.0
        bottom = max(finite.min(), (first[0] if len(first) else top) - _DECADES) if len(finite) else -1.0
        low, high = np.floor(bottom - 0.05), np.ceil(top + 0.05)
        heights = [np.maximum(values, low - 1) for values in heights]
        ax.set_ylim(low, high)
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{10**y:g}" if abs(y) < 4 else f"1e{y:.0f}"))
    for curve, values in zip(panel.curves, heights, strict=True):
        kept, style = _thinned(values), "steps-post" if panel.held else "default"
        line = {"color": curve.colour, "linestyle": curve.style, "drawstyle": style, "linewidth": 1.3}
        ax.plot(t[kept], _drawable(values[kept]), label=curve.label, **line)  # type: ignore[arg-type]
    if len(panel.curves) > 1:
        columns = 1 + (len(panel.curves) > MAX_LINES // 2)
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(1.005, 1),
            frameon=False,
            fontsize=8.5,
            ncols=columns,
            handlelength=1.4,
            columnspacing=0.8,
        )


def _draw_modes(ax: Axes, t: Array, modes: Any) -> None:
    _style(ax, "mode")
    used, rows = np.unique(modes, return_inverse=True)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    if len(starts) <= _MOST_BANDS:
        ends = np.append(t[starts[1:]], t[-1])
        ax.hlines(rows[starts], t[starts], ends, colors=_BAND, linewidth=6 if len(used) <= MAX_LINES else 2)
    else:
        kept = _thinned(rows.astype(float))
        ax.plot(t[kept], rows[kept], color=GREY, linewidth=0.5, drawstyle="steps-post")
    ticks = range(0, len(used), -(-len(used) // 6))
    ax.set_yticks(ticks, [str(used[row] + 1) for row in ticks])
    ax.set_ylim(-0.7, len(used) - 0.3)


def _thinned(values: Array) -> Any:
    """Which points to draw: of a long curve, the lowest and the highest in each stretch, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return slice(None)
    width = -(-2 * len(values) // _MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    return np.unique([0, len(values) - 1, *(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))])


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _style(ax: Axes, title: str) -> None:
    ax.set_ylabel(title, fontsize=9, color=INK)
    ax.grid(color="#e6e9ee", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK, length=2)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value + 0.0:.6g}"))
    for side, spine in ax.spines.items():
        spine.set(color=GREY, visible=side in ("left", "bottom"))


def _svg(figure: Figure) -> Markup:
    """The drawing alone, with ids of its own so that several can share a page."""
    buffer = io.StringIO()
    figure.align_ylabels()
    figure.savefig(
        buffer, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = buffer.getvalue()
    svg = re.sub(
        r' xmlns(:\w+)?="[^"]*"|<style.*?</style>|<!--.*?-->|\n *(?=<)', "", svg[svg.index("<svg") :], flags=re.S
    )
    return Markup(re.sub(r'( id="|href="#|url\(#)', rf"\1c{uuid.uuid4().hex[:6]}", svg))
