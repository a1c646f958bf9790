"""A finding's button makes the edit that ends it, whichever release found it."""

import ast
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit

import normalisation
from normalisation import simulate_study
from normalisation.app.fields import HEADINGS, SETTINGS, in_page_words
from normalisation.app.files.channels import set_columns
from normalisation.app.verdicts import kept_verdict, shown_verdicts
from normalisation.data.findings import FAULT, Finding
from normalisation.data.ownership import file_hash
from normalisation.simulate.efforts import DIRECTIONS
from normalisation.study.channels import parse_channels
from normalisation.study.files import read_study
from normalisation.study.schema import Subject, Trial
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis import mistakes
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of

RAMPS = [{"task": task, "duration_s": 4} for task in DIRECTIONS]
SWAY = 0.5 * np.sin(np.arange(20_000) / 100)


def faults_of(folder):
    study = read_study(folder)
    trials = load_trials(study, *(visit := study.visits()[0]))
    setup = setup_of(study, visit, trials, anatomy_of(study, visit.subject))
    return [each for each in diagnose(trials, setup).findings if each.severity == FAULT]


def shown(app, findings):
    checked = app.workspace.checked()
    kept = kept_verdict(checked.study, checked.study.visits()[0], "bad", "", findings)
    return shown_verdicts([json.loads(json.dumps(kept))], checked)[0]["findings"]


def recordings(change, column="Force (N)"):
    def spoil(folder):
        for path in (folder / "recordings").rglob("*.csv"):
            table = pd.read_csv(path)
            table.assign(**{column: change(table[column])}).to_csv(path, index=False)

    return spoil


def cells(name, column, change):
    def spoil(folder):
        table = pd.read_csv(folder / name)
        table.assign(**{column: change(table[column])}).to_csv(folder / name, index=False)

    return spoil


