"""The spine model against scans, disc pressures, strengths and three real lifts.

python benchmarks/validation/spine.py

It writes four tables of docs/validation/measures.md. Those of the scans and the lifts need
../shared, and stay as they are without it.

Scans. Each tenth of the 200 CT-adjusted Framingham trunks is predicted from the rest. The error is
that of the summed extensor unit moment at each joint, with L5/S1 at the disc's centre, as in a
person's anatomy. The errors with L5/S1 as published, where the person is biased, are printed. A few
obese people lie far outside the intervals.

Flexion (printed). Real extensors lose 10 to 20 % of their lever in full flexion (Tveit 1994, seen
second-hand). Single front fascicles of the model can then still extend the top or bottom joint.

Pressures. Wilke et al. (1999, seen second-hand) measured one man at L4/L5. His postures, in
`spinemodel.measured`, are model-labelled from photographs (±5°, ±4 cm), and the two forward bends
are guesses. He leans back with a load in front, and the close crate seems to rest on his belt. The
facet joints' share comes from cadavers and was not fitted, but was added with these errors in view.
It changes no force, and the AnyBody model (forces seen second-hand) needs none to match. The likely
ranges allow for our excess over that model, so it is no test that they hold these pressures.
Telemetered implants share their load with a fixator, and so cannot check these forces.

Strengths. The models have the mean age, height and mass of each group of Cholewicki et al. (2011),
and their default maximal stress, to which strength is nearly proportional. That stress, the
abdomen's size and the place of L5/S1 were chosen with the pressures and strengths in view.

Lifts. One lifter of CEINMS-RT/BackModel (A. Moya-Esteban; Sartori et al. 2024). Each way has its
own gains, fitted to these lifts. The trunk's angle alone reads low because the hands are up to
0.35 m in front of the shoulders, the lifter stands 7° forward of the model's upright, and inertia
is left out. The motion capture reads high: its model has no legs, and puts 56 of the lifter's
81.5 kg above L5/S1, against our 40.
"""

import shutil
import tempfile
from pathlib import Path

import ct_trunks
import numpy as np
import pandas as pd
import population
from tables import write_table

import normalisation as sg
import spinemodel as sm
from normalisation.events.steady import bends_s
from normalisation.study.files import read_study
from normalisation.visit.analysis.spine.series import spine_loads
from normalisation.visit.analysis.spine.table import trial_rows
from normalisation.visit.analysis.spine.unknowns import ASSUMED_REACH
from spinemodel.anatomy.population import encode, using_population
from spinemodel.anatomy.reference import site_fascicles
from spinemodel.anatomy.spread import draw_fascicles
from spinemodel.held import shoulder_point
from spinemodel.measured import WILKE, WILKE_MAN

LIFTING = ct_trunks.FOLDER.parent / "recordings" / "lifting"
ANYBODY_N = (621, 1272, 1333, 2368, 2574)  # that model's L4/L5 compression in Wilke's tasks
# The groups, and their mean maximal L4/L5 moments in N·m (Cholewicki et al. 2011).
CHOLEWICKI = {
    "Men": ({"sex": "male", "age_years": 38, "height_m": 1.75, "mass_kg": 83.5}, (332, 182, 194)),
    "Women": (
        {"sex": "female", "age_years": 36, "height_m": 1.67, "mass_kg": 74.4},
        (206, 96, 136),
    ),
}
EFFORTS = {"extension": "sagittal", "flexion": "sagittal", "right_bending": "lateral"}
FOLDS = 10
# The hands' distance from L5/S1 at the box, in the OpenSim model that comes with the lifts.
REACH_M = {"squat5kg": 0.6, "stoop5kg": 0.55, "squat15kg": 0.6}


def scaled_reference(height_m, mass_kg, **_):
    return sm.scale_anatomy(sm.reference_anatomy(), height_m=height_m, mass_kg=mass_kg)


def signed(per_cent):
    return f"{round(per_cent):+}".replace("-", "−") if round(per_cent) else "0"


def extensors(unit_moments):
    return unit_moments.sel(channel=["RTE", "RLE"], axis="sagittal").sum("channel").values


