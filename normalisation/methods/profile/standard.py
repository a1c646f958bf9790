"""The standard profile and its limits as polynomials in speed: building, storing, reading off.

A standard is a Dataset with `coefficient(muscle, curve, power, percent)`, for the curves "low",
"mean" and "high" and the powers of (relative speed − 0.16). `speeds(muscle, end)` is the range that
it covers, and `limit_speeds(muscle, end)` the part of it in which the limits were measured.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial.polynomial import polyfit, polyval

from normalisation.data.errors import InputError
from normalisation.data.history import add_note
from normalisation.data.kinds import GAIT_STANDARD, PROFILES, one_or_list
from normalisation.data.netcdf import load_netcdf, save_netcdf
from normalisation.data.output import output_file
from normalisation.data.steps import takes, unit_of_input
from normalisation.data.units import conversion, quantity_of
from normalisation.events.cycles import PERCENT
from normalisation.events.faults import has_fault
from spinemodel.slices import one_slice

LEAST_CONTROLS = 6
CURVES = ("low", "mean", "high")

_KIND = "gait standard"
_BASE_SPEED = 0.16
_LOWEST_HIGH_LIMIT_UV = 10.0
# Conditions closer than this in relative speed, about 0.12 m/s, count as one speed.
_DISTINCT_SPEEDS = 0.04
_ROUNDS = 20


class Walk(NamedTuple):
    """One control's profile of one channel in one condition."""

    subject: str
    channel: str
    task: str
    speed: float
    profile: np.ndarray


class MuscleStandard(NamedTuple):
    """One muscle's part of a standard."""

    coefficient: np.ndarray
    speeds: tuple[float, float]
    limit_speeds: tuple[float, float]
    controls: int


@takes(controls=one_or_list(PROFILES))
@unit_of_input("coefficient")
def gait_standard(controls: Sequence[xr.Dataset]) -> xr.Dataset:
    """Build a standard from the `gait_profiles` of six or more controls, one each.

    The basic patterns of Hof et al. (2005) exist only as drawings, so the standard is built thus:

    - Each point of the stride is a polynomial in relative speed − 0.16: constant, linear or
      quadratic for one, two or more conditions that six controls walked. Conditions less than
      0.04 apart count as one speed.
    - Gains and mean are fitted in turn, and the median control has gain 1.
    - Each leg is one profile, and right and left share a muscle's standard. A study uses each
      control's first visit.
    - A profile whose signal has a fault is left out.
    - Each profile is moved to its condition's mean speed. The limits are the third-lowest and
      third-highest of the n scaled profiles, each moved outward by 2.5 / (n − 5) of the gap
      between them. The lower is at least 0, and the upper at least 10 µV.
    - Beyond the conditions' mean speeds the limits keep their distance from the mean. Beyond the
      controls' own speeds the nearest one is used, with a warning from 5 % on.

    Parameters
    ----------
    controls
        Each control's `gait_profiles`, all in one unit.

    Examples
    --------
    >>> percent = np.arange(100.0)
    >>> def control(peak):
    ...     shape = 0.1 * np.exp(-(((percent - peak) / 10) ** 2))
    ...     return xr.Dataset(
    ...         {"profile": (("task", "channel", "percent"), [[shape]]),
    ...          "relative_speed": ("task", [0.42])},
    ...         {"task": ["walk"], "channel": ["R_soleus"], "muscle": ("channel", ["soleus"])},
    ...         {"units": "mV"})
    >>> gait_standard([control(peak) for peak in range(38, 45)])["controls"].item()
    7
    """
    walks = walks_by_muscle(controls)
    people = {walk.subject for each in walks.values() for walk in each}
    faulty = _faulty_profiles(controls)
    require_controls(len(people), faulty)
    if len(units := {control.attrs.get("units", "") for control in controls}) > 1:
        raise InputError("The controls' EMG is in different units.", "Export it all in volts.")
    fitted = {muscle: fit_muscle(each) for muscle, each in walks.items()}
    parts = {muscle: part for muscle, part in fitted.items() if part}
    if not parts:
        raise InputError(
            "No muscle was recorded in at least six controls at one speed condition.",
            "Give the controls' walks at one speed the same `task` in trials.csv." + faulty,
        )
    standard = make_standard(parts, units.pop(), f"{len(people)} controls")
    short = {
        f"{muscle} ({task or 'no task'})"
        for muscle, each in walks.items()
        for task in {walk.task for walk in each} - set(_full_conditions(each))
    }
    if short:
        note = f"Left out of the standard, for lack of six controls: {', '.join(sorted(short))}."
        standard = add_note(standard, note)
    return add_note(standard, faulty.strip()) if faulty else standard


