"""Simulated people for testing the gains: learnt habits, trimmed by feedback.

A model wrote this apart from the estimator and from the other simulators' rules, and it now
serves the fit's development, so its results are no blind test. Every number is a judgement from
general knowledge of trunk physiology and EMG; none is taken from a source.

Recruitment
    Nothing is minimised. A person has a resting tone and, for each direction, a habitual synergy
    (`SYNERGY`), which they have learnt to scale to the load. Habits differ between people, between
    sides, between fascicles and between repetitions, and drift within a ramp. Some muscles join
    early and others late. Bracing comes with the effort, starts just before it and outlasts it.

    A habit never balances six joints exactly, so the joints give a little. Stretched fascicles are
    then driven harder and shortened ones less, in proportion to the activity that they already
    have, and saturating at the maximal stress. This stands for intrinsic stiffness, reflexes and
    voluntary correction together. The discs and ligaments resist the same rotations as linear
    springs. The rotations are too small to change the moment arms. Twist is no part of the task
    and is corrected weakly, so the facets carry a few N·m of it in bending. Even so, the far
    external oblique works harder in bending than I expect of real people: these trunks' internal
    obliques barely twist, so they cannot cancel the near one's twist.

Habits
    Quiet people sit so that passive tissue carries most of their weight's moment, and have little
    tone. Usual people rest at a few per cent of maximum, with antagonists at a tenth or two of the
    agonists. Guarded people have about twice that tone and bracing. Sparing is a learnt inhibition
    of some fascicles' drive and feedback, whose depth differs between people.

Mechanics
    The body is a CT trunk with slightly unequal sides. Maximal stress is about 60 N/cm², and more
    where the protocol would otherwise need over 65 % of the person's strength: everyone completes
    it. The harness is a centimetre or so from its nominal place, the cable a few degrees off line,
    and the trunk sways and leans into the effort. The laboratory knows only the cable's tension.
    Abdominal pressure's moment is taken to cancel that of transversus, so both are left out.

Electrodes
    An electrode sees an uneven sample of the fascicles near it (`PICKUP`): little of quadratus
    lumborum, none of psoas, and some of its neighbours and of the other side. Sources add in power.
    Amplitude rises a little faster than force at high activity, more so in the abdominals, leads
    force by about 100 ms, and is lower while force falls. Fat weakens the signal, most on the
    abdomen, and widens crosstalk. Shoulder muscles reach the thoracic site and transversus the
    internal oblique site. Amplifier noise, what filtering leaves of the heartbeat, slow drift of
    sensitivity and the randomness of the interference pattern are added. There is no fatigue, and
    no faulty electrode.
"""

import time
import zlib
from typing import NamedTuple

import ct_trunks
import numpy as np
import pandas as pd
from ceiling_simulator import (
    AZIMUTH_DEG,
    PEAK_N,
    RAMP,
    RATE_HZ,
    SITES,
    TIME,
    Person,
    as_trials,
    disc_centre_l5s1,
    draw_body,
    smooth,
    wander,
)
from scipy import signal, special

import spinemodel as sm

