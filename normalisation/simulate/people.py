"""Simulated people: body, strength, habits, electrodes and anatomy, all known exactly."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, field_validator, model_validator

import spinemodel
from normalisation.data.errors import InputError, suggest
from normalisation.data.settings import Settings, fold_key
from normalisation.data.units import STRESS
from normalisation.simulate.files import subject_name
from normalisation.simulate.interference import slow_noise
from normalisation.simulate.recruitment import TONE, Muscles, maximal_force_n, recruit
from spinemodel import STANDARD_SITES, Site
from spinemodel.anatomy.reference import site_fascicles
from spinemodel.external import HARNESS_HEIGHT_M

CHANNELS = list(STANDARD_SITES)
RECRUITMENT_HZ, WANDER_SD = 4.0, 0.15
# Which channels pick each other up: those of one side that both lie in front, or both behind.
NEIGHBOURS = np.array(
    [
        [a != b and a[0] == b[0] and (a[2] == "E") == (b[2] == "E") for b in CHANNELS]
        for a in CHANNELS
    ]
)
# With a curved EMG-force relation, the true gain is the one at this activation.
_PIVOT_ACTIVATION = 0.2
_TEN_MUSCLE_TRAITS = {"anatomy_error", "imbalance_nm", "unrecorded_muscles"}

# From Cholewicki et al. 2011, left and right averaged: the gain's mean and SD in N/cm² per mV, and
# the mean maximal stress in N/cm².
_PUBLISHED = {
    "RA": (74.0, 46.0, 37.0),
    "EO": (168.0, 154.0, 111.5),
    "IO": (82.5, 55.0, 54.5),
    "TE": (64.0, 41.0, 43.5),
    "LE": (41.0, 16.0, 47.5),
}
# From the same paper: mean height (m) and mass (kg), and the mean and SD of the maximal L4/L5
# moment (N·m) in extension and flexion.
_BODIES = {
    "male": (1.75, 83.5, (332.0, 182.0), (79.0, 50.0)),
    "female": (1.67, 74.4, (206.0, 96.0), (41.0, 11.0)),
}
_UNRECORDED = {
    "RPS": Site("right", ("psoas",)),
    "RLD": Site("right", ("latissimus_dorsi",)),
    "LPS": Site("left", ("psoas",)),
    "LLD": Site("left", ("latissimus_dorsi",)),
}
SITES = STANDARD_SITES | _UNRECORDED
_UNRECORDED_STRESS = 45.0
# Assumed, not published: SDs of logarithms, and the correlation of a muscle's two sides.
_STRESS_SD, _COST_SD, _CO_CONTRACTION_SD, _REAPPLIED_SD = 0.25, 0.5, 0.4, 0.2
_SIDES_ALIKE = 0.85


class Traits(Settings):
    """How simulated people depart from the model. `simulate_person` explains each."""

    sex: Literal["male", "female"] | None = None
    anatomy_error: float = Field(default=0.05, ge=0, le=0.3)
    imbalance_nm: float = Field(default=30, ge=1, le=1000)
    deficit: dict[str, Annotated[float, Field(ge=0, le=0.9)]] = Field(default_factory=dict)
    mvc_effort: float = Field(default=1, ge=0.1, le=1)
    noise_mv: float = Field(default=0.004, ge=0, le=1)
    heartbeat_mv: float = Field(default=0, ge=0, le=10)
    mains_mv: float = Field(default=0, ge=0, le=10)
    crosstalk: float = Field(default=0, ge=0, le=0.5)
    emg_exponent: float = Field(default=1, ge=0.5, le=2)
    unrecorded_muscles: bool = False
    whole_trunk: bool = True

    @model_validator(mode="before")
    @classmethod
    def _ten_muscles_by_their_traits(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and _TEN_MUSCLE_TRAITS & (keys := set(map(fold_key, given))):
            return given if "whole_trunk" in keys else {**given, "whole_trunk": False}
        return given

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if self.whole_trunk and (given := sorted(_TEN_MUSCLE_TRAITS & self.model_fields_set)):
            raise ValueError(
                f"{given[0]} is for people with ten muscles; a whole trunk has its own body and "
                "habits. Leave it out."
            )
        return self

    @field_validator("deficit")
    @classmethod
    def _known_sites(cls, deficit: dict[str, float]) -> dict[str, float]:
        for site in deficit:
            if site not in CHANNELS:
                raise ValueError(f'"{site}" is not a standard site. {suggest(site, CHANNELS)}')
        return deficit


@dataclass(frozen=True)
class Person:
    """One simulated person. Arrays run over `CHANNELS`, and then any unrecorded muscles."""

    number: int
    seed: int
    traits: Traits
    sex: str
    anatomy: xr.Dataset  # the model scaled to their height and mass: all that a fit can know
    unit_moment: xr.DataArray  # that model's, for the channels
    standing: xr.DataArray  # the moments of their upper body's weight
    muscles: Muscles  # their true muscles
    healthy_stress: np.ndarray  # N/cm² at full activation
    first_gain: np.ndarray

    @property
    def name(self) -> str:
        return subject_name(self.number)

    def maximal_force_n(self, per_newton: np.ndarray) -> float:
        """The greatest force on a cable that has these moments."""
        return maximal_force_n(self.muscles, per_newton, self.standing.values)

    def act(self, load: np.ndarray, level: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The muscles' activity over time under `load`, at `level` of the maximal effort."""
        noise = slow_noise(self.relaxed(level.size).shape, RECRUITMENT_HZ, rng, below_hz=0.2)
        return recruit(self.muscles, load, level, np.exp(WANDER_SD * noise))

    def relaxed(self, steps: int) -> np.ndarray:
        """The activity of someone who lies down."""
        return np.zeros((len(self.muscles.capacity), steps))

    def emg_power(self, activity: np.ndarray, session: int) -> np.ndarray:
        """The square of each channel's mean rectified EMG in mV, without noise."""
        drive = _PIVOT_ACTIVATION * (activity / _PIVOT_ACTIVATION) ** self.traits.emg_exponent
        own = (drive * self.healthy_stress[:, None])[: len(CHANNELS)] / self.gain(session)[:, None]
        # A muscle and its neighbours are independent sources, so their powers add.
        return own**2 + self.traits.crosstalk**2 * (NEIGHBOURS @ own**2)

    def max_stress(self) -> np.ndarray:
        """The stress that each site can reach."""
        return (self.healthy_stress * self.muscles.drive)[: len(CHANNELS)]

    def gain(self, session: int = 1) -> np.ndarray:
        """True gains, N/cm² per mV; each later session has its electrodes applied anew."""
        if require_whole("session", session, 1) == 1:
            return self.first_gain
        rng = np.random.default_rng([self.seed, self.number, session])
        return self.first_gain * np.exp(_REAPPLIED_SD * rng.standard_normal(len(CHANNELS)))

    def truth(self, session: int = 1) -> xr.Dataset:
        """Each channel's true `gain`, and the `max_stress` that the person can reach."""
        variables = {
            "gain": ("channel", self.gain(session), {"units": f"{STRESS} per mV"}),
            "max_stress": ("channel", self.max_stress(), {"units": STRESS}),
        }
        return xr.Dataset(variables, {"channel": CHANNELS}, {"subject": self.name})


