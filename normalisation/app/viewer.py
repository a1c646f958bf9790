"""What the page is given to draw of a trial."""

import threading
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from normalisation.app.checks import TRIALS, Checked, describes_weight
from normalisation.app.files.channels import describe
from normalisation.app.files.settings import value_at
from normalisation.app.folders import is_inside
from normalisation.app.outline import traces
from normalisation.app.processing import Processed, channels_in, process
from normalisation.app.remedies import trial_findings
from normalisation.data.errors import InputError
from normalisation.data.recording import channel_names, clocks_of, find_channel, span_of
from normalisation.data.settings import fold_key
from normalisation.signal.rows import rows_of
from normalisation.study.channels import discover_channels
from normalisation.study.model import Study
from normalisation.study.schema import UNFILLED, Trial
from normalisation.study.trials.recordings import read_file, shifts_sensors
from normalisation.study.trials.sensors import sensor_columns

Kept = TypeVar("Kept")
_SHOWN = (
    *("sheet", "task", "start_s", "end_s", "emg_unit", "load_offset_s", "true_load_unit"),
    *("force_file", "force_sheet", "force_column", "moments_file", "posture_file"),
)
_SMALL_BINS = 150


class Lane(NamedTuple):
    """One column of a recording."""

    column: str
    unit: str
    time_s: np.ndarray
    values: np.ndarray


class _Recent:
    """The last few results. Each is worked out once, however many ask for it at once."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._kept: dict[Hashable, tuple[threading.Lock, list[Any]]] = {}

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        with self._lock:
            self._kept[key] = lock, held = self._kept.pop(key, (threading.Lock(), []))
            if len(self._kept) > self._most:
                del self._kept[next(iter(self._kept))]
        with lock:
            if not held:
                held.append(make())
            return held[0]


class Viewer:
    """Keeps the last recordings in memory, so that zooming reads no file."""

    def __init__(self) -> None:
        self._recordings, self._processed = _Recent(3), _Recent(3)

    def recording(self, study: Study, trial: Trial, force: bool = False) -> xr.DataTree:
        """The trial's whole main file, or the one with its force."""
        source = force_source(trial) if force else (trial.file, trial.sheet)
        key = file_key(study, *source)
        return self._recordings.get(key, lambda: whole_file(study, trial, *source))

    def holds_load(self, study: Study, trial: Trial) -> bool:
        """Whether a trial has a force. If its file cannot be read here, the run will say why."""
        try:
            return bool(self._loads(study, trial))
        except InputError:
            return True

    def columns(self, checked: Checked, row: int) -> dict[str, Any]:
        """A small trace of every column, and which of them each key of `[channels]` means."""
        recording = self.recording(checked.study, trial_at(checked, row))
        lanes, entries = _lanes(recording), value_at(checked.settings, ["channels"])
        if not (isinstance(entries, Mapping) and entries):
            entries = {}
            with suppress(InputError):
                entries = self._found_in(checked, row)
        used = [describe(key, entry) for key, entry in entries.items()]
        force = sensor_columns(checked.study, trial_at(checked, row)).values()
        return {
            "columns": [
                {"column": lane.column, "unit": lane.unit}
                | _trace(lane, lane.time_s[0], lane.time_s[-1], _SMALL_BINS)
                for lane in lanes.values()
            ],
            "found": used,
            "loads": [find_channel(recording, n.removeprefix("-")) for own in force for n in own],
            "matches": {each["key"]: find_channel(recording, each["column"]) for each in used},
        }

    def found_entries(self, checked: Checked, row: int) -> dict[str, Any]:
        """The `[channels]` that a study without that table has in effect."""
        entries = self._found_in(checked, row)
        if not any(entries.values()):  # each file may have its own
            for index, other in enumerate(checked.sheets[TRIALS].rows):
                with suppress(InputError):  # as in a run
                    entries |= {} if other.left_out else self._found_in(checked, index)
        return entries

    def _found_in(self, checked: Checked, row: int) -> dict[str, Any]:
        found = discover_channels(self.recording(checked.study, trial_at(checked, row)))
        return {name: name if each.drives else {} for name, each in found.items()}

    def raw(
        self, checked: Checked, row: int, span: tuple[float, float] | None, bins: int
    ) -> dict[str, Any]:
        """The EMG and force of a trial between two times, or from end to end."""
        study, trial = checked.study, trial_at(checked, row)
        recording, notes = self.recording(study, trial), []
        lanes, channels = _lanes(recording), channels_in(study, recording)
        shown = {
            name: ("emg", lanes[str(find_channel(recording, each.column or name))])
            for name, each in channels.items()
        } or {name: ("other", lane) for name, lane in lanes.items()}
        if absent := [name for name in study.channels if name not in channels]:
            notes.append(f"This recording has no column for {', '.join(absent)}.")
        offset_s, loads = 0.0, []
        try:
            if loads := self._loads(study, trial):
                offset_s = self._offset_s(checked, trial)
            for lane in loads:
                shown[lane.column] = "load", lane._replace(time_s=lane.time_s + offset_s)
        except InputError as error:
            notes.append(str(error))
        if not shown:
            raise InputError("It holds no signal.", "Check the export.", trial.file)
        whole = span_of(recording)
        start_s, end_s = span or whole
        return {
            "whole": whole,
            "span": (start_s, end_s),
            "crop": (trial.start_s, trial.end_s),
            "offset": offset_s if loads and shifts_sensors(trial) else None,
            "notes": notes,
            "lanes": [
                {"name": name, "kind": kind, "column": lane.column}
                | {"unit": (kind == "emg" and _emg_unit(study, trial, lane)) or lane.unit}
                | _trace(lane, start_s, end_s, bins)
                for name, (kind, lane) in shown.items()
            ],
        }

    def processed(
        self, checked: Checked, row: int, span: tuple[float, float], bins: int
    ) -> dict[str, Any]:
        """The envelopes and findings of the part of a trial that is kept."""
        if (done := self._process(checked, trial_at(checked, row))) is None:
            note = "The envelope and the checks appear once the settings under Channels are sound."
            return {"envelopes": {}, "findings": [], "notes": [note], "checked": False}
        envelope, findings, notes, _ = done
        envelopes, kept = {}, (0.0, 0.0)
        if envelope is not None:
            kept = float(envelope["time"][0]), float(envelope["time"][-1])
            drawn = traces(envelope["time"].values, rows_of(envelope), *span, bins)
            unit = {"unit": envelope.attrs["units"]}
            names = map(str, envelope["channel"].values)
            envelopes = {name: each | unit for name, each in zip(names, drawn, strict=True)}
        return {
            "envelopes": envelopes,
            "findings": trial_findings(findings, checked, row, kept),
            "notes": notes,
            "checked": bool(envelopes),
        }

    def _process(self, checked: Checked, trial: Trial) -> Processed | None:
        if not checked.has_settings or value_at(checked.settings, ["signal", "preset"]) == UNFILLED:
            return None
        study = checked.study
        files = [_identity(study, file) for file in (trial.file, trial.force_file) if file]
        key = repr((files, trial, study.signal, study.channels, study.load, study.encoding))
        return self._processed.get(key, lambda: process(study, trial, self.recording(study, trial)))

    def _offset_s(self, checked: Checked, trial: Trial) -> float:
        """What a run adds to the times of the trial's force."""
        if trial.load_offset_s == "fit":
            return done.offset_s if (done := self._process(checked, trial)) else 0.0
        return float(trial.load_offset_s or 0) * shifts_sensors(trial)

    def _loads(self, study: Study, trial: Trial) -> list[Lane]:
        """The trial's sensors, with the sign and the unit that the study gives them."""
        recording, loads = self.recording(study, trial, force=True), []
        lanes, load = _lanes(recording), study.load
        for kind, names in sensor_columns(study, trial).items():
            stated = load.force_unit if "force" in kind else load.moment_unit
            true = None if load.cell else trial.true_load_unit or load.true_unit
            for name in names:
                if lane := lanes.get(find_channel(recording, name.removeprefix("-")) or ""):
                    values = -lane.values if name.startswith("-") else lane.values
                    loads.append(
                        lane._replace(unit=true or lane.unit or stated or "", values=values)
                    )
        return loads


