"""Which of our fields each column of a table fills, and its cells as values."""

import difflib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import pandas as pd

from normalisation.data.errors import InputError, Place, raise_all
from normalisation.data.settings import fold_key
from normalisation.readers.records import Size, cell_numbers
from normalisation.study.measures import (
    Measure,
    impossible_size,
    in_own_unit,
    measure_of,
    split_unit,
)
from normalisation.study.schema import ANGLE_RANGES, HANGING, HELD_COLUMNS, Subject, Trial

Row = TypeVar("Row", Subject, Trial)
Model = type[Subject] | type[Trial]

AREA_COLUMN = re.compile(r"(.+)_area_cm\^?[2²]")
_NO_VALUE = {"", "na", "n/a", "nan", "#n/a", "-"}
_GATHERED = ("muscle_areas_cm2", "own_columns")  # fields that are no column
_NAMES = ("subject", "session", "task", "group")  # where "NA" may really be a name
# Columns that surely mean one of ours, although they look nothing like it.
_MISNAMED = {"weight": "mass_kg", "body_mass": "mass_kg", "stature": "height_m"}
_NO_UNIT = ("This states no unit, and nor does its column.", "Add it, as in the other cells.")


def named_fields(table: pd.DataFrame, model: Model) -> dict[str, str]:
    """The field that each column names, in whatever words and unit. Two may name the same."""
    known, fields = _known(table, model), {}
    for column in table:
        name = _plain(column)
        if name == "gender":
            name = "sex"
        elif (measure := measure_of(name, known)) and _is_settled(measure, table[column]):
            name = measure.field
        if name in known or (model is Subject and AREA_COLUMN.fullmatch(name)):
            fields[column] = name
    return fields


def _known(table: pd.DataFrame, model: Model) -> list[str]:
    # Without a weight, `hand` or `flexion_deg` may be about anything, such as a knee.
    has_weight = any(measure_of(_plain(column), ["load_kg"]) for column in table)
    unknown = _GATHERED if has_weight else (*_GATHERED, *HELD_COLUMNS)
    return [name for name in model.model_fields if name not in unknown]


def stand_ins(named: Mapping[str, str]) -> dict[str, str]:
    """Columns such as "Gender" beside "Sex", each with the column whose gaps it fills."""
    exact = {name: column for column, name in named.items() if _plain(column) == name}
    return {c: exact[name] for c, name in named.items() if name in exact and _plain(c) != name}


def match_columns(
    table: pd.DataFrame,
    model: type[Row],
    path: Path,
    later_columns: tuple[str, ...],
    carried: frozenset[str],
) -> tuple[dict[str, str], list[str]]:
    """Our field for each of the user's columns. A near miss is a fault; the rest are their own."""
    names, named = {column: _plain(column) for column in table}, named_fields(table, model)
    absent = [name for name in _known(table, model) if name not in names.values()]
    fields: dict[str, str] = {}
    unused, faults = [], []
    passed_over, seconds = {"age_years", *later_columns}, stand_ins(named)
    for column, name in names.items():
        if column in seconds:
            continue
        if named.get(column) in fields.values():
            faults.append(InputError(f'Two columns mean "{named[column]}".', "Keep one.", path))
        elif column in named:
            fields[column] = named[column]
        elif (meant := _probably_meant(name, absent)) and meant not in passed_over:
            remedy = f'Did you mean "{meant}"? Rename it, and check the unit of its values.'
            if measure_of(name, absent):
                remedy += ' Or state the unit, as in "Height (cm)" or "Weight (lb)".'
            faults.append(InputError(f'"{column}" is not a known column.', remedy, path))
        else:
            unused.append(column)
    raise_all(faults)
    typed = table.attrs.get("typed", {})
    unused = [each for each in unused if fold_key(typed.get(each, each)) not in carried]
    note = f"{path.name}: not used: {', '.join(unused)}."
    if model is Trial and {names[column] for column in unused} & {*HELD_COLUMNS} - {"hand"}:
        note += " To describe a hold, add the column load_kg, with 0 for empty hands."
    return fields, [note] * bool(unused) + [
        f'{path.name}: "{typed.get(second, second)}" counts only where '
        f'"{typed.get(first, first)}" is empty.'
        for second, first in seconds.items()
    ]


def field_values(table: pd.DataFrame, model: Model) -> dict[str, dict[Any, Any]]:
    """Each field's values by line."""
    named = named_fields(table, model)
    values: dict[str, dict[Any, Any]] = {}
    for column in (*(seconds := stand_ins(named)), *(c for c in named if c not in seconds)):
        name = named[column]
        values.setdefault(name, {}).update(column_values(table, column, model, name))
    return values


