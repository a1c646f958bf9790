"""A chart laid out and written as SVG."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from normalisation.report.charts.model import Axis, Chart, Dots, Line, Mark, Panel, Span, named
from normalisation.report.charts.shapes import (
    PER_INCH,
    TEXT_SIZE,
    Scale,
    document,
    mark_svg,
    text,
    text_width,
)
from normalisation.report.charts.ticks import ticks_of
from normalisation.report.colours import INK

_LINE = 17  # the height of a line of text
_TICK = 4
_KEY = 24  # the width of a legend's sample
_GAP = 14
_GRID = "#e4e8ec"


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


def chart_svg(chart: Chart) -> str:
    """The chart as an SVG file's text."""
    width, height = PER_INCH * chart.width_in, PER_INCH * chart.height_in
    parts, top = list[str](), 4.0
    for keys in _wrapped(chart.legend(), width):
        parts += _legend(keys, (width - _legend_width(keys)) / 2, top + _LINE / 2)
        top += _LINE + 2
    first_top, edge = top, (_LINE + 4) * bool(chart.y_label)
    cell = (width - edge) / chart.columns
    # One margin for all, so that the panels line up and have one width.
    margin = min(max(_left_margin(panel, height) for panel in chart.panels if panel), cell / 2)
    inner = cell - margin - _GAP
    for start in range(0, len(chart.panels), chart.columns):
        row = {at: p for at, p in enumerate(chart.panels[start : start + chart.columns]) if p}
        top += 6 + _LINE * max((_heading_lines(p, inner) for p in row.values()), default=0)
        for at, panel in row.items():
            parts += _panel(panel, _Box(edge + at * cell + margin, top, inner, height))
        top += height + max((_bottom_margin(panel.x) for panel in row.values()), default=0)
    parts.append(text(_LINE / 2, (first_top + top) / 2, chart.y_label, upright=True))
    parts.append(text((edge + margin + width) / 2, top + _LINE / 2, chart.x_label))
    return document(width, top + 4 + _LINE * bool(chart.x_label), parts, chart.simulated)


def _y_ticks(panel: Panel, limits: tuple[float, float], height: float) -> dict[float, str]:
    return ticks_of(panel.y, limits, max(4, round(height / 28)))


def _left_margin(panel: Panel, height: float) -> float:
    labels = _y_ticks(panel, panel.limits("y"), height).values()
    return 12 + max(map(text_width, labels), default=0) + (_LINE + 2) * bool(panel.y.label)


def _bottom_margin(axis: Axis) -> float:
    return 2 + (_LINE + _TICK) * (axis.ticks != {}) + _LINE * bool(axis.label)


def _title_lines(panel: Panel, width: float) -> list[str]:
    lines: list[str] = []
    for given in panel.title.splitlines():
        first, *words = given.split(" ")
        lines.append(first)
        for word in words:
            if text_width(f"{lines[-1]} {word}") > width + _GAP:
                lines.append(word)
            else:
                lines[-1] += f" {word}"
    return lines


def _own_legend(panel: Panel, width: float) -> tuple[list[list[Mark]], int]:
    """The rows of a panel's own legend, and how many lines they add below its title."""
    rows = _wrapped(named(panel.marks) if panel.legend else [], width)
    beside = len(rows) == 1 and 0 < text_width(panel.title) < width - _legend_width(rows[0])
    return rows, len(rows) - beside


def _heading_lines(panel: Panel, width: float) -> int:
    return len(_title_lines(panel, width)) + _own_legend(panel, width)[1]


def _panel(panel: Panel, box: _Box) -> Iterator[str]:
    width, height = box.width, box.height
    x_limits, y_limits = panel.limits("x"), panel.limits("y")
    across, down = _scale(panel.x, x_limits, 0, width), _scale(panel.y, y_limits, height, 0)
    yield f'<g transform="translate({box.left:.1f} {box.top:.1f})">'
    frame = f"M0 0V{height:.1f}H{width:.1f}"
    for place, label in _y_ticks(panel, y_limits, height).items():
        y = float(down(place))
        frame += f"M0 {y:.1f}h-{_TICK}"
        yield f'<path d="M0 {y:.1f}h{width:.1f}" stroke="{_GRID}"/>'
        yield _fitted(-_TICK - 3, y, label, "end", box.left - _TICK - 3)
    for place, label in ticks_of(panel.x, x_limits, max(3, round(width / 70))).items():
        x = float(across(place))
        frame += f"M{x:.1f} {height:.1f}v{_TICK}"
        yield text(x, height + _TICK + _LINE / 2, label)
    yield f'<path d="{frame}" fill="none" stroke="{INK}"/>'
    # An inner picture cuts off what leaves the axes; dots on the edge stay whole.
    yield f'<svg width="{width:.1f}" height="{height:.1f}">'
    yield from (mark_svg(m, across, down, height) for m in panel.marks if not isinstance(m, Dots))
    yield "</svg>"
    yield from (mark_svg(m, across, down, height) for m in panel.marks if isinstance(m, Dots))
    below = height + _bottom_margin(panel.x) - _LINE / 2
    yield _fitted(width / 2, below, panel.x.label, "middle", width + 2 * _GAP)
    yield text(_LINE / 2 + 2 - _left_margin(panel, height), height / 2, panel.y.label, upright=True)
    yield from _heading(panel, width)
    yield "</g>"


def _heading(panel: Panel, width: float) -> Iterator[str]:
    rows, extra = _own_legend(panel, width)
    for up, line in enumerate(reversed(_title_lines(panel, width)), extra):
        yield _fitted(0, -(up + 0.6) * _LINE, line, "start", width + _GAP, panel.title_colour)
    for up, keys in enumerate(reversed(rows)):
        yield from _legend(keys, width + _GAP - _legend_width(keys), -(up + 0.6) * _LINE)


def _fitted(x: float, y: float, words: str, anchor: str, room: float, colour: str = INK) -> str:
    """A line of text, in smaller letters if it needs more room than it has."""
    return text(x, y, words, anchor, colour, TEXT_SIZE * min(1, room / (text_width(words) or 1)))


def _scale(axis: Axis, limits: tuple[float, float], first: float, last: float) -> Scale:
    bend: Scale = np.log if axis.log else np.asarray
    start, end = bend(limits)
    return lambda data: (
        first + (bend(np.asarray(data, float)) - start) * (last - first) / (end - start)
    )


def _legend_width(keys: Sequence[Mark]) -> float:
    return sum(_KEY + text_width(key.label) + _GAP for key in keys)


def _wrapped(keys: Sequence[Mark], width: float) -> list[list[Mark]]:
    rows: list[list[Mark]] = []
    for key in keys:
        if not rows or _legend_width([*rows[-1], key]) > width:
            rows.append([])
        rows[-1].append(key)
    return rows


def _legend(keys: Sequence[Mark], x: float, y: float) -> Iterator[str]:
    for key in keys:
        sample: Mark = Span(0, _KEY - 5, key.colour, opacity=key.opacity)
        if isinstance(key, Line):
            sample = key._replace(x=[0, _KEY - 5], y=[6, 6], width=max(key.width, 1.5))
        elif isinstance(key, Dots):
            sample = key._replace(x=[_KEY / 2], y=[6])
        drawn = mark_svg(sample, np.asarray, np.asarray, 12)
        yield f'<g transform="translate({x:.1f} {y - 6:.1f})">{drawn}</g>'
        yield text(x + _KEY, y, key.label, "start")
        x += _legend_width([key])
