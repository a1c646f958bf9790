import numpy as np
import pandas as pd
import pytest

import spinemodel as sm
from normalisation import InputError, read_visit
from normalisation.data.history import notes_of
from tests.study.made_up import SITES, one_trial

TIME = np.arange(701) / 50
HELD = np.interp(TIME, [3, 4, 10, 11], [0, 1, 1, 0])
TWO_BENDS = 70 * np.sin(2 * np.pi * TIME / 14) ** 4
ANATOMY = sm.person_anatomy()
AT = {"joint": "L5S1", "axis": "sagittal"}


def trial(folder, level=1 + 4 * HELD, columns=None, settings="", **row):
    emg = {f"{site} (mV)": 0.01 * (1 + at / 10) * level for at, site in enumerate(SITES)}
    table = pd.DataFrame({"Time (s)": TIME, **emg, **(columns or {})})
    return read_visit(one_trial(folder, table, settings, {"task": "hold"} | row), "a")[0]


def lift(folder, angle=TWO_BENDS, **row):
    row = {"role": "task", "load_kg": 10, "flexion_deg": "Trunk"} | row
    return trial(folder, 1 + abs(angle) / 20, {"Trunk (deg)": angle}, **row)


def weight_kg(found, *times_s):
    return (found["external_force"].sel(xyz="y").interp(time=[*times_s]) / -9.80665).values


def test_a_hold_gives_the_moments_of_its_row_in_its_steady_part(tmp_path):
    found = trial(tmp_path, load_kg="22 lb", flexion_deg="30°", reach_m="45 cm")
    posture = sm.trunk_posture(flexion_deg=30)
    wanted = sm.held_moments(ANATOMY, posture, load_kg=9.979, reach_m=0.45)
    assert found["moment"].isel(time=0).values == pytest.approx(wanted.values, abs=0.01)
    assert np.allclose(found["posture"].isel(time=-1), posture)
    assert 3.7 < found["time"].min() < 4.5 and 9.5 < found["time"].max() < 10.3
    assert "only the steady part" in "".join(notes_of(found))


def test_a_hold_lighter_than_picking_it_up_is_still_found(tmp_path):
    level = np.interp(TIME, [0, 1, 2, 3, 11, 12, 13, 14], [2, 8, 8, 2, 2, 8, 8, 2])
    time = trial(tmp_path, level, load_kg=5, reach_m=0.3)["time"]
    assert 2.9 < time.min() < 4 and 10 < time.max() < 11.1


def test_an_inclinometer_gives_the_angle_of_the_steady_part(tmp_path):
    angle = {"Incl 1": 20 * HELD}
    found = trial(tmp_path, columns=angle, load_kg=0, flexion_deg="-Incl 1")
    wanted = sm.body_weight_moments(ANATOMY, sm.trunk_posture(flexion_deg=-20))
    assert found["moment"].isel(time=0).values == pytest.approx(wanted.values, abs=0.5)
    assert wanted.sel(AT) < -20


def test_a_task_in_a_typed_posture_is_used_whole_and_says_so(tmp_path):
    found = trial(tmp_path, role="task", load_kg=5, flexion_deg=30, reach_m="Hanging")
    notes = " ".join(notes_of(found))
    assert (
        found["time"].max() == 14 and "lean counts throughout" in notes and "start to end" in notes
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"load_kg": "", "flexion_deg": 30}, "the hands count as empty"),
        ({"load_kg": 10, "hand": "right", "reach_m": 0.05}, "in line with the shoulder"),
    ],
)
def test_an_empty_cell_that_changes_the_load_gets_a_note(tmp_path, row, words):
    assert words in " ".join(notes_of(trial(tmp_path, **row)))


def test_a_hand_that_is_said_to_hang_needs_no_note_on_its_place(tmp_path):
    found = trial(tmp_path, load_kg=8, hand="right", reach_m="hanging")
    assert "sideways_m" not in " ".join(notes_of(found))


def test_a_lift_carries_its_box_between_the_stated_times(tmp_path):
    found = lift(tmp_path, reach_m=0.5, pick_up_s="3,5; 12", put_down_s=10.5)
    assert weight_kg(found, 3, 3.5, 10.5, 11, 13) == pytest.approx([0, 10, 10, 0, 10])
    wanted = sm.held_moments(ANATOMY, sm.trunk_posture(flexion_deg=70), load_kg=10, reach_m=0.5)
    assert found["moment"].sel(AT).max() == pytest.approx(wanted.sel(AT).item(), rel=0.005)
    assert found["moment"].sel(AT)[0] == pytest.approx(
        sm.body_weight_moments(ANATOMY).sel(AT).item(), abs=0.01
    )


