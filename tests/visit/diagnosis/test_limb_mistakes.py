"""The slips that come with OpenSim files: each is named, and sound files raise no alarm."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from conftest import shared_folder
from normalisation import InputError, read_visit
from normalisation.cli import main
from normalisation.data.findings import FAULT, LIMIT
from normalisation.simulate.files import write_study_files
from normalisation.simulate.leg.files import write_leg_people
from normalisation.simulate.leg.model import COORDINATES, MUSCLES, leg_geometry
from normalisation.simulate.leg.people import ELECTRODES, leg_person
from normalisation.study.files import read_study
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from spinemodel.anatomy.opensim_model import quiet_opensim


def mistakes(folder):
    study = read_study(folder)
    visit = study.visits()[0]
    trials = load_trials(study, *visit)
    return {f.kind: f for f in diagnose(trials, setup_of(study, visit, trials, None)).mistakes}


def table_of(file):
    header, _, _ = Path(file).read_text().partition("endheader")
    return pd.read_csv(file, sep="\t", skiprows=header.count("\n") + 1, index_col=0)


def rewrite(file, change, in_degrees="yes"):
    text = change(table_of(file)).to_csv(sep="\t", lineterminator="\n")
    file.write_text(f"Changed\nversion=1\ninDegrees={in_degrees}\nendheader\n{text}")


def flip(column):
    return lambda table: table.assign(**{column: -table[column]})


def later(seconds):
    return lambda table: table.set_axis(pd.Index(table.index + seconds, name="time"))


def fill(file, **cells):
    pd.read_csv(file, dtype=str).assign(**cells).to_csv(file, index=False)


def write_typed_study(folder, person):
    """The teaching leg as a table of arms, which needs no OpenSim."""
    rows = [row | {"role": "calibration"} for row in write_leg_people(folder, [person])]
    channels = "".join(f'{name} = {{ drives = ["{x[0]}"] }}\n' for name, x in ELECTRODES.items())
    settings = f'[signal]\npreset = "envelope"\n[channels]\n{channels}'
    settings += f'[anatomy]\nmodel = "arms.csv"\n[load]\njoints = {COORDINATES}\n'
    write_study_files(folder, settings, [{"subject": person.attrs["subject"]}], rows)
    angles = np.linspace([-30, -10, -50], [100, 110, 40], 6)
    arms = leg_geometry(angles, person.attrs["size"])[1]
    areas = {name: muscle.force_n / 60 for name, muscle in MUSCLES.items()}
    table = [
        (*list(areas.items())[muscle], COORDINATES[joint], angles[row, joint], arm)
        for (row, joint, muscle), arm in np.ndenumerate(arms)
        if arm
    ]
    columns = ["muscle", "area_cm2", "joint", "angle_deg", "arm_m"]
    pd.DataFrame(table, columns=columns).to_csv(folder / "arms.csv", index=False)
    return folder / person.attrs["subject"]


@pytest.fixture
def simulated(tmp_path):
    return write_typed_study(tmp_path, leg_person(1, 5, ["walk"]))


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    """A study of each real person, with their geometry sampled once."""
    pytest.importorskip("opensim")
    found, home = {}, tmp_path_factory.mktemp("real")
    for name in ("walking/subject01", "walking/subject18", "ankle"):
        folder = home / Path(name).name
        shutil.copytree(shared_folder("recordings") / name, folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        assert main(["init", str(folder)]) == 0
        found[folder.name] = folder, mistakes(folder)
    return found


@pytest.fixture(params=["subject01", "subject18"])
def walker(request, drafted, tmp_path):
    return shutil.copytree(drafted[request.param][0], tmp_path / "walker")


@pytest.mark.parametrize("number", range(1, 5))
def test_simulated_people_raise_no_alarm(tmp_path, number):
    write_typed_study(tmp_path, leg_person(number, 5, duration_s=5))
    assert not mistakes(tmp_path)


def test_real_people_raise_no_false_alarm(drafted):
    assert not drafted["subject01"][1] and not drafted["subject18"][1]
    # This one's file is the generic model, with its mass of 75.16 kg.
    assert {kind: f.severity for kind, f in drafted["ankle"][1].items()} == {
        "model not scaled": LIMIT
    }


def test_no_stretch_of_a_real_walk_raises_one(drafted):
    study = read_study(drafted["ankle"][0])
    (trial,) = load_trials(study, "ankle")
    setup = setup_of(study, study.visits()[0], [trial], None)
    for start in range(0, 58, 3):
        found = diagnose([trial.sel(time=slice(start, start + 3))], setup).mistakes
        assert [each.kind for each in found] == ["model not scaled"], start


def test_degrees_that_are_said_to_be_radians_are_refused(simulated):
    rewrite(simulated / "walk_ik.mot", lambda table: table, in_degrees="no")
    with pytest.raises(InputError, match=r"(?s)walk_ik\.mot.*probably in degrees.*inDegrees=yes"):
        mistakes(simulated.parent)


def test_radians_count_only_if_the_header_says_so(simulated):
    rewrite(simulated / "walk_ik.mot", np.radians, in_degrees="no")
    assert not mistakes(simulated.parent)
    rewrite(simulated / "walk_ik.mot", lambda table: table)
    assert "inDegrees=no" in mistakes(simulated.parent)["angles probably in radians"].remedy


def test_a_knee_that_bends_the_other_way_is_refused(simulated):
    rewrite(simulated / "walk_ik.mot", flip("knee_angle_r"))
    with pytest.raises(InputError, match="sign of knee_angle_r is probably flipped"):
        mistakes(simulated.parent)


@pytest.mark.parametrize("joint", COORDINATES)
def test_a_flipped_moment_is_named_and_its_remedy_works(simulated, joint):
    rewrite(simulated / "walk_id.sto", flip(f"{joint}_moment"))
    (found,) = mistakes(simulated.parent).values()
    assert found.sentence == f"The sign of the moment at {joint} is probably flipped."
    with (simulated.parent / "study.toml").open("a") as file:
        file.write("[joint_columns]\n" + found.remedy.split("write ")[1].partition(". ")[0])
    assert not mistakes(simulated.parent)


def test_a_slip_in_a_table_of_arms_makes_no_further_muscle(simulated):
    file = simulated.parent / "arms.csv"
    text = file.read_text()
    file.write_text(text.replace("iliopsoas_r", "Iliopsoas R", 1).replace("knee_", "Knee_", 1))
    (trial,) = read_visit(simulated.parent, simulated.name)
    assert trial.sizes["model_muscle"] == len(MUSCLES) and trial.sizes["coordinate"] == 3
    for wrong, words in (
        (text.replace("iliopsoas_r", "ilopsoas_r", 1), "line 2: This muscle has only one angle"),
        (text.splitlines()[0], "The table has no rows"),
    ):
        file.write_text(wrong)
        with pytest.raises(InputError, match=words):
            mistakes(simulated.parent)


def test_an_offset_is_not_fitted_as_if_all_muscles_worked_together(simulated):
    fill(simulated.parent / "trials.csv", load_offset_s="fit")
    with pytest.raises(InputError, match="State the seconds"):
        mistakes(simulated.parent)


def test_files_that_do_not_overlap_are_refused(simulated):
    rewrite(simulated / "walk_id.sto", later(100))
    with pytest.raises(InputError, match=r"do not overlap.*walk_id\.sto runs from 100\.00 to 108"):
        mistakes(simulated.parent)


@pytest.mark.parametrize("seconds", [-0.35, 0.3])
def test_a_late_clock_is_measured_and_not_taken_for_a_sign(walker, seconds):
    rewrite(walker / "emg.sto", later(seconds))
    (found,) = mistakes(walker).values()
    advised = float(found.remedy.split("about ")[1].split()[0])
    assert found.kind == "EMG and load out of step" and advised == pytest.approx(seconds, abs=0.06)


@pytest.mark.parametrize("joint", COORDINATES)
def test_a_real_flipped_moment(walker, joint):
    rewrite(walker / "id.sto", flip(f"{joint}_moment"))
    assert [f.sentence for f in mistakes(walker).values()] == [
        f"The sign of the moment at {joint} is probably flipped."
    ]


@pytest.mark.parametrize(
    ("change", "in_degrees", "words"),
    [
        (lambda table: table, "no", "probably in degrees"),
        (flip("knee_angle_r"), "yes", "sign of knee_angle_r is probably flipped"),
        (lambda table: table.assign(ankle_angle_r=170.0), "yes", "ankle_angle_r reaches 170°"),
    ],
)
def test_real_angles_that_the_model_cannot_take_up(walker, change, in_degrees, words):
    rewrite(walker / "ik.mot", change, in_degrees)
    with pytest.raises(InputError, match=words):
        mistakes(walker)


def test_real_radians_that_are_said_to_be_degrees(walker):
    rewrite(walker / "ik.mot", np.radians)
    assert list(mistakes(walker)) == ["angles probably in radians"]


def test_a_model_is_held_to_the_persons_mass(walker, drafted, tmp_path):
    fill(walker / "subjects.csv", mass_kg="68")
    assert not mistakes(walker)
    fill(walker / "subjects.csv", mass_kg="50")
    found = mistakes(walker)["model of another mass"]
    assert found.severity == FAULT and "the person 50 kg" in found.sentence


def inverse_dynamics(folder, excluded):
    """OpenSim's moments with no force plates, and without these of the model's own forces."""
    with quiet_opensim() as opensim:
        tool, names = opensim.InverseDynamicsTool(), opensim.ArrayStr()
        names.append(excluded)
        tool.setExcludedForces(names)
        tool.setModelFileName(str(folder / "model.osim"))
        tool.setCoordinatesFileName(str(folder / "ik.mot"))
        tool.setLowpassCutoffFrequency(6)
        time = table_of(folder / "id.sto").index
        tool.setStartTime(time[0])
        tool.setEndTime(time[-1])
        tool.setResultsDir(str(folder))
        tool.setOutputGenForceFileName("again.sto")
        tool.run()
    return table_of(folder / "again.sto").to_numpy()


def test_the_ground_counted_twice_or_never(walker):
    # Inverse dynamics is linear in the forces, so the plates' part is what their absence leaves.
    filed, bare = table_of(walker / "id.sto"), inverse_dynamics(walker, "All")
    spheres = inverse_dynamics(walker, "Muscles") - bare
    for wrong, kind in (
        (2 * filed - bare, "ground counted twice"),
        (filed + spheres, "ground counted twice"),
        (0 * filed + bare, "ground not counted"),
    ):
        rewrite(walker / "id.sto", lambda _, wrong=wrong: wrong)
        if wrong["hip_flexion_r_moment"].abs().max() > 1500:
            with pytest.raises(InputError, match="probably count the ground's force twice"):
                mistakes(walker)
        else:
            assert list(mistakes(walker)) == [kind]
