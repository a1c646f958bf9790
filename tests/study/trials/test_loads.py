"""Each way to measure an effort, against moments worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from normalisation.data.errors import InputError
from normalisation.data.findings import findings_of
from normalisation.data.history import notes_of
from normalisation.study.files import read_study
from normalisation.study.trials.loading import load_trials
from tests.study.made_up import TIME, emg_table, moment_table, one_trial, write

RAMP = 25 * TIME  # ends at 100
WEIGHTLESS = "[load]\nbody_weight = false\n"
GENERIC_MAN = '[anatomy]\nmodel = "reference"\n'
L4L5_ABOVE_L5S1_M = 0.0296  # in the generic man


def loaded(folder, columns, settings=WEIGHTLESS, **more):
    return load_trials(read_study(one_trial(folder, emg_table(**columns), settings, **more)), "a")[
        0
    ]


def last(trial, joint="L4L5"):
    """Lateral, axial and sagittal moment at the end."""
    return trial["moment"].sel(joint=joint).isel(time=-1).values


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"task": "extension"}, (0, 0, 37.5)),
        ({"task": "Flexion"}, (0, 0, -37.5)),
        ({"task": "Right bending"}, (37.5, 0, 0)),
        ({"task": "left-bending", "harness_height_m": 0.2}, (-20, 0, 0)),
        ({"task": "left_twist", "cable_lever_m": 0.1}, (0, 10, -37.5)),
        ({"task": "any", "cable_azimuth_deg": 120}, (37.5 * np.sin(np.radians(120)), 0, 18.75)),
    ],
)
def test_cable(tmp_path, row, expected):
    assert last(loaded(tmp_path, {"Force (N)": RAMP}, row=row)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("unit", "newtons"), [("kN", 1000), ("kg", 9.80665), ("lbf", 4.448222)])
def test_force_units(tmp_path, unit, newtons):
    force = {f"Force ({unit})": RAMP / newtons}
    trial = loaded(tmp_path, force, WEIGHTLESS + GENERIC_MAN, subject={"harness_height_m": 0.3})
    assert last(trial, "L5S1")[2] == pytest.approx(100 * (0.3 + L4L5_ABOVE_L5S1_M))


@pytest.mark.parametrize(
    ("setting", "row"),
    [
        ('true_unit = "lbs"\nforce_unit = "N"', {}),
        ("", {"true_load_unit": "LBF"}),
        ('true_unit = "kN"', {"true_load_unit": "lb"}),
    ],
)
def test_pounds_under_a_header_that_says_newtons(tmp_path, setting, row):
    trial = loaded(tmp_path, {"Force (N)": RAMP}, WEIGHTLESS + setting, row=row)
    assert trial["force"].values[-1] == pytest.approx(444.8222)
    assert "The load was read as lbf, as the study states; its file says N." in notes_of(trial)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('true_unit = "mV"', "no unit of a load"),
        ("true_unit = 3", "no unit of a load"),
        ('true_unit = "Nm"', "measures a force"),
        ('force_unit = "lbf"', 'set true_unit = "lbf"'),
    ],
)
def test_a_unit_that_cannot_be_the_loads_is_refused(tmp_path, setting, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, {"Force (N)": RAMP}, WEIGHTLESS + setting)


def test_body_weight_is_on_by_default_and_is_a_constant(tmp_path):
    weighed, weightless = (
        loaded(tmp_path, {"Force (N)": RAMP}, GENERIC_MAN + load)["moment"]
        for load in ("", WEIGHTLESS)
    )
    extra = (weighed - weightless).sel(joint="L5S1")
    assert 5 < extra.sel(axis="sagittal").mean() < 10
    assert extra.std("time").max() < 1e-9


def test_a_cable_follows_the_harness_in_a_posture(tmp_path):
    angles = moment_table().rename(columns=lambda name: name.replace("Nm", "deg"))
    angles.iloc[:, 1:] = 0.0
    angles["L4L5_sagittal (deg)"] = -20.0
    write(tmp_path, {"p.csv": angles})
    trial = loaded(tmp_path, {"Force (N)": RAMP}, row={"posture_file": "p.csv"})
    assert last(trial)[2] == pytest.approx(37.5 * np.cos(np.radians(20)))


def test_six_axis_cell(tmp_path):
    forces = {"Fx (N)": RAMP, "Fy (N)": 0 * RAMP, "Fz (N)": RAMP / 2}
    couples = {"Mx (Nm)": RAMP / 100, "My (Nmm)": RAMP * 70, "Mz (Nm)": RAMP / 50}
    cell = '[load.cell]\nforce = ["Fx", "Fy", "-Fz"]\nmoment = ["Mx", "My", "Mz"]\n'
    trial = loaded(tmp_path, forces | couples, WEIGHTLESS + cell + "position_m = [0.1, 0.4, 0]")
    expected = np.cross([0.1, 0.4, 0], [100, 0, -50]) + np.array([1, 7, 2])
    assert last(trial) == pytest.approx(expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_dynamometer_gives_one_moment_whose_sign_is_the_tasks(tmp_path, sign):
    settings = WEIGHTLESS + 'torque = "T"\ntorque_joint = "L5/S1"'
    trial = loaded(tmp_path, {"T (Nm)": sign * RAMP}, settings, row={"task": "flexion"})
    assert last(trial, "L5S1")[2] == pytest.approx(-100)
    assert trial["moment"].isel(time=-1).count() == 1


def test_a_subset_of_joints_and_axes(tmp_path):
    trial = loaded(
        tmp_path, {"Force (N)": RAMP}, WEIGHTLESS + 'joints = "l4l5"\naxes = ["sagittal"]'
    )
    assert last(trial) == pytest.approx([np.nan, np.nan, 37.5], nan_ok=True)
    assert trial["moment"].isel(time=-1).count() == 1


def test_force_in_its_own_file_is_aligned_on_time(tmp_path):
    time = np.arange(1, 6, 0.125)
    write(tmp_path, {"f.csv": pd.DataFrame({"Time (s)": time, "Force (N)": 25 * time})})
    trial = loaded(tmp_path, {}, row={"force_file": "f.csv"})
    assert trial["time"][0] == pytest.approx(1)
    assert trial["force"].values == pytest.approx(25 * trial["time"].values, abs=0.5)
    assert any("share" in note for note in notes_of(trial))


def test_part_of_a_file(tmp_path):
    trial = loaded(tmp_path, {"Force (N)": RAMP}, row={"start_s": 1, "end_s": 3})
    assert trial["force"].values[[0, -1]] == pytest.approx([25, 75])


def test_a_trial_can_correct_the_unit_of_its_file_but_the_study_cannot(tmp_path):
    plain = loaded(tmp_path, {"Force (N)": RAMP})["envelope"]
    corrected = loaded(tmp_path, {"Force (N)": RAMP}, row={"emg_unit": "uV"})
    assert corrected["envelope"].values == pytest.approx(plain.values / 1000)
    assert any("corrects" in note for note in notes_of(corrected))
    settings = tmp_path / "study.toml"
    one_trial(tmp_path, emg_table(**{"Force (N)": RAMP}))
    settings.write_text('[signal]\npreset = "envelope"\nunit = "V"')
    assert load_trials(read_study(tmp_path), "a")[0]["envelope"].values == pytest.approx(
        plain.values
    )


@pytest.mark.parametrize(
    ("columns", "row", "words"),
    [
        ({}, {}, 'no channel "Force"'),
        ({"Force": RAMP}, {}, "force_unit"),
        ({"Force (V)": RAMP}, {}, "not a unit of force"),
        ({"Force (N)": -RAMP}, {}, "cannot push"),
        ({"Force (N)": 0 * RAMP}, {}, "never changes"),
        ({"Force (N)": RAMP}, {"task": "extention"}, 'Did you mean "extension"'),
        ({"Force (N)": RAMP}, {"file": "gone.csv"}, "no such file"),
        ({"Force (N)": RAMP}, {"start_s": 9}, "has no 9 s"),
        ({"Force (N)": RAMP}, {"end_s": 9}, "has no 9 s"),
        ({"Force (N)": RAMP}, {"start_s": 3, "end_s": 2}, "not after its start"),
        ({"Force (N)": RAMP, "RLE (mV)": 0 * RAMP}, {}, 'channel "RLE"'),
        ({"Force (N)": RAMP, "RLE (mV)": np.nan * RAMP}, {}, "RLE"),
        ({}, {"moments_file": "late.csv"}, "do not overlap"),
        ({}, {"moments_file": "nmm.csv"}, "N·mm"),
        ({}, {"moments_file": "t.csv"}, "[joint_columns]"),
        ({"Force (N)": RAMP}, {"posture_file": "nmm.csv"}, "angle_unit"),
    ],
)
def test_bad_input_gets_its_cause(tmp_path, columns, row, words):
    nmm = (moment_table() * 1000).rename(columns=lambda name: name.removesuffix(" (Nm)"))
    late = moment_table().assign(**{"Time (s)": TIME + 60})
    write(tmp_path, {"late.csv": late, "nmm.csv": nmm.assign(**{"Time (s)": TIME})})
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, columns, row=row)
    assert words in str(caught.value)


def test_a_site_without_its_partner_is_not_passed_over(tmp_path):
    table = emg_table(**{"Force (N)": RAMP}).drop(columns="LLE (mV)")
    with pytest.raises(InputError, match="no channel LLE"):
        load_trials(read_study(one_trial(tmp_path, table)), "a")


@pytest.mark.parametrize(("unit", "words"), [("", "tilt reaches 859"), (" (deg)", "No unit")])
def test_a_bare_pelvis_tilt_in_degrees_is_not_taken_for_radians(tmp_path, unit, words):
    angles = (0 * moment_table()).rename(columns=lambda name: name.replace(" (Nm)", unit))
    write(tmp_path, {"p.csv": angles.assign(**{"Time (s)": TIME, "tilt": -15.0})})
    settings = '[joint_columns]\npelvis_tilt = "tilt"'
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, {"Force (N)": RAMP}, settings, row={"posture_file": "p.csv"})


def test_a_file_of_several_trials_asks_for_the_sheet(tmp_path):
    block = "Interval=\t0.01 s\nChannelTitle=\tRLE\tLLE\nRange=\t2 mV\t2 mV\n" + "1\t2\n3\t4\n" * 9
    with pytest.raises(InputError, match="several recordings: block 1, block 2"):
        load_trials(read_study(one_trial(tmp_path, 2 * block)), "a")


@pytest.mark.parametrize(
    ("force", "issues"),
    [(RAMP, []), (np.minimum(RAMP, 60), ["sensor limit"]), (RAMP + 20, ["sensor offset"])],
)
def test_a_doubtful_sensor_is_a_warning(tmp_path, force, issues):
    findings = findings_of(loaded(tmp_path, {"Force (N)": force}))
    assert [each.kind for each in findings if each.channels == ("Force",)] == issues


def test_a_pair_of_sites_that_is_there_twice_is_not_passed_over(tmp_path):
    table = emg_table(**{"Force (N)": RAMP})
    table = table[[*table.columns, "RLE (mV)", "LLE (mV)"]]
    with pytest.raises(InputError, match="More than one column is named RLE, LLE"):
        load_trials(read_study(one_trial(tmp_path, table)), "a")


def test_real_holds_that_end_just_after_their_emg_are_used_to_its_end(recordings, tmp_path):
    """Their times were read from the force, whose file runs a little longer."""
    source = (recordings / "grip").resolve()
    rows = pd.read_csv(source / "trials.csv").groupby("subject").tail(1)
    files = {name: [source / file for file in rows[name]] for name in ("file", "force_file")}
    rows.assign(**files).to_csv(tmp_path / "trials.csv", index=False)
    rows["subject"].to_csv(tmp_path / "subjects.csv", index=False)
    (tmp_path / "study.toml").write_text('[signal]\npreset = "general"\n[load]\nforce = "Grip"\n')
    study = read_study(tmp_path)
    ends_s = [load_trials(study, code)[0]["time"].values[-1] for code in rows["subject"]]
    assert 0.1 < (rows["end_s"] - ends_s).max() < 0.5
