"""The level at which each channel rests in a trial, which stands for no force."""

import numpy as np
import pandas as pd
import xarray as xr

_QUIET, _LOUD = 0.02, 0.99  # quantiles of an envelope
_RESTS_BELOW = 0.6


def floor_of(emg: np.ndarray, usual: np.ndarray | float = np.nan) -> np.ndarray:
    """Each row's quietest level, or the `usual` one for a row that is steady throughout."""
    quiet, loud = pd.DataFrame(emg.T).quantile([_QUIET, _LOUD]).to_numpy()
    return np.where(quiet < _RESTS_BELOW * loud, quiet, usual)


def raised_floor(envelope: xr.DataArray, factors: xr.Dataset) -> np.ndarray:
    """How far each channel's floor in one trial lies above the calibration's lowest.

    That may be more noise, or a muscle that never rests, and its EMG cannot tell which.
    """
    usual = factors["emg_floor"].sel(channel=envelope["channel"].values).values
    return np.asarray(
        (floor_of(envelope.transpose("channel", "time").values, usual) - usual).clip(0)
    )


def above_floor(envelope: xr.DataArray, factors: xr.Dataset) -> xr.DataArray:
    """One trial's envelope as a limb's gains take it: less its floor, and with the fitted tone.

    For other factors it stays as it is.
    """
    if "emg_floor" not in factors:
        return envelope
    own = factors.sel(channel=envelope["channel"].values)
    ordered = envelope.transpose("channel", ...)
    rows = ordered.values.reshape(ordered.shape[0], -1)
    rows = (rows - floor_of(rows, own["emg_floor"].values)[:, None]).clip(0)
    rows += own["emg_tone"].values[:, None]
    return ordered.copy(data=rows.reshape(ordered.shape)).transpose(*envelope.dims)
