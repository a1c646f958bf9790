"""SVG's elements, and a chart's marks as such. All lengths are in pixels, 100 to the inch."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from html import escape
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from normalisation.report.charts.model import Band, Dots, Line, Mark, Span
from normalisation.report.colours import INK, RED

Scale = Callable[[ArrayLike], np.ndarray]

PER_INCH = 100
PER_POINT = PER_INCH / 72
TEXT_SIZE = 13

_FINE = 10  # paths are in whole tenths of a pixel, which are short and quick to write
_DASHES = {"-": (), "--": (4, 2), ":": (1, 2), "-.": (6, 2, 1, 2)}
_CONTROLS = dict.fromkeys(range(32), " ")  # XML forbids most of them


def document(width: float, height: float, parts: Iterable[str], simulated: bool) -> str:
    """A whole picture, stamped below if it shows simulated data."""
    height += TEXT_SIZE * simulated
    stamp = text(width - 2, height - 8, "Simulated data", "end", RED, 11) * simulated
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="Segoe UI,Helvetica,Arial,sans-serif" '
        f'stroke-linejoin="round"><rect width="100%" height="100%" fill="#fff"/>'
        f"{''.join(parts)}{stamp}</svg>"
    )


def text(
    x: float,
    y: float,
    words: str,
    anchor: str = "middle",
    colour: str = INK,
    size: float = TEXT_SIZE,
    upright: bool = False,
) -> str:
    """One line, with its middle at the height `y`. An `upright` one reads upwards."""
    turn = f' transform="rotate(-90 {x:.1f} {y:.1f})"' * upright
    return (
        f'<text x="{x:.1f}" y="{y + 0.35 * size:.1f}" text-anchor="{anchor}" fill="{colour}" '
        f'font-size="{size:.3g}"{turn}>{escape(words.translate(_CONTROLS))}</text>'
    ) * bool(words)


@lru_cache(maxsize=1024)
def text_width(words: str) -> float:
    """About how wide a line is, and rather more than less: the reader's font is unknown."""
    ems = sum(
        0.3
        if c in " .,:()fijlrt"
        else 1
        if c in "mwMW%" or c > "\u2e7f"
        else 0.58 + c.isupper() / 7
        for c in words
    )
    return TEXT_SIZE * ems


def mark_svg(mark: Mark, across: Scale, down: Scale, height: float) -> str:
    """A mark in a panel of this height, whose scales turn data into pixels."""
    if isinstance(mark, Span):
        start, end = across([mark.start, mark.end])
        size = f'x="{start:.1f}" width="{max(end - start, 0.7):.1f}" height="{height:.0f}"'
        return f'<rect {size} fill="{mark.colour}" opacity="{mark.opacity:g}"/>'
    x = across(mark.x)
    if isinstance(mark, Band):
        low, high = down(mark.low), down(mark.high)
        path = "".join(
            _steps(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]) + "z"
            for run in _runs(x + low + high)
        )
        return _path(path, mark, 0.3, fill=mark.colour)
    y = down(mark.y)
    if isinstance(mark, Dots):
        return _dots(mark, x, y)
    dashes = " ".join(f"{_FINE * PER_POINT * mark.width * n:.0f}" for n in _DASHES[mark.dashes])
    return _path(_steps(x, y), mark, mark.width, f' stroke-dasharray="{dashes}"' * bool(dashes))


def _runs(values: np.ndarray) -> Iterator[slice]:
    """Each stretch of finite values."""
    known = np.concatenate([[False], np.isfinite(values), [False]])
    for start, end in np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2):
        yield slice(start, end)


def _fine(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.rint(_FINE * np.stack([x, y], axis=1).clip(-1e5, 1e5)).astype(int)


def _steps(x: np.ndarray, y: np.ndarray) -> str:
    """A path through the points, which lifts the pen over those that are not finite."""
    known = np.flatnonzero(np.isfinite(x + y))
    if not known.size:
        return ""
    steps = _fine(x[known], y[known])
    steps[1:] -= steps[:-1].copy()
    edges = [-1, *np.flatnonzero(known[1:] - known[:-1] > 1).tolist(), known.size - 1]
    form = "".join("m%d %d" + " %d %d" * (end - start - 1) for start, end in pairwise(edges))
    return f"M0 0{form % tuple(steps.ravel().tolist())}".replace(" -", "-")


def _dots(dots: Dots, x: np.ndarray, y: np.ndarray) -> str:
    r = round(_FINE * PER_POINT * dots.size / 2)
    shape, width, style = {
        "o": ("h0", dots.size, ' stroke-linecap="round"'),
        "s": ("h0", dots.size, ' stroke-linecap="square"'),
        "x": (f"m-{r}-{r}l{2 * r} {2 * r}m0-{2 * r}l-{2 * r} {2 * r}", 1.2, ""),
        "^": (f"m0-{r}l{r} {2 * r}h-{2 * r}z", 0.3, ""),
        "|": (f"m0-{r}v{2 * r}", 1.5, ""),
    }[dots.shape]
    known = np.isfinite(x + y)
    # Of the dots in one pixel, one is enough.
    points = {(a // _FINE, b // _FINE): (a, b) for a, b in _fine(x[known], y[known]).tolist()}
    path = "".join(f"M{a} {b}{shape}" for a, b in points.values())
    return _path(path, dots, width, style, dots.colour)


def _path(
    path: str, mark: Line | Dots | Band, width_pt: float, style: str = "", fill: str = "none"
) -> str:
    return (
        f'<path transform="scale({1 / _FINE})" fill="{fill}" stroke="{mark.colour}" '
        f'stroke-width="{_FINE * PER_POINT * width_pt:.0f}" opacity="{mark.opacity:g}"{style} '
        f'd="{path}"/>'
    ) * bool(path)
