"""Normalised EMG and its limits for all the trials of a visit."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from normalisation.data.settings import fold_key
from normalisation.data.units import channel_units
from normalisation.gain.limb.floor import above_floor, raised_floor
from normalisation.methods.factors import normalise


def normalised_series(
    trials: Sequence[xr.Dataset], factors: xr.Dataset
) -> list[dict[str, xr.Variable]]:
    """For each trial `normalised`, and `normalised_low` and `normalised_high` if these are known.

    Trials that share their factors are taken end to end, since the labels cost more than the sums.
    """
    tasks = set(map(fold_key, factors["task"].values)) if "task" in factors.dims else None
    envelopes = [trial["envelope"] for trial in trials]
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, (trial, envelope) in enumerate(zip(trials, envelopes, strict=True)):
        task = "" if tasks is None else fold_key(trial.attrs["task"])
        if tasks is None or task in tasks:  # a rest or reference trial has no effort to match
            apart = str(at) * ("emg_floor" in factors)  # each trial has its own
            alike[task, apart, *envelope["channel"].values, *channel_units(envelope)].append(at)
    series: list[dict[str, xr.Variable]] = [{} for _ in trials]
    for own in alike.values():
        whole = _end_to_end([envelopes[at] for at in own])
        edges = np.cumsum([0, *(envelopes[at].sizes["time"] for at in own)])
        for name, variable in _normalised(whole, factors, trials[own[0]].attrs["task"]).items():
            for at, start, end in zip(own, edges[:-1], edges[1:], strict=True):
                part = np.ascontiguousarray(variable.values[:, start:end])
                series[at][name] = xr.Variable(variable.dims, part, variable.attrs)
    return series


def _end_to_end(envelopes: Sequence[xr.DataArray]) -> xr.DataArray:
    first, dims = envelopes[0], ("channel", "time")
    values = np.concatenate([each.variable.transpose(*dims).values for each in envelopes], axis=1)
    return xr.DataArray(values, first.drop_vars("time").coords, dims, attrs=first.attrs)


def _normalised(envelope: xr.DataArray, factors: xr.Dataset, task: str) -> dict[str, xr.Variable]:
    normalised = normalise(envelope, factors, task=task)
    rows = {"normalised": normalised.values}
    if "factor_low" in factors:
        from normalisation.gain.bounds import normalised_limits

        emg = above_floor(envelope, factors).variable
        low, high = normalised_limits(emg, factors)
        if "emg_floor" in factors:
            high = normalised_limits(emg + raised_floor(envelope, factors)[:, None], factors)[1]
        rows["normalised_low"], rows["normalised_high"] = low, high
    units = {"units": normalised.attrs["units"]}
    return {name: xr.Variable(envelope.dims, values, units) for name, values in rows.items()}
