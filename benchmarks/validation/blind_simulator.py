"""Simulated people doing the calibration ramps, written without sight of the gain fit.

It now serves the fit's development, so its results are no blind test. Every assumption and number
here is a model's judgement, not a measurement.

Body. A CT trunk with all its fascicles. Abdominal pressure gives the obliques a little extension.
The internal oblique, which hardly twists in the scans' models, twists against the external one.
Discs, ligaments and facets bear a few N·m at each joint, and part of the weight's moment.

Recruitment. Drive goes to overlapping pools: single fascicles, whole muscles, and synergies of one
side or both. A pool is recruited as far as it helps with the six joints' moments, and saturates.
Beneath lies a floor of tone, and of bracing that grows with effort and outlasts it. Preferences
differ between people, sides, directions and trials, and wander within a trial. Sparing inhibits
muscles, by an amount that differs between people, and the moments are then balanced afresh.

Electrodes. Each sees an uneven, mostly superficial sample of its site, slightly non-linearly.
Crosstalk, noise and what is left of the heartbeat add in power. Gains are arbitrary, though
alike within a person and a pair; they drift a little, and the envelope ripples.

Lab. The harness's height, the cable's line, the load cell and the person's lean are all a little
off. The lab computes its moments on the expected anatomy, and knows of none of this.

Known weakness. In side bending the far external oblique works at about two thirds of the near
one's stress, which is probably more than in real people.
"""

from typing import NamedTuple
from zlib import crc32

import ct_trunks
import numpy as np
import population
import xarray as xr
from scipy.interpolate import PchipInterpolator
from scipy.signal import butter, sosfiltfilt

import spinemodel as sm


class Habit(NamedTuple):
    tone: float  # N/cm² at rest
    bracing: float  # N/cm² more at the peak of a ramp
    slump: float  # the share of the weight's moment that is left to passive tissue


class Person(NamedTuple):
    trials: list[xr.Dataset]
    about: dict
    gain: np.ndarray
    back_ratio: float
    habit: str


HABITS = {
    "relaxed": Habit(0.03, 0.6, 0.9),
    "usual": Habit(0.8, 2.0, 0.5),
    "guarded": Habit(2.6, 4.8, 0.2),
}
# Each muscle's readiness as a prime mover, share of tone, share of bracing, and visibility.
MUSCLES = {
    "rectus_abdominis": (0.7, 0.5, 0.55, 1.0),
    "external_oblique": (1.1, 0.9, 1.2, 1.0),
    "internal_oblique": (1.0, 1.5, 1.4, 1.0),
    "longissimus_pars_thoracis": (0.9, 0.9, 0.8, 1.0),
    "iliocostalis_pars_thoracis": (0.8, 0.8, 0.8, 0.5),
    "longissimus_pars_lumborum": (1.1, 0.9, 0.8, 1.0),
    "iliocostalis_pars_lumborum": (1.0, 0.8, 0.8, 0.8),
    "multifidus": (1.3, 1.2, 1.0, 0.5),
    "quadratus_lumborum": (0.9, 0.8, 1.0, 0.08),
    "psoas": (0.7, 1.0, 0.9, 0.0),
    "latissimus_dorsi": (0.6, 0.5, 0.9, 0.0),
}
NAMES = list(MUSCLES)
SYNERGIES = (NAMES[:3], NAMES[1:3], NAMES[3:8])
FASCICLE_DRIVE, MUSCLE_DRIVE, SIDE_DRIVE, BILATERAL_DRIVE = 0.2, 0.35, 0.25, 0.2
POOL_LIMIT = 60.0  # N/cm²
# N·m that passive tissue bears for a unit of demand: lateral, axial and sagittal.
YIELD = np.tile([0.008, 0.035, 0.008], 6)
# The share of a neighbour's amplitude that a site picks up, on its own side and from the other.
NEAR = {
    "RA": {"external_oblique": 0.1, "internal_oblique": 0.08},
    "EO": {"internal_oblique": 0.22, "rectus_abdominis": 0.06, "latissimus_dorsi": 0.04},
    "IO": {"external_oblique": 0.15, "rectus_abdominis": 0.1, "psoas": 0.04},
    "TE": {"latissimus_dorsi": 0.18},
    "LE": {"longissimus_pars_thoracis": 0.1, "iliocostalis_pars_thoracis": 0.1},
}
ACROSS = {"RA": 0.12, "EO": 0.0, "IO": 0.02, "TE": 0.07, "LE": 0.09}
HEARTBEAT_MV = {"RA": 0.002, "EO": 0.0015, "IO": 0.0007, "TE": 0.002, "LE": 0.0007}
AZIMUTHS = {"extension": 180, "flexion": 0, "left_bending": 270, "right_bending": 90}
TASKS = [(task, repetition) for task in AZIMUTHS for repetition in (1, 2)]
KINDS = [channel[1:] for channel in sm.STANDARD_SITES]
TIME = np.arange(381) / 20
KNOTS = TIME[::10]
LOW_PASS = butter(4, 0.5, fs=20, output="sos")


