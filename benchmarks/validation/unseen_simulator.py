"""Simulated people for judging the gain estimator, written without sight of it.

Every number is a model's judgement of real people, not a measurement. No gain was fitted to these
people while they were designed. The assumptions:

- Body and loads: the CT trunks, cable, body weight and ramps of `ceiling_simulator`. Everybody is
  strong enough for the protocol: no site's learnt pattern asks for over 70 % of its maximum.
- Drive: the fascicles of a muscle that span the same joints share one drive. The obliques have a
  front and a flank region, and the region that is better placed for a task works harder.
- Recruitment: people do not optimise. They have a learnt pattern for each direction, which
  differs by person, muscle, side and repetition, and wavers. Deep muscles come in early and long
  superficial ones late. Feedback adds the smallest correction that balances all six joints, and
  corrects busy muscles more than quiet ones. It never takes away more than half of a drive.
- Co-contraction: a resting tone, and bracing that grows with the load and lingers after it, most
  in the obliques. `seed % 3` makes the person relaxed (0), usual (1) or guarded (2).
- Passive tissue: it holds part of the body's weight, most in relaxed people, and 2-6 % of the
  cable's moment as the trunk gives. Abdominal pressure follows the obliques and extends the spine
  a little. Discs and ligaments take what feedback leaves. At the top of a ramp, all this comes
  to 4-5 N·m RMS over joints and axes, and about three times that at the worst of them.
- Sparing: the spared muscles' pattern, tone, bracing and corrections are all turned down.
- Electrodes: each hears the superficial regions beneath it and its neighbours, summed in power.
  Quadratus lumborum is barely heard and psoas not at all. Fat, judged from the body mass index,
  weakens the signal and widens the pick-up. Contact drifts by a few per cent over the visit.
- EMG and force: nearly proportional in the back, and rising faster than force in the abdomen. EMG
  leads force by about 80 ms. Amplifier noise and what is left of the heartbeat set its floor.

Run this file for the patterns of activity and the true ratios.
"""

import time
import zlib

import ceiling_simulator as lab
import ct_trunks
import numpy as np
import pandas as pd
from ceiling_simulator import AZIMUTH_DEG, RAMP, RATE_HZ, SITES, TIME, smooth, wander
from scipy import interpolate, optimize, signal

import spinemodel as sm

