"""`subjects.csv` and `trials.csv`, from cells of text to checked rows."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from normalisation.data.errors import InputError, Place, raise_all, suggest
from normalisation.data.settings import fold_key
from normalisation.data.stored import OpenedStudy
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.readers.records import read_records
from normalisation.study.columns import AREA_COLUMN, Row, field_values, match_columns
from normalisation.study.exclusion import excluded_numbers, is_no, words_for_yes
from normalisation.study.measures import doubt_about_build
from normalisation.study.schema import UNFILLED, Subject, Trial

_WITHOUT_SHEETS = (".csv", ".tsv", ".c3d", ".edf", ".bdf", ".sto", ".mot", ".acq")
_SEXES = {
    **dict.fromkeys(("m", "male", "man"), "male"),
    **dict.fromkeys(("f", "female", "woman"), "female"),
    "other": "other",
}


@dataclass
class Roster:
    """Subjects and trials as they are read. A faulty row fails its own subject and no other."""

    subjects: dict[str, Subject] = field(default_factory=dict)
    trials: list[Trial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: dict[str, list[InputError]] = field(default_factory=dict)
    later_columns: tuple[str, ...] = ()
    encoding: str | None = None
    carried: frozenset[str] = frozenset()  # the user's own columns that the workbook takes
    lines: list[int] = field(default_factory=list)  # of `trials` in their file

    @classmethod
    def for_settings(cls, opened: OpenedStudy) -> "Roster":
        """An empty roster that reads rows as this `study.toml` says."""
        document = opened.document
        keys = {fold_key(key): value for key, value in document.get("outcomes", {}).items()}
        asked: tuple[str, ...] = ()
        with suppress(InputError):  # it comes again when all of [outcomes] is checked
            asked = OutcomeSettings.parse({"own_columns": keys.get("own_columns", ())}).own_columns
        return cls(
            later_columns=opened.later_columns,
            encoding=document.get("encoding"),
            carried=frozenset(map(fold_key, asked)),
        )

    def fail(self, code: str, fault: InputError) -> None:
        self.subjects.setdefault(code, Subject.parse({"subject": code}))
        self.faults.setdefault(code, []).append(fault)


def read_subjects(path: Path, roster: Roster) -> None:
    """Add the subjects of `subjects.csv`."""
    for line, code, row in _read_rows(path, Subject, ["subject"], roster):
        if code in roster.subjects:
            cause = f'Subject "{code}" is listed twice.'
            roster.fail(
                code, InputError(cause, "Keep one row a subject.", path, Place(line, "subject"))
            )
        elif isinstance(row, InputError):
            roster.fail(code, row)
        else:
            roster.subjects[code] = row
            if doubt := doubt_about_build(row):
                roster.notes.append(f"{path.name}: {doubt}")


def read_trials(path: Path, roster: Roster) -> None:
    """Add the trials of `trials.csv` in order, each tied to a subject."""
    rows, subjects = {}, list(roster.subjects)
    for line, written, row in _read_rows(path, Trial, ["subject", "role", "file"], roster):
        if (code := _subject_code(written, subjects)) is None:
            cause = f'Subject "{written}" is not in subjects.csv.'
            if written not in roster.faults:
                fault = InputError(cause, suggest(written, subjects), path, Place(line, "subject"))
                roster.fail(written, fault)
        elif isinstance(row, InputError):
            roster.fail(code, row)
        else:
            rows[line] = row.model_copy(update={"subject": code})
            if fold_key(code) != fold_key(written):
                roster.notes.append(f'{path.name}: subject "{written}" was taken to be "{code}".')
    _add_trials(rows, path, roster)
    if not (roster.trials or roster.faults):
        raise InputError(
            "Every trial is excluded.", "Empty some cells of the column exclude.", path
        )
    tested = {trial.subject for trial in roster.trials} | set(roster.faults)
    if idle := [code for code in subjects if code not in tested]:
        roster.notes.append(f"{path.name} lists no trial of {', '.join(idle)}.")


def _add_trials(rows: Mapping[int, Trial], path: Path, roster: Roster) -> None:
    """Number the repetitions, and check each row against the others."""
    lines: dict[tuple[Any, ...], int] = {}
    counts: Counter[tuple[str, ...]] = Counter()
    spellings: dict[tuple[str, str], str] = {}
    owners: dict[tuple[Any, ...], str] = {}
    any_session = any(trial.session for trial in rows.values())
    yes = words_for_yes(trial.exclude for trial in rows.values() if trial.exclude)
    for line, trial in rows.items():
        code, place = trial.subject, Place(line)
        if any_session and not trial.session:
            roster.fail(
                code,
                InputError("This row has no session.", "Fill it in.", path, Place(line, "session")),
            )
            continue
        # "Day 1" and "day 1" are one session, under the first spelling.
        session, task = (
            spellings.setdefault((key, fold_key(name)), name)
            for key, name in (("session", trial.session), ("task", trial.task))
        )
        series = (code, session, trial.role, task)
        counts[series] += 1
        update: dict[str, Any] = {"session": session, "task": task}
        if "repetition" not in trial.model_fields_set:
            update["repetition"] = counts[series]
        if fold_key(trial.exclude) in yes:  # it was counted, so that the others keep their numbers
            roster.notes.append(f'{path.name}, {place}: "{trial.file}" is excluded.')
            continue
        if is_no(trial.exclude or "no"):
            update["exclude"] = None
        else:
            try:
                excluded_numbers(str(trial.exclude))
            except InputError as error:
                roster.fail(
                    code, InputError(error.cause, error.remedy, path, Place(line, "exclude"))
                )
        roster.trials.append(trial.model_copy(update=update))
        roster.lines.append(line)
        for column, file in (
            ("sheet", trial.file),
            ("force_sheet", trial.force_file or trial.file),
        ):
            if getattr(trial, column) and file.casefold().endswith(_WITHOUT_SHEETS):
                roster.notes.append(
                    f'{path.name}, {place}: {column} is not used: "{file}" has none.'
                )
        recording = trial.file, trial.sheet, trial.start_s, trial.end_s
        if (owner := owners.setdefault(recording, code)) != code and trial.role != "rest":
            roster.notes.append(
                f'{path.name}, {place}: "{trial.file}" is listed for both {owner} and {code}. '
                "Check that each has their own recording."
            )
        use = (*series, *recording)
        if (first := lines.setdefault(use, line)) != line:
            cause = f'This repeats line {first}: "{trial.file}" would count twice.'
            remedy = "Correct the file, or delete the row."
            roster.fail(code, InputError(cause, remedy, path, place))


def _read_rows(
    path: Path, model: type[Row], required: list[str], roster: Roster
) -> Iterator[tuple[int, str, Row | InputError]]:
    """Each row's line and subject, and the row or its fault. A row of nobody's stops the study."""
    table = read_records(path, required, roster.encoding)
    roster.notes += table.attrs["notes"]
    if table.empty:
        raise InputError("This table has a header but no rows.", "Add its rows.", path)
    fields, unused = match_columns(table, model, path, roster.later_columns, roster.carried)
    roster.notes += unused
    faults = [
        InputError(f'This is still "{UNFILLED}".', "Fill it in.", path, Place(line, column))
        for column in fields
        for line in table.index[table[column] == UNFILLED]
    ]
    faults += [
        InputError("This row names no subject.", "Fill it in.", path, Place(line))
        for line in table.index[table["subject"] == ""]
    ]
    raise_all(faults)
    cells = field_values(table, model)
    uncoded = _take_unknown_sexes(cells.get("sex", {}))
    if uncoded:
        codes = ", ".join(f'"{code}"' for code in dict.fromkeys(uncoded.values()))
        roster.notes.append(
            f"{path.name}: the sex {codes} is not known, and counts as not given. Write male, "
            "female or other where it should choose the anatomy."
        )
    typed = table.attrs.get("typed", {})
    for line, code in table["subject"].items():
        given = {name: values[line] for name, values in cells.items() if line in values}
        own = {typed.get(each, each): table.at[line, each] for each in table if each not in fields}
        if own := own | ({"sex as typed": uncoded.get(line, "")} if uncoded else {}):
            given["own_columns"] = own
        try:
            yield line, code, _row(model, given, path, Place(line))
        except InputError as error:
            yield line, code, error


def _take_unknown_sexes(cells: dict[Any, str]) -> dict[Any, str]:
    """Spell out the known codes in place, and take out the others: 1 may mean either sex."""
    unknown = {line: cells.pop(line) for line in list(cells) if fold_key(cells[line]) not in _SEXES}
    cells.update({line: _SEXES[fold_key(cell)] for line, cell in cells.items()})
    return unknown


def _row(model: type[Row], cells: Mapping[str, Any], path: Path, place: Place) -> Row:
    raise_all([value for value in cells.values() if isinstance(value, InputError)])
    given: dict[str, Any] = {}
    for name, value in cells.items():
        if area := AREA_COLUMN.fullmatch(name):
            given.setdefault("muscle_areas_cm2", {})[area[1]] = value
        else:
            given[name] = value
    return model.parse(given, path, place)


def _subject_code(code: str, subjects: Sequence[str]) -> str | None:
    if code in subjects:
        return code
    # A spreadsheet turns 007 into 7 in whichever file it saves.
    alike = [each for each in subjects if fold_key(each).lstrip("0") == fold_key(code).lstrip("0")]
    return alike[0] if len(alike) == 1 else None
