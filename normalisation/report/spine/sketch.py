"""The upright spine as SVG: each segment's bones are painted once, and sized to each person."""

import base64
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from normalisation.report.charts.model import Axis
from normalisation.report.charts.shapes import PER_POINT, document, text
from normalisation.report.charts.ticks import ticks_of
from normalisation.report.colours import GREY
from spinemodel.anatomy.bones import BONES, reference_bone
from spinemodel.names import SEGMENTS
from spinemodel.scene import BONE_COLOUR, posed_paths

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The rows are the directions to the right on the page, up the page, and towards the viewer.
VIEWS = {
    "From the right": np.eye(3),
    "From behind": np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
}
# Even steps along the colour map "plasma" (van der Walt and Smith, CC0).
_PLASMA = np.array([
    (13, 8, 135), (76, 2, 161), (126, 3, 168), (170, 35, 149), (204, 71, 120),
    (230, 108, 92), (248, 149, 64), (253, 197, 39), (240, 249, 33),
])  # fmt: skip
_HEIGHT, _TOP, _GAP = 400, 26, 40  # in pixels
_DOTS_PER_M = 800
_SHADES = 31


class SpineSketch(NamedTuple):
    """The spine, coloured by `values` (fascicle) from zero up; a fascicle with NaN is grey."""

    anatomy: xr.Dataset
    values: xr.DataArray
    label: str
    simulated: bool

    def figure(self) -> "Figure":
        from normalisation.report.spine.drawing import values_figure

        return values_figure(self.anatomy, self.values, self.label, simulated=self.simulated)

    def svg(self) -> str:
        values = self.values.values
        highest = np.nanmax([*values, 1e-9])
        colours = stress_colours(values / highest)
        paths, parts, left = posed_paths(self.anatomy), [], 10.0
        starts = np.cumsum([0, *map(len, paths)]).tolist()
        widths = 0.8 * PER_POINT * np.sqrt(self.anatomy["pcsa_cm2"].values)
        for title, view in VIEWS.items():
            bones = list(_placed_bones(self.anatomy, title))
            corners = np.concatenate([box for box, _ in bones])
            scale = _HEIGHT / np.ptp(corners[:, 1]) * np.array([1, -1])
            shift = [left, _TOP] - (scale * corners).min(axis=0)
            for box, picture in bones:
                (x, y), (width, height) = (scale * box + shift).min(0), np.ptp(scale * box, axis=0)
                parts.append(
                    f'<image x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
                    f'preserveAspectRatio="none" href="data:image/png;base64,{picture}"/>'
                )
            seen = np.concatenate(paths) @ view.T
            flat = (scale * seen[:, :2] + shift).ravel().tolist()
            for at in np.argsort(
                np.add.reduceat(seen[:, 2], starts[:-1]) / np.diff(starts)
            ).tolist():
                points = tuple(flat[2 * starts[at] : 2 * starts[at + 1]])
                parts.append(
                    f'<path d="M{"%.1f " * len(points) % points}" fill="none" '
                    f'stroke="{colours[at]}" stroke-width="{widths[at]:.1f}"/>'
                )
            width = scale[0] * np.ptp(corners[:, 0])
            parts.append(text(left + width / 2, 10, title))
            left += width + _GAP
        parts += _colour_bar(left, highest, self.label)
        return document(left + 90, _TOP + _HEIGHT + 6, parts, self.simulated)


def stress_colours(shares: np.ndarray) -> list[str]:
    """A colour for each share from 0 to 1, and a faint grey for NaN."""
    steps = np.linspace(0, 1, len(_PLASMA))
    mixed = np.transpose([np.interp(np.nan_to_num(shares), steps, own) for own in _PLASMA.T])
    return [
        f"{GREY}59" if missing else f"#{bytes(colour).hex()}"
        for colour, missing in zip(
            mixed.round().astype(int).tolist(), np.isnan(shares), strict=True
        )
    ]


