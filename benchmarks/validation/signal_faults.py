"""Signal faults of several sizes, put into visits whose right %MVC is that without the fault.

python benchmarks/validation/signal_faults.py

It needs ../shared/recordings, and writes a table of docs/validation/recordings.md, which names the
faults that are missed most often. All are printed, with the error that each miss leaves.

Each fault goes into eight simulated visits of four muscles, and into 18 pairs of real grips
(T. Bazina), which have one channel. `mvc` then runs with default settings. The checks' limits were
set on another seed, but with those grips in view.

A case *moves* a number if a plain moving RMS, written here, changes it by over 15 %. It is
*corrected* if spinegain's number stays within 10 %, and *flagged* if its status gains a fault.
Either way it is *caught*.
"""

import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt

from normalisation import DataWarning, InputError
from normalisation.data.findings import FAULT
from normalisation.simulate.interference import heartbeat
from normalisation.study.files import read_study
from normalisation.visit.analysis.measured import factors_for
from normalisation.visit.analysis.visit import analyse

GRIPS = Path(__file__).parents[3] / "shared" / "recordings" / "grip"
SEED, PEOPLE, CLEAN_PEOPLE, NAMED = 1, 8, 100, 3


class Take(NamedTuple):
    """One recording. Faults go into its first row."""

    role: str
    rows: np.ndarray
    rate: float
    header: str = ""

    @property
    def time(self):
        return np.arange(self.rows.shape[1]) / self.rate

    def with_row(self, row):
        return self._replace(rows=np.vstack([row, self.rows[1:]]))


def filtered(values, rate, band, order=4, how=sosfiltfilt):
    kind = "bandpass" if np.ndim(band) else "highpass"
    return how(butter(order, band, kind, fs=rate, output="sos"), values)


def noise(rng, count, rate, band):
    values = filtered(rng.normal(size=count), rate, band, 2, sosfilt)
    return values / values.std()


def simulated_visit(rng):
    """Four muscles, two maximal efforts, a squat or a hold, and for half of the people a rest."""
    rate, size = rng.choice([1000, 2000]), rng.lognormal(np.log(0.4), 0.5, (4, 1))
    bands = np.column_stack([rng.uniform(25, 60, 4), rng.uniform(110, 260, 4)])
    floor, spiky = rng.uniform(0.002, 0.008), rng.uniform(0, 0.3)

    def take(role, level):
        def wander(seconds):
            values = uniform_filter1d(rng.normal(size=level.shape), round(3 * seconds * rate))
            values = uniform_filter1d(values, round(2 * seconds * rate))
            return values / values.std(axis=1, keepdims=True)

        # Large motor units make real EMG spikier than a normal distribution.
        swell = np.exp(0.08 * wander(0.15) + spiky * wander(0.004))
        carrier = np.array([noise(rng, level.shape[1], rate, band) for band in bands])
        return Take(
            role, size * level * swell * carrier + floor * rng.normal(size=level.shape), rate
        )

    def maximal(prime):
        start, held = rng.uniform(0.6, 1), rng.uniform(2, 3)
        knots = np.cumsum([start, rng.uniform(0.2, 0.6), held, rng.uniform(0.2, 0.4)])
        shares = np.where(prime, 1, rng.uniform(0.03, 0.3, 4))[:, None]
        return take("mvc", shares * np.interp(np.arange(6 * rate) / rate, knots, [0, 1, 0.9, 0]))

    time = np.arange(8 * rate) / rate
    course = np.interp(time, [0.5, 1, 7, 7.5], [0, 1, 1, 0])
    if rng.random() < 0.6:
        lags = rng.uniform(-0.1, 0.1, (4, 1))
        course = course * np.sin(np.pi * ((time - 0.5) / rng.uniform(1.1, 2.4) + lags)) ** 2
    first = np.arange(4) < 2
    visit = [
        maximal(first),
        take("task", rng.uniform(0.04, 0.45, (4, 1)) * course),
        maximal(~first),
    ]
    return visit + [take("rest", np.zeros((4, 3 * rate)))] * (rng.random() < 0.5)


