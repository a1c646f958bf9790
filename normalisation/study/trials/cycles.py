"""A study's trials with their strides or repetitions, for gait profiles and limb symmetry."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.findings import Finding, findings_of, kinds_of
from normalisation.data.history import add_note, gather_notes, history_of
from normalisation.data.recording import find_channel
from normalisation.data.settings import fold_key
from normalisation.events.body import SIDES, CycleSettings
from normalisation.events.cycles import exclude
from normalisation.events.jumps import JUMPS, find_jumps
from normalisation.events.strides import find_strides
from normalisation.readers.records import numbers, read_records
from normalisation.signal.settings import SignalSettings
from normalisation.study.exclusion import excluded_numbers
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Trial
from normalisation.study.trials.recordings import (
    read_file,
    read_recording,
    trial_signals,
)
from normalisation.study.unused import with_unused
from normalisation.study.unused_cells import unused_by_cycles, with_rate_noted

_CHANNEL_KEYS = ("force", "right_force", "left_force", "acceleration", "rightward_acceleration")
_SLOWEST_LOW_PASS_HZ = 3.0


def for_cycles(study: Study, preset: str, trials: Sequence[Trial]) -> Study:
    """The study cut to `trials`, with `preset` unless it chooses one that can follow a stride."""
    if not trials:
        raise InputError(
            f"No trial is a movement for the analysis of {preset}.",
            'Give the movements the role "task".',
            study.folder / "trials.csv",
        )
    notes, signal, given = list(study.notes), study.signal, study.document.get("signal", {})
    if "preset" not in map(fold_key, given):
        signal = SignalSettings.parse({**given, "preset": preset}, study.settings_file, "[signal]")
        notes = [note for note in notes if note not in study.preset_notes]
    if signal.smoothing_hz < _SLOWEST_LOW_PASS_HZ and (signal.smoothing_hz or signal.raw):
        raise InputError(
            "These filters do not give an envelope that follows a stride or a jump.",
            f'Set preset = "{preset}".',
            study.settings_file,
            "[signal]",
            setting="signal.preset",
        )
    if signal.describe() != SignalSettings.parse({"preset": preset}).describe():
        notes.append(
            f'The filters are not those of the preset "{preset}", as published values assume.'
        )
    if others := len(study.trials) - len(trials):
        notes.append(f"Trials of another role or movement were not used: {others}.")
    return with_unused(
        replace(study, signal=signal, trials=tuple(trials), notes=tuple(notes)), preset
    )


def jump_of(task: str) -> str | None:
    """The jump that a task names, with its words in any order; None if it is no jump.

    >>> jump_of("Lateral side-hop"), jump_of("medial hop"), jump_of("fast")
    ('side_hop_lateral', 'side_hop_medial', None)
    """
    words = set(fold_key(task).split("_")) - {"side"}
    return next((jump for jump in JUMPS if words == set(jump.split("_")) - {"side"}), None)


def is_control(study: Study, visit: Visit) -> bool:
    """Whether the visit's subject is in the group "control"."""
    return fold_key(study.subjects[visit.subject].group) in ("control", "controls")


def cycle_trials(
    study: Study,
    settings: CycleSettings,
    *,
    use: str = "gait",
    with_emg: bool = False,
    own_cycles: Callable[[Trial, xr.DataTree, xr.DataArray], xr.Dataset | None] | None = None,
) -> list[xr.Dataset]:
    """Each trial of a study cut to one visit: its envelope and cycles, and if asked its `emg`.

    `own_cycles` may find a trial's cycles from its recording and envelope, or give None for a walk
    or a jump. `use` is the command.
    """
    trials, faults, absences = [], [], []
    for trial in study.trials:
        try:
            recording = read_recording(study, trial)
            envelope, cleaned = trial_signals(study, trial, recording)
            cycles = own_cycles(trial, recording, envelope) if own_cycles else None
            if cycles is None:
                cycles = trial_cycles(study, trial, recording, settings)
            signals = {"envelope": envelope}
            if with_emg and study.signal.raw:
                signals["emg"] = _on_one_clock(cleaned)
        except InputError as error:
            faults.append(error.in_file(trial.file))
            continue
        absences.append(set(cycles.attrs.pop("absent")))
        dataset = with_rate_noted(study, gather_notes(cycles.assign(signals), [envelope]), cleaned)
        dataset.attrs["history"] = "\n".join([*history_of(envelope), history_of(cycles)[-1]])
        trials.append(_with_warnings(dataset, findings_of(envelope)))
    raise_all(faults)
    if nowhere := sorted(set.intersection(*absences)):
        note = f"study.toml names {', '.join(nowhere)}, which no file of this visit holds."
        trials[0] = add_note(trials[0], note)
    for note in unused_by_cycles(study, list(zip(study.trials, trials, strict=True)), use):
        trials[0] = add_note(trials[0], note)
    return trials


