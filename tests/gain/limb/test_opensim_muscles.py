"""OpenSim's geometry, its cache, and the real walkers."""

import importlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from normalisation import fit_factors, fit_study, muscle_forces, read_visit
from normalisation.simulate.leg.model import COORDINATES, MUSCLES, leg_geometry

opensim = pytest.importorskip("opensim")


@pytest.fixture(scope="module")
def script():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[3] / "benchmarks" / "validation")
        yield importlib.import_module


@pytest.fixture(scope="module")
def leg(script, tmp_path_factory):
    """A simulated walker in a folder with accents, already read once."""
    folder = tmp_path_factory.mktemp("leg") / "Zoë's étude"
    (person,) = script("limb_simulator").write_study(folder, 1, movements=["walk"])
    return folder, person, read_visit(folder, person.attrs["subject"])[0]


def test_sampled_arms_are_the_analytic_ones_in_every_frame(leg):
    _, person, trial = leg
    degrees = np.degrees(trial["joint_angle"].sel(coordinate=COORDINATES).values.T)
    found = trial["moment_arm"].sel(model_muscle=list(MUSCLES), joint=COORDINATES).values.T
    np.testing.assert_allclose(found, leg_geometry(degrees, person.attrs["size"])[1], atol=5e-4)


def test_opensim_is_given_no_path_with_accents(leg, tmp_path, monkeypatch):
    folder = shutil.copytree(leg[0], tmp_path / "é", ignore=shutil.ignore_patterns(".*"))
    given, model = [], opensim.Model
    monkeypatch.setattr(opensim, "Model", lambda path: given.append(path) or model(path))
    read_visit(folder, leg[1].attrs["subject"])
    assert given and all(path.isascii() for path in given)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("*/*.osim", "<max_isometric_force>", "<max_isometric_force>1"),
        ("*/walk_ik.mot", "\n0.10000\t", "\n0.10000\t1"),
        ("study.toml", f"'{COORDINATES[0]}', ", ""),
    ],
)
def test_a_rerun_needs_opensim_only_after_a_change(leg, tmp_path, monkeypatch, file, old, new):
    folder, subject = shutil.copytree(leg[0], tmp_path / "moved"), leg[1].attrs["subject"]
    monkeypatch.setitem(sys.modules, "opensim", None)
    assert read_visit(folder, subject)[0]["moment_arm"].equals(leg[2]["moment_arm"])
    (path,) = folder.glob(file)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    with pytest.raises(ValueError, match=r'pip install "\.\[opensim\]"'):
        read_visit(folder, subject)


def test_a_damaged_cache_is_made_again(leg, tmp_path):
    folder = shutil.copytree(leg[0], tmp_path / "copy")
    for path in folder.glob(".spinegain-geometry/*"):
        path.write_bytes(path.read_bytes()[:900])
    again = read_visit(folder, leg[1].attrs["subject"])[0]
    assert again["moment_arm"].equals(leg[2]["moment_arm"])


def test_opensim_loads_the_forces_and_activations(leg, tmp_path):
    folder, _, trial = leg
    fit_study(folder, tmp_path)
    expected = muscle_forces(trial, fit_factors([trial], "gain", {"intervals": False}))
    for name in ("force", "activation"):
        (path,) = tmp_path.glob(f"forces/*.{name}s.sto")
        table = opensim.TimeSeriesTable(str(path))
        assert list(table.getColumnLabels()) == list(expected["model_muscle"].values)
        np.testing.assert_allclose(table.getMatrix().to_numpy().T, expected[name], 1e-5, 1e-6)
        assert opensim.Storage(str(path)).getSize() == trial.sizes["time"]


@pytest.mark.parametrize(
    ("person", "least_r2"), [("subject01", 0.8), ("subject18", 0.8), ("ankle", 0.85)]
)
def test_real_walkers_are_predicted(script, recordings, tmp_path, person, least_r2):
    real = script("real_limb")
    (trial,) = read_visit(real.write_study(tmp_path, recordings, person), person)
    gains = fit_factors([trial], "gain")
    assert (gains["held_out_r2"] >= least_r2).all()
    assert (gains["peak_stress"] > 1).all()
    assert 0 < real.passive_share(trial, gains) <= 0.35


def test_wrapped_muscles_have_the_arms_that_opensim_assembles(script, recordings, tmp_path):
    """Near full extension, where the gastrocnemius's change of length would be 18 mm off."""
    folder = script("real_limb").write_study(tmp_path, recordings, "subject01")
    (trial,) = read_visit(folder, "subject01")
    model = opensim.Model(str(recordings / "walking/subject01/model.osim"))
    state, coordinates = model.initSystem(), model.getCoordinateSet()
    knee = trial["joint_angle"].sel(coordinate="knee_angle_r").values
    for at in (knee.argmin(), knee.argmax(), 200):
        frame = trial.isel(time=at)
        for name, angle in frame["joint_angle"].to_series().items():
            coordinates.get(name).setValue(state, angle, False)
        model.assemble(state)
        for (muscle, joint), arm in frame["moment_arm"].to_series().items():
            own = model.getMuscles().get(muscle).computeMomentArm(state, coordinates.get(joint))
            assert arm == pytest.approx(own, abs=1e-3), (muscle, joint)


def test_a_lumbar_model_with_the_spine_s_muscles_is_sent_to_the_importer(recordings, tmp_path):
    folder = shutil.copytree(
        recordings / "lifting", tmp_path / "lifting", copy_function=shutil.copyfile
    )
    with (folder / "study.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[anatomy]\nmodel = "lumbarModel_scaled.osim"\n')
    with pytest.raises(ValueError, match="spinegain anatomy import"):
        read_visit(folder, "lifter")


def test_intervals_hold_the_gains_of_simulated_people(script, tmp_path):
    people = script("limb_simulator").write_study(tmp_path, 6, movements=["walk", "squat"])
    judged = script("simulated_limb")
    found = judged.summary(
        judged.judge(read_visit(tmp_path, each.attrs["subject"]), each) for each in people
    )
    assert found["held"] >= 0.88
