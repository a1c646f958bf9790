"""Angles that the model cannot take up, which are refused before its muscles are sampled."""

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.wording import join_words

UNIT_REMEDY = (
    "Write inDegrees={} in the header of an OpenSim file, or else correct the unit in the columns' "
    "names, or angle_unit under [joint_columns] in study.toml."
)
# Inverse kinematics that is not clamped often passes a model's limits a little.
_NEAR, _FAR = np.radians([12, 25])
_IMPOSSIBLE = np.radians(90)


def refuse_impossible(angles: xr.DataArray, model: xr.Dataset, file: str, is_table: bool) -> None:
    """Name degrees that were read as radians, a flipped angle, or any other that is far off.

    `angles` (coordinate, time) and the model's `lowest` and `highest` are in radians. A table's
    rows need not span a joint's range, so they only tell which way it bends.
    """
    ends = np.nanquantile(angles.transpose("coordinate", "time").values, [0.005, 0.995], axis=1)
    rows = model["lowest"].values, model["highest"].values
    # A coordinate without limits of its own still turns no more than once.
    reach = (-np.pi, np.pi) if is_table else np.clip(rows, -2 * np.pi, 2 * np.pi)

    def beyond(ends: np.ndarray, limits: tuple | np.ndarray) -> np.ndarray:
        over = np.maximum(limits[0] - ends.min(axis=0), ends.max(axis=0) - limits[1])
        return np.where(model["turns"].values, over, 0)

    names, source = model["coordinate"].values, angles.attrs.get("source")
    at = int(beyond(ends, reach).argmax())
    largest = np.degrees(ends[:, at][np.abs(ends[:, at]).argmax()])
    is_impossible = beyond(ends, reach)[at] > (0 if is_table else _IMPOSSIBLE)
    # A wrong unit throws most of them out, and lost markers only a few.
    are_most_out = 2 * (beyond(ends, reach) > 0).sum() > (np.ptp(ends, axis=0) > 0).sum()
    if is_impossible and are_most_out and (beyond(np.radians(ends), reach) < _FAR).all():
        raise InputError(
            f"The angles are probably in degrees, but count as radians: {names[at]} would reach "
            f"{largest:.0f}°.",
            UNIT_REMEDY.format("yes"),
            source,
        )
    if (flipped := (beyond(ends, rows) > _FAR) & (beyond(-ends, rows) < _NEAR)).any():
        at = int(flipped.argmax())
        raise InputError(
            f"The sign of {join_words(names[flipped].tolist())} is probably flipped: {names[at]} "
            f"runs {_span(*ends[:, at])} here, but {_span(rows[0][at], rows[1][at])} in {file}. "
            "Models differ in which way is positive.",
            "Use the model that these angles were found with, or multiply the column by −1. "
            "Its moment is then probably flipped too.",
            source,
        )
    if is_impossible:
        raise InputError(
            f"{names[at]} reaches {largest:.0f}°, far beyond its range in {file}.",
            "Check the unit of the angles, and that they were found with this model. Cut off "
            "frames in which the markers were lost with start_s and end_s in trials.csv.",
            source,
        )


def _span(low: float, high: float) -> str:
    return f"from {round(np.degrees(low))}° to {round(np.degrees(high))}°"
