"""Checks on a person's age and measurements, which name the unit that a wrong one is likely in."""

from collections.abc import Mapping
from typing import Any

from spinemodel.errors import ModelError

RANGES = {
    "age_years": (1.0, 120.0),
    "height_m": (1.0, 2.5),
    "mass_kg": (20.0, 300.0),
    "trunk_width_m": (0.15, 0.6),
    "trunk_depth_m": (0.1, 0.5),
}
_POUND_KG = 0.45359237
_LENGTHS = {"centimetres": 0.01, "millimetres": 0.001, "inches": 0.0254, "feet": 0.3048}
# By the ending of a size's name: what one of each mistaken unit is worth in the right one.
_MISTAKES = {
    "m": _LENGTHS,
    "kg": {"pounds": _POUND_KG, "grams": 0.001, "stones": 14 * _POUND_KG},
    "years": {"months": 1 / 12},
}
# Body mass indices: hardly anyone lies above the first; the second is severe obesity.
_IMPOSSIBLE_BMI, _DOUBTFUL_BMI, _LEAST_BMI = 70.0, 40.0, 10.0


def checked_sizes(**sizes: Any) -> dict[str, float]:
    """Those of the sizes in `RANGES` that are given, refusing any that nobody has."""
    given = {key: _number(key, value) for key, value in sizes.items() if value is not None}
    for key, value in given.items():
        _require(key, value, RANGES[key], _MISTAKES[key.rpartition("_")[2]])
    return given


def require_area(muscle: str, area_cm2: float) -> None:
    """Refuse a cross-section that no trunk muscle has."""
    name = f"The area of {muscle} in cm²"
    mistakes = {"square millimetres": 0.01, "square metres": 1e4}
    _require(name, _number(name, area_cm2), (0.1, 80), mistakes)


def build_notes(given: Mapping[str, float]) -> list[str]:
    """Refuse a mass that nobody of that height has, and remark on one that may be in pounds."""
    if "mass_kg" not in given:
        return []
    mass, height = given["mass_kg"], given.get("height_m")
    index = mass / (height or 1.75) ** 2
    pounds = f"If {mass:g} is in pounds, give {mass * _POUND_KG:.1f} kg."
    if height and not _LEAST_BMI <= index <= _IMPOSSIBLE_BMI:
        raise ModelError(
            f"A mass of {mass:g} kg at a height of {height:g} m is a body mass index of "
            f"{index:.0f}, which the model cannot describe.",
            pounds if index > _IMPOSSIBLE_BMI else "Check both numbers and their units.",
        )
    if index > _DOUBTFUL_BMI:
        return [
            f"A mass of {mass:g} kg is unusually high{' for this height' * bool(height)}. {pounds}"
        ]
    return []


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ModelError(f'{name} is "{value}", not a number.', "Give it without a unit.") from None


def _require(
    name: str, value: float, limits: tuple[float, float], mistakes: Mapping[str, float]
) -> None:
    low, high = limits
    if low <= value <= high:
        return
    fitting = [(unit, value * worth) for unit, worth in mistakes.items()]
    hints = [
        f"If it is in {unit}, give {right:.3g}." for unit, right in fitting if low <= right <= high
    ]
    raise ModelError(
        f"{name} is {value:g}, outside the range {low:g} to {high:g}.",
        " ".join(["Check the number and its unit.", *hints]),
    )