def people_left_out():
    """Predict each tenth of the CT trunks from the other nine tenths."""
    table, rng, rows = ct_trunks.people(), np.random.default_rng(0), []
    centred = population.disc_centre_l5s1()
    for fold in range(FOLDS):
        left_out = table.index[fold::FOLDS]
        with using_population(population.derive(table.index.drop(left_out))):
            for name in left_out:
                trunk = ct_trunks.ct_trunk(name)
                person, real = sm.person_anatomy(**trunk.attrs), ct_trunks.ct_unit_moments(trunk)
                areas, arms = draw_fascicles(person, rng, 400)
                driven = site_fascicles(person, sm.STANDARD_SITES).values
                drawn = (driven * areas[:, None]) @ arms.reshape(400, -1, 18)
                moved = ct_trunks.ct_trunk(name, l5s1=centred)
                row = {
                    "as published": extensors(real),
                    "L5/S1 at the disc centre": extensors(ct_trunks.ct_unit_moments(moved)),
                    "person": extensors(sm.unit_moments(person)),
                    "reference": extensors(sm.unit_moments(scaled_reference(**trunk.attrs))),
                    "rank": (drawn < real.values.reshape(10, 18)).mean(axis=0)[:5],
                    "design": np.append(1, encode(trunk.attrs)),
                    "fold": fold,
                }
                rows.append(row)
    found = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    errors = {}
    for truth in ("as published", "L5/S1 at the disc centre"):
        found["plain"] = np.empty_like(found[truth])
        for out in (found["fold"] == fold for fold in range(FOLDS)):
            slopes = np.linalg.lstsq(found["design"][~out], np.log(found[truth][~out]))[0]
            found["plain"][out] = np.exp(found["design"][out] @ slopes)
        for model in ("person", "plain", "reference"):
            error = 100 * (found[model] / found[truth] - 1)
            errors[truth, model] = f"{np.median(abs(error)):.0f}"
            print(f"{truth}, {model}: {errors[truth, model]} %, bias", np.median(error, 0).round())
    covered = 100 * (abs(found["rank"] - 0.5) < 0.475).mean(axis=(0, 2))
    print("Within the draws' 95 % interval, in % (RA, EO, IO, TE, LE):", covered.round())
    row = {"Back muscles": "Median error, %"}
    names = {"person": "Person", "plain": "Plain regression", "reference": "Reference"}
    row |= {name: errors["L5/S1 at the disc centre", model] for model, name in names.items()}
    return pd.DataFrame([row])


def flexion():
    for anatomy in (sm.person_anatomy(**WILKE_MAN), sm.reference_anatomy()):
        upright, flexed = (
            sm.unit_moments(anatomy, posture=sm.trunk_posture(flexion_deg=deg)) for deg in (0, 100)
        )
        lost = 100 * (1 - extensors(flexed) / extensors(upright))
        oblique = flexed.sel(channel="REO", joint="L4L5", axis="sagittal").item()
        print(
            f"{anatomy.attrs['name']}: lever lost {lost.round()} %, external oblique {oblique:.2f}"
        )


def stable_loads(anatomy, task):
    """A task's loads with the least co-contraction that makes it stable."""
    posture = sm.trunk_posture(flexion_deg=task.flexion_deg)
    least = sm.spine_loads(anatomy, posture, hand_load_kg=task.hand_load_kg, reach_m=task.reach_m)
    return (
        least if sm.stability(anatomy, least)["stable"] else sm.least_cocontraction(anatomy, least)
    )


def pressures():
    measured = np.array([task.pressure_mpa for task in WILKE.values()])
    table = {
        "Pressure, MPa": [
            *map(str.capitalize, WILKE),
            "**RMS error**",
            "Compression ratio",
        ],
        "Measured": [*measured, "", ""],
    }
    models = {"Person": sm.person_anatomy(**WILKE_MAN), "Reference": scaled_reference(None, 70)}
    for name, anatomy in models.items():
        loads = [stable_loads(anatomy, task) for task in WILKE.values()]
        mpa = np.array([each["disc_pressure_mpa"].item() for each in loads])
        ratios = np.divide([each["compression_n"].sel(joint="L4L5") for each in loads], ANYBODY_N)
        print(f"{name}'s compression over AnyBody's:", ratios.round(2))
        error = np.sqrt(np.mean((mpa - measured) ** 2))
        table[name] = [f"{value:.2f}" for value in (*mpa, error, ratios.max())]
    return pd.DataFrame(table)