def draw_person(number: int, seed: int = 0, traits: Traits | None = None) -> Person:
    """Person `number` of cohort `seed`: a man if odd, a woman if even, unless the traits say.

    The same number and seed give the same body, habits and gains under any other traits.
    """
    traits = (traits or Traits()).model_copy(update={"whole_trunk": False})
    sex, rng = person_rng(number, seed, traits)
    height_m, mass_kg, maximal_nm = draw_size(sex, rng)
    anatomy = spinemodel.scale_anatomy(
        spinemodel.reference_anatomy(), height_m=height_m, mass_kg=mass_kg
    )
    model = spinemodel.unit_moments(anatomy, SITES)
    standing = spinemodel.body_weight_moments(anatomy)
    areas = site_fascicles(anatomy, SITES).values @ anatomy["pcsa_cm2"].values
    gain, typical_stress = draw_gains(rng), [_PUBLISHED[name[1:]][2] for name in CHANNELS]
    stress = np.append(typical_stress, [_UNRECORDED_STRESS] * len(_UNRECORDED))
    stress *= np.exp(_STRESS_SD * _paired(rng))
    cost = areas * np.exp(_COST_SD * _paired(rng))
    co_contraction = 0.08 * np.exp(0.5 * rng.standard_normal() + _CO_CONTRACTION_SD * _paired(rng))
    true = model.values * _anatomical_error(len(SITES), traits.anatomy_error, rng)

    acting = slice(None if traits.unrecorded_muscles else len(CHANNELS))
    true, stress, cost = true[acting], stress[acting], cost[acting]
    co_contraction = co_contraction[acting].clip(max=0.25)
    needed = _sagittal_load(anatomy, standing, maximal_nm)
    stress *= _strength(true[..., -1].mean(axis=1) * stress, co_contraction, needed)
    drive = np.array([1 - traits.deficit.get(name, 0) for name in SITES])[acting]
    capacity = true * stress[:, None, None]
    muscles = Muscles(capacity, cost * stress, co_contraction, drive, traits.imbalance_nm)
    recorded = model.isel(channel=slice(len(CHANNELS)))
    return Person(number, seed, traits, sex, anatomy, recorded, standing, muscles, stress, gain)


