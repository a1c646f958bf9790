"""Reproduce docs/validation/measures.md. Run: python benchmarks/validation/spine.py

The parts on real trunks and real lifts need ../shared, and are left out without it.
"""

import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import ct_trunks
import numpy as np
import pandas as pd
import population
import xarray as xr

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
from spinemodel.balance import discs, support
from spinemodel.held import shoulder_point
from spinemodel.measured import WILKE, WILKE_MAN

ORACLES = Path(__file__).parents[2] / "tests" / "spinemodel" / "data"
LIFTING = ct_trunks.FOLDER.parent / "recordings" / "lifting"
ANYBODY_N = (621, 1272, 1333, 2368, 2574)  # that model's L4/L5 compression in Wilke's tasks
# The groups, and their mean maximal L4/L5 moments in N·m (Cholewicki et al. 2011).
CHOLEWICKI = [
    ({"sex": "male", "age_years": 38, "height_m": 1.75, "mass_kg": 83.5}, (332, 182, 194)),
    ({"sex": "female", "age_years": 36, "height_m": 1.67, "mass_kg": 74.4}, (206, 96, 136)),
]
EFFORTS = {"extension": "sagittal", "flexion": "sagittal", "right_bending": "lateral"}
FOLDS = 10
# The hands' distance from L5/S1 at the box, in the OpenSim model that comes with the lifts.
REACH_M = {"squat5kg": 0.6, "stoop5kg": 0.55, "squat15kg": 0.6}


def scaled_reference(height_m, mass_kg, **_):
    return sm.scale_anatomy(sm.reference_anatomy(), height_m=height_m, mass_kg=mass_kg)


def moment_arms():
    anatomy = sm.reference_anatomy()
    posed = xr.DataArray(np.radians([[2, 1, -5]] * 6), dims=("joint", "axis"))
    for file, posture in (("oracle_moment_arms", None), ("oracle_moment_arms_posed", posed)):
        oracle = pd.read_csv(ORACLES / f"{file}.csv", index_col=[0, 1]).iloc[:, :3]
        ours = sm.moment_arms(anatomy, posture).to_series().unstack()[list(sm.AXES)]
        error = (ours - oracle.set_axis(sm.AXES, axis=1)).abs().max(axis=1).groupby(level=0).max()
        error = 1000 * error.filter(regex="_r$").drop(["IO1_r", "IO2_r", "IO3_r"])
        kind = error.index.str.extract("(LD_|LTpT_T[123]_)")[0].str[:4].fillna("others").values
        print(f"{file}: largest error in mm", error.groupby(kind).max().round(4).to_dict())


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
    for truth in ("as published", "L5/S1 at the disc centre"):
        found["plain"] = np.empty_like(found[truth])
        for out in (found["fold"] == fold for fold in range(FOLDS)):
            slopes = np.linalg.lstsq(found["design"][~out], np.log(found[truth][~out]))[0]
            found["plain"][out] = np.exp(found["design"][out] @ slopes)
        for model in ("person", "plain", "reference"):
            error = 100 * (found[model] / found[truth] - 1)
            bias = np.median(error, axis=0).round()
            print(f"{truth}, {model}: median error {np.median(abs(error)):.1f} %, bias {bias}")
    covered = 100 * (abs(found["rank"] - 0.5) < 0.475).mean(axis=(0, 2))
    print("Within the draws' 95 % interval, in % (RA, EO, IO, TE, LE):", covered.round())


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


def wilke_loads(anatomy):
    """Each task's loads with least effort, and with the co-contraction that makes it stable."""
    for flexion_deg, kg, reach, _ in WILKE.values():
        posture = sm.trunk_posture(flexion_deg=flexion_deg)
        least = sm.spine_loads(anatomy, posture, hand_load_kg=kg, reach_m=reach)
        stable = sm.stability(anatomy, least)["stable"]
        yield least, least if stable else sm.least_cocontraction(anatomy, least)


def rms_error(pressures):
    errors = np.subtract(pressures, [task[-1] for task in WILKE.values()])
    return np.sqrt(np.mean(errors**2)).round(3)


def pressures():
    for anatomy in (sm.person_anatomy(**WILKE_MAN), scaled_reference(None, 70)):
        rows = [
            [
                stable["compression_n"].sel(joint="L4L5").item(),
                *(each["disc_pressure_mpa"].item() for each in (least, stable)),
                *sm.load_ranges(anatomy, stable)["disc_pressure_mpa"].values,
            ]
            for least, stable in wilke_loads(anatomy)
        ]
        table = pd.DataFrame(rows, list(WILKE), ["N", "least effort", "stable", "low", "high"])
        table["over AnyBody"] = table["N"] / ANYBODY_N
        print(anatomy.attrs["name"], table.round(2), sep="\n")
        print("RMS error:", rms_error(table["least effort"]), rms_error(table["stable"]))


def strengths(make, **options):
    moments = [
        sm.maximal_strength(make(**group), effort, **options)["moment_nm"].sel(axis=axis)[1].item()
        for group, _ in CHOLEWICKI
        for effort, axis in EFFORTS.items()
    ]
    misses = 100 * (np.abs(moments) / np.ravel([paper for _, paper in CHOLEWICKI]) - 1)
    return f"{np.abs(moments).round()} N·m, off by {misses.round()} %"


def strength():
    print("Reference:", strengths(scaled_reference))
    print("Person:", strengths(sm.person_anatomy))
    for stress in (60, 100):
        print(f"Person at {stress} N/cm²:", strengths(sm.person_anatomy, max_stress_n_cm2=stress))


def sensitivity():
    changes = [(support, "OFF_CENTRE_M", metres) for metres in (1e-5, 0.002, 0.006)]
    changes += [(support, "_PASCALS_PER_NM", 0.0)]
    changes += [(discs, "_FACET_SHARE", share) for share in (0, 0.08, 0.24)]
    for module, name, value in changes:
        with patch.object(module, name, value):
            tasks = wilke_loads(sm.person_anatomy(**WILKE_MAN))
            error = rms_error([stable["disc_pressure_mpa"].item() for _, stable in tasks])
            held = strengths(sm.person_anatomy) if module is support else ""
            print(f"{name} = {value}: RMS error {error}", held)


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
    ways = {"motion capture": captured, "trunk angle": by_angle, "angle and reach": by_reach}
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
        print(f"From the {name}:", table.filter(regex=shown).round().to_string(), sep="\n")


if __name__ == "__main__":
    for part in (moment_arms, flexion, pressures, strength, sensitivity):
        part()
    if ct_trunks.FOLDER.exists():
        people_left_out()
    if LIFTING.exists():
        lifts()
