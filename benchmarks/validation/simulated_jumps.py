"""How many simulated jumps and hops are found, and how well they are timed.

python benchmarks/validation/simulated_jumps.py

It writes a table of docs/validation/measures.md, and prints more, such as the errors of the ends.

Forty varied people make ten repetitions, with noise of 2 N, 0.3 mm (markers, 100 Hz) and 0.15 m/s²
with bias and drift. The event is a jump's steepest rise of force, or a hop's dip; a hop's direction
must be right too, and a repetition that is missed has an infinite error.

Expect worse from real people. A real sacrum wobbles about the centre of mass, and a real landing
has several impacts. Without markers, a hop ends 2 s after its dip, found by integrating a load that
may drift. The simulated step off the plate takes the 0.5 s that the rule assumes.
"""

import warnings

import numpy as np
import pandas as pd
from tables import write_table

from normalisation import DataWarning, InputError, find_jumps, simulate_jumps

PEOPLE, REPETITIONS, TOLERANCE_S = 40, 10, 0.02
SENSORS = {"acceleration": ["Acc_x", "Acc_y", "Acc_z"], "rightward_acceleration": "Acc_y"}


def compare(recording, truth, movement, source):
    """Each true repetition's errors of event and end, and the number of false repetitions."""
    try:
        found = find_jumps(recording, movement, source=source, **SENSORS)
    except InputError:
        return np.full((2, REPETITIONS), np.inf), 0
    found = found.isel(cycle=found["status"].values == "ok")
    if not found.sizes["cycle"]:
        return np.full((2, REPETITIONS), np.inf), 0
    gaps = np.abs(found["event_s"].values - truth["event_s"].values[:, None])
    nearest = gaps.argmin(axis=1)
    errors = np.abs(
        [found[key].values[nearest] - truth[key].values for key in ("event_s", "end_s")]
    )
    errors[:, found["movement"].values[nearest] != truth["movement"].values] = np.inf
    return errors, int((gaps.min(axis=0) > 0.25).sum())


def main():
    warnings.simplefilter("ignore", DataWarning)
    results = {}
    for noise in (1, 3):
        for movement in ("drop_jump", "side_hop"):
            for person in range(PEOPLE):
                side = ("right", "left")[person % 2]
                recording, truth = simulate_jumps(
                    movement, side=side, repetitions=REPETITIONS, noise=noise, seed=1000 + person
                )
                for source in ("force-plate", "markers", "accelerometer"):
                    outcome = compare(recording, truth, movement, source)
                    results.setdefault((noise, movement, source), []).append(outcome)
    rows = {}
    for key, outcomes in results.items():
        event, end = np.hstack([errors for errors, _ in outcomes])
        rows[key] = {
            "within 20 ms (%)": 100 * np.mean(event <= TOLERANCE_S),
            "median (ms)": 1000 * np.median(event),
            "worst (ms)": 1000 * event.max(),
            "false": sum(false for _, false in outcomes),
            "end, median (ms)": 1000 * np.median(end),
            "end within 200 ms (%)": 100 * np.mean(end <= 0.2),
        }
    print(f"Simulated: {PEOPLE * REPETITIONS} repetitions a row")
    table = pd.DataFrame(rows).T.rename_axis(["noise", "movement", "source"])
    print(table.round(1).to_string())
    worst = table["worst (ms)"].unstack("source").groupby("noise").max().map("{:.0f}".format)
    worst = worst.rename(index={1: "Usual noise", 3: "Triple noise"}, columns=str.capitalize)
    write_table("jumps", worst.rename_axis("Worst, ms").reset_index())


if __name__ == "__main__":
    main()
