"""The error of a limb's gains and forces, and how often the intervals hold, in simulated people.

python benchmarks/validation/simulated_limb.py [PEOPLE] [SEED]
"""

import sys
import tempfile

import numpy as np
import pandas as pd
from limb_simulator import KINDS, write_study

from normalisation import fit_factors, muscle_forces, read_visit
from normalisation.simulate.leg.people import with_true_gains


def judge(trials, person, settings=None):
    """A row for each channel, and one for each muscle, from a fit to these trials."""
    truth = with_true_gains(person.sel(trial=[trial.attrs["task"] for trial in trials]))
    gains = fit_factors(trials, "gain", settings)
    channels = pd.DataFrame({"status": gains["status"].to_series()})
    for name, true in (("factor", truth["gain"]), ("force_gain", truth["force_gain"])):
        low, high = gains[f"{name}_low"], gains[f"{name}_high"]
        channels[f"{name} error"] = (gains[name] / true - 1).to_series()
        channels[f"{name} held"] = ((low <= true) & (true <= high)).to_series()
    channels["span"] = np.sqrt(gains["factor_high"] / gains["factor_low"]).to_series()
    squares = size = 0
    for trial in trials:
        found = muscle_forces(trial, gains).rename(model_muscle="muscle")
        true = truth["force_n"].sel(trial=trial.attrs["task"], drop=True).interp(time=found["time"])
        squares, size = (
            squares + ((found["force"] - true) ** 2).sum("time"),
            size + (true**2).sum("time"),
        )
    muscles = np.sqrt(squares / size).to_dataframe("force error")
    return channels, muscles, gains["held_out_r2"].median().item()


def summary(results):
    channels, muscles, r2 = zip(*results, strict=True)
    channels, muscles = pd.concat(channels), pd.concat(muscles)
    error, ok = channels["factor error"], channels["status"] == "ok"
    return {
        "held": channels["factor held"].mean(),
        "held in N": channels["force_gain held"].mean(),
        "error": error.abs().median(),
        "bias": error.median(),
        "span": channels["span"].median(),
        "ok": ok.mean(),
        "held if ok": channels["factor held"][ok].mean(),
        **muscles.groupby("source")["force error"].median(),
        "held-out R²": np.median(r2),
    }


def main(count=30, seed=0):
    rows = {}
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            people = write_study(folder, count, kind, seed)
            visits = [(read_visit(folder, each.attrs["subject"]), each) for each in people]
        rows[kind, "four movements"] = summary(judge(trials, each) for trials, each in visits)
        rows[kind, "walk alone"] = summary(judge(trials[:1], each) for trials, each in visits)
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
