"""Joint loads and recruitment against free bodies and other solvers."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import linprog, lsq_linear

import spinemodel as sm
from spinemodel.anatomy.reference import site_fascicles
from spinemodel.balance import batch, driven
from spinemodel.balance.discs import disc_frames
from spinemodel.balance.recruitment import least_change
from spinemodel.balance.statics import case_of
from spinemodel.external import GRAVITY, weight_points
from spinemodel.fascia import fascia_moment, fascia_tension
from spinemodel.kinematics import single_pose
from spinemodel.scene import posed_paths

ANATOMY = sm.reference_anatomy()
PERSON = sm.person_anatomy(sex="female", age_years=50, height_m=1.65, mass_kg=68)
POSTURE = sm.trunk_posture(flexion_deg=35, bending_deg=10, twist_deg=-8)
TASK = {"hand_load_kg": 6, "reach_m": 0.4, "force_n": (20, 0, -30), "point_m": (0.2, 0.3, 0.1)}
CHANNELS = {"channel": list(sm.STANDARD_SITES)}


def forces_above(anatomy, joint, loads):
    """Every force on the body above a joint, with its point; the weights come first."""
    pose, segments = single_pose(anatomy, loads["posture"]), anatomy["part_segment"].values
    weights = anatomy["part_mass_kg"].values[:, None] * GRAVITY
    centres = pose.place(weight_points(anatomy), segments)[..., 0]
    external = list(zip(weights[segments > joint], centres[segments > joint], strict=True))
    external += zip(loads["load_force_n"].values, loads["load_point_m"].values, strict=True)
    muscles = []
    paths = posed_paths(anatomy, loads["posture"])
    for path, on, tension in zip(
        paths, anatomy["path_segment"].values, loads["tension_n"].values, strict=True
    ):
        for index, line in enumerate(np.diff(path, axis=0)):
            pull = tension * line / np.linalg.norm(line)
            ends = ((index, pull), (index + 1, -pull))
            muscles += [(force, path[end]) for end, force in ends if on[end] > joint]
    return np.array(external), np.array(muscles)


@pytest.mark.parametrize("recruitment", ["squared", "cubed", "minmax"])
@pytest.mark.parametrize("anatomy", [ANATOMY, PERSON])
def test_every_free_body_balances(anatomy, recruitment):
    options = {"recruitment": recruitment, "passive": "none", "max_stress_n_cm2": 100}
    loads = sm.spine_loads(anatomy, POSTURE, **TASK, **options)
    pose = single_pose(anatomy, POSTURE)
    for joint in range(6):
        external, muscles = forces_above(anatomy, joint, loads)
        frame = pose.rotation[joint + 1, ..., 0] @ disc_frames(anatomy)[joint]
        own = loads.isel(joint=joint)
        reaction = frame @ [-own.shear_forward_n, own.compression_n, -own.shear_right_n]
        load, muscle = (
            np.cross(each[:, 1] - pose.centres[joint, :, 0], each[:, 0]).sum(axis=0)
            for each in (external, muscles)
        )
        weight = external[:, 0].sum(axis=0)
        force_error = weight + muscles[:, 0].sum(axis=0) + reaction
        assert np.linalg.norm(force_error) < 1e-6 * np.linalg.norm(weight)
        assert np.linalg.norm(load + muscle) < 1e-6 * np.linalg.norm(load)
        np.testing.assert_allclose(frame @ own["moment_nm"].values, -load, atol=1e-9)


def test_a_supported_spine_balances_with_each_disc_s_force_within_4_mm_of_its_centre():
    loads = sm.spine_loads(PERSON, POSTURE, **TASK)
    pose, angles = single_pose(PERSON, POSTURE), POSTURE.values[..., None]
    pulls = (sm.moment_arms(PERSON, POSTURE) * loads["tension_n"]).sel(
        joint="L4L5", axis="sagittal"
    )
    depth, _, width = PERSON["bone_scale"].values[-1] * [0.13, 0, 0.26]
    lift_n = pulls.clip(0).sum().item() / 54 * 1333.2 * np.pi * depth * width / 4
    tissue = sm.passive_joint_moments(POSTURE).values + fascia_moment(PERSON, angles)[..., 0]
    offsets = []
    for joint in range(6):
        forces = np.vstack(forces_above(PERSON, joint, loads))
        frame = pose.rotation[joint + 1, ..., 0] @ disc_frames(PERSON)[joint]
        forward, normal, right = forces[:, 0].sum(axis=0) @ frame
        compression = fascia_tension(PERSON, angles)[joint, 0] - lift_n - normal
        own = loads.isel(joint=joint)
        assert [own.shear_forward_n, own.compression_n, own.shear_right_n] == pytest.approx(
            [forward, compression, right]
        )
        moment = np.cross(forces[:, 1] - pose.centres[joint, :, 0], forces[:, 0]).sum(axis=0)
        axes = pose.axes[joint, ..., 0]
        np.testing.assert_allclose(axes @ moment, -own["passive_moment_nm"], atol=1e-4)
        left = (moment + np.linalg.solve(axes, tissue[joint])) @ frame + [0, 0, lift_n * depth / 2]
        assert abs(left[1]) < 1e-4  # a push along the normal cannot twist
        offsets.append(abs(left).sum() / compression)
    assert 0.003 < max(offsets) < 0.004 + 1e-7


def test_a_stoop_is_held_by_the_back_and_not_by_the_belly_wall():
    posture = sm.trunk_posture(flexion_deg=90)
    moments = sm.body_weight_moments(ANATOMY, posture)
    silent = xr.DataArray(np.zeros(10), CHANNELS)
    loads = sm.spine_loads(ANATOMY, posture, max_stress_n_cm2=500)
    assisted = sm.driven_loads(ANATOMY, silent, posture=posture, moments=moments, passive="linear")
    assert loads["tension_n"].sel(fascicle=["EO1_r", "EO2_l"]).sum() == 0
    # The textbook estimate: extensors 3 to 5 cm behind the joint, and next to no weight along it.
    left = (moments - sm.passive_joint_moments(posture)).sel(joint="L4L5", axis="sagittal").item()
    for each in (loads, assisted):
        assert 0.03 < left / each["compression_n"].sel(joint="L4L5") < 0.05


def test_passive_tissue_takes_its_share():
    loads = sm.spine_loads(ANATOMY, POSTURE)
    muscles = (sm.moment_arms(ANATOMY, POSTURE) * loads["tension_n"]).sum("fascicle")
    needed = sm.body_weight_moments(ANATOMY, POSTURE) - sm.passive_joint_moments(POSTURE)
    np.testing.assert_allclose(muscles, needed, atol=1e-5)


@pytest.mark.parametrize(("recruitment", "power"), [("squared", 2), ("cubed", 3)])
def test_recruitment_meets_the_conditions_of_an_optimum(recruitment, power):
    loads = sm.spine_loads(ANATOMY, POSTURE, **TASK, recruitment=recruitment)
    case = case_of(ANATOMY, loads)
    activation = loads["stress_n_cm2"].values[case.recruited] / 100
    # A convex optimum is also an optimum of its own linearisation.
    slope = activation ** (power - 1)
    best = linprog(slope, A_eq=case.capacity(), b_eq=case.muscle_moments(), bounds=(0, 1))
    assert slope @ activation == pytest.approx(best.fun, rel=1e-3)


def test_minmax_finds_the_limit_that_decides_whether_a_load_is_held():
    loads = sm.spine_loads(ANATOMY, POSTURE, **TASK, recruitment="minmax")
    case = case_of(ANATOMY, loads)
    matrix = np.column_stack([case.capacity(), -case.muscle_moments()])
    most = linprog([0] * 222 + [-1], A_eq=matrix, b_eq=[0] * 18, bounds=[(0, 1)] * 222 + [(0, 99)])
    limit = 100 / most.x[-1]
    assert loads["peak_stress_n_cm2"].item() == pytest.approx(limit, rel=1e-3)
    assert sm.spine_loads(ANATOMY, POSTURE, **TASK, max_stress_n_cm2=1.01 * limit)["held"]
    weak = sm.spine_loads(ANATOMY, POSTURE, **TASK, max_stress_n_cm2=0.99 * limit)
    assert not weak["held"]
    assert weak["compression_n"].isnull().all()
    assert weak["peak_stress_n_cm2"].item() == pytest.approx(limit, rel=1e-5)


def test_reaching_adds_the_lever_of_the_load_and_half_that_of_the_arms():
    near, far = (sm.spine_loads(ANATOMY, hand_load_kg=10, reach_m=reach) for reach in (0.3, 0.5))
    added = (far["moment_nm"] - near["moment_nm"]).sel(axis="sagittal")
    np.testing.assert_allclose(added, 9.80665 * (10 * 0.2 + 7.42 * 0.1))
    compression = far["compression_n"].sel(joint="L4L5").item()
    assert far["disc_pressure_mpa"].item() == pytest.approx(1.5 * compression / 1800)


def test_mirrored_postures_give_mirrored_loads():
    right, left = (
        sm.spine_loads(ANATOMY, sm.trunk_posture(flexion_deg=20, bending_deg=a, twist_deg=a))
        for a in (15, -15)
    )
    np.testing.assert_allclose(left["compression_n"], right["compression_n"], rtol=1e-5)
    np.testing.assert_allclose(left["shear_right_n"], -right["shear_right_n"], atol=0.01)


def test_bracing_holds_the_abdominals_and_adds_compression():
    braced = sm.spine_loads(ANATOMY, cocontraction=0.1)
    assert braced["stress_n_cm2"][braced["muscle"] == "external_oblique"].min() >= 10
    assert (braced["compression_n"] > sm.spine_loads(ANATOMY)["compression_n"]).all()


@pytest.mark.parametrize("direction", ["extension", 60, "left_twist"])
@pytest.mark.parametrize("anatomy", [ANATOMY, PERSON])
def test_maximal_strength_is_the_edge_of_what_can_be_held(anatomy, direction):
    most = sm.maximal_strength(anatomy, direction, POSTURE, height_m=0.3)
    force, point = (most[key].sel(load="cable").values for key in ("load_force_n", "load_point_m"))
    assert np.linalg.norm(force) == pytest.approx(most["strength_n"].item())
    for share in (0.99, 1.01):
        loads = sm.spine_loads(anatomy, POSTURE, force_n=share * force, point_m=point)
        assert bool(loads["held"]) == (share < 1)


@pytest.mark.parametrize(
    "options",
    [
        {"hand_load_kg": -1},
        {"hand_load_kg": np.nan},
        {"reach_m": 60},
        {"force_n": (0, 1, 0)},
        {"force_n": (0, 1, 0), "point_m": (0, 300, 0)},
        {"recruitment": "square"},
        {"passive": "stiff"},
        {"cocontraction": 10},
        {"posture": sm.trunk_posture(flexion_deg=xr.DataArray([0, np.nan], dims="time"))},
    ],
)
def test_bad_requests_are_refused(options):
    with pytest.raises(sm.ModelError):
        sm.spine_loads(ANATOMY, **options)


@pytest.mark.parametrize("anatomy", [ANATOMY, PERSON])
def test_with_no_emg_the_assisted_loads_are_those_of_least_squares(anatomy):
    force, point = (0, -50, 10), (0.3, 0.2, 0)
    expected = sm.spine_loads(anatomy, POSTURE, force_n=force, point_m=point, max_stress_n_cm2=500)
    moments = sm.body_weight_moments(anatomy, POSTURE)
    moments += sm.point_force_moments(anatomy, force, point, POSTURE)
    silent = xr.DataArray(np.zeros(10), CHANNELS)
    loads = sm.driven_loads(
        anatomy, silent, posture=POSTURE, moments=moments, force_n=force, passive="linear"
    )
    for key in ("compression_n", "shear_n", "moment_nm"):
        np.testing.assert_allclose(
            loads[key], expected[key], rtol=2e-3, atol=2 * (anatomy is PERSON)
        )


def test_emg_that_balances_is_not_changed():
    stress = xr.DataArray(np.random.default_rng(0).uniform(0, 20, 10), CHANNELS)
    moments = (sm.unit_moments(ANATOMY, posture=POSTURE, force_length=True) * stress).sum("channel")
    moments += sm.passive_muscle_moments(ANATOMY, POSTURE) + sm.passive_joint_moments(POSTURE)
    options = {"posture": POSTURE, "force_length": True, "passive_muscles": True}
    options["passive"] = "linear"
    assisted = sm.driven_loads(ANATOMY, stress, moments=moments, **options)
    assert assisted["adjustment_n_cm2"] < 1e-9
    xr.testing.assert_allclose(assisted, sm.driven_loads(ANATOMY, stress, **options), atol=1e-6)


@pytest.mark.parametrize("newton_steps", [0, 40])
def test_all_frames_at_once_equal_other_solvers(monkeypatch, newton_steps):
    monkeypatch.setattr(batch, "_NEWTON_STEPS", newton_steps)
    random = np.random.default_rng(1)
    unit = case_of(ANATOMY, sm.spine_loads(ANATOMY, POSTURE)).capacity() / 100
    start = random.uniform(-10, 20, (6, 222)).clip(0)
    moments = random.normal(0, 30, (6, 3))[:, np.tile(range(3), 6)] + random.normal(0, 2, (6, 18))
    found = driven._balance(np.array([unit] * 6), moments, start)
    np.testing.assert_allclose(found @ unit.T, moments, atol=1e-5)
    exact = [least_change(unit, *each) for each in zip(moments, start, strict=True)]
    np.testing.assert_allclose(found, exact, atol=0.05)
    stacked = np.vstack([1e5 * unit, np.eye(222)]), np.append(1e5 * moments[0], start[0])
    np.testing.assert_allclose(found[0], lsq_linear(*stacked, (0, np.inf), "bvls").x, atol=0.05)


@pytest.mark.parametrize("assisted", [False, True])
def test_the_forces_alone_are_those_of_the_whole_result(assisted):
    random, body, dims = np.random.default_rng(2), sm.person_anatomy(), ("joint", "axis", "time")
    stress, force = random.uniform(0, 20, (10, 70)), random.normal(0, 50, (3, 70))
    angles, tilt = random.normal(0, 0.03, (6, 3, 70)), random.normal(0, 0.2, 70)
    moments = random.normal(0, 20, (1, 3, 70)).repeat(6, axis=0)
    whole = sm.driven_loads(
        body,
        xr.DataArray(stress, CHANNELS, ("channel", "time")),
        posture=xr.DataArray(angles, {"pelvis_tilt": ("time", tilt)}, dims),
        moments=xr.DataArray(moments, dims=dims) if assisted else None,
        force_n=xr.DataArray(force, dims=("xyz", "time")),
    )
    inputs = [angles, tilt, stress, force, *[moments] * assisted]
    alone = driven.disc_forces(body, site_fascicles(body, sm.STANDARD_SITES).values, inputs)
    for name in ("compression_n", "shear_forward_n", "shear_right_n"):
        np.testing.assert_allclose(alone[name], whole[name], equal_nan=False)


def test_unmeasured_moments_stay_free_and_missing_frames_stay_missing():
    stress = xr.DataArray(np.full((10, 4), 5.0), CHANNELS, ("channel", "time"))
    moments = xr.DataArray(np.full((6, 3, 4), np.nan), dims=("joint", "axis", "time"))
    posture = xr.zeros_like(moments)
    moments[1, 2, :3], stress[0, 1], posture[3, 0, 2] = 80, np.nan, np.nan
    loads = sm.driven_loads(ANATOMY, stress, posture=posture, moments=moments)
    assert loads["moment_nm"][1, 2, 0].item() == pytest.approx(80)
    assert loads["compression_n"][:, 0].notnull().all()
    assert loads["compression_n"][:, 1:].isnull().all()


def test_a_frame_that_no_muscle_can_balance_is_missing():
    rectus = ANATOMY.sel(fascicle=["rect_abd_r", "rect_abd_l"])
    stress, moments = xr.DataArray(np.ones(10), CHANNELS), sm.cable_moments(ANATOMY, "extension")
    assert sm.driven_loads(rectus, stress, moments=moments)["compression_n"].isnull().all()
