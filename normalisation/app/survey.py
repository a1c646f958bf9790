"""Faults of the study files that only the recordings can show, found before a run meets them."""

import time
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

import xarray as xr

from normalisation.app.checks import SETTINGS, TRIALS, Checked, Problem
from normalisation.app.processing import channels_in
from normalisation.app.viewer import file_key, force_source, whole_file
from normalisation.data.errors import InputError
from normalisation.data.recording import channel_names
from normalisation.study.model import Study
from normalisation.study.schema import Channel, Trial
from normalisation.study.trials.recordings import mistimed
from normalisation.study.trials.sensors import read_sensors

Source = tuple[str, str | None]  # a file and its sheet

_TURN_S = 0.5


class _Ends(NamedTuple):
    """A recording's first and last samples, which is all that these checks need of it."""

    recording: xr.DataTree
    units: tuple[tuple[str, str], ...]


class Survey:
    """It reads the trials that have times and, of the others, each person's first of each task."""

    def __init__(self) -> None:
        self._ends: dict[Hashable, _Ends | None] = {}
        # Most files of a study have the same columns, and so the same fault.
        self._unit_faults: dict[Hashable, InputError | None] = {}

    def unread(self, checked: Checked) -> dict[Hashable, tuple[Trial, Source]]:
        wanted, seen = {}, set()
        for trial in checked.trials.values() if checked.has_settings else ():
            if trial.start_s or trial.end_s or trial.pick_up_s or trial.put_down_s:
                wanted[trial.file, trial.sheet] = trial
            if (series := (trial.subject, trial.role, trial.task)) not in seen:
                wanted[force_source(trial)] = trial
            seen.add(series)
        for trial in _telling(checked.study) if checked.has_settings else ():
            wanted[trial.file, trial.sheet] = trial
        keyed = {_key(checked.study, source): (trial, source) for source, trial in wanted.items()}
        return {key: each for key, each in keyed.items() if key not in self._ends}

    def read_on(self, checked: Checked) -> None:
        """Read for a moment, so that a large study holds nothing else up."""
        deadline = time.monotonic() + _TURN_S
        for key, (trial, source) in self.unread(checked).items():
            try:
                file_key(checked.study, *source)  # refuses a file outside the study
                self._ends[key] = _ends_of(whole_file(checked.study, trial, *source))
            except (InputError, OSError):  # Look and the run say why
                self._ends[key] = None
            if time.monotonic() > deadline:
                break

    def channels(self, study: Study) -> dict[str, Channel]:
        """Those that a study without `[channels]` has in effect; none until they have been read."""
        for trial in _telling(study):
            if ends := self._ends.get(_key(study, (trial.file, trial.sheet))):
                return channels_in(study, ends.recording)
        return {}

    def problems(self, checked: Checked) -> list[Problem]:
        """What the recordings that were read so far show. A setting is marked once."""
        found: dict[Hashable, Problem] = {}
        for row, trial in checked.trials.items() if checked.has_settings else ():
            for each in self._problems_of(checked.study, row, trial):
                found.setdefault((each.row, each.key), each)
        marked = {(each.row, each.key) for each in checked.problems}
        return [each for place, each in found.items() if place not in marked]

    def _problems_of(self, study: Study, row: int, trial: Trial) -> Iterator[Problem]:
        main, force = (trial.file, trial.sheet), force_source(trial)
        known = {source: self._ends.get(_key(study, source)) for source in {main, force}}
        if ends := known[main]:
            for fault in mistimed(trial, ends.recording):
                yield Problem(TRIALS, f"{fault.cause} {fault.remedy}", row, str(fault.place))
        if (ends := known[force]) and (error := self._unit_fault(study, trial, ends)):
            message = f"{force[0]}, {error.place}: {error.cause} Choose the right one."
            yield Problem(SETTINGS, message, None, error.setting)

    def _unit_fault(self, study: Study, trial: Trial, ends: _Ends) -> InputError | None:
        key = ends.units, study.load, trial.force_column, trial.true_load_unit
        if key not in self._unit_faults:
            beside = trial.model_copy(update={"force_file": None, "force_sheet": None})
            try:
                read_sensors(study, beside, ends.recording)
                self._unit_faults[key] = None
            except InputError as error:
                self._unit_faults[key] = error if error.setting.endswith("_unit") else None
        return self._unit_faults[key]


def _telling(study: Study) -> list[Trial]:
    """The trial whose columns say what a study without `[channels]` calibrates, if there is one."""
    return [each for each in study.trials if each.role == "calibration" and not study.channels][:1]


def _key(study: Study, source: Source) -> Hashable:
    """Every edit asks for that of every trial, so it follows no links as `file_key` does."""
    stamp = None
    with suppress(OSError, ValueError):
        stamp = (status := study.path(source[0]).stat()).st_size, status.st_mtime_ns
    return study.folder, source, stamp, study.signal.rate_hz, study.encoding


def _ends_of(recording: xr.DataTree) -> _Ends:
    nodes = {
        name: node.to_dataset().isel(time=[0, -1])
        for name, node in recording.children.items()
        if "time" in node.dims
    }
    ends = xr.DataTree.from_dict({"/": recording.to_dataset(), **nodes})
    return _Ends(ends, tuple(channel_names(recording).items()))