def test_without_times_the_bends_tell_and_a_note_says_so(tmp_path):
    found = lift(tmp_path)
    assert weight_kg(found, 3, 7, 11) == pytest.approx([0, 10, 0])
    notes = " ".join(notes_of(found))
    assert "picked up at 3.5 s and put down at 10.5 s" in notes and "no reach_m" in notes
    standing = found["moment"].sel(AT).sel(time=[0, 7], method="nearest")
    assert np.ptp(standing.values) > 10 * 9.8 * 0.28


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"load_kg": 10}, "no reach_m"),
        ({"load_kg": 10, "flexion_deg": 30}, "no reach_m"),
        ({"load_kg": "", "reach_m": 0.5}, "reach_m but no load_kg"),
        ({"load_kg": "", "hand": "R", "sideways_m": 0.3}, "sideways_m but no load_kg"),
        ({"load_kg": 10, "reach_m": 40}, 'write "40 cm"'),
        ({"load_kg": 10, "reach_m": 1.3}, "no arm reaches"),
        ({"load_kg": 10, "reach_m": "far"}, "far"),
        ({"load_kg": 10, "hand": "L", "sideways_m": 0.3}, "write -0.3"),
        ({"load_kg": 0, "flexion_deg": 150}, "No trunk leans 150"),
        ({"load_kg": 0, "flexion_deg": 0.52}, "looks like radians.*30"),
        ({"load_kg": 0, "flexion_deg": "Tilt"}, "Tilt"),
        ({"load_kg": 5, "reach_m": 0.3, "moments_file": "t.csv"}, "another kind of load"),
        ({"load_kg": 5, "reach_m": 0.3, "pick_up_s": 2}, "are for a lift"),
        ({"load_kg": 5, "reach_m": 0.3, "role": "task", "pick_up_s": "2; 4"}, "take turns"),
        ({"load_kg": 5, "reach_m": 0.3, "role": "task", "pick_up_s": "soon"}, "no list of times"),
        ({"load_kg": 5, "reach_m": 0.3, "role": "task", "pick_up_s": 2000}, "has no 2000 s"),
        (
            {"load_kg": 5, "reach_m": 0.3, "role": "task", "pick_up_s": 9, "end_s": 5},
            "never in the hands",
        ),
    ],
)
def test_a_faulty_row_gets_its_cause(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        trial(tmp_path, **row)


SWAY = np.sin(2 * np.pi * TIME / 4)


@pytest.mark.parametrize(
    ("level", "angle"),
    [
        (3 + 2 * SWAY, 30),
        (1 + (TIME > 4) * (5 + 4 * SWAY), 30),  # only the rest before it is still
        (3 + 0.01 * SWAY, "Trunk"),
    ],
)
def test_a_hold_that_was_never_still_is_refused(tmp_path, level, angle):
    with pytest.raises(InputError, match="never still"):
        trial(tmp_path, level, {"Trunk (deg)": 30 + 10 * SWAY}, load_kg=0, flexion_deg=angle)


def test_marked_times_overrule_wavering_emg_but_not_a_moving_trunk(tmp_path):
    given = tmp_path, 3 + 2 * SWAY, {"Trunk (deg)": 30 + 10 * SWAY}
    marked = {"load_kg": 0, "start_s": 2, "end_s": 10}
    assert "not steady" in "".join(notes_of(trial(*given, flexion_deg=30, **marked)))
    with pytest.raises(InputError, match="never still"):
        trial(*given, flexion_deg="Trunk", **marked)


def test_an_inclinometer_that_is_upside_down_or_in_radians_is_refused(tmp_path):
    with pytest.raises(InputError, match="flips its sign"):
        lift(tmp_path, -TWO_BENDS)
    with pytest.raises(InputError, match="radians"):
        trial(tmp_path, columns={"Trunk": 0.5 * HELD}, load_kg=0, flexion_deg="Trunk")


def test_a_pull_in_a_lean_is_not_taken_for_a_hold(tmp_path):
    with pytest.raises(InputError, match="measured effort"):
        trial(tmp_path, columns={"Force (N)": 200 * HELD}, load_kg=0, flexion_deg=20)


def test_without_a_weight_such_columns_stay_the_users_own(tmp_path):
    row = {"task": "extension", "hand": "dominant", "flexion_deg": 140, "reach": "far"}
    assert "posture" not in trial(tmp_path, columns={"Force (N)": 200 * HELD}, **row)
