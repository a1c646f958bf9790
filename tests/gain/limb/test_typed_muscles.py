"""An invented elbow whose moments follow exactly from its EMG, with muscles from a typed table."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from normalisation import (
    GainBound,
    InputError,
    Term,
    fit_factors,
    fit_study,
    load_results,
    muscle_forces,
    normalise,
    plot_gains,
    predict_moments,
    read,
    read_visit,
    select,
)
from normalisation.cli import main
from normalisation.gain.calibration import Calibration
from normalisation.gain.limb.evidence import LimbFit
from normalisation.gain.models import Limb
from normalisation.gain.settings import GainSettings

TABLE = """muscle,area_cm2,joint,angle_deg,arm_m
Biceps,10,elbow,0,0.02
Biceps,,elbow,140,0.048
triceps,20,elbow,,-0.02
"""
SETTINGS = """format = 2
[signal]
preset = "envelope"
[channels]
BB = { drives = ["biceps"] }
TB = { drives = ["triceps"] }
[anatomy]
model = "muscles.csv"
[load]
joints = ["elbow"]
"""
TIME = np.arange(800) / 100
GAINS, AREAS, DELAY_S = np.array([120.0, 45.0]), np.array([[10], [20]]), 0.06


def activity(time, pace):
    waves = np.sin([pace * time, 1.7 * pace * time + 2])
    return [[0.2], [0.5]] * waves.clip(0) ** 2


def true_forces(pace):
    return AREAS * GAINS[:, None] * activity(TIME - DELAY_S, pace)


def write(folder, table=TABLE, settings=SETTINGS):
    """A calibration and a task, which differ in pace and in their EMG's floor."""
    rows = []
    for role, pace, floor in (("calibration", 5, 0.01), ("task", 3.3, 0.05)):
        degrees, forces = 70 + 60 * np.sin(1.3 * TIME), true_forces(pace)
        emg = activity(TIME, pace) + floor
        columns = {"Time (s)": TIME, "BB (mV)": emg[0], "TB (mV)": emg[1]}
        pd.DataFrame(columns).to_csv(folder / f"{role}.csv", index=False)
        moment = (0.02 + 0.0002 * degrees) * forces[0] - 0.02 * forces[1]
        for name, column, values in (("id", "elbow (Nm)", moment), ("ik", "elbow (deg)", degrees)):
            own = pd.DataFrame({"Time (s)": TIME, column: values})
            own.to_csv(folder / f"{role}_{name}.csv", index=False)
        rows.append(f"A,{role},curl,{role}.csv,{role}_id.csv,{role}_ik.csv")
    header = "subject,role,task,file,moments_file,posture_file"
    files = {"trials.csv": "\n".join([header, *rows]), "subjects.csv": "subject\nA\n"}
    for name, text in (files | {"study.toml": settings, "muscles.csv": table}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("elbow"))


@pytest.fixture(scope="module")
def trials(study):
    return read_visit(study, "A")


@pytest.fixture(scope="module")
def gains(trials):
    return fit_factors(trials, "gain")


def test_gains_and_delay_are_found(gains):
    np.testing.assert_allclose(gains["factor"], GAINS, rtol=0.01)
    np.testing.assert_allclose(gains["force_gain"], GAINS * AREAS[:, 0], rtol=0.01)
    assert gains["delay_s"] == DELAY_S
    assert list(gains["status"]) == ["ok", "ok"]
    assert gains["held_out_r2"].item() > 0.99


def test_a_new_trial_with_another_floor_gets_its_true_forces(trials, gains):
    found, settled = muscle_forces(trials[1].drop_vars("moment"), gains), slice(20, -10)
    np.testing.assert_allclose(found["force"][:, settled], true_forces(3.3)[:, settled], atol=5)
    np.testing.assert_allclose(found["activation"] * 60 * AREAS, found["force"])
    predicted = predict_moments(trials[1], gains)
    np.testing.assert_allclose(predicted[..., settled], trials[1]["moment"][..., settled], atol=0.2)


def test_normalised_emg_leaves_the_floor_out_as_the_forces_do(trials, gains):
    stress = normalise(trials[1]["envelope"], gains)
    np.testing.assert_allclose(stress, GAINS[:, None] * activity(TIME, 3.3), atol=0.3)


def test_a_steady_hold_is_not_taken_for_a_floor(trials, gains):
    held = trials[1].assign(envelope=xr.full_like(trials[1]["envelope"], 0.11))
    np.testing.assert_allclose(muscle_forces(held, gains)["force"][:, 0], [120, 90], rtol=0.02)


