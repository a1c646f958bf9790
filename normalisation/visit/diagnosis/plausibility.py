"""Body size, harness height and load against what people have."""

from collections.abc import Iterator, Sequence

import numpy as np

from normalisation.data.findings import Finding
from normalisation.data.trials import MAXIMAL_ROLES
from normalisation.data.units import conversion
from normalisation.visit.diagnosis.efforts import Effort, Layout, Setup
from normalisation.visit.diagnosis.mistakes import (
    HARNESS,
    LOAD_UNIT,
    MASS_IN_POUNDS,
    PER_KILOGRAM,
    mistake,
    positions,
)

# Mean maximal L4/L5 moments in N·m (Cholewicki et al. 2011): extension, flexion and side bending.
_STRENGTH_NM = {"male": (332.0, 182.0, 194.0), "female": (206.0, 96.0, 136.0)}
# Shares of that strength. The published ramps reach about 0.4, and 0.09 if read in pounds-force.
_TOO_GENTLE, _USUAL, _TOO_HARD = 0.135, 0.4, 1.5
_SOUND_MAXIMUM, _IMPOSSIBLE_MAXIMUM = 0.6, 3.5
_LEAST_RISE = 4.0  # of the EMG over its quiet level, in an effort that is more than a touch
_UNITS = {
    "N": {"lbf": conversion("lbf", "N"), "kgf": conversion("kgf", "N"), "kN": 1000.0},
    "Nm": {"kgf·m": conversion("kgf", "N"), "kN·m": 1000.0},
}
# A sprinter's joints reach about 5 N·m/kg, and muscle can give some 50 N/cm².
_MOST_NM_PER_KG, _LEAST_STRESS = 6.0, 0.6
_KG_PER_POUND = 0.45359237
_HIGHEST_BMI = 40
_LIKELY_HEIGHT_M = {"male": 1.85, "female": 1.75}  # tall, where the true height is not known
_SHOULDER_PER_HEIGHT = 0.227  # above L4/L5, in the spine model
_ABOVE_SHOULDER_M, _RIBS_PER_HEIGHT = 0.08, 0.1


def body(setup: Setup) -> Iterator[Finding]:
    """A mass that is far more likely in pounds, and a harness that is not on the chest."""
    person = setup.subject
    if setup.anatomy is None:
        return
    tall_m = person.height_m or _LIKELY_HEIGHT_M.get(person.sex or "", _LIKELY_HEIGHT_M["male"])
    mass = 0 if person.anatomy_file else person.mass_kg or 0
    if (bmi := mass / tall_m**2) > _HIGHEST_BMI:
        yield mistake(
            MASS_IN_POUNDS,
            f"The body mass of {mass:g} kg is probably in pounds.",
            f"At {tall_m:g} m it is a body mass index of {bmi:.0f}; {mass:g} lb is "
            f"{mass * _KG_PER_POUND:.0f} kg.",
            f'In subjects.csv, write "{mass:g} lb", or check the height.',
            "body",
            setting="subjects.mass_kg",
            suggested=[f"{mass:g} lb"],
        )
    low = _RIBS_PER_HEIGHT * (person.height_m or 1.5)
    high = _SHOULDER_PER_HEIGHT * tall_m + _ABOVE_SHOULDER_M
    odd = {at: own for at, own in setup.harness_m.items() if own and not low <= own <= high}
    if odd:
        height = next(iter(odd.values()))
        yield mistake(
            HARNESS,
            f"A harness at {height:g} m would lie "
            f"{'above the shoulders' if height > high else 'below the ribs'}.",
            "harness_height_m counts from the L4/L5 disc, at about the top of the hip bones, and "
            f"not from the seat. The shoulders are about {high - _ABOVE_SHOULDER_M:.2f} m "
            "above it.",
            "Every gain changes with this height, so measure it again.",
            "load",
            tuple(odd),
            setting=f"{'subjects' if height == person.harness_height_m else 'trials'}"
            ".harness_height_m",
        )