def simulate(name, seed, spared=None):
    """One simulated person; `spared` is None, "left", "right" or "thoracic".

    The same name and seed give the same person, electrodes and lab, whatever is spared.
    """
    if spared not in (None, "left", "right", "thoracic"):
        raise ValueError(f'spared is None, "left", "right" or "thoracic", not {spared!r}.')
    rng = np.random.default_rng([seed, crc32(str(name).encode())])
    habit = list(HABITS)[seed % 3]
    trunk = ct_trunks.ct_trunk(name, l5s1=population.disc_centre_l5s1())
    about = dict(trunk.attrs)
    expected = sm.person_anatomy(**about)
    member = np.array(
        [
            np.isin(trunk["muscle"], muscles) & (trunk["side"].values == side)
            for side, muscles in sm.STANDARD_SITES.values()
        ]
    )
    areas = member * trunk["pcsa_cm2"].values

    effort, force, load = loads(rng, trunk, expected, HABITS[habit])
    recruit = recruitment(rng, trunk, HABITS[habit], effort, load)
    stress = spare(rng, recruit, trunk, areas, spared)
    stress = PchipInterpolator(KNOTS, stress, axis=1)(TIME)
    envelope = electrodes(rng, trunk, areas, stress)

    mean = stress.mean(axis=(0, 1))
    gain = areas @ mean / areas.sum(axis=1) / envelope.mean(axis=(0, 1))
    trials = records(expected, envelope, force, f"simulated_{name}_{seed}")
    return Person(trials, about, gain, back_ratio(areas, mean), habit)


def scatter(rng, sd, size=None):
    """Factors whose median is one."""
    return np.exp(rng.normal(0, sd, size))


def wander(rng, count, seconds):
    """Smooth noise (trial, knot, count) of unit variance, which changes over about `seconds`."""
    kernel = np.exp(-(((KNOTS[:, None] - KNOTS) / seconds) ** 2))
    kernel /= np.linalg.norm(kernel, axis=1, keepdims=True)
    return kernel @ rng.normal(size=(len(TASKS), len(KNOTS), count))


def smooth(signal):
    return sosfiltfilt(LOW_PASS, signal, axis=1, padtype="even", padlen=120)


def loads(rng, trunk, expected, habit):
    """Effort (trial, knot), measured force (trial, time) and the true load (trial, knot, 18)."""
    peak = 200.0 if trunk.attrs["sex"] == "male" else 160.0
    ramp = np.interp(KNOTS, [3, 13, 13.5, 15], [0, 1, 1, 0])
    effort = ramp * scatter(rng, 0.02, (len(TASKS), 1))
    effort = effort + 0.025 * np.sqrt(ramp) * wander(rng, 1, 0.8)[..., 0]
    effort = effort.clip(0)
    body = expected.assign(joint_centre=expected["joint_centre"].copy(data=trunk["joint_centre"]))
    height = 0.375 + rng.normal(0, 0.012)
    cables = {
        task: sm.cable_moments(
            body,
            azimuth + rng.normal(0, 2.5),
            height_m=height + rng.normal(0, 0.005),
            elevation_deg=rng.normal(0, 2.5),
            lever_m=rng.normal(0, 0.008),
        ).values.ravel()
        for task, azimuth in AZIMUTHS.items()
    }
    cable = np.array([cables[task] for task, _ in TASKS])[:, None]
    weight = sm.body_weight_moments(body).values.ravel() * scatter(rng, 0.08)
    # The upper body's centre of mass sits off its place, sways, and moves with the effort.
    lean = rng.normal(0, 0.005, 3) * [0.5, 0, 1.6] + [0.001, 0, 0.002] * wander(rng, 3, 4.0)
    lean = (lean[:, :, None] * np.linspace(1, 0.6, 6)[:, None]).reshape(*effort.shape, -1)
    gravity = weight + 0.45 * 9.81 * trunk.attrs["mass_kg"] * lean
    pull = peak * effort[..., None] * cable * (1 - rng.normal(0.02, 0.015))
    measured = peak * PchipInterpolator(KNOTS, effort, axis=1)(TIME) * scatter(rng, 0.01)
    measured += rng.normal(0, 0.5) + rng.normal(0, 0.5, measured.shape)
    return effort, smooth(measured), pull + (1 - habit.slump) * gravity