def _faulty_profiles(controls: Sequence[xr.Dataset]) -> str:
    """A sentence to append on the profiles that are left out, if there are any."""
    names = [
        f"{control.attrs.get('subject') or f'control {number}'} {channel} ({task or 'no task'})"
        for number, control in enumerate(controls)
        for (task, channel), is_faulty in _faults(control).to_series().items()
        if is_faulty
    ]
    sentence = f" Left out of the standard, for a fault in the signal: {', '.join(names)}."
    return sentence if names else ""


def _faults(control: xr.Dataset) -> xr.DataArray:
    cells = control["profile"].isel(percent=0, drop=True)
    return has_fault(control).broadcast_like(cells).transpose("task", "channel")


def require_controls(count: int, remark: str = "") -> None:
    """Refuse to build a standard from fewer people than its limits need."""
    if count < LEAST_CONTROLS:
        raise InputError(
            f"A standard needs at least six (6) controls, and there are {count}.",
            'Mark more subjects with group "control" in subjects.csv, or use a saved standard.'
            + remark,
            setting="subjects.group",
        )


@one_slice(InputError, standard=GAIT_STANDARD)
def save_gait_standard(standard: xr.Dataset, path: str | PathLike[str]) -> None:
    """Store a standard as netCDF. `score_gait` and `[gait] standard` take the file's path.

    Parameters
    ----------
    standard
        The result of `gait_standard`.
    path
        The file to write, such as `standard.nc`.
    """
    with output_file(Path(path)) as partial:
        save_netcdf(xr.DataTree(standard), partial, _KIND)


def load_gait_standard(path: str | PathLike[str]) -> xr.Dataset:
    """A standard that was stored earlier."""
    return load_netcdf(Path(path), _KIND).to_dataset()


def make_standard(parts: Mapping[str, MuscleStandard], units: str, source: str) -> xr.Dataset:
    """A standard from its muscles."""
    coefficient, speeds, limit_speeds, controls = map(np.array, zip(*parts.values(), strict=True))
    return xr.Dataset(
        {
            "coefficient": (("muscle", "curve", "power", "percent"), coefficient),
            "speeds": (("muscle", "end"), speeds),
            "limit_speeds": (("muscle", "end"), limit_speeds),
            "controls": ("muscle", controls),
        },
        {"muscle": list(parts), "curve": list(CURVES), "power": [0, 1, 2], "percent": PERCENT},
        {"units": units, "source": source},
    )


def muscles_of(standard: xr.Dataset) -> dict[str, MuscleStandard]:
    """The muscles of a standard; the inverse of `make_standard`."""
    columns = [standard[name].values for name in ("muscle", *MuscleStandard._fields)]
    return {str(name): MuscleStandard(*rest) for name, *rest in zip(*columns, strict=True)}


def curves_at(part: MuscleStandard, speed: float, units: str) -> np.ndarray:
    """Low limit, mean and high limit at a relative speed, or at the nearest one covered."""
    by_power = part.coefficient.swapaxes(0, 1)
    mean = polyval(np.clip(speed, *part.speeds) - _BASE_SPEED, by_power)[1]
    # Order statistics are too noisy to extrapolate: past their speeds they move with the mean.
    measured = polyval(np.clip(speed, *part.limit_speeds) - _BASE_SPEED, by_power)
    low, _, high = measured + mean - measured[1]
    mean = mean.clip(0)
    floor = (
        _LOWEST_HIGH_LIMIT_UV * conversion("µV", units) if quantity_of(units) == "voltage" else 0
    )
    return np.array([low.clip(0, mean), mean, np.maximum(high, mean).clip(floor)])


