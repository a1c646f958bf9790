"""Gains from ten held weights and from eight cable ramps, on simulated CT trunks.

python benchmarks/validation/simulated_holds.py [PEOPLE]

Without an argument it writes its table in docs/validation/gains.md. Errors and biases are medians,
and coverage is the share of all gains that their 95 % interval holds.

The bodies, electrodes and ramps are those of `ceiling_simulator`, and people take turns at its rule
of recruitment and the two of `other_rules`. Each trunk is bent along its own scan's joints. No hold
is quite what was typed, and every number below is a judgement, not a measurement.

The fit's anatomy is derived from the other half of the scans, on which the holds' part of the fit
was developed with other seeds. The fit takes a leaning back's muscles to be stronger for their EMG.
The last row shows the cost if they are not, and most holds lean forward.
"""

import sys
import warnings
import zlib
from typing import NamedTuple

import ceiling_simulator as lab
import ct_trunks
import numpy as np
import pandas as pd
import population
import xarray as xr
from other_rules import SquaredStress, Synergies
from tables import publish

import spinemodel as sm
from normalisation import DataWarning, with_held_weight
from normalisation.events.steady import steady_part
from normalisation.gain.calibration import Calibration
from normalisation.gain.evidence import Evidence
from normalisation.gain.held import Hold
from normalisation.gain.models import model_of
from normalisation.gain.movement import length_factor
from normalisation.gain.settings import GainSettings
from normalisation.simulate.efforts import STANDARD_HOLDS
from spinemodel.anatomy.population import using_population
from spinemodel.held import held_passive_moments
from spinemodel.kinematics import pose_of, single_posture

SEED = 5000
RULES = (lab.Recruiter, Synergies, SquaredStress)
# SDs of the true hold about the typed one: for all of a person's holds, and for each.
ANGLE_SD_DEG, PLACE_SD_M = (3.0, 3.0), (0.02, 0.02)
LUMBAR_SHARE = (0.4, 0.8)  # of the lean; the fit takes 0.6
MASS_SD, PASSIVE_SD = 0.06, 0.35  # of logarithms
FORCE_LENGTH = (0.0, 1.5)  # the power of the fit's own force-length factor that is true
HELD = np.interp(lab.TIME, [3, 4.5, 10.5, 12], [0, 1, 1, 0])
BACK = np.array([site[1:] in ("TE", "LE") for site in lab.SITES])
HOLDS = [each.hold() for each in STANDARD_HOLDS]
LEANS = [Hold(kg, angle, 0, 0.4) for kg in (5, 10) for angle in (0, 15, 30, 45)] + HOLDS[4:6]
RAMPS, AFTER_RAMPS = slice(8), slice(8, None)


class Person(NamedTuple):
    anatomy: xr.Dataset
    trials: list[xr.Dataset]  # the ramps, then the holds
    stress: list[np.ndarray]  # the truth (channel, time) of each


class Habits(NamedTuple):
    """What departs from the typed values in the same way in all of a person's holds."""

    angles_deg: np.ndarray
    place_m: np.ndarray
    lumbar_share: float
    mass_kg: np.ndarray
    shift_m: np.ndarray  # of the upper body's parts
    passive: float
    force_length: float


def draw_habits(expected, body, rng):
    below = expected["part_segment"].values - 1
    moved = (body.centre - expected["joint_centre"].values)[below]
    return Habits(
        rng.normal(0, ANGLE_SD_DEG[0], 2) * [1, 0.5],
        rng.normal(0, PLACE_SD_M[0], 2),
        rng.uniform(*LUMBAR_SHARE),
        expected["part_mass_kg"].values * rng.lognormal(0, MASS_SD),
        moved + np.outer(below / 5, rng.normal(0, [0.010, 0, 0.004])),
        rng.lognormal(0, PASSIVE_SD),
        rng.uniform(*FORCE_LENGTH),
    )


