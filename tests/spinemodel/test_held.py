import numpy as np
import pytest
import xarray as xr

import spinemodel as sm
from spinemodel.balance.loads import hand_forces
from spinemodel.balance.statics import make_case
from spinemodel.held import held_passive_moments

G = 9.80665
PERSON = sm.person_anatomy(sex="female", age_years=45, height_m=1.66, mass_kg=64)


def test_a_dumbbell_in_one_hand_matches_a_hand_calculation():
    mass, (forward, _, right) = PERSON["part_mass_kg"].values, PERSON["part_centre"].values.T
    arm = list(PERSON["part"].values).index("left_arm")
    forward, right = forward.copy(), right.copy()
    forward[arm], right[arm] = (forward[arm] + 0.3) / 2, (right[arm] - 0.4) / 2
    found = sm.held_moments(PERSON, load_kg=6, reach_m=0.3, sideways_m=-0.4, hand="left")
    # A weight in front asks for extension, and one on the left for bending to the right.
    wanted = [-G * (mass @ right - 6 * 0.4), 0, G * (mass @ forward + 6 * 0.3)]
    assert found.sel(joint="L5S1").values == pytest.approx(wanted, abs=1e-9)
    assert wanted[0] > 20 < wanted[2]


@pytest.mark.parametrize(("hand", "side"), [("left", 1), ("right", -1)])
def test_a_bag_in_one_hand_bends_by_its_weight_times_half_the_shoulders_width(hand, side):
    half_width = abs(PERSON["part_centre"].sel(part="left_arm", xyz="z").item())
    bag = sm.spine_loads(PERSON, hand_load_kg=10, hand=hand)
    assert bag["moment_nm"].sel(joint="L5S1", axis="lateral") * side > 0
    size = np.hypot(*bag["moment_nm"].sel(joint="L5S1", axis=["lateral", "axial"]).values)
    assert size == pytest.approx(10 * G * half_width)
    other = (bag["side"] != hand).values
    assert bag["tension_n"][other].sum() > 3 * bag["tension_n"][~other].sum()


@pytest.mark.parametrize("hand", ["both", "left"])
@pytest.mark.parametrize("reach_m", [None, 0.45])
@pytest.mark.parametrize(("flexion", "bending"), [(0, 0), (45, 0), (-20, 0), (20, -15)])
def test_the_moments_are_those_of_load(flexion, bending, reach_m, hand):
    posture = sm.trunk_posture(flexion_deg=flexion, bending_deg=bending)
    case = make_case(PERSON, posture, "linear", 100)
    case = case._replace(forces=hand_forces(PERSON, case.pose, 8, reach_m, hand))
    found = sm.held_moments(PERSON, posture, load_kg=8, reach_m=reach_m, hand=hand)
    assert found.values == pytest.approx(-case.pose.about_joints(case.external())[..., 0])
    left = found - held_passive_moments(PERSON, posture)
    assert left.values.ravel() == pytest.approx(case.muscle_moments()[:18])


def test_amounts_may_change_over_time():
    angle, kg = (xr.DataArray(each, dims="time") for each in ([0.0, 50], [3.0, 9]))
    found = sm.held_moments(PERSON, sm.trunk_posture(flexion_deg=angle), load_kg=kg, reach_m=0.4)
    one = sm.held_moments(PERSON, sm.trunk_posture(flexion_deg=50), load_kg=9, reach_m=0.4)
    assert np.allclose(found.isel(time=1), one)