def strengths():
    rows = []
    for group, (about, measured) in CHOLEWICKI.items():
        for name, make in {"person": sm.person_anatomy, "reference": scaled_reference}.items():
            row = {"Error, %": f"{group}, {name}"}
            for (effort, axis), true in zip(EFFORTS.items(), measured, strict=True):
                moment = sm.maximal_strength(make(**about), effort)["moment_nm"]
                ours = abs(moment.sel(joint="L4L5", axis=axis).item())
                print(f"{group}, {name}, {effort}: {ours:.0f} N·m, measured {true}")
                row[effort.removeprefix("right_").title()] = signed(100 * (ours / true - 1))
            rows.append(row)
    return pd.DataFrame(rows)


def from_trunk_angle(trial, anatomy, reach_m=None):
    """The lift as an inclinometer on the ribcage would give it, zeroed in the first stand."""
    lean = -np.degrees(trial["posture"].sel(axis="sagittal", drop=True).sum("joint"))
    lean = (lean - np.degrees(trial["pelvis_tilt"])).reset_coords(drop=True)
    lean -= lean[:50].mean()
    # The lifter bows once with empty hands, and then lifts and lowers the box twice.
    _, *bends = bends_s(lean)
    ahead = shoulder_point(anatomy, sm.trunk_posture(flexion_deg=lean), "both")
    hanging = ahead.sel(xyz="x").reset_coords(drop=True).clip(min=0.17 * anatomy.height_m)
    return sg.with_held_weight(
        trial if reach_m else trial.assign_attrs({ASSUMED_REACH: 1}),
        anatomy,
        load_kg=15 if "15kg" in trial.attrs["task"] else 5,
        flexion_deg=lean,
        reach_m=reach_m or hanging,
        pick_up_s=bends[::2],
        put_down_s=bends[1::2],
    )


def lifts():
    """The lifter's loads from all of the motion capture, and from the trunk's angle alone."""
    with tempfile.TemporaryDirectory() as scratch:
        study = shutil.copytree(LIFTING, Path(scratch) / "study", copy_function=shutil.copyfile)
        with (study / "study.toml").open("a", encoding="utf-8") as file:
            file.write('pelvis_tilt = "pelvis_tilt"\n')
        captured, signal = sg.read_visit(study, "lifter"), read_study(study).signal
    anatomy = sm.person_anatomy(mass_kg=81.5)
    by_angle = [from_trunk_angle(trial, anatomy) for trial in captured]
    # The files do not say when the box is held, so both ways take that from the bends.
    captured = [
        trial.assign(external_force=other["external_force"].reset_coords(drop=True))
        for trial, other in zip(captured, by_angle, strict=True)
    ]
    by_reach = [from_trunk_angle(t, anatomy, REACH_M[t.attrs["task"]]) for t in captured]
    ways = {"Motion capture": captured, "Angle alone": by_angle, "Angle and reach": by_reach}
    peaks = {}
    for name, trials in ways.items():
        factors = sg.fit_factors(trials, "gain", None, anatomy)
        loads = spine_loads(trials, factors, anatomy, signal)
        rows = [
            row
            for at, trial in enumerate(trials)
            for row in trial_rows(trial.assign(loads[at].series), factors)
        ]
        table = pd.DataFrame(rows).query("joint in ['L5S1', 'L4L5']").set_index(["task", "joint"])
        shown = "peak_compr|forward|sion_kn|^niosh_verdict|stability"
        print(f"{name}:", table.filter(regex=shown).round().to_string(), sep="\n")
        peaks[name] = table["peak_compression_n"].xs("L5S1", level="joint")
    peaks = pd.DataFrame(peaks)
    full = peaks.pop("Motion capture")
    table = (100 * (peaks.div(full, axis=0) - 1)).map(signed).add_suffix(", %")
    table.insert(0, "Motion capture, kN", (full / 1000).round(1))
    table.insert(0, "Lift", [f"{task[:5].title()}, {task[5:-2]} kg" for task in table.index])
    return table


if __name__ == "__main__":
    flexion()
    write_table("disc-pressure", pressures())
    write_table("strength", strengths())
    if ct_trunks.FOLDER.exists():
        write_table("people-left-out", people_left_out())
    if LIFTING.exists():
        write_table("three-lifts", lifts())