# Tone is a share of maximum. The rest are relative to the prime movers of the effort; "towards"
# and "away" are bending to the muscle's own side and to the other. A positive "late" joins late.
SYNERGY = pd.DataFrame.from_dict(
    {
        "rectus_abdominis": (0.010, 0.00, 1.00, 0.35, 0.04, 0.05, 0.25),
        "external_oblique": (0.018, 0.01, 0.95, 1.00, 0.06, 0.10, -0.05),
        "internal_oblique": (0.032, 0.04, 0.85, 0.90, 0.06, 0.13, -0.10),
        "longissimus_pars_thoracis": (0.030, 0.90, 0.01, 0.35, 0.02, 0.07, 0.10),
        "iliocostalis_pars_thoracis": (0.022, 0.85, 0.01, 0.70, 0.01, 0.06, 0.10),
        "longissimus_pars_lumborum": (0.030, 1.00, 0.01, 0.35, 0.04, 0.07, -0.05),
        "iliocostalis_pars_lumborum": (0.022, 0.90, 0.01, 0.70, 0.01, 0.07, 0.05),
        "multifidus": (0.038, 1.05, 0.02, 0.20, 0.08, 0.08, -0.15),
        "quadratus_lumborum": (0.020, 0.50, 0.06, 1.00, 0.03, 0.09, 0.00),
        "psoas": (0.030, 0.10, 0.50, 0.60, 0.10, 0.09, 0.00),
        "latissimus_dorsi": (0.012, 0.40, 0.08, 0.55, 0.05, 0.06, 0.25),
    },
    orient="index",
    columns=["tone", "extension", "flexion", "towards", "away", "brace", "late"],
)
# By `seed % 3`: the factors on tone and bracing, and the passive share of the resting moment.
HABITS = {"quiet": (0.2, 0.6, 0.85), "usual": (1.0, 1.0, 0.25), "guarded": (2.0, 2.2, 0.0)}
# What is left of a spared fascicle's drive and feedback. These give the ratios that were asked for.
INHIBITION = {"left": 0.355, "right": 0.355, "thoracic": 0.35}
FEEDBACK_PER_M = 900.0  # change in the logit of activity with stretch
HEEDED = np.tile([1.0, 0.3, 1.0], 6)[:, None]  # the feedback's strength about each axis
PASSIVE_NM_PER_RAD = np.degrees(np.tile([1.5, 4.0, 1.2], 6))
# Each kind of site: a lean person's mV at maximum, the loss with fat (log per unit of body mass
# index), the share of amplitude that is quadratic, and the heartbeat in mV.
ELECTRODES = pd.DataFrame.from_dict(
    {
        "RA": (0.30, 0.070, 0.35, 0.0018),
        "EO": (0.22, 0.060, 0.30, 0.0013),
        "IO": (0.28, 0.050, 0.25, 0.0006),
        "TE": (0.26, 0.030, 0.20, 0.0016),
        "LE": (0.22, 0.040, 0.15, 0.0006),
    },
    orient="index",
    columns=["mv", "fat", "curve", "heart"],
)
# Shares of an electrode's power from the muscles of its own side, were all equally active.
PICKUP = {
    "RA": {"rectus_abdominis": 0.97, "external_oblique": 0.015, "internal_oblique": 0.015},
    "EO": {"external_oblique": 0.89, "internal_oblique": 0.10, "rectus_abdominis": 0.01},
    "IO": {"internal_oblique": 0.93, "external_oblique": 0.05, "rectus_abdominis": 0.02},
    "TE": {
        "longissimus_pars_thoracis": 0.66,
        "iliocostalis_pars_thoracis": 0.26,
        "latissimus_dorsi": 0.08,
    },
    "LE": {
        "longissimus_pars_lumborum": 0.36,
        "iliocostalis_pars_lumborum": 0.29,
        "multifidus": 0.24,
        "longissimus_pars_thoracis": 0.04,
        "iliocostalis_pars_thoracis": 0.05,
        "quadratus_lumborum": 0.02,
    },
}
OTHER_SIDE = {"RA": 0.02, "EO": 0.001, "IO": 0.002, "TE": 0.006, "LE": 0.012}  # in power
FAR_FIELD = 0.002  # the power that every electrode has from the whole trunk
TASKS = [task for task in AZIMUTH_DEG for _ in range(2)]


class Truth(NamedTuple):
    """What no laboratory sees."""

    stress: np.ndarray  # (ramp, site, time) in N/cm²
    maximal: float  # N/cm²
    give: np.ndarray  # (ramp, time, joint and axis): the moments of the joints' springs, in N·m
    residual: float  # the largest unbalanced moment, in N·m


def vary(rng, body, muscle, side=0.0, fascicle=0.0):
    """Each fascicle's factor, from log SDs between muscles, their sides and their fascicles."""
    return body.habit(rng, muscle, side) * rng.lognormal(0, fascicle, body.area.size)


