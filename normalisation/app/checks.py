"""What is missing or wrong in a study, each fault at its own cell or key.

The study's own readers judge it. They stop at a "?", so they get a copy without any.
"""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from normalisation.app.files.settings import parse_settings, set_value, unfilled
from normalisation.app.files.sheet import Sheet
from normalisation.app.files.text import text_of
from normalisation.data.errors import InputError, Place
from normalisation.data.settings import fold_key
from normalisation.data.stored import OpenedStudy, opened_study
from normalisation.study.document import read_document
from normalisation.study.files import make_study
from normalisation.study.measures import measure_of
from normalisation.study.model import STUDY_FILES, Study
from normalisation.study.rows import Roster, read_subjects, read_trials
from normalisation.study.schema import HELD_COLUMNS, UNFILLED, Channel, Trial
from spinemodel import EFFORTS

SETTINGS, SUBJECTS, TRIALS = STUDY_FILES
_NEEDED = {SUBJECTS: ("subject",), TRIALS: ("subject", "role", "file")}
_STAND_INS = {"subject": "unnamed", "role": "task", "file": "unnamed", "session": "unnamed"}
_ASKS = {
    "subject": "Say who this is.",
    "role": "Choose what this trial is for.",
    "task": "Say what the person did.",
}
_FILL_IN = "The recordings do not say. Fill it in."


class Problem(NamedTuple):
    """A fault in `file`: in a table at `row` and the column `key`, in the settings at `key`."""

    file: str
    message: str
    row: int | None = None
    key: str = ""


@dataclass
class Checked:
    """A study as it stands. `study` has stand-ins for what is missing, and is never run."""

    study: Study
    settings: dict[str, Any] | None = None
    sheets: dict[str, Sheet] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    runs: bool = False  # a faulty row fails only its own subject
    has_settings: bool = False
    trials: dict[int, Trial] = field(default_factory=dict)  # those that a run uses, by their row
    is_trunk: bool = True  # the spine model may come into it


def check_study(
    folder: Path, channels_found: Callable[[Study], Mapping[str, Channel]] = lambda _: {}
) -> Checked:
    """Read the three files, whatever state they are in.

    Without `[channels]`, only the recordings know the muscles: `channels_found` tells, once it can.
    """
    checked, roster = Checked(make_study(folder, OpenedStudy({}), Roster())), _roster(folder)
    with tempfile.TemporaryDirectory() as scratch:
        stops = [
            _check_table(checked, folder / name, Path(scratch), roster)
            for name in (SUBJECTS, TRIALS)
        ]
        stops.append(_check_settings(checked, Path(scratch), roster))
        for fault in (fault for own in roster.faults.values() for fault in own):
            checked.problems += _placed(fault, checked.sheets, TRIALS)
    if any(each.file == SUBJECTS and each.row is None for each in checked.problems):
        # Nobody could be read, so every trial would seem to be of a stranger.
        checked.problems = [
            each
            for each in checked.problems
            if (each.file, each.key) != (TRIALS, "subject") or each.message == _ASKS["subject"]
        ]
    study = checked.study
    checked.is_trunk = _may_be_trunk(study, channels_found(study))
    if TRIALS in checked.sheets:
        rows = {row.line: index for index, row in enumerate(checked.sheets[TRIALS].rows)}
        read = zip(roster.lines, roster.trials, strict=True)
        checked.trials = {rows[line]: trial for line, trial in read if line in rows}
        checked.problems += _trial_problems(study, checked.sheets[TRIALS], checked.is_trunk)
    first: dict[Any, Problem] = {}
    for each in checked.problems:
        first.setdefault((each.file, each.row, each.key or each.message), each)
    checked.problems = list(first.values())
    checked.study = replace(study, faults={code: tuple(own) for code, own in roster.faults.items()})
    checked.runs = not any(stops) and any(t.subject not in roster.faults for t in study.trials)
    return checked


def _roster(folder: Path) -> Roster:
    with suppress(InputError):  # the check of the settings says why
        written = parse_settings(text_of(folder / SETTINGS)).unwrap()
        return Roster(later_columns=opened_study(written, SETTINGS).later_columns)
    return Roster()


def _check_table(checked: Checked, path: Path, scratch: Path, roster: Roster) -> bool:
    """Add a table's rows and problems, and say whether it stops the whole study."""
    name, gaps = path.name, []
    try:
        checked.sheets[name], copy = Sheet(path), Sheet(path)
        for index, row in enumerate(copy.rows):
            for column, value in row.values.items():
                if not row.left_out and (
                    value == UNFILLED or (not value and column in _NEEDED[name])
                ):
                    gaps.append(Problem(name, _ASKS.get(column, _FILL_IN), index, column))
                    stand_in = _STAND_INS.get(column, "")
                    copy.set(row, column, stand_in + str(index) * (column == "file"))
        checked.problems += gaps
        (scratch / name).write_text(copy.text(), encoding="utf-8")
        (read_trials if name == TRIALS else read_subjects)(scratch / name, roster)
    except InputError as error:
        checked.problems += _placed(error, checked.sheets, name)
        return True
    return bool(gaps)


