"""Tables as one Excel workbook, in which text is always text and never a formula or a link."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from normalisation.data.output import numbered_apart

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384  # Excel's, beside the header

_LONGEST_STEM_BYTES = 59  # SPSS takes 64, and a repeated name needs room for its number
_SHORTEST_WORD = 4
_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_MOST_CELLS_IN_MEMORY = 100_000


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a sheet for each table, with one row of headings and empty cells for missing values."""
    import xlsxwriter

    large = sum(table.size for table in sheets.values()) > _MOST_CELLS_IN_MEMORY
    options = {"constant_memory": True} if large else {"in_memory": True}
    with path.open("wb") as stream, xlsxwriter.Workbook(stream, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same results, the same bytes
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(map(str, table.columns)):
                sheet.set_column(column, column, min(max(len(heading) + 2, 12), 40))
                sheet.write_string(0, column, heading, bold)
            for row, cells in enumerate(table.to_numpy(dtype=object).tolist(), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        _write_text(sheet, row, column, cell)
                    elif cell is not None and math.isfinite(cell):
                        sheet.write_number(row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # the library takes this for its own XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    elif text:
        sheet.write_string(row, column, text)


def variable_names(labels: Iterable[str]) -> list[str]:
    """A distinct name for each label, of letters, digits and underscores, as SPSS wants them.

    >>> variable_names(["Pain (VAS)", "pain VAS", "2 kg_VL_mean", "to"])
    ['Pain_VAS', 'pain_VAS_2', 'v_2_kg_VL_mean', 'v_to']
    >>> variable_names(["single leg squat, semimembranosus, gastrocnemius medialis, rudolph"])
    ['single_leg_squat_semimembrano_gastrocnemiu_medialis_rudolph']
    """
    return numbered_apart((_shortened(_stem(each)) for each in labels), "_")


def _stem(label: str) -> str:
    stem = re.sub(r"[\W_]+", "_", label).strip("_")
    is_allowed = stem[:1].isalpha() and stem.casefold() not in _RESERVED
    return stem if is_allowed else f"v_{stem}".rstrip("_")


def _shortened(stem: str) -> str:
    """The longest words lose their endings; only if that is too little do the middle words go.

    The last word names the measure, and a number tells columns apart, so both stay whole.
    """
    words = stem.split("_")
    while len("_".join(words).encode()) > _LONGEST_STEM_BYTES:
        lengths = [len(word) * word.isalpha() for word in words[:-1]]
        if max(lengths, default=0) > _SHORTEST_WORD:
            at = lengths.index(max(lengths))
        elif len(words) > 2:
            del words[len(words) // 2]
            continue
        else:
            at = words.index(max(words, key=len))
        words[at] = words[at][:-1]
    return "_".join(words)