# The learnt pattern in extension, in flexion, and on the side bent towards; the shares of tone and
# bracing; and the power of the load with which the muscle comes in.
MUSCLES = pd.DataFrame.from_dict(
    {
        "rectus_abdominis": (0.0, 1.0, 0.35, 0.5, 0.6, 1.25),
        "external_oblique": (0.0, 0.95, 1.0, 0.9, 1.2, 1.0),
        "internal_oblique": (0.03, 0.8, 0.85, 1.6, 1.4, 0.9),
        "longissimus_pars_thoracis": (0.95, 0.0, 0.3, 1.1, 0.8, 1.1),
        "iliocostalis_pars_thoracis": (0.9, 0.0, 0.55, 0.9, 0.8, 1.1),
        "longissimus_pars_lumborum": (1.0, 0.0, 0.35, 1.0, 0.9, 0.95),
        "iliocostalis_pars_lumborum": (0.95, 0.0, 0.6, 0.9, 0.9, 1.0),
        "multifidus": (1.0, 0.0, 0.2, 1.2, 1.0, 0.85),
        "quadratus_lumborum": (0.55, 0.05, 0.8, 0.8, 1.0, 0.95),
        "psoas": (0.12, 0.35, 0.45, 1.2, 1.0, 1.0),
        "latissimus_dorsi": (0.35, 0.06, 0.55, 0.5, 0.8, 1.25),
    },
    orient="index",
    columns=["extension", "flexion", "bending", "tone", "bracing", "power"],
)
# A muscle's amplitude at an electrode on its own side, and across the midline, at equal activation.
HEARD = {
    "RA": {"rectus_abdominis": 1.0, "external_oblique": 0.12, "internal_oblique": 0.10},
    "EO": {"external_oblique": 1.0, "internal_oblique": 0.28, "rectus_abdominis": 0.07},
    "IO": {"internal_oblique": 1.0, "external_oblique": 0.15, "rectus_abdominis": 0.10},
    "TE": {
        "longissimus_pars_thoracis": 1.0,
        "iliocostalis_pars_thoracis": 0.55,
        "latissimus_dorsi": 0.25,
    },
    "LE": {
        "longissimus_pars_lumborum": 1.0,
        "iliocostalis_pars_lumborum": 0.9,
        "multifidus": 0.6,
        "longissimus_pars_thoracis": 0.35,
        "iliocostalis_pars_thoracis": 0.25,
        "quadratus_lumborum": 0.12,
        "latissimus_dorsi": 0.06,
    },
}
ACROSS = {"RA": 0.12, "EO": 0.02, "IO": 0.03, "TE": 0.07, "LE": 0.10}
# The rectified EMG of a maximal effort at a body mass index of 25, and of the heartbeat, in mV.
MAXIMAL_MV = {"RA": 0.30, "EO": 0.20, "IO": 0.25, "TE": 0.28, "LE": 0.22}
HEART_MV = {"RA": 0.0016, "EO": 0.0013, "IO": 0.0005, "TE": 0.0016, "LE": 0.0006}
# What is left of a spared muscle's drive, set so that the true ratios are as `simulate` says.
SPARING = {"left": 0.30, "right": 0.30, "thoracic": 0.33}
HARDEST_EFFORT = 0.7
SOLVED = np.r_[0 : TIME.size : 4, TIME.size - 1]  # the samples at which the joints are balanced
# Relaxed, usual and guarded: the resting tone and the bracing at the peak force, as shares of the
# maximum, and the share of the body weight's moment that hangs on passive tissue.
HABITS = ((0.001, 0.012, 0.9), (0.013, 0.030, 0.5), (0.040, 0.075, 0.3))


