"""A limb's fit in words: what it found, and its methods paragraph."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from normalisation.data.findings import LIMIT, NOTE, Finding
from normalisation.data.wording import counted, join_words, joint_words
from normalisation.gain.calibration import Calibration
from normalisation.gain.limb.evidence import LimbFit
from normalisation.gain.limb.fit import LEVEL_SD
from normalisation.gain.limb.forces import LAGS_S
from normalisation.gain.limb.unknowns import MOST_PASSIVE
from normalisation.gain.status import POORLY_PREDICTED

NO_PROOF = (
    "A high R² within one kind of movement does not prove a gain: strides are so alike that wrong "
    "gains predict them nearly as well."
)


def describe_limb(calibration: Calibration, limb: LimbFit) -> Iterator[str]:
    """Sentences that a paper could print."""
    settings, joints = calibration.settings, join_words(calibration.labels.joint)
    yield (
        "EMG was scaled to muscle stress by the GAIN method (Cholewicki et al. 2011): positive "
        f"gains minimised, as one convex problem, the misfit of the moments at {joints} over "
        f"{counted(len(calibration.trials), 'calibration trial')}, plus a weak pull of each "
        "muscle's mean stress towards its share of the load at least effort (SD of the logarithm "
        f"{LEVEL_SD:g})."
    )
    yield "Each trial's resting level of EMG was subtracted, and a steady tone was fitted instead."
    yield f"Each channel could act in part up to {1000 * max(LAGS_S):.0f} ms earlier or later."
    if not calibration.trials[0]["driven"].any("channel").all():
        yield (
            "Muscles without an electrode followed a non-negative mix of the recorded EMG, which "
            "gives only a rough guess at their forces."
        )
    if settings.passive_muscles == "fit" and calibration.trials[0]["model_passive_force"].any():
        yield f"Passive force was fitted, up to {MOST_PASSIVE:g} times the model's."
    if settings.intervals:
        yield (
            "95% intervals came from the curvature of the cost, with errors (SD) of "
            f"{100 * limb.errors['area_error']:g}% in muscle areas and "
            f"{100 * limb.errors['moment_arm_error']:g}% in moment arms."
        )


def held_out_findings(
    calibration: Calibration, values: Mapping[str, xr.Variable], poor: np.ndarray
) -> Iterator[Finding]:
    """How well the moments that a fit did not see were predicted. `poor` is by channel."""
    if "held_out_r2" not in values:
        return
    r2 = dict(zip(calibration.labels.joint, typical_r2(values), strict=True))
    scores = join_words(
        f"{own:.2f} for {joint_words(joint)}" for joint, own in r2.items() if np.isfinite(own)
    )
    what = "Trials" if len(calibration.trials) > 1 else "Stretches of the trial"
    said = f"{what} that are left out of the fit are predicted with an R² of {scores}."
    if poor.any():
        yield Finding(
            POORLY_PREDICTED,
            LIMIT,
            f"{said} Where it is low, the forces may be further off than the intervals say.",
            "Check that joint's moments and angles, and record more of its muscles if you can.",
            tuple(np.array(calibration.labels.channel)[poor].tolist()),
        )
    elif scores:
        yield Finding("held-out error", NOTE, f"{said} {NO_PROOF}")


def typical_r2(values: Mapping[str, xr.Variable]) -> np.ndarray:
    """The held-out R² at each joint: the median of the trials, since some may hardly load it."""
    every = np.ma.masked_invalid(values["held_out_r2"].values[..., 0])
    return np.asarray(np.ma.median(every, axis=0).filled(np.nan))
