"""Charts drawn with matplotlib, for the page and for notebooks alike."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optmodels.core.schema import Kind
from optmodels.core.text import heading, printable
from optmodels.core.units import Units
from optmodels.core.view import MOST_BARS, Bars, Chart, Curves, SiteMap, SiteTree
from optmodels.reports.writers.chart_style import BLUE, GREY, INK, ORANGE, figure_text, shortened
from optmodels.reports.writers.site_plots import draw_map, draw_tree

_COLOURS = (BLUE, "#2f9e8f", "#8a5fb0", "#c4a000", "#c2506c", "#5c6b7a")
_WIDTH, _HEIGHT = 5.6, 3.5
_MOST_CURVES = 6
_STYLE: Any = {
    "font.size": 9.5,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.labelcolor": "#52606d",
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "optmodels",
}


class _Figure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def figure_of(charts: Sequence[Chart], units: Units) -> Figure:
    """The charts in two columns, each under its title."""
    columns = min(len(charts), 2)
    rows = math.ceil(len(charts) / columns)
    with matplotlib.rc_context(_STYLE):
        figure = _Figure((columns * _WIDTH, rows * (_HEIGHT + 0.4)), layout="constrained")
        for position, chart in enumerate(charts):
            axes = figure.add_subplot(rows, columns, position + 1)
            _draw(chart, axes, units)
            axes.set_title(printable(chart.title), loc="left", fontweight="bold")
    return figure


def svg_of(chart: Chart, units: Units) -> str:
    """Draw a chart as an SVG element whose text stays text, in the page's own font."""
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        height = 1.3 * _HEIGHT if isinstance(chart, SiteMap | SiteTree) else _HEIGHT
        figure = Figure((_WIDTH, height), layout="constrained")
        _draw(chart, figure.add_subplot(), units)
        figure.savefig(text, format="svg", transparent=True)
    svg = text.getvalue()
    opening = f'<svg viewBox="0 0 {72 * _WIDTH:g} {72 * height:g}" role="img">'
    return opening + re.sub(r'<g id="[^"]*"', "<g", svg.partition("</metadata>")[2])


def _draw(chart: Chart, axes: Axes, units: Units) -> None:
    if isinstance(chart, Bars):
        _bars(chart, axes, units)
    elif isinstance(chart, Curves):
        _curves(chart, axes, units)
    elif isinstance(chart, SiteTree):
        draw_tree(chart, axes)
    else:
        draw_map(chart, axes)


def _bars(chart: Bars, axes: Axes, units: Units) -> None:
    count, series = min(len(chart.labels), MOST_BARS), len(chart.series)
    thickness = 0.72 / series
    colours = (GREY, BLUE) if series == 2 else _COLOURS
    drawn = []
    for position, values in enumerate(chart.series.values()):
        lengths = np.array(values[:count], float)
        known = np.isfinite(lengths)
        places = np.arange(count) + (position - (series - 1) / 2) * thickness
        colour = colours[position % len(colours)]
        drawn.append(axes.barh(places[known], lengths[known], thickness, color=colour))
        figures = [figure_text(length, chart.kind) for length in lengths[known]]
        axes.bar_label(drawn[-1], figures, padding=3, fontsize=8.5 if count * series < 16 else 7)
    axes.set_yticks(range(count), map(shortened, chart.labels[:count]), parse_math=False)
    spare = max(4 - count, 0) / 2
    axes.set_ylim(count - 0.5 + spare, -0.5 - spare)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.16)
    axes.grid(axis="x")
    shown = f", first {count} of {len(chart.labels):,}" if len(chart.labels) > count else ""
    _scale(axes.xaxis, units.header(heading(chart.axis), chart.kind) + shown, chart.kind)
    if axes.get_xlim()[1] >= 100_000:  # Long labels leave the axis too short for five such figures.
        axes.locator_params(axis="x", nbins=3)
    if series > 1:
        names = map(shortened, chart.series)
        axes.legend(drawn, names, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=series)


def _curves(chart: Curves, axes: Axes, units: Units) -> None:
    lines = []
    for position, points in enumerate(chart.series.values()):
        x, y = np.array(points, float).reshape(-1, 2).T
        colour = _COLOURS[position] if position < _MOST_CURVES else GREY
        marker = "o" if len(x) <= 25 else ""
        order = 3 - position / len(chart.series)
        lines += axes.plot(x, y, color=colour, marker=marker, markersize=4, zorder=order)
    axes.margins(0.06, 0.1)
    for point in chart.marks.values():
        axes.plot(*point, "o", color=ORANGE, markersize=9, markeredgecolor="white", zorder=4)
    for name, point in chart.marks.items():
        _name_point(axes, shortened(name), point)
    axes.grid()
    for axis, name, kind in zip((axes.xaxis, axes.yaxis), chart.axes, chart.kinds, strict=True):
        _scale(axis, units.header(heading(name), kind), kind)
    if len(lines) > 1:
        axes.legend(lines[:_MOST_CURVES], map(shortened, list(chart.series)[:_MOST_CURVES]))


def _name_point(axes: Axes, name: str, point: tuple[float, float]) -> None:
    """Label a point on the side that has room, clear of the curve that passes through it."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    heights = np.asarray(axes.lines[0].get_ydata(), float)
    falls = len(heights) > 1 and heights[-1] < heights[0]
    to_right = point[0] < left + 0.75 * (right - left)
    above = falls == to_right and point[1] < low + 0.93 * (high - low)
    axes.annotate(
        name,
        point,
        (8 if to_right else -8, 6 if above else -6),
        textcoords="offset points",
        ha="left" if to_right else "right",
        va="bottom" if above else "top",
        color=ORANGE,
        fontweight="bold",
    )


def _scale(axis: Any, name: str, kind: Kind) -> None:
    axis.set_label_text(printable(name))
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=kind is Kind.COUNT))
    axis.set_major_formatter(FuncFormatter(lambda value, _: figure_text(value, kind, digits=6)))
