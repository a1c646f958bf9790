"""The tables of onsets, bends, phases and sums, from a study's settings."""

import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest

import normalisation as sg
from normalisation.jobs.reliability import run_reliability
from normalisation.reliability.measure import Request
from normalisation.report.answers import study_answers
from normalisation.report.further import further_figures, further_section
from normalisation.report.outcomes import in_parts
from normalisation.simulate.back_pain import simulate_bend, simulate_push
from normalisation.simulate.files import write_recording, write_study_files
from normalisation.simulate.interference import interference_emg
from normalisation.simulate.recordings import RATE_HZ
from normalisation.study.files import read_study
from normalisation.visit.analysis.findings import Findings

SETTINGS = """
[signal]
preset = "general"
[outcomes]
onsets.push = { trigger = "Switch" }
onsets.listed = "events"
flexion_relaxation.bend = { angle = "Trunk" }
phases.bend = { angle = "Trunk" }
combined.both = { sum = ["A", "B"] }
combined.share = { sum = "A", over = ["A", "B"] }
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng, two = tmp_path_factory.mktemp("study"), np.random.default_rng(3), np.ones(2)
    push = simulate_push(np.array([0.09, 0.05]), 0.005 * two, 0.1 * two, rng)
    levels = np.outer([0.006, 0.04, 0.005, 0.06], two)
    files = {
        "push": (push, "Switch (V)"),
        "push_unplugged": (push._replace(signal=0 * push.signal), "Switch (V)"),
        "listed": (push, "Switch (V)"),
        "bend": (simulate_bend(levels, rng), "Trunk (deg)"),
        "bend_shallow": (simulate_bend(levels, rng, 45), "Trunk (deg)"),
        "bend_unmeasured": (simulate_bend(levels, rng), "Other (deg)"),
        "bend_excluded": (simulate_bend(levels, rng), "Trunk (deg)"),
    }
    rows = []
    for number, (name, (done, column)) in enumerate(files.items()):
        columns = {"A (mV)": done.emg[0], "B (mV)": done.emg[1], column: done.signal}
        write_recording(folder / f"{name}.csv", columns, RATE_HZ)
        row = {"subject": "simulated-01", "role": "task", "task": name.split("_")[0]}
        rows.append(row | {"repetition": number, "file": f"{name}.csv"})
    rows[2]["events_file"], rows[-1]["exclude"] = "times.csv", "1"
    (folder / "times.csv").write_text(f"time_s\n{push.truth['onset_s'][0] - 0.09}\n")
    write_study_files(folder, SETTINGS, [{"subject": "simulated-01"}], rows)
    return folder


@pytest.fixture(scope="module")
def output(study, tmp_path_factory):
    sg.normalise_study(study, folder := tmp_path_factory.mktemp("output"), method="none")
    return folder


def test_a_trial_without_a_trigger_is_empty_and_the_others_are_timed(output):
    table = pd.read_csv(output / "onsets.csv")
    assert table["channel"].tolist() == ["A", "B"] * 3  # the switch is in volts, but no muscle
    np.testing.assert_allclose(
        table["latency_s"], [0.09, 0.05, np.nan, np.nan, 0.09, 0.05], atol=0.01
    )
    assert table["status"].tolist()[:4] == ["ok", "ok", "no trigger", "no trigger"]
    page = (output / "report.html").read_text("utf-8")
    assert "push_unplugged.csv has no onsets" in page
    assert "has no repetitions" not in page
    assert "was not used" not in page
    assert "Not used: Switch" not in page


def test_the_methods_say_how_the_outcomes_were_found(output):
    text = (output / "methods.txt").read_text("utf-8")
    assert all(words in text for words in ("Staude", "0 to 0.5 s", "middle second", "5 to 95 %"))


def test_a_cohorts_table_is_cut_into_parts_that_lose_no_column():
    table = pd.DataFrame([range(10)], columns=["Muscle", *"abcdefghi"])
    titles, parts, _ = zip(*in_parts("Title", table, ""), strict=True)
    assert titles == ("Title", "", "")
    assert ["".join(part) for part in parts] == ["Muscleabcd", "Muscleefgh", "Musclei"]


def test_reliability_names_the_muscles_and_counts_no_trial_for_a_missing_trigger(tmp_path):
    rng, two = np.random.default_rng(0), np.ones(2)
    people, rows = [{"subject": f"simulated-{number}"} for number in range(3)], []
    for number, (person, session) in enumerate(product(people, (1, 2))):
        push = simulate_push(0.05 + 0.01 * number * two, 0.005 * two, 0.1 * two, rng)
        columns = {"A (mV)": push.emg[0], "Switch (V)": push.signal * bool(number)}
        write_recording(tmp_path / f"study/{number}.csv", columns, RATE_HZ)
        rows.append(
            person | {"session": session, "role": "task", "task": "push", "file": f"{number}.csv"}
        )
    settings = SETTINGS.partition("onsets.listed")[0]
    settings += '[channels]\nA = { side = "left", muscle = "multifidus" }\n'
    write_study_files(tmp_path / "study", settings, people, rows)
    sg.normalise_study(tmp_path / "study", tmp_path / "output", method="none", workers=1)
    assert "push, session 2" in (tmp_path / "output/report.html").read_text("utf-8")
    found = run_reliability(tmp_path / "output/onsets.csv", ["value"], Request(), tmp_path / "r")
    assert "Left multifidus (A)" in (tmp_path / "r/report.html").read_text("utf-8")
    assert "var_trials" not in found.table


def test_a_bend_is_full_by_the_measure_of_the_persons_other_trials(output):
    table = pd.read_csv(output / "flexion_relaxation.csv").query("channel == 'A'")
    reasons = [status.split("; ")[0] for status in table["status"]]
    assert reasons == ["ok", "full flexion not reached", "no movement found", "excluded"]
    np.testing.assert_allclose(table["flexion_over_relaxed"], [8, *[np.nan] * 3], rtol=0.15)


def test_phases_hold_the_level_of_their_part(output):
    table = pd.read_csv(output / "phases.csv").query("channel == 'A' and repetition == 3")
    assert table["phase"].tolist() == ["out", "hold", "back"]
    np.testing.assert_allclose(table["p50"], [0.04, 0.005, 0.06], rtol=0.15)


def test_sums_and_ratios_follow_from_the_summary(output):
    means = pd.read_csv(output / "summary.csv").pivot(
        index="repetition", columns="channel", values="mean"
    )
    found = pd.read_csv(output / "combined.csv").pivot(
        index="repetition", columns="name", values="value"
    )
    np.testing.assert_allclose(found["both"], means.sum(axis=1), rtol=1e-4)
    np.testing.assert_allclose(found["share"], means["A"] / means.sum(axis=1), rtol=1e-4)
    units = pd.read_excel(output / "summary.xlsx", "Variables", index_col=1, engine="calamine")[
        "unit"
    ]
    assert (units["push, both, value"], units["push, share, value"]) == ("mV", "ratio")


def test_a_brief_reflex_is_timed_and_no_fault(tmp_path):
    time = np.arange(round(5 * RATE_HZ)) / RATE_HZ
    size = 0.004 + 0.2 * ((abs(time - 1.6) < 0.03) | (abs(time - 4) < 0.02))
    columns = {"A (mV)": interference_emg(size, RATE_HZ, np.random.default_rng(0))}
    write_recording(tmp_path / "study/a.csv", columns | {"Switch (V)": time >= 1.5}, RATE_HZ)
    person, settings = {"subject": "simulated-01"}, SETTINGS.partition("onsets.listed")[0]
    trial = person | {"role": "task", "task": "push", "file": "a.csv"}
    write_study_files(tmp_path / "study", settings, [person], [trial])
    sg.normalise_study(tmp_path / "study", tmp_path / "output", method="none")
    row = pd.read_csv(tmp_path / "output/onsets.csv").iloc[0]
    assert row["latency_s"] == pytest.approx(0.07, abs=0.005)
    assert (row["status"], row["severity"]) == ("brief enough to be a knock", "limit")


def test_a_latency_that_differs_is_told(study):
    values = pd.DataFrame(
        {
            "subject": list("abcdefghijkl"),
            "group": ["control"] * 6 + ["patient"] * 6,
            "value": np.repeat([0.06, 0.09], 6) + np.tile(np.arange(6) / 1000, 2),
        }
    ).assign(method="any", task="push", channel="A", unit="s", status="ok")
    found = sg.group_differences(values, value="value").assign(measure="latency_s")
    same = Findings(values, sg.group_differences(values.assign(value=[1, 2] * 6), "value"), [])
    further = Findings(values, found, [])
    first, second = study_answers(read_study(study), same, further, None, [], [])
    assert first.headline.endswith("beyond chance in latency.") and "is higher" in first.lines[0]
    assert "No method shows" in second.headline
    assert further_figures(read_study(study), further)[0][1].startswith("Latency.")
    spoilt = study_answers(read_study(study), same, further, None, [], ["c"])[0]
    assert spoilt.level == "caution" and "mistake is suspected in c" in spoilt.lines[0]
    page = further_section(read_study(study), Findings(values, found, []), [])
    assert "patient minus control:" in page


def test_compare_takes_them_all(study, tmp_path):
    table = sg.compare_study(study, tmp_path)["further_outcomes"]
    assert {"latency_s", "extension_over_relaxed", 'mean in "hold"', "share"} <= {*table["measure"]}
    assert set(table.query("measure == 'latency_s'")["method"]) == {"any"}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('onsets.shove = { trigger = "Switch" }', "No trial has the task"),
        ('onsets.bend = "Switch"', "trigger ="),
        ('onsets.bend = { trigger = "Switch", window_s = [0, 500] }', "in seconds"),
        ('phases.push = { events = ["a", "b"], names = ["x", "y"] }', "1 phases"),
        ('flexion_relaxation.push = { events = ["a", "b"] }', "four events"),
    ],
)
def test_a_slip_in_the_settings_is_refused_before_any_work(study, tmp_path, entry, words):
    copy = shutil.copytree(study, tmp_path / "study")
    (copy / "study.toml").write_text((study / "study.toml").read_text() + entry)
    with pytest.raises(sg.InputError, match=words):
        sg.normalise_study(copy, tmp_path / "output", method="none")
