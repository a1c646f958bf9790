"""The look that all figures share, without touching matplotlib's global state."""

import io
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from normalisation.report.colours import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
)
from normalisation.report.figure_files import keep_figure

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PALETTE",
    "PURPLE",
    "RED",
    "SKY",
    "STYLE",
    "YELLOW",
    "new_figure",
    "png_bytes",
    "styled",
]  # fmt: skip

_STAMP_IN = 0.13
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={PALETTE})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # users' names may hold dollar signs
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a function that draws, so that it draws in our style."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return in_style


def new_figure(width_in: float, height_in: float, simulated: bool = False) -> Figure:
    """An empty figure, stamped if it will show simulated data."""
    stamp = _STAMP_IN / height_in * simulated
    layout = ConstrainedLayoutEngine(rect=(0, stamp, 1, 1 - stamp))
    figure = Figure(figsize=(width_in, height_in), layout=layout)
    if simulated:
        figure.text(0.998, 0.004, "Simulated data", color=RED, size=8, ha="right", va="bottom")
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
