"""`spinegain fit`, from a folder to its files."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import normalisation
from tests.study.made_up import (
    GAINS,
    SITES,
    TIME,
    balanced_study,
    emg_table,
    moment_table,
    stresses,
    write,
)

AWKWARD = "=1+1 <b>$x^$"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Two subjects: one with an awkward name, and one with a task that fits no gain."""
    study = balanced_study(tmp_path_factory.mktemp("study"), ["007", AWKWARD])
    write(study, {"wrong.csv": emg_table(9, GAINS / 5)})
    with (study / "trials.csv").open("a") as trials:
        trials.write("007,task,lift,1,wrong.csv,1/moments.csv\n")
    output = tmp_path_factory.mktemp("out")
    return study, output, normalisation.fit_study(study, output)


def test_true_gains_come_back_whatever_the_task_trials_hold(fitted):
    gains = pd.read_csv(fitted[1] / "gains.csv", dtype={"subject": str})
    assert {"subject", "channel", "gain", "unit", "status"} <= set(gains)
    assert list(gains["channel"]) == 2 * SITES
    assert gains["gain"].values == pytest.approx(np.tile(GAINS, 2), rel=1e-4)
    assert set(gains["unit"]) == {"N/cm^2 per mV"}


def test_every_trial_with_a_load_is_scored(fitted):
    scores = pd.read_csv(fitted[1] / "fit.csv")
    assert set(scores) >= {
        *("subject", "file", "role", "rms_nm"),
        *("r_sagittal", "rmse_sagittal_nm", "r_lateral", "rmse_lateral_nm"),
    }
    calibration, task = (scores[scores["role"] == role] for role in ("calibration", "task"))
    assert (calibration["rms_nm"] < 1e-3).all()
    assert calibration["r_sagittal"].values == pytest.approx([1] * 4)
    assert task["rms_nm"].item() > 10


def test_normalised_files_hold_the_stress_and_read_back(fitted):
    recording = normalisation.read(fitted[1] / "normalised/007.calibration_sway_1.csv")
    stress = normalisation.select(recording, SITES).interp(time=TIME)
    assert stress.values == pytest.approx(stresses(1), rel=2e-3)


def test_users_text_stays_text(fitted):
    assert "'=1+1" in (fitted[1] / "gains.csv").read_text()
    page = (fitted[1] / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "=1+1 &lt;b&gt;" in page
    assert "http" not in page.replace("data:image", "")[:3000]
    assert page.index("passed") < page.index("<table>")


def test_results_carry_version_settings_and_hashes(fitted):
    study, output, returned = fitted
    stored = normalisation.load_results(output)
    assert stored["gain"].sel(subject=AWKWARD).values == pytest.approx(GAINS, rel=1e-4)
    xr.testing.assert_equal(stored["gain"], returned["gain"])
    assert stored.attrs["format_version"] == 2
    assert stored.attrs["spinegain_version"]
    assert json.loads(stored.attrs["settings"])["signal"]["preset"] == "envelope"
    digest = hashlib.sha256((study / "1/emg.csv").read_bytes()).hexdigest()
    assert json.loads(stored.attrs["input_sha256"])["1/emg.csv"] == digest
    series = stored["visits/007/series"].to_dataset()
    assert series["normalised"].groupby("trial").mean().sel(trial=2).mean() == pytest.approx(
        8, 0.01
    )


def test_a_newer_format_is_refused_by_name(tmp_path):
    marks = {"spinegain_kind": "results", "format_version": 3}
    xr.Dataset(attrs=marks).to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    with pytest.raises(normalisation.InputError, match=r"results\.nc.*format 3"):
        normalisation.load_results(tmp_path)


def test_one_bad_subject_loses_nobody_else(tmp_path, spinegain):
    study = balanced_study(tmp_path / "study", ["ann", "bob"])
    (study / "3/emg.csv").unlink()
    status, _, errors = spinegain("fit", study, "-o", tmp_path / "out")
    assert status == 2
    assert "bob" in errors
    assert "Traceback" not in errors
    assert set(pd.read_csv(tmp_path / "out/gains.csv")["subject"]) == {"ann"}
    assert "no such file" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    write(study, {"3/emg.csv": emg_table(3)})
    status, printed, _ = spinegain("fit", study, "-o", tmp_path / "out")
    assert status == 0
    assert "1 unchanged" in printed
    assert not (tmp_path / "out/failed.csv").exists()


def test_sessions_get_their_own_gains_and_may_differ_in_channels(tmp_path):
    study = balanced_study(tmp_path / "study")
    trials = pd.read_csv(study / "trials.csv").assign(session=["mon", "tue"], role="task")
    fewer = emg_table(2, GAINS * 2).drop(columns=["RRA (mV)", "LRA (mV)"])
    write(study, {"trials.csv": trials, "2/emg.csv": fewer})
    results = normalisation.normalise_study(study, tmp_path / "out", method="peak")
    assert results["factor"].dims == ("subject", "session", "channel")
    monday, tuesday = results["factor"].sel(subject="ann", channel="RLE").values
    assert tuesday == pytest.approx(2 * monday, rel=0.02)
    stored = normalisation.load_results(tmp_path / "out")
    assert stored["visits/ann_tue/factors/factor"].sel(channel="RRA").isnull()


def test_real_lifts(recordings, tmp_path, spinegain):
    status, _, _ = spinegain("fit", recordings / "lifting", "-o", tmp_path)
    assert status == 0
    assert pd.read_csv(tmp_path / "fit.csv")["r_sagittal"].mean() >= 0.92
    gains = pd.read_csv(tmp_path / "gains.csv", index_col="channel")
    assert "ok" not in set(gains.loc[["rectabd_r", "rectabd_l"], "status"])
    assert "dropped samples" in Path(tmp_path / "report.html").read_text(encoding="utf-8")


def test_moments_of_the_wrong_sign_get_a_verdict_against_the_gains(tmp_path, spinegain):
    study = balanced_study(tmp_path / "study")
    for seed in (1, 2):
        moments = -moment_table(seed)
        write(study, {f"{seed}/moments.csv": moments.assign(**{"Time (s)": TIME})})
    assert "Do not use these gains" in spinegain("fit", study, "-o", tmp_path / "out")[1]
    assert "ok" not in set(pd.read_csv(tmp_path / "out/gains.csv")["status"])
