"""Faults of the study files that only the recordings can show, found before a run meets them."""

import time
from collections.abc import Hashable, Iterator
from contextlib import suppress

import xarray as xr

from normalisation.app.checks import SETTINGS, TRIALS, Checked, Problem
from normalisation.app.viewer import file_key, force_source, whole_file
from normalisation.data.errors import InputError
from normalisation.study.model import Study
from normalisation.study.schema import Trial
from normalisation.study.trials.recordings import mistimed
from normalisation.study.trials.sensors import read_sensors

Source = tuple[str, str | None]  # a file and its sheet

_TURN_S = 0.5


class Survey:
    """Keeps each recording's first and last samples, which is all that these checks need.

    It reads the trials that have times and, of the others, each person's first of each task.
    """

    def __init__(self) -> None:
        self._ends: dict[Hashable, xr.DataTree | None] = {}

    def unread(self, checked: Checked) -> dict[Hashable, tuple[Trial, Source]]:
        wanted, seen = {}, set()
        for trial in checked.trials.values() if checked.has_settings else ():
            is_timed = trial.start_s or trial.end_s or trial.pick_up_s or trial.put_down_s
            series = trial.subject, trial.role, trial.task
            sources = [(trial.file, trial.sheet)] * bool(is_timed)
            sources += [force_source(trial)] * (series not in seen)
            seen.add(series)
            for source in sources:
                with suppress(InputError):  # it lies outside the study
                    wanted[file_key(checked.study, *source)] = trial, source
        return {key: each for key, each in wanted.items() if key not in self._ends}

    def read_on(self, checked: Checked) -> None:
        """Read for a moment, so that a large study holds nothing else up."""
        deadline = time.monotonic() + _TURN_S
        for key, (trial, source) in self.unread(checked).items():
            try:
                self._ends[key] = _ends_of(whole_file(checked.study, trial, *source))
            except (InputError, OSError):  # Look and the run say why
                self._ends[key] = None
            if time.monotonic() > deadline:
                break

    def problems(self, checked: Checked) -> list[Problem]:
        """What the recordings that were read so far show. A setting is marked once."""
        found: dict[Hashable, Problem] = {}
        for row, trial in checked.trials.items() if checked.has_settings else ():
            for each in self._problems_of(checked.study, row, trial):
                found.setdefault((each.row, each.key), each)
        marked = {(each.row, each.key) for each in checked.problems}
        return [each for place, each in found.items() if place not in marked]

    def _problems_of(self, study: Study, row: int, trial: Trial) -> Iterator[Problem]:
        if (main := self._known(study, (trial.file, trial.sheet))) is not None:
            for fault in mistimed(trial, main):
                yield Problem(TRIALS, f"{fault.cause} {fault.remedy}", row, str(fault.place))
        if (loads := self._known(study, force_source(trial))) is not None:
            beside = trial.model_copy(update={"force_file": None, "force_sheet": None})
            try:
                read_sensors(study, beside, loads)
            except InputError as error:
                if error.setting:
                    message = f"{error.file}, {error.place}: {error.cause} Choose the right one."
                    yield Problem(SETTINGS, message, None, error.setting)

    def _known(self, study: Study, source: Source) -> xr.DataTree | None:
        with suppress(InputError):
            return self._ends.get(file_key(study, *source))
        return None


def _ends_of(recording: xr.DataTree) -> xr.DataTree:
    nodes = {
        name: node.to_dataset().isel(time=[0, -1])
        for name, node in recording.children.items()
        if "time" in node.dims
    }
    return xr.DataTree.from_dict({"/": recording.to_dataset(), **nodes})