def _plain(column: str) -> str:
    """A header without its brackets, and with a unit only once where a row of units repeats it."""
    name = fold_key(re.sub(r"[()\[\]/（）]", " ", column))
    return re.sub(r"(_[a-z]+)\1$", r"\1", name)


def _is_settled(measure: Measure, cells: pd.Series) -> bool:
    """Whether the header or any cell states the unit, so that a slip fails only its own row."""
    filled = [split_unit(cell, measure.field) for cell in cells if cell.casefold() not in _NO_VALUE]
    is_age = measure.field == "age_years"  # unless it holds bands, such as "30-39"
    stated = [unit or (is_age and re.fullmatch(r"[1-9]\d?([.,]\d+)?", n)) for n, unit in filled]
    return bool(measure.unit) or not filled or any(stated)


def _probably_meant(name: str, absent: list[str]) -> str | None:
    stem = re.sub(r"_(m|cm|mm|in|kg|lbs?|s|ms|deg|m_s|km_h)$", "", name)
    if _MISNAMED.get(stem) in absent:
        return _MISNAMED[stem]
    same_stem = [
        each for each in absent if re.fullmatch(rf"{re.escape(stem)}_(m|kg|s|deg|m_s)", each)
    ]
    near = same_stem or difflib.get_close_matches(name, absent, n=1, cutoff=0.8)
    return near[0] if near else None


def size_of(column: str, model: Model, name: str) -> Size | None:
    """How large the numbers in a field's column can be; None if it holds text."""
    kind: Any = model.model_fields[name].annotation if name in model.model_fields else float
    if not {int, float} & {kind, *get_args(kind)}:
        return None
    if name in ("start_s", "end_s", "load_offset_s"):
        return "time"
    measure = measure_of(_plain(column), [name])
    is_large = name.startswith("maximum") or (measure and measure.unit in ("", "mm"))
    return "any" if is_large and name != "age_years" else "small"


def column_values(table: pd.DataFrame, column: str, model: Model, name: str) -> dict[Any, Any]:
    """The column's filled cells by line: as numbers, or their faults, where the field is one."""
    empty = {""} if name in _NAMES else _NO_VALUE
    filled = table[~table[column].str.casefold().isin(empty)]
    if not (size := size_of(column, model, name)):
        return filled[column].to_dict()
    if name == "load_offset_s":  # a word is for the row's own check to judge
        is_word = filled[column].str.fullmatch(r"[^\W\d]+")
        words = filled.loc[is_word, column].to_dict()
        return words | _numbers(filled[~is_word], column, size)
    if name in ANGLE_RANGES:  # a word names an inclinometer's column
        bare = filled[column].str.replace(r"(?<=\d)\s*(°|deg)$", "", regex=True)
        filled, is_word = filled.assign(**{column: bare}), bare.str.contains(r"[^\W\d]")
        words = filled.loc[is_word, column].to_dict()
        return words | _numbers(filled[~is_word], column, size)
    if name == "reach_m" and (hangs := filled[column].str.casefold() == HANGING).any():
        words = dict.fromkeys(filled.index[hangs], HANGING)
        return words | column_values(filled[~hangs], column, model, name)
    if measure := measure_of(_plain(column), [name]):
        return _measures(filled, column, measure, size)
    return _numbers(filled, column, size)


def _measures(table: pd.DataFrame, column: str, measure: Measure, size: Size) -> dict[Any, Any]:
    """Each cell in its field's unit, from the unit that it or its header states."""
    parts = {line: split_unit(cell, measure.field) for line, cell in table[column].items()}
    bare = table.assign(**{column: [number for number, _ in parts.values()]})
    values = _numbers(bare.astype(object), column, size)
    for line, value in values.items():
        if isinstance(value, InputError) or math.isnan(value):  # NaN is refused with its row
            continue
        unit = parts[line][1] or measure.unit or "years" * (measure.field == "age_years")
        if fault := impossible_size(value, unit, measure.field) if unit else _NO_UNIT:
            values[line] = InputError(*fault, table.attrs["source"], Place(line, column))
        else:
            values[line] = in_own_unit(value, unit, measure.field)
    return values


def _numbers(filled: pd.DataFrame, column: str, size: Size) -> dict[Any, Any]:
    return dict(zip(filled.index, cell_numbers(filled, column, size), strict=True))
