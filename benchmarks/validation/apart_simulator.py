"""Simulated people pulling gentle cable ramps, written apart from the gain fit. For testing only.

Every number here is a model's judgement of people and labs, and none is a measurement. They follow
the trunk EMG literature as recalled or seen in abstracts (Lavender 1994, Cholewicki 1997, Ng 2002).
It now serves the fit's development, so its results are no blind test.

The assumptions:

- Body. A CT trunk with all its fascicles, upright and still. Its sides differ a little in area.
  The fascicles of a pool share one drive.
- Recruitment. People do not optimise. They play a learned pattern for each direction, over resting
  tone and bracing, and feedback makes the least change to it that balances the six joints, mostly
  in the muscles that are already at work. Patterns differ by person, side and trial, wander within
  a trial, and come in early or late. Bracing outlasts the effort.
- Passive tissue bears what is left: a few N·m, and at the peak 10 to 20 at worst, most in twist.
  It also bears some of the weight of a trunk that slumps.
- Sparing. The spared pools give only a share of what is asked of them, and the others make up
  for it. With the same name and seed, all else about the person and the lab stays the same.
- Electrodes. Each sees the nearest pools of its site, and some of its neighbours. Sources and noise
  add in power. Amplitude is a slight power of stress, ripples, and drifts between trials.
- Lab. The load cell, the harness, the cable's aim and the trunk's centre of mass are a little off.

Left out: abdominal pressure, transversus, fatigue, a limit of strength, movement and artefacts.
"""

import re
import zlib
from functools import cache
from typing import NamedTuple

import ct_trunks
import numpy as np
import population
import xarray as xr
from scipy import ndimage, optimize, signal, special

import spinemodel as sm

RATE_HZ, SECONDS, FRAMES_PER_SOLUTION = 20, 19, 4
TIME = np.arange(SECONDS * RATE_HZ + 1) / RATE_HZ
LOW_PASS = signal.butter(4, 0.5, fs=RATE_HZ, output="sos")
PEAK_N = {"male": 200.0, "female": 160.0}
# Each task's columns of `PATTERN`, for the right side and the left.
TASKS = {"extension": (0, 0), "flexion": (1, 1), "left_bending": (3, 2), "right_bending": (2, 3)}

