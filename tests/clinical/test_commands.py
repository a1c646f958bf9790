"""`spinegain gait` and `spinegain symmetry` on small simulated studies."""

import json

import numpy as np
import pandas as pd
import pytest

import normalisation as sg
from normalisation.clinical.gait.simulate import channel_lines, write_channels
from normalisation.clinical.symmetry.study import analyse_symmetry
from normalisation.simulate.files import write_study_files
from normalisation.study.files import read_study
from normalisation.study.trials import cycles
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution

PAIR = ["R_soleus", "L_soleus"]
FORCES = 'right_force = "R_force"\nleft_force = "L_force"\n'


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    """Seven controls, then a patient whose right soleus is early and left soleus doubled."""
    folder = tmp_path_factory.mktemp("walks")
    for number in range(8):
        odd = {"early_percent": {"R_soleus": 25}, "gain": {"L_soleus": 2}} if number == 7 else {}
        walk, truth = sg.simulate_walk(strides=6, seed=number, **odd)
        write_channels(folder / f"{number}.csv", walk, [*PAIR, "R_force", "L_force"])
    times = truth["heel_strike_s"].to_series().rename("time_s").rename_axis(["side", "n"])
    times.to_csv(folder / "strikes.csv")
    return folder


def study_of(folder, walks, numbers, table, preset="gait", **columns):
    subjects = [
        {"subject": f"s{n}", "group": "Control" if n < 7 else "stroke", "leg_length_m": 0.9}
        for n in numbers
    ]
    trials = [
        {"subject": f"s{n}", "role": "task", "task": "gait", "file": walks / f"{n}.csv"}
        | {"speed_m_s": 1.25}
        | columns
        for n in numbers
    ]
    settings = f'[signal]\npreset = "{preset}"\n{table}\n[channels]\n{channel_lines(PAIR)}'
    write_study_files(folder, settings, subjects, trials)
    return folder


def test_a_standard_is_built_saved_and_used_again(walks, spinegain, tmp_path):
    study, out = study_of(tmp_path / "all", walks, range(9), f"[gait]\n{FORCES}"), tmp_path / "out"
    status, printed, errors = spinegain("gait", study, "-o", out, "--workers", 1)
    assert status == 2 and "no result for s8" in errors
    assert "s7: The right soleus has a non-standard pattern: it fires early (by 2" in printed
    assert "Fewer than ten" in printed
    table = pd.read_csv(out / "deviation.csv")
    assert list(table)[:6] == ["subject", "task", "channel", "verdict", "reading", "gain"]
    assert table["verdict"].tolist() == ["standard"] * 14 + ["non-standard", "standard"]
    assert table["gain"].iloc[-1] == pytest.approx(2, rel=0.15)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Simulated data" in page and "Their 95th percentile" in page
    assert table["reading"].fillna("").tolist() == [""] * 14 + ["early", ""]
    np.testing.assert_allclose(table["toe_off_percent"], 62, atol=1)
    healthy = pd.read_csv(out / "healthy_curves.csv")
    used = pd.read_csv(out / "profiles.csv").query("subject == 's7' and channel == 'R_soleus'")
    np.testing.assert_allclose(healthy[["low", "mean", "high"]], used[["low", "standard", "high"]])
    unfolded = page.partition("<details")[0]
    assert '<details class="person" open' not in page and unfolded.count('href="#visit-') == 8
    assert all(words in unfolded for words in ("s8 has no result", "Fewer than ten", "early"))
    finding, _, rest = unfolded.partition("<figure")
    assert "fires early" in finding and "Without a result: s8" in finding
    assert rest.index("Read with care") < rest.index("At a glance")

    named = '[profile]\nstandard = "../out/standard.nc"'
    alone = study_of(tmp_path / "alone", walks, [7], named, events_file=walks / "strikes.csv")
    again = sg.gait_study(alone, tmp_path / "again", standard=out / "standard.nc")
    np.testing.assert_allclose(again["gain"], table["gain"][-2:], rtol=0.05)
    assert spinegain("normalise", alone, "--method", "profile", "-o", tmp_path / "by")[0] == 0
    factors = pd.read_csv(tmp_path / "by/factors.csv")
    np.testing.assert_allclose(factors["factor"], 1 / again["gain"], rtol=1e-5)


@pytest.mark.parametrize(
    ("command", "preset", "words"),
    [
        ("gait", "gait", "at least six (6) controls, and there are 5"),
        ("gait", "trunk-ramp", 'Set preset = "gait"'),
        ("symmetry", "symmetry", '"drop" is not a movement'),
    ],
)
def test_bad_studies_are_explained(walks, spinegain, tmp_path, command, preset, words):
    study = study_of(tmp_path, walks, range(5), "", preset, task="drop")
    status, _, errors = spinegain(command, study, "-o", tmp_path / "out")
    assert status == 2 and words in errors and not (tmp_path / "out/report.html").exists()


