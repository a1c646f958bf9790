"""Normalisation to a maximal voluntary contraction: isometric, task-matched or isokinetic."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import PositiveFloat, model_validator

from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import with_remarks
from normalisation.data.findings import FAULT, LIMIT, Finding
from normalisation.data.settings import fold_key
from normalisation.data.trials import MAXIMAL_ROLES, envelope_unit, with_role
from normalisation.data.wording import counted
from normalisation.events.holds import highest_window
from normalisation.methods.activity import (
    EXCEEDED,
    NEAR_REST,
    exceeding,
    highest_activity,
    is_exceeded,
    near_rest,
    only_antagonist,
)
from normalisation.methods.own_effort import without_own_effort
from normalisation.methods.reference import (
    WORKING_ROLES,
    TaskSettings,
    by_effort,
    largest,
    percent_of,
    reference_trials,
    task_of,
    trials_of,
)

_SPEED_TOLERANCE = 0.1
_SLOWEST_DEG_S = 5.0


class MvcSettings(TaskSettings):
    """The `[mvc]` table."""

    kind: Literal["isometric", "task-matched", "isokinetic"] = "isometric"
    window_s: PositiveFloat | None = None
    angle: str | None = None

    @model_validator(mode="after")
    def _angle_is_isokinetic(self) -> Self:
        if self.angle and self.kind != "isokinetic":
            raise ValueError('"angle" has no use here. Remove it, or set kind = "isokinetic".')
        return self

    @property
    def used_window_s(self) -> float:
        """The window; by default shorter for a movement, whose steady part is brief."""
        return self.window_s or (0.25 if self.kind == "isokinetic" else 0.5)


def maximal_trials(trials: Sequence[xr.Dataset], settings: MvcSettings) -> list[xr.Dataset]:
    """The trials that set the reference."""
    return trials_of(trials, MAXIMAL_ROLES, "mvc", settings.tasks)


def fit(
    trials: Sequence[xr.Dataset], settings: MvcSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """Each channel's highest window over all maximal trials is 100 %."""
    maximal = maximal_trials(trials, settings)
    efforts, notes = _efforts(maximal, settings)
    overall = largest(efforts["activity"], "effort")
    others = with_role(trials, *WORKING_ROLES, "reference")
    if settings.kind == "task-matched":
        others = with_role(trials, *WORKING_ROLES)
        reference = _by_task(efforts["activity"], others)
        used = (reference == efforts["activity"]) & (reference["task"] == efforts["effort_task"])
        faults = {
            Finding("no maximal trial of this task", FAULT): ~reference["task"].isin(
                efforts["effort_task"]
            ),
            Finding("under half of its maximum in another task", LIMIT): reference < overall / 2,
        }
    else:
        reference, used = overall, efforts["activity"] == overall
        faults = {
            Finding("twice as high in another task as in its own", FAULT): _own(efforts)
            < overall / 2
        }
        faults |= only_antagonist(maximal, "maximal")
    quiet = near_rest(reference, trials)
    if settings.kind != "task-matched":
        explained = reduce(operator.or_, faults.values(), quiet[NEAR_REST])
        faults |= without_own_effort(efforts["activity"], explained)
    faults |= quiet
    efforts["reference_trial"] = reference_trials(used, trials)
    if others:
        highest, warnings = _highest_in_tasks(reference, others, settings.used_window_s)
        efforts["task_peak_percent"], faults[EXCEEDED] = highest, is_exceeded(highest)
        notes += warnings
    factors = percent_of(reference, trials, "%MVC", _describe(maximal, settings), faults)
    return with_remarks(factors.assign(efforts.data_vars), notes)


def _efforts(maximal: Sequence[xr.Dataset], settings: MvcSettings) -> tuple[xr.Dataset, list[str]]:
    window_s, moves = settings.used_window_s, settings.kind == "isokinetic"
    found = [
        highest_window(
            _at_constant_speed(trial, settings) if moves else trial["envelope"], window_s
        )
        for trial in maximal
    ]
    activity, start_s = (by_effort(each, maximal) for each in zip(*found, strict=True))
    what = f"whole window of {window_s:g} s{' at a constant speed' if moves else ''}"
    if activity.isnull().all():
        raise InputError(
            f"No maximal trial holds a {what}.", "Shorten window_s in [mvc], or check the trials."
        )
    notes = [
        f"{trial.attrs['file']} holds no {what} for "
        f"{', '.join(row['channel'].values[short])}, and is left out of that maximum."
        for trial, row in zip(maximal, activity, strict=True)
        if (short := (row.isnull() & trial["envelope"].notnull().any("time")).values).any()
    ]
    notes += [
        f"{trial.attrs['file']} has no [angles], so its speeding up and slowing down are included."
        for trial in maximal
        if moves and "angle" not in trial
    ]
    efforts = {
        "activity": activity.assign_attrs(units=envelope_unit(maximal)),
        "window_start_s": start_s.assign_attrs(window_s=window_s),
    }
    return xr.Dataset(efforts), notes