def test_a_missing_channel_spoils_only_its_own_muscle(trials, gains):
    lacking = trials[1].assign(envelope=trials[1]["envelope"].where(trials[1]["channel"] == "BB"))
    assert muscle_forces(lacking, gains)["force"].notnull().all("time").values.tolist() == [1, 0]


def test_an_amplifier_changes_its_gain_and_no_force(trials, gains):
    louder = [
        each.assign(envelope=each["envelope"].copy(data=each["envelope"].values * [[1000], [1]]))
        for each in trials
    ]
    other = fit_factors(louder, "gain", {"intervals": False})
    np.testing.assert_allclose(other["factor"] * [1000, 1], gains["factor"], rtol=1e-3)


def test_a_left_out_stretch_has_no_say_in_its_own_prediction(trials):
    def middle_fifth(trial):
        fit = LimbFit(Calibration([trial], GainSettings(), Limb()))
        return list(fit.predictions())[2][2]

    spoilt = trials[0].copy(deep=True)
    spoilt["moment"][..., 320:480] = 500 * np.cos(TIME[320:480])
    np.testing.assert_array_equal(middle_fifth(spoilt), middle_fifth(trials[0]))
    # Nor does its EMG set the floor or the scale: only the frames that it acts in change.
    spoilt["envelope"][:, 380:400], spoilt["envelope"][:, 400:410] = 0, 9
    np.testing.assert_array_equal(middle_fifth(spoilt)[:, :50], middle_fifth(trials[0])[:, :50])


def test_own_terms_join_the_same_problem(trials):
    class LastWeek(Term):
        def cost(self, unknowns):
            return cp.square((unknowns.gain("TB") - 30) / 0.001)

    found = fit_factors(trials, "gain", {"terms": [GainBound("BB", high=80), LastWeek()]})
    np.testing.assert_allclose(found["factor"], [80, 30], rtol=1e-3)
    assert "held by your own bound" in found["status"].values[0]


def test_an_unrecorded_synergist_is_inferred_and_widens_the_interval(tmp_path, gains):
    trials = read_visit(write(tmp_path, TABLE + "brachialis,10,elbow,,0.034\n"), "A")
    found = fit_factors(trials, "gain")
    forces = muscle_forces(trials[0], found)
    assert list(forces["source"]) == ["recorded", "recorded", "inferred"]
    assert found["factor_low"][0] <= GAINS[0] <= found["factor_high"][0]
    assert (forces["force"] >= 0).all()


