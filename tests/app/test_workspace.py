"""The three files stay the truth, and stay the user's."""

from contextlib import nullcontext
from pathlib import Path

import pytest

from normalisation import InputError, read_visit
from normalisation.study.files import read_study


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_study_typed_by_hand_comes_through_unchanged(app, study):
    before = contents(study)
    assert app.problems() == {}
    for path in (
        "offers",
        "results",
        "files",
        "trial/0/columns",
        "trial/1/processed?start=0&end=4",
    ):
        app.ask(path)
    app.edit(cells=[(0, "role", "MVC"), (1, "start_s", "")])
    app.ask("setting", {"path": ["signal", "preset"], "value": "general"})
    app.ask("channel", {"key": "EMG 1", "side": "right"})
    app.ask("text/trials.csv", {"text": app.ask("text/trials.csv")["text"]})
    assert contents(study) == before


def test_an_edit_changes_its_own_line_only_and_can_be_undone(app, study):
    before = contents(study)
    app.edit(cells=[(1, "task", "Kniebeuge ü")])
    app.edit("subjects", cells=[(0, "height_m", "1,79")])
    app.ask("setting", {"path": ["signal", "preset"], "value": "gait"})
    app.ask("channel", {"key": "EMG 2", "side": "left"})
    assert contents(study) == before | {
        "trials.csv": before["trials.csv"].replace(b"squat", b"Kniebeuge \xfc"),
        "subjects.csv": before["subjects.csv"].replace(b"1,82", b"1,79"),
        "study.toml": before["study.toml"]
        .replace(b"general", b"gait")
        .replace(b'"right", muscle = "biceps', b'"left", muscle = "biceps'),
    }
    while app.ask("undo", {})["undo"]:
        pass
    assert contents(study) == before


def test_an_edit_made_elsewhere_is_noticed_and_never_overwritten(app, study):
    app.edit(cells=[(1, "task", "lunge")])
    seen, trials = app.ask("pulse")["version"], study / "trials.csv"
    trials.write_bytes(theirs := trials.read_bytes().replace(b"push", b"pull"))
    assert app.ask("pulse")["version"] != seen
    for path, body in (("table", {"table": "trials", "remove": [0]}), ("run", {"name": "mvc"})):
        assert app.send(f"api/{path}", body, {"Study-Version": seen}).status_code == 409
    state = app.ask("undo", {})
    assert state["study"]["trials"]["rows"][0]["values"]["task"] == "pull"
    assert trials.read_bytes() == theirs


def test_a_locked_table_leaves_both_as_they_were(app, study, monkeypatch):
    before, replace = contents(study), Path.replace

    def locked(path, target):
        if target.name == "trials.csv":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    answer = app.send("api/table", {"table": "subjects", "cells": [[0, "subject", "P1"]]})
    assert "not saved" in answer.json["error"]
    assert "Excel" in answer.json["error"]
    assert contents(study) == before


def test_a_trial_is_left_out_for_the_commands_too_and_comes_back(app, study):
    before = contents(study)
    assert app.edit(leave_out=[1])["trials"]["rows"][1]["left_out"]
    assert [trial.file for trial in read_study(study).trials] == ["a.csv"]
    app.edit(put_back=[1])
    assert contents(study) == before


def test_a_crop_is_written_with_the_tables_decimal_mark(app, study):
    app.edit(cells=[(1, "start_s", 1.234), (1, "end_s", 3.0)])
    assert b";1,234;3\r\n" in (study / "trials.csv").read_bytes()
    trial = read_study(study).trials[1]
    assert (trial.start_s, trial.end_s) == (1.234, 3)
    assert app.ask("trial/1/raw")["crop"] == [1.234, 3]


def test_people_and_their_trials_keep_in_step(app, study):
    app.edit("subjects", cells=[(0, "subject", "P1")])
    assert [trial.subject for trial in read_study(study).trials] == ["P1", "P1"]
    app.edit(cells=[(0, "subject", "P2"), (1, "subject", "P2")])
    app.edit(cells=[(0, "subject", "P3"), (1, "subject", "P3")])
    # P1 has a height, which must not be lost; P2 was only ever a code.
    assert list(read_study(study).subjects) == ["P1", "P3"]
    merged = app.send("api/table", {"table": "subjects", "cells": [[1, "subject", "p1"]]})
    assert "Another person" in merged.json["error"]


@pytest.mark.parametrize(
    ("muscle", "side", "name", "drives"),
    [
        ("site:EO", "left", "LEO", ("external_oblique",)),
        ("drives:multifidus", "right", "EMG 2", ("multifidus",)),
        ("muscle:soleus", "left", "Left soleus", ()),
    ],
)
def test_a_channel_gets_its_muscle_and_side_in_either_order(app, study, muscle, side, name, drives):
    for steps in ([{"muscle": muscle}, {"side": side}], [{"side": side}, {"muscle": muscle}]):
        (study / "study.toml").write_text('[channels]\n"EMG 1" = "RRA"\n"EMG 2" = "?"  # blue\n')
        for step in steps:
            shown = app.ask("channel", {"key": "EMG 2", **step})["study"]["channels"][1]
        assert (shown["muscle"], shown["side"], shown["name"]) == (muscle, side, name)
        channel = read_study(study).channels[name]
        assert (channel.column, channel.side, channel.drives) == ("EMG 2", side, drives)
        assert "# blue" in (study / "study.toml").read_text()