def load_size(efforts: Sequence[Effort], layout: Layout, setup: Setup) -> Iterator[Finding]:
    """A trunk's load that is too small for its EMG, or too large for a person."""
    loaded = [each for each in efforts if each.unit and each.moment is not None]
    if setup.anatomy is None or not loaded or not {"sagittal", "lateral"} <= set(layout.axes):
        return
    sex = setup.subject.sex or ""
    weaker, stronger = (_STRENGTH_NM.get(sex, _STRENGTH_NM[other]) for other in ("female", "male"))
    maximal = [each for each in loaded if each.role in MAXIMAL_ROLES]
    graded = [each for each in loaded if each.role == "calibration"] or [
        each for each in loaded if each.role not in MAXIMAL_ROLES
    ]
    low, high, most = (
        _share(own, layout, strength)
        for own, strength in ((graded, weaker), (graded, stronger), (maximal, stronger))
    )
    too_small = low < _TOO_GENTLE and not most > _SOUND_MAXIMUM and not _rise(graded) < _LEAST_RISE
    if not (too_small or high > _TOO_HARD or most > _IMPOSSIBLE_MAXIMUM):
        return
    judged = graded if too_small or high > _TOO_HARD else maximal
    share = low if too_small else high if judged is graded else most
    unit = judged[0].unit
    peak = float(np.median([each.load.max() for each in judged if each.load is not None]))
    off_by = (_USUAL if judged is graded else 1) / share
    fixes = {name: size if too_small else 1 / size for name, size in _UNITS[unit].items()}
    best, *others = sorted(fixes, key=lambda name: abs(np.log(fixes[name] / off_by)))
    shown = unit.replace("Nm", "N·m")
    reading = f"in {best}" if too_small else f"in {shown} already, but labelled {best}"
    true_unit = best if too_small else unit
    yield mistake(
        LOAD_UNIT,
        f"The load peaks at {'only ' * too_small}{peak:.3g} {shown}, so it is probably {reading}.",
        f"That is {100 * share:.0f} % of an average person's strength"
        f"{', although the EMG shows a real effort' * too_small}. The true peak would be "
        f"{peak * fixes[best]:.0f} {shown}; {others[0]} is less likely.",
        f'If so, set true_unit = "{true_unit}" under [load], or for some people only, fill in '
        "true_load_unit in trials.csv. Otherwise check the sensor's calibration.",
        "load",
        positions(loaded),
        setting="trials.true_load_unit",
        suggested=[true_unit],
    )


def per_kilogram(efforts: Sequence[Effort], layout: Layout, setup: Setup) -> Iterator[Finding]:
    """Moments from a file that are too small for the joint's muscles by about a body mass."""
    if layout.unit_moment is None or not layout.axes:
        return
    per_stress = np.nansum(np.abs(layout.unit_moment), axis=0)
    small = {}
    for each in efforts:
        if each.moment is not None and not each.unit:
            peaks = np.nan_to_num(np.abs(each.moment)).max(axis=-1)
            at = np.unravel_index(peaks.argmax(), peaks.shape)
            if not peaks[at] < min(_MOST_NM_PER_KG, _LEAST_STRESS * per_stress[at]):
                return  # one light task among others is no mistake
            small[each.position] = float(peaks[at])
    if not small:
        return
    peak, mass = max(small.values()), setup.subject.mass_kg
    true = f" For {mass:g} kg, the true peak would be {peak * mass:.0f} N·m." if mass else ""
    yield mistake(
        PER_KILOGRAM,
        f"The moments peak at only {peak:.2g} N·m, so they are probably per kilogram of body mass.",
        f"That would take about 1 % of these muscles' strength, or less.{true}",
        "Export the moments in N·m, or multiply them by the body mass.",
        "load",
        tuple(small),
    )


def _share(efforts: Sequence[Effort], layout: Layout, strength_nm: tuple[float, ...]) -> float:
    """The median peak moment over the strength in its direction; NaN without trials."""
    shares = []
    for effort in efforts:
        assert effort.load is not None
        peak = np.nan_to_num(effort.per_unit_load()) * effort.load.max()
        at_joint = peak[np.abs(peak).sum(axis=1).argmax()]
        back, side = (at_joint[layout.axes.index(axis)] for axis in ("sagittal", "lateral"))
        if back or side:
            shares.append(np.hypot(back / strength_nm[int(back < 0)], side / strength_nm[2]))
    return float(np.median(shares)) if shares else np.nan


def _rise(efforts: Sequence[Effort]) -> float:
    """How many times its quiet level the middle channel reaches; NaN if that level is unknown."""
    if not (quiet := [level for each in efforts if (level := each.quiet()) is not None]):
        return np.nan
    peak = np.max([np.quantile(each.emg, 0.9, axis=1) for each in efforts], axis=0)
    return float(np.median(peak / np.median(quiet, axis=0).clip(min=1e-12)))