# A pool's fascicles; its relative drive in extension, flexion, bending towards it and away from it;
# its share of tone and of bracing; and the power of the effort that it follows (above 1 is late).
POOLS = {
    "RA": ("rect_abd", 0.00, 1.00, 0.35, 0.08, 0.5, 0.6, 1.25),
    "EO front": ("E0_R[5-7]_", 0.00, 0.95, 0.65, 0.10, 0.9, 1.0, 1.0),
    "EO middle": ("E0_R[89]_", 0.01, 0.90, 0.95, 0.07, 0.9, 1.0, 1.0),
    "EO back": ("E0_R1[0-2]_", 0.03, 0.60, 1.10, 0.03, 0.9, 1.0, 1.0),
    "IO front": ("IO4", 0.06, 0.85, 0.80, 0.10, 1.5, 1.3, 0.9),
    "IO back": ("IO[56]", 0.10, 0.55, 1.00, 0.05, 1.3, 1.2, 0.9),
    "LT upper": ("LTpT_[TR][1-6]_", 0.85, 0.00, 0.25, 0.02, 1.2, 0.7, 1.1),
    "LT lower": ("LTpT_[TR]([7-9]|1[0-2])_", 0.95, 0.00, 0.35, 0.02, 1.2, 0.7, 1.05),
    "IT upper": ("IL_R[5-8]_", 0.80, 0.00, 0.60, 0.00, 0.9, 0.7, 1.1),
    "IT lower": ("IL_R(9|1[0-2])_", 0.90, 0.00, 0.75, 0.00, 0.9, 0.7, 1.1),
    "LL upper": ("LTpL_L[1-3]", 1.00, 0.00, 0.45, 0.02, 1.0, 0.7, 1.0),
    "LL lower": ("LTpL_L[45]", 1.00, 0.00, 0.45, 0.02, 1.0, 0.7, 1.0),
    "IL upper": ("IL_L[12]", 0.95, 0.00, 0.65, 0.00, 0.9, 0.7, 1.0),
    "IL lower": ("IL_L[34]", 0.95, 0.00, 0.65, 0.00, 0.9, 0.7, 1.0),
    "MF upper": ("MF_m[12]|multifidus", 1.00, 0.00, 0.22, 0.06, 1.2, 0.8, 0.9),
    "MF lower": ("MF_m[3-5]", 1.10, 0.00, 0.22, 0.06, 1.2, 0.8, 0.9),
    "QL back": ("QL_post", 0.60, 0.05, 0.95, 0.02, 0.7, 0.9, 1.0),
    "QL front": ("QL_(mid|ant)", 0.40, 0.10, 1.00, 0.02, 0.7, 0.9, 1.0),
    "PS upper": ("Ps_L[12]", 0.10, 0.50, 0.50, 0.08, 1.0, 0.7, 1.0),
    "PS lower": ("Ps_L[3-5]", 0.05, 0.55, 0.45, 0.08, 1.0, 0.7, 1.0),
    "LD": ("LD_", 0.35, 0.10, 0.55, 0.05, 0.5, 0.7, 1.2),
}
_TABLE = np.array([row[1:] for row in POOLS.values()])
PATTERN, (TONE, BRACING, LATENESS) = _TABLE[:, :4], np.tile(_TABLE[:, 4:].T, 2)
# Pools run over the right side, then the left. Those of a family tend to vary together.
FAMILIES = ("RA", "EO", "IO", "LT IT", "LL IL MF", "QL", "PS", "LD")
FAMILY = np.tile([next(i for i, f in enumerate(FAMILIES) if p[:2] in f) for p in POOLS], 2)
SIDE = np.repeat([0, 1], len(POOLS))
_KIN = FAMILY[:, None] == FAMILY
KINSHIP = 0.5 * _KIN + 0.25 * (_KIN & (SIDE[:, None] == SIDE)) + 0.25 * np.eye(len(SIDE))
KIN_ROOT = np.linalg.cholesky(KINSHIP)
KIN_COST = np.linalg.inv(KIN_ROOT)

# What an electrode sees of its own site, as shares of its power.
VIEW = {
    "RA": {"RA": 1.0},
    "EO": {"EO front": 0.25, "EO middle": 0.55, "EO back": 0.2},
    "IO": {"IO front": 0.85, "IO back": 0.15},
    "TE": {"LT upper": 0.25, "LT lower": 0.45, "IT upper": 0.2, "IT lower": 0.1},
    "LE": {"LL upper": 0.35, "IL upper": 0.25, "MF upper": 0.2, "MF lower": 0.1, "IL lower": 0.1},
}
# What it sees of others, as shares of their amplitude: on its own side, and across the midline.
CROSSTALK = {
    "RA": ({"EO front": 0.08, "IO front": 0.08}, {"RA": 0.08}),
    "EO": ({"IO front": 0.18, "IO back": 0.12, "RA": 0.05}, {}),
    "IO": ({"EO middle": 0.12, "RA": 0.08, "PS lower": 0.04}, {}),
    "TE": ({"LD": 0.2}, {"LT lower": 0.06}),
    "LE": ({"LT lower": 0.25, "IT lower": 0.2, "QL back": 0.06}, {"MF upper": 0.07}),
}
# Resting tone in N/cm², bracing as a share of the agonists' stress, and the share of the resting
# moment that hangs on passive tissue.
HABITS = {"relaxed": (0.05, 0.04, 0.9), "usual": (0.9, 0.12, 0.4), "guarded": (2.8, 0.27, 0.1)}
# How readily passive tissue takes a moment, by axis, in N·m: at rest, and more at full effort.
# The facets make twist much the stiffest, and the scans' internal oblique cancels little of it.
SLACK_NM, SLACK_AT_PEAK_NM = np.tile([0.7, 2.0, 0.7], 6), np.tile([3.0, 10.0, 2.5], 6)
# The sites spared, and the typical share that they give of what is asked of them.
SPARED = {
    None: ((), 1.0),
    "left": (("LTE", "LLE"), 0.25),
    "right": (("RTE", "RLE"), 0.25),
    "thoracic": (("RTE", "LTE"), 0.21),
}
CHANNELS = list(sm.STANDARD_SITES)
disc_centre_l5s1 = cache(population.disc_centre_l5s1)