def _at_constant_speed(trial: xr.Dataset, settings: MvcSettings) -> xr.DataArray:
    if "angle" not in trial:
        return trial["envelope"]
    names = {fold_key(name): name for name in trial["angle_name"].values}
    asked = settings.angle or (next(iter(names)) if len(names) == 1 else "")
    if fold_key(asked) not in names:
        raise InputError(
            'Set "angle" to the angle that the dynamometer moves.',
            suggest(asked, names.values()),
            place="[mvc]",
        )
    speed = abs(
        trial["angle"].sel(angle_name=names[fold_key(asked)], drop=True).differentiate("time")
    )
    fast = speed.values[speed.values > _SLOWEST_DEG_S]
    # Weighted by the angle covered, so that pauses and turns do not count as the set speed.
    set_speed = np.quantile(fast, 0.5, weights=fast, method="inverted_cdf") if fast.size else np.nan
    return trial["envelope"].where(abs(speed - set_speed) <= _SPEED_TOLERANCE * set_speed)


def _own(efforts: xr.Dataset) -> xr.DataArray:
    """Each channel's maximum in the tasks named after it or its muscle; NaN if there are none."""
    channel = efforts["channel"]
    labels = (channel, channel.coords.get("muscle", channel))
    name, muscle = (xr.DataArray(list(map(fold_key, x.values)), dims="channel") for x in labels)
    task = efforts["effort_task"]
    own = (task != "") & ((task == name) | (task == muscle))
    return largest(efforts["activity"].where(own), "effort")


def _by_task(activity: xr.DataArray, working: Sequence[xr.Dataset]) -> xr.DataArray:
    matched = list(dict.fromkeys(activity["effort_task"].values.tolist()))
    wanted = list(dict.fromkeys(map(task_of, working)))
    if wanted and not set(wanted) & set(matched):
        raise InputError(
            f"No maximal trial matches a task: the tasks are {wanted}, the maximal ones {matched}.",
            'Give them the same task in trials.csv, or set kind = "isometric" in [mvc].',
        )
    tasks = list(dict.fromkeys(wanted + matched))
    own = activity["effort_task"] == xr.DataArray(tasks, {"task": tasks})
    return largest(activity.where(own), "effort").transpose("task", "channel")


def _highest_in_tasks(
    reference: xr.DataArray, others: Sequence[xr.Dataset], window_s: float
) -> tuple[xr.DataArray, list[str]]:
    activity = highest_activity(others, window_s)
    if "task" not in reference.dims:
        return exceeding(reference, activity)
    found = [
        exceeding(reference.sel(task=task), activity.where(activity["effort_task"] == task))
        for task in reference["task"].values
    ]
    highest = reference.copy(data=[percent.values for percent, _ in found]).drop_attrs()
    return highest, [warning for _, warnings in found for warning in warnings]


def _describe(maximal: Sequence[xr.Dataset], settings: MvcSettings) -> str:
    kind = "" if settings.kind == "task-matched" else f"{settings.kind} "
    tasks = ", ".join(filter(None, dict.fromkeys(map(task_of, maximal))))
    efforts = counted(len(maximal), f"maximal {kind}effort") + (f" ({tasks})" if tasks else "")
    text = (
        "Each envelope was expressed as a percentage of its maximal voluntary contraction (MVC), "
        f"the highest {settings.used_window_s:g} s mean over {efforts}."
    )
    if settings.kind == "task-matched":
        return f"{text} Each task was normalised to the maximal efforts of that same task."
    if settings.kind == "isokinetic" and all("angle" in trial for trial in maximal):
        return f"{text} Only movement within {_SPEED_TOLERANCE:.0%} of the set speed was used."
    return text