def person_rng(number: int, seed: int, traits: Traits) -> tuple[str, np.random.Generator]:
    """A person's sex, and the random numbers that all else about them is drawn from."""
    keys = [require_whole("seed", seed, 0), require_whole("number", number, 1)]
    return traits.sex or ("male" if number % 2 else "female"), np.random.default_rng(keys)


def draw_gains(rng: np.random.Generator) -> np.ndarray:
    """Each channel's gain, with the paper's mean and SD."""
    mean, sd, _ = np.array([_PUBLISHED[name[1:]] for name in CHANNELS]).T
    return _lognormal(mean, sd, _paired(rng)[: len(CHANNELS)])


def require_whole(name: str, value: object, least: int) -> int:
    """`value`, if it is a whole number of at least `least`."""
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} cannot be {value!r}.", f"Give a whole number from {least} up.")
    return int(value)


def draw_size(sex: str, rng: np.random.Generator) -> tuple[float, float, np.ndarray]:
    """Height, mass and two maximal moments; taller people are heavier, and heavier stronger."""
    height_m, mass_kg, mean_nm, sd_nm = _BODIES[sex]
    tall = rng.standard_normal()
    heavy = _correlated(tall, 0.5, rng.standard_normal())
    strong = _correlated(heavy, 0.5, rng.standard_normal())
    each_way = _correlated(strong, 0.85, rng.standard_normal(2))
    return (
        round(height_m + 0.065 * tall, 2),
        round(float(_lognormal(mass_kg, 0.15 * mass_kg, heavy)), 1),
        _lognormal(np.array(mean_nm), np.array(sd_nm), each_way),
    )


def _anatomical_error(count: int, sd: float, rng: np.random.Generator) -> np.ndarray:
    """Factors (site, joint, axis) for an error of `sd` in areas and another in moment arms."""
    joints, axes = len(spinemodel.JOINTS), len(spinemodel.AXES)
    area = rng.standard_normal((count, 1, 1))
    # A muscle that lies far from the spine tends to do so at every level.
    arm = rng.standard_normal((count, 1, axes)) + rng.standard_normal((count, joints, axes))
    return np.exp(sd * (area + arm / np.sqrt(2)))


def _sagittal_load(
    anatomy: xr.Dataset, standing: xr.DataArray, maximal_nm: np.ndarray
) -> np.ndarray:
    """The mean sagittal moment over the joints, in maximal extension and flexion."""
    cable = spinemodel.cable_moments(anatomy, "extension", height_m=HARNESS_HEIGHT_M)
    force_n = maximal_nm * [1, -1] / HARNESS_HEIGHT_M
    return force_n * cable.values[:, -1].mean() + standing.values[:, -1].mean()


def _strength(sagittal: np.ndarray, co_contraction: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Factors on the extensors' and flexors' stress, with which both maxima are as `needed`."""
    groups = np.array([sagittal > 0, sagittal <= 0])
    activation = np.where(groups, 1, TONE + co_contraction)
    return np.linalg.solve((activation * sagittal) @ groups.T, needed) @ groups


def _paired(rng: np.random.Generator) -> np.ndarray:
    """A standard normal for every site, recorded or not; a muscle's two sides are alike."""
    muscles, pair = np.unique([name[1:] for name in SITES], return_inverse=True)
    shared = rng.standard_normal(muscles.size)[pair]
    return _correlated(shared, np.sqrt(_SIDES_ALIKE), rng.standard_normal(pair.size))


def _correlated(first: np.ndarray | float, r: float, other: np.ndarray | float) -> np.ndarray:
    return r * first + np.sqrt(1 - r**2) * other


def _lognormal(mean: np.ndarray | float, sd: np.ndarray | float, z: np.ndarray) -> np.ndarray:
    variance = np.log1p((sd / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * z - variance / 2)


def person_columns(person: Person) -> dict[str, str | float]:
    """What a lab would write down about the person in `subjects.csv`."""
    keys = ["age_years"] * person.traits.whole_trunk + ["height_m", "mass_kg"]
    return {"sex": person.sex} | {key: person.anatomy.attrs[key] for key in keys}
