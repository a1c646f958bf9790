"""`subjects.csv` or `trials.csv` as rows to edit. A row that is not edited keeps its text."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from normalisation.app.files.text import stated_encoding, text_of
from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.readers import limits
from normalisation.readers.cells import doubtful_mark, is_number, parse_number
from normalisation.readers.records import Size, read_records
from normalisation.readers.text import first_bytes, is_text
from normalisation.study.columns import Model, field_values, named_fields, size_of
from normalisation.study.measures import measure_of
from normalisation.study.schema import UNFILLED, Subject, Trial

# Every release passes over a row that starts with "# ", and spreadsheets keep it.
LEFT_OUT = "# left out: "
_REQUIRED = {"subjects.csv": ["subject"], "trials.csv": ["subject", "role", "file"]}
_FRACTION = re.compile(r"[+−-]?[0-9]*([.,])[0-9]+")


@dataclass(eq=False)
class Row:
    """One record of the file. Only a row of the table has `values`, by column."""

    line: int
    text: str | None  # as in the file; None once it is edited
    cells: list[str]
    values: dict[str, str] = field(default_factory=dict)
    left_out: bool = False


class Sheet:
    """A table with its title, remarks, separator and decimal mark."""

    def __init__(self, path: Path) -> None:
        if not is_text(first_bytes(path, 2**31)):
            raise InputError("This file is not text.", "Save it as CSV to edit it here.", path)
        required = _REQUIRED[path.name]
        table, text = read_records(path, required, stated_encoding(path.parent)), text_of(path)
        self.delimiter, self._records, self._header = _layout(text, required, path)
        self._about = table.attrs
        self._model: Model = Trial if path.name == "trials.csv" else Subject
        named = [at for at, cell in enumerate(self._header.cells) if cell.strip()]
        self._places = dict(zip(map(_field_name, table.columns), named, strict=True))
        read = dict(zip(table.index, table.to_numpy().tolist(), strict=True))
        for row in self._records:
            if row.line in read:
                row.values = dict(zip(self._places, read[row.line], strict=True))
            elif row.cells and row.cells[0].startswith(LEFT_OUT.strip()):
                row.left_out = True
                row.cells[0] = row.cells[0].removeprefix(LEFT_OUT.strip()).removeprefix(" ")
                cells = row.cells + [""] * (named[-1] + 1)
                row.values = {name: cells[at].strip() for name, at in self._places.items()}
        self.fields = named_fields(self._frame(self.rows), self._model)
        self.decimal = self._own_mark()

    @property
    def columns(self) -> dict[str, str]:
        """Each column's name as it was typed, by our name for it."""
        return {name: self._header.cells[at].strip() for name, at in self._places.items()}

    @property
    def rows(self) -> list[Row]:
        return [row for row in self._records if row.values]

    def set(self, row: Row, column: str, value: str | float) -> None:
        """Fill a cell, adding its column if need be. A number gets the file's decimal mark."""
        if not isinstance(value, str):
            value = f"{value:.15g}".replace(".", self.decimal)
        value, name = one_line(value), self.column_for(column)
        if one_line(row.values.get(name, "")) == value:
            return
        name = name if name in self._places else self.add_column(column)
        value = self._in_dialect(value, name)
        own = [self.fields.get(name, "")]
        meant, held = measure_of(_field_name(column), own), measure_of(name, own)
        if meant and held and meant.unit not in (held.unit, "years") and is_number(value):
            value += f" {meant.unit}"  # kilograms under "Weight (lb)"
        if value.startswith("#") and self._places[name] == 0:
            raise InputError('A row that starts with "#" is a remark.', "Start with a letter.")
        row.values[name] = value
        self._put(row, self._places[name], _never_a_formula(value))

    def column_for(self, typed: str) -> str:
        """Our name for a column, or for the one such as "Weight (lb)" that holds this field."""
        name = _field_name(typed)
        measure = measure_of(name, self.fields.values())
        meant = measure.field if measure and (measure.unit or name == "age") else name
        holders = (column for column, field in self.fields.items() if field == meant)
        return name if name in self._places else next(holders, name)

    def read(self, row: Row) -> dict[str, Any]:
        """A row's fields as a run reads them, without those that are faulty or unfilled."""
        cells = field_values(self._frame([row]), self._model)
        values = {name: own[0] for name, own in cells.items() if own}
        return {k: v for k, v in values.items() if not isinstance(v, InputError) and v != UNFILLED}

    def add_column(self, typed: str) -> str:
        """Our name for a column, which is added at the end unless it is there."""
        if not (name := _field_name(typed)):
            raise InputError("This column has no name.", "Give it one.")
        if name not in self._places:
            self._places[name] = max(len(row.cells) for row in (self._header, *self.rows))
            self._put(self._header, self._places[name], _never_a_formula(typed.strip()))
            for row in self.rows:
                row.values[name] = ""
                self._put(row, self._places[name], "")
            self.fields = named_fields(self._frame(self.rows), self._model)
        return name

    def add_row(self, copy_of: Row | None = None) -> Row:
        """A new row: a copy below its original, or else an empty one below the last."""
        cells = copy_of.cells if copy_of else [""] * len(self._header.cells)
        values = copy_of.values if copy_of else dict.fromkeys(self._places, "")
        row = Row(0, None, list(cells), dict(values))
        above = copy_of or (self.rows or self._records)[-1]
        self._records.insert(self._records.index(above) + 1, row)
        return row

    def remove(self, row: Row) -> None:
        self._records.remove(row)

    def leave_out(self, row: Row, left_out: bool) -> None:
        if row.left_out != left_out:
            row.left_out, row.text = left_out, None

    def text(self) -> str:
        lines = [self._written(row) if row.text is None else row.text for row in self._records]
        return "".join(line.removesuffix("\n") + "\n" for line in lines[:-1]) + lines[-1]

    def _frame(self, rows: list[Row]) -> pd.DataFrame:
        table = pd.DataFrame([row.values for row in rows], columns=[*self._places], dtype=object)
        table.attrs = self._about
        return table

    def _size(self, column: str) -> Size | None:
        return size_of(column, self._model, self.fields[column]) if column in self.fields else None

    def _own_mark(self) -> str:
        """The decimal mark of most numbers, or else the usual one beside this separator."""
        counts = Counter({self._about["usual"] or ".": 0.5})
        for column in self.fields:
            size = self._size(column)
            for cell in (row.values[column] for row in self.rows if size):
                if (found := _FRACTION.fullmatch(cell)) and not (
                    size == "any" and doubtful_mark(cell)
                ):
                    counts[found[1]] += 1
        return counts.most_common(1)[0][0]

    def _in_dialect(self, text: str, column: str) -> str:
        """A number with the file's decimal mark, in a form that can be read in one way only."""
        if not ((size := self._size(column)) and (found := _FRACTION.fullmatch(text))):
            return text
        if size == "any" and found[1] != self.decimal:
            parse_number(text, None)  # "1,234" N is refused, as it may well be a thousand
        text = text.replace(found[1], self.decimal)
        is_usual = self.decimal == (self._about["usual"] or ".")
        is_clear = size == "small" or (size == "time" and is_usual) or not doubtful_mark(text)
        return text if is_clear else f"{text}0"

    def _put(self, row: Row, at: int, cell: str) -> None:
        row.cells += [""] * (at + 1 - len(row.cells))
        row.cells[at], row.text = cell, None

    def _written(self, row: Row) -> str:
        cells = [LEFT_OUT * row.left_out + row.cells[0], *row.cells[1:]]
        stream = io.StringIO()
        csv.writer(stream, delimiter=self.delimiter, lineterminator="\n").writerow(cells)
        return stream.getvalue()


