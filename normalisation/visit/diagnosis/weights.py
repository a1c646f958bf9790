"""Held weights against what a person of that size can hold."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from normalisation.data.findings import Finding
from normalisation.data.units import conversion
from normalisation.gain.held import hold_of, is_held
from normalisation.visit.diagnosis.efforts import Setup
from normalisation.visit.diagnosis.mistakes import WEIGHT_IN_POUNDS, mistake
from spinemodel.held import HANDS, shoulder_point

# All assumed, for each kilogram of body mass. EMG cannot tell: habits move it as much as pounds do.
_GENTLE_KG = {"both": 0.28, "left": 0.22, "right": 0.22}  # the most that a calibration asks for
_SHOULDER_NM = {"male": 0.5, "female": 0.42}  # the most that one arm holds still for seconds
_LIFTED_KG = 0.8  # more than this is lifted in a gym, and hardly at work
_KG_PER_POUND = conversion("lbf", "kgf")


def weights(trials: Sequence[xr.Dataset], setup: Setup) -> Iterator[Finding]:
    """A weight that is far more likely in pounds. If one is, then so are all of the visit's."""
    loaded = {at: t for at, t in enumerate(trials) if is_held(t) and t.attrs.get("load_kg")}
    if setup.anatomy is None or not loaded:
        return
    anatomy, sex = setup.anatomy, setup.subject.sex or ""
    (share, evidence), trial = max(
        ((_strain(trial, anatomy, sex), trial) for trial in loaded.values()),
        key=lambda each: each[0][0],
    )
    if share > 1:
        kg, file = trial.attrs["load_kg"], trial.attrs.get("file", "a trial")
        yield mistake(
            WEIGHT_IN_POUNDS,
            f"The weight of {kg:g} kg in {file} is probably in pounds.",
            f"{evidence} {kg:g} lb is {kg * _KG_PER_POUND:.1f} kg.",
            'In trials.csv, head the column "load (lb)", or check the weights and their reach.',
            "load",
            tuple(loaded),
            setting="trials.load_kg",
            suggested=[f"{each.attrs['load_kg']:g} lb" for each in loaded.values()],
        )


def _strain(trial: xr.Dataset, anatomy: xr.Dataset, sex: str) -> tuple[float, str]:
    """The weight over the most that is likely, and the reason in words."""
    kg, mass_kg, hold = trial.attrs["load_kg"], anatomy.attrs["mass_kg"], hold_of(trial)
    gentle = hold and trial.attrs["role"] == "calibration" and _GENTLE_KG[hold.hand]
    heavy = kg / mass_kg / (gentle or _LIFTED_KG), f"That is {kg / mass_kg:.0%} of the body mass."
    if hold is None:
        return heavy
    forward, _, right = shoulder_point(anatomy, hold.posture(), hold.hand).values
    placed = hold.placed(anatomy)
    lever_m = np.hypot(placed.reach_m - forward, placed.sideways_m - right)
    nm = kg * conversion("kgf", "N") * lever_m / len(HANDS[hold.hand])
    most_nm = mass_kg * _SHOULDER_NM.get(sex, _SHOULDER_NM["male"])
    return max(heavy, (nm / most_nm, f"A shoulder would have to hold {nm:.0f} N·m still."))