def trial_cycles(
    study: Study, trial: Trial, recording: xr.DataTree, settings: CycleSettings
) -> xr.Dataset:
    """The trial's repetitions if its task is a jump, and otherwise its strides."""
    if trial.force_file or trial.force_sheet:
        recording = read_file(study, trial, trial.force_file or trial.file, trial.force_sheet)
    keys, absent = _keys_for(recording, trial, settings)
    jump = jump_of(trial.task)
    if jump and study.load.force and find_channel(recording, study.load.force):
        keys.setdefault("force", study.load.force)
    if jump and trial.events_file:
        raise InputError("An events_file lists heel strikes, and this is a jump.", "Leave it out.")
    strikes = _listed_strikes(study, trial) if trial.events_file else None
    try:
        if jump:
            cycles = find_jumps(recording, jump, side=trial.side, **keys)
        else:
            cycles = _of_measured_legs(
                study, find_strides(recording, heel_strikes_s=strikes, **keys)
            )
    except InputError as error:
        hint = f" This file has no channel {', '.join(absent)}." if absent else ""
        raise InputError(error.cause + hint, error.remedy, error.file, error.place) from None
    about = trial.model_dump(include={"subject", "session", "task", "file", "speed_m_s"})
    about["leg_length_m"] = study.subjects[trial.subject].leg_length_m
    cycles = exclude(cycles, excluded_numbers(trial.exclude or ""))
    return cycles.assign_attrs({k: v for k, v in about.items() if v is not None}, absent=absent)


def signal_findings(trials: Sequence[xr.Dataset]) -> list[Finding]:
    """What was found in the EMG of `cycle_trials`, each with its trial."""
    return [
        each._replace(trials=(at,), files=(trial.attrs["file"],))
        for at, trial in enumerate(trials)
        for each in findings_of(trial["envelope"])
    ]


def with_files(table: pd.DataFrame, trials: Sequence[xr.Dataset]) -> pd.DataFrame:
    """A table of cycles, with what each one's `trial` says of itself in place of its index."""
    about = pd.DataFrame([trials[index].attrs for index in table["trial"]])
    return about[["task", "file"]].join(table.drop(columns="trial")).join(about["found_from"])


def _on_one_clock(cleaned: Sequence[xr.DataArray]) -> xr.DataArray:
    others = [array.interp(time=cleaned[0]["time"]) for array in cleaned[1:]]
    emg = xr.concat([cleaned[0], *others], "channel").reset_coords(drop=True)
    return emg.rename(time="emg_time")


def _with_warnings(trial: xr.Dataset, findings: Sequence[Finding]) -> xr.Dataset:
    """`trial` with one note for each kind of doubt about its signals."""
    for kind in kinds_of(findings):
        own = [each for each in findings if each.kind == kind]
        first, *others = (name for each in own for name in each.channels)
        also = f" Likewise: {', '.join(others)}." if others else ""
        trial = add_note(trial, f"{trial.attrs['file']}, {first}: {own[0].text}{also}")
    return trial


def _keys_for(
    recording: xr.DataTree, trial: Trial, settings: CycleSettings
) -> tuple[dict[str, Any], list[str]]:
    """The settings without the instruments that this file lacks, and those channels' names."""
    keys = settings.model_dump(include=set(CycleSettings.model_fields), exclude_defaults=True)
    if trial.force_column:
        keys["force"] = (trial.force_column,)
    absent: list[str] = []
    for key in set(_CHANNEL_KEYS) & set(keys):
        names = [keys[key]] if isinstance(keys[key], str) else keys[key]
        if not any(find_channel(recording, name.removeprefix("-")) for name in names):
            absent += names
            del keys[key]
    return keys, sorted(set(absent))


def _measured_sides(study: Study) -> list[str]:
    return [side for side in SIDES if any(each.side == side for each in study.channels.values())]


def _of_measured_legs(study: Study, strides: xr.Dataset) -> xr.Dataset:
    sides = _measured_sides(study) or list(SIDES)
    strides = strides.isel(cycle=strides["leg"].isin(sides).values)
    if not strides.sizes["cycle"]:
        raise InputError(
            f"No stride of the {sides[0]} leg was found in the {strides.attrs['found_from']}.",
            "Check the heel strikes and the channels' side, or leave this trial out.",
        )
    return strides.assign_coords(cycle=np.arange(1, strides.sizes["cycle"] + 1))


def _listed_strikes(study: Study, trial: Trial) -> dict[str, list[float]]:
    path = study.path(str(trial.events_file))
    table = read_records(path, ["time_s"], study.encoding)
    measured = _measured_sides(study)
    usual = trial.side or (measured[0] if len(measured) == 1 else "")
    spellings = {spelling: side for side in SIDES for spelling in (side, side[0])}
    start = -np.inf if trial.start_s is None else trial.start_s
    end = np.inf if trial.end_s is None else trial.end_s
    strikes: dict[str, list[float]] = {side: [] for side in SIDES}
    for line, time in numbers(table, "time_s").items():
        side = fold_key(table["side"][line] if "side" in table else "") or usual
        if np.isnan(time):
            raise InputError("This row has no time_s.", "Fill it in.", path, f"line {line}")
        if side not in spellings:
            cause = f'"{side}" is not a side.' if side else "This heel strike has no side."
            remedy = f"Give it in a column `side`. {suggest(side, SIDES)}"
            raise InputError(cause, remedy, path, f"line {line}")
        if start <= time <= end:
            strikes[spellings[side]].append(time)
    return strikes
