"""The expected trunk of a woman or man of a given age and size.

1. `template.py` moves the reference's joints to the disc centres, gives it the scans' mean curve,
   and adds two multifidus fascicles a side. The scans' L5/S1 moves 8 mm forward likewise, since
   those models keep the reference's sacrum.
2. For each scan, the path points move as little as possible to give that person's levers.
3. Those shifts, the log areas and the log chest size are regressed on sex, age (known by decade),
   log height and log mass. A missing age is 50, and anything else that is missing takes its
   expected value given the rest.
4. A man's rectus has a lever of 6 cm in the reference and 13 cm in the scans' models, whose
   internal oblique hardly twists. Our wall lies halfway, near McGill's 10 cm (1988, second-hand).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from spinemodel.anatomy.bones import trunk_size
from spinemodel.anatomy.population import AGES, USUAL_AGE, Population, current_population
from spinemodel.anatomy.reference import PERSON_MODEL
from spinemodel.anatomy.scaling import set_area, stretched
from spinemodel.anatomy.sizes import build_notes, checked_sizes
from spinemodel.anatomy.template import template_of
from spinemodel.anatomy.traits import (
    AREAS,
    CHEST,
    GROUP_OF_TRAIT,
    GROUPS,
    MUSCLE_OF_GROUP,
    REFERENCE_HEIGHT_M,
    SHIFTS,
    groups_of,
    reshaped,
)
from spinemodel.errors import require_choice
from spinemodel.names import ABDOMINALS
from spinemodel.slices import SETTING, Amount, Words, over_slices, single

SEXES = ("female", "male", "other")
# Where each group lies between our family of models (0) and the scans' (1). The scans place the
# back muscles well. Neither family is the truth about the abdominal wall, so it lies halfway.
IN_WALL = len(ABDOMINALS) > MUSCLE_OF_GROUP
FAMILY = np.where(IN_WALL, 0.5, 1.0)
# The scans' family has no front internal oblique, so its area fades out on the way there.
FADING = GROUPS.index("front_internal_oblique")
_ADULT_YEARS = 18


@over_slices(
    **dict.fromkeys(
        ("sex", "age_years", "height_m", "mass_kg", "trunk_width_m", "trunk_depth_m"), SETTING
    )
)
def person_anatomy(
    *,
    sex: Words | None = None,
    age_years: Amount | None = None,
    height_m: Amount | None = None,
    mass_kg: Amount | None = None,
    trunk_width_m: Amount | None = None,
    trunk_depth_m: Amount | None = None,
    muscle_areas_cm2: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """The expected trunk of such a person, from CT-adjusted models of 200 women and men.

    Everything is optional. What is left out takes its likely value and widens the uncertainty.

    Parameters
    ----------
    sex
        "female" or "male". "other" counts as not given.
    age_years
        The scans cover 41 to 90 years; anyone younger gets the muscles of a person of 41.
    height_m, mass_kg
        Standing height and body mass.
    trunk_width_m, trunk_depth_m
        The measured size of the bony chest at the lower end of the breastbone. Each replaces the
        estimate, and stretches the trunk that way.
    muscle_areas_cm2
        Measured physiological cross-sections of one side, by the names in `MUSCLES`. Each
        replaces the estimate on both sides.

    Returns
    -------
    xarray.Dataset
        An anatomy, like `reference_anatomy()`. Its attribute `model` is "person", `given` names
        what was given, and `notes` has a line for each thing missing or outside the data.

    Examples
    --------
    >>> woman = person_anatomy(sex="female", age_years=55, height_m=1.64, mass_kg=66)
    >>> woman.attrs["name"]
    'person: woman, 55 years, 1.64 m, 66 kg'
    >>> print(person_anatomy(sex="male", height_m=1.8, mass_kg=80).attrs["notes"])
    No age was given, so the muscles are those of a person of 50, and less certain.
    """
    given: dict[str, Any] = checked_sizes(
        age_years=age_years,
        height_m=height_m,
        mass_kg=mass_kg,
        trunk_width_m=trunk_width_m,
        trunk_depth_m=trunk_depth_m,
    )
    if sex is not None:
        require_choice("sex", single(sex), SEXES)
    if sex in SEXES[:2]:
        given = {"sex": sex} | given
    notes, population = build_notes(given), current_population()
    predictors, _ = population.complete(given)
    likely = {
        "height_m": round(np.exp(predictors[2]), 3),
        "mass_kg": round(np.exp(predictors[3]), 1),
    }
    size = {key: float(given.get(key, value)) for key, value in likely.items()}
    anatomy = _with_chest(_expected(population, predictors, size), given)
    for muscle, area in (muscle_areas_cm2 or {}).items():
        set_area(anatomy, muscle, area)
    areas = {f"{muscle}_cm2": float(area) for muscle, area in (muscle_areas_cm2 or {}).items()}
    notes += _missing(given, size) + _outside(given, population)
    anatomy.attrs = {
        "name": _name(given | areas),
        "model": PERSON_MODEL,
        **size,
        **{key: given[key] for key in ("sex", "age_years") if key in given},
        "given": " ".join(given | areas),
        "notes": "\n".join(notes),
    }
    return anatomy


def skeleton_stretch(chest: np.ndarray, height_m: float) -> np.ndarray:
    """The template's stretch, from the log depth and width of a chest over the reference man's."""
    return np.array([np.exp(chest[0]), height_m / REFERENCE_HEIGHT_M, np.exp(chest[1])])


def _expected(population: Population, predictors: np.ndarray, size: dict[str, float]) -> xr.Dataset:
    # Our family's traits are zero for the reference man, and vary with people as the scans' do.
    family = np.append(FAMILY, 0)[GROUP_OF_TRAIT]
    traits = population.expected(predictors) - (1 - family) * population.reference_traits()
    template = template_of(population)
    trunk = stretched(template, skeleton_stretch(traits[CHEST], size["height_m"]))
    trunk["part_mass_kg"].values *= size["mass_kg"] / template.attrs["mass_kg"]
    factor = np.exp(traits[AREAS])
    factor[FADING] *= 1 - FAMILY[FADING]
    areas = template["pcsa_cm2"].values * factor[groups_of(template)]
    return reshaped(trunk.assign_attrs(size), traits[SHIFTS], areas)


def _with_chest(anatomy: xr.Dataset, given: Mapping[str, Any]) -> xr.Dataset:
    if not {"trunk_width_m", "trunk_depth_m"} & set(given):
        return anatomy
    width, depth = trunk_size(anatomy)
    ratios = given.get("trunk_depth_m", depth) / depth, 1, given.get("trunk_width_m", width) / width
    return stretched(anatomy, np.array(ratios))


def _name(given: Mapping[str, Any]) -> str:
    units = {"age_years": "years", "height_m": "m", "mass_kg": "kg"}
    words = [{"female": "woman", "male": "man"}.get(given.get("sex", ""), "adult")]
    words += [
        f"{value:g} {units[key]}" if key in units else f"{key} = {value:g}"
        for key, value in given.items()
        if key != "sex"
    ]
    return f"{PERSON_MODEL}: {', '.join(words)}"


def _missing(given: Mapping[str, Any], size: Mapping[str, float]) -> list[str]:
    notes = {
        "sex": "The sex was not given as female or male, so the trunk lies between a woman's and "
        "a man's, and is less certain.",
        "age_years": f"No age was given, so the muscles are those of a person of {USUAL_AGE:g}, "
        "and less certain.",
        "height_m": f"No height was given, so a likely {size['height_m']:.2f} m is used.",
        "mass_kg": f"No body mass was given, so a likely {size['mass_kg']:.0f} kg is used.",
    }
    return [note for key, note in notes.items() if key not in given]


def _outside(given: Mapping[str, Any], population: Population) -> list[str]:
    notes, age = [], given.get("age_years", USUAL_AGE)
    if not AGES[0] <= age <= AGES[1]:
        notes.append(
            f"The scans behind the model are of people aged {AGES[0]:g} to {AGES[1]:g}, so at "
            f"{age:g} the muscles are those of a person of {np.clip(age, *AGES):g}, "
            "and less certain."
        )
    if age < _ADULT_YEARS:
        notes.append("A child's trunk is not a small adult's, so treat the results as rough.")
    rows, who = {"female": ([0], "women"), "male": ([1], "men")}.get(
        given.get("sex", ""), ([0, 1], "people")
    )
    for column, (key, unit) in enumerate((("height_m", "m"), ("mass_kg", "kg"))):
        low, high = population.ranges[rows, column].min(), population.ranges[rows, column].max()
        if not low <= given.get(key, low) <= high:
            notes.append(
                f"A {key.partition('_')[0]} of {given[key]:g} {unit} lies outside that of the "
                f"{who} in the scans ({low:g} to {high:g} {unit}), so the trunk is extrapolated."
            )
    return notes
