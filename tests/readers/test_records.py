"""Tables of records, such as subjects.csv, as people save them."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from normalisation import InputError
from normalisation.readers.records import numbers, read_records

PEOPLE = [["007", 1.655, 81.5, 'Zoë; "left", tall'], ["P 2", 1.8, 102.0, ""]]


@settings(max_examples=60)
@given(
    st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([[], [["Our subjects"], []], [["subject"], ["Date", "today"]]]),
    st.sampled_from([[], [["", "(m)", "kg", "-"]], [["", "", "", ""]]]),
    st.sampled_from([str, str.upper, " {} ".format]),
)
def test_any_dialect_reads_back(tmp_path_factory, dialect, encoding, titles, below, spell):
    text = io.StringIO()
    csv.writer(text, delimiter=dialect[0]).writerows(
        [*titles, map(spell, ["subject", "height m", "mass_kg", "note"]), *below]
        + [
            [code, *(str(x).replace(".", dialect[1]) for x in sizes), note]
            for code, *sizes, note in PEOPLE
        ]
    )
    file = tmp_path_factory.getbasetemp() / "subjects.csv"
    file.write_bytes(text.getvalue().encode(encoding))
    table = read_records(file, ["subject"])
    sizes = [numbers(table, column) for column in ("height_m", "mass_kg")]
    assert list(map(list, zip(table["subject"], *sizes, table["note"], strict=True))) == PEOPLE
    assert table.index[0] == len(titles) + len(below) + 2


def test_a_workbook_is_searched_for_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [["Subject", "Height", "Mass", "Note"], [None, "m", "kg"], *PEOPLE, [12, 1.7]]:
        sheet.append(row)
    book.save(tmp_path / "subjects.xlsx")
    table = read_records(tmp_path / "subjects.xlsx", ["subject"])
    assert table["subject"].tolist() == ["007", "P 2", "12"]
    assert numbers(table, "height_m").tolist() == [1.655, 1.8, 1.7]
    assert table["note"].iloc[0] == PEOPLE[0][3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subjct,mass_kg\na,1", 'no column subject.*Did you mean "subjct"'),
        ("subject,mass_kg,Mass kg\na,1,2", "twice"),
        ("subject,mass_kg\na,81,5", 'line 2: "5" stands in a column that has no name'),
        ("subject,mass_kg\n\na,heavy", 'line 3, column "mass_kg": "heavy" is not a number'),
        ('subject,mass_kg\na,"1,234"', "could be 1.234 or 1234"),
        ("subject,mass_kg\n,lb\na,150", 'gives "mass_kg" in lb'),
        ('subject,note,mass_kg\na,"tall,80\nb,,70\n', "line 2: A quotation mark is not closed"),
        ('subject,mass_kg,note\na,80,"tall\nb,70,\n', "line 2: A quotation mark is not closed"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    (tmp_path / "subjects.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        numbers(read_records(tmp_path / "subjects.csv", ["subject"]), "mass_kg")


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("a;b\n1.234;1,75\n987;2", 1234),
        ("a;b\n1.234;\n2.345,5;", 1234),
        ('a,b\n"1,234",1.75\n987,2', 1234),
        ('a,b\n1.234,\n0.5,\n"2,5",', 1.234),
        ('a,b\n1.234,\n"2,5",', None),
        ('a,b\n1.234,"2,5"\n7,', None),
        ("a;b\n1.234;\n2,5;", None),
    ],
)
def test_thousands_need_better_evidence_than_one_slip(tmp_path, text, first):
    (tmp_path / "table.csv").write_text(text)
    table = read_records(tmp_path / "table.csv", ["a"])
    if first:
        assert numbers(table, "a").iloc[0] == first
    else:
        with pytest.raises(InputError, match=r"line 2.*could be 1\.234 or 1234"):
            numbers(table, "a")