class Simulated(NamedTuple):
    """A simulated person's trials, and the truth behind them. Arrays are by channel."""

    trials: list[xr.Dataset]
    about: dict
    gain: np.ndarray  # N/cm² per mV
    force_gain: np.ndarray  # N per mV
    back_ratio: float  # left over right
    stress: np.ndarray  # N/cm²
    habit: str


class Person(NamedTuple):
    """How someone uses their pools."""

    moments: np.ndarray  # (joint and axis, pool), N·m per N/cm² asked for
    patterns: dict
    tone: np.ndarray
    bracing: np.ndarray
    lateness: np.ndarray
    linger_s: float
    slack: float


def simulate(name, seed, spared=None):
    """One of `ct_trunks.people()`, sparing None, "left", "right" or "thoracic" erector sites."""
    if spared not in SPARED:
        raise ValueError(f"spared is {spared!r}, but must be one of {list(SPARED)}.")
    rng = np.random.default_rng([seed, zlib.crc32(str(name).encode())])
    habit = list(HABITS)[seed % 3]
    trunk = ct_trunks.ct_trunk(name, l5s1=disc_centre_l5s1())
    about = dict(trunk.attrs)
    expected = sm.person_anatomy(**about)
    body = expected.assign(joint_centre=expected["joint_centre"].copy(data=trunk["joint_centre"]))
    site_areas, moments = pools_of(trunk, rng)
    sites, share = SPARED[spared]
    is_spared = site_areas[np.isin(CHANNELS, sites)].any(axis=0)
    gives = np.where(is_spared, share * factor(rng, 0.15) * kin_factor(rng, 0.08), 1.0)
    person = person_of(moments, habit, rng)
    record = electrodes(rng)

    # The weight above the lumbar spine is about half the body's, and never quite where expected.
    lean_nm_per_m = 0.5 * 9.81 * about["mass_kg"] * np.linspace(1, 0.8, 6)[:, None]
    lean_m = rng.normal(0, [0.003, 0, 0.007])
    weight = sm.body_weight_moments(body).values * factor(rng, 0.08)
    height_m, cell, zero_n = rng.normal([0.375, 1, 0], [0.012, 0.015, 1])
    lab_weight, unit_moment = sm.body_weight_moments(expected), sm.unit_moments(expected)

    trials, stresses = [], []
    for task in TASKS:
        aim = rng.normal(0, [2.5, 2.5, 0.008])
        lab_cable = sm.cable_moments(expected, task)
        for repetition in (1, 2):
            turn, rise, lever = aim + rng.normal(0, [1, 0.5, 0.003])
            cable = sm.cable_moments(
                body, sm.EFFORTS[task] + turn, height_m=height_m, elevation_deg=rise, lever_m=lever
            )
            resting = weight + lean_nm_per_m * (lean_m + rng.normal(0, [0.0015, 0, 0.003]))
            resting *= 1 - HABITS[habit][2]
            effort, peak_n = ramp(rng), PEAK_N[about["sex"]]
            load = peak_n * cable.values.ravel()
            stress = recruit(person, gives, task, effort, load, resting.ravel(), rng)
            stresses.append(stress.mean(axis=1))
            measured = smooth(cell * peak_n * effort + zero_n + rng.normal(0, 0.5, len(TIME)))
            force = xr.DataArray(measured, {"time": TIME}, attrs={"units": "N"})
            variables = {
                "envelope": (("channel", "time"), record(stress), {"units": "mV"}),
                "force": force,
                "moment": (lab_cable * force + lab_weight).assign_attrs(units="Nm"),
                "unit_moment": unit_moment,
            }
            labels = {"task": task, "repetition": repetition}
            labels["file"] = f"simulated_{task}_{repetition}"
            trials.append(xr.Dataset(variables, attrs={"role": "calibration", **labels}))
            trials[-1]["time"].attrs["units"] = "s"

    areas, forces = site_areas.sum(axis=1), site_areas @ np.mean(stresses, axis=0)
    gain = forces / areas / np.mean([t["envelope"].values for t in trials], axis=(0, 2))
    backs = (np.isin(CHANNELS, [f"{side}TE", f"{side}LE"]) for side in "LR")
    left, right = (forces[back].sum() / areas[back].sum() for back in backs)
    return Simulated(trials, about, gain, gain * areas, float(left / right), forces / areas, habit)