def real_visits():
    """Each person's hardest grip as the maximum, and a moderate one as the task."""
    table = pd.read_csv(GRIPS / "trials.csv").set_index(["file", "task"])
    for file in table.index.unique("file"):
        time, emg = pd.read_csv(GRIPS / file).to_numpy().T
        rate = (time.size - 1) / (time[-1] - time[0])
        visit = []
        for role, task in (("mvc", "hardest"), ("task", "moderate")):
            start, end = table.loc[(file, task), ["start_s", "end_s"]]
            # Their amplifier passes an offset and a drift, which most do not.
            visit.append(
                Take(role, filtered(emg, rate, 10)[None, (time >= start) & (time <= end)], rate)
            )
        yield visit


def rms(take):
    row = filtered(take.rows[0], take.rate, 20)
    return np.sqrt(uniform_filter1d(row**2, round(0.1 * take.rate)).clip(0))


def top(take):
    return uniform_filter1d(rms(take), round(0.5 * take.rate)).max()


def plain_percent(visit):
    """The first muscle's mean and peak in the task, with no check and no cleaning."""
    floor = max((np.median(rms(each)) for each in visit if each.role == "rest"), default=0)
    most = max(top(each) for each in visit if each.role == "mvc")
    task = np.sqrt((rms(visit[1]) ** 2 - floor**2).clip(0))
    return 100 * np.array([task.mean(), task.max()]) / np.sqrt(max(most**2 - floor**2, 1e-12))


def added(take, rng, times, seconds, band):
    """Noise of `times` the trial's highest level, anywhere in it."""
    start = rng.uniform(0.1, take.time[-1] - seconds - 0.1)
    during = (take.time >= start) & (take.time < start + seconds)
    wave = noise(rng, take.time.size, take.rate, band) * during
    return take.with_row(take.rows[0] + times * top(take) * wave / wave[during].std())


def knocks(take, rng, count):
    starts = np.linspace(1, take.time[-1] - 1, count) + rng.uniform(-0.15, 0.15, count)
    since = take.time - starts[:, None]
    waves = np.sin(2 * np.pi * rng.uniform(40, 120, (count, 1)) * since) * (abs(since) < 0.03)
    return take.with_row(take.rows[0] + rng.uniform(4, 14) * top(take) * waves.sum(axis=0))


def burst(take, rng, times):
    return added(take, rng, times, rng.uniform(0.15, 0.3), (30, 200))


def contact_noise(take, rng, times):
    return added(take, rng, times, rng.uniform(0.4, 1.2), (20, 0.48 * take.rate))


def motion(take, rng, times):
    return added(take, rng, times, rng.uniform(0.3, 1), (4, rng.uniform(15, 25)))


def clipped(take, rng, times):
    """Then filtered by software, forward and back, or by the amplifier, forward only."""
    row = take.rows[0].clip(-times * top(take), times * top(take))
    how, order = rng.choice([sosfiltfilt, sosfilt]), rng.choice([2, 4])
    return take.with_row(filtered(row, take.rate, (rng.choice([10, 20]), 450), order, how))


def soft_limit(take, rng, times):
    return take.with_row(times * top(take) * np.tanh(take.rows[0] / (times * top(take))))


def electrode_off(take, rng, share):
    off = take.time > (1 - share + rng.uniform(-0.05, 0.05)) * take.time[-1]
    bare = rng.uniform(0.002, 0.008) * rng.normal(size=off.size)
    return take.with_row(np.where(off, bare, take.rows[0]))