class Regions:
    """The parts of a trunk's muscles that have a drive of their own."""

    def __init__(self, body, muscle):
        crossed = body.arm.any(1)
        lowest, highest = crossed.argmax(0), 5 - crossed[::-1].argmax(0)
        oblique = np.isin(muscle, ["external_oblique", "internal_oblique"])
        front = oblique & (body.arm[3, 2] < -0.4 * np.abs(body.arm[3, 0]))
        keys = np.c_[body.group, lowest // 2, highest // 2, front]
        _, self.first, self.of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        areas = (self.of == np.arange(self.first.size)[:, None]) * body.area
        self.area = areas.sum(1)
        self.moment = body.arm.reshape(18, -1) @ areas.T  # N·m per N/cm²
        self.muscle, self.oblique = muscle[self.first], oblique[self.first]
        self.front, self.group = front[self.first], body.group[self.first]
        self.wall = self.oblique | (self.muscle == "rectus_abdominis")
        self.left = self.group >= len(MUSCLES)
        self.site_area = body.site @ areas.T
        self.usual = {key: column.values for key, column in MUSCLES.loc[self.muscle].items()}

    def vary(self, rng, muscle, side, region):
        """Each region's factor, from log SDs for a whole muscle, one side of it and the region."""
        both = np.tile(rng.normal(0, muscle, len(MUSCLES)), 2)
        return rng.lognormal((both + rng.normal(0, side, both.size))[self.group], region)


class Mover:
    """One person's learnt patterns, and the feedback that makes them balance a load."""

    def __init__(self, regions, habit, weight, cables, inhibited, rng):
        self.regions, self.cables, self.inhibited = regions, cables, inhibited
        usual, wall, (tone, bracing, slouch) = regions.usual, regions.wall, habit
        pressure = rng.uniform(0.02, 0.08) * regions.oblique * regions.area  # N·m per N/cm²
        self.moment = regions.moment.copy()
        self.moment[2::3] += pressure / regions.area[regions.oblique].sum()
        self.weight = weight - (slouch * weight).clip(-4, 4)
        self.muscular = 1 - rng.uniform(0.02, 0.06)
        self.give_nm = rng.lognormal(0, 0.25) * np.tile([1.4, 3.5, 1.4], 6)

        preference = regions.vary(rng, 0.22, 0.10, 0.10)
        self.patterns = {task: preference * self.learn(task, rng) for task in cables}
        self.power = usual["power"] * regions.vary(rng, 0.10, 0.04, 0.03)
        needed = np.max([self.site_peak(task) for task in cables], 0) / HARDEST_EFFORT
        abdominal = regions.site_area[:, wall].any(1)
        drawn = 75 * rng.lognormal(0, 0.18)
        self.strength = np.where(  # N/cm²
            wall, max(drawn, needed[abdominal].max()), max(drawn, needed[~abdominal].max())
        )
        tension = rng.lognormal(0, 0.3) * self.strength * regions.vary(rng, 0.25, 0.15, 0.05)
        self.tone = tone * usual["tone"] * tension * regions.vary(rng, 0.3, 0.1, 0)
        self.bracing = bracing * usual["bracing"] * tension

    def learn(self, task, rng):
        """The regions' relative drive in one direction."""
        regions = self.regions
        if task.endswith("bending"):
            pattern = regions.usual["bending"] * (regions.left == task.startswith("left"))
            regional = np.where(regions.front, 0.8, 1.1)
        else:
            pattern = regions.usual[task]
            regional = np.where(regions.front, 1.15, 0.7)
        return pattern * np.where(regions.oblique, regional, 1) * regions.vary(rng, 0.15, 0.08, 0)

    def site_peak(self, task):
        """The sites' stresses if the learnt pattern alone held the peak force."""
        cable, pattern, areas = self.cables[task], self.patterns[task], self.regions.site_area
        return areas @ pattern / areas.sum(1) * (cable @ cable) / (cable @ self.moment @ pattern)

    def ramp(self, task, load, rng):
        """Stresses (region, time) for a load (time) that is a share of the peak force."""
        regions, cable = self.regions, self.muscular * self.cables[task]
        waver = 0.10 * wander(rng, 2.0, 2 * len(MUSCLES))[regions.group]
        waver = np.exp(waver + 0.05 * wander(rng, 1.0, regions.area.size))
        waver *= (self.inhibited * regions.vary(rng, 0.08, 0.06, 0.03))[:, None]
        decay = np.exp(-1 / (1.5 * RATE_HZ))
        lingering = np.maximum(load, signal.lfilter([1 - decay], [1, -decay], load))
        bracing = self.bracing * regions.vary(rng, 0.15, 0.08, 0)
        braced = self.tone[:, None] + np.outer(bracing, lingering)
        braced *= waver * rng.lognormal(0, 0.15) * np.exp(0.12 * wander(rng, 3.0))
        learnt = self.patterns[task][:, None] * load.clip(1e-6) ** self.power[:, None] * waver
        wanted = self.weight[:, None] + np.outer(cable, load)
        along = cable @ self.moment
        effort = ((cable @ wanted - along @ braced) / (along @ learnt)).clip(0)
        planned = braced + effort * learnt * np.tanh(load / 0.05)
        stress = [self.correct(planned[:, i], wanted[:, i], load[i]) for i in SOLVED]
        return interpolate.make_interp_spline(SOLVED, stress, k=1)(np.arange(TIME.size)).T

    def correct(self, planned, wanted, load):
        """The stresses nearest to the planned ones that balance the wanted moments."""
        floor = 0.5 * planned.clip(max=self.strength)
        freedom = 0.2 * planned + self.inhibited * (0.4 + 1.2 * load)
        give = self.give_nm * (0.5 + 0.5 * load)
        rows = np.vstack([self.moment / give[:, None], np.diag(1 / freedom)])
        target, room = np.r_[wanted / give, planned / freedom] - rows @ floor, self.strength - floor
        extra = optimize.nnls(rows, target)[0]
        # A region that has reached its maximum stays there, and the others make up for it.
        full = np.zeros(extra.size, bool)
        while (extra > room).any():
            full |= extra > room
            extra[full] = room[full]
            extra[~full] = optimize.nnls(rows[:, ~full], target - rows[:, full] @ room[full])[0]
        return floor + extra


def draw_pickup(regions, fat, rng):
    """Each region's share (channel, region) of an electrode's power in a maximal effort."""
    power = np.zeros((len(SITES), regions.area.size))
    for row, site, own in zip(power, SITES, regions.site_area > 0, strict=True):
        kind, same_side = site[1:], regions.left == (site[0] == "L")
        beneath = regions.area * rng.lognormal(0, 0.6, row.size) * np.where(regions.front, 2, 1)
        beneath /= np.bincount(regions.group, beneath)[regions.group]
        heard = np.array([HEARD[kind].get(muscle, 0) for muscle in regions.muscle])
        heard *= np.where(same_side, 1, ACROSS[kind]) * np.where(own, 1, np.sqrt(fat))
        row[:] = beneath * (heard * regions.vary(rng, 0, 0.25, 0)) ** 2
    return power / power.sum(1, keepdims=True)


def record(regions, activation, about, rng):
    """Rectified EMG (trial, channel, time) in mV, from activations (trial, region, time)."""
    fat = about["mass_kg"] / about["height_m"] ** 2 / 25 * rng.lognormal(0, 0.12)
    pickup = draw_pickup(regions, fat, rng)
    lead_s = rng.uniform(0.06, 0.10)
    drive = (activation + lead_s * np.gradient(activation, 1 / RATE_HZ, axis=-1)).clip(0)
    curve = np.where(regions.wall, 0.7, 0.9) + rng.normal(0, 0.1)
    linear = (curve * regions.vary(rng, 0.08, 0.05, 0)).clip(0.3, 1.2)[:, None]
    amplitude = drive * (linear + (1 - linear) * drive)

    kinds = [site[1:] for site in SITES]
    pairs = np.tile(rng.lognormal(0, 0.3, len(SITES) // 2), 2)
    maximal_mv = np.array([MAXIMAL_MV[kind] for kind in kinds]) * rng.lognormal(0, 0.3) * pairs
    covered = fat ** np.where(np.isin(kinds, ["TE", "LE"]), 1, 1.8)
    maximal_mv *= rng.lognormal(0, 0.2, len(SITES)) / covered
    drift = rng.normal(0, 0.012, (len(activation), len(SITES))).cumsum(0)
    muscle_mv = (maximal_mv * np.exp(drift))[..., None] * np.sqrt(pickup @ amplitude**2)
    heart_mv = [HEART_MV[site[1:]] * (1.3 if site[0] == "L" else 0.8) for site in SITES]
    heart_mv = heart_mv * rng.lognormal(0, 0.3, len(SITES)) * rng.lognormal(0, 0.4)
    noise_mv = 0.0015 * rng.lognormal(0, 0.3) * rng.lognormal(0, 0.3, len(SITES))
    mean = np.hypot(muscle_mv, np.hypot(heart_mv, noise_mv)[:, None])
    return mean * rng.gamma(20, 1 / 20, mean.shape)


def perform(name, seed, spared):
    """A `Person`, their sites' stresses (trial, channel, time), and the moments (trial, joint and
    axis, time) that the muscles leave to passive tissue and abdominal pressure.
    """
    if spared is not None and spared not in SPARING:
        raise ValueError(f"spared must be None, 'left', 'right' or 'thoracic', not {spared!r}.")
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), zlib.crc32(b"unseen")])
    trunk = ct_trunks.ct_trunk(name, l5s1=lab.disc_centre_l5s1())
    about = dict(trunk.attrs)
    expected = sm.person_anatomy(**about)
    body = lab.draw_body(trunk, rng)
    regions = Regions(body, trunk["muscle"].values)
    weight = lab.draw_weight(body, expected, rng)[0].ravel()
    peak_n, height_m = lab.PEAK_N[about["sex"]], rng.normal(0.375, 0.012)
    true_n = peak_n * rng.normal(1, 0.01)
    cables = {t: true_n * lab.draw_cable(body, t, height_m, rng).ravel() for t in AZIMUTH_DEG}
    # The sparing is drawn for everyone, so that a seed is the same person with and without it.
    depth = rng.lognormal(0, 0.15) * regions.vary(rng, 0.12, 0, 0)
    inhibited = np.ones(depth.size)
    if spared:
        inhibited = np.where(body.back(spared)[regions.first], SPARING[spared] * depth, 1)
    mover = Mover(regions, HABITS[seed % 3], weight, cables, inhibited, rng)

    tasks = [task for task in AZIMUTH_DEG for _ in range(2)]
    tracking = rng.normal(1, 0.025, (len(tasks), 1)) + 0.03 * wander(rng, 1.2, len(tasks))
    loads = RAMP * tracking
    stress = np.array([mover.ramp(t, load, rng) for t, load in zip(tasks, loads, strict=True)])
    envelopes = smooth(record(regions, stress / mover.strength[:, None], about, rng)).clip(0)

    areas = regions.site_area.sum(1)
    site_stress = regions.site_area @ stress / areas[:, None]
    gain = site_stress.mean((0, 2)) / envelopes.mean((0, 2))
    left, right = (
        np.average(stress.mean((0, 2))[regions.of], weights=body.back(side) * body.area)
        for side in ("left", "right")
    )
    true_moment = weight[:, None] + np.array([cables[t] for t in tasks])[..., None] * loads[:, None]
    trials = lab.as_trials(name, expected, envelopes, smooth(loads * peak_n))
    person = lab.Person(trials, about, gain, gain * areas, float(left / right))
    return person, site_stress, true_moment - regions.moment @ stress


