"""Whether efforts that load the joints differently reveal a shift from thoracic to lumbar erectors.

python benchmarks/validation/synergist_shift.py [PEOPLE]

Without an argument it writes its table in docs/validation/gains.md. That gives the median factor by
which sparing multiplies a person's ratio of lumbar over thoracic stress, and the intervals that
hold the true ratio, with and without sparing.

Each of `plain_simulator`'s people does every protocol twice: as they are, and sparing both thoracic
erectors. The test is kind to the efforts. Habits never change from one effort to the next, the
loads are known exactly, and a hold keeps the upright levers and has no passive tissue.
"""

import sys
import warnings

import ceiling_simulator as lab
import ct_trunks
import numpy as np
import pandas as pd
import plain_simulator as plain
from tables import publish

import spinemodel as sm
from normalisation import DataWarning, fit_factors
from normalisation.gain.status import LEAST_DATA_SHARE

SEED = 2301
HABITS = ("relaxed", "toned", "braced")
LUMBAR, THORACIC = ([lab.SITES.index(side + site) for side in "RL"] for site in ("LE", "TE"))
# Kilograms, flexion and bending in degrees, and the hands' place forward and to the right.
HOLDS = [
    (10, 0, 0, 0.25, 0),
    (5, 0, 0, 0.55, 0),
    (0, 20, 0, 0, 0),
    (5, 20, 0, 0.6, 0),
    (0, 45, 0, 0, 0),
    (10, 45, 0, 0.35, 0),
    (0, -20, 0, 0, 0),
    (10, 0, 0, 0, 0.25),
    (10, 0, 0, 0, -0.25),
]
HELD = np.interp(lab.TIME, [3, 4, 14, 15], [0, 1, 1, 0])


def protocols(anatomy, peak_n):
    """Each protocol's efforts: the moments at their peak beyond standing, and their course."""

    def ramps(*heights_m):
        cables = (
            sm.cable_moments(anatomy, task, height_m=height).values * min(1, 0.375 / height)
            for height in heights_m
            for task in lab.AZIMUTH_DEG
        )
        return [(peak_n * each, lab.RAMP) for each in cables]

    holds = []
    for kg, flexion, bending, reach, sideways in HOLDS:
        posture = sm.trunk_posture(flexion_deg=flexion, bending_deg=bending)
        weight = sm.point_force_moments(anatomy, (0, -9.81 * kg, 0), (reach, 0, sideways), posture)
        leaning = sm.body_weight_moments(anatomy, posture) - sm.body_weight_moments(anatomy)
        holds.append(((weight + leaning).values, HELD))
    return {
        "Standard ramps": ramps(0.375, 0.375),
        "Two heights": ramps(0.2, 0.5),
        "Holds": holds,
    }


def performed(anatomy, body, share, efforts, rng):
    """The trials, and the true stress of the lumbar over the thoracic erectors in the efforts."""
    standing, areas = sm.body_weight_moments(anatomy).values, body.site * body.area
    blank = lab.as_trials("", anatomy, np.ones((8, 10, lab.TIME.size)), [lab.RAMP] * 8)[0]
    gain, trials, forces = 70 * rng.lognormal(0, 0.4, (len(areas), 1)), [], 0
    for number, (peak, course) in enumerate(efforts):
        solved = [share(standing + level * peak, level) for level in plain.LEVELS]
        between = [np.interp(course, plain.LEVELS, row) for row in np.eye(plain.LEVELS.size)]
        force = areas @ np.transpose(solved) @ between
        waver = np.exp(0.08 * lab.wander(rng, 1.5, len(areas)))
        emg = np.hypot(force / areas.sum(1, keepdims=True) / gain * waver, 0.001)
        trial = blank.drop_vars("force").copy(
            data={
                "envelope": lab.smooth(emg).clip(0),
                "moment": standing[..., None] + peak[..., None] * lab.smooth(course),
                "unit_moment": blank["unit_moment"].values,
            }
        )
        trials.append(trial.assign_attrs(task=f"effort {number}", file=f"simulated {number}"))
        forces += force[:, course > 0.35].sum(1)
    lumbar, thoracic = (forces[at].sum() / areas[at].sum() for at in (LUMBAR, THORACIC))
    return trials, lumbar / thoracic


def rows_of(number, name):
    trunk = ct_trunks.ct_trunk(name, l5s1=lab.disc_centre_l5s1())
    anatomy = sm.person_anatomy(**trunk.attrs)
    for protocol, efforts in protocols(anatomy, lab.PEAK_N[trunk.attrs["sex"]]).items():
        for spared in (None, "thoracic"):
            rng = np.random.default_rng([SEED, number])
            body = lab.draw_body(trunk, rng)
            share = plain.least_squared(body, HABITS[number % len(HABITS)], spared, rng)
            trials, true = performed(anatomy, body, share, efforts, rng)
            found = fit_factors(trials, "gain", {"intervals": False}, anatomy).isel(contrast=0)
            ratio, low, high, data_share = (
                found[f"contrast_{each}"].item()
                for each in ("ratio", "ratio_low", "ratio_high", "data_share")
            )
            holds = low <= true <= high
            yield {
                "protocol": protocol,
                "spared": bool(spared),
                "true": true,
                "found": ratio,
                "share": data_share,
                "holds": holds,
                "told wrongly": data_share >= LEAST_DATA_SHARE and not holds,
            }


def main(count=12):
    warnings.simplefilter("ignore", DataWarning)
    unseen = ct_trunks.people().index[1::2]
    names = unseen[np.linspace(0, len(unseen) - 1, count).astype(int)]
    rows = pd.DataFrame(row for each in enumerate(names) for row in rows_of(*each))
    table = rows.groupby(["protocol", "spared"], sort=False).agg(
        {"true": "median", "found": "median", "share": "median"}
        | {"holds": "sum", "told wrongly": "sum"}
    )
    print(f"{count} simulated people: lumbar over thoracic stress\n{table.round(2)}\n")
    logs = np.log(rows.set_index("protocol")[["true", "found"]])
    shift = (logs[1::2] - logs[::2].values).groupby("protocol", sort=False).median()
    held = rows.groupby("protocol")["holds"].sum()
    return pd.DataFrame(
        {
            "Efforts": protocol,
            "True factor": f"{true:.1f}",
            "Found": f"{found:.1f}",
            "Coverage": f"{held[protocol]}/{2 * count}",
        }
        for protocol, true, found in np.exp(shift).itertuples()
    )


if __name__ == "__main__":
    publish("synergist-shift", main(*map(int, sys.argv[1:])))
