"""What a chart shows, apart from how it is drawn.

Importing matplotlib and drawing with it would take longer than fitting a person, so a page gets
its charts as SVG, and matplotlib draws them only for the files of `--figures`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from normalisation.report.colours import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN = 0.05  # of an axis's range, beyond the data


class Line(NamedTuple):
    """A line, broken at each NaN. Its `width` is in points."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    label: str = ""
    width: float = 1.2
    dashes: str = "-"  # or "--", ":" or "-."
    opacity: float = 1.0


class Dots(NamedTuple):
    """Points. Their `size` is in points."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    label: str = ""
    shape: Literal["o", "s", "x", "^", "|"] = "o"
    size: float = 6.0
    opacity: float = 1.0


class Band(NamedTuple):
    """The area between two lines."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str
    label: str = ""
    opacity: float = 1.0


class Span(NamedTuple):
    """A stretch of x, shaded from top to bottom; a rule, if it has no width."""

    start: float
    end: float
    colour: str
    label: str = ""
    opacity: float = 1.0


Mark = Line | Dots | Band | Span


class Axis(NamedTuple):
    """An end that is None follows the data. `ticks` are labels by place, or round numbers."""

    label: str = ""
    start: float | None = None
    end: float | None = None
    ticks: Mapping[float, str] | None = None
    log: bool = False


@dataclass
class Panel:
    """One pair of axes. With `legend`, its own marks are named beside its title."""

    marks: list[Mark] = field(default_factory=list)
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""
    title_colour: str = INK
    legend: bool = False

    def limits(self, name: Literal["x", "y"]) -> tuple[float, float]:
        """The two ends of an axis, which always differ."""
        axis: Axis = getattr(self, name)
        if axis.start is not None and axis.end is not None and axis.start != axis.end:
            return axis.start, axis.end
        keys = ("x",) if name == "x" else ("y", "low", "high")
        parts = [np.ravel(getattr(mark, key, [])) for mark in self.marks for key in keys]
        values = np.concatenate([*parts, [end for end in axis[1:3] if end is not None]])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
        if axis.start is not None:
            low = axis.start
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
        margin = _MARGIN * (high - low)
        start = low - margin if axis.start is None else axis.start
        return float(start), float(high + margin if axis.end in (None, start) else axis.end)


@dataclass
class Chart:
    """Panels in rows of `columns`, each `height_in` tall without its labels. None leaves a gap."""

    panels: Sequence[Panel | None]
    simulated: bool
    height_in: float
    columns: int = 1
    width_in: float = 9.5
    x_label: str = ""
    y_label: str = ""

    def legend(self) -> list[Mark]:
        """The named marks of the panels that have no legend of their own."""
        shared = [panel for panel in self.panels if panel and not panel.legend]
        return named([mark for panel in shared for mark in panel.marks])

    def svg(self) -> str:
        from normalisation.report.charts.svg import chart_svg

        return chart_svg(self)

    def figure(self) -> "Figure":
        from normalisation.report.charts.printed import chart_figure

        return chart_figure(self)


def named(marks: Sequence[Mark]) -> list[Mark]:
    """One mark for each label."""
    return list({mark.label: mark for mark in marks if mark.label}.values())


def rows_axis(names: Sequence[str]) -> Axis:
    """A y axis with a row for each name, at 0, 1, 2 and so on from the top."""
    return Axis(start=len(names) - 0.4, end=-0.6, ticks=dict(enumerate(names)))


def extremes(values: np.ndarray, width: int) -> np.ndarray:
    """Where the ends are, and the lowest and highest of every `width` values, and any gap.

    >>> extremes(np.array([1.0, 5, 2, 0, 1, 2, 2, 9, 3]), 5).tolist()
    [0, 1, 3, 5, 7, 8]
    """
    if width <= 2:
        return np.arange(values.size)
    spare = np.full(-values.size % width, values[-1])
    blocks = np.concatenate([values, spare]).reshape(-1, width)
    starts, missing = width * np.arange(len(blocks)), np.isnan(blocks)
    kept = np.zeros(blocks.size, bool)
    kept[starts + np.where(missing, np.inf, blocks).argmin(1)] = True
    kept[starts + np.where(missing, -np.inf, blocks).argmax(1)] = True
    kept[(starts + missing.argmax(1))[missing.any(1)]] = True
    kept[[0, values.size - 1]] = True
    return np.flatnonzero(kept[: values.size])
