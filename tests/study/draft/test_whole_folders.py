"""From a folder, through `init` and the command that it advises, to results."""

import shlex
import shutil
import tomllib

import pandas as pd
import pytest

from conftest import shared_folder

pytestmark = pytest.mark.filterwarnings("ignore::normalisation.data.errors.DataWarning")


@pytest.fixture
def init(spinegain, tmp_path):
    """Draft a shared folder into `tmp_path`; returns the advised command and what was printed."""

    def run(name):
        status, out, error = spinegain("init", shared_folder(name), "-o", tmp_path)
        assert status == 0, error
        return [*shlex.split(out.splitlines()[-1].replace("\\", "/"))[1:-1], tmp_path / "out"], out

    return run


def settings(folder):
    return tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))


def fill(file, **cells):
    pd.read_csv(file, dtype=str).assign(**cells).to_csv(file, index=False)


@pytest.mark.parametrize(
    ("name", "preset", "channels"),
    [
        ("cases/studies/constant_channels", "general", 2),
        ("cases/studies/envelopes_as_raw", "envelope", 2),
        ("recordings/walking", "envelope", 11),
        ("recordings/ankle", "envelope", 9),
    ],
)
def test_the_draft_runs_as_it_is(spinegain, init, tmp_path, name, preset, channels):
    if name.startswith("recordings/"):
        pytest.importorskip("opensim")
    command, out = init(name)
    assert settings(tmp_path)["signal"] == {"preset": preset} and "?" not in out
    status, _, error = spinegain(*command)
    assert status == 0, error
    assert pd.read_csv(tmp_path / "out/summary.csv")["channel"].nunique() == channels
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ("has not been scaled" in report.partition("Mean EMG")[0]) == name.endswith("ankle")
    assert ("in any recording: EMG 3, EMG 4" in out) == name.endswith("constant_channels")


def test_raw_emg_on_drifting_offsets_is_raw(init, tmp_path):
    init("recordings/grip")
    assert settings(tmp_path)["signal"] == {"preset": "general"}
    assert pd.read_csv(tmp_path / "trials.csv")["force_file"].nunique() == 18


def test_women_and_men_share_their_tasks_or_compare_says_that_they_do_not(
    spinegain, init, tmp_path
):
    init("cases/studies/sex_in_names")
    trials, sexes = pd.read_csv(tmp_path / "trials.csv"), ["female"] * 3 + ["male"] * 3
    assert set(trials["task"]) == {"lift_6kg", "lift_12kg"}
    assert pd.read_csv(tmp_path / "subjects.csv")["sex"].tolist() == sexes
    fill(tmp_path / "subjects.csv", group=sexes)
    _, out, _ = spinegain("compare", tmp_path, "-o", tmp_path / "out")
    assert "share no task" not in out and "cannot say" not in out
    fill(tmp_path / "trials.csv", task=trials["file"].str.extract(r"(lift_\d+kg_.)")[0])
    _, out, _ = spinegain("compare", tmp_path, "-o", tmp_path / "out")
    assert "share no task" in out and "lift_6kg_F" in out and "lift_6kg_M" in out
    assert "share no task" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_moments_and_angles_in_sibling_folders_give_gains(spinegain, init, tmp_path):
    command, _ = init("cases/studies/folders_by_content")
    trials = pd.read_csv(tmp_path / "trials.csv")
    assert len(trials) == 2 and "force_file" not in trials
    for column, folder in (("moments_file", "IDData"), ("posture_file", "IKData")):
        assert trials[column].equals(trials["file"].str.replace("EMGData", folder))
    fill(tmp_path / "trials.csv", role="calibration")
    status, _, error = spinegain(*command)
    assert status == 0, error
    assert (pd.read_csv(tmp_path / "out/gains.csv")["gain"] > 0).tolist() == [True, True]


def test_walks_with_strides_are_sent_to_gait(spinegain, recordings, tmp_path):
    for file in (recordings / "gait_controls").glob("2014001_*"):
        shutil.copy(file, tmp_path)
    _, out, _ = spinegain("init", tmp_path)
    assert out.splitlines()[-1].split()[1] == "gait" and "leg_length_m" in out
    fill(tmp_path / "subjects.csv", leg_length_m=0.731)
    status, _, error = spinegain("gait", tmp_path, "-o", tmp_path / "out")
    assert status == 0, error
    assert set(pd.read_csv(tmp_path / "out/strides.csv")["task"]) == {"C4", "C5"}


def test_a_jump_is_no_walk_though_its_heels_rise(spinegain, recordings, tmp_path):
    shutil.copy(recordings / "formats/c3d/vicon_cmj.c3d", tmp_path / "P1_trial1.c3d")
    assert "spinegain normalise" in spinegain("init", tmp_path)[1]
    assert settings(tmp_path)["signal"]["preset"] == "general"
