"""Tables come back as they were saved, in every dialect."""

import csv
import io
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from normalisation.app.files.sheet import Sheet
from normalisation.app.files.text import encoded_like
from normalisation.readers.records import read_records

CELLS = st.text('abü ,;"=+µ', max_size=6).map(lambda text: f"x{text}x")


@given(
    st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4),
    CELLS,
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_an_edited_table_is_what_its_own_program_would_save(notes, new, delimiter, end, encoding):
    def saved(rows):
        stream = io.StringIO()
        csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(rows)
        return stream.getvalue().encode(encoding)

    rows = [["Subject", "Größe", "Note"], *([f"P{at}", *own] for at, own in enumerate(notes))]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "subjects.csv")).write_bytes(original := saved(rows))
        sheet = Sheet(path)
        assert encoded_like(sheet.text(), path) == original
        sheet.set(sheet.rows[-1], "note", new)
        rows[-1][2] = new
        assert encoded_like(sheet.text(), path) == saved(rows)


@pytest.mark.parametrize("value", ["=1+1", "-Force", "@x", "-1.5", "Łódź"])
def test_a_value_reads_back_as_typed_and_is_no_formula(tmp_path, value):
    (path := tmp_path / "subjects.csv").write_bytes(b"subject\nZo\xeb")
    sheet = Sheet(path)
    sheet.set(sheet.rows[0], "Note", value)
    path.write_bytes(encoded_like(sheet.text(), path))
    assert read_records(path, ["subject"]).to_numpy().tolist() == [["Zoë", value]]
    assert not any(start in path.read_bytes() for start in (b",=", b",@", b",-F"))


def test_a_row_of_units_and_a_column_of_row_numbers_stay(tmp_path):
    (path := tmp_path / "subjects.csv").write_text(",subject,height\n,,m\n0,P1,1.7\n")
    sheet = Sheet(path)
    sheet.set(sheet.rows[0], "height_m", "1.8")
    assert sheet.text() == ",subject,height\n,,m\n0,P1,1.8\n"


def test_a_line_break_in_a_cell_stays_as_excel_wrote_it(tmp_path):
    (path := tmp_path / "subjects.csv").write_bytes(b'subject,note\r\nA,"two\nlines"\r\n')
    sheet = Sheet(path)
    sheet.set(sheet.rows[0], "subject", "B")
    assert encoded_like(sheet.text(), path) == b'subject,note\r\nB,"two\nlines"\r\n'
