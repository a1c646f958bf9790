"""Whether an envelope's filter is so slow that it erases the task."""

import numpy as np
import xarray as xr

from normalisation.data.findings import FAULT, Finding
from normalisation.signal.activity import Activity
from normalisation.signal.clock import time_of
from normalisation.signal.rows import row_names, rows_of
from normalisation.signal.settings import SignalSettings

SMOOTHED_AWAY = "smoothed away"

_FAST_ENOUGH_HZ = 3.0
_FEWEST_BLOCKS = 40
_MOST_LOST = 0.5  # of the variance of the activity
_LEAST_SWING = 0.4  # the SD of what is lost, over the mean activity
_LEAST_MV = 0.01


def smoothed_away(
    activity: Activity, envelope: xr.DataArray, settings: SignalSettings, task: str
) -> list[Finding]:
    """The channels of a task whose bursts come too fast for their envelope to follow."""
    count = activity.power.shape[1]
    if not (settings.raw and 0 < settings.smoothing_hz < _FAST_ENOUGH_HZ) or count < _FEWEST_BLOCKS:
        return []
    levels = [np.abs(row).mean(axis=1) for row in activity.blocks]
    centres = activity.start_s + activity.block_s * (np.arange(count) + 0.5)
    clock, smooth = (
        time_of(envelope),
        dict(zip(row_names(envelope), rows_of(envelope), strict=True)),
    )
    findings = []
    for name, level in zip(activity.names, levels, strict=True):
        kept = np.interp(centres, clock, smooth[name])
        rest = level - kept - np.mean(level - kept)
        # The randomness of EMG does not carry from one block to the next, but a burst does.
        lost = float(np.mean(rest[1:] * rest[:-1]))
        swing = max(_LEAST_SWING * level.mean(), _LEAST_MV * activity.in_mv)
        if lost > swing**2 and (share := lost / (lost + kept.var())) > _MOST_LOST:
            findings.append(
                Finding(
                    SMOOTHED_AWAY,
                    FAULT,
                    f"Smoothing at {settings.smoothing_hz:.2g} Hz erases {share:.0%} of the rise "
                    "and fall of its activity, so peaks read too low.",
                    f'Write "{task}" = "general" under [signal.tasks], or "gait" for walking.',
                    (name,),
                    setting="signal.tasks",
                    suggested=("general",),
                )
            )
    return findings
