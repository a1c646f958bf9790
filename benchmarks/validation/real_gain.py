"""Held-out accuracy of the gain fit on real lifts, a real ankle, grips and plantarflexions.

python benchmarks/validation/real_gain.py

It needs ../shared/recordings and, for the ankle, OpenSim. It writes two tables in
docs/validation/gains.md. A held-out R² comes from a fit to the other trials, with the delay and
passive tissue fitted there too.

Lifting: one person's squats with 5 and 15 kg and stoop with 5 kg, with eight trunk envelopes,
posture and inverse dynamics (A. Moya-Esteban, University of Twente; CEINMS-RT/BackModel,
Apache-2.0; Sartori et al. 2024, doi:10.36227/techrxiv.173397962.28177284/v1). The table has the
mean R² of the L4/L5 sagittal moment. The form of the fitted passive term was chosen on these
trials. The published passive laws do harm here, where the recorded angles are implausible joint by
joint. No effort calls on the abdominal channels, and all go one way.

Grip: one forearm channel against force, by their means over the hardest holds, from the two
gentlest (Tomislav Bazina, grip-emg-optimize, GPL-2.0). It takes the preset `general`, since the
trunk's has no high-pass filter and these recordings drift.

Plantarflexion: the sum of three calf muscles against the highest torque, from the levels up to 45 %
(Diong, Kishimoto, Butler and Héroux 2022, PLOS One). Each level is one 50 ms mean, so it is noisy.

Ankle, only printed: `real_limb.py`'s minute of walking, as four trials with a table of unit moments
in place of the model. The deep plantar flexors have no channel, so the recorded muscles are
credited with their moment. One walk at one speed is an easy test.
"""

import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from real_limb import RECORDINGS
from tables import publish

from normalisation import DataWarning, fit_factors, fit_gains, predict_moments, read_visit
from normalisation.gain.bounds import normalised_limits
from normalisation.study.files import read_study
from normalisation.visit.analysis.visit import analyse

LIFTING = {
    "Default": {},
    "Paper's fit": {"estimator": "paper"},
    "Published passive laws": {"passive_joints": "nonlinear", "passive_muscles": "model"},
}
GRIP_STUDY = """
format = 2
[signal]
preset = "general"
[load]
force = "Grip"
"""
GENTLE_SHARE = 0.45  # of the highest torque, as the second gentlest grip is of the hardest
ANKLE_MUSCLES = ["soleus_r", "med_gas_r", "lat_gas_r", "tib_ant_r"]
# Only a scale, as in the trunk's tables: it changes every gain alike, and no prediction.
SPECIFIC_TENSION_N_CM2 = 100
ANKLE_STUDY = """
[signal]
preset = "envelope"

[channels]
soleus_r = {}
med_gas_r = {}
lat_gas_r = {}
tib_ant_r = {}

[anatomy]
unit_moments = "unit_moments.csv"

[joint_columns]
pattern = "{joint}_{axis}_r_moment"
"""


def report(label, trials, given, at):
    factors = fit_factors(trials, "gain", given)
    predicted = [predict_moments(trial, factors).sel(at) for trial in trials]
    r = np.mean([xr.corr(p, t["moment"].sel(at)) for p, t in zip(predicted, trials, strict=True)])
    r2 = factors["held_out_r2"].sel(at).values
    print(
        f"| {label} | {r:.3f} | {r2.mean():.3f} | {', '.join(f'{each:.2f}' for each in r2)} "
        f"| {1000 * factors['delay_s'].item():.0f} | {factors['peak_stress'].max().item():.0f} |"
    )
    return factors


def lifting(folder):
    trials, at = read_visit(folder, "lifter"), {"joint": "L4L5", "axis": "sagittal"}
    fits = {label: report(label, trials, given, at) for label, given in LIFTING.items()}
    show(fits["Default"])
    cells = {label: f"{fit['held_out_r2'].sel(at).mean():.2f}" for label, fit in fits.items()}
    return pd.DataFrame([{"Lifts": "R²"} | cells])


