"""What each file in a folder of recordings holds."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.errors import DataWarning, InputError
from normalisation.data.recording import clocks_of
from normalisation.events.cycles import OK
from normalisation.events.strides import find_strides
from normalisation.readers.contents import MissingRateError
from normalisation.readers.registry import read
from normalisation.study.channel_names import meaning_of, words_of
from normalisation.study.draft.columns import (
    Column,
    effort_columns,
    emg_columns,
    is_force,
    is_ground,
    signal_form,
)
from normalisation.study.draft.files import PassedOver
from normalisation.study.draft.joints import MOMENTS, POSTURE, coordinate_of, joint_kind

EMG, FORCE = "emg", "force"

_GLIMPSED = 32
_FEWEST_SAMPLES = 50
_SLOWEST_WALK_M_S = 0.1


class Survey(NamedTuple):
    """One recording. `units` has every channel; `emg`, `idle` and `efforts` name some of them."""

    file: Path
    sheet: str
    kind: str  # EMG, FORCE, MOMENTS or POSTURE
    units: dict[str, str]
    emg: list[str]
    idle: list[str]
    efforts: list[str]
    form: str  # of the EMG, as `signal_form` gives it
    rate_hz: float | None  # the EMG's or else the first column's; None if the file does not say
    span_s: tuple[float, float]
    has_markers: bool
    has_strides: bool
    in_degrees: str
    samples: int
    glimpse: tuple[float, ...]  # a few standardised samples, by which a copy is known

    @property
    def name(self) -> str:
        return self.file.as_posix() + (f", sheet {self.sheet}" if self.sheet else "")

    @property
    def parts(self) -> list[str]:
        """The names of its folders, of the file without its extension, and of its sheet."""
        return _parts(self.file, self.sheet)

    @property
    def coordinates(self) -> list[str]:
        """The model's coordinates that a file of moments or angles holds."""
        return list(map(coordinate_of, self.units)) if self.kind in (MOMENTS, POSTURE) else []

    @property
    def has_force(self) -> bool:
        """Whether it holds any force or torque that is not named as a force plate's."""
        forces = (is_force(name, unit) and not is_ground(name) for name, unit in self.units.items())
        return bool(self.efforts) or any(forces)


def survey_folder(
    folder: Path, files: Sequence[Path], progress: Callable[[int, int], None]
) -> tuple[list[Survey], PassedOver]:
    """The recordings among these files of a folder, and the others, each with its cause."""
    passed: PassedOver = []
    surveys = []
    for done, file in enumerate(files):
        progress(done, len(files))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # They come again when the study runs.
            surveys += _surveys(folder, file.relative_to(folder), "", passed)
    progress(len(files), len(files))
    return surveys, passed


def _surveys(folder: Path, file: Path, sheet: str, passed: PassedOver) -> list[Survey]:
    try:
        try:
            recording, has_rate = read(folder / file, sheet=sheet), True
        except MissingRateError:
            # Any rate will do to see the channels; the draft then asks for the true one.
            recording, has_rate = read(folder / file, sheet=sheet, rate_hz=1000), False
        if sheet or "sheets" not in recording.attrs:
            return [_survey(recording, file, sheet, has_rate)]
    except InputError as error:
        place = error.place or (sheet and f"sheet {sheet}")
        passed.append((", ".join(filter(None, (file.as_posix(), place))), error.cause))
        return []
    sheets = recording.attrs["sheets"].splitlines()
    return [survey for each in sheets for survey in _surveys(folder, file, each, passed)]


def _survey(recording: xr.DataTree, file: Path, sheet: str, has_rate: bool) -> Survey:
    columns, parts = _columns(recording), _parts(file, sheet)
    if not any(column.values.size >= _FEWEST_SAMPLES for column in columns):
        raise InputError("It has too few samples to be a recording.", "")
    has_markers = "markers" in recording.children
    if has_markers and any(re.fullmatch(r"static\d*", word) for word in words_of(file.stem)):
        raise InputError("It is a static pose for the markers.", "")
    kind = joint_kind(parts, columns, recording.attrs)
    emg = [] if kind else emg_columns(columns)
    # A file whose electrodes were all dead is still a trial, and the quality check reports it.
    if all(each.is_idle and not meaning_of(each.name).known for each in emg):
        emg = []
    units = {column.name: column.unit for column in columns}
    times = [clock["time"].values for clock in clocks_of(recording)]
    live = [column.values for column in emg if not column.is_idle]
    survey = Survey(
        *(file, sheet, kind or (EMG if emg else FORCE), units),
        emg=[column.name for column in emg],
        idle=[column.name for column in emg if column.is_idle],
        efforts=[] if kind else effort_columns(units),
        form=signal_form(emg),
        rate_hz=(emg or columns)[0].rate_hz if has_rate else None,
        span_s=(min(time[0] for time in times), max(time[-1] for time in times)),
        has_markers=has_markers,
        has_strides=bool(emg) and _has_strides(recording),
        in_degrees=recording.attrs.get("in_degrees", ""),
        samples=live[0].size if live else 0,
        glimpse=tuple(value for row in live[:4] for value in _glimpse(row)),
    )
    if survey.kind == FORCE and not survey.has_force:
        plates = any(map(is_ground, units))
        cause = "It holds the ground's forces only." if plates else "It has no EMG and no force."
        raise InputError(cause, "")
    return survey


def _parts(file: Path, sheet: str) -> list[str]:
    return [*file.parent.parts, file.stem, *filter(None, [sheet])]


def _columns(recording: xr.DataTree) -> list[Column]:
    """Every channel, in the file's order."""
    found = [
        (place, Column(str(name), str(unit), clock.attrs["rate_hz"], row[np.isfinite(row)]))
        for clock in clocks_of(recording)
        for place, name, unit, row in zip(
            *(clock[key].values for key in ("column", "channel", "unit", "signal")), strict=True
        )
    ]
    return [column for _, column in sorted(found, key=lambda pair: pair[0])]


def _has_strides(recording: xr.DataTree) -> bool:
    """Whether `spinegain gait` would find a stride here with no settings."""
    if not {"events", "markers"} & set(recording.children):
        return False
    try:
        strides = find_strides(recording)
    except InputError:
        return False
    # Heels rise and fall in a jump too, but carry nobody along.
    return bool(((strides["status"] == OK) & ~(strides["speed_m_s"] < _SLOWEST_WALK_M_S)).any())


def _glimpse(row: np.ndarray) -> list[float]:
    values = row[:: max(1, row.size // _GLIMPSED)][:_GLIMPSED]
    return ((values - values.mean()) / (values.std() or 1)).tolist()
