"""Normalisation to a sub-maximal effort: at a stated force, or under a held load."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat, model_validator

from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import with_remarks
from normalisation.data.findings import FAULT, Finding
from normalisation.data.settings import fold_key
from normalisation.data.trials import with_role
from normalisation.data.wording import counted, join_words
from normalisation.events.holds import Hold, holds_within, step_s, stretches, variation
from normalisation.methods.activity import only_antagonist
from normalisation.methods.reference import Faults, load_of, task_of, trials_of
from normalisation.methods.repetitions import (
    HeldSettings,
    Repetition,
    choose_tasks,
    describe_tasks,
    effort_repetitions,
    held_factors,
    measure,
    not_excluded,
    whole_repetitions,
)

_NAME = "submaximal"
_RAMP = "ramp"


class SubmaximalSettings(HeldSettings):
    """The `[submaximal]` table."""

    force_n: PositiveFloat | None = None
    torque_nm: PositiveFloat | None = None
    load_kg: PositiveFloat | None = None
    tolerance_percent: Annotated[float, Field(gt=0, le=50)] = 10.0

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if sum(level is not None for level in (self.force_n, self.torque_nm, self.load_kg)) > 1:
            raise ValueError("Give only one of force_n, torque_nm and load_kg.")
        return self


def loaded_trials(trials: Sequence[xr.Dataset], settings: SubmaximalSettings) -> list[xr.Dataset]:
    """The trials whose load is known, of any task."""
    is_stated = settings.force_n or settings.torque_nm
    return _measuring(trials, settings) if is_stated else _under_load(trials, settings)


def fit(
    trials: Sequence[xr.Dataset], settings: SubmaximalSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """Each channel's mean activity at one known load is 100 %."""
    level = settings.force_n or settings.torque_nm
    loaded = loaded_trials(trials, settings)
    tasks = set(map(task_of, loaded))
    if settings.task is None and tasks:
        # By name, since a choice by the EMG would differ between people.
        settings = settings.model_copy(update={"task": min(tasks)})
    named = set(map(fold_key, settings.named_tasks()))
    if tasks and (absent := sorted(named - tasks)):
        raise InputError(
            f'The reference is the task "{absent[0]}", and no trial of it has a known load.',
            f'Add one, or set "task" for everybody. {suggest(absent[0], sorted(tasks))}',
            place=f"[{_NAME}]",
        )
    loaded = [trial for trial in loaded if task_of(trial) in named]
    if level:
        efforts, notes = _at_stated_level(loaded, level, settings)
    else:
        efforts, notes = _under_held_load(loaded, settings)
    efforts["reference_task"] = choose_tasks(efforts, settings, _NAME)
    efforts["chosen"] = efforts["effort_task"].isin(efforts["reference_task"])
    own = efforts["effort_task"] == efforts["reference_task"]
    loads, tolerance = efforts["load"].where(own), settings.tolerance_percent / 100
    middle = loads.sum("effort") / loads.count("effort")
    measured = own & (efforts["found_by"] == "force")
    faults = {
        Finding("load differs between repetitions", FAULT): (
            abs(loads / middle - 1) > tolerance
        ).any("effort"),
        Finding("load not held steady", FAULT): (
            measured & (efforts["unsteadiness"] > tolerance)
        ).any("effort"),
    } | _opposed(efforts, trials)
    description = _describe(efforts, trials, settings)
    factors = held_factors(efforts, trials, "%submaximal", description, faults)
    if unused := sorted(tasks - named):
        notes.append(
            f"The sub-maximal reference is {describe_tasks(efforts['reference_task'])}, so the "
            f"trials of {join_words(unused)} set none. To choose another for everybody, or one for "
            f'each muscle, set "task" or "muscles" under [{_NAME}].'
        )
    return with_remarks(factors, notes)


def _opposed(efforts: xr.Dataset, trials: Sequence[xr.Dataset]) -> Faults:
    """Where a muscle opposes the task that is its reference."""
    faults: Faults = {}
    for task in np.unique(efforts["reference_task"]):
        positions = np.unique(efforts["effort_trial"].values[efforts["effort_task"].values == task])
        for found, where in only_antagonist([trials[at] for at in positions], "reference").items():
            found = found._replace(
                sentence="A muscle that opposes its reference effort has only co-contraction as "
                "its 100 %, so its percentages are too high.",
                remedy=f'Give it an effort of its own, with "muscles" under [{_NAME}].',
            )
            faults[found] = faults.get(found, False) | (where & (efforts["reference_task"] == task))
    return faults


def _measuring(trials: Sequence[xr.Dataset], settings: SubmaximalSettings) -> list[xr.Dataset]:
    name = "force" if settings.force_n else "torque"
    offered = [t for t in trials_of(trials, ("reference", "calibration"), _NAME) if name in t]
    return with_role(offered, "reference") or offered


def _under_load(trials: Sequence[xr.Dataset], settings: SubmaximalSettings) -> list[xr.Dataset]:
    loaded = [
        trial
        for trial in with_role(trials, "reference")
        if load_of(trial) is not None or "load_kg" in trial.attrs
        if settings.load_kg in (None, trial.attrs.get("load_kg"))
    ]
    if not loaded:
        load = f"load_kg {settings.load_kg:g}" if settings.load_kg else "a force or a load_kg"
        raise InputError(
            f'The submaximal method needs a trial with the role "reference" and {load}.',
            "Add one to trials.csv, or set force_n in [submaximal] to read it from ramps.",
            setting="submaximal.force_n",
        )
    return loaded


