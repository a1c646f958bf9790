"""Gains and muscle forces of three real walkers, from their OpenSim models and the defaults.

python benchmarks/validation/real_limb.py

It needs OpenSim and ../shared/recordings, and writes its table in docs/validation/gains.md.

Two people walked for five seconds, with eleven channels (Bianco, Collins, Liu and Delp 2023,
doi:10.1371/journal.pcbi.1010712). The third walked for a minute, and is fitted with an unscaled
model and four channels at the ankle, or nine in all (CEINMS-RT/LowerLimbModel, Apache-2.0;
Durandau, Farina and Sartori, IEEE TBME 65(3)). The defaults were chosen with these walks in view.

Each fifth of a walk is predicted by a fit to the rest, and scored against the unfiltered moments.
"No EMG" is the same fit with steady envelopes, and "Mean stride" predicts each stride by the mean
of the others. The passive share is the largest at any push-off.

The second walker's soleus EMG grows in the last strides with no larger moment. The third's vastus
lateralis electrode turns noisy after 51 s. No check finds that within one trial, and when the knee
is fitted, an inferred muscle copies the noise.
"""

import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import find_peaks
from tables import publish

from normalisation import fit_factors, predict_moments, read_visit
from normalisation.gain.limb.forces import r2_and_rmse
from normalisation.gain.predict import muscle_forces

RECORDINGS = Path(__file__).parents[3] / "shared/recordings"
LEG = ["hip_flexion_r", "knee_angle_r", "ankle_angle_r"]
WALKING = {name: [name] for name in ("soleus_r", "gasmed_r", "gaslat_r", "tibant_r", "recfem_r")}
WALKING |= {name: [name, "vasint_r"] for name in ("vasmed_r", "vaslat_r")}
WALKING |= {"semimem_r": ["semimem_r", "semiten_r"], "bflh_r": ["bflh_r", "bfsh_r"]}
WALKING |= {f"{name}1_r": [f"{name}{n}_r" for n in "123"] for name in ("glmax", "glmed")}
CALF = {name: [name] for name in ("soleus_r", "med_gas_r", "lat_gas_r", "tib_ant_r")}
_FILES = ("emg.sto", "id.sto", "ik.mot", "model.osim")
PEOPLE = {
    "subject01": ([f"walking/subject01/{name}" for name in _FILES], WALKING, LEG),
    "subject18": ([f"walking/subject18/{name}" for name in _FILES], WALKING, LEG),
    "ankle": (
        [*(f"ankle/walk36/{name}.sto" for name in ("emgFilt", "id", "ik")), "ankle/gait2392.osim"],
        CALF,
        LEG[2:],
    ),
}
THIGH = ("semimem_r", "bifemlh_r", "vas_lat_r", "rect_fem_r", "vas_med_r")
PEOPLE["ankle-whole-leg"] = (PEOPLE["ankle"][0], CALF | {name: [name] for name in THIGH}, LEG)
LABELS = dict(zip(PEOPLE, ["First", "Second", "Third, ankle only", "Third"], strict=True))


def write_study(folder, recordings, person):
    """The study that a user would write, with the person's one walk as its calibration."""
    files, channels, joints = PEOPLE[person]
    emg, moments, angles, model = (recordings.resolve() / name for name in files)
    drives = "\n".join(f"{name} = {{ drives = {own} }}" for name, own in channels.items())
    settings = (
        f'[signal]\npreset = "envelope"\n\n[channels]\n{drives}\n\n[load]\njoints = {joints}\n'
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(settings, encoding="utf-8")
    row = {"subject": person, "role": "calibration", "task": "walk", "file": emg}
    row |= {"moments_file": moments, "posture_file": angles}
    pd.DataFrame([row]).to_csv(folder / "trials.csv", index=False)
    subject = {"subject": person, "anatomy_file": model}
    pd.DataFrame([subject]).to_csv(folder / "subjects.csv", index=False)
    return folder


def push_offs(trial):
    """The sample of each stride's greatest plantarflexion moment."""
    moment = -trial["moment"].sel(joint=LEG[2]).values.ravel()
    samples_a_second = 1 / np.diff(trial["time"].values).mean()
    return find_peaks(moment, height=0.6 * moment.max(), distance=0.7 * samples_a_second)[0]


def passive_share(trial, gains):
    """The most that passive force gives of the predicted moment at any push-off."""
    at = {"joint": LEG[2], "time": trial["time"].values[push_offs(trial)]}
    passive = xr.dot(
        muscle_forces(trial, gains)["passive_force"], trial["moment_arm"], dim="model_muscle"
    )
    return float((passive.sel(at) / predict_moments(trial, gains).sel(at)).max())


def without_emg(trial):
    """Held-out R² of the same fit with steady envelopes, which leaves it only the angles."""
    steady = trial.assign(envelope=trial["envelope"].copy(data=np.ones(trial["envelope"].shape)))
    return fit_factors([steady], "gain")["held_out_r2"].values.ravel()


def by_mean_stride(trial):
    """R² of each stride, from one push-off to the next, against the mean of the others."""
    moment = trial["moment"].values[:, 0]
    strides = np.array(
        [
            [np.interp(np.linspace(*span, 100), np.arange(row.size), row) for row in moment]
            for span in pairwise(push_offs(trial))
        ]
    )
    others = (strides.sum(axis=0) - strides) / (len(strides) - 1)
    return r2_and_rmse(np.hstack(strides), np.hstack(others))[0]


def row_of(person):
    with tempfile.TemporaryDirectory() as folder:
        (trial,) = read_visit(write_study(Path(folder), RECORDINGS, person), person)
    gains = fit_factors([trial], "gain")
    print(f"\n{person}: delay {1000 * gains['delay_s'].item():.0f} ms")
    shown = ["factor", "factor_low", "factor_high", "peak_stress", "data_share", "status"]
    print(gains[shown].to_dataframe().round(2).to_string())
    scores = {
        "Held out": gains["held_out_r2"].values.ravel(),
        "No EMG": without_emg(trial),
        "Mean stride": by_mean_stride(trial),
    }
    cells = {name: ", ".join(f"{each:.2f}" for each in r2) for name, r2 in scores.items()}
    passive = f"{100 * passive_share(trial, gains):.0f}"
    return {"Walker": LABELS[person]} | cells | {"Passive push-off, %": passive}


if __name__ == "__main__":
    publish("real-limb", pd.DataFrame(map(row_of, PEOPLE)))