def factor(rng, spread, size=None):
    """Log-normal factors about 1."""
    return rng.lognormal(0, spread, size)


def kin_factor(rng, spread):
    """A factor for each pool, alike within a family and between its sides."""
    return np.exp(spread * KIN_ROOT @ rng.normal(size=len(SIDE)))


def wander(rng, rows, seconds):
    """Smooth noise (row, time) of unit variance."""
    width = seconds * RATE_HZ
    noise = ndimage.gaussian_filter1d(rng.normal(size=(rows, len(TIME))), width, mode="wrap")
    return noise * np.sqrt(2 * np.sqrt(np.pi) * width)


def smooth(values):
    """The lab's low-pass filter, along time."""
    return signal.sosfiltfilt(LOW_PASS, values, padtype="even", padlen=6 * RATE_HZ)


def pools_of(trunk, rng):
    """The pools' areas in each site (channel, pool), and their moments per unit of stress."""
    names, sides = trunk["fascicle"].values, trunk["side"].values
    named = np.array([[bool(re.match(row[0], name)) for name in names] for row in POOLS.values()])
    member = np.vstack([named & (sides == side) for side in ("right", "left")])
    if (member.sum(axis=0) != 1).any():
        raise ValueError("Every fascicle must belong to exactly one pool.")
    areas = member * trunk["pcsa_cm2"].values * factor(rng, 0.05, (2, 8))[SIDE, FAMILY, None]
    in_site = [
        np.isin(trunk["muscle"], site.muscles) & (sides == site.side)
        for site in sm.STANDARD_SITES.values()
    ]
    return in_site @ areas.T, (areas @ trunk["moment_arm"].values.reshape(len(names), -1)).T


def person_of(moments, habit, rng):
    """Draw someone's lasting ways."""
    tone, bracing, _ = HABITS[habit]
    favour = kin_factor(rng, 0.25) * factor(rng, 0.06, 2)[SIDE]
    return Person(
        moments=moments,
        patterns={
            task: PATTERN[:, columns].T.ravel() * favour * kin_factor(rng, 0.2)
            for task, columns in TASKS.items()
        },
        tone=tone * factor(rng, 0.3) * TONE * favour * kin_factor(rng, 0.35),
        bracing=bracing * factor(rng, 0.3) * BRACING * favour * kin_factor(rng, 0.3),
        lateness=LATENESS * kin_factor(rng, 0.15),
        linger_s=0.8 * factor(rng, 0.4),
        slack=factor(rng, 0.25),
    )


def ramp(rng):
    """The pull over its target: rest, ten seconds of tracking a line, letting go, and rest."""
    start, release = rng.normal(3, 0.2), rng.uniform(0.8, 1.8)
    corners = start + np.array([0, 10, 10.3, 10.3 + release])
    line = np.interp(TIME, corners, [0, 1, 1, 0]) * factor(rng, 0.025)
    return line + 0.02 * np.sqrt(line) * np.minimum(1, 10 * line) * wander(rng, 1, 0.4)[0]


