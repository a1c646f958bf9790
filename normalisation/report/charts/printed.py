"""A chart as a matplotlib figure, for files at a journal's width and for users to edit."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from normalisation.report.charts.model import Band, Chart, Dots, Mark, Panel, Span, named
from normalisation.report.charts.ticks import ticks_of
from normalisation.report.figures import new_figure, styled

_LETTERS_PER_INCH = 11
_LEGEND_LETTERS = (75, 120)  # in a row: of a short legend, which suits one column, and of a long
_SHORT_LEGEND = 6


@styled
def chart_figure(chart: Chart) -> Figure:
    """The figure, with an axes for each panel."""
    rows, keys = -(-len(chart.panels) // chart.columns), chart.legend()
    height_in = 0.8 + rows * (chart.height_in + (0.3 if chart.columns == 1 else 0.65))
    figure = new_figure(chart.width_in, height_in, chart.simulated)
    letters = round(_LETTERS_PER_INCH * chart.width_in / chart.columns)
    artists: dict[str, Artist] = {}
    for number, panel in enumerate(chart.panels, 1):
        if panel:
            artists |= _draw(figure.add_subplot(rows, chart.columns, number), panel, letters)
    if keys:
        figure.legend(**_entries(keys, artists), loc="outside upper center")
    if chart.x_label:
        figure.supxlabel(textwrap.fill(chart.x_label, 70), size=9)
    if chart.y_label:
        figure.supylabel(chart.y_label, size=9)
    return figure


def _draw(axes: Axes, panel: Panel, letters: int) -> dict[str, Artist]:
    """Fill the axes, and give what was drawn by its label."""
    artists = {mark.label: _artist(axes, mark) for mark in panel.marks}
    for name, axis, drawn in (("x", panel.x, axes.xaxis), ("y", panel.y, axes.yaxis)):
        limits = panel.limits("x" if name == "x" else "y")
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}label": axis.label})
        if axis.log or axis.ticks is not None:
            ticks = ticks_of(axis, limits, 0)
            drawn.set_ticks(list(ticks), list(ticks.values()))
            drawn.set_minor_locator(NullLocator())
        else:
            axes.locator_params(name, nbins=3 if name == "y" else 4)  # type: ignore[arg-type]
        axes.set(**{f"{name}lim": limits})
    title = "\n".join(textwrap.fill(line, letters) for line in panel.title.splitlines())
    axes.set_title(title, loc="left", y=1, size=9, color=panel.title_colour)
    if panel.legend and (keys := named(panel.marks)):
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": 1}
        axes.legend(**_entries(keys, artists) | place, handlelength=1.5, fontsize=8)
    return artists


def _entries(keys: Sequence[Mark], artists: dict[str, Artist]) -> dict[str, Any]:
    labels = [key.label for key in keys]
    columns = max(1, _LEGEND_LETTERS[len(keys) > _SHORT_LEGEND] // (max(map(len, labels)) + 5))
    return {"handles": [artists[label] for label in labels], "labels": labels, "ncols": columns}


def _artist(axes: Axes, mark: Mark) -> Artist:
    style: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity}
    if isinstance(mark, Span):
        return axes.axvspan(mark.start, mark.end, lw=0.5 * (mark.start == mark.end), **style)
    if isinstance(mark, Band):
        edges = np.asarray(mark.low), np.asarray(mark.high)
        return axes.fill_between(mark.x, *edges, lw=0.3, **style)
    if isinstance(mark, Dots):
        return axes.plot(mark.x, mark.y, mark.shape, ms=mark.size, clip_on=False, **style)[0]
    return axes.plot(mark.x, mark.y, mark.dashes, lw=mark.width, solid_capstyle="butt", **style)[0]