def lag(values, seconds):
    """A first-order lag along the last axis, for values that start near zero."""
    keep = np.exp(-1 / (seconds * RATE_HZ))
    return signal.lfilter([1 - keep], [1, -keep], values)


def draw_loads(rng, body, expected, slump):
    """Tensions (ramp, time), and the moments (ramp, time, 18) of the cable and of the weight.

    The weight's are net of the share `slump` of the upright moment, which passive tissue carries.
    """
    upright = sm.body_weight_moments(expected).transpose("joint", "axis").values
    weight_n = 9.81 * expected["part_mass_kg"].values
    above = expected["part_segment"].values > np.arange(6)[:, None]
    heights = expected["part_centre"].values[:, 1] - body.centre[:, 1:2]
    nm_per_rad = (above * heights) @ weight_n
    harness = body.centre[1] + [0, 0.375 + rng.normal(0, 0.012), rng.normal(0, 0.004)]
    seat = rng.normal(0, [1.0, 0.4])  # degrees forward and to the right
    leans_in, tracking = rng.uniform(0.3, 2.0), rng.lognormal(np.log(0.02), 0.3)
    tensions, cables, weights = [], [], []
    for azimuth in AZIMUTH_DEG.values():
        heading, rise = np.radians(rng.normal([azimuth, 0], 2.5))
        for _ in range(2):
            effort = lag(RAMP, rng.uniform(0.1, 0.4)) * rng.normal(1, 0.025)
            effort *= 1 + tracking * wander(rng, 0.8)[0] / np.sqrt(effort + 0.1)
            turn = heading + np.radians(wander(rng, 4)[0])
            line = np.stack([np.cos(turn), np.full_like(turn, np.tan(rise)), np.sin(turn)], 1)
            tension = PEAK_N[expected.attrs["sex"]] * effort
            pull = tension[:, None] * np.cos(rise) * line
            lean = seat + rng.normal(0, 0.3, 2) + 0.2 * wander(rng, 3, 2).T
            forward, right = np.radians(lean + leans_in * effort[:, None] * line[:, ::2]).T
            tilt = np.stack([-right, 0 * right, forward], 1)
            tensions.append(tension)
            cables.append(np.cross(harness - body.centre, pull[:, None]))
            weights.append((1 - slump) * upright + nm_per_rad[:, None] * tilt[:, None])
    shape = (len(TASKS), TIME.size, 18)
    return np.array(tensions), np.reshape(cables, shape), np.reshape(weights, shape)


def draw_synergies(rng, body, usual, side):
    """Each task's pattern over the fascicles. A person's quirks partly carry across tasks."""
    own = vary(rng, body, 0.18, 0.10, 0.12)
    bending = {key: usual[key].values * vary(rng, body, 0.25) for key in ("towards", "away")}
    patterns = {
        task: usual[task].values * vary(rng, body, 0.2) for task in ("extension", "flexion")
    }
    for to in ("left", "right"):
        patterns[f"{to}_bending"] = np.where(side == to, bending["towards"], bending["away"])
    return {task: own * each * vary(rng, body, 0, 0.08, 0.08) for task, each in patterns.items()}


