"""Gait profiles, heel strikes and a landing on real recordings.

Usage: python benchmarks/validation/real_clinical.py [RECORDINGS]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import savgol_filter

import normalisation as sg
from normalisation.clinical.gait.toe_off import with_toe_off
from normalisation.data.recording import make_clock
from normalisation.events.body import CycleSettings

MUSCLES = [
    "tibialis_anterior",
    "soleus",
    "gastrocnemius_medialis",
    "vastus_medialis",
    "rectus_femoris",
    "semitendinosus",
    "gluteus_maximus",
    "gluteus_medius",
]


def trial(recording, task, person, preset):
    emg = sg.envelope(sg.select(recording, [f"R_{muscle}" for muscle in MUSCLES]), preset)
    emg = emg.assign_coords(side=("channel", ["right"] * 8), muscle=("channel", MUSCLES))
    about = {"subject": str(person.subject), "task": task, "leg_length_m": person.leg_length_m}
    return sg.find_strides(recording).assign(envelope=emg).assign_attrs(about)


def leave_one_out(people, label, tasks=slice(None), shift=("preferred", "fast")):
    """The share of D² under 1 at preferred speed, and over 1 after a shift of 40 %."""
    own, shifted = [], []  # D², and whether the gain is remarked on
    for person in people:
        standard = sg.gait_standard([other for other in people if other is not person])
        moved = (
            person["profile"].roll(percent=40).where(person["task"].isin(shift), person["profile"])
        )
        for scores, profiles in ((own, person), (shifted, person.assign(profile=moved))):
            scored = sg.score_gait(profiles.sel(task=tasks), standard).sel(task="preferred")
            remark = scored["status"].str.contains("does not suit")
            scores.extend(zip(scored["d2"].values, remark.values, strict=True))
    (own, own_remark), (shifted, remark) = np.array(own).T, np.array(shifted).T
    print(
        f"{label}: D² < 1 in {(own < 1).sum()} of {own.size} ({np.mean(own < 1):.1%}); shifted, "
        f"D² > 1 in {(shifted > 1).sum()} ({np.mean(shifted > 1):.1%}); "
        f"95th percentile {np.percentile(own, 95):.2f}; remarked on as recorded "
        f"{own_remark.mean():.1%}; shifted, D² > 1 or remarked on "
        f"{np.mean((shifted > 1) | (remark > 0)):.1%}"
    )


def heel_strikes(strides):
    times = np.array([strides["start_s"], strides["end_s"]])
    return {leg: np.unique(times[:, strides["leg"] == leg]) for leg in ("right", "left")}


def with_markers(recording, plates):
    true = heel_strikes(sg.find_strides(recording, source="events"))
    return (recording if plates else recording.drop_nodes("force_plates")), true


def with_accelerometer(recording):
    """What an upright sensor on the pelvis markers would feel, if one stride were walked on."""
    strides = sg.find_strides(recording, source="events")
    start, end = strides["start_s"].values[0], strides["end_s"].values[0]
    position = recording["markers"]["position"]
    right, left = (position.sel(marker=name).values for name in ("R_IPS", "L_IPS"))
    felt = savgol_filter((right + left) / 2, 9, 3, deriv=2, delta=0.01)
    felt[2] += 9.81
    across = (right - left).mean(axis=1)
    channels = np.array([*felt, across / np.linalg.norm(across) @ felt])
    stride = channels[:, round(100 * start) : round(100 * end)]
    clock = make_clock(np.tile(stride, 3), [*"xyz", "right"], ["m/s²"] * 4, 100)
    repeats = (end - start) * np.arange(4)
    true = {leg: times[0] - start + repeats for leg, times in heel_strikes(strides).items()}
    return xr.DataTree.from_dict({"clock_0": clock}), true


def strike_errors(label, cases, **settings):
    """Each found heel strike against the nearest marked one of that foot."""
    errors, files = [], 0
    for recording, true in cases:
        try:
            found = heel_strikes(sg.find_strides(recording, **settings))
        except sg.InputError:
            continue
        files += 1
        errors += [min(time - true[leg], key=abs) for leg in found for time in found[leg]]
    ms = np.round(1000 * np.array(errors))
    print(
        f"{label}: a stride in {files} of {len(cases)} files; {ms.size} strikes, median "
        f"{np.median(ms):+.0f} ms, {(np.abs(ms) <= 50).sum()} within 50 ms, worst "
        f"{np.abs(ms).max():.0f} ms"
    )


def toe_off_errors(recordings):
    """The end of a plate's contact against the marked toe-off."""
    errors = []
    for recording in recordings:
        strides = sg.find_strides(recording)
        marked, felt = (
            with_toe_off(strides, recording.drop_nodes(other), CycleSettings())["toe_off_s"]
            for other in ("force_plates", "events")
        )
        errors += (felt - marked).dropna("cycle").values.tolist()
    ms = np.round(1000 * np.array(errors))
    print(
        f"Toe-off from the plates: {ms.size}, median {np.median(ms):+.0f} ms, "
        f"{(np.abs(ms) <= 50).sum()} within 50 ms, worst {np.abs(ms).max():.0f} ms"
    )


def controls(folder, preset="gait"):
    """Each control's profiles, and all their recordings."""
    people, recordings = [], []
    for person in pd.read_csv(folder / "gait_controls/subjects.csv").itertuples():
        trials = []
        for task, code in (("preferred", "C4"), ("fast", "C5")):
            for path in sorted(folder.glob(f"gait_controls/{person.subject}_{code}_*.c3d")):
                recordings.append(sg.read(path))
                trials.append(trial(recordings[-1], task, person, preset))
        people.append(sg.gait_profiles(trials))
    return people, recordings


def main(folder):
    warnings.simplefilter("ignore", sg.DataWarning)
    people, recordings = controls(folder)
    leave_one_out(people, "Both speeds")
    leave_one_out(people, "Both speeds, only the preferred one shifted", shift=["preferred"])
    leave_one_out([person.sel(task=["preferred"]) for person in people], "Preferred speed alone")
    leave_one_out(people, "Preferred speed, standard of both speeds", ["preferred"])

    for label, plates in (("Heel, anchored", True), ("Heel alone", False)):
        strike_errors(label, [with_markers(each, plates) for each in recordings], source="markers")
    sensor = {"acceleration": [*"xyz"], "rightward_acceleration": "right"}
    strike_errors("Pelvis acceleration", [*map(with_accelerometer, recordings)], **sensor)

    toe_off_errors(recordings)

    walk = sg.find_strides(sg.read(folder / "formats/c3d/bmclab_gait.c3d"))
    print(walk[["leg", "start_s", "end_s", "speed_m_s"]].to_dataframe().round(3))
    jump = sg.read(folder / "formats/c3d/vicon_cmj.c3d")
    for source in ("force-plate", "markers"):
        landing = sg.find_jumps(jump, "drop_jump", source=source)["event_s"].item()
        print(f"Landing from {source}: {landing:.3f} s")
    force = abs(sg.select(jump, "Force.Fz1")[0]).sel(time=slice(4.5, None))
    print(f"The raw force passes 50 N at {force['time'][force > 50][0]:.3f} s")
    print(f"and peaks at {force.idxmax():.3f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "../shared/recordings"))