def _under_held_load(
    loaded: Sequence[xr.Dataset], settings: SubmaximalSettings
) -> tuple[xr.Dataset, list[str]]:
    for task in set(map(task_of, loaded)):
        weights = {
            t.attrs["load_kg"] for t in loaded if task_of(t) == task and "load_kg" in t.attrs
        }
        if len(weights) > 1:
            raise InputError(
                f'The reference trials of "{task}" hold different loads: {sorted(weights)} kg.',
                "Choose one with load_kg in [submaximal].",
            )
    found = [each for trial in loaded for each in effort_repetitions(trial, settings.window_s)]
    # A load cell that did not follow the effort measured no load.
    known = [each for each in found if each.found_by == "force" or "load_kg" in each.trial.attrs]
    repetitions, notes = whole_repetitions(known, settings.window_s)
    wanted = f"holds a known load for {settings.window_s:g} s"
    notes += _left_out(loaded, repetitions, wanted, "Shorten window_s in [submaximal].")
    return measure(repetitions, settings.window_s), notes


def _at_stated_level(
    loaded: Sequence[xr.Dataset], level: float, settings: SubmaximalSettings
) -> tuple[xr.Dataset, list[str]]:
    name, unit = ("force", "N") if settings.force_n else ("torque", "Nm")
    found = [
        each for trial in loaded for each in _at_level(trial, abs(trial[name]), level, settings)
    ]
    kept, excluded = not_excluded([each for each, _ in found])
    found = [pair for pair in found if any(pair[0] is each for each in kept)]
    highest = max((float(abs(trial[name]).max()) for trial in loaded), default=0)
    wanted = f"holds or passes through {level:g} {unit} ± {settings.tolerance_percent:g} %"
    remedy = f"The highest {name} is {highest:.3g} {unit}: state a level that the trials reach."
    notes = excluded + _left_out(loaded, kept, wanted, remedy)
    measured = [measure([each], window_s) for each, window_s in found]
    efforts = xr.concat(measured, "effort", data_vars="all", coords="minimal", compat="override")
    ramps = efforts["unsteadiness"].isnull()
    return efforts.assign(found_by=xr.where(ramps, _RAMP, "force")), notes


def _at_level(
    trial: xr.Dataset, load: xr.DataArray, level: float, settings: SubmaximalSettings
) -> list[tuple[Repetition, float]]:
    """The holds at `level` or else the passages through it, each with the length of its window."""
    inside = abs(load - level) <= level * settings.tolerance_percent / 100
    holds = holds_within(inside, variation(load, settings.window_s), settings.window_s)
    found, time, step = [], load["time"].values, step_s(load)
    for run, hold in zip(stretches(inside), holds, strict=True):
        before, after = load.values[[max(run.start - 1, 0), min(run.stop, time.size - 1)]] - level
        window_s = settings.window_s
        if np.isnan(hold.window_start_s) or _is_passage(load.values[run] - level, before, after):
            # Only a passage right through the band has the stated level as its mean.
            if not (before * after < 0 and run.start > 0 and run.stop < time.size):
                continue
            hold = Hold(hold.start_s, hold.end_s, hold.start_s, np.nan)
            window_s = (run.stop - run.start) * step
        found.append((Repetition(trial, hold, "force"), window_s))
    held = [each for each in found if np.isfinite(each[0].hold.unsteadiness)]
    return held or found


def _is_passage(offset: np.ndarray, before: float, after: float) -> bool:
    # A slow ramp stays in the band for a whole window too, but climbs all the while.
    straight = np.linspace(before, after, offset.size)
    return bool(before * after < 0 and np.nanstd(offset - straight) < 0.5 * np.std(straight))


def _left_out(
    offered: Sequence[xr.Dataset], repetitions: Sequence[Repetition], wanted: str, remedy: str
) -> list[str]:
    if not repetitions:
        raise InputError(f"No sub-maximal trial {wanted}.", remedy)
    used = {each.trial.attrs["position"] for each in repetitions}
    return [
        f"{trial.attrs['file']} never {wanted}, and is left out."
        for trial in offered
        if trial.attrs["position"] not in used
    ]


def _describe(
    efforts: xr.Dataset, trials: Sequence[xr.Dataset], settings: SubmaximalSettings
) -> str:
    own = efforts.isel(effort=efforts["chosen"].values)
    unit = own["load"].attrs["units"]
    weights = {trials[position].attrs.get("load_kg") for position in own["effort_trial"].values}
    if level := settings.force_n or settings.torque_nm:
        load = f"at {level:g} {unit} ± {settings.tolerance_percent:g} %"
    elif None not in weights:
        load = f"holding {' or '.join(sorted(f'{weight:g}' for weight in weights))} kg"
    else:
        limits = dict.fromkeys(f"{limit:.3g}" for limit in (own["load"].min(), own["load"].max()))
        load = f"at a measured {' to '.join(limits)} {unit}"
    ramps = int((own["found_by"] == _RAMP).sum())
    holds = own.sizes["effort"] - ramps
    parts = [f"the stillest {settings.window_s:g} s of {counted(holds, 'hold')}"] * bool(holds)
    parts += [f"{counted(ramps, 'passage')} of a ramp through that level"] * bool(ramps)
    return (
        f"Each envelope was expressed as a percentage of its mean in a sub-maximal effort {load} "
        f"({describe_tasks(efforts['reference_task'])}), taken from {' and '.join(parts)}."
    )