def test_a_clinics_controls_are_its_norms_and_are_left_out_of_their_own(walks, tmp_path):
    study = study_of(tmp_path, walks, range(1, 8), f"[symmetry]\n{FORCES}", "symmetry")
    results = analyse_symmetry(read_study(study), VisitCache(tmp_path), Execution(), None)
    rated = [legs.comparison.sel(metric="rmse").squeeze() for legs in results.visits.values()]
    rmse = [each["rmse"].item() for each in rated]
    assert rated[0]["norm_mean"] == pytest.approx(np.mean(rmse[1:6]))
    assert rated[6]["norm_mean"] == pytest.approx(np.mean(rmse[:6])) and rated[6]["light"] == "red"


def test_the_healthy_curves_are_the_controls_alone(walks, tmp_path):
    tables = f'[recording]\nelectrodes = "discs"\n[symmetry]\n{FORCES}'
    study, out = (
        study_of(tmp_path / "study", walks, range(1, 8), tables, "symmetry"),
        tmp_path / "out",
    )
    rated = sg.symmetry_study(study, out).query("subject != 's7'")
    curves = pd.read_csv(out / "curves.csv").query("subject != 's7'")
    people = curves.pivot_table("mean", "subject", "percent")
    healthy = pd.read_csv(out / "healthy_curves.csv")
    np.testing.assert_allclose(healthy[["mean", "sd"]].T, people.agg(["mean", "std"]), rtol=1e-4)
    norms = pd.read_csv(out / "norms.csv").set_index("metric")
    assert norms.loc["rmse", "mean"] == pytest.approx(rated["rmse"].mean())
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The healthy curves" in page and "recorded with discs." in page


def test_jumps_over_two_visits_with_one_excluded(spinegain, tmp_path):
    names, trials = ["R_peroneus_longus", "L_peroneus_longus"], []
    for file, side, late_s in (("r", "right", 0), ("late", "left", 0.25), ("l", "left", 0)):
        jumps, _ = sg.simulate_jumps("drop_jump", side=side, repetitions=3, late_s=late_s)
        write_channels(tmp_path / f"{file}.csv", jumps, [*names, "Force"])
    for session, file, side in zip("1122", ["r", "late", "r", "l"], "RLRL", strict=True):
        row = {"subject": "p", "session": session, "role": "task", "task": "Drop jump"}
        trials.append(row | {"file": f"{file}.csv", "side": side, "exclude": "2" * (file == "l")})
    settings = f'[load]\nforce = "Force"\n[channels]\n{channel_lines(names)}'
    write_study_files(tmp_path, settings, [{"subject": "p", "injured_side": "left"}], trials)
    out = tmp_path / "out"
    status, printed, _ = spinegain("symmetry", tmp_path, "-o", out, "--workers", 1)
    assert status == 0
    for text in (printed, (out / "report.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("does not make it", "provisional", "n = 4", "Red"))
        assert "The left (injured) leg" in text and "peroneus longus fires later, by 2" in text
    table = pd.read_csv(out / "symmetry.csv")
    assert list(table)[:2] == ["subject", "session"] and list(table)[-1] == "status"
    assert table["later_leg"].tolist() == ["left", "unclear"]  # two repetitions cannot tell
    assert "fewer than five repetitions" in text.partition("<details")[0]
    assert "Read the warnings below" in text.partition("<figure")[0]
    change = pd.read_csv(out / "change.csv").squeeze()
    assert (change["light_before"], change["light_after"]) == ("red", "green")
    assert pd.read_csv(out / "legs.csv")["repetitions"].tolist() == [3, 3, 3, 2]
    late = pd.read_csv(out / "symmetry.csv")["tk_onset_difference_percent"]
    np.testing.assert_allclose(late, [100 * 0.25 / 2.6, 0], atol=1.5)


@pytest.mark.parametrize("job", [sg.gait_study, sg.symmetry_study])
def test_a_second_run_redoes_only_the_visit_that_failed(walks, tmp_path, monkeypatch, job):
    name = job.__name__.removesuffix("_study")
    study = study_of(tmp_path, walks, [*range(6), 8], f"[{name}]\n{FORCES}", name)
    first = job(study, tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/failed.csv")["subject"].tolist() == ["s8"]
    read, real = [], cycles.read_recording
    monkeypatch.setattr(cycles, "read_recording", lambda s, t: read.append(t.subject) or real(s, t))
    pd.testing.assert_frame_equal(job(study, tmp_path / "out"), first)
    assert read == ["s8"]


def test_a_standard_made_on_the_way_is_named_where_it_ends_up(walks, tmp_path):
    study, out = study_of(tmp_path, walks, range(6), f"[gait]\n{FORCES}"), tmp_path / "out"
    results = sg.normalise_study(study, out, method="profile")
    assert json.loads(results.attrs["settings"])["profile"]["standard"] == str(out / "standard.nc")
    assert (out / "standard.nc").is_file()
    for file in ("results.nc", "report.html"):
        assert b"staging" not in (out / file).read_bytes()
