"""How large the EMG is: over a trial, its active part or each repetition."""

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.history import add_note, record_step
from normalisation.data.kinds import ENVELOPE, PART
from normalisation.data.steps import takes
from normalisation.outcomes.cycles import Repetition, repetitions_of, usable

MEASURES = ("mean", "peak", "rms", "integral", "p10", "p50", "p90")
NO_REST = "no rest to tell the active part from"

_ACTIVE_SHARE = 0.2
_SMOOTHING_S = 0.1
# A resting muscle's smoothed envelope wanders by less than this factor.
_LEAST_CONTRAST = 3.0
# With its noise floor removed, a silent channel has any contrast, but is small beside the others.
_LEAST_SIZE = 0.1


@takes(envelope=ENVELOPE, over=PART)
def amplitude_summary(
    envelope: xr.DataArray, over: xr.DataArray | xr.Dataset | None = None
) -> xr.Dataset:
    """The mean, peak, RMS, integral and 10th, 50th and 90th percentile of each channel.

    Parameters
    ----------
    envelope
        An envelope (channel, time), normalised or not. A missing sample makes its channel NaN.
    over
        The part to sum up: None for the whole trial, the result of `active_part`, or repetitions
        from `find_repetitions`, `find_strides` or `find_jumps`, which gives a value per `cycle`.

    Examples
    --------
    >>> time = np.linspace(0, 10, 1001)
    >>> ramp = xr.DataArray([4 * time], {"channel": ["VL"], "time": time}, attrs={"units": "%MVC"})
    >>> summary = amplitude_summary(ramp).sel(channel="VL")
    >>> [round(float(summary[name]), 1) for name in ("mean", "peak", "integral", "p90")]
    [20.0, 40.0, 200.0, 36.0]
    """
    rows, time = rows_and_time(envelope)
    coords = dict(envelope["channel"].coords)
    dims: tuple[str, ...] = ("channel",)
    if isinstance(over, xr.Dataset):
        values = by_repetition(rows, time, repetitions_of(over), sides_of(envelope))
        dims, coords = ("cycle", "channel"), coords | {"cycle": over["cycle"].values}
    elif over is None:
        values = amplitudes(rows, time[-1] - time[0])
    elif over.dtype == bool and over.shape == time.shape:
        values = amplitudes(rows[:, over.values], duration_of(over.values, time))
    else:
        raise InputError(
            "`over` is not true or false for each sample of this envelope.",
            "Give the result of active_part or of find_repetitions.",
        )
    unit = envelope.attrs.get("units", "")
    variables = {
        name: (dims, values[..., index], {"units": f"{unit} s" if name == "integral" else unit})
        for index, name in enumerate(MEASURES)
    }
    return record_step(xr.Dataset(variables, coords), envelope, "amplitude_summary")


@takes("active", envelope=ENVELOPE)
def active_part(envelope: xr.DataArray) -> xr.DataArray:
    """When the person is at work: true or false at each time, for all channels together.

    It is where the muscles' joint activity is over a fifth of the way from its lowest level to
    its highest. A trial without rest is active throughout, with a warning.

    Parameters
    ----------
    envelope
        An envelope (channel, time). Channels under a tenth of the largest have no say.

    Examples
    --------
    >>> time = np.arange(1000) / 100
    >>> burst = xr.DataArray([1 + 9 * (abs(time - 5) < 2)], {"channel": ["VL"], "time": time})
    >>> round(float(active_part(burst).mean()), 1)
    0.4
    """
    rows, time = rows_and_time(envelope)
    active = active_samples(rows, time)
    result = xr.DataArray(np.ones(time.size, bool) if active is None else active, {"time": time})
    return add_note(result, f"There is {NO_REST}, so all counts.") if active is None else result


def amplitudes(rows: np.ndarray, duration_s: float) -> np.ndarray:
    """`MEASURES` as (channel, measure), of evenly spaced samples that last `duration_s`."""
    if (count := rows.shape[1]) < 2:
        return np.full((len(rows), len(MEASURES)), np.nan)
    mean, rms = rows.mean(axis=1), np.sqrt(np.mean(rows**2, axis=1))
    integral = np.trapezoid(rows, dx=duration_s / (count - 1))
    percentiles = np.percentile(rows, [10, 50, 90], axis=1)
    values = np.column_stack([mean, rows.max(axis=1), rms, integral, *percentiles])
    return np.where(np.isfinite(mean)[:, None], values, np.nan)


def by_repetition(
    rows: np.ndarray, time: np.ndarray, repetitions: list[Repetition], sides: np.ndarray
) -> np.ndarray:
    """`MEASURES` as (repetition, channel, measure); NaN where a channel cannot use one."""
    values = np.full((len(repetitions), len(rows), len(MEASURES)), np.nan)
    for index, used in enumerate(usable(repetitions, sides, time)):
        each = repetitions[index]
        values[index, used] = amplitudes(rows[used, each.samples(time)], each.end_s - each.start_s)
    return values


def joint_activity(rows: np.ndarray, time: np.ndarray) -> np.ndarray | None:
    """The mean of the channels that both rest and work, each from 0 to 1; None if none does."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    size = 2 * round(_SMOOTHING_S / 2 * (time.size - 1) / (time[-1] - time[0])) + 1
    smooth = uniform_filter1d(rows, size)
    low, high = np.quantile(smooth[:, :: max(size // 4, 1)], [0.02, 0.99], axis=1, method="nearest")
    works = (high > _LEAST_CONTRAST * low) & (high - low > _LEAST_SIZE * high.max(initial=0))
    if not works.any():
        return None
    return ((smooth[works] - low[works, None]) / (high - low)[works, None]).mean(axis=0)


def active_samples(rows: np.ndarray, time: np.ndarray) -> np.ndarray | None:
    """Which samples are active; None where no muscle both rests and works."""
    if (activity := joint_activity(rows, time)) is None:
        return None
    low, high = np.quantile(activity, [0.02, 0.99])
    return activity > low + _ACTIVE_SHARE * (high - low)


def duration_of(chosen: np.ndarray, time: np.ndarray) -> float:
    """How long the chosen samples last, in seconds."""
    return float(chosen.mean() * (time[-1] - time[0]))


def rows_and_time(envelope: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """An envelope as plain (channel, time) values, and its even clock."""
    require_dims(envelope, "channel", "time")
    if envelope.ndim > 2 or "time" not in envelope.coords or envelope.sizes["time"] < 2:
        raise InputError(
            "This is not one trial's signal.",
            "Give it the dimensions channel and time only, with its times in seconds.",
        )
    time = np.asarray(envelope["time"].values, float)
    steps = np.diff(time)
    if not (steps.min() > 0 and steps.max() < 1.5 * steps.min()):
        raise InputError("The samples are not evenly spaced in time.", "Resample them evenly.")
    return np.asarray(envelope.transpose("channel", "time").values, float), time


def sides_of(envelope: xr.DataArray) -> np.ndarray:
    """Each channel's side, or "" where it has none."""
    if "side" in envelope.coords:
        return np.broadcast_to(envelope["side"].values, envelope.sizes["channel"])
    return np.full(envelope.sizes["channel"], "")