def recruit(person, gives, task, effort, load, resting, rng):
    """The pools' stresses (pool, time) in N/cm², against `resting + effort * load`."""
    pattern = person.patterns[task] * kin_factor(rng, 0.1)
    moments = person.moments * gives
    along = load @ moments / (load @ load)
    drive = 1 / (along @ pattern)
    unspared = (load @ load) / (load @ person.moments @ pattern)
    bracing = unspared * person.bracing * factor(rng, 0.2) * kin_factor(rng, 0.12)
    # The agonists have learned to overcome the bracing as well.
    pattern *= drive * max(1 - along @ bracing, 0.3)
    keep = np.exp(-1 / (RATE_HZ * person.linger_s))
    braced = np.maximum(effort, signal.lfilter([1 - keep], [1, -keep], effort)) ** 0.8
    tone = person.tone * factor(rng, 0.15) * kin_factor(rng, 0.15)
    plan = pattern[:, None] * effort ** person.lateness[:, None]
    plan += (tone[:, None] + bracing[:, None] * braced) * np.exp(0.12 * wander(rng, 1, 1.0))
    plan *= np.exp(0.1 * KIN_ROOT @ wander(rng, len(SIDE), 0.8))

    solved = []
    for planned, now in zip(
        plan.T[::FRAMES_PER_SOLUTION], effort[::FRAMES_PER_SOLUTION], strict=True
    ):
        change = KIN_COST / (0.25 * planned + 0.04 * drive * now + 0.1)
        slack = person.slack * (SLACK_NM + now * SLACK_AT_PEAK_NM)
        rows = np.vstack([change, moments / slack[:, None]])
        wanted = np.concatenate([change @ planned, (resting + now * load) / slack])
        solved.append(gives * optimize.nnls(rows, wanted)[0])
    return np.array([np.interp(TIME, TIME[::FRAMES_PER_SOLUTION], s) for s in np.transpose(solved)])


def electrodes(rng):
    """Place ten electrodes; returns the function from the pools' stresses to envelopes in mV."""
    count = len(CHANNELS)
    powers = np.zeros((count, 2, len(POOLS)))
    depth = factor(rng, 0.3)  # Fat under the skin blurs every site alike.
    for row, channel in zip(powers, CHANNELS, strict=True):
        side, view = "RL".index(channel[0]), VIEW[channel[1:]]
        shares = rng.dirichlet(15 * np.array(list(view.values())))
        row[side, [list(POOLS).index(pool) for pool in view]] = shares
        for where, others in zip((side, 1 - side), CROSSTALK[channel[1:]], strict=True):
            for pool, share in others.items():
                row[where, list(POOLS).index(pool)] = (share * depth * factor(rng, 0.35)) ** 2
    powers = powers.reshape(count, -1)

    def alike():
        """Standard normals by channel, shared in part by the person and by each pair of sites."""
        parts = rng.normal() + np.tile(rng.normal(size=count // 2), 2) + rng.normal(size=count)
        return parts / np.sqrt(3)

    gain = 30 * (200 / 30) ** special.ndtr(alike())[:, None]
    bend = np.array([1.1 if channel[1:] in ("RA", "EO", "IO") else 1.03 for channel in CHANNELS])
    bend = (bend + 0.07 * alike())[:, None]
    noise_mv = 0.0025 * np.exp(0.3 * alike())[:, None]

    def record(stress):
        seen = 8 * (np.sqrt(powers @ stress**2) / 8) ** bend
        amplitude = np.hypot(seen / gain * factor(rng, 0.025, (count, 1)), noise_mv)
        # This leaves a ripple of about 5 % after the filter.
        envelope = smooth(amplitude * rng.gamma(20, 1 / 20, amplitude.shape))
        # The filter can ring below zero after a quick release.
        return np.maximum(envelope, 0)

    return record
