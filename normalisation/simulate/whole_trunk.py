"""Simulated people with a body of their own, who use every fascicle of it.

Mean height and mass, and the gains' mean and SD, are those of Cholewicki et al. (2011).

1. The body is drawn from the spread of the person's anatomy, which spans both families of models.
2. The load is a little off what the lab measures, in size, in direction and by the posture.
3. Every fascicle works as `fascicles.py` says. Costs, co-contraction, common drive and tolerated
   imbalance differ between people, and wander. The trunk cannot lean, as a patient might.
4. Each electrode sees the fascicles near a random one of its site, chosen apart for the two sides.
   That sets the amplitude of Gaussian interference.
5. The true gain is the site's mean stress over its mean EMG, in the standard ramps.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.optimize import linprog

import spinemodel
from normalisation.simulate.efforts import DIRECTIONS, Effort, force_target, peak_force_n
from normalisation.simulate.electrodes import Electrodes, apply_electrodes
from normalisation.simulate.fascicles import Fascicles, share_load
from normalisation.simulate.interference import slow_noise
from normalisation.simulate.people import (
    CHANNELS,
    RECRUITMENT_HZ,
    WANDER_SD,
    Person,
    Traits,
    draw_gains,
    draw_person,
    draw_size,
    person_rng,
)
from normalisation.simulate.recruitment import Muscles
from spinemodel import MUSCLES, STANDARD_SITES
from spinemodel.anatomy.spread import draw_anatomy
from spinemodel.names import SIDES

# All assumed. A pair is a range; an SD is that of a logarithm.
_AGES = (41, 71)
_MAX_STRESS_N_CM2, _MAX_STRESS_SD, _MUSCLE_STRESS_SD = 60.0, 0.15, 0.1
_READINESS_SD, _OWN_READINESS_SD, _SIDES_ALIKE = 0.35, 0.3, 0.85
_COMMON_DRIVE, _GROWTH, _TOLERANCE, _TOLERANCE_SD = (0.2, 0.8), (0.5, 1.0), 0.01, 1.0
_TONE_N_CM2, _CO_CONTRACTION_PER_NM = 0.7, 0.042
_EXPONENT, _CROSSTALK = (0.95, 1.25), (0.03, 0.15)
_HARNESS_SD, _AZIMUTH_SD_RAD, _SLOUCH_SD_NM = 0.03, 0.03, 2.5
# Balancing each joint, and not only their mean, costs this much of a maximal force.
_REACHABLE = 0.9
_BRACED_BELOW_N = 2000.0  # co-contraction alone fills no muscle below this force

_MUSCLES = [(side, muscle) for side in SIDES for muscle in MUSCLES]
_OF_SITE = np.array(
    [
        [side == site.side and muscle in site.muscles for side, muscle in _MUSCLES]
        for site in STANDARD_SITES.values()
    ]
)


@dataclass(frozen=True)
class WholeTrunkPerson(Person):
    """`anatomy` is the expected trunk of such a person; `body` is their true one."""

    body: xr.Dataset
    fascicles: Fascicles
    electrodes: Electrodes
    tone: np.ndarray  # by muscle, N/cm²
    co_contraction: np.ndarray  # by muscle, N/cm² for each N·m of load
    askew: np.ndarray  # turns the moments that are measured into those that are felt
    slouch_nm: float
    reading_per_stress: np.ndarray  # each electrode's mean reading over its site's mean stress

    def maximal_force_n(self, per_newton: np.ndarray) -> float:
        """The greatest force at which whole muscles hold the trunk, on top of co-contraction."""
        cable, count = per_newton.mean(axis=0), len(_MUSCLES)
        most = self.fascicles.max_stress
        braced = np.minimum(self.co_contraction * np.linalg.norm(cable), most / _BRACED_BELOW_N)
        best = linprog(
            [*np.zeros(count), -1],
            A_ub=np.column_stack([-np.eye(count), braced]),
            b_ub=np.zeros(count),
            A_eq=np.column_stack([self.muscles.capacity.mean(axis=1).T / most, -cable]),
            b_eq=self.standing.values.mean(axis=0),
            bounds=[*((0, each) for each in most), (0, None)],
        )
        return _REACHABLE * best.x[-1] if best.success else 0.0

    def stress(self, load: np.ndarray, wander: np.ndarray) -> np.ndarray:
        """Every fascicle's stress (fascicle, time) under the measured `load`."""
        effort = load - self.standing.values[..., None]
        felt = self.askew @ effort + self.standing.values[..., None]
        felt[:, -1] += self.slouch_nm
        size_nm = np.linalg.norm(effort.mean(axis=0), axis=0)
        floor = (self.tone[:, None] + self.co_contraction[:, None] * size_nm) * wander
        return share_load(self.fascicles, felt, floor, wander)

    def act(self, load: np.ndarray, level: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.stress(load, self.wander(level.size, rng))

    def wander(self, steps: int, rng: np.random.Generator) -> np.ndarray:
        """How each muscle's readiness drifts during a trial."""
        noise = slow_noise((len(_MUSCLES), steps), RECRUITMENT_HZ, rng, below_hz=0.2)
        return np.exp(WANDER_SD * noise)

    def relaxed(self, steps: int) -> np.ndarray:
        return np.zeros((self.fascicles.muscle.size, steps))

    def emg_power(self, activity: np.ndarray, session: int) -> np.ndarray:
        per_mv = self.reading_per_stress * self.gain(session)
        return (self.electrodes.reading(activity) / per_mv[:, None]) ** 2

    def max_stress(self) -> np.ndarray:
        return self.electrodes.site @ self.fascicles.max_stress[self.fascicles.muscle]

    def truth(self, session: int = 1) -> xr.Dataset:
        area_cm2 = _OF_SITE @ self.fascicles.areas_by_muscle().sum(axis=1)
        force_gain = ("channel", area_cm2 * self.gain(session), {"units": "N per mV"})
        return super().truth(session).assign(force_gain=force_gain)


def any_person(number: int, seed: int = 0, traits: Traits | None = None) -> Person:
    """Person `number` of cohort `seed`, with ten muscles or a whole trunk as the traits say."""
    traits = traits or Traits.parse({})
    if not traits.whole_trunk:
        return draw_person(number, seed, traits)
    sex, rng = person_rng(number, seed, traits)
    height_m, mass_kg, _ = draw_size(sex, rng)
    age_years, gain = int(rng.integers(*_AGES)), draw_gains(rng)
    size = {"sex": sex, "age_years": age_years, "height_m": height_m, "mass_kg": mass_kg}
    anatomy = spinemodel.person_anatomy(**size)  # type: ignore[arg-type]
    body = draw_anatomy(anatomy, rng)
    kept = np.prod(1 - _OF_SITE * [[traits.deficit.get(name, 0)] for name in CHANNELS], axis=0)
    fascicles = _draw_fascicles(body, kept, rng)
    co_contraction = np.exp(0.5 * rng.standard_normal() + 0.4 * _paired(rng))
    drawn = {"emg_exponent": rng.uniform(*_EXPONENT), "crosstalk": rng.uniform(*_CROSSTALK)}
    drawn |= traits.model_dump(include=set(drawn), exclude_unset=True)
    turn = _AZIMUTH_SD_RAD * rng.standard_normal()
    askew = np.array([[1, 0, turn], [0, 1, 0], [-turn, 0, 1]])
    person = WholeTrunkPerson(
        number,
        seed,
        traits,
        sex,
        anatomy,
        spinemodel.unit_moments(anatomy),
        spinemodel.body_weight_moments(anatomy),
        _as_whole_muscles(fascicles),
        fascicles.max_stress,
        gain,
        body,
        fascicles,
        apply_electrodes(body, drawn["emg_exponent"], drawn["crosstalk"], rng),
        _TONE_N_CM2 * kept**2,
        _CO_CONTRACTION_PER_NM * co_contraction * kept**2,
        askew * np.exp(_HARNESS_SD * rng.standard_normal()),
        _SLOUCH_SD_NM * rng.standard_normal(),
        np.ones(len(CHANNELS)),
    )
    stress = standard_stress(person)
    reading, true = person.electrodes.reading(stress), person.electrodes.site @ stress
    return replace(person, reading_per_stress=reading.mean(axis=1) / true.mean(axis=1))


def standard_stress(person: WholeTrunkPerson) -> np.ndarray:
    """Stress (fascicle, time) through a ramp in each standard direction, without any wander."""
    level = force_target(Effort(), rate_hz=1, rests=True)
    loads = []
    for task in DIRECTIONS:
        per_newton = spinemodel.cable_moments(person.anatomy, task).values
        peak_n = peak_force_n(Effort(task=task), person.sex, person.maximal_force_n(per_newton))
        loads.append(per_newton[..., None] * peak_n * level + person.standing.values[..., None])
    load = np.concatenate(loads, axis=-1)
    return person.stress(load, np.ones((len(_MUSCLES), load.shape[-1])))


def _draw_fascicles(body: xr.Dataset, kept: np.ndarray, rng: np.random.Generator) -> Fascicles:
    """A muscle that has `kept` a share of its strength is less readily used, by its square."""
    names = zip(body["side"].values, body["muscle"].values, strict=True)
    muscle = np.array([_MUSCLES.index(name) for name in names])
    strength = _MAX_STRESS_SD * rng.standard_normal() + _MUSCLE_STRESS_SD * _paired(rng)
    return Fascicles(
        body["pcsa_cm2"].values,
        spinemodel.moment_arms(body).transpose("fascicle", "joint", "axis").values,
        muscle,
        _MAX_STRESS_N_CM2 * np.exp(strength) * kept,
        np.exp(_READINESS_SD * _paired(rng)) * kept**2,
        np.exp(_OWN_READINESS_SD * rng.standard_normal(muscle.size)),
        rng.uniform(*_COMMON_DRIVE),
        rng.uniform(*_GROWTH),
        _TOLERANCE * np.exp(_TOLERANCE_SD * rng.standard_normal()),
    )


def _as_whole_muscles(fascicles: Fascicles) -> Muscles:
    """The muscles as single pulls, which is enough to find a maximal force."""
    moments = np.tensordot(fascicles.areas_by_muscle(), fascicles.arm_m, 1)
    ones = np.ones(len(moments))
    return Muscles(moments * fascicles.max_stress[:, None, None], ones, 0 * ones, ones, 1.0)


def _paired(rng: np.random.Generator) -> np.ndarray:
    """A standard normal for every muscle; its two sides are alike."""
    both, own = np.tile(rng.standard_normal(len(MUSCLES)), 2), rng.standard_normal(len(_MUSCLES))
    return np.sqrt(_SIDES_ALIKE) * both + np.sqrt(1 - _SIDES_ALIKE) * own
