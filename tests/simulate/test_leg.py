"""The teaching leg and its simulated people."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from normalisation import read, select
from normalisation.simulate.leg.files import simulate_leg
from normalisation.simulate.leg.model import COORDINATES, MUSCLES, leg_geometry, leg_muscles
from normalisation.simulate.leg.muscles import Muscles
from normalisation.simulate.leg.osim import write_leg_model
from normalisation.simulate.leg.people import Departures, leg_person
from spinemodel.anatomy.opensim_model import quiet_opensim

POSTURES = np.random.default_rng(0).uniform([-20, -5, -40], [100, 105, 30], (12, 3))


def test_a_moment_arm_is_the_shortening_for_each_radian():
    arms = leg_geometry(POSTURES, 1.1)[1]
    for joint, step in enumerate(np.eye(3) * 1e-4):
        before, after = (leg_geometry(POSTURES + sign * step, 1.1)[0] for sign in (-1, 1))
        assert arms[:, joint] == pytest.approx((before - after) / np.radians(2e-4), abs=1e-7)


def test_no_muscle_changes_its_action_in_any_posture():
    signs = np.sign(leg_geometry(POSTURES)[1])
    assert (signs == signs[0]).all()
    actions = dict(zip(MUSCLES, signs[0].T.tolist(), strict=True))
    assert actions["rectus_femoris_r"] == [1, -1, 0]
    assert actions["semimembranosus_r"] == [-1, 1, 0]
    assert actions["gastrocnemius_medialis_r"] == [0, 1, -1]


def test_opensim_finds_the_same_leg_in_the_file(tmp_path):
    pytest.importorskip("opensim")
    write_leg_model(tmp_path / "leg.osim", "leg", 1.05)
    with quiet_opensim() as opensim:
        model = opensim.Model(str(tmp_path / "leg.osim"))
        state = model.initSystem()
    coordinates = [model.getCoordinateSet().get(name) for name in COORDINATES]
    muscles = [model.getMuscles().get(name) for name in MUSCLES]
    assert model.getTotalMass(state) == pytest.approx(71 * 1.05**3)
    assert [m.getTendonSlackLength() for m in muscles] == pytest.approx(
        leg_muscles(1.05)["tendon_m"].values
    )
    for angles in POSTURES[:4]:
        for coordinate, angle in zip(coordinates, np.radians(angles), strict=True):
            coordinate.setValue(state, angle)
        model.realizePosition(state)
        lengths, arms = leg_geometry(angles, 1.05)
        assert [m.getLength(state) for m in muscles] == pytest.approx(lengths, abs=1e-7)
        theirs = [[m.computeMomentArm(state, c) for m in muscles] for c in coordinates]
        assert np.array(theirs) == pytest.approx(arms, abs=1e-6)


@pytest.mark.parametrize("speed", [0, -0.1, 0.05])
def test_a_muscle_settles_on_hills_curves(speed):
    """The curve of length is made flat for a moving muscle, so that its tendon comes to rest."""
    width = 1e6 if speed else 0.5
    values = (1000, 0.1, 0.3, 0.04, width, 1, 0, 0.015, 0.05)
    muscle = Muscles(*(np.array([value]) for value in values))
    length_m = 0.4 + speed * 0.1 * np.arange(1000)[:, None] / 200
    force = muscle.contract(np.full((1000, 1), 0.5), length_m, 1 / 200)[1][-1, 0] / 1000
    if speed:
        hill = (
            (1 + speed) / (1 - speed / 0.25) if speed < 0 else (0.1 + 1.5 * speed) / (0.1 + speed)
        )
        expected = 0.5 * hill + 0.05 * speed
    else:
        expected = brentq(lambda f: 0.5 * np.exp(-((0.12 * f / width) ** 2)) - f, 0, 1)
    assert force == pytest.approx(expected, rel=1e-3)


def test_without_departures_the_models_arms_and_the_true_forces_give_the_moments():
    person = leg_person(1, movements=["walk"], duration_s=2, departures=Departures(0, 0, 0, 0))
    arms = leg_geometry(person["angle_deg"].values, person.attrs["size"])[1]
    moments = (arms * person["force_n"].values[..., None, :]).sum(-1)
    assert person["moment"].values == pytest.approx(moments)
    soleus = (person["force_n"] - person["passive_n"]).sel(muscle="soleus_r").mean()
    emg = person.sel(channel="SOL")
    assert emg["gain"] * emg["envelope"].mean() * 5000 / 60 == pytest.approx(float(soleus))


def test_the_files_hold_the_person(tmp_path):
    folder, person = simulate_leg(tmp_path / "leg", seed=3), leg_person(1, 3)
    emg = read(folder / "simulated-01/squat_emg.sto")
    assert select(emg, ["VL"]).values[0] == pytest.approx(
        person["envelope"].sel(trial="squat", channel="VL").values, abs=1e-5
    )
    assert pd.read_csv(folder / "truth.csv")["gain"].values == pytest.approx(
        person["gain"].values, rel=1e-4
    )
