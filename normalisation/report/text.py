"""Numbers and lists as they are written for people."""

import math
from collections.abc import Mapping
from typing import Any

from normalisation.data.wording import capital
from normalisation.data.wording import join_words as join_words
from normalisation.data.wording import joint_words as joint_words
from spinemodel.limb.geometry import ONE_AXIS

_MOST_NAMED = 5
_AXES = {"sagittal": "flexion and extension", "lateral": "side bending", "axial": "twisting"}


def format_value(value: Any) -> str:
    """A value for reading: three significant digits, and a dash for a missing number.

    >>> [format_value(value) for value in (0.12345, 81.26, 3412.7, float("nan"), "ok")]
    ['0.123', '81.3', '3413', '-', 'ok']
    """
    if hasattr(value, "item"):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def emg_words(unit: str) -> str:
    """What normalised EMG in this unit is, as the label of an axis."""
    unit = unit.replace("^2", "²")
    return {"1": "EMG (no unit)", "N/cm²": "Muscle stress (N/cm²)"}.get(unit, f"EMG ({unit})")


def axis_words(joint: str, axis: str) -> str:
    """The movement about a spinal joint's axis; another joint's axis keeps its name."""
    return _AXES.get(axis, axis) if "/" in joint_words(joint) else axis.replace("_", " ")


def place_words(joint: str, axis: str) -> str:
    """A joint and an axis, as a heading.

    >>> place_words("L4L5", "lateral"), place_words("knee", "extension")
    ('L4/L5, side bending', 'Knee, extension')
    """
    return capital(joint_words(joint)) + f", {axis_words(joint, axis)}" * (axis != ONE_AXIS)


def grouped_lines(lines: Mapping[Any, list[str]]) -> list[str]:
    """Each distinct line once, with the visits that it is about unless that is all of them."""
    visits: dict[str, list[str]] = {}
    for visit, own in lines.items():
        for line in own:
            visits.setdefault(line, []).append(str(visit))
    return [
        line if len(names) == len(lines) else f"{line} ({some_of(names)})"
        for line, names in visits.items()
    ]


def some_of(names: list[str]) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
