"""One visit's envelopes, read where the test efforts pass through set levels of force.

A reading is the mean while the load is within 5 % of the level. Unlike Cholewicki et al. (2011), we
scale it to the exact level.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from normalisation.data.history import add_note
from normalisation.data.trials import with_role
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.extrapolated_mvc import maximum_of
from normalisation.methods.reference import load_of, task_of
from normalisation.reliability.tables import divide, mean_of

FORCE_KINDS = ("absolute", "relative")
WHOLE_TASK = "task"
BAND = 0.05
# A muscle nearly at right angles to the effort neither helps nor hinders it.
_LEAST_COSINE = 0.2
_LEAST_SHARE_OF_HIGHEST = 0.5


def read_levels(trials: Sequence[xr.Dataset], settings: CompareSettings) -> xr.Dataset:
    """`envelope(reading, direction, channel)`, NaN where a level was not reached, and `agonist`.

    A reading has a `level_kind` and a `level`. The last, of the kind "task", is the mean over
    the whole trials, and needs no force.
    """
    tests = with_role(trials, "task") or with_role(trials, "calibration")
    groups = {task: [t for t in tests if task_of(t) == task] for task in map(task_of, tests)}
    levels = [
        *(("absolute", level) for level in settings.absolute_levels),
        *(("relative", level) for level in settings.relative_levels_percent),
        (WHOLE_TASK, np.nan),
    ]
    channel = trials[0]["channel"]
    envelope = np.full((len(levels), len(groups), channel.size), np.nan)
    notes = []
    for index, (task, group) in enumerate(groups.items()):
        loaded = [(trial, own) for trial in group if (own := load_of(trial)) is not None]
        samples = [_samples(trial, channel) for trial in group]
        envelope[-1, index] = mean_of(np.hstack(samples), -1)[:, 0]
        if not loaded:
            continue
        load = np.concatenate([own.values for _, own in loaded])
        maximum, _ = maximum_of(task, loaded[0][1].attrs["units"], trials)
        if maximum < (1 - 2 * BAND) * np.nanpercentile(load, 95):
            notes.append(f'The test efforts of "{task}" exceed its maximum, which was not used.')
            maximum = np.nan
        targets = [*settings.absolute_levels]
        targets += [maximum * percent / 100 for percent in settings.relative_levels_percent]
        values = np.hstack([_samples(trial, channel) for trial, _ in loaded])
        envelope[:-1, index] = [_at_level(values, load, target) for target in targets]
    result = xr.Dataset(
        {
            "envelope": (("reading", "direction", "channel"), envelope),
            "agonist": (("direction", "channel"), _agonists(groups, envelope[-1], channel)),
        },
        {
            "level_kind": ("reading", [kind for kind, _ in levels]),
            "level": ("reading", [level for _, level in levels]),
            "direction": np.array(list(groups), dtype=str),
            "channel": channel.values,
        },
    )
    if tests and not with_role(tests, "task"):
        notes.append(
            'No trial has the role "task", so the calibration trials were read. That flatters '
            "the methods that were fitted to them."
        )
    for note in notes:
        result = add_note(result, note)
    return result


def _samples(trial: xr.Dataset, channel: xr.DataArray) -> np.ndarray:
    return trial["envelope"].sel(channel=channel.values).transpose("channel", "time").values


def _at_level(envelope: np.ndarray, load: np.ndarray, level: float) -> np.ndarray:
    """The mean envelope while the load is near `level`, be that a hold or a passing ramp."""
    near = abs(load - level) <= BAND * level
    values = envelope[:, near]
    # An effort that stays on one side of the level would otherwise read up to BAND off.
    return level * divide(np.nansum(values, -1), np.isfinite(values) @ load[near])


def _agonists(
    groups: dict[str, list[xr.Dataset]], task_means: np.ndarray, channel: xr.DataArray
) -> np.ndarray:
    """The muscles that pull the way of each effort; without a model, those that it most engages."""
    agonist = task_means >= _LEAST_SHARE_OF_HIGHEST * np.fmax.reduce(task_means, 0, initial=0)
    for index, (trial, *_) in enumerate(groups.values()):
        load = load_of(trial)
        if load is None or "moment" not in trial or "unit_moment" not in trial:
            continue
        # What rises with the load is the effort; body weight stays as it is.
        effort = (trial["moment"] * (load - load.mean())).mean("time")
        muscles = trial["unit_moment"].sel(channel=channel.values).where(effort.notnull())
        along, size = ((muscles * other).sum(effort.dims) for other in (effort, muscles))
        agonist[index] = along > _LEAST_COSINE * np.sqrt(size * (effort**2).sum())
    return agonist