def profile_gain(profile: np.ndarray, standard: np.ndarray) -> np.ndarray:
    """The least-squares scale of a profile against the standard one: Σ e·E / Σ E²."""
    return (profile * standard).sum(axis=-1) / (standard**2).sum(axis=-1)


def limits(profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hof's limits, before their floors: the third value from each end, and a margin.

    >>> [float(limit) for limit in limits(np.arange(10.0, 20.0))]
    [9.5, 19.5]
    """
    ordered = np.sort(profiles, axis=0)
    margin = 2.5 / (len(ordered) - 5) * (ordered[-3] - ordered[2])
    return ordered[2] - margin, ordered[-3] + margin


def walks_by_muscle(controls: Sequence[xr.Dataset]) -> dict[str, list[Walk]]:
    """Every usable profile of the controls."""
    walks = defaultdict(list)
    for number, control in enumerate(controls):
        subject = control.attrs.get("subject") or f"control {number}"
        sound = control["profile"].where(~has_fault(control))
        profiles = sound.transpose("task", "channel", "percent").values
        tasks, speeds = control["task"].values, control["relative_speed"].values
        channels, muscles = control["channel"].values, control["muscle"].values
        for row, column in np.argwhere(profiles.sum(axis=-1) > 0):
            walk = Walk(subject, channels[column], tasks[row], speeds[row], profiles[row, column])
            walks[str(muscles[column])].append(walk)
    return dict(walks)


def fit_muscle(walks: Sequence[Walk]) -> MuscleStandard | None:
    """One muscle's standard; None if no condition has six controls."""
    tasks = _full_conditions(walks)
    walks = [walk for walk in walks if walk.task in tasks]
    if not walks:
        return None
    speeds = np.array([walk.speed for walk in walks])
    members = [np.array([walk.task == task for walk in walks]) for task in tasks]
    centres = np.array([speeds[member].mean() for member in members])
    degree = min(2, int((np.diff(np.sort(centres)) >= _DISTINCT_SPEEDS).sum()))
    scaled, mean = _scaled_and_mean(walks, degree)
    # People walk a condition at their own speeds, so each is first moved to its mean speed.
    residual = scaled - polyval(speeds - _BASE_SPEED, mean).T
    bands = np.array([limits(residual[member]) for member in members])
    bands += polyval(centres - _BASE_SPEED, mean).T[:, None]
    low = polyfit(centres - _BASE_SPEED, bands[:, 0].clip(0), degree)
    high = polyfit(centres - _BASE_SPEED, bands[:, 1], degree)
    return MuscleStandard(
        np.pad([low, mean, high], [(0, 0), (0, 2 - degree), (0, 0)]),
        (speeds.min(), speeds.max()),
        (centres.min(), centres.max()),
        len({walk.subject for walk in walks}),
    )


def _full_conditions(walks: Sequence[Walk]) -> list[str]:
    people = defaultdict(set)
    for walk in walks:
        people[walk.task].add(walk.subject)
    return [task for task, subjects in people.items() if len(subjects) >= LEAST_CONTROLS]


def _scaled_and_mean(walks: Sequence[Walk], degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Profiles divided by their gains, and the polynomial of their mean.

    Gains need the mean and the mean needs gains, so the two are found in turn. The median control
    has gain 1, and nobody's amplitude has a say in the shape.
    """
    profiles = np.array([walk.profile for walk in walks])
    above_base = np.array([walk.speed for walk in walks]) - _BASE_SPEED
    fastest_of = {walks[row][:2]: row for row in np.argsort(above_base, kind="stable")}
    fastest = np.array([fastest_of[walk[:2]] for walk in walks])
    gain = np.linalg.norm(profiles[fastest], axis=1)
    for _ in range(_ROUNDS):
        scaled = profiles / (gain / np.median(gain[np.unique(fastest)]))[:, None]
        mean = polyfit(above_base, scaled, degree)
        gain = profile_gain(profiles, polyval(above_base, mean).T.clip(0))[fastest]
    return scaled, mean