def recruitment(rng, trunk, habit, effort, load):
    """A function from each fascicle's freedom (1 is uninhibited) to stress (trial, knot, :)."""
    area, right = trunk["pcsa_cm2"].values, trunk["side"].values == "right"
    muscle = np.array([NAMES.index(name) for name in trunk["muscle"].values])
    unit = muscle + len(NAMES) * right
    readiness, tone, bracing, _ = np.array(list(MUSCLES.values())).T
    arms = trunk["moment_arm"].values.copy()
    arms[np.isin(trunk["muscle"], NAMES[1:3]), :, 2] += rng.uniform(0.002, 0.008)
    # Without this twist, side bending would need the far external oblique as much as the near one.
    for side in (right, ~right):
        outer, inner = (side & (trunk["muscle"].values == name) for name in NAMES[1:3])
        arms[inner, :, 1] = -0.8 * np.average(arms[outer, :, 1], axis=0, weights=area[outer])
    # The scans are mirrored, and real people are not.
    arms *= scatter(rng, 0.04, 2 * len(NAMES))[unit, None, None]
    moments = area[:, None] * arms.reshape(len(area), -1)

    def personal(both, one):
        return scatter(rng, both, len(NAMES))[muscle] * scatter(rng, one, 2 * len(NAMES))[unit]

    def changing(count, sd):
        by_task = np.repeat(rng.normal(size=(len(AZIMUTHS), 1, count)), 2, axis=0)
        by_trial = rng.normal(size=(len(TASKS), 1, count))
        return np.exp(sd * (by_task + 0.7 * by_trial + 0.6 * wander(rng, count, 2.5)))

    groups = [np.isin(trunk["muscle"], names) for names in SYNERGIES]
    kinds = [
        (FASCICLE_DRIVE, np.eye(len(area))),
        (MUSCLE_DRIVE, unit == np.arange(2 * len(NAMES))[:, None]),
        (SIDE_DRIVE, [group & side for group in groups for side in (right, ~right)]),
        (BILATERAL_DRIVE, groups),
    ]
    pools = np.vstack([rows for _, rows in kinds])
    drive = np.concatenate([np.full(len(rows), d * scatter(rng, 0.3)) for d, rows in kinds])
    liking = readiness[muscle] * personal(0.25, 0.12)
    drive = drive * scatter(rng, 0.15, len(pools)) / (pools @ area) * changing(len(pools), 0.18)
    drive = drive.reshape(-1, len(pools))
    pools = pools * np.sqrt(liking)

    held = effort.copy()
    for knot in range(1, len(KNOTS)):
        held[:, knot] = np.maximum(effort[:, knot], 0.6 * held[:, knot - 1])
    resting = habit.tone * scatter(rng, 0.3) * tone[muscle] * personal(0.35, 0.18)
    braced = habit.bracing * scatter(rng, 0.3) * bracing[muscle] * personal(0.3, 0.15)
    floor = resting + braced * held[..., None] ** rng.uniform(0.8, 1.4)
    floor = floor * changing(1, 0.15) * changing(2 * len(NAMES), 0.15)[..., unit]
    give = YIELD * scatter(rng, 0.25)
    demand = np.zeros((effort.size, len(give)))

    def recruit(freedom):
        free, base = pools * freedom, floor * freedom
        wanted = (load - base @ moments).reshape(demand.shape)
        return base + (balance(free @ moments, drive, give, wanted, demand) @ free).reshape(
            base.shape
        )

    return recruit


def balance(moments, drive, give, wanted, demand):
    """The pools' activities (frame, pool) that balance `wanted`, by damped Newton steps.

    `demand`, the nervous system's call for each moment, is the first guess and is updated.
    """
    products = (moments[:, :, None] * moments[:, None]).reshape(len(moments), -1)

    def state(demand, rows):
        call = (drive[rows] * (demand @ moments.T)).clip(0)
        activity = call / (1 + call / POOL_LIMIT)
        slope = drive[rows] * (call > 0) / (1 + call / POOL_LIMIT) ** 2
        return activity, slope, wanted[rows] - activity @ moments - give * demand

    rows = np.arange(len(demand))
    for _ in range(80):
        _, slope, miss = state(demand[rows], rows)
        unmet = abs(miss).max(axis=1) > 0.02
        rows, slope, miss = rows[unmet], slope[unmet], miss[unmet]
        if not len(rows):
            return state(demand, np.s_[:])[0]
        stiffness = (slope @ products).reshape(-1, len(give), len(give)) + np.diag(give)
        step = np.linalg.solve(stiffness, miss[..., None])[..., 0]
        far = np.arange(len(rows))
        for _ in range(12):
            after = state(demand[rows[far]] + step[far], rows[far])[2]
            far = far[((after + 0.3 * miss[far]) * step[far]).sum(axis=1) < 0]
            if not len(far):
                break
            step[far] /= 2
        demand[rows] += step
    raise RuntimeError("The moments could not be balanced.")