def _colour_bar(left: float, highest: float, label: str) -> Iterator[str]:
    top, height = _TOP + 0.15 * _HEIGHT, 0.7 * _HEIGHT
    shares = np.linspace(0, 1, len(_PLASMA))
    yield '<linearGradient id="scale" x2="0" y1="1" y2="0">'
    for share, colour in zip(shares, stress_colours(shares), strict=True):
        yield f'<stop offset="{share:g}" stop-color="{colour}"/>'
    yield "</linearGradient>"
    yield f'<rect x="{left:.0f}" y="{top:g}" width="14" height="{height:g}" fill="url(#scale)"/>'
    for value, words in ticks_of(Axis(), (0, highest), 7).items():
        yield text(left + 19, top + height * (1 - value / highest), words, "start")
    yield text(left + 72, top + height / 2, label, upright=True)


def _placed_bones(anatomy: xr.Dataset, title: str) -> Iterator[tuple[np.ndarray, str]]:
    """Each segment's picture and its two corners on this person, in metres, the farthest first."""
    view, order = VIEWS[title][:2], list(range(len(SEGMENTS)))
    if title == "From the right":  # the hip bone hides the lowest vertebra
        order = [*order[1:], 0]
    scales, offsets = anatomy["bone_scale"].values, anatomy["bone_offset"].values
    for at in order:
        box, picture = _painted(SEGMENTS[at], title)
        yield (box @ view * scales[at] + offsets[at]) @ view.T, picture


@cache
def _painted(segment: str, title: str) -> tuple[np.ndarray, str]:
    """The two corners of a segment of the reference anatomy, and its PNG in base 64."""
    bones = [reference_bone(bone) for bone, own in BONES.items() if own == segment]
    seen = np.concatenate(bones).reshape(-1, 3) @ VIEWS[title].T
    triangles, light = facing_triangles(seen.reshape(-1, 3, 3))
    corners = triangles.T[:2].copy()  # with the long axis last, each step is one quick pass
    low = corners.min(axis=(1, 2))
    corners = ((corners - low[:, None, None]) * _DOTS_PER_M).astype(np.float32)
    width, height = corners.max(axis=(1, 2)).astype(int) + 1
    owner, x, y = _covered(corners)
    dots = np.zeros((height, width), np.uint8)
    dots[y, x] = np.rint(1 + (_SHADES - 1) * light).astype(np.uint8)[owner]  # the nearest is last
    box = low + np.array([[0, 0], [width, height]]) / _DOTS_PER_M
    return box, base64.b64encode(_png(dots[::-1])).decode("ascii")


def facing_triangles(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles that face the viewer, farthest first, and their light from the upper left."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facing = np.flatnonzero(normals[:, 2] > 0)
    facing = facing[np.argsort(triangles[facing, :, 2].sum(axis=1))]
    light = normals[facing] @ [-0.3, 0.4, 0.87] / np.linalg.norm(normals[facing], axis=1)
    return triangles[facing], light.clip(0, 1)


def bone_colours(light: np.ndarray) -> np.ndarray:
    """Red, green and blue from 0 to 1, for bone in each light from 0 to 1."""
    return np.asarray((0.62 + 0.38 * light)[:, None] * BONE_COLOUR)


def _covered(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The triangle, column and row of each dot whose middle a triangle covers, in their order.

    `corners` is (xy, corner, triangle).
    """
    x, y = corners - 0.5
    owner, row = _counted(np.ceil(y.min(axis=0)), np.floor(y.max(axis=0)))
    x, y = x.take(owner, axis=1), y.take(owner, axis=1)
    next_x, next_y = np.roll(x, 1, axis=0), np.roll(y, 1, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (row - y) / (next_y - y)
        crossing = np.where((along >= 0) & (along <= 1), x + along * (next_x - x), np.nan)
    line, column = _counted(np.ceil(np.fmin.reduce(crossing)), np.floor(np.fmax.reduce(crossing)))
    return owner[line], column, row[line]


def _counted(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number from each `first` to its `last`, after the position of that pair."""
    counts = np.nan_to_num(last - first + 1).astype(int)
    pair = np.repeat(np.arange(counts.size), counts)
    shifts = np.nan_to_num(first).astype(int) + counts - counts.cumsum()
    return pair, np.arange(pair.size) + shifts[pair]


def _png(shades: np.ndarray) -> bytes:
    """A picture in the shades of bone, where 0 is clear."""
    palette = 255 * bone_colours(np.concatenate([[0], np.linspace(0, 1, _SHADES)]))
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *shades.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE": palette.astype(np.uint8).tobytes(),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes(), 3),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
