"""How soon after a trigger each muscle switches on and off, and in what order."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from normalisation.data.errors import InputError
from normalisation.data.history import record_step
from normalisation.data.kinds import EVENT_TIMES, RAW
from normalisation.data.steps import takes
from normalisation.events.bursts import find_burst, powers_of
from normalisation.outcomes.raw import raw_rows
from normalisation.outcomes.rules import WINDOW_S

TOO_SOON = "too soon for a reflex"
TIMES = ("onset_s", "offset_s", "latency_s", "offset_latency_s", "duration_s")

_FASTEST_REFLEX_S = 0.01


@takes(emg=RAW, triggers_s=EVENT_TIMES)
def muscle_onsets(
    emg: xr.DataArray, triggers_s: ArrayLike, *, window_s: tuple[float, float] = WINDOW_S
) -> xr.Dataset:
    """Each muscle's first burst after each trigger, as (trigger, channel).

    `onset_s` and `offset_s` are on the recording's clock, and `latency_s` and `offset_latency_s`
    count from the trigger. `order` is 1 for the first muscle. Where a time is NaN, `status` or
    `offset_status` says why. A muscle that is already on still gets its offset.

    A burst must double the resting RMS above 30 Hz for 25 ms, and ends when the RMS stays under 1.5
    times rest for 0.1 s. One within 10 ms of the trigger is too soon for a reflex, and a fault.

    Parameters
    ----------
    emg
        Raw EMG (channel, time), best after `clean_emg`. An envelope would start too early.
    triggers_s
        The time of each trigger, as `find_triggers` gives them. The half second before each window
        is taken as rest.
    window_s
        When a burst may start, in seconds from the trigger. For a muscle that anticipates a
        movement, begin it below zero.

    Examples
    --------
    >>> time = np.arange(4000) / 2000
    >>> raw = np.random.default_rng(0).normal(size=4000) * np.where(time < 1.08, 1, 10)
    >>> found = muscle_onsets(xr.DataArray([raw], {"channel": ["RLE"], "time": time}), 1.0)
    >>> round(found["latency_s"].item(), 2), found["offset_status"].item()
    (0.08, 'still on at the end')
    """
    triggers = np.unique(np.asarray(triggers_s, float))
    if not (triggers.size and np.isfinite(triggers).all()):
        raise InputError("There is no trigger, or one has no time.", "Give each in seconds.")
    if not window_s[0] < window_s[1]:
        raise InputError("window_s does not end after it starts.", "Give it as in (0, 0.5).")
    starts, ends = np.add.outer(window_s, triggers)
    following = np.append(starts[1:], np.inf)
    powers = powers_of(*raw_rows(emg))
    bursts = np.array(
        [
            [find_burst(power, start, min(end, until), until) for power in powers]
            for start, end, until in zip(starts, ends, following, strict=True)
        ],
        object,
    )
    onset, offset = (bursts[..., at].astype(float) for at in (0, 1))
    latency = onset - triggers[:, None]
    # Such a burst is the trigger's own artefact, or the person saw it coming.
    status = np.where((latency < _FASTEST_REFLEX_S) & (window_s[0] >= 0), TOO_SOON, bursts[..., 2])
    times = onset, offset, latency, offset - triggers[:, None], offset - onset
    dims = ("trigger", "channel")
    variables = {name: (dims, own, {"units": "s"}) for name, own in zip(TIMES, times, strict=True)}
    result = xr.Dataset(
        variables
        | {
            "order": (dims, order_of(latency), {}),
            "status": (dims, status.astype(str), {}),
            "offset_status": (dims, bursts[..., 3].astype(str), {}),
        },
        {
            "trigger": np.arange(1, triggers.size + 1),
            "trigger_s": ("trigger", triggers),
            "channel": emg["channel"].values,
        },
    )
    return record_step(result, emg, "muscle_onsets", window_s=list(window_s))


def order_of(latency_s: np.ndarray) -> np.ndarray:
    """Each muscle's place along the last axis. Those in the same millisecond share one."""
    places = rankdata(np.nan_to_num(latency_s.round(3), nan=np.inf), "min", axis=-1)
    return np.where(np.isnan(latency_s), np.nan, places)
