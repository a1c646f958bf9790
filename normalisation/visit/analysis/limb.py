"""A limb's muscle forces and held-out scores, as tables and as files that OpenSim loads."""

import io
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.csv_output import series_bytes
from normalisation.data.findings import FAULT, LIMIT, Finding, about, findings_of, judgement
from normalisation.data.wording import join_words
from normalisation.gain.limb.floor import above_floor, raised_floor
from normalisation.gain.limb.forces import GUESSED, r2_and_rmse, sources_of
from normalisation.gain.names import Names
from normalisation.gain.status import LEAST_EFFORT
from normalisation.gain.trials import values_of
from spinemodel.limb.geometry import MUSCLE

# The results of `muscle_forces`, as a trial names them. Its own `force` is a sensor's.
MUSCLE_SERIES = {
    "force": "muscle_force",
    "passive_force": "passive_muscle_force",
    "activation": "activation",
}
_INFERRED = Finding("a guess that may be several times off", LIMIT)
_TOO_STRONG = Finding("above the model's maximal force", LIMIT)
_NEVER_RESTS = "too low if the muscle never rests"
_MOST_LEFT_OUT = 0.25  # of a channel's mean in the trial


def limb_findings(trials: Sequence[xr.Dataset], factors: xr.Dataset) -> list[Finding]:
    """What limits the forces beyond their gains. Those with `trials` are for the statuses."""
    if "emg_floor" not in factors:
        return []
    found, names = [], Names(trials[0])
    for at, trial in enumerate(trials):
        envelope, gain = trial["envelope"], factors["factor"].values
        left_out, kept = raised_floor(envelope, factors), above_floor(envelope, factors)
        matters = left_out > _MOST_LEFT_OUT * kept.mean("time").values
        if own := tuple(compress(names.channels, matters & (gain * left_out > LEAST_EFFORT))):
            found.append(Finding(_NEVER_RESTS, LIMIT, channels=own, trials=(at,)))
    if found:
        muscles = names.listed(np.isin(names.channels, [c for f in found for c in f.channels]))
        numbers = join_words(str(each.trials[0] + 1) for each in found)
        sentence = (
            f"In trial{'s' * (len(found) > 1)} {numbers}, the EMG of {muscles} does not always "
            "fall to its level at rest. A trial's quietest level is taken for noise, so the stress "
            "and force are too low if the muscle was working throughout."
        )
        remedy = "Record a second of rest in each trial."
        found.append(Finding(_NEVER_RESTS, LIMIT, sentence, remedy, spoils="nothing"))
    if (factors["source"] == "inferred").any():
        found.append(_INFERRED._replace(sentence=GUESSED, spoils="nothing"))
    return found


def muscle_table(trials: Sequence[xr.Dataset], factors: xr.Dataset) -> pd.DataFrame:
    """A row for each trial and muscle. An inferred force has the faults of every channel."""
    rows, channels = [], factors["channel"].values
    for trial in (each for each in trials if "muscle_force" in each):
        found = [*findings_of(factors), *findings_of(trial)]
        force, passive, activation = (
            values_of(trial, name, MUSCLE, "time") for name in MUSCLE_SERIES.values()
        )
        driven, sources = values_of(trial, "driven", MUSCLE, "channel") > 0, sources_of(trial)
        for at, muscle in enumerate(trial[MUSCLE].values.tolist()):
            own = [each for name in channels[driven[at]] for each in about(found, name)]
            own = (
                own if driven[at].any() else [_INFERRED, *(f for f in found if f.severity == FAULT)]
            )
            own += [_TOO_STRONG] * bool(np.max(activation[at]) > 1)
            rows.append(
                {key: trial.attrs[key] for key in ("role", "task", "repetition")}
                | {
                    "muscle": muscle,
                    "source": sources[at],
                    "channels": " ".join(channels[driven[at]]),
                }
                | {"peak_force_n": np.max(force[at]), "mean_force_n": np.mean(force[at])}
                | {"peak_passive_force_n": passive[at].max()}
                | {"peak_activation": np.max(activation[at])}
                | dict(zip(("status", "severity"), judgement(own), strict=True))
            )
    return pd.DataFrame(rows)


def held_out_table(trials: Sequence[xr.Dataset], factors: xr.Dataset) -> pd.DataFrame:
    """R² and RMSE at each coordinate by gains that never saw those moments, by the trial's number.

    For a trial that took no part in the fit, those are the final gains.
    """
    rows, fitted = {}, 0
    for number, trial in enumerate(trials, start=1):
        if trial.attrs["role"] == "calibration" and "held_out_r2" in factors:
            r2, rmse = (factors[f"held_out_{key}"].values[fitted, :, 0] for key in ("r2", "rmse"))
            fitted += 1
        elif trial.attrs["role"] != "calibration" and "predicted_moment" in trial:
            names = ("moment", "predicted_moment")
            r2, rmse = r2_and_rmse(
                *(values_of(trial, n, "joint", "axis", "time")[:, 0] for n in names)
            )
        else:
            continue
        rows[number] = {
            f"held_out_{name}_{joint}": scores[at]
            for at, joint in enumerate(trial["joint"].values)
            for name, scores in (("r2", r2), ("rmse", rmse))
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def muscle_files(trial: xr.Dataset, simulated: bool) -> dict[str, bytes]:
    """The trial's forces and activations, by the ending of each file's name."""
    if "muscle_force" not in trial:
        return {}
    muscles, sources = trial[MUSCLE].values, sources_of(trial)
    time, force = trial["time"].values, values_of(trial, "muscle_force", MUSCLE, "time")
    inferred = sources == "inferred"
    marks = np.where(inferred, "inferred guess", sources)
    headings = [f"{name} {mark} (N)" for name, mark in zip(muscles, marks, strict=True)]
    files = {"csv": series_bytes(time, dict(zip(headings, force, strict=True)))}
    remark = f"{GUESSED} " * bool(inferred.any())
    remark += f"Inferred: {', '.join(muscles[inferred]) or 'none'}."
    for ending, title, values in (
        ("forces.sto", "Muscle forces in N", force),
        ("activations.sto", "Muscle activations", values_of(trial, "activation", MUSCLE, "time")),
    ):
        header = [
            f"{title} from {'simulated ' * simulated}EMG",
            *("version=1", f"nRows={time.size}", f"nColumns={len(muscles) + 1}", "inDegrees=no"),
            *(remark, "endheader", "\t".join(["time", *muscles])),
        ]
        file = io.BytesIO()
        table, forms = np.column_stack([time, values.T]), ["%.6f", *["%.6g"] * len(muscles)]
        np.savetxt(
            file, table, forms, "\t", header="\n".join(header), comments="", encoding="utf-8"
        )
        files[ending] = file.getvalue()
    return files
