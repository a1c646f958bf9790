"""The page's edits to trials and people, which keep the two tables in step."""

from typing import Literal

from pydantic import BaseModel, FiniteFloat

from normalisation.app.files.paste import Paste, placed
from normalisation.app.files.sheet import Row, Sheet
from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.study.schema import UNFILLED


class TableEdit(BaseModel):
    """One change to a table. Rows count from 0, and those that are left out count too."""

    table: Literal["trials", "subjects"]
    cells: list[tuple[int, str, str | FiniteFloat]] = []
    leave_out: list[int] = []
    put_back: list[int] = []
    duplicate: list[int] = []
    remove: list[int] = []
    add_rows: list[dict[str, str]] = []
    add_column: str | None = None
    paste: Paste | None = None


def edit_tables(trials: Sheet, subjects: Sheet, edit: TableEdit) -> None:
    """Make the change. A new code in a trial adds its person, and a person's trials follow them."""
    sheet = trials if edit.table == "trials" else subjects
    if edit.paste:
        key, same = ("file", _path_key) if sheet is trials else ("subject", _key)
        cells, added = placed(sheet, edit.paste, key, same)
        edit = edit.model_copy(update={"cells": cells, "add_rows": added})
    rows, before = dict(enumerate(sheet.rows)), _codes(trials)
    series = {row: _series(row) for row in trials.rows}
    names = {row: row.values["subject"] for row in subjects.rows}
    named = [*edit.leave_out, *edit.put_back, *edit.duplicate, *edit.remove]
    if not {*named, *(index for index, *_ in edit.cells)} <= set(rows):
        raise InputError("This row is no longer there.", "Load the page again.")
    if edit.add_column is not None:
        sheet.add_column(edit.add_column)
    for index, column, value in edit.cells:
        sheet.set(rows[index], column, value)
    _fix_repetitions(trials, {rows[i] for i in (*edit.leave_out, *edit.put_back)} & {*series})
    for index in (*edit.leave_out, *edit.put_back):
        sheet.leave_out(rows[index], index in edit.leave_out)
    for index in edit.duplicate:
        sheet.add_row(rows[index])
    for index in set(edit.remove):
        sheet.remove(rows[index])
    for values in edit.add_rows:
        row = sheet.add_row()
        for column, value in values.items():
            sheet.set(row, column, value)
    if sheet is trials:
        if not any(fold_key(column) == "repetition" for _, column, _ in edit.cells):
            _renumber(trials, series)
        _follow_trials(subjects, before, _codes(trials))
    else:
        _follow_people(trials, names)


def _codes(sheet: Sheet) -> dict[str, str]:
    return {_key(row.values["subject"]): row.values["subject"] for row in sheet.rows}


def _key(code: str) -> str:
    """A spreadsheet turns 007 into 7, and the study takes them for one person."""
    return fold_key(code).lstrip("0") or code


def _path_key(file: str) -> str:
    return file.replace("\\", "/").casefold()


def _series(row: Row) -> tuple[str, ...]:
    return tuple(
        fold_key(row.values.get(key, "")) for key in ("subject", "session", "role", "task")
    )


def _fix_repetitions(trials: Sheet, switched: set[Row]) -> None:
    """Write down the numbers that follow from the rows' order, if these rows would shift any."""
    for series in {_series(row) for row in switched}:
        own = [row for row in trials.rows if _series(row) == series]
        later = own[min(own.index(row) for row in switched if row in own) :]
        if any(
            not (row in switched or row.left_out or row.values.get("repetition")) for row in later
        ):
            for number, row in enumerate(sorted(own, key=lambda row: row.left_out), 1):
                trials.set(row, "repetition", row.values.get("repetition") or number)


def _renumber(trials: Sheet, before: dict[Row, tuple[str, ...]]) -> None:
    """A trial that joins a task keeps its repetition, unless another trial has that number."""
    moved = {row for row in trials.rows if before.get(row) != _series(row)}
    taken: dict[tuple[str, ...], set[int]] = {}
    for row in sorted(trials.rows, key=lambda row: row in moved):
        if (number := row.values.get("repetition", "")).isdecimal():
            own = taken.setdefault(_series(row), set())
            if row in moved and int(number) in own:
                trials.set(row, "repetition", max(own) + 1)
            own.add(int(row.values["repetition"]))


def _follow_trials(subjects: Sheet, before: dict[str, str], after: dict[str, str]) -> None:
    listed = _codes(subjects)
    for key, code in after.items():
        if key not in (*before, *listed, "", UNFILLED):
            subjects.set(subjects.add_row(), "subject", code)
    for row in subjects.rows:
        is_bare = not any(value for name, value in row.values.items() if name != "subject")
        if is_bare and _key(row.values["subject"]) in before.keys() - after.keys():
            subjects.remove(row)


def _follow_people(trials: Sheet, names: dict[Row, str]) -> None:
    renamed = {old: row.values["subject"] for row, old in names.items()}
    tested = _codes(trials)
    for row, old in names.items():
        new = row.values["subject"]
        others = [other.values["subject"] for other in names if other is not row]
        if _key(old) in tested and _key(old) != _key(new):
            others += [new] * (_key(new) in tested)
        # Trials that followed such a name could never be told apart again.
        if new != old and (new in ("", UNFILLED) or fold_key(new) in map(fold_key, others)):
            cause = f'Another person is "{new}" already.' if new else "A person needs a code."
            raise InputError(cause, "Give each their own. To move trials, edit them under Trials.")
    keys = [_key(old) for old in names.values()]
    alike = {_key(old): old for old in names.values() if keys.count(_key(old)) == 1}
    for row in trials.rows:
        code = row.values["subject"]
        person = code if code in renamed else alike.get(_key(code))
        if person is not None and renamed[person] != person:
            trials.set(row, "subject", renamed[person])