def grip(source, folder):
    """Errors of the hardest holds, from each person's gentlest, and which the limits held."""
    rows = pd.read_csv(source / "trials.csv")
    for column in ("file", "force_file"):
        rows[column] = [source.resolve() / name for name in rows[column]]
    rows.to_csv(folder / "trials.csv", index=False)
    shutil.copyfile(source / "subjects.csv", folder / "subjects.csv")
    (folder / "study.toml").write_text(GRIP_STUDY, encoding="utf-8")
    study, errors, held = read_study(folder), [], []
    for visit in study.visits():
        for trial in analyse(study, visit, "gain").trials:
            if trial.attrs["task"] == "hardest":
                mean = trial[["normalised", "normalised_low", "normalised_high", "force"]].mean()
                errors.append((mean["normalised"] / mean["force"] - 1).item())
                held.append(
                    (mean["normalised_low"] <= mean["force"] <= mean["normalised_high"]).item()
                )
    return np.array(errors), np.array(held)


def plantarflexion(table):
    """The same for the highest torque, from the sum of three calf muscles at the gentle levels."""
    errors, held = [], []
    for _, levels in pd.read_csv(table).groupby("subject"):
        emg, torque = levels.filter(like="_mv").sum(axis=1).values, levels["torque_nm"].values
        gentle = torque <= GENTLE_SHARE * torque.max()
        time = {"time": np.arange(gentle.sum(), dtype=float)}
        envelope = xr.DataArray([emg[gentle]], {"channel": ["calf"]} | time, attrs={"units": "mV"})
        unit_moment = xr.DataArray([1.0], {"channel": ["calf"]})
        gains = fit_gains(envelope, xr.DataArray(torque[gentle], time), unit_moment, delay_s=0)
        hardest = xr.Variable("channel", [emg[torque.argmax()]])
        low, high = normalised_limits(hardest, gains)
        errors.append((gains["factor"].item() * hardest.values.item()) / torque.max() - 1)
        held.append(low.item() <= torque.max() <= high.item())
    return np.array(errors), np.array(held)


def predicted(label, errors, held):
    return {
        "Effort": label,
        "Median error": f"{100 * np.median(np.abs(errors)):.0f} %",
        "Bias": f"{100 * np.median(errors):+.0f} %",
        "Coverage": f"{held.sum()}/{held.size}",
    }


def ankle_unit_moments(model_file):
    """Area times moment arm along the tendon, in the model's neutral pose."""
    import opensim

    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("error")
    model = opensim.Model(str(model_file))
    state, angle = model.initSystem(), model.getCoordinateSet().get("ankle_angle_r")
    values = []
    for name in ANKLE_MUSCLES:
        muscle = model.getMuscles().get(name)
        area_cm2 = muscle.getMaxIsometricForce() / SPECIFIC_TENSION_N_CM2
        along = np.cos(muscle.getPennationAngleAtOptimalFiberLength())
        values.append(area_cm2 * along * muscle.computeMomentArm(state, angle))
    return pd.DataFrame(
        {"channel": ANKLE_MUSCLES, "joint": "ankle", "axis": "angle", "unit_moment": values}
    )


def ankle(source, folder):
    """The minute of walking as four trials of 15 s, in a study such as a user would write."""
    ankle_unit_moments(source / "gait2392.osim").to_csv(folder / "unit_moments.csv", index=False)
    (folder / "study.toml").write_text(ANKLE_STUDY, encoding="utf-8")
    (folder / "subjects.csv").write_text("subject\nwalker\n", encoding="utf-8")
    starts = np.arange(0, 60, 15)
    walk = source.resolve() / "walk36"
    rows = {"subject": "walker", "role": "calibration", "task": "walk", "repetition": [1, 2, 3, 4]}
    rows |= {"file": walk / "emgFilt.sto", "moments_file": walk / "id.sto"}
    rows |= {"start_s": starts, "end_s": starts + 15}
    pd.DataFrame(rows).to_csv(folder / "trials.csv", index=False)
    trials, at = read_visit(folder, "walker"), {"joint": "ankle", "axis": "angle"}
    show(report("Ankle", trials, {}, at))


def show(factors):
    print(factors[["factor", "factor_low", "factor_high", "status"]].to_dataframe().to_string())
    print(factors.attrs["findings"], end="\n\n")


def main():
    warnings.simplefilter("ignore", DataWarning)
    print("Model, r, held-out R², by trial, delay (ms), highest stress (N/cm²)")
    publish("lifting", lifting(RECORDINGS / "lifting"))
    with tempfile.TemporaryDirectory() as folder:
        ankle(RECORDINGS / "ankle", Path(folder))
        rows = [predicted("Grip", *grip(RECORDINGS / "grip", Path(folder)))]
    calves = plantarflexion(RECORDINGS / "plantarflexion_levels.csv")
    publish("hardest-efforts", pd.DataFrame([*rows, predicted("Plantarflexion", *calves)]))


if __name__ == "__main__":
    main()