def posed_arms(name, pose):
    """The scan's moment arms (joint, axis, fascicle) in a pose, right side first."""
    trunk = ct_trunks.right_sides(l5s1=lab.disc_centre_l5s1()).sel(person=name)
    segment = trunk["segment"].values
    owner = trunk.indexes["fascicle"].get_indexer(trunk["owner"].values)
    centres, axes, sides = pose.centres[..., 0], pose.axes[..., 0], []
    for side in (1, -1):
        points = pose.place(trunk["position"].values * [1, 1, side], segment)[..., 0]
        arms = np.zeros((6, 3, trunk.sizes["fascicle"]))
        for start in np.flatnonzero((np.diff(owner) == 0) & (np.diff(segment) != 0)):
            lower, upper = sorted((start, start + 1), key=lambda point: segment[point])
            pull = (line := points[lower] - points[upper]) / np.linalg.norm(line)
            at = np.s_[segment[lower] : segment[upper]]
            turn = np.cross(points[upper] - centres[at], pull)
            arms[at, :, owner[start]] += np.einsum("jax,jx->ja", axes[at], turn)
        sides.append(arms)
    return np.concatenate(sides, axis=-1)


def true_hold(expected, body, hold, habits, rng):
    """The pose, and the moments (joint, axis) that are left to the muscles."""
    typed = np.array([hold.flexion_deg, hold.bending_deg])
    flexion, bending = typed + habits.angles_deg + rng.normal(0, ANGLE_SD_DEG[1], 2) * [1, 0.5]
    pelvis = (1 - habits.lumbar_share) * flexion
    posture = sm.trunk_posture(flexion_deg=flexion, bending_deg=bending, pelvis_flexion_deg=pelvis)
    pose = pose_of(body.centre, *single_posture(posture))
    segments, parts = expected["part_segment"].values, expected["part"].values
    upright = expected["part_centre"].values + habits.shift_m
    upright[np.char.endswith(parts.astype(str), "_arm"), 1] = expected["shoulder"].values[1]
    points = pose.place(upright, segments)[..., 0]
    holding = np.isin(parts, [f"{s}_arm" for s in ("left", "right") if hold.hand in (s, "both")])
    shoulder = points[holding].mean(axis=0)
    hands, off = shoulder.copy(), habits.place_m + rng.normal(0, PLACE_SD_M[1], 2)
    hands[0] = (shoulder[0] if hold.reach_m is None else hold.reach_m) + off[0]
    if hold.sideways_m is not None:
        hands[2] = hold.sideways_m + np.sign(hold.sideways_m) * off[1]
    points[holding] += 0.45 * (hands - shoulder)
    points, kg = np.vstack([points, hands]), np.append(habits.mass_kg, hold.load_kg)
    newtons = 9.81 * kg * (np.append(segments, 6) > np.arange(6)[:, None])
    levers = points - pose.centres[:, None, :, 0]
    turn = np.einsum("jp,jpx->jx", newtons, np.cross(levers, [0, 1, 0]))
    load = np.einsum("jax,jx->ja", pose.axes[..., 0], turn)
    return pose, load - habits.passive * held_passive_moments(expected, posture).values


