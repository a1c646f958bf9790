"""The error of a limb's gains and forces, and how often the intervals hold, in simulated people.

python benchmarks/validation/simulated_limb.py [PEOPLE] [SEED]

Without arguments it writes its table in docs/validation/gains.md, and prints more.

The people are `limb_simulator`'s, with nine channels for the teaching leg's fourteen muscles. It
was written apart from the fit, which was developed on other people from it. The true muscles differ
from the model in strength, moment arms and tendons, and the EMG has crosstalk and noise. Rough
people depart 1.5 times as far. Errors are medians. A force's is its RMS error over its RMS, and
single inferred forces are up to several times off. `span` is the factor by which an interval
reaches each way.

A walk alone has the best R² and the worst gains. With four movements, R² is that of a kind of
movement that the fit never saw, so calibrate on movements like those that you study. Gains are too
high mostly in muscles that work little and never quite rest.
"""

import sys
import tempfile

import numpy as np
import pandas as pd
from limb_simulator import write_study
from tables import publish

from normalisation import fit_factors, muscle_forces, read_visit
from normalisation.simulate.leg.people import with_true_gains

SHOWN = {
    "error": "Gain error",
    "bias": "Bias",
    "held": "Coverage",
    "inferred": "Unrecorded force's error",
}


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


def main(count=30, seed=2):
    rows = {}
    for kind in ("usual", "rough"):
        with tempfile.TemporaryDirectory() as folder:
            people = write_study(folder, count, kind, seed)
            visits = [(read_visit(folder, each.attrs["subject"]), each) for each in people]
        for label, used in (("four movements", None), ("walking", 1)):
            judged = (judge(trials[:used], each) for trials, each in visits)
            rows[f"{kind.capitalize()}, {label}"] = summary(judged)
    found = pd.DataFrame(rows).T
    print(found.round(2).to_string())
    table = (100 * found[list(SHOWN)]).round().astype(int).rename(columns=SHOWN)
    table["Bias"] = table["Bias"].map("{:+}".format)
    return table.reset_index(names=f"{count} people, %")


if __name__ == "__main__":
    publish("simulated-limb", main(*map(int, sys.argv[1:])))