def trial_at(checked: Checked, index: int) -> Trial:
    """As much of a row as showing it needs, however unfinished the rest is."""
    sheet = checked.sheets.get(TRIALS)
    if sheet is None or not 0 <= index < len(sheet.rows):
        raise InputError("There is no such trial.", "Check the table of trials.")
    values = sheet.read(sheet.rows[index])
    given = {"subject": UNFILLED, "file": values.get("file", UNFILLED), "role": "task"}
    # With a held weight, a calibration needs no force.
    is_held = fold_key(values.get("role")) == "calibration" and describes_weight(
        sheet.rows[index].values
    )
    for key in values.keys() & {*_SHOWN, *["role"] * (not is_held)}:
        with suppress(InputError):  # the table marks it
            Trial.parse(given | {key: values[key]})
            given[key] = values[key]
    return Trial.parse(given)


def force_source(trial: Trial) -> tuple[str, str | None]:
    """The file and sheet that hold a trial's force, if it has one."""
    if trial.force_file or trial.force_sheet:
        return trial.force_file or trial.file, trial.force_sheet
    return trial.file, trial.sheet


def whole_file(study: Study, trial: Trial, file: str, sheet: str | None) -> xr.DataTree:
    """One of a trial's files, neither cropped nor shifted."""
    as_recorded = dict.fromkeys(("start_s", "end_s", "load_offset_s"))
    return read_file(study, trial.model_copy(update=as_recorded), file, sheet)


def file_key(study: Study, file: str, sheet: str | None) -> Hashable:
    """Changes with anything that would make the file read differently."""
    return _identity(study, file), sheet, study.signal.rate_hz, study.encoding


def _identity(study: Study, file: str) -> tuple[Path, int, int]:
    named = study.folder / file.replace("\\", "/")
    if not (is_inside(named, study.folder) and is_inside(study.path(file), study.folder)):
        raise InputError(
            "The app shows no file outside the study's folder.",
            "Move the recording into it to look at it here; a run uses it where it is.",
            file,
        )
    path = study.path(file)
    status = path.stat() if path.is_file() else None
    return (path, status.st_size, status.st_mtime_ns) if status else (path, 0, 0)


def _lanes(recording: xr.DataTree) -> dict[str, Lane]:
    units, placed = channel_names(recording), []
    for clock in clocks_of(recording):
        columns = (clock[key].values for key in ("column", "channel", "signal"))
        placed += [
            (at, Lane(str(name), units[name], clock["time"].values, values))
            for at, name, values in zip(*columns, strict=True)
        ]
    return {lane.column: lane for _, lane in sorted(placed, key=lambda each: each[0])}


def _emg_unit(study: Study, trial: Trial, lane: Lane) -> str:
    return trial.emg_unit or lane.unit or study.signal.unit or ""


def _trace(lane: Lane, start_s: float, end_s: float, bins: int) -> dict[str, Any]:
    return traces(lane.time_s, lane.values[None], start_s, end_s, bins)[0]
