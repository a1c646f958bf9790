"""What the gait and symmetry pages share: grids of panels over a cycle, and gathered notes."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from normalisation.clinical.cohort import warnings_by_visit
from normalisation.data.history import notes_of
from normalisation.report.figures import new_figure
from normalisation.study.model import Visit

_WIDTH_IN, _PANEL_IN, _TOP_IN, _BOTTOM_IN = 9.5, 1.75, 0.8, 0.5
_LINE_IN = 0.14
# Far darker than any amber or orange, so that lightness alone tells them apart.
DARK_RED = "#9c1c0b"


def cycle_panels(
    count: int, columns: int, simulated: bool, title_lines: int = 2
) -> tuple[Figure, np.ndarray]:
    """`count` panels from 0 to 100 %, with room for their titles and for a legend above."""
    rows, more_in = -(-count // columns), _LINE_IN * (title_lines - 2)
    height_in = _TOP_IN + _BOTTOM_IN + (_PANEL_IN + more_in) * rows - 0.6
    figure = new_figure(_WIDTH_IN, height_in, simulated)
    # Fixed margins: working them out takes longer than drawing, and a cohort has many figures.
    figure.set_layout_engine("none")
    margins = {"left": 0.075, "right": min(0.985, 0.075 + 0.4 * columns), "wspace": 0.24}
    margins |= {"top": 1 - (_TOP_IN + more_in) / height_in, "bottom": _BOTTOM_IN / height_in}
    margins["hspace"] = 0.62 + more_in
    grid = figure.add_gridspec(rows, columns, **margins)
    panels = np.array([figure.add_subplot(grid[index]) for index in range(count)])
    for axes in panels:
        axes.set(xlim=(0, 100), xticks=[0, 50, 100])
        axes.locator_params("y", nbins=3)
    return figure, panels


def notes_by_visit(results: Mapping[Visit, xr.Dataset]) -> list[str]:
    """Each distinct note once, with the visits that it is about."""
    return warnings_by_visit({visit: notes_of(result) for visit, result in results.items()})


def spoken(name: object) -> str:
    """A key as words.

    >>> spoken("side_hop_lateral")
    'side hop lateral'
    """
    return str(name).replace("_", " ")
