"""Trials from bare arrays, against the same recordings as a study."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spinegain as sg

CHANNELS = list(sg.STANDARD_SITES)
NOISE = np.random.default_rng(0).normal(size=(2, 4000))
EMG = sg.make_signal(NOISE, ["RLE", "LLE"], rate_hz=1000, unit="mV")
PULL = np.linspace(0, 100, 4000)
CABLE = {"task": "extension", "force": PULL, "person": {}, "harness_height_m": 0.3}


def test_arrays_give_the_gains_of_their_study(tmp_path):
    efforts = [{"role": "calibration", "task": task} for task in list(sg.EFFORTS)[:4]]
    study = sg.simulate_study(tmp_path / "study", people=1, efforts=efforts)
    person = pd.read_csv(study / "subjects.csv").iloc[0]
    trials = []
    for row in pd.read_csv(study / "trials.csv").itertuples():
        table = pd.read_csv(study / row.file).rename(columns=lambda name: name.split(" (")[0])
        trials.append(
            sg.make_trial(
                sg.make_signal(table, CHANNELS, rate_hz=1600, unit="mV"),
                row.role,
                row.task,
                preset="trunk-ramp",
                force=table["Force"],
                person=person[["sex", "age_years", "height_m", "mass_kg"]].to_dict(),
                harness_height_m=person["harness_height_m"],
            )
        )
    own, read = (
        sg.fit_factors(each, "gain", {"intervals": False})
        for each in (trials, sg.read_visit(study, person["subject"]))
    )
    assert own["factor"].values == pytest.approx(read["factor"].values, rel=0.01)
    table = own.to_dataframe()
    assert (list(table.index), list(table["factor"])) == (CHANNELS, list(own["factor"].values))
    assert len(own["cost"].to_dataframe()) == own.sizes["term"]
    assert len(sg.stack({"a": own, "b": read}, "fit").to_dataframe()) == 20


def test_every_layout_gives_one_signal():
    table = pd.DataFrame({"Time": 0.0, "LLE": NOISE[1], "RLE": NOISE[0]})
    for values in (NOISE.T, NOISE.tolist(), table):
        found = sg.make_signal(values, ["RLE", "LLE"], rate_hz=1000, unit="millivolt")
        xr.testing.assert_identical(found, EMG)


def test_a_signal_on_its_own_clock_and_in_its_own_unit():
    force = sg.make_signal(np.full(400, 0.2), "cable", rate_hz=100, unit="kN")
    knee = sg.make_signal(np.full(200, np.pi / 2), "knee", rate_hz=50, unit="rad")
    trial = sg.make_trial(sg.envelope(EMG), "mvc", force=force, angle=knee)
    assert trial["force"].values == pytest.approx(200)
    assert trial["angle"].sel(angle_name="knee").values == pytest.approx(90)
    assert trial["side"].values.tolist() == ["right", "left"]


def test_a_moment_at_one_joint_leaves_the_others_unknown():
    labels = {"joint": ["L4L5"], "axis": ["sagittal"], "time": EMG["time"]}
    trial = sg.make_trial(EMG, "task", moment=xr.DataArray([[0 * PULL + 7]], labels), person={})
    known = trial["moment"].mean("time").to_series().dropna()
    assert known.to_dict() == {("L4L5", "sagittal"): pytest.approx(7)}


@pytest.mark.parametrize(
    ("values", "channels", "options", "message"),
    [
        (NOISE, ["a", "b", "c"], {}, "does not tell 3 channels"),
        (np.eye(2), ["a", "b"], {}, "does not tell 2 channels"),
        (NOISE, ["a", "a"], {}, "name of its own"),
        (NOISE, None, {}, "name of its own"),
        ([["1,5"] * 3], "a", {}, "not an array of numbers"),
        (NOISE, ["a", "b"], {"rate_hz": 0}, "rate"),
        (NOISE, ["a", "b"], {"unit": ""}, "No unit"),
        (pd.DataFrame({"Time (s)": [0, 1], "a": [1, 2]}), None, {}, "looks like a clock"),
        (pd.DataFrame({"VL": [1, 2]}), "vl", {}, 'Did you mean "VL"'),
    ],
)
def test_a_bad_signal_is_refused(values, channels, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.make_signal(values, channels, **{"rate_hz": 1000, "unit": "mV"} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"role": "calibraton"}, 'Did you mean "calibration"'),
        ({"force": PULL[::10]}, "EMG has 4000 samples"),
        ({"force": EMG}, "not a unit of force"),
        ({"preset": "envelope"}, "raw"),
        ({"emg": sg.envelope(EMG), "preset": "gait"}, "an envelope already"),
        ({"person": {"age": 30}}, 'Did you mean "age_years"'),
        ({"person": {}, "emg": EMG.assign_coords(channel=["RLE", "VL"])}, '"VL" has no site'),
        (CABLE | {"force": -PULL}, "cannot push"),
        (CABLE | {"person": None}, "`person`"),
        (CABLE | {"task": "squat"}, "not a known effort"),
        (CABLE | {"harness_height_m": 37}, "its unit"),
    ],
)
def test_a_bad_trial_is_refused(options, message):
    with pytest.raises((sg.InputError, sg.ModelError), match=message):
        sg.make_trial(**{"emg": EMG, "role": "calibration"} | options)


def test_the_sample_visit_says_that_it_is_simulated_and_serves_several_methods():
    trials = sg.sample_visit()
    assert all(each.attrs["simulated"] and each["envelope"].attrs["simulated"] for each in trials)
    for method in ("mvc", "peak", "extrapolated-mvc"):
        factors = sg.fit_factors(trials, method)
        assert factors.attrs["simulated"] and len(factors.to_dataframe()) == 10
