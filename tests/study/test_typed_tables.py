"""Body sizes, sexes and channels as people type them."""

import pytest

from normalisation.study.files import read_study


def study_of(folder, subjects="subject\nA", settings="format = 2"):
    (folder / "subjects.csv").write_text(subjects, encoding="utf-8")
    (folder / "trials.csv").write_text("subject,role,file\nA,task,a.csv\nB,task,b.csv")
    (folder / "study.toml").write_text(settings)
    if "\nB" not in subjects:
        (folder / "subjects.csv").write_text(subjects + "\nB", encoding="utf-8")
    return read_study(folder)


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Height (cm)", "182", "height_m", 1.82),
        ("Height [in]", "70", "height_m", 1.778),
        ("Height in cm", "182", "height_m", 1.82),
        ("Height", "1.82 m", "height_m", 1.82),
        ("height_m", "182cm", "height_m", 1.82),
        ("Stature", "5 ft 11 in", "height_m", 1.8034),
        ("Weight (lbs)", "200", "mass_kg", 90.718474),
        ("Body weight", "80 kg", "mass_kg", 80),
        ("mass_kg", "100 pounds", "mass_kg", 45.359237),
        ("Leg length (mm)", "910", "leg_length_m", 0.91),
        ("Age", "34", "age_years", 34),
        ("Age", "30-39", "age_years", None),
        ("Gender", "Woman", "sex", "female"),
    ],
)
def test_a_stated_unit_is_converted(tmp_path, header, cell, field, value):
    study = study_of(tmp_path, f"subject,{header}\nA,{cell}")
    assert not study.faults and getattr(study.subjects["A"], field) == value


@pytest.mark.parametrize(
    ("header", "cell", "unit"),
    [
        ("height_m", "168", "centimetres"),
        ("height_m", "68", "inches"),
        ("height_m", "1680", "millimetres"),
        ("Height (cm)", "1.68", "metres"),
        ("harness_height_m", "37.5", "centimetres"),
        ("mass_kg", "380", "pounds"),
    ],
)
def test_an_impossible_size_names_its_likely_unit(tmp_path, header, cell, unit):
    faults = study_of(tmp_path, f"subject,{header}\nA,{cell}").faults
    assert list(faults) == ["A"] and f"probably in {unit}." in str(faults["A"][0])


def test_a_mass_that_is_only_unlikely_gets_a_note(tmp_path):
    study = study_of(tmp_path, "subject,height_m,mass_kg\nA,1.75,176")
    assert study.subjects["A"].mass_kg == 176 and "pounds" in study.notes[0]


def test_a_study_that_states_no_format_reads_the_same_sizes(tmp_path):
    study = study_of(tmp_path, "subject,Body weight (kg),Height (cm)\nA,80,182", "")
    assert (study.subjects["A"].mass_kg, study.subjects["A"].height_m) == (80, 1.82)


def test_an_unknown_sex_fails_nothing(tmp_path):
    study = study_of(tmp_path, "subject,sex\nA,1\nB,F")
    assert [each.sex for each in study.subjects.values()] == [None, "female"]
    assert not study.faults and 'the sex "1" is not known' in study.notes[0]


def test_a_column_may_simply_be_named(tmp_path):
    table = '[channels]\n"column 2" = "biceps"\n"column 3" = "left deltoid anterior"\nc4 = "LTA"'
    channels = study_of(tmp_path, settings=table).channels
    assert [(name, each.column, each.side, each.muscle) for name, each in channels.items()] == [
        ("biceps", "column 2", None, "biceps"),
        ("left deltoid anterior", "column 3", "left", "deltoid_anterior"),
        ("LTA", "c4", "left", "tibialis_anterior"),
    ]


@pytest.mark.parametrize(
    ("header", "sound", "slip", "field", "value"),
    [
        ("Age", "34", "3o", "age_years", 34),
        ("Age (yrs)", "34", "340", "age_years", 34),
        ("Height", "1.82 m", "1.7", "height_m", 1.82),
    ],
)
def test_a_slip_fails_only_its_own_row(tmp_path, header, sound, slip, field, value):
    study = study_of(tmp_path, f"subject,{header}\nA,{sound}\nB,{slip}")
    assert list(study.faults) == ["B"] and getattr(study.subjects["A"], field) == value


@pytest.mark.parametrize(
    ("table", "field", "values"),
    [
        ("Gender,Sex\nA,f,\nB,non-binary,m", "sex", ["female", "male"]),
        ("age_years,Age\nA,,30\nB,41,3o", "age_years", [30, 41]),
        ("Height (cm),height_m\nA,170,\nB,,1.8", "height_m", [1.7, 1.8]),
        ('height_m\nA,1.755\nB,"1,8"', "height_m", [1.755, 1.8]),
    ],
)
def test_a_second_column_or_decimal_mark_costs_nobody_their_value(tmp_path, table, field, values):
    study = study_of(tmp_path, f"subject,{table}")
    assert not study.faults and [getattr(each, field) for each in study.subjects.values()] == values


@pytest.mark.parametrize(
    ("table", "start_s"),
    [
        ('subject,role,file,start_s\nA,task,a.csv,5.789\nB,task,b.csv,"2,5"', 5.789),
        ('subject,role,file,start_s,exclude\nA,task,a.csv,5.789,"2,5"\nB,task,b.csv', 5.789),
        ("subject;role;file;start_s\nA;task;a.csv;5,789\nB;task;b.csv;2.5", 5.789),
        ("subject;role;file;start_s\nA;task;a.csv;5.789\nB;task;b.csv;2,5", None),
    ],
)
def test_a_time_never_becomes_thousands_of_seconds(tmp_path, table, start_s):
    study_of(tmp_path)
    (tmp_path / "trials.csv").write_text(table)
    study = read_study(tmp_path)
    if start_s:
        assert not study.faults and study.trials[0].start_s == start_s
    else:
        assert "could be 5.789 or 5789" in str(study.faults["A"][0])