def _layout(text: str, required: list[str], path: Path) -> tuple[str, list[Row], Row]:
    """The separator under which a row holds the required names, the records, and that row."""
    found = []
    for delimiter in ",;\t|":
        records = _records(text, delimiter)
        filled = islice((row for row in records if any(row.cells)), limits.TITLE_ROWS)
        headers = [row for row in filled if set(required) <= set(map(_field_name, row.cells))]
        found += [(delimiter, records, header) for header in headers]
    if not found:
        raise InputError(
            "The app cannot edit this table.", f"Name its columns {', '.join(required)}.", path
        )
    return max(found, key=lambda layout: sum(map(bool, layout[2].cells)))


def _records(text: str, delimiter: str) -> list[Row]:
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records, start = [], 0
    for cells in reader:
        records.append(Row(start + 1, "".join(lines[start : reader.line_num]), cells))
        start = reader.line_num
    return records


def one_line(text: str) -> str:
    """A cell as a field of the page can show it."""
    return " ".join(text.splitlines()).strip()


def _field_name(typed: str) -> str:
    return fold_key(re.sub(r"[()\[\]/\u200b]", " ", typed.replace("_", " ")))


def _never_a_formula(value: str) -> str:
    is_plain = re.fullmatch(r"[+-]?[\d.,]+", value)
    return f"'{value}" if value.startswith(("=", "+", "-", "@")) and not is_plain else value
