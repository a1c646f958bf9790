"""Simulated people who move the teaching leg, and whose gains and muscle forces are known.

Every number here is a judgement, not a measurement. Spreads are SDs, and `Departures` scales them.

- **The model** that the lab holds is the teaching leg, scaled to the person's height.
- **The true muscles** differ from it: in strength (20 % together, 20 % each), in each moment arm
  (10 %), in fibre length (10 %), in tendon length (by 8 % of the fibre's), and in passive force
  (40 %). Their tendons stretch by about 4 %. Their curves of force against length and speed are
  not the model's, and vary by 15 %. Activation rises in about 15 ms and falls in about 50 ms.
- **Recruitment** shares the intended moments by the least weighted squared activation. A muscle's
  readiness is the person's habit (30 %), changes with the movement (20 %), and wanders (10 %). On
  top come co-contraction, and a wander of each muscle that nothing balances (10 %). So no
  unrecorded muscle is a mix of the recorded ones.
- **The moments** are those that these muscles then give, with an error of inverse dynamics: 3 % in
  size, and a wander of 3, 2 and 1 N·m at hip, knee and ankle. Angles are off by 2°, throughout.
- **The EMG** is an envelope in mV. It leads excitation by 10 to 50 ms (and 5 ms more or less in
  each muscle), grows as excitation to a power of 0.9 to 1.15, and wavers by 12 %. Electrodes differ
  in sensitivity (40 %), and pick up 3 to 15 % of their neighbours' amplitude. The amplifier's floor
  of about 5 µV differs between trials (30 %). Amplitudes add as squares.
- **The true gain** is the muscle's mean active force, over the mean of the envelope without waver
  and floor, in all the trials: `force_gain` in N per mV, and `gain` in N/cm² of the model's area.

Not simulated: fatigue, pennation, ligaments, movement of the skin, and anything out of the plane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import nnls

from normalisation.simulate.files import subject_name
from normalisation.simulate.interference import slow_noise
from normalisation.simulate.leg.model import (
    COORDINATES,
    MUSCLES,
    PELVIS_KG,
    SEGMENTS,
    STRESS_N_CM2,
    leg_geometry,
    leg_muscles,
)
from normalisation.simulate.leg.movements import MOVEMENTS, plan_movement
from normalisation.simulate.leg.muscles import Muscles

RATE_HZ = 200
# Each channel's muscle, and then the neighbours that it picks up.
ELECTRODES = {
    "GMAX": ("gluteus_maximus_r",),
    "SM": ("semimembranosus_r", "biceps_femoris_long_r", "adductor_magnus_r"),
    "BF": ("biceps_femoris_long_r", "biceps_femoris_short_r", "vastus_lateralis_r"),
    "RF": ("rectus_femoris_r", "vastus_intermedius_r"),
    "VL": ("vastus_lateralis_r", "vastus_intermedius_r", "rectus_femoris_r"),
    "VM": ("vastus_medialis_r", "vastus_intermedius_r", "adductor_magnus_r"),
    "MG": ("gastrocnemius_medialis_r", "soleus_r"),
    "SOL": ("soleus_r", "gastrocnemius_medialis_r", "tibialis_posterior_r"),
    "TA": ("tibialis_anterior_r", "tibialis_posterior_r"),
}
_RECORDED = [list(MUSCLES).index(muscles[0]) for muscles in ELECTRODES.values()]
_HEIGHT_M = 1.7  # of a person whom the unscaled leg fits
_SETTLING_S, _RECRUITED_EVERY = 0.5, 4
_FORESIGHT_S = 0.04  # excitation comes this much before the moment that it is meant for


class Departures(NamedTuple):
    """How far a person is from the model and from a clean recording: 0 not at all, 1 as usual."""

    muscles: float = 1.0
    recruitment: float = 1.0
    emg: float = 1.0
    mechanics: float = 1.0


def leg_person(
    number: int,
    seed: int = 0,
    movements: Sequence[str] = tuple(MOVEMENTS),
    duration_s: float = 8.0,
    departures: Departures = Departures(),  # noqa: B008
) -> xr.Dataset:
    """One person's trials, one for each of `movements`, with the truth.

    A lab would have `envelope` (mV), `angle_deg` and `moment` (N·m). The rest is the truth: `gain`,
    `force_gain`, `delay_s`, and each muscle's `activation`, `force_n` and `passive_n`.
    """
    body, habits, electrodes, lab = np.random.default_rng([seed, number]).spawn(4)
    size = round(body.uniform(0.92, 1.1), 2)
    mass_kg = size**3 * (PELVIS_KG + sum(segment.mass_kg for segment in SEGMENTS))
    time_s = np.arange(-_SETTLING_S * RATE_HZ, (duration_s + _SETTLING_S) * RATE_HZ) / RATE_HZ
    plans = [plan_movement(name, time_s, habits) for name in movements]
    angles, intended = (np.stack(each, axis=1) for each in zip(*plans, strict=True))
    muscles, lengths, arms = _true_leg(angles, size, body, departures.muscles)
    excitation = _recruit(
        muscles, lengths, arms, mass_kg * intended, time_s, habits, departures.recruitment
    )
    activation, force, passive = muscles.contract(excitation, lengths, 1 / RATE_HZ)
    clean, envelope, delay_s = _record(excitation, time_s, electrodes, departures.emg)
    off = departures.mechanics
    moment = np.einsum("...cm,...m->...c", arms, force) * lab.lognormal(0, 0.03 * off, 3)
    moment += off * np.array([3, 2, 1]) * _wander(moment.shape, lab, 3.0)
    by_muscle, by_joint = ("time", "trial", "muscle"), ("time", "trial", "coordinate")
    person = xr.Dataset(
        {
            "envelope": (("time", "trial", "channel"), envelope),
            "clean_envelope": (("time", "trial", "channel"), clean),
            "angle_deg": (by_joint, angles + lab.normal(0, 2 * off, 3)),
            "moment": (by_joint, moment),
            "activation": (by_muscle, activation),
            "force_n": (by_muscle, force),
            "passive_n": (by_muscle, passive),
            "delay_s": ("channel", delay_s),
        },
        {
            "time": time_s,
            "trial": list(movements),
            "channel": list(ELECTRODES),
            "drives": ("channel", [muscles[0] for muscles in ELECTRODES.values()]),
            "coordinate": COORDINATES,
            "muscle": list(MUSCLES),
        },
        {
            "subject": subject_name(number),
            "size": size,
            "height_m": round(size * _HEIGHT_M, 2),
            "mass_kg": round(mass_kg, 1),
        },
    )
    return with_true_gains(person.sel(time=slice(0, duration_s)))


def with_true_gains(person: xr.Dataset) -> xr.Dataset:
    """The person with the true gains of the trials at hand, which may be a choice of theirs."""
    mean = person[["force_n", "passive_n", "clean_envelope"]].mean(["time", "trial"])
    active_n = (mean["force_n"] - mean["passive_n"]).values[_RECORDED]
    force_gain = active_n / mean["clean_envelope"]
    area_cm2 = leg_muscles()["force_n"].values[_RECORDED] / STRESS_N_CM2
    return person.assign(force_gain=force_gain, gain=force_gain / area_cm2)


def _true_leg(
    angles_deg: np.ndarray, size: float, rng: np.random.Generator, off: float
) -> tuple[Muscles, np.ndarray, np.ndarray]:
    """The person's muscles, with their lengths and moment arms at these angles."""

    def about(value: float | xr.DataArray, spread: float) -> np.ndarray:
        return np.asarray(value) * rng.lognormal(0, spread * off, len(MUSCLES))

    model = leg_muscles(size)
    fibre_m = about(model["fibre_m"], 0.1)
    resting_m = (model["fibre_m"] + model["tendon_m"]).values
    muscles = Muscles(
        force_n=about(model["force_n"] * rng.lognormal(0, 0.2 * off), 0.2),
        fibre_m=fibre_m,
        tendon_m=np.maximum(resting_m - about(1, 0.08) * fibre_m, 0.01),
        tendon_strain=about(0.04, 0.2),
        width=about(0.55, 0.15),
        fibres_per_s=about(10, 0.15),
        passive=about(0.8, 0.4),
        rise_s=about(0.015, 0.2),
        fall_s=about(0.05, 0.2),
    )
    lengths, arms = leg_geometry(angles_deg, size)
    lever = rng.lognormal(0, 0.1 * off, arms.shape[-2:])
    # A longer lever also moves the muscle further; the mean over its joints stands for that.
    weight = abs(arms).mean(axis=(0, 1))
    travel = (lever * weight).sum(axis=0) / weight.sum(axis=0)
    return muscles, resting_m + travel * (lengths - resting_m), lever * arms