def back_ratio(areas, mean):
    """Left over right mean stress of the two erector sites."""
    sites = dict(zip(sm.STANDARD_SITES, areas, strict=True))
    left, right = (sites[f"{side}TE"] + sites[f"{side}LE"] for side in "LR")
    return float(np.average(mean, weights=left) / np.average(mean, weights=right))


def spare(rng, recruit, trunk, areas, spared):
    """Stress (trial, knot, fascicle), inhibited until this person's sparing is met."""
    spread = scatter(rng, 0.1)
    stress = recruit(np.ones(trunk.sizes["fascicle"]))
    if spared is None:
        return stress
    channels = {"left": ["LTE", "LLE"], "right": ["RTE", "RLE"], "thoracic": ["LTE", "RTE"]}[spared]
    weights = areas[np.isin(list(sm.STANDARD_SITES), channels)].sum(axis=0)
    usual = weights @ stress.mean(axis=(0, 1))
    target = np.log((0.55 if spared == "thoracic" else 0.47) * spread)

    def excess(stress):
        mean = stress.mean(axis=(0, 1))
        if spared == "thoracic":
            return np.log(weights @ mean / usual) - target
        return np.log(back_ratio(areas, mean)) * (1 if spared == "left" else -1) - target

    depth, miss, slope = 0.0, excess(stress), 1.0
    for _ in range(5):
        deeper = np.clip(depth + miss / slope, 0, 2.5)
        if abs(miss) < 0.02 or deeper == depth:
            break
        stress = recruit(np.exp(-deeper * (weights > 0)))
        slope = max((miss - excess(stress)) / (deeper - depth), 0.2)
        depth, miss = deeper, excess(stress)
    return stress


def electrodes(rng, trunk, areas, stress):
    """Envelopes (trial, time, channel) in mV."""
    muscle, side, area = (trunk[key].values for key in ("muscle", "side", "pcsa_cm2"))
    count, pair = len(KINDS), np.unique(KINDS, return_inverse=True)[1]

    def paired(both, one):
        return scatter(rng, both, pair.max() + 1)[pair] * scatter(rng, one, count)

    # A back electrode sees chiefly the fascicles that pass beneath it: at T12/L1, or at L3/L4.
    passing = abs(trunk["moment_arm"].values).sum(axis=2) > 0
    beneath = np.array([passing[:, 2 if kind == "LE" else 5] for kind in KINDS])
    view = areas * [MUSCLES[name][3] for name in muscle] * np.where(beneath, 1, 0.25)
    view *= scatter(rng, 0.6, view.shape)
    own = stress @ (view / view.sum(axis=1, keepdims=True)).T
    power = (20 * (own / 20) ** (1.06 * paired(0.06, 0.03))) ** 2
    across = np.array([ACROSS[kind] for kind in KINDS]) * paired(0.3, 0.15)
    power += (across * np.roll(own, count // 2, axis=-1)) ** 2
    leak = scatter(rng, 0.25) * paired(0.25, 0.15)
    for index, site in enumerate(sm.STANDARD_SITES.values()):
        for name, share in NEAR[KINDS[index]].items():
            source = area * (muscle == name) * (side == site.side)
            power[..., index] += (leak[index] * share * (stress @ source) / source.sum()) ** 2
    gain = (78 * scatter(rng, 0.28) * paired(0.28, 0.18)).clip(30, 200)
    noise = 0.002 * scatter(rng, 0.3) * scatter(rng, 0.25, count)
    heartbeat = np.array([HEARTBEAT_MV[kind] for kind in KINDS]) * paired(0.4, 0.25)
    drift = scatter(rng, 0.025, (len(TASKS), 1, count))
    amplitude = np.sqrt(power * (drift / gain) ** 2 + noise**2 + heartbeat**2)
    envelope = smooth(amplitude * scatter(rng, 0.22, amplitude.shape))
    # The filter can ring below the noise after a release.
    return np.maximum(envelope, noise / 2)


def records(expected, envelope, force, label):
    """The trials as the lab would hold them."""
    unit = sm.unit_moments(expected).transpose("channel", "joint", "axis")
    weight = sm.body_weight_moments(expected)
    cables = {task: sm.cable_moments(expected, task) for task in AZIMUTHS}
    trials = []
    for (task, repetition), emg, newtons in zip(TASKS, envelope, force, strict=True):
        moment = cables[task].values[..., None] * newtons + weight.values[..., None]
        variables = {
            "envelope": (("channel", "time"), emg.T, {"units": "mV"}),
            "force": ("time", newtons, {"units": "N"}),
            "moment": (("joint", "axis", "time"), moment, {"units": "Nm"}),
            "unit_moment": unit,
        }
        attrs = {
            "role": "calibration",
            "task": task,
            "repetition": repetition,
            "file": f"{label}_{task}_{repetition}",
        }
        trials.append(xr.Dataset(variables, {"time": TIME}, attrs))
    return trials