def _check_settings(checked: Checked, scratch: Path, roster: Roster) -> bool:
    folder = checked.study.folder
    sound = Roster(roster.subjects, roster.trials, roster.notes)
    checked.study = replace(checked.study, subjects=roster.subjects, trials=tuple(roster.trials))
    try:
        document = parse_settings(text_of(folder / SETTINGS))
        checked.settings, copy = document.unwrap(), document.unwrap()
        gaps = list(unfilled(copy))
        for path in gaps:
            is_channel = fold_key(path[0]) == "channels" and len(path) > 1
            ask = 'Choose its muscle and side, or "Not used".' if is_channel else _FILL_IN
            keys = path[:2] if is_channel else path
            checked.problems.append(Problem(SETTINGS, ask, None, setting_key(*keys)))
            set_value(copy, path, None)
            if is_channel:  # it is still shown, under its column's name
                entry = copy[path[0]].setdefault(path[1], {})
                set_value(entry, ["drives"], None)
        (scratch / SETTINGS).write_text(tomlkit.dumps(copy), encoding="utf-8")
        checked.study = make_study(folder, read_document(scratch / SETTINGS), sound)
    except InputError as error:
        checked.problems += _placed(error, {}, SETTINGS)
        return True
    checked.has_settings = True
    return bool(gaps)


def setting_key(*path: str) -> str:
    """The one spelling of a key by which a problem finds its field."""
    return ".".join(map(fold_key, path))


def _placed(error: InputError, sheets: Mapping[str, Sheet], file: str) -> Iterator[Problem]:
    """The faults that an error lists, each at its line, column or key."""
    for fault in error.faults:
        name = Path(fault.file or file).name
        name = name if name in STUDY_FILES else file
        where, message = fault.where or Place(), f"{fault.cause} {fault.remedy}".strip()
        lines = [row.line for row in sheets[name].rows] if name in sheets else []
        if where.line in lines:
            column = sheets[name].column_for(where.column)
            column = column if column in sheets[name].columns else ""
            yield Problem(name, message, lines.index(where.line), column)
        elif where.table and where.key:
            yield Problem(name, message, None, setting_key(where.table, where.key[0]))
        else:
            yield Problem(name, f"{fault.place}: {message}" if fault.place else message)


def _may_be_trunk(study: Study, found: Mapping[str, Channel]) -> bool:
    channels = study.channels or found
    drives = not channels or any(channel.drives for channel in channels.values())
    return drives and not study.has_own_muscles


def _trial_problems(study: Study, sheet: Sheet, is_trunk: bool) -> Iterator[Problem]:
    """What a run would find only on reading the recordings."""
    by_cable = is_trunk and not (study.load.cell or study.load.torque)
    for index, row in enumerate(sheet.rows):
        values = {} if row.left_out else row.values
        for column in ("file", "force_file", "moments_file", "posture_file", "events_file"):
            if len(values.get(column, "")) > 1 and not _exists(study, values[column]):
                message = "There is no such file. Correct its name, or leave the trial out."
                yield Problem(TRIALS, message, index, column)
        is_aimed = values.get("moments_file") or values.get("cable_azimuth_deg")
        is_ramp = fold_key(values.get("role")) == "calibration" and by_cable and not is_aimed
        if is_ramp and describes_weight(values):
            yield from _lacking_reach(values, index)
        elif is_ramp and fold_key(values.get("task")) not in EFFORTS:
            message = "Choose the direction of the effort, or give a held load and its reach."
            yield Problem(TRIALS, message, index, "task")


def _lacking_reach(values: Mapping[str, str], index: int) -> Iterator[Problem]:
    cells = _held_cells(values)
    is_empty = not re.search("[1-9]", cells.get("load_kg", ""))
    is_one_hand = fold_key(cells.get("hand"))[0] in "lr" and len(cells) > 2
    is_pull = fold_key(values.get("task")) in EFFORTS and len(cells) == 1
    if not ("reach_m" in cells or is_empty or is_one_hand or is_pull):
        message = 'Give the reach: the hands\' metres forward of L5/S1, or "hanging".'
        yield Problem(TRIALS, message, index, "reach_m")


def describes_weight(values: Mapping[str, str]) -> bool:
    """Whether a row has a weight in the hands, and so needs no force and no direction."""
    return bool(_held_cells(values).keys() - {"hand"})


def _held_cells(values: Mapping[str, str]) -> dict[str, str]:
    """The filled ones by their field, whatever unit a header such as "load (lb)" states."""
    fields, cells = ("load_kg", *HELD_COLUMNS), {}
    for column, value in values.items():
        measure = measure_of(fold_key(re.sub(r"[()]", " ", column)), fields)
        if (name := measure.field if measure else column) in fields and value not in ("", "-"):
            cells[name] = value
    return cells


def _exists(study: Study, file: str) -> bool:
    with suppress(OSError, ValueError):
        return study.path(file).is_file()
    return False