def _recruit(
    muscles: Muscles,
    lengths: np.ndarray,
    arms: np.ndarray,
    intended: np.ndarray,
    time_s: np.ndarray,
    rng: np.random.Generator,
    off: float,
) -> np.ndarray:
    """Excitations as (time, trial, muscle) that come near the intended moments."""
    _, trials, count = lengths.shape
    active, passive = muscles.at_length((lengths - muscles.tendon_m) / muscles.fibre_m)
    pull = arms * (muscles.force_n * active)[..., None, :]
    effort = np.linalg.norm(intended, axis=-1, keepdims=True) / 100
    tone = (0.003 + 0.02 * effort) * rng.lognormal(0, 0.4) * rng.lognormal(0, 0.4, count)
    resting = np.einsum("...cm,...m->...c", arms, muscles.force_n * (passive + active * tone))
    habit = rng.lognormal(0, 0.3 * off, count) * rng.lognormal(0, 0.2 * off, (trials, count))
    # Weighted by size, or large muscles would work at a far higher stress than small ones.
    readiness = habit * np.sqrt(muscles.force_n.mean() / muscles.force_n)
    readiness = readiness * np.exp(0.1 * off * _wander(lengths.shape, rng, 1.0))
    frames = np.arange(0, time_s.size, _RECRUITED_EVERY)
    shares = np.zeros((frames.size, trials, count))
    for (row, trial), _ in np.ndenumerate(shares[..., 0]):
        at = frames[row], trial
        rows = np.vstack([pull[at] * readiness[at] / 10, np.eye(count)])
        wanted = np.r_[(intended[at] - resting[at]) / 10, np.zeros(count)]
        shares[row, trial] = readiness[at] * nnls(rows, wanted)[0]
    drive = tone + _resample(shares, time_s[frames], time_s + _FORESIGHT_S)
    return np.minimum(drive * np.exp(0.1 * off * _wander(drive.shape, rng, 1.5)), 1)


