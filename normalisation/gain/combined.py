"""Sums and ratios of channels, with what the gains' joint uncertainty leaves open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.findings import FAULT, LIMIT, Finding, about, findings_of, status_of
from normalisation.data.kinds import FACTORS, optional, values_by
from normalisation.data.steps import takes
from normalisation.gain.status import (
    FROM_POPULATION,
    LEAST_DATA_SHARE,
    UNDETERMINED,
    WIDEST_MARGIN,
)
from normalisation.gain.trunk.posterior import ENDS
from normalisation.outcomes.pairs import channels_named

NO_VALUE = Finding("a channel has no value", FAULT)
NOTHING_BELOW = Finding("nothing to divide by", FAULT)


class Combined(NamedTuple):
    """A sum or ratio with its 95 % limits, and the share of it that the person's EMG decided."""

    value: float
    low: float
    high: float
    data_share: float
    findings: list[Finding]


@takes(values=values_by("channel"), factors=optional(FACTORS))
def combine_channels(
    values: xr.DataArray,
    channels: str | Sequence[str],
    over: str | Sequence[str] = (),
    *,
    factors: xr.Dataset | None = None,
) -> xr.Dataset:
    """The sum of some channels, or that sum over the sum of others.

    The result has `value` and `status`. With the `factors` of a gain fit it also has the 95 %
    limits `low` and `high`, which allow for errors that cancel or add up. A spine's has
    `data_share`: where that is under a half, the value is mostly what people in general do.
    The limits come from `factor_draws`, sets of gains that could be true together. They do not
    allow for EMG that outgrows force beyond the calibration.

    Parameters
    ----------
    values
        A normalised outcome along `channel` alone, such as a variable of `amplitude_summary`.
    channels, over
        The names of channels, or of muscles if `values` has the coordinate `muscle`.
    factors
        Those by which the EMG was normalised.

    Examples
    --------
    >>> mean = xr.DataArray([10.0, 14, 3, 5], {"channel": ["RLE", "LLE", "RTE", "LTE"]})
    >>> combine_channels(mean, ["RLE", "LLE"], over=["RTE", "LTE"])["value"].item()
    3.0
    """
    require_dims(values, "channel")
    if values.ndim > 1:
        raise InputError("This has more than one value for a channel.", "Average or select first.")
    names = values["channel"].values
    muscles = values["muscle"].values if "muscle" in values.coords else names
    upper, lower = (members(each, names, muscles) for each in (channels, over))
    if not upper:
        raise InputError("There is no channel to sum.", "Name at least one.")
    known = [] if factors is None else findings_of(factors)
    doubts = [about(known, name) for name in names]
    found = combined(values.values, upper, lower, draws_of(factors, names), doubts)
    unit = {"units": "1" if lower else values.attrs.get("units", "")}
    return xr.Dataset(
        {name: ((), getattr(found, name), unit) for name in ("value", "low", "high")}
        | {"data_share": ((), found.data_share, {}), "status": ((), status_of(found.findings), {})}
    )


def members(named: str | Sequence[str], names: np.ndarray, muscles: np.ndarray) -> list[int]:
    """The positions of these channels or muscles, each once."""
    each = [named] if isinstance(named, str) else named
    return sorted({at for name in each for at in channels_named(name, names, muscles)})


def draws_of(factors: xr.Dataset | None, names: np.ndarray) -> list[np.ndarray]:
    """The fit's draws (draw, channel) over its gains, then the population's; those that it has."""
    if factors is None or "factor_draws" not in factors:
        return []
    own = factors[
        [n for n in ("factor", "factor_draws", "population_factor_draws") if n in factors]
    ]
    own = own.reindex(channel=names).transpose(..., "channel")
    gain, *draws = (each.values for each in own.data_vars.values())
    return [each / np.where(gain > 0, gain, np.nan) for each in draws]


def combined(
    values: np.ndarray,
    upper: list[int],
    lower: list[int],
    draws: Sequence[np.ndarray],
    doubts: Sequence[Sequence[Finding]],
) -> Combined:
    """From each channel's value and findings. `draws` are those of `draws_of`."""

    def of(each: np.ndarray) -> np.ndarray:
        return each[..., upper].sum(axis=-1) / (each[..., lower].sum(axis=-1) if lower else 1)

    findings = [each for at in upper + lower for each in doubts[at]]
    if np.isnan(values[upper + lower]).any():
        return Combined(np.nan, np.nan, np.nan, np.nan, [*findings, NO_VALUE])
    if lower and not values[lower].sum() > 0:
        return Combined(np.nan, np.nan, np.nan, np.nan, [*findings, NOTHING_BELOW])
    value = float(of(values))
    if not (draws and value > 0):
        return Combined(value, np.nan, np.nan, np.nan, findings)
    # A sum may be well known although none of its parts is, so its own interval speaks for them.
    findings = [each for each in findings if each.kind not in (UNDETERMINED, FROM_POPULATION)]
    with np.errstate(divide="ignore", invalid="ignore"):
        own, *anybody = (of(values * each) for each in draws)
        share = (
            np.clip(1 - np.log(own).var() / np.log(anybody[0]).var(), 0, 1) if anybody else np.nan
        )
    ends = ENDS if anybody and not lower else (0.025, 0.975)  # a trunk's sum, like its gains
    low, high = (0, np.inf) if np.isnan(own).any() else np.quantile(own, ends, method="nearest")
    low, high = min(low, value), max(high, value)
    if share < LEAST_DATA_SHARE:
        findings.append(Finding(FROM_POPULATION, LIMIT))
    with np.errstate(divide="ignore"):
        if not np.mean(np.abs(value / own - 1) <= WIDEST_MARGIN) >= 0.95:
            findings.append(Finding(UNDETERMINED, LIMIT))
    return Combined(value, float(low), float(high), float(share), findings)