def test_a_channel_that_is_not_used_leaves_its_comment_and_the_others(app, study):
    app.ask("channel", {"key": "EMG 1", "muscle": ""})
    assert list(read_study(study).channels) == ["EMG 2"]
    assert "the red lead" in (study / "study.toml").read_text()
    assert app.send("api/channel", {"key": "EMG 2", "muscle": ""}).status_code == 422


def test_the_first_entry_of_channels_keeps_those_that_were_in_use(app, study, effort):
    (study / "study.toml").write_text("format = 2")
    effort(study / "b.csv", [1, 1], 3, names=["EMG 2", "EMG 3"])
    app.ask("channel", {"key": "EMG 2", "muscle": "muscle:soleus", "side": "left"})
    columns = [each.column for each in read_study(study).channels.values()]
    assert columns == ["EMG 1", "EMG 2", "EMG 3"]


def test_trials_that_come_to_share_a_task_get_their_own_repetitions(app, study):
    (study / "trials.csv").write_text(
        "subject,role,task,repetition,file\n007,task,a,1,a.csv\n007,task,b,1,b.csv\n"
    )
    app.edit(cells=[(0, "task", "b")])
    rows = app.edit(duplicate=[1])["trials"]["rows"]
    assert [row["values"]["repetition"] for row in rows] == ["2", "1", "3"]


def test_a_column_in_other_units_gets_no_empty_twin(app, study):
    (study / "subjects.csv").write_text("subject,Body weight (lb),Gender\n007,150,f\n")
    columns = dict(app.ask("state")["study"]["subjects"]["columns"])
    assert {"Body weight (lb)", "Gender", "height_m"} <= set(columns.values())
    assert not {"mass_kg", "sex"} & set(columns)
    assert app.problems() == {}
    app.edit("subjects", cells=[(0, "body_weight_lb", "1500")])
    assert list(app.problems()) == [("subjects.csv", 0, "body_weight_lb")]


def test_a_value_for_a_field_goes_into_the_users_own_column_with_its_unit(app, study):
    (study / "subjects.csv").write_text("subject,Weight (lb),Gender\n007,150,f\n")
    app.edit("subjects", cells=[(0, "mass_kg", 70.5), (0, "sex", "male")])
    assert (study / "subjects.csv").read_text() == "subject,Weight (lb),Gender\n007,70.5 kg,male\n"
    assert read_study(study).subjects["007"].mass_kg == 70.5


@pytest.mark.parametrize(
    ("text", "words"),
    [("007\t1,7\n007\t1,8", "twice"), ("\t1,7\n007\t1,8", "code"), ("007\t1,7\t2\t3", "wide")],
)
def test_a_paste_that_cannot_be_placed_changes_nothing(app, study, text, words):
    before, paste = contents(study), {"text": text, "rows": [0], "columns": ["subject", "height_m"]}
    assert words in app.send("api/table", {"table": "subjects", "paste": paste}).json["error"]
    assert contents(study) == before


def test_leaving_out_a_trial_gives_no_other_a_new_number(app, study):
    rows = "".join(f"007,task,{number}.csv\n" for number in (1, 2, 3))
    (study / "trials.csv").write_text(f"subject,role,file\n{rows}")
    for change, left in (({"leave_out": [1]}, [1, 3]), ({"put_back": [1]}, [1, 2, 3])):
        app.edit(**change)
        numbers = {trial.file: trial.repetition for trial in read_study(study).trials}
        assert numbers == {f"{number}.csv": number for number in left}


def test_the_page_is_told_which_trials_a_run_excludes(app, study):
    rows = app.edit(cells=[(0, "exclude", "Yes"), (1, "exclude", "2")])["trials"]["rows"]
    assert [row["excluded"] for row in rows] == [True, False]
    assert [trial.file for trial in read_study(study).trials] == ["b.csv"]


def test_a_pasted_header_in_another_unit_finds_its_column(app, study):
    paste = {"text": "Height (cm)\tSubject\n179.5\t7\n", "rows": [0], "columns": ["subject"]}
    app.edit("subjects", paste=paste)
    assert read_study(study).subjects["007"].height_m == 1.795


def test_ditto_marks_are_no_quotation(app, study):
    paste = {"text": '"\r\n"\r\n', "rows": [0, 1], "columns": ["bemerkung"]}
    assert [row["values"]["bemerkung"] for row in app.edit(paste=paste)["trials"]["rows"]] == [
        '"'
    ] * 2


def test_a_number_that_could_be_thousands_is_not_guessed(app, study):
    answer = app.send("api/table", {"table": "trials", "cells": [[0, "maximum_n", "1.250"]]})
    assert "could be 1.25 or 1250" in answer.json["error"]


def test_renaming_never_gives_a_person_anothers_trials(app, study):
    (study / "trials.csv").write_text("subject,role,file\n007,task,a.csv\nP9,task,b.csv\n")
    answer = app.send("api/table", {"table": "subjects", "cells": [[0, "subject", "P9"]]})
    assert "Another person" in answer.json["error"]


@pytest.mark.parametrize(
    ("column", "time", "is_beyond"),
    [
        ("end_s", 4.3, False),
        ("end_s", 6, True),
        ("start_s", -2, True),
        ("start_s", 4.3, True),
        ("put_down_s", "30", True),
    ],
)
def test_the_page_marks_just_the_times_that_a_run_refuses(app, study, column, time, is_beyond):
    app.edit(cells=[(1, "load_kg", 5), (1, column, time)])
    while app.ask("survey", {})["unread"]:
        pass
    assert list(app.problems()) == [("trials.csv", 1, column)] * is_beyond
    with pytest.raises(InputError, match=column) if is_beyond else nullcontext():
        read_visit(study, "007")