def _record(
    excitation: np.ndarray, time_s: np.ndarray, rng: np.random.Generator, off: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The envelopes in mV without and with noise, and each channel's lead over excitation."""
    _, trials, count = excitation.shape
    lead_s = rng.normal(off * rng.uniform(0.01, 0.05), off * 0.005, (count,))
    power = 1 + off * rng.uniform(-0.1, 0.15, count)
    own = np.stack(
        [_resample(excitation[..., at], time_s, time_s + lead_s[at]) for at in range(count)], -1
    )
    pickup = np.zeros((count, len(ELECTRODES)))
    for channel, muscles in enumerate(ELECTRODES.values()):
        shares = [1, *off * rng.uniform(0.03, 0.15, len(muscles) - 1)]
        pickup[[list(MUSCLES).index(muscle) for muscle in muscles], channel] = shares
    sensitivity_mv = rng.lognormal(np.log(0.5), 0.4, len(ELECTRODES))
    clean = sensitivity_mv * np.sqrt(own ** (2 * power) @ pickup**2)
    floor_mv = off * rng.lognormal(np.log(0.005), 0.3, (trials, len(ELECTRODES)))
    waver = np.exp(0.12 * off * _wander(clean.shape, rng, 6.0) - (0.12 * off) ** 2 / 2)
    return clean, np.hypot(clean, floor_mv) * waver, lead_s[_RECORDED]


def _wander(shape: tuple[int, ...], rng: np.random.Generator, below_hz: float) -> np.ndarray:
    return np.moveaxis(slow_noise((*shape[1:], shape[0]), RATE_HZ, rng, below_hz), -1, 0)


def _resample(values: np.ndarray, time_s: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    return np.apply_along_axis(lambda series: np.interp(at_s, time_s, series), 0, values)
