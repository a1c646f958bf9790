"""Each fault shows at its own cell or key, and only runs that can work are offered."""

import pytest

from normalisation import method_names, simulate_study
from normalisation.app.fields import in_page_words
from normalisation.study.files import read_study
from normalisation.visit.analysis.compare import compare_visit


def test_every_fault_is_at_its_own_cell_at_once(app, study):
    (study / "subjects.csv").write_text("subject,height_m,mass_kg\nP1,182,70\nP2,1.7,heavy\n")
    (study / "trials.csv").write_text(
        "subject,role,task,file\n# a remark\nP1,?,push,a.csv\nP2,tusk,,b.csv\n"
        "P2,calibration,ramp,a.csv\nP9,task,,gone.csv\n# left out: P1,?,,gone.csv\n"
    )
    (study / "study.toml").write_text(
        '[signal]\nrate_hz = "?"\nunit = "kg"\n[channels]\n"EMG 1" = { side = "?", muscle = "x" }\n'
    )
    problems = app.problems()
    expected = {
        ("subjects.csv", 0, "height_m"): "182",
        ("subjects.csv", 1, "mass_kg"): "heavy",
        ("trials.csv", 0, "role"): "Choose",
        ("trials.csv", 1, "role"): "tusk",
        ("trials.csv", 2, "task"): "direction",
        ("trials.csv", 3, "subject"): "not under People",
        ("trials.csv", 3, "file"): "no such file",
        ("study.toml", None, "signal.rate_hz"): "Fill it in",
        ("study.toml", None, "signal.unit"): "not a unit of EMG",
        ("study.toml", None, "channels.emg_1"): "side",
    }
    assert problems.keys() == expected.keys()
    assert all(words in problems[place] for place, words in expected.items())
    assert not app.ask("state")["study"]["runs"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("study.toml", "[signal\n", "not valid TOML"),
        ("study.toml", "format = 99\n", "Upgrade"),
        ("study.toml", "channels = 3\n", "not a table"),
        ("trials.csv", "subject,file\n007,a.csv\n", "no column role"),
        ("subjects.csv", "", "empty"),
    ],
)
def test_a_broken_file_is_explained_and_can_be_mended_as_text(app, study, name, text, words):
    sound = app.ask(f"text/{name}")["text"]
    (study / name).write_text(text)
    assert words in app.problems()[name, None, ""]
    assert app.ask(f"text/{name}", {"text": sound})["study"]["runs"]


@pytest.mark.parametrize(
    "roles", [["calibration"], ["task", "mvc"], ["calibration", "reference", "maximum"]], ids=str
)
def test_the_offers_are_the_methods_that_a_comparison_can_fit(app, tmp_path, roles):
    efforts = [
        {"role": role, "task": task, "duration_s": 3}
        for role in roles
        for task in ("extension", "flexion")
    ]
    folder = simulate_study(tmp_path / "trunk", people=1, efforts=efforts)
    app.ask("open", {"name": str(folder)})
    methods = [offer for offer in app.ask("offers")["offers"] if offer["name"] in method_names()]
    study = read_study(folder)
    left_out = compare_visit(study, study.visits()[0]).left_out
    assert {
        each["name"]: each["reasons"][0]["message"] for each in methods if not each["allowed"]
    } == {name: in_page_words(reason) for name, reason in left_out.items()}


def test_a_hold_is_asked_for_its_reach_and_for_no_direction_or_force(app, tmp_path):
    hold = {"task": "dumbbell", "load_kg": 5, "reach_m": 0.4, "duration_s": 3}
    folder = simulate_study(tmp_path / "holds", people=1, efforts=[hold])
    app.ask("open", {"name": str(folder)})
    assert app.problems() == {}
    assert "gain" in {offer["name"] for offer in app.ask("offers")["offers"] if offer["allowed"]}
    app.edit(cells=[(0, "reach_m", "")])
    assert list(app.problems()) == [("trials.csv", 0, "reach_m")]
