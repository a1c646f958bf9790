"""Two channels together: left against right, and the co-contraction of opposing muscles."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.kinds import ENVELOPE, broadcast, values_by
from normalisation.data.settings import fold_key
from normalisation.data.steps import takes
from normalisation.outcomes.amplitude import rows_and_time, sides_of


@takes("left_over_right", values=broadcast(values_by("channel")))
def side_ratios(values: xr.DataArray) -> xr.DataArray:
    """Left over right, for each `muscle` that has one channel on each side.

    Parameters
    ----------
    values
        An outcome along `channel`, such as a variable of `amplitude_summary`, with the coordinates
        `side` ("left" or "right") and `muscle`.

    Examples
    --------
    >>> labels = {"side": ("channel", ["right", "left"]), "muscle": ("channel", ["soleus"] * 2)}
    >>> side_ratios(xr.DataArray([40.0, 30.0], labels, "channel")).sel(muscle="soleus").item()
    0.75
    """
    labelled = {"side", "muscle"} <= set(values.coords)
    if not (pairs := labelled and side_pairs(values["muscle"].values, values["side"].values)):
        raise InputError(
            "No muscle has one channel on the left and one on the right.",
            "Give the channels the coordinates `side` and `muscle`.",
        )
    bare = values.reset_coords(drop=True).drop_vars("channel", errors="ignore")
    left, right = (bare.isel(channel=list(each)) for each in zip(*pairs.values(), strict=True))
    ratios = (left / right.where(right > 0)).rename(channel="muscle")
    return ratios.assign_coords(muscle=list(pairs)).assign_attrs(units="1")


@takes(envelope=ENVELOPE)
def co_contraction(envelope: xr.DataArray, first: str, second: str) -> xr.Dataset:
    """How much two muscles work at the same time, by two published indices.

    `falconer_winter` is twice the area under the lower envelope, in per cent of the area under
    both (Falconer and Winter 1985). `rudolph` is the mean of lower / higher × (lower + higher),
    in the envelope's unit (Rudolph et al. 2000). Both definitions were seen second-hand.

    Parameters
    ----------
    envelope
        A normalised envelope (channel, time), cut to the part that is wanted.
    first, second
        The names of two channels, in either order.

    Examples
    --------
    >>> steady = xr.DataArray([[30, 30], [10, 10]], {"channel": ["VL", "BF"], "time": [0, 1]})
    >>> indices = co_contraction(steady, "VL", "BF")
    >>> indices["falconer_winter"].item(), round(indices["rudolph"].item(), 2)
    (50.0, 13.33)
    """
    rows, _ = rows_and_time(envelope)
    names = envelope["channel"].values
    pair, *_ = named_pairs((first, second), names, np.full(len(names), ""), sides_of(envelope))
    shared, rudolph = co_contraction_indices(rows[list(pair)])
    unit = envelope.attrs.get("units", "")
    return xr.Dataset(
        {"falconer_winter": ((), shared, {"units": "%"}), "rudolph": ((), rudolph, {"units": unit})}
    )


def co_contraction_indices(pair: np.ndarray) -> tuple[float, float]:
    """Falconer and Winter's index and Rudolph's, of two rows."""
    if not (pair.size and np.isfinite(pair).all()):
        return np.nan, np.nan
    pair = np.maximum(pair, 0)  # a filter's ringing is no activity
    lower, higher = np.minimum(*pair), np.maximum(*pair)
    total = lower + higher
    rudolph = np.divide(lower * total, higher, out=np.zeros_like(total), where=higher > 0).mean()
    return float(200 * lower.sum() / total.sum()) if total.any() else np.nan, float(rudolph)


def side_pairs(muscles: np.ndarray, sides: np.ndarray) -> dict[str, tuple[int, int]]:
    """The left and the right channel of each muscle that has exactly one of each."""
    pairs = {}
    for muscle in filter(None, dict.fromkeys(muscles.tolist())):
        left, right = (
            np.flatnonzero((muscles == muscle) & (sides == s)) for s in ("left", "right")
        )
        if left.size == right.size == 1:
            pairs[muscle] = (int(left[0]), int(right[0]))
    return pairs


def named_pairs(
    pair: Sequence[str], names: np.ndarray, muscles: np.ndarray, sides: np.ndarray
) -> list[tuple[int, int]]:
    """The two named channels; or, of two named muscles, their channels on each side."""
    first, second = (channels_named(name, names, muscles) for name in pair)
    lone = len(first) == len(second) == 1
    pairs = [(a, b) for a in first for b in second if a != b and (lone or sides[a] == sides[b])]
    if not pairs:
        raise InputError(
            f"{pair[0]} and {pair[1]} are not two channels of one side.", "Name the two channels."
        )
    return pairs


def channels_named(name: str, names: np.ndarray, muscles: np.ndarray) -> list[int]:
    """The channel of this name, or else the channels of the muscle of this name."""
    for labels in (names, muscles):
        if found := [i for i, label in enumerate(labels) if fold_key(label) == fold_key(name)]:
            return found
    raise InputError(f'There is no channel or muscle "{name}".', suggest(name, names))
