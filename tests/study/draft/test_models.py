"""Drafts of folders that hold OpenSim models."""

import numpy as np
import pytest

from conftest import shared_folder
from normalisation.simulate.leg.osim import write_leg_model
from normalisation.study.draft.folder import draft_study

WAVE = 1.1 + np.sin(np.arange(200) / 10)
LEG = ("hip_flexion_r", "knee_angle_r", "ankle_angle_r")


@pytest.fixture
def lab(record, tmp_path):
    """Write each trial's three files, and the models."""
    rng = np.random.default_rng(0)

    def write(trials, models, channels=("SOL", "R Med Gastroc")):
        for trial in trials.split():
            emg = {name: WAVE ** rng.uniform(1, 9) for name in channels}
            record(f"{trial}_emg", emg, 100, "EMG")
            record(f"{trial}_ik", dict.fromkeys(LEG, 9 * WAVE), 100, "inDegrees=yes")
            record(f"{trial}_id", {f"{name}_moment": WAVE for name in LEG}, 100, "Moments")
        for model in models.split():
            path = tmp_path / f"{model}.osim"
            path.parent.mkdir(parents=True, exist_ok=True)
            write_leg_model(path, "leg")
            scale = 1 if "generic" in model else 1.1
            mesh = f"<Mesh><scale_factors>1 {scale} 1</scale_factors></Mesh>"
            path.write_text(path.read_text().replace("<mass>", f"{mesh}<mass>"))

    return write


def models_of(draft):
    return {row["subject"]: row["anatomy_file"] for row in draft.subjects}


def test_the_draft_has_the_muscles_and_what_they_cross(lab, draft):
    lab("walk_1 walk_2 squat", "leg")
    found = draft()
    assert found.document["signal"] == {"preset": "envelope"}
    assert found.document["channels"] == {
        "SOL": {"drives": ["soleus_r"]},
        "R Med Gastroc": {"drives": ["gastrocnemius_medialis_r"]},
    }
    assert found.document["load"] == {"joints": ["knee_angle_r", "ankle_angle_r"]}
    assert [row["role"] for row in found.trials] == ["calibration"] * 3
    assert list(models_of(found).values()) == ["leg.osim"] and found.advice.command == "fit"


@pytest.mark.parametrize(
    ("models", "first", "tenth"),
    [
        ("P1/m P10/m generic", "P1/m.osim", "P10/m.osim"),
        ("P1/generic P1/model/own P10/own", "P1/model/own.osim", "P10/own.osim"),
        ("models/P1_scaled models/P10_scaled", "models/P1_scaled.osim", "models/P10_scaled.osim"),
        ("P1/m", "P1/m.osim", "?"),
        ("P1/m models/P2_scaled", "P1/m.osim", "?"),
        ("P1/a P1/b P10/a", "?", "P10/a.osim"),
        ("generic", "generic.osim", "generic.osim"),
    ],
)
def test_each_person_gets_their_own_model_or_a_question(lab, draft, models, first, tenth):
    lab("P1/walk P10/walk", models)
    found = draft()
    assert models_of(found) == {"P1": first, "P10": tenth}
    assert any("odel" in line for line in found.remarks) == (
        "?" in (first, tenth) or first == tenth
    )


def test_only_sound_trials_with_moments_and_angles_calibrate(lab, drafted, tmp_path):
    lab("P1/walk P1/walk_bad P1/run P1/MVC P2/calib P2/walk", "P1/m P2/m")
    (tmp_path / "P1/run_id.sto").unlink()
    assert drafted("role") == {
        "P1/walk_emg": "calibration",
        "P1/walk_bad_emg": "?",
        "P1/run_emg": "task",
        "P1/MVC_emg": "mvc",
        "P2/calib_emg": "calibration",
        "P2/walk_emg": "task",
    }


def test_labels_that_say_nothing_are_asked_about(lab, draft):
    lab("walk", "leg", ["EMG 1", "EMG 2"])
    found = draft()
    assert found.document["channels"]["EMG 1"] == {"drives": "?"}
    assert found.document["load"] == {"joints": "?"}
    assert any("iliopsoas_r, gluteus_maximus_r" in line for line in found.remarks)


def test_a_damaged_model_is_named(lab, draft, tmp_path):
    lab("walk", "")
    (tmp_path / "leg.osim").write_text("<OpenSimDocument><Model>")
    assert draft().remarks[0].startswith("Passed over leg.osim: This model cannot be read")


def test_real_folders():
    walking, ankle, lifting = (
        draft_study(shared_folder("recordings") / name, lambda done, total: None)
        for name in ("walking", "ankle", "lifting")
    )
    assert models_of(walking) == {name: f"{name}/model.osim" for name in ("subject01", "subject18")}
    channels = walking.document["channels"]
    assert channels["glmed1_r"] == {"drives": ["glmed1_r", "glmed2_r", "glmed3_r"]}
    # Neither the locked subtalar joint, nor the kneecap, which follows the knee.
    assert set(walking.document["load"]["joints"]) == {*LEG, "hip_adduction_r", "hip_rotation_r"}
    assert all(each == {"drives": [name]} for name, each in ankle.document["channels"].items())
    assert "anatomy_file" not in lifting.subjects[0]
