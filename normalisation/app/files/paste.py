"""Cells that were copied in a spreadsheet, and the rows and columns that they belong in."""

import re
from collections.abc import Callable

from pydantic import BaseModel

from normalisation.app.files.sheet import Sheet
from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key

Cells = list[tuple[int, str, str]]

# A spreadsheet quotes a cell that holds a line break or a tab, and some also one that holds a
# quotation mark. Any other is copied as it stands, so a CSV reader would misread `"Big" Bo`.
_CELL = re.compile(
    r"""(?: "(?!\s+"[\t\n])  # not two cells with ditto marks
            ((?:[^"\t]|"")* | (?:[^"\n]|"")*)"
          | ([^\t\n]*) )
        ([\t\n])""",
    re.VERBOSE,
)


class Paste(BaseModel):
    """The clipboard's text, and the rows and columns on the page from the chosen cell on."""

    text: str
    rows: list[int]
    columns: list[str]


def block_of(text: str) -> list[list[str]]:
    r"""The clipboard's cells, row by row.

    >>> block_of('"two\nlines"\t"Big" Bo\r\n"a ""b"" c"\t"c"\r\n')
    [['two\nlines', '"Big" Bo'], ['a "b" c', '"c"']]
    """
    block: list[list[str]] = [[]]
    for found in _CELL.finditer(re.sub(r"\r\n?", "\n", text).removesuffix("\n") + "\n"):
        quoted, cell, end = found.groups()
        if quoted is not None:
            cell = quoted.replace('""', '"') if re.search('[\t\n"]', quoted) else f'"{quoted}"'
        block[-1].append(cell)
        block += [[]] * (end == "\n")
    return block[:-1]


def placed(
    sheet: Sheet, paste: Paste, key: str, same: Callable[[str], str]
) -> tuple[Cells, list[dict[str, str]]]:
    """The cells to fill and the rows to add.

    A row that comes with its `key`, a person's code or a recording, goes to the row that has it,
    as judged by `same`. By position, it would take over what the paste does not cover.
    """
    block, columns = block_of(paste.text), paste.columns
    if key in map(fold_key, block[0]):
        columns = [cell.strip() for cell in block.pop(0)]
    if any(cell.strip() for line in block for cell in line[len(columns) :]):
        raise InputError("What you pasted is too wide to start here.", "Add its columns first.")
    columns = [key if fold_key(each) == key else each for each in columns]
    lines = [dict(zip(columns, line, strict=False)) for line in block]
    named = {column for line in lines for column in line}
    # A column of file names alone corrects those names.
    if key not in named or named == {"file"}:
        if len(lines) > len(paste.rows):
            raise InputError("What you pasted is too long to start here.", "Add its rows first.")
        rows = zip(paste.rows, lines, strict=False)
        return [(index, *cell) for index, line in rows for cell in line.items()], []
    filled = [line for line in lines if any(map(str.strip, line.values()))]
    return _matched(sheet, filled, key, same)


def _matched(
    sheet: Sheet, lines: list[dict[str, str]], key: str, same: Callable[[str], str]
) -> tuple[Cells, list[dict[str, str]]]:
    free = {index: row.values[key] for index, row in enumerate(sheet.rows)}
    names = [line.get(key, "").strip() for line in lines]
    if not all(names):
        what = "a person's code" if key == "subject" else "its recording"
        raise InputError(f"A row that you pasted lacks {what}.", "Fill it in, and copy it again.")
    cells, added = [], []
    for name, line in zip(names, lines, strict=True):
        if key == "subject" and list(map(fold_key, names)).count(fold_key(name)) > 1:
            raise InputError(f'You pasted "{name}" twice.', "Keep one row a person.")
        exact = [index for index, own in free.items() if own == name]
        alike = [i for i, own in free.items() if same(own) == same(name) and own not in names]
        if (index := next(iter(exact + alike), None)) is None:
            added.append(line)
        else:
            del free[index]
            cells += [(index, column, cell) for column, cell in line.items() if column != key]
    return cells, added
