"""Whatever users type comes back from a CSV file or a workbook as it went in."""

import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from normalisation.data.csv_output import csv_bytes
from normalisation.data.workbook import variable_names, write_workbook

TYPED = [
    "=1+1",
    "{=A1}",
    "+1",
    "@a",
    "007",
    "1e5",
    "https://example.org",
    "<r>a</r>",
    "dřep",
    "a,b",
]


def test_text_stays_text_in_a_workbook(tmp_path):
    table = pd.DataFrame({"=a": TYPED, "b": [np.inf, np.nan, *range(8)]})
    write_workbook({"Sheet": table}, tmp_path / "a.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0).to_python()
    assert rows == [["=a", "b"], *map(list, zip(TYPED, ["", "", *range(8)], strict=True))]


@given(st.lists(st.text(max_size=90)))
def test_variable_names_are_distinct_and_short(labels):
    names = variable_names(labels * 2)
    assert len({name.casefold() for name in names}) == 2 * len(labels)
    assert all(name[0].isalpha() and len(name.encode()) <= 64 for name in names)


def test_a_long_name_keeps_the_start_of_every_word_its_numbers_and_its_measure():
    labels = [
        f"lifting a box of {kg}kg from floor, gastrocnemius {head}, offset_latency_s"
        for kg in (100, 125)
        for head in ("medialis", "lateralis")
    ]
    for label, name in zip(labels, variable_names(labels), strict=True):
        words = list(
            zip(label.replace(",", "").replace("_", " ").split(), name.split("_"), strict=True)
        )
        assert all(word.startswith(kept) and kept.startswith(word[:4]) for word, kept in words)
        assert words[4][0] == words[4][1]


@given(st.lists(st.tuples(st.floats(), st.integers(-9, 10**12), st.text('ab ,"\n') | st.none())))
def test_csv_is_what_pandas_would_write(rows):
    table = pd.DataFrame(rows, columns=["a", "b", "c"]).assign(d=lambda t: t["b"] > 0)
    expected = io.BytesIO()
    table.to_csv(expected, index=False, float_format="%.8g", lineterminator="\n")
    assert csv_bytes(table) == expected.getvalue()