def lost_packets(take, rng, share):
    size, at = round(rng.uniform(0.008, 0.06) * take.rate), np.arange(take.time.size)
    lost = (rng.random(at.size // size + 1) < share)[at // size]
    held = take.rows[0, np.maximum.accumulate(np.where(lost, 0, at))]
    return take.with_row(held if rng.random() < 0.5 else np.where(lost, 0, held))


def held_value(take, rng, share):
    row, first = take.rows[0].copy(), round(rng.uniform(0.1, 0.4) * take.time.size)
    row[first : first + round(share * row.size)] = row[first]
    return take.with_row(row)


def heartbeats(take, rng, times):
    beats = heartbeat(take.time.size, take.rate, rng, rng.uniform(55, 130))
    return take.with_row(take.rows[0] + times * top(take) * beats)


def hum(take, rng, times):
    wave = np.sin(2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)) * take.time)
    return take.with_row(take.rows[0] + times * top(take) * wave)


def lower_rate(take, rng, hz):
    down = round(take.rate / hz)
    return take._replace(rows=resample_poly(take.rows, 1, down, axis=1), rate=take.rate / down)


def other_gain(take, rng, times):
    return take._replace(rows=take.rows * times, header=f"Gain: {1000 * times:g}\n")


def wrong_unit(take, rng, times):
    return take._replace(rows=take.rows * times)


def copied(take, rng, source):
    return take.with_row(take.rows[source])


def active_rest(take, rng, share):
    """A rest trial that holds this share of the task's level."""
    rows = 0.004 * rng.normal(size=(len(take.rows), round(3 * take.rate)))
    rows[0] += share * top(take) * noise(rng, rows.shape[1], take.rate, (30, 200))
    return Take("rest", rows, take.rate)


MVC, TASK = 0, 1
FAULTS = [
    (knocks, MVC, (1, 4, 7)),
    (burst, MVC, (1.5, 2.5, 5)),
    (contact_noise, MVC, (1.5, 2.5, 5)),
    (motion, MVC, (3, 6, 12)),
    (clipped, MVC, (0.6, 1, 1.4)),
    (soft_limit, MVC, (0.8, 1.4, 2)),
    (lost_packets, MVC, (0.2, 0.4, 0.6)),
    (lower_rate, MVC, (200, 250, 500)),
    (contact_noise, TASK, (1.5, 2.5, 5)),
    (motion, TASK, (3, 6, 12)),
    (electrode_off, TASK, (0.3, 0.5, 0.7)),
    (lost_packets, TASK, (0.08, 0.3, 0.5)),
    (held_value, TASK, (0.05, 0.2, 0.5)),
    (heartbeats, TASK, (2, 4, 8)),
    (hum, TASK, (0.5, 1, 4)),
    (other_gain, TASK, (0.5, 1.25, 2)),
    (wrong_unit, TASK, (0.001, 1000)),
    (copied, TASK, (1, 2)),
    (active_rest, TASK, (0.3, 0.6, 1)),
]
NEED_OTHER_CHANNELS = (electrode_off, copied)


def measure(visit, folder, written):
    """The first muscle's mean and peak, each muscle's faults, and the trials with a fault."""
    for at, take in enumerate(visit):
        if written.get(at) is not take:
            written[at], names = take, [f"M{row} (mV)" for row in range(len(take.rows))]
            header = (take.header or "Gain: 1000\n") + ",".join(["Time (s)", *names])
            table = np.vstack([take.time, take.rows]).T
            np.savetxt(folder / f"{at}.csv", table, "%.7g", ",", header=header, comments="")
    rows = "".join(f"a,{take.role},{take.role},{at},{at}.csv\n" for at, take in enumerate(visit))
    (folder / "trials.csv").write_text("subject,role,task,repetition,file\n" + rows)
    (folder / "subjects.csv").write_text("subject\na\n")
    (folder / "study.toml").write_text("format = 2\n")
    study = read_study(folder)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        result = analyse(study, study.visits()[0], "mvc")
    task = result.trials[TASK]
    doubts = factors_for(task, result.factors)[1]
    faults = [{each.kind for each in own if each.severity == FAULT} for own in doubts]
    percent = task["normalised"].values[0]
    flagged = {at for each in result.findings if each.severity == FAULT for at in each.trials}
    return np.array([percent.mean(), percent.max()]), faults, flagged


