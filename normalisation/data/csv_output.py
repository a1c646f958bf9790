"""CSV files that open safely in a spreadsheet and read cleanly in other programs."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 10_000
_WRITTEN: ContextVar[dict[Path, pd.DataFrame] | None] = ContextVar("written", default=None)


def write_csv(table: pd.DataFrame, path: Path, float_format: str = "%.8g") -> None:
    """Write a table as `csv_bytes` gives it."""
    path.write_bytes(csv_bytes(table, float_format))
    if (written := _WRITTEN.get()) is not None:
        written[path] = table


@contextmanager
def written_tables() -> Iterator[dict[Path, pd.DataFrame]]:
    """Gather every table that `write_csv` writes in this block, so that none can be forgotten."""
    written: dict[Path, pd.DataFrame] = {}
    token = _WRITTEN.set(written)
    try:
        yield written
    finally:
        _WRITTEN.reset(token)


def csv_bytes(table: pd.DataFrame, float_format: str = "%.8g") -> bytes:
    """A table as CSV; text that a spreadsheet would run as a formula gets a leading apostrophe."""
    # Not `to_csv`: guarding the text of a wide table column by column takes several times as long.
    # As Python objects, numbers take four times the room, so a long table goes a part at a time.
    parts = (table.iloc[at : at + _ROWS_AT_ONCE] for at in range(0, len(table), _ROWS_AT_ONCE))
    rows = chain(
        [table.columns], chain.from_iterable(each.to_numpy(dtype=object) for each in parts)
    )
    return _text_rows([_cell(value, float_format) for value in row] for row in rows)


def series_bytes(time_s: np.ndarray, columns: Mapping[str, np.ndarray]) -> bytes:
    """Signals as CSV, to seven digits, with time to the microsecond."""
    header = _text_rows([["Time (s)", *map(_as_text, columns)]])
    # Formatting whole rows takes a fifth of the time of `to_csv`.
    row = b"%.15g" + b",%.7g" * len(columns) + b"\n"
    values = np.column_stack([time_s.round(6), *columns.values()])
    file = io.BytesIO()
    file.write(header)
    file.writelines((row % tuple(each.tolist())).replace(b"nan", b"") for each in values)
    return file.getvalue()


def _cell(value: Any, float_format: str) -> Any:
    if isinstance(value, float | np.floating):
        return float_format % value if value == value else ""
    return "" if pd.isna(value) is True else _as_text(value)


def _text_rows(rows: Iterable[Iterable[Any]]) -> bytes:
    content = io.BytesIO()
    with io.TextIOWrapper(content, "utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(rows)
        stream.flush()
        text = content.getvalue()
    # Excel needs a byte-order mark to read UTF-8, and other programs trip on one: mark only
    # the files that need it.
    return text if text.isascii() else codecs.BOM_UTF8 + text


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
