"""Bare numbers as a labelled signal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from normalisation.data.errors import InputError, suggest
from normalisation.data.units import standard_unit


def make_signal(
    values: ArrayLike, channels: str | Sequence[str] | None = None, *, rate_hz: float, unit: str
) -> xr.DataArray:
    """Your own numbers as the labelled array (channel, time) that `select` gives from a file.

    Parameters
    ----------
    values
        A NumPy array with a row or a column for each channel, or a DataFrame with a column for
        each. The samples are evenly spaced, and the first is at 0 s.
    channels
        The channels' names, in order. For a DataFrame, the columns to take; None is all of them.
    rate_hz
        The samples in one second.
    unit
        The unit of all channels, such as "mV", "µV" or "N", or "1" if they have none.

    Examples
    --------
    >>> emg = make_signal(np.zeros((2000, 2)), ["VL", "BF"], rate_hz=1000, unit="uV")
    >>> dict(emg.sizes), emg.units, emg["time"].values[-1].item()
    ({'channel': 2, 'time': 2000}, 'µV', 1.999)
    """
    names = [channels] if isinstance(channels, str) else channels
    if isinstance(values, pd.DataFrame):
        values, names = _columns(values, names)
    if names is None or len(set(names)) < len(names) or not len(names):
        raise InputError(
            "Each channel needs a name of its own.", 'Give a list, as in ["VL", "BF"].'
        )
    if not (isinstance(rate_hz, int | float | np.number) and 0 < rate_hz < np.inf):
        raise InputError(f"The rate is {rate_hz}.", "Give rate_hz, the samples in one second.")
    if not (isinstance(unit, str) and unit.strip()):
        raise InputError("No unit is stated.", 'Give one, such as unit="mV", or "1" for none.')
    rows = np.atleast_2d(numbers_of(values, "values"))
    if rows.ndim > 2 or rows.shape.count(len(names)) != 1:
        raise InputError(
            f"These values have the shape {np.shape(values)}, which does not tell "
            f"{len(names)} channels from their samples.",
            "Name every channel, and give a row or a column for each.",
        )
    rows = rows if len(rows) == len(names) else rows.T
    time = ("time", np.arange(rows.shape[1]) / rate_hz, {"units": "s"})
    coords = {"channel": [str(name) for name in names], "time": time}
    attrs = {"units": standard_unit(unit), "rate_hz": float(rate_hz)}
    return xr.DataArray(np.ascontiguousarray(rows), coords, tuple(coords), "signal", attrs)


def numbers_of(values: ArrayLike, name: str) -> np.ndarray:
    """A copy of `values` as floats, refusing text and rows of unequal length."""
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(
            f"`{name}` is not an array of numbers.", "Leave out text, and give rows of one length."
        ) from None


def _columns(table: pd.DataFrame, names: Sequence[str] | None) -> tuple[np.ndarray, list[str]]:
    if names is None:
        names = list(table)
        if clocks := [each for each in names if str(each).strip().casefold().startswith("time")]:
            raise InputError(
                f'The column "{clocks[0]}" looks like a clock, and not a channel.',
                "List the channels to take, or drop that column.",
            )
    if missing := [each for each in names if each not in table]:
        raise InputError(f'The table has no column "{missing[0]}".', suggest(missing[0], table))
    return table[list(names)].to_numpy().T, list(names)
