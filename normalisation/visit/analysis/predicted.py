"""The moments that the gains predict, without holding a long movement's levers all at once."""

import xarray as xr

from normalisation.gain.delay import LONGEST_DELAY_S
from normalisation.gain.predict import predict_moments

_SAMPLES = 10_000


def in_spans(trial: xr.Dataset, factors: xr.Dataset, anatomy: xr.Dataset | None) -> xr.Variable:
    """`predict_moments`. Each span begins early enough to hold the EMG that acts in it."""
    if "moment_arm" in trial:  # which holds its levers already, and has one floor of EMG
        return predict_moments(trial, factors).variable
    time, parts = trial["time"].values, []
    for start in range(0, time.size, _SAMPLES):
        early = max(0, int(time.searchsorted(time[start] - 2 * LONGEST_DELAY_S)) - 1)
        span = trial.isel(time=slice(early, start + _SAMPLES))
        parts.append(predict_moments(span, factors, anatomy).variable[..., start - early :])
    return xr.Variable.concat(parts, "time")
