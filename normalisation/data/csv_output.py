"""CSV files that open safely in a spreadsheet and read cleanly in other programs."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from normalisation.data.decimals import comma_cells

_CELLS_AT_ONCE = 8_000  # so that they stay in the processor's cache
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path, float_format: str = "%.8g") -> None:
    """Write a table as `csv_bytes` gives it."""
    path.write_bytes(csv_bytes(table, float_format))


def csv_bytes(table: pd.DataFrame, float_format: str = "%.8g") -> bytes:
    """A table as CSV; text that a spreadsheet would run as a formula gets a leading apostrophe."""
    # Several times faster than pandas, whose text this is.
    columns = [_cells(each, float_format) for each in table.to_numpy(dtype=object).T.tolist()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, table.columns))
    writer.writerows(zip(*columns, strict=True))
    return _encoded(text.getvalue())


def _cells(values: list[Any], float_format: str) -> list[Any]:
    kinds = set(map(type, values))
    if kinds == {str}:
        safe = {value: _as_text(value) for value in set(values)}
        return [safe[value] for value in values]
    if kinds == {float}:
        return [float_format % value if value == value else "" for value in values]
    return values if kinds == {int} else [_cell(value, float_format) for value in values]


def _cell(value: Any, float_format: str) -> Any:
    if pd.isna(value) is True:
        return ""
    return float_format % value if isinstance(value, float | np.floating) else _as_text(value)


def series_bytes(time_s: np.ndarray, columns: Mapping[str, np.ndarray]) -> bytes:
    """Signals as CSV, several times faster than a table of the same size."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["Time (s)", *map(_as_text, columns)])
    parts = [_encoded(header.getvalue().removesuffix("\n"))]
    time_s = time_s.round(6)
    # Seven digits are too few for fine steps, or for time stamps that count from 1970.
    is_short = (np.abs(time_s) < 10**4).all() and (time_s.round(3) == time_s).all()
    values = np.array([time_s, *columns.values()] if is_short else [*columns.values()], float)
    values = values.reshape(len(columns) + is_short, time_s.size).T
    step = max(1, _CELLS_AT_ONCE // (len(columns) + 1))
    for start in range(0, time_s.size, step):
        own = time_s[start : start + step]
        cells = comma_cells(values[start : start + step].ravel()).reshape(own.size, -1)
        if not is_short:
            stamps = np.array([b",%.15g" % each for each in own.tolist()])
            cells = np.hstack([stamps[:, None].view(np.uint8), cells])
        cells[:, 0] = ord("\n")  # in place of each row's first comma
        parts.append(cells.tobytes().translate(None, b"\0"))
    return b"".join([*parts, b"\n"])


def _encoded(text: str) -> bytes:
    # Excel needs a byte-order mark to read UTF-8, and other programs trip on one: mark only
    # the files that need it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
