"""Fitting an anatomy to a person's size."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from spinemodel.anatomy.bones import trunk_size
from spinemodel.anatomy.reference import is_person, upright_lengths
from spinemodel.anatomy.sizes import RANGES as RANGES
from spinemodel.anatomy.sizes import checked_sizes, require_area
from spinemodel.errors import ModelError, require_choice
from spinemodel.names import MUSCLES, SIDES
from spinemodel.slices import ANATOMY, SETTING, Amount, over_slices

# Change per kilogram in the trunk muscles of 507 adults (Framingham CT), taken about 78 kg.
_AREA_PER_KG, _DISTANCE_PER_KG, _PIVOT_KG = 0.008, 0.003, 78.0
_POSITIONS = ("joint_centre", "shoulder", "path", "part_centre", "bone_scale", "bone_offset")


@over_slices(
    anatomy=ANATOMY,
    **dict.fromkeys(("height_m", "mass_kg", "trunk_width_m", "trunk_depth_m"), SETTING),
)
def scale_anatomy(
    anatomy: xr.Dataset,
    *,
    height_m: Amount | None = None,
    mass_kg: Amount | None = None,
    trunk_width_m: Amount | None = None,
    trunk_depth_m: Amount | None = None,
    muscle_areas_cm2: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """The anatomy of a person of this size; whatever is not given stays as it is.

    Parameters
    ----------
    anatomy
        The anatomy to start from, which is not changed.
    height_m
        Standing height. It scales vertical distances.
    mass_kg
        Body mass. It scales the weights, the muscle areas and the horizontal distances.
    trunk_width_m, trunk_depth_m
        The measured size of the chest, bone to bone, at the lower end of the breastbone. Each
        replaces the estimate from mass.
    muscle_areas_cm2
        Measured physiological cross-sections of one side, by the names in `MUSCLES`. Each replaces
        the estimate from mass.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> scale_anatomy(reference_anatomy(), height_m=1.82, mass_kg=90).attrs["height_m"]
    1.82
    """
    given = checked_sizes(
        height_m=height_m, mass_kg=mass_kg, trunk_width_m=trunk_width_m, trunk_depth_m=trunk_depth_m
    )
    if not given and not muscle_areas_cm2:
        return anatomy.copy(deep=True)
    scaled = stretched(anatomy, _stretch(anatomy, given))
    if "mass_kg" in given:
        scaled["part_mass_kg"].values *= given["mass_kg"] / anatomy.attrs["mass_kg"]
        scaled["pcsa_cm2"].values *= _growth(_AREA_PER_KG, anatomy, given["mass_kg"])
    for muscle, area in (muscle_areas_cm2 or {}).items():
        set_area(scaled, muscle, area)
    areas = {f"{muscle}_cm2": area for muscle, area in (muscle_areas_cm2 or {}).items()}
    words = ", ".join(f"{key} = {value:g}" for key, value in (given | areas).items())
    scaled.attrs |= {key: given[key] for key in ("height_m", "mass_kg") if key in given}
    if is_person(anatomy):
        scaled.attrs["given"] = " ".join(
            dict.fromkeys([*anatomy.attrs["given"].split(), *given, *areas])
        )
        note = f"The trunk was then scaled to {words}, by proportion and not by the scans."
        scaled.attrs["notes"] = f"{anatomy.attrs.get('notes', '')}\n{note}".strip()
    return scaled.assign_attrs(name=f"{anatomy.attrs['name']}, scaled to {words}")


def stretched(anatomy: xr.Dataset, stretch: np.ndarray) -> xr.Dataset:
    """The anatomy with its distances multiplied by `stretch`: forward, up and sideways."""
    scaled = anatomy.copy(deep=True)
    for key in _POSITIONS:
        scaled[key].values = anatomy[key].values * stretch
    # As in OpenSim, fibre and tendon keep their shares of the path.
    after, before = upright_lengths(scaled), upright_lengths(anatomy)
    for key in ("optimal_fibre_length_m", "tendon_slack_length_m"):
        scaled[key].values = anatomy[key].values * after / before
    return scaled


def _stretch(anatomy: xr.Dataset, given: Mapping[str, float]) -> np.ndarray:
    depth = width = _growth(_DISTANCE_PER_KG, anatomy, given.get("mass_kg"))
    height = given.get("height_m", anatomy.attrs["height_m"]) / anatomy.attrs["height_m"]
    if "trunk_width_m" in given:
        width = given["trunk_width_m"] / trunk_size(anatomy).width_m
    if "trunk_depth_m" in given:
        depth = given["trunk_depth_m"] / trunk_size(anatomy).depth_m
    return np.array([depth, height, width])


def _growth(per_kg: float, anatomy: xr.Dataset, mass_kg: float | None) -> float:
    # Both masses are read off one line, so that scaling twice equals scaling once.
    before = anatomy.attrs["mass_kg"]
    after = before if mass_kg is None else mass_kg
    return (1 + per_kg * (after - _PIVOT_KG)) / (1 + per_kg * (before - _PIVOT_KG))


def set_area(anatomy: xr.Dataset, muscle: str, area_cm2: float) -> None:
    """Give a muscle this cross-section on each side, in place."""
    require_choice("muscle", muscle, MUSCLES)
    require_area(muscle, area_cm2)
    areas = anatomy["pcsa_cm2"].values
    for side in SIDES:
        own = (anatomy["muscle"].values == muscle) & (anatomy["side"].values == side)
        if not own.any():
            raise ModelError(f"This anatomy has no {side} {muscle}.", "Leave its area out.")
        areas[own] *= area_cm2 / areas[own].sum()
