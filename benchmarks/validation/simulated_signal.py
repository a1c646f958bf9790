"""False alarms, swapped sides and cleaning on simulated people, whose truth is known.

python benchmarks/validation/simulated_signal.py

It writes a table of docs/validation/recordings.md. Each of 80 ramps of 20 people gets a heartbeat
of 0.1 mV, or hum of 0.02 mV. Beats that are small beside the EMG may not be recognised.

The swaps that it finds are printed. Swapped external obliques get only a note, since a sound one
may work to the other side too.
"""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr
from tables import write_table

from normalisation import DataWarning, clean_emg, envelope, signal_quality
from normalisation.signal.visit_quality import check_visit
from normalisation.simulate.efforts import efforts_of
from normalisation.simulate.interference import heartbeat, mains_hum
from normalisation.simulate.people import draw_person
from normalisation.simulate.recordings import RATE_HZ, effort_rng, perform, record_raw
from normalisation.simulate.trials import simulate_trials

warnings.simplefilter("ignore", DataWarning)
EFFORTS = efforts_of("calibration")


def raw_emg(person, effort):
    rng = effort_rng(person, effort, 1)
    values = record_raw(person, perform(person, effort, rng), 1, rng)[0]
    coords = {"channel": range(len(values)), "time": np.arange(values.shape[1]) / RATE_HZ}
    return xr.DataArray(values, coords, attrs={"units": "mV"}), rng


def swapped(trials, muscle):
    pair = [f"R{muscle}", f"L{muscle}"]
    for trial in trials:
        crossed = trial["envelope"].copy()
        crossed.loc[pair] = crossed.loc[pair[::-1]].values
        yield trial.assign(envelope=crossed)


alarms, swaps, changed, removed = Counter(), Counter(), 0, {"heartbeat": [], "mains": []}
for number in range(1, 21):
    person = draw_person(number, seed=1000)
    for effort in EFFORTS:
        emg, rng = raw_emg(person, effort)
        alarms.update(signal_quality(emg, "trunk-ramp")["issue"])
        changed += not clean_emg(emg).equals(emg)
        samples, true = emg.sizes["time"], envelope(emg, "trunk-ramp")
        for name, artefact in (
            ("heartbeat", 0.1 * heartbeat(samples, RATE_HZ, rng)),
            ("mains", 0.02 * mains_hum(samples, RATE_HZ, rng)),
        ):
            before, after = (
                float(
                    np.sqrt(
                        (((envelope(each, "trunk-ramp") - true) / true.mean("time")) ** 2).mean()
                    )
                )
                for each in (emg + artefact, clean_emg(emg + artefact))
            )
            removed[name].append(100 * (1 - after / before))
    trials = simulate_trials(person, EFFORTS, raw=False)
    alarms.update(finding.kind for finding in check_visit(trials))
    for muscle in ("RA", "EO", "IO", "TE", "LE"):
        found = check_visit(list(swapped(trials, muscle)))
        swaps[muscle] += any(finding.kind == "sides swapped" for finding in found)

print(f"Simulated: 20 people, {20 * len(EFFORTS)} ramps of ten channels.")
print(f"Without a fault: findings {dict(alarms)}, ramps changed by cleaning {changed}")
print(f"Swapped pairs found, of 20: {dict(swaps)}")
row = {"Simulated trunks": "Cleaning"}
row |= {name.title(): f"{np.median(own):.0f} ({round(min(own))})" for name, own in removed.items()}
write_table("simulated-cleaning", pd.DataFrame([row]))
