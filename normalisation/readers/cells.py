"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from normalisation.data.errors import InputError, Place

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "."}
)
# Windows' C libraries write "-nan(ind)", and before 2015 "1.#QNAN" or "-1.#IND00".
_WINDOWS_NAN = re.compile(r"(?i)[+-]?(?:nan\(\w*\)|1[.,]#[A-Z]+0*(?:e[+-]0+)?)")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_DIGIT = re.compile("[0-9]")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]*)?"),
}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a usual mark for a missing value."""
    cell = cell.strip()
    return cell.casefold() in MISSING or _WINDOWS_NAN.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return _PLAIN.fullmatch(cell) is not None or bool(_DIGIT.search(cell) and _readings(cell))


def are_plain_numbers(cells: Iterable[str]) -> bool:
    """Whether every cell is a number without grouped digits or other decoration."""
    return all(map(_PLAIN.fullmatch, cells))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove; None if they prove neither or both.

    >>> decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "7"])
    (',', None)
    """
    proven = proven_marks(cells)
    return proven.pop() if len(proven) == 1 else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """Each decimal mark without which one of the cells would be no number."""
    return {next(iter(found)) for cell in cells if len(found := _readings(cell)) == 1}


def doubtful_mark(cell: str) -> str | None:
    """The mark of a cell such as "1,234", where it could also group thousands."""
    if len(set(_readings(cell).values())) < 2:
        return None
    return "," if "," in cell else "."


def parse_number(cell: str, decimal: str | None) -> float:
    """A cell's number. `decimal` settles one such as "1,234", which can be read in two ways.

    >>> parse_number("1.234,5", None), parse_number("1,234", "."), parse_number("−0,5", ".")
    (1234.5, 1234.0, -0.5)
    """
    if is_missing(cell):
        return math.nan
    readings = _readings(cell)
    if len(values := set(readings.values())) == 1:
        return values.pop()
    if not readings:
        raise InputError(
            f'"{cell.strip()[:40]}" is not a number.', "Correct it, or leave the cell empty."
        )
    if decimal is None:
        raise InputError(
            f'"{cell.strip()}" could be {min(values):g} or {max(values):g}.',
            "Write numbers with one kind of decimal mark and no thousands separator.",
        )
    return readings[decimal]


def parse_column(
    cells: Sequence[str], decimal: str | None, place: Callable[[int], str | Place]
) -> list[float]:
    """A column's numbers. `decimal` counts where its own cells prove no mark."""
    decimal, values = decimal_mark(set(cells)) or decimal, []
    require_one_format(cells, place)
    for at, cell in enumerate(cells):
        try:
            values.append(parse_number(cell, decimal))
        except InputError as error:
            raise InputError(error.cause, error.remedy, place=place(at)) from None
    return values


def require_one_format(cells: Sequence[str], place: Callable[[int], str | Place]) -> None:
    """Refuse a plain number among percentages, since it could be a fraction or per cent."""
    if any(cell.endswith("%") for cell in cells):
        for at, cell in enumerate(cells):
            if not (cell.endswith("%") or is_missing(cell)):
                cause = "Other cells of this column are per cent, but this one is not."
                raise InputError(cause, "Give the whole column one format.", place=place(at))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it allows."""
    # A spreadsheet marks text with a leading apostrophe.
    cell = cell.translate(_TYPOGRAPHY).strip().removeprefix("'").removesuffix("%").rstrip()
    plain = _PLAIN.fullmatch(cell)
    readings = {}
    for mark, other in (".,", ",."):
        if plain and other not in cell:
            readings[mark] = float(cell.replace(",", "."))
        elif _GROUPED[mark].fullmatch(cell):
            readings[mark] = float(re.sub(f"[{other} '’]", "", cell).replace(",", "."))
    return readings