@pytest.mark.parametrize(
    ("kind", "efforts", "spoil"),
    [
        (mistakes.NOT_ZEROED, RAMPS, recordings(lambda force: force + 50)),
        (mistakes.CLOCKS, RAMPS, recordings(lambda force: force.shift(700).bfill())),
        (mistakes.MASS_IN_POUNDS, RAMPS, cells("subjects.csv", "mass_kg", lambda kg: 2.2 * kg)),
        (
            mistakes.WEIGHT_IN_POUNDS,
            [{"task": "front", "load_kg": 12, "reach_m": 0.4, "duration_s": 3}],
            cells("trials.csv", "load_kg", lambda kg: 2.2 * kg),
        ),
        ("movement artefact", RAMPS, recordings(lambda emg: emg + SWAY[: len(emg)], "RLE (mV)")),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_findings_first_button_ends_it_and_undo_brings_it_back(
    app, tmp_path, kind, efforts, spoil
):
    spoil(folder := simulate_study(tmp_path / "trunk", people=1, efforts=efforts))
    app.ask("open", {"name": str(folder)})
    version, found = app.workspace.version(), [f for f in faults_of(folder) if f.kind == kind]
    (item,) = shown(app, found)
    button = item["actions"][0]
    assert not button["done"]
    app.ask(button["route"], button["body"])
    assert kind not in {each.kind for each in faults_of(folder)}
    app.ask("undo", {})
    assert app.workspace.version() == version


def test_every_setting_that_a_check_names_has_a_field_and_every_column_a_heading():
    named = {
        keyword.value.value
        for path in Path(normalisation.__file__).parent.rglob("*.py")
        for keyword in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(keyword, ast.keyword) and keyword.arg == "setting"
        if isinstance(keyword.value, ast.Constant)
    }
    models = {"trials": Trial, "subjects": Subject}
    columns = {f"{table}.{name}" for table, model in models.items() for name in model.model_fields}
    assert len(named) > 20
    as_text = {"joint_columns.joints"}
    assert named - columns - set(SETTINGS) - as_text == {
        "channels",
        "signal.tasks",
        "gain.intervals",
    }
    unheaded = {column.partition(".")[2] for column in columns} - set(HEADINGS)
    assert unheaded == {"own_columns", "muscle_areas_cm2"}


@pytest.mark.parametrize("kind", mistakes.ISSUES)
def test_any_mistake_can_be_dismissed(app, study, kind):
    (item,) = shown(app, [Finding(kind, FAULT, "It is wrong.")])
    app.ask("table", item["actions"][-1]["body"])
    assert read_study(study).subjects["007"].dismissed_findings == kind
    assert shown(app, [Finding(kind, FAULT, "It is wrong.")])[0]["actions"][-1]["done"]


def test_no_button_crops_the_clipped_peak_off_a_maximal_effort(app, study, effort):
    effort(study / "a.csv", [0.8, 0.5], 1, lambda emg: emg[0].clip(-0.9, 0.9, out=emg[0]))
    found = app.ask("trial/0/processed?start=0&end=4")["findings"]
    assert [(each["issue"], each["actions"]) for each in found] == [("clipped", [])]


def test_one_persons_swapped_leads_do_not_swap_everybodys(app, study):
    swap = Finding(mistakes.SWAPPED, FAULT, channels=("EMG 1", "EMG 2"), setting="channels")
    assert shown(app, [swap])[0]["actions"][0]["body"] == {"EMG 1": "EMG 2", "EMG 2": "EMG 1"}
    app.edit(add_rows=[{"subject": "008", "role": "task", "file": "a.csv"}])
    labels = [each["label"] for each in shown(app, [swap])[0]["actions"]]
    assert labels[:2] == ["Go to the channel EMG 1", "Go to the channel EMG 2"]


@pytest.mark.parametrize(
    "entries",
    [
        'a = "RRA"\nb = "LRA"',
        'RRA = { column = "a", side = "right" }\n[channels.LRA]\ncolumn = "b"\nside = "left"',
        'a = "RRA"\nLRA = { column = "b", side = "left" }',
    ],
)
def test_a_swap_changes_the_columns_and_nothing_else(entries):
    document = tomlkit.parse(f"[channels]\n{entries}\n")
    before = parse_channels(document.unwrap()["channels"], Path())
    set_columns(document, {"RRA": "b", "LRA": "a"})
    after = parse_channels(tomlkit.parse(tomlkit.dumps(document)).unwrap()["channels"], Path())
    assert after == {
        name: before[name].model_copy(update={"column": column})
        for name, column in (("RRA", "b"), ("LRA", "a"))
    }


@pytest.mark.parametrize(
    "text",
    [
        'Subject "start_s" is listed twice.',
        "data/end_s.csv and load_kg-2.csv have no samples.",
        'Set side_band = "off" under [gain].',
        "The force and the standard come from the same source.",
    ],
)
def test_names_of_the_users_and_keys_without_a_field_are_left_as_they_are(text):
    assert in_page_words(text) == text


@pytest.mark.parametrize("version", [1, 2])
def test_the_verdicts_of_every_release_open_whole(app, study, version):
    stored = json.loads((Path(__file__).parents[1] / f"stored/app_{version}.json").read_text())
    (output := study / "results/mvc/.spinegain").mkdir(parents=True)
    (report := output.with_name("report.html")).write_text("in place of its report")
    (output / "app.json").write_text(json.dumps(stored | {"report": file_hash(report)}))
    failed, doubted = app.ask("results")["verdicts"]
    assert failed["visit"] == "008" and 'the role "mvc"' in failed["findings"][0]["message"]
    assert doubted["level"] == "caution" and "some signals look faulty" in doubted["headline"]
    (flat,) = doubted["findings"]
    assert flat["level"] == "bad" and "does not change at all for 0.4 s" in flat["message"]
    place = {"row": 1, "channel": "EMG 2", "start": 0.2, "end": 0.599}
    assert place.items() <= flat["places"][0]["params"].items()