def test_the_command_gives_what_python_gives(study, trials, gains, tmp_path):
    fit_study(study, tmp_path)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "gains.csv")["gain"], gains["factor"])
    scores = pd.read_csv(tmp_path / "fit.csv")
    assert (scores[["r_elbow", "held_out_r2_elbow"]] > 0.99).all(axis=None)
    assert (scores["rmse_elbow"] < 0.3).all()
    forces = muscle_forces(trials[1], gains)["force"].values
    written = select(read(tmp_path / "forces/A.task_curl_1.forces.sto"), ["Biceps", "triceps"])
    np.testing.assert_allclose(written, forces, rtol=1e-5, atol=1e-6)
    peaks = pd.read_csv(tmp_path / "muscles.csv").query("role == 'task'")
    np.testing.assert_allclose(peaks["peak_force_n"], forces.max(axis=1))
    stored = load_results(tmp_path)["visits/A"]
    np.testing.assert_allclose(stored["series"]["muscle_force"][:, TIME.size :], forces, atol=1e-3)
    stress = normalise(trials[1]["envelope"], gains)
    np.testing.assert_allclose(stored["series"]["normalised"][:, TIME.size :], stress, atol=1e-4)
    again = normalise(trials[1]["envelope"], pd.read_csv(tmp_path / "gains.csv"))
    np.testing.assert_allclose(again.sel(subject="A"), stress, atol=1e-4)
    assert list(stored["factors"]["source"]) == ["recorded", "recorded"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "does not prove a gain" in page
    assert "That does not prove the gains" in page
    assert "EMG above its resting level times its gain" in page
    assert not any(word in page for word in ("L4/L5", "trunk", "spine model", "not used"))


def test_a_muscle_that_never_rests_is_marked_and_its_limits_hold_it(tmp_path):
    emg, working = pd.read_csv(write(tmp_path) / "task.csv"), 0.15 * (1 + 0.3 * np.sin(5 * TIME))
    emg["BB (mV)"], emg["TB (mV)"] = 0.01 + working, emg["TB (mV)"] - 0.04
    emg.to_csv(tmp_path / "task.csv", index=False)
    rows = (tmp_path / "trials.csv").read_text().replace("task_id.csv", "")
    (tmp_path / "trials.csv").write_text(rows)
    fit_study(tmp_path, out := tmp_path / "results")
    for table in ("muscles", "summary"):
        status = pd.read_csv(out / f"{table}.csv")["status"].tolist()
        assert status == ["ok", "ok", "too low if the muscle never rests", "ok"]
    high = load_results(out)["visits/A/series"]["normalised_high"][0, TIME.size :]
    assert (high >= GAINS[0] * working).all()
    assert "In trial 2, the EMG of" in (out / "report.html").read_text(encoding="utf-8")


def test_an_inferred_force_is_called_a_guess_wherever_it_is_written(tmp_path, capsys):
    write(tmp_path, TABLE + "brachialis,10,elbow,,0.034\n")
    main(["fit", str(tmp_path), "-o", str(out := tmp_path / "results")])
    assert "several times" in " ".join(capsys.readouterr().out.split())
    for file in (out / "report.html", out / "methods.txt", *out.glob("forces/*")):
        assert "guess" in file.read_text(encoding="utf-8"), file
    rows = pd.read_csv(out / "muscles.csv")
    assert rows["status"].str.contains("guess").equals(rows["source"] == "inferred")
    assert "guess" in load_results(out)["visits/A/factors"]["source"].comment


def test_a_cohort_s_table_names_each_joint_in_words(tmp_path):
    rows = (write(tmp_path) / "trials.csv").read_text().replace("curl", "").splitlines()
    (tmp_path / "trials.csv").write_text("\n".join([*rows, *("B" + row[1:] for row in rows[1:])]))
    (tmp_path / "subjects.csv").write_text("subject\nA\nB\n")
    fit_study(tmp_path, out := tmp_path / "results")
    assert "r of elbow: calibration trials" in (out / "report.html").read_text(encoding="utf-8")


def test_a_force_beyond_the_model_s_strength_is_marked(tmp_path):
    write(tmp_path, TABLE.replace("Biceps,10", "Biceps,3"))
    fit_study(tmp_path, out := tmp_path / "results")
    rows = pd.read_csv(out / "muscles.csv")
    assert rows["status"].str.contains("maximal force").tolist() == [True, False] * 2
    assert "its maximal force: Biceps" in (out / "report.html").read_text(encoding="utf-8")


def test_an_interval_that_leaves_the_plot_ends_in_an_arrowhead(gains):
    wide = gains.assign(factor_high=gains["factor"] * [50, 1.1])
    counts = [len(plot_gains(each).collections) for each in (gains, wide)]
    assert counts[1] == counts[0] + 1


def test_a_dynamometer_can_calibrate(tmp_path):
    write(tmp_path, settings=SETTINGS + 'torque = "elbow"\ntorque_joint = "elbow"\n')
    rows = (tmp_path / "trials.csv").read_text().replace("moments_file", "force_file")
    (tmp_path / "trials.csv").write_text(rows)
    found = fit_factors(read_visit(tmp_path, "A"), "gain", {"intervals": False})
    np.testing.assert_allclose(found["factor"], GAINS, rtol=0.02)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('["biceps"]', '["bicep"]', 'no muscle "bicep".*Did you mean "Biceps"'),
        ('["elbow"]', '["elbo"]', 'no coordinate "elbo".*Did you mean "elbow"'),
        ('drives = ["triceps"]', 'side = "left"', '"TB" drives no muscle'),
        ("0.048", "4.8", "line 3.*in metres"),
        ("Biceps,,", "Biceps,12,", "another area"),
        ("elbow,140", "elbow,0", "another row for the same joint"),
        ("triceps,20", "triceps,", "lacks its muscle, area"),
        ("angle_deg", "angle_rad", "in degrees"),
        ("[load]", '[gain]\nestimator = "paper"\n[load]', "Leave out the estimator"),
    ],
)
def test_bad_input_is_named(tmp_path, old, new, said):
    write(tmp_path, TABLE.replace(old, new), SETTINGS.replace(old, new))
    with pytest.raises(InputError, match=f"(?s){said}"):
        fit_factors(read_visit(tmp_path, "A"), "gain")


def test_a_table_saved_by_a_european_spreadsheet_is_the_same(tmp_path, trials):
    table = "\ufeff" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    other = read_visit(write(tmp_path, table), "A")
    np.testing.assert_array_equal(other[0]["moment_arm"], trials[0]["moment_arm"])
