"""Scaling, saving and importing anatomies."""

import importlib.util
import sys

import numpy as np
import pytest
import xarray as xr

import anatomy_data
import spinemodel as sm
from spinemodel.anatomy.bones import trunk_size
from spinemodel.anatomy.reference import to_tables, upright_lengths
from spinemodel.fibres import active_factor

ANATOMY = sm.reference_anatomy()
needs_opensim = pytest.mark.skipif(
    importlib.util.find_spec("opensim") is None, reason="the opensim extra is not installed"
)


def test_the_reference_cannot_be_spoilt_by_a_caller():
    sm.reference_anatomy()["pcsa_cm2"].values[:] = 0
    xr.testing.assert_identical(sm.scale_anatomy(sm.reference_anatomy()), ANATOMY)


def test_the_reference_writes_its_own_tables():
    for name, table in to_tables(ANATOMY).items():
        shipped = (anatomy_data.FOLDER / f"{name}.csv").read_text(encoding="ascii")
        assert table.to_csv(index=False, lineterminator="\n") == shipped


def test_mass_scales_weights_areas_and_distances():
    heavy = sm.scale_anatomy(ANATOMY, mass_kg=98)
    np.testing.assert_allclose(heavy["pcsa_cm2"], 1.16 * ANATOMY["pcsa_cm2"])
    expected = 98 / 78 * 1.06 * sm.body_weight_moments(ANATOMY)
    np.testing.assert_allclose(sm.body_weight_moments(heavy), expected, atol=1e-12)


def test_scaling_every_length_alike_scales_the_moment_arms():
    width, depth = trunk_size(ANATOMY)
    large = sm.scale_anatomy(
        ANATOMY, height_m=1.1 * 1.7, trunk_width_m=1.1 * width, trunk_depth_m=1.1 * depth
    )
    np.testing.assert_allclose(sm.moment_arms(large), 1.1 * sm.moment_arms(ANATOMY), atol=1e-12)
    factors = [active_factor(each, upright_lengths(each)[:, None]) for each in (large, ANATOMY)]
    np.testing.assert_allclose(*factors)


def test_measurements_replace_estimates_and_scaling_twice_is_scaling_once():
    sizes = {"height_m": 1.6, "mass_kg": 55, "trunk_width_m": 0.25}
    once = sm.scale_anatomy(ANATOMY, **sizes, muscle_areas_cm2={"psoas": 9})
    assert trunk_size(once).width_m == pytest.approx(0.25)
    assert once["pcsa_cm2"][once["muscle"] == "psoas"].sum().item() == pytest.approx(18)
    other = sm.scale_anatomy(ANATOMY, height_m=2, mass_kg=120)
    xr.testing.assert_allclose(
        sm.scale_anatomy(other, **sizes, muscle_areas_cm2={"psoas": 9}), once
    )


@pytest.mark.parametrize(
    "size",
    [
        {"height_m": 175},
        {"mass_kg": np.nan},
        {"trunk_depth_m": 20},
        {"muscle_areas_cm2": {"psoas": 1400}},
        {"muscle_areas_cm2": {"biceps": 10}},
    ],
)
def test_impossible_sizes_are_refused(size):
    with pytest.raises(sm.ModelError):
        sm.scale_anatomy(ANATOMY, **size)


def test_a_saved_anatomy_comes_back_the_same(tmp_path):
    anatomy = sm.scale_anatomy(ANATOMY, height_m=1.8)
    sm.save_anatomy(anatomy, tmp_path / "Zoë 1.nc")
    xr.testing.assert_identical(sm.load_anatomy(tmp_path / "Zoë 1.nc"), anatomy)
    assert [path.name for path in tmp_path.iterdir()] == ["Zoë 1.nc"]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data.assign_attrs(format_version=3), "Upgrade"),
        (lambda data: data.assign_attrs(spinegain_kind="results"), "no spinegain anatomy"),
        (lambda data: data.drop_vars("path"), "no usable path"),
        (lambda data: data.assign(pcsa_cm2=-data["pcsa_cm2"]), "no usable pcsa_cm2"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, spoil, words):
    marked = ANATOMY.assign_attrs(spinegain_kind="anatomy", format_version=1)
    spoil(marked).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(sm.ModelError, match=words):
        sm.load_anatomy(tmp_path / "a.nc")


def test_a_cut_off_file_is_refused(tmp_path):
    path = tmp_path / "a.nc"
    sm.save_anatomy(ANATOMY, path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(sm.ModelError, match="not a whole"):
        sm.load_anatomy(path)


def test_importing_without_opensim_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "opensim", None)
    with pytest.raises(sm.ModelError, match=r"pip install \"\.\[opensim\]"):
        sm.import_opensim("model.osim")


@needs_opensim
def test_an_imported_model_has_opensim_s_own_moment_arms(recordings):
    import opensim

    path = recordings / "lifting" / "lumbarModel_scaled.osim"
    anatomy = sm.import_opensim(path)
    assert anatomy.attrs["mass_kg"] == 81.5
    assert "166 fascicles" in anatomy.attrs["notes"]
    model = opensim.Model(str(path))
    state = model.initSystem()
    angles = np.random.default_rng(0).uniform(-0.03, 0.03, (6, 3))
    coordinates = [
        model.getCoordinateSet().get(f"{joint}_{axis}")
        for joint in ("L5_S1", "L4_L5", "L3_L4", "L2_L3", "L1_L2", "L1_T12")
        for axis in ("Lat_Bending", "axial_rotation", "Flex_Ext")
    ]
    for coordinate, angle in zip(coordinates, angles.ravel(), strict=True):
        coordinate.setClamped(state, False)
        coordinate.setValue(state, angle)
    arms = sm.moment_arms(anatomy, xr.DataArray(angles, dims=("joint", "axis")))
    for name in ("rect_abd_r", "IL_R7_r", "LTpT_T9_r", "MF_m2t_2_r", "EO3_r", "Ps_L2_TP_r"):
        expected = [model.getMuscles().get(name).computeMomentArm(state, c) for c in coordinates]
        np.testing.assert_allclose(arms.sel(fascicle=name).values.ravel(), expected, atol=1e-6)


@needs_opensim
def test_the_active_force_length_curve_is_opensim_s():
    import opensim

    rectus, relative = ANATOMY.sel(fascicle=["rect_abd_r"]), np.linspace(0.3, 1.8, 16)
    curve = opensim.DeGrooteFregly2016Muscle().calcActiveForceLengthMultiplier
    ours = active_factor(rectus, 0.0825 + 0.3034 * relative[None])[0]
    np.testing.assert_allclose(ours, [curve(each) for each in relative], atol=1e-9)


@needs_opensim
def test_other_files_are_not_imported(recordings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sm.ModelError, match="no body named lumbar5"):
        sm.import_opensim(recordings / "ankle" / "gait2392.osim")
    with pytest.raises(sm.ModelError, match="cannot read"):
        sm.import_opensim(recordings / "lifting" / "trials.csv")
    assert not list(tmp_path.iterdir())
