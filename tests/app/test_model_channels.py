"""Choosing the muscles of an OpenSim model on the page."""

import tomllib

import pytest

from normalisation.cli import main
from normalisation.simulate.leg.files import write_leg_people
from normalisation.simulate.leg.people import leg_person


@pytest.fixture
def study(tmp_path):
    """A draft in which the shank's three channels, and so the ankle, are still open."""
    write_leg_people(tmp_path, [leg_person(1, movements=["walk"], duration_s=2)])
    emg = tmp_path / "simulated-01/walk_emg.sto"
    emg.write_text(emg.read_text().replace("\tMG ", "\tA ").replace("SOL", "B").replace("TA", "C"))
    assert main(["init", str(tmp_path)]) == 0
    return tmp_path


def settings(study):
    return tomllib.loads((study / "study.toml").read_text(encoding="utf-8"))


def choose(app, key, muscle):
    return app.ask("channel", {"key": key, "row": 0, "muscle": muscle})["study"]


def test_open_channels_are_given_the_models_muscles_and_the_joints_follow(app, study):
    ((side, offered),) = app.ask("state")["study"]["muscles"]
    assert side == "Right" and ["model:soleus_r", "Right soleus (soleus_r)"] in offered
    assert settings(study)["load"]["joints"] == ["hip_flexion_r", "knee_angle_r"]
    assert len(app.problems()) == 3
    choose(app, "A", "")
    choose(app, "B", "model:soleus_r")
    shown = choose(app, "C", "model:tibialis_anterior_r")
    assert not shown["problems"] and shown["channels"][-1]["side"] == "right"
    assert settings(study)["channels"]["B"] == {"drives": ["soleus_r"]}
    assert settings(study)["load"]["joints"] == ["hip_flexion_r", "knee_angle_r", "ankle_angle_r"]


def test_joints_that_the_user_chose_stay(app, study):
    app.ask("setting", {"path": ["load", "joints"], "value": "knee_angle_r"})
    choose(app, "B", "model:soleus_r")
    assert settings(study)["load"]["joints"] == "knee_angle_r"


def test_raw_emg_of_a_limb_is_not_given_the_trunks_slow_filters(app, study):
    choose(app, "B", "model:soleus_r")
    shown = app.ask("setting", {"path": ["signal", "preset"], "value": None})["study"]
    assert app.workspace.checked().study.signal.preset == "general" and not shown["doubts"]
