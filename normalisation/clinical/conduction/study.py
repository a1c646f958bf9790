"""Conduction velocity of one recording, and of every effort in a study."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.clinical.conduction.measure import measure
from normalisation.clinical.conduction.settings import ConductionSettings, with_layout
from normalisation.clinical.conduction.table import result_row
from normalisation.data.errors import InputError, raise_all
from normalisation.data.findings import Finding, findings_of
from normalisation.data.history import notes_of
from normalisation.data.recording import channel_names, select
from normalisation.data.settings import fold_key
from normalisation.signal.settings import SignalSettings
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Trial
from normalisation.study.trials.recordings import read_recording
from normalisation.study.trials.sensors import read_sensors

_NO_EFFORT = ("rest", "m-wave")


class VisitConduction(NamedTuple):
    """A row for each effort of a visit, with the notes and the methods paragraph."""

    table: pd.DataFrame
    notes: list[str]
    description: str
    findings: list[Finding]  # of all its efforts, each once


def measure_recording(
    recording: xr.DataTree,
    settings: ConductionSettings,
    signal: SignalSettings,
    force: xr.DataArray | None,
    whole: bool,
) -> xr.Dataset:
    """Find the electrodes in a recording and measure; `whole` makes all of it the window."""
    try:
        settings = with_layout(settings, list(channel_names(recording)))
        emg = select(recording, [name for column in settings.channels for name in column])
        return measure(emg, settings, signal, force, whole)
    except InputError as error:
        raise error.in_file(recording.attrs["source"]) from None


def efforts_among(trials: Sequence[Trial]) -> list[Trial]:
    """The trials that are measured."""
    if efforts := [trial for trial in trials if trial.role not in _NO_EFFORT]:
        return efforts
    raise InputError("There is no effort to measure.", 'Give a trial the role "task" or "mvc".')


def measure_visit(study: Study, visit: Visit, settings: ConductionSettings) -> VisitConduction:
    """Every effort of one visit, reporting all faults at once."""
    rows_of_visit = study.only(visit).trials
    trials = efforts_among(rows_of_visit)
    findings: dict[Finding, list[int]] = {}
    rows, notes, faults, description = [], [], [], ""
    for trial in trials:
        try:
            result = _measure_trial(study, trial, settings)
        except InputError as error:
            faults.append(error.in_file(trial.file))
            continue
        names = {
            "subject": trial.subject,
            "session": trial.session,
            "task": trial.task or trial.role,
        }
        rows.append(names | {"trial": trial.repetition, "file": trial.file} | result_row(result))
        notes += notes_of(result)
        for each in findings_of(result):
            findings.setdefault(each, []).append(rows_of_visit.index(trial))
        description = result.attrs["description"]
    raise_all(faults)
    table = pd.DataFrame(rows)
    if table.duplicated(["task", "trial"]).any():
        table["trial"] = table.groupby("task").cumcount() + 1
        notes.append(f"{visit}: repetitions share a number, so trials were counted in their order.")
    placed = [each._replace(trials=tuple(own)) for each, own in findings.items()]
    return VisitConduction(table, notes, description, placed)


def _measure_trial(study: Study, trial: Trial, settings: ConductionSettings) -> xr.Dataset:
    recording = read_recording(study, trial)
    readings = read_sensors(study, trial, recording)
    force = readings.get("force", readings.get("torque"))
    whole = trial.start_s is not None and trial.end_s is not None
    if trial.emg_unit:  # the force has been read, so every channel that is left to read is EMG
        recording = recording.copy()
        for node in recording.children.values():
            if "unit" in node.coords:
                node.coords["unit"] = ("channel", [trial.emg_unit] * node.sizes["channel"])
    return measure_recording(recording, settings, signal_settings(study), force, whole)


def signal_settings(study: Study) -> SignalSettings:
    """The study's own keys over the conduction preset: any other preset is for its envelopes."""
    own = {fold_key(key): value for key, value in study.document.get("signal", {}).items()}
    if not study.signal.raw:
        raise InputError(
            "Conduction velocity needs raw EMG, but the preset says that it is an envelope.",
            'Use the raw recordings, with preset = "conduction".',
            study.settings_file,
            setting="signal.preset",
        )
    return SignalSettings.parse(own | {"preset": "conduction"}, study.settings_file, "[signal]")
