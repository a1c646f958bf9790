"""Tables of records that people keep by hand, such as subjects.csv and trials.csv."""

import csv
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from normalisation.data.errors import DataWarning, InputError, Place, suggest
from normalisation.data.settings import fold_key
from normalisation.data.units import standard_unit
from normalisation.readers import limits
from normalisation.readers.cells import (
    doubtful_mark,
    is_number,
    parse_number,
    proven_marks,
    require_one_format,
)
from normalisation.readers.formats.workbook import is_workbook, sheet_grids
from normalisation.readers.grid import padded
from normalisation.readers.header.columns import bare_units
from normalisation.readers.labels import is_unit
from normalisation.readers.text import decode, first_bytes

Rows = list[tuple[int, list[str]]]
# A "small" quantity never reaches a thousand, and nobody groups the digits of a "time".
Size = Literal["small", "time", "any"]


def read_records(
    path: str | PathLike[str], required: Sequence[str], encoding: str | None = None
) -> pd.DataFrame:
    """The table whose header holds the `required` names, with every cell as trimmed text.

    Column names are folded by `fold_key`, and the index is each record's line in the file.
    `encoding` is that of a file that is not Unicode. What was assumed is a warning, and stays in
    `attrs["notes"]`.
    """
    path = Path(path)
    wanted = [fold_key(name) for name in required]
    notes: list[str] = []
    try:
        found = [
            (_header_match(rows, wanted), rows, delimiter)
            for rows, delimiter in _readings(path, encoding, notes)
        ]
        if not any(rows for _, rows, _ in found):
            raise InputError("The file is empty.", f"Add the columns {', '.join(required)}.")
        (_, start), rows, delimiter = max(found, key=lambda reading: reading[0][0])
        table = _table(rows[start:], wanted)
    except InputError as error:
        raise error.in_file(path) from None
    usual = {",": ".", ";": ","}.get(delimiter)
    cells = table.to_numpy().ravel()
    table.attrs = {"source": str(path), "proven": proven_marks(set(cells)), "usual": usual}
    table.attrs["typed"] = {fold_key(cell): cell for cell in rows[start][1]}
    table.attrs["notes"] = [f"{path.name}: {note}" for note in notes]
    for note in table.attrs["notes"]:
        warnings.warn(note, DataWarning, stacklevel=2)
    return table


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column of `read_records` as numbers, NaN where a cell is empty."""
    try:
        require_one_format(table[column].tolist(), lambda at: Place(table.index[at], column))
    except InputError as error:
        raise InputError(
            error.cause, error.remedy, table.attrs.get("source"), error.where
        ) from None
    values = cell_numbers(table, column, "time" if column.endswith("_s") else "any")
    for value in values:
        if isinstance(value, InputError):
            raise value
    return pd.Series(values, index=table.index, name=column, dtype=float)


def cell_numbers(table: pd.DataFrame, column: str, size: Size) -> list[float | InputError]:
    """Each cell's number, or its fault. No slip in one cell makes another a thousand times more."""
    cells, values = table[column].tolist(), list[float | InputError]()
    marks = {mark: _decimal_in(mark, size, set(cells), table.attrs) for mark in ".,"}
    for line, cell in zip(table.index, cells, strict=True):
        try:
            values.append(parse_number(cell, marks.get(doubtful_mark(cell) or "")))
        except InputError as error:
            place = Place(line, column)
            values.append(InputError(error.cause, error.remedy, table.attrs.get("source"), place))
    return values


def _decimal_in(written: str, size: Size, cells: set[str], about: Mapping[Any, Any]) -> str | None:
    """The decimal mark of a column's "1.234" or "1,234"; None where the evidence conflicts."""
    other, usual, proven = ".,".replace(written, ""), about.get("usual"), about.get("proven", set())
    if size == "small":
        return written
    if size == "time":
        return written if written in {usual or ".", *proven} else None
    is_grouped = other in proven_marks(cell for cell in cells if written in cell)
    if written in (own := proven_marks(cells)):
        return None if is_grouped else written
    if own:
        return other if is_grouped else None
    if proven == {other}:
        return None if written == usual else other
    return written if written == (usual or ".") or proven == {written} else None