def cases(visit, rng, folder, every=1):
    """A row for the visit as it is, and for each fault and size; or for one in `every`."""
    written = {}
    right, before, flagged = measure(visit, folder, written)
    yield {
        "fault": "none",
        "trials": len(visit),
        "flagged": len(flagged),
        "kinds": set().union(*before),
    }
    chosen = [(fault, at, size) for fault, at, sizes in FAULTS for size in sizes]
    for fault, at, size in chosen[rng.integers(every) :: every]:
        if fault in NEED_OTHER_CHANNELS and len(visit[0].rows) == 1:
            continue
        spoilt, take = list(visit), fault(visit[at], rng, size)
        if take.role == "rest":
            spoilt = [*(each for each in visit if each.role != "rest"), take]
        else:
            spoilt[at] = take
        row = {"fault": f"{fault.__name__} in {take.role}".replace("_", " "), "size": size}
        row["moves"] = bool((abs(plain_percent(spoilt) / plain_percent(visit) - 1) > 0.15).any())
        try:
            percent, after, _ = measure(spoilt, folder, written)
        except InputError:
            yield row | {"corrected": False, "flagged": True, "spills": False}
            continue
        new = [own - old for own, old in zip(after, before, strict=True)]
        whole_file = fault in (lower_rate, other_gain, wrong_unit, copied)
        row |= {"error": abs(percent / right - 1).max(), "kinds": new[0], "flagged": bool(new[0])}
        yield row | {"corrected": row["error"] <= 0.1, "spills": any(new[1:]) and not whole_file}


def run(visits, rng, every=1):
    """The table of clean visits, and that of faults."""
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame([row for v in visits for row in cases(v, rng, Path(folder), every)])
    faults = table[table["fault"] != "none"]
    faults = faults.astype(dict.fromkeys(["moves", "corrected", "flagged", "spills"], bool))
    return table[table["fault"] == "none"], faults.assign(
        caught=faults["corrected"] | faults["flagged"]
    )


def clean_visits(rng, people):
    with tempfile.TemporaryDirectory() as folder:
        return pd.DataFrame(
            [next(cases(simulated_visit(rng), rng, Path(folder))) for _ in range(people)]
        )


def main():
    from tables import write_table  # tests load this file without its folder on the path

    rng = np.random.default_rng(SEED)
    _, simulated = run((simulated_visit(rng) for _ in range(PEOPLE)), rng)
    clean = {"Simulated": clean_visits(rng, CLEAN_PEOPLE)}
    clean["Real grips"], real = run(real_visits(), np.random.default_rng(0))
    faults = pd.concat([simulated.assign(source="Simulated"), real.assign(source="Real grips")])
    moved = faults[faults["moves"]]
    columns = ["moves", "corrected", "flagged", "caught"]
    print(moved.groupby(["source", "fault"], sort=False)[columns].sum().to_string())
    print(moved.loc[~moved["caught"], ["source", "fault", "size", "error"]].to_string())
    print(f"Simulated cases that flag another muscle: {simulated['spills'].sum()}")

    worst = moved.groupby("fault")["caught"].mean().nsmallest(NAMED).index
    groups = {"**All**": moved} | {
        name.capitalize(): moved[moved["fault"] == name] for name in worst
    }
    rows = {
        name.replace("mvc", "MVC"): {
            source: f"{own.sum()}/{own.size}" for source, own in group.groupby("source")["caught"]
        }
        for name, group in groups.items()
    }
    rows["Sound trials flagged"] = {
        source: f"{own['flagged'].sum():.0f}/{own['trials'].sum():.0f}"
        for source, own in clean.items()
    }
    table = pd.DataFrame(rows).T[list(clean)].fillna("")
    write_table("signal-faults", table.rename_axis("Caught").reset_index())


if __name__ == "__main__":
    main()
