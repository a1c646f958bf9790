"""Onsets and flexion–relaxation on simulated raw EMG, and real onsets against myonset's.

python benchmarks/validation/onsets.py

It writes a table of docs/validation/recordings.md, for which it needs ../shared/recordings and
`pip install myonset PyQt5`. Every size and speed of burst is printed, with the offsets and angles.

A simulated burst is Gaussian noise that grows in a straight line, which is one of the shapes that
the detector expects. The aim is 10 ms. A ratio's highest of many windows is a little too high, so a
muscle that never changes gets slightly over 1. The real bursts are the thumb presses of myonset's
sample (Laure Spieser and Boris Burle), against its version 1.1.2.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from normalisation import read, select
from normalisation.events.triggers import find_triggers
from normalisation.outcomes.onsets import muscle_onsets
from normalisation.outcomes.phases import find_phases
from normalisation.outcomes.relaxation import RATIOS, flexion_relaxation
from normalisation.signal.rows import rate_of
from normalisation.simulate.back_pain import simulate_bend, simulate_push
from normalisation.simulate.recordings import RATE_HZ

THUMBS = Path(__file__).parents[3] / "shared/recordings/formats/edf_bdf/myonset.edf"


def labelled(done, unit=""):
    time = np.arange(done.signal.size) / RATE_HZ
    emg = xr.DataArray(done.emg, {"channel": np.arange(len(done.emg)).astype(str), "time": time})
    return emg, xr.DataArray(done.signal, {"time": time}, attrs={"units": unit})


def onset_errors_ms(times_rest, rise_s, count, seed=1):
    """The errors of `count` onsets and offsets, of bursts with `times_rest` the resting RMS."""
    rng, rest = np.random.default_rng(seed), np.full(count, 0.005)
    done = simulate_push(rng.uniform(0.03, 0.2, count), rest, times_rest * rest, rng, rise_s)
    emg, trigger = labelled(done)
    found = muscle_onsets(emg, find_triggers(trigger))
    return [1000 * (found[name].values[0] - done.truth[name]) for name in ("latency_s", "offset_s")]


def bend_errors(ratio, count, seed=1):
    """The errors of the two ratios in per cent, and of the two angles in degrees."""
    rng = np.random.default_rng(seed)
    done = simulate_bend(np.outer([1.2, ratio, 1, 1.6 * ratio], np.full(count, 0.005)), rng)
    emg, angle = labelled(done, "deg")
    found = flexion_relaxation(emg, find_phases(angle))
    return [100 * (found[name].values[0] / done.truth[name] - 1) for name in RATIOS] + [
        found[name].values[0] - done.truth[name] for name in ("silent_deg", "wakes_deg")
    ]


def against_myonset_ms(path):
    """Our onset less myonset's first, for both thumbs after each stimulus of a reaction-time task.

    Also how many bursts only one of the two finds. Both keep their default thresholds.
    """
    import myonset  # a separate install

    signals = select(read(path), ["EXG1", "EXG2", "EXG3", "EXG4", "Status"])
    rows, time = signals.values, signals["time"].values
    rate_hz, codes = rate_of(time), rows[4].round()
    stimuli = np.flatnonzero(np.isin(codes, [11, 12, 21, 22]) & (np.diff(codes, prepend=0) != 0))
    thumbs = xr.DataArray(rows[[0, 2]] - rows[[1, 3]], {"channel": ["a", "b"], "time": time})
    ours = muscle_onsets(thumbs, time[stimuli], window_s=(0, 1))["latency_s"].values
    theirs = np.full(ours.shape, np.nan)
    filtered = myonset.hpfilter(thumbs.values, sf=rate_hz, cutoff=10)
    epoch = np.arange(-round(0.5 * rate_hz), round(1.2 * rate_hz))
    for at, channel in np.ndindex(ours.shape):
        samples = (stimuli[at] + epoch).clip(0, time.size - 1)
        found = myonset.get_onsets(filtered[channel, samples], epoch / rate_hz, sf=rate_hz)[0]
        seconds = epoch[np.array(found, int)] / rate_hz
        theirs[at, channel] = next(iter(seconds[(seconds >= 0) & (seconds <= 1)]), np.nan)
    alone = [int((np.isfinite(a) & np.isnan(b)).sum()) for a, b in ((ours, theirs), (theirs, ours))]
    return 1000 * (ours - theirs).ravel(), *alone


def summary(errors):
    if not (known := errors[np.isfinite(errors)]).size:
        return "none found"
    median, most = np.quantile(np.abs(known), [0.5, 0.95])
    return (
        f"{np.median(known):+5.1f} bias, {median:4.1f} median, {most:4.1f} at 95 % ({known.size})"
    )


def main():
    from tables import write_table  # tests load this file without its folder on the path

    print("Simulated onsets | offsets, errors in ms (number found of 200)")
    onsets = {}
    for times_rest in (3, 5, 10, 30):
        for rise_s in (0.005, 0.02, 0.05, 0.1):
            both = onset_errors_ms(times_rest, rise_s, 200)
            onsets[times_rest, rise_s], errors = both[0], " | ".join(map(summary, both))
            print(f"{times_rest:2} times the rest, rising in {1000 * rise_s:3.0f} ms: {errors}")
    print("Onsets in 2000 resting muscles:", np.isfinite(onset_errors_ms(0, 0.02, 2000)[0]).sum())
    print("Simulated bends, errors: flexion (%) | extension (%) | silent (°) | wakes (°)")
    bends = {ratio: bend_errors(ratio, 100) for ratio in (1, 3, 10, 20)}
    for ratio, errors in bends.items():
        print(f"ratio {ratio:2}:", " | ".join(map(summary, errors)))
    apart, ours, theirs = against_myonset_ms(THUMBS)
    print(f"Against myonset, ms: {summary(apart)}; only ours {ours}, only theirs {theirs}")
    shown = {
        "Strong, quick burst, ms": onsets[10, 0.02],
        "Weak, slow burst, ms": onsets[3, 0.1],
        "Real, against myonset, ms": apart,
        "Flexion–relaxation ratio, %": [errors[:2] for errors in bends.values()],
    }
    rows = [
        [name, *(f"{each:.0f}" for each in np.nanquantile(np.abs(errors), [0.5, 0.95]))]
        for name, errors in shown.items()
    ]
    write_table("onsets", pd.DataFrame(rows, columns=["Error", "Median", "95th percentile"]))


if __name__ == "__main__":
    main()