def simulate(name, seed, spared=None):
    """Simulate one person's standard ramps, as a `ceiling_simulator.Person`.

    `name` is one of `ct_trunks.people()`. With `spared` "left" or "right", that side's erector
    sites have a median of about 0.47 of the other side's stress. With "thoracic", both thoracic
    sites have about half of the stress that they otherwise would.
    """
    return perform(name, seed, spared)[0]


def main(count=60):
    """Print the patterns of activity and the true ratios of some simulated people."""
    names = ct_trunks.people().index
    names = names[np.linspace(0, len(names) - 1, count).astype(int)]
    simulate(names[0], 0)  # reads the trunks, which is no part of a person's cost
    start, thoracic = time.process_time(), {}
    for spared in (None, *SPARING):
        runs = [perform(name, seed, spared) for seed, name in enumerate(names)]
        people, stress, passive = zip(*runs, strict=True)
        stress, passive = np.array(stress), np.array(passive)[..., RAMP > 0.95]
        top = stress[..., RAMP > 0.95].reshape(count, 4, 2, len(SITES), -1).mean((2, 4))
        table = pd.DataFrame(np.median(top, 0), list(AZIMUTH_DEG), SITES)
        table.loc["rest"] = np.median(stress[..., TIME < 3].mean((1, 3)), 0)
        thoracic[spared] = stress[:, :, [SITES.index("RTE"), SITES.index("LTE")]].mean((1, 2, 3))
        print(f"\n{count} simulated people, spared: {spared}. Median N/cm² at the ramps' tops")
        print(table.round(1).to_string())
        for label, values in {
            "Left/right back stress": [person.back_ratio for person in people],
            "Thoracic stress over the unspared": thoracic[spared] / thoracic[None],
            "Passive N·m at the tops, RMS": np.sqrt((passive**2).mean((1, 2, 3))),
        }.items():
            low, median, high = np.percentile(values, [10, 50, 90])
            print(f"{label}: {median:.2f} (10-90 %: {low:.2f}-{high:.2f})")
    print(f"\nCPU: {(time.process_time() - start) / (4 * count):.2f} s a person")


if __name__ == "__main__":
    main()