def simulate(name, seed, rule, leaning=False):
    keys = [seed, zlib.crc32(name.encode())]
    rng = np.random.default_rng(keys)
    trunk = ct_trunks.ct_trunk(name, l5s1=lab.disc_centre_l5s1())
    expected, peak_n = sm.person_anatomy(**trunk.attrs), lab.PEAK_N[trunk.attrs["sex"]]
    body = lab.draw_body(trunk, rng)
    weight, carried_n = lab.draw_weight(body, expected, rng)
    habits = draw_habits(expected, body, rng)
    habits = habits._replace(force_length=0) if leaning else habits

    def recruiter(posed):  # the same habits in every posture
        return rule(posed, carried_n, None, np.random.default_rng([*keys, 1]))

    upright, ramps, stress = recruiter(body), [], []
    height_m, load_cell = rng.normal(0.375, 0.012), rng.normal(1, 0.015)
    for task in lab.AZIMUTH_DEG:
        cable = lab.draw_cable(body, task, height_m, rng) * peak_n * load_cell
        moments = [weight + load * cable for load in lab.SOLVED_LOADS]
        strategies = [upright.strategy(moments, rng) for _ in range(2)]
        ramps += [lab.draw_ramp(body, strategies, rng) for _ in range(2)]
    standing, holds = strategies[0][0], LEANS if leaning else HOLDS
    for hold in holds:
        pose, load = true_hold(expected, body, hold, habits, rng)
        # People brace as they do in a ramp with a moment of this size.
        level = min(np.linalg.norm((load - weight)[1]) / (0.375 * peak_n), lab.SOLVED_LOADS[-1])
        solved = recruiter(body._replace(arm=posed_arms(name, pose))).strategy([load] * 3, rng)
        held = np.array([np.interp(level, lab.SOLVED_LOADS, each) for each in np.transpose(solved)])
        waver = np.exp(0.06 * lab.wander(rng, 1.5, 2 * len(lab.MUSCLES)))[body.group]
        stress.append((np.outer(standing, 1 - HELD) + np.outer(held, HELD)) * waver)

    forces = lab.smooth(np.array([load for load, _ in ramps]) * peak_n)
    blank = lab.as_trials(name, expected, np.ones((8, len(lab.SITES), lab.TIME.size)), forces)
    for number, hold in enumerate(holds):
        trial = with_held_weight(blank[0], expected, **hold._asdict())
        blank.append(trial.assign_attrs(task=f"hold {number}", file=f"simulated_{name}_{number}"))
        factor = length_factor(trial, expected, sm.STANDARD_SITES) ** (habits.force_length * HELD)
        stress[number] /= 1 + body.site.T @ (factor - 1)
    stress = np.array([each for _, each in ramps] + stress)
    envelopes = lab.smooth(lab.record(body, stress, rng)).clip(0)
    areas = body.site * body.area
    trials, truths = [], []
    for trial, envelope, true in zip(blank, envelopes, areas @ stress, strict=True):
        trial = trial.assign(envelope=trial["envelope"].copy(data=envelope))
        used = slice(None) if "force" in trial else steady_part(trial["envelope"], [])
        if used is not None:
            trials.append(trial.isel(time=used))
            truths.append(true[:, used] / areas.sum(axis=1, keepdims=True))
    return Person(expected, trials, truths)


def fitted(person, efforts):
    """The gains, their limits, and the truth over the same trials."""
    trials, stress = person.trials[efforts], person.stress[efforts]
    settings = GainSettings()
    found = Evidence(Calibration(trials, settings, model_of(trials[0], settings, person.anatomy)))
    emg = np.hstack([trial["envelope"].values for trial in trials])
    return found.gains, *found.limits(), np.hstack(stress).mean(axis=1) / emg.mean(axis=1)


def figures(results):
    gain, low, high, true = np.moveaxis(results, 1, 0)
    error = 100 * (gain / true - 1)
    return {
        "Back error": f"{np.median(np.abs(error[:, BACK])):.0f}",
        "Back bias": f"{np.median(error[:, BACK]):+.0f}",
        "Abdomen error": f"{np.median(np.abs(error[:, ~BACK])):.0f}",
        "Coverage": f"{100 * np.mean((low <= true) & (true <= high)):.0f}",
    }


def cohort(count, leaning=False):
    names = ct_trunks.people().index[1::2]
    for number in range(count):
        name = names[number * len(names) // count]
        yield simulate(name, SEED + number, RULES[number % len(RULES)], leaning)


def main(count=24):
    warnings.simplefilter("ignore", DataWarning)
    rows = []
    with using_population(population.derive(ct_trunks.people().index[::2])):
        people = list(cohort(count))
        still = sum(len(person.trials[AFTER_RAMPS]) for person in people)
        print(f"A steady part was found in {still} of {count * len(HOLDS)} holds.")
        for label, own, efforts in (
            ("Ramps", people, RAMPS),
            ("Holds", people, AFTER_RAMPS),
            ("Mostly leaning", cohort(count, leaning=True), AFTER_RAMPS),
        ):
            results = np.array([fitted(person, efforts) for person in own])
            rows.append({f"{count} people, %": label} | figures(results))
            for at, rule in enumerate(RULES[:count]):
                print(label, rule.__name__, figures(results[at :: len(RULES)]), flush=True)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    publish("holds", main(*map(int, sys.argv[1:])))