def _readings(path: Path, encoding: str | None, notes: list[str]) -> Iterator[tuple[Rows, str]]:
    """The file's rows under each separator, or each sheet's rows."""
    if is_workbook(first_bytes(path, limits.RECORD_BYTES)):
        for grid in sheet_grids(path, None, 4 * limits.RECORD_BYTES):
            yield _rows("\n".join(grid.lines), grid.delimiter), grid.delimiter
    else:
        text = decode(path.read_bytes(), encoding, notes)
        for delimiter in ",;\t|":
            if delimiter == "," or delimiter in text:
                yield _rows(text, delimiter), delimiter


def _rows(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            cells = [cell.replace("\u200b", "").strip() for cell in row]
            if reader.line_num > line and text.count('"') % 2:
                cause = "A quotation mark is not closed."
                raise InputError(cause, "Close or remove it.", place=f"line {line}")
            if any(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"The table cannot be parsed ({error}).",
            "Remove any stray quotation mark.",
            place=f"line {line}",
        ) from None
    return rows


def _header_match(rows: Rows, wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
    """How well the best row serves as the header, and which row it is."""
    scores = [
        (len(set(wanted) & set(map(fold_key, cells))), sum(map(bool, cells)))
        for _, cells in rows[: limits.TITLE_ROWS]
    ]
    best = max(scores, default=(-1, 0))
    return best, scores.index(best) if scores else 0


def _table(rows: Rows, wanted: Sequence[str]) -> pd.DataFrame:
    (header_line, header), *records = rows
    names = [fold_key(cell) for cell in header]
    _check_header(names, wanted, f"line {header_line}")
    if records and _is_units(records[0][1], names, wanted):
        line, units = records.pop(0)
        names = _with_units(names, bare_units(units), wanted, f"line {line}")
    kept = [index for index, name in enumerate(names) if name]
    records = [
        (line, cells)
        for line, cells in records
        if not _is_remark(cells, len(kept)) and list(map(fold_key, cells)) != names
    ]
    for line, cells in records:
        _check_record(cells, names, f"line {line}")
    return pd.DataFrame(
        [[_text(cells[at]) if at < len(cells) else "" for at in kept] for _, cells in records],
        index=pd.Index([line for line, _ in records], name="line", dtype=int),
        columns=[names[index] for index in kept],
        dtype=object,
    )


def _is_units(cells: Sequence[str], names: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether the first record is a row of units: it names no one, and holds no number."""
    units = dict(zip(names, bare_units(cells), strict=False))
    keys = [units.get(name, "") for name in wanted[:1]]
    return not any(keys) and any(map(is_unit, units.values())) and not any(map(is_number, cells))


def _with_units(
    names: Sequence[str], units: Sequence[str], wanted: Sequence[str], place: str
) -> list[str]:
    """Column names that end in their unit, as ours do: "height" over "m" is "height_m"."""
    named = []
    for name, unit in zip(names, padded(units, len(names)), strict=True):
        suffix = fold_key(standard_unit(unit).replace("/", " ").replace("²", "2"))
        if not (name and is_unit(unit)) or name in wanted or name.endswith(f"_{suffix}"):
            named.append(name)
        elif "_" in name and is_unit(name.rpartition("_")[2]):
            cause = f'The row of units gives "{name}" in {unit}.'
            raise InputError(cause, "Convert its values to the unit in its name.", place=place)
        else:
            named.append(f"{name}_{suffix}")
    return named


def _check_header(names: Sequence[str], wanted: Sequence[str], place: str) -> None:
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"The table has no column {', '.join(missing)}.",
            f"Add or rename it. {suggest(missing[0], filter(None, names))}",
            place=place,
        )
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f'The column "{twice[0]}" is there twice.', "Keep one.", place=place)


def _check_record(cells: Sequence[str], names: Sequence[str], place: str) -> None:
    # Programs number the rows in a first column that has no name.
    stray = [cell for at, cell in enumerate(cells) if at and cell and not any(names[at : at + 1])]
    if stray:
        raise InputError(
            f'"{stray[0]}" stands in a column that has no name.',
            "Name the column. If a value holds the separator, as a decimal comma does, put the "
            "value in quotation marks.",
            place=place,
        )


def _is_remark(cells: Sequence[str], width: int) -> bool:
    return cells[0].startswith(("# ", "```")) or (
        cells[0].startswith("#") and width > 1 and not any(cells[1:])
    )


def _text(cell: str) -> str:
    """A cell without the guards that keep a spreadsheet from changing it: '-5 and ="007"."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@0123456789") else cell