def plan(rng, trunk, body, habit, inhibition, tensions, cables, weights):
    """The habitual stresses (ramp, time, fascicle) before any feedback, and the maximal stress."""
    usual = SYNERGY.loc[trunk["muscle"].values]
    unit = body.arm.reshape(18, -1) * body.area
    peaks = cables[np.arange(len(TASKS)), tensions.argmax(1)]
    directions = peaks / np.linalg.norm(peaks, axis=1, keepdims=True)
    needed = np.linalg.norm(peaks, axis=1) / (directions @ unit).clip(0).sum(1)
    nominal = rng.lognormal(np.log(60), 0.18)
    maximal = max(nominal, needed.max() / 0.65)
    toned, braced = np.array(habit[:2]) * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.25, 2)
    tone = toned * nominal * usual["tone"].values * vary(rng, body, 0.35, 0.2, 0.15) * inhibition
    brace = braced * usual["brace"].values * vary(rng, body, 0.35, 0.15, 0.1) * inhibition
    power = np.exp(usual["late"].values) * vary(rng, body, 0.12, 0.05, 0.08)
    synergies = draw_synergies(rng, body, usual, trunk["side"].values)
    anticipation, release = rng.uniform(0.05, 0.3), rng.uniform(0.5, 2.0)
    ready = np.interp(TIME + 1, TIME, RAMP > 0)
    stresses = []
    for task, tension, cable, weight, direction, need in zip(
        TASKS, tensions, cables, weights, directions, needed, strict=True
    ):
        effort = tension / tension.max()
        held = np.maximum(effort, lag(effort, release))
        bracing = anticipation * lag(ready * (TIME[RAMP.argmax()] > TIME), 0.7)
        bracing = (bracing + (1 - anticipation) * held) * rng.lognormal(0, 0.15)
        # Harder tasks bring more bracing, but less than in proportion.
        level = np.sqrt(need * needed.mean())
        background = tone * vary(rng, body, 0.15, 0.08) + level * bracing[:, None] * brace
        synergy = synergies[task] * inhibition * vary(rng, body, 0.07, 0.04)
        synergy = synergy * effort[:, None] ** power
        along = direction @ unit
        owed = ((cable + weight) @ direction - background @ along).clip(0)
        # The floor keeps the synergy off at rest, where feedback alone holds the posture.
        scale = owed / (synergy @ along + 0.03 * (synergy @ along).max())
        groups = body.group.max() + 1
        shared = np.tile(wander(rng, 2.5, groups // 2), (2, 1))
        drift = 0.07 * shared + 0.05 * wander(rng, 1.5, groups) + 0.06 * wander(rng, 2)
        stresses.append((background + scale[:, None] * synergy) * np.exp(drift[body.group].T))
    return np.array(stresses), maximal


def settle(body, planned, maximal, feedback, moments):
    """The stresses and the joints' spring moments once feedback has balanced every joint."""
    arm = body.arm.reshape(18, -1)
    unit, reflex = arm * body.area * maximal, arm * feedback * HEEDED
    pairs = (unit[:, None] * reflex).reshape(18 * 18, -1).T
    habitual = special.logit((planned / maximal).clip(1e-4, 0.9))
    activity, angles = np.empty_like(planned), np.empty_like(moments)
    angle = np.zeros_like(moments[:, 0])
    # Newton's method on all ramps at once, from the last instant's rotations.
    for instant in range(TIME.size):
        for _ in range(100):
            active = special.expit(habitual[:, instant] + angle @ reflex)
            error = moments[:, instant] - active @ unit.T - PASSIVE_NM_PER_RAD * angle
            if abs(error).max() < 1e-3:
                break
            stiffness = ((active * (1 - active)) @ pairs).reshape(-1, 18, 18)
            step = np.linalg.solve(stiffness + np.diag(PASSIVE_NM_PER_RAD), error[..., None])[
                ..., 0
            ]
            angle = angle + step / np.maximum(abs(step @ reflex).max(1, keepdims=True), 1)
        else:
            raise RuntimeError("The joints did not settle.")
        activity[:, instant], angles[:, instant] = active, angle
    return maximal * activity, PASSIVE_NM_PER_RAD * angles


def draw_view(rng, trunk, body, fat):
    """The share of each electrode's power (site, fascicle) that each fascicle has."""
    muscle, side = trunk["muscle"].values, trunk["side"].values
    rows = []
    for name, driven in zip(SITES, body.site, strict=True):
        near = side == sm.STANDARD_SITES[name].side
        row = np.zeros(muscle.size)
        for source, share in PICKUP[name[1:]].items():
            for where, reach in ((near, 1), (~near, OTHER_SIDE[name[1:]])):
                seen = (muscle == source) & where
                sample = body.area[seen] * rng.lognormal(0, 0.7, seen.sum())
                row[seen] = share * reach * rng.lognormal(0, 0.4) * sample / sample.sum()
        row += FAR_FIELD * body.area / body.area.sum() * (muscle != "psoas")
        row[~driven] *= np.exp(0.05 * fat)
        rows.append(row / row.sum())
    return np.array(rows)


def record(rng, trunk, body, activity, tensions):
    """The envelopes (ramp, site, time) in mV, from activity (ramp, time, fascicle) in 0 to 1."""
    kinds = ELECTRODES.loc[[name[1:] for name in SITES]]

    def factor(person, pair, electrode):
        shared = rng.normal(0, person) + np.tile(rng.normal(0, pair, len(ELECTRODES)), 2)
        return np.exp(shared + rng.normal(0, electrode, len(SITES)))[:, None]

    def column(name):
        return kinds[name].values[:, None]

    fat = np.clip(trunk.attrs["mass_kg"] / trunk.attrs["height_m"] ** 2 - 23, -4, 18)
    view = draw_view(rng, trunk, body, fat)
    sensitivity = column("mv") * np.exp(-column("fat") * fat) * factor(0.3, 0.25, 0.18)
    curve = (column("curve") * factor(0.3, 0.4, 0.15)).clip(0, 0.7)
    left = np.array([name[0] == "L" for name in SITES])[:, None]
    heart = column("heart") * np.where(left, 1.3, 0.8) * factor(0.4, 0.2, 0.15)
    floor = np.hypot(0.0013 * factor(0.3, 0, 0.25), heart)
    thoracic, deep = (np.char.endswith(SITES, kind)[:, None] for kind in ("TE", "IO"))
    shoulders, transversus = (
        0.02 * thoracic * factor(0.6, 0, 0.3),
        0.01 * deep * factor(0.6, 0, 0.2),
    )
    lead_s, breath_hz = rng.uniform(0.05, 0.15), rng.uniform(0.2, 0.33)
    envelopes = []
    for active, tension in zip(activity, tensions, strict=True):
        seen = np.sqrt(view @ active.T**2)
        seen = (seen + lead_s * np.gradient(seen, TIME, axis=1)).clip(0)
        seen *= 1 - curve + curve * seen
        effort = tension / tension.max()
        breath = 1 + 0.4 * np.sin(2 * np.pi * (breath_hz * TIME + rng.uniform()))
        foreign = (shoulders * (0.3 + effort) + transversus * breath) * rng.lognormal(0, 0.3)
        foreign *= active.mean(1) / active.mean() * 0.3 + 0.5
        drift = np.exp(rng.normal(0, 0.025, floor.shape) + 0.03 * wander(rng, 3, len(SITES)))
        amplitude = np.hypot(sensitivity * drift * np.hypot(seen, foreign), floor)
        envelopes.append(smooth(amplitude * rng.gamma(25, 1 / 25, amplitude.shape)))
    # The filter can ring below zero after a quick release; an amplitude cannot.
    return np.maximum(envelopes, 0.5 * floor)


def perform(name, seed, spared=None):
    """A `Person` as `simulate` gives it, and the `Truth` behind the recordings."""
    if spared is not None and spared not in INHIBITION:
        raise ValueError(f"spared is {spared!r}. Give None or one of {list(INHIBITION)}.")
    rng = np.random.default_rng([zlib.crc32(f"fresh {name}".encode()), seed])
    trunk = ct_trunks.ct_trunk(name, l5s1=disc_centre_l5s1())
    body, expected = draw_body(trunk, rng), sm.person_anatomy(**trunk.attrs)
    habit = list(HABITS.values())[seed % 3]
    inhibition, depth = np.ones(body.area.size), rng.lognormal(0, 0.15)
    if spared:
        inhibition[body.back(spared)] = INHIBITION[spared] * depth
    tensions, cables, weights = draw_loads(rng, body, expected, habit[2])
    planned, maximal = plan(rng, trunk, body, habit, inhibition, tensions, cables, weights)
    feedback = FEEDBACK_PER_M * rng.lognormal(0, 0.25) * vary(rng, body, 0.2, 0.1) * inhibition
    stress, give = settle(body, planned, maximal, feedback, cables + weights)
    envelopes = record(rng, trunk, body, stress / maximal, tensions)
    measured = smooth(tensions * rng.normal(1, 0.005) + rng.normal(0, 0.5, tensions.shape))

    areas = body.site * body.area
    site_stress = (stress @ areas.T / areas.sum(1)).transpose(0, 2, 1)
    gain = site_stress.mean((0, 2)) / envelopes.mean((0, 2))
    left, right = (
        np.average(stress.mean((0, 1)), weights=body.area * body.back(side))
        for side in ("left", "right")
    )
    trials = as_trials(name, expected, envelopes, measured)
    person = Person(trials, dict(trunk.attrs), gain, gain * areas.sum(1), float(left / right))
    supplied = (stress * body.area) @ body.arm.reshape(18, -1).T + give
    return person, Truth(site_stress, maximal, give, abs(supplied - cables - weights).max())


def simulate(name, seed, spared=None):
    """One simulated person's eight calibration ramps, and their true gains.

    Parameters
    ----------
    name
        A CT trunk, from `ct_trunks.people()`.
    seed
        A whole number, zero or more. `seed % 3` is the habit: 0 quiet, 1 usual, 2 guarded. With
        the name it fixes the person, who is otherwise the same whatever is spared.
    spared
        "left" or "right" for a person who spares that side's erector sites, or "thoracic" for one
        who spares both thoracic ones.
    """
    return perform(name, seed, spared)[0]


def patterns(runs):
    """Median activity (% of maximal stress) and envelope (µV), at rest and near the peaks."""
    stress = np.array([100 * truth.stress / truth.maximal for _, truth in runs])
    envelope = 1000 * np.array([[t["envelope"].values for t in run[0].trials] for run in runs])
    rows = {}
    for unit, values in (("%", stress), ("µV", envelope)):
        rows[unit, "rest"] = values[..., TIME < 1.5].mean((1, 3))
        for task in AZIMUTH_DEG:
            rows[unit, task] = values[:, np.equal(TASKS, task)][..., RAMP > 0.9].mean((1, 3))
    return pd.DataFrame({key: np.median(row, 0) for key, row in rows.items()}, SITES).T


def main():
    """Print the simulated patterns of activity, the depth of sparing and the balance."""
    names = ct_trunks.people().index[::7]
    runs, start = {}, time.process_time()
    for spared in (None, *INHIBITION):
        runs[spared] = [perform(name, seed, spared) for seed, name in enumerate(names)]
    seconds = (time.process_time() - start) / (len(runs) * len(names))
    for index, habit in enumerate(HABITS):
        print(f"\nSimulated {habit} people\n{patterns(runs[None][index::3]).round(1)}")
    thoracic = np.char.endswith(SITES, "TE")
    work = {key: np.array([t.stress[:, thoracic].mean() for _, t in runs[key]]) for key in runs}
    ratios = {
        "left/right, none spared": [person.back_ratio for person, _ in runs[None]],
        "spared/sound, left": [person.back_ratio for person, _ in runs["left"]],
        "spared/sound, right": [1 / person.back_ratio for person, _ in runs["right"]],
        "spared/usual, thoracic": work["thoracic"] / work[None],
    }
    print(f"\n{pd.DataFrame(ratios).quantile([0.1, 0.5, 0.9]).T.round(2)}\n")
    for spared, group in runs.items():
        give = np.array([truth.give for _, truth in group])
        print(
            f"Spared {spared}: joint springs {np.sqrt(np.mean(give**2)):.2f} N·m RMS, at most "
            f"{abs(give).max():.1f}; unbalanced at most {max(t.residual for _, t in group):.4f} N·m"
        )
    print(f"{seconds:.2f} s of processor time a person")


if __name__ == "__main__":
    main()
