"""Heel strikes, toe-offs and a landing in real recordings, against the labs' own marks.

python benchmarks/validation/real_clinical.py

It needs ../shared/recordings, and writes a table of docs/validation/measures.md.

The twelve healthy adults of Schreiber and Moissenet (2019, doi:10.1038/s41597-019-0124-4) each
walked about one stride at two speeds. Half of the files are cut too close to a strike for the heel
marker's rule. The pelvis's acceleration is derived from markers, with one stride repeated, and the
rule that names its foot was chosen on these files. The landing, which is printed, is Jose L. L.
Elvira's two-legged countermovement jump.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import savgol_filter
from tables import write_table

import normalisation as sg
from normalisation.clinical.gait.toe_off import with_toe_off
from normalisation.data.recording import make_clock
from normalisation.events.body import CycleSettings

RECORDINGS = Path(__file__).parents[3] / "shared" / "recordings"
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


def strike_errors(cases, **settings):
    """Each found heel strike against the nearest marked one of that foot."""
    errors = []
    for recording, true in cases:
        try:
            found = heel_strikes(sg.find_strides(recording, **settings))
        except sg.InputError:
            continue
        errors += [min(time - true[leg], key=abs) for leg in found for time in found[leg]]
    return errors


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
    return errors


def summary(label, errors):
    ms = np.round(1000 * np.array(errors))
    print(f"{label}: median {np.median(ms):+.0f} ms")
    return label, f"{(abs(ms) <= 50).sum()}/{ms.size}", f"{abs(ms).max():.0f}"


def controls(preset="gait"):
    """Each control's profiles, and all their recordings."""
    people, recordings = [], []
    for person in pd.read_csv(RECORDINGS / "gait_controls/subjects.csv").itertuples():
        trials = []
        for task, code in (("preferred", "C4"), ("fast", "C5")):
            for path in sorted(RECORDINGS.glob(f"gait_controls/{person.subject}_{code}_*.c3d")):
                recordings.append(sg.read(path))
                trials.append(trial(recordings[-1], task, person, preset))
        people.append(sg.gait_profiles(trials))
    return people, recordings


def main():
    warnings.simplefilter("ignore", sg.DataWarning)
    _, recordings = controls()
    anchored, alone = ([with_markers(r, plates) for r in recordings] for plates in (True, False))
    sensor = {"acceleration": [*"xyz"], "rightward_acceleration": "right"}
    errors = {
        "Heel marker, plates": strike_errors(anchored, source="markers"),
        "Heel marker alone": strike_errors(alone, source="markers"),
        "Pelvis acceleration": strike_errors(map(with_accelerometer, recordings), **sensor),
        "Plates (toe-off)": toe_off_errors(recordings),
    }
    rows = [summary(*each) for each in errors.items()]
    write_table("gait-events", pd.DataFrame(rows, columns=["Source", "Within 50 ms", "Worst, ms"]))

    jump = sg.read(RECORDINGS / "formats/c3d/vicon_cmj.c3d")
    for source in ("force-plate", "markers"):
        landing = sg.find_jumps(jump, "drop_jump", source=source)["event_s"].item()
        print(f"Landing from {source}: {landing:.3f} s")
    force = abs(sg.select(jump, "Force.Fz1")[0]).sel(time=slice(4.5, None))
    print(f"The raw force passes 50 N at {force['time'][force > 50][0]:.3f} s")
    print(f"and peaks at {force.idxmax():.3f} s")


if __name__ == "__main__":
    main()
