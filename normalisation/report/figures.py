"""Empty figures, and finished ones as pictures for a page."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from normalisation.report.figure_files import keep_figure
from normalisation.report.style import RED, styled

_ON_PAGE = "on a page"  # the label of an Axes whose figure has the legend
_STAMP, _STAMP_IN = "Simulated data", 0.13
_STAMP_STYLE: dict[str, Any] = {"color": RED, "size": 8, "ha": "right"}
_LETTER_IN = 0.068  # a generous mean, at 9 pt
_LINE_IN = 0.19
_KEY_LETTERS = 7  # the room that a legend gives to a key, beside its label
_SHORT_LEGEND = 6  # entries, which are kept narrow enough for one column of a journal


def new_figure(width_in: float, height_in: float, simulated: bool = False) -> Figure:
    """An empty figure that lays itself out, stamped if it will show simulated data."""
    stamp = _STAMP_IN / height_in * simulated
    layout = ConstrainedLayoutEngine(rect=(0, stamp, 1, 1 - stamp))
    return _stamped(Figure(figsize=(width_in, height_in), layout=layout), simulated)


@styled
def drawn(plot: Callable[..., object], ax: Axes | None, simulated: bool, **sizes: float) -> Axes:
    """What a public plot does: `plot` with its legend and stamp, on `ax` or in a new figure.

    `sizes` are those of `page_figure`, which gives its own axes their legend and stamp.
    """
    if ax is None:
        import matplotlib.pyplot as plt  # only for a user's own figure, which it can then show

        return _fill(_stamped(plt.figure(layout="none"), simulated), [plot], **sizes).axes[0]
    plot(ax=ax)
    if ax.get_label() != _ON_PAGE:
        if keys := _keys([ax]):
            ax.legend(keys.values(), keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        if simulated:
            ax.text(0.995, 0.995, _STAMP, va="top", transform=ax.transAxes, **_STAMP_STYLE)
    return ax


@styled
def page_figure(*plots: Callable[..., object], simulated: bool, **sizes: float) -> Figure:
    """Each of `plots` drawn on an `ax` of its own, one above the other, under one legend.

    A unit of y is a row or a lane, and gets `row_in`, unless `height_in` is given. The margins
    follow from counting letters, since a layout engine would take longer than the drawing, and
    these are drawn for everybody.
    """
    return _fill(_stamped(Figure(layout="none"), simulated), plots, **sizes)  # type: ignore[arg-type]


def _fill(
    figure: Figure,
    plots: Sequence[Callable[..., object]],
    row_in: float = 0.85,
    width_in: float = 9.5,
    height_in: float = 0,
) -> Figure:
    grid = figure.add_gridspec(len(plots), hspace=0)
    panels = [figure.add_subplot(cell, label=_ON_PAGE) for cell in grid]  # type: ignore[attr-defined]
    for plot, ax in zip(plots, panels, strict=True):
        plot(ax=ax)
    heights = [height_in or row_in * np.ptp(ax.get_ylim()) for ax in panels]
    letters = max(len(label.get_text()) for ax in panels for label in ax.get_yticklabels())
    left = 0.25 + _LETTER_IN * letters + _LINE_IN * any(ax.get_ylabel() for ax in panels)
    width_in = max(width_in, left + 3)
    top, bottom = 0.1 + _LINE_IN * _add_legend(figure, panels, width_in), 0.6
    height_in = top + sum(heights) + bottom
    figure.set_size_inches(width_in, height_in)
    grid.set_height_ratios(heights)
    figure.subplots_adjust(
        left / width_in, bottom / height_in, 1 - 0.2 / width_in, 1 - top / height_in
    )
    return figure


def _add_legend(figure: Figure, panels: Sequence[Axes], width_in: float) -> int:
    """Name each labelled kind of mark once, and give the number of rows that this takes."""
    if not (keys := _keys(panels)):
        return 0
    room = min(width_in, 6 if len(keys) <= _SHORT_LEGEND else width_in) / _LETTER_IN
    columns = max(1, int(room / (max(map(len, keys)) + _KEY_LETTERS)))
    figure.legend(keys.values(), keys, loc="upper center", ncols=columns, borderaxespad=0.1)
    return -(-len(keys) // columns)


def _keys(panels: Sequence[Axes]) -> dict[str, Artist]:
    found = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in panels)
    return {label: handle for pairs in found for handle, label in pairs}


def _stamped(figure: Figure, simulated: bool) -> Figure:
    if simulated:
        figure.text(0.998, 0.004, _STAMP, va="bottom", **_STAMP_STYLE)
    return figure


@styled
def png_bytes(figure: Figure, dpi: int = 110, caption: str = "") -> bytes:
    """The figure as a PNG file's content. It is also saved for print, if that was asked for."""
    keep_figure(figure, caption)
    # savefig() would draw the whole figure once to lay it out, and then again.
    figure.set_dpi(dpi)
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.print_png(buffer, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


@styled
def svg_bytes(figure: Figure, caption: str = "") -> bytes:
    """As `png_bytes`, but as SVG for a browser."""
    keep_figure(figure, caption)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        FigureCanvasSVG(figure).print_svg(buffer, metadata={"Date": None})
    # One control character in a user's name would make a browser refuse the whole picture.
    return re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", buffer.getvalue())
