"""The methods paragraph of a gain fit, from what was really done."""

from collections.abc import Iterator

import numpy as np

from normalisation.data.wording import counted, join_words
from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.evidence import Evidence
from normalisation.gain.least_squares import COMMON_LEVEL, COMMON_LEVEL_SD
from normalisation.gain.limb.words import describe_limb
from normalisation.gain.models import Spine
from normalisation.gain.settings import GainSettings
from normalisation.gain.trials import is_plain
from normalisation.gain.trunk.assumptions import assumed
from normalisation.gain.trunk.rehearsal import PEOPLE
from normalisation.gain.uncertainty import DRAWS
from spinemodel.anatomy.reference import is_person

_WHOLE_TRUNK = (
    "EMG was scaled to muscle stress by the GAIN method (Cholewicki et al. 2011), with spinegain's "
    "whole-trunk estimator. Non-negative gains minimised, by convex least squares, a weighted "
    "balance of the moments measured {where}, plus a prior on each muscle's stress. The prior, and "
    "the mean and covariance of the moment of unrecorded muscles, came from "
    f"{2 * PEOPLE} model trunks under the same loads, given each channel's pattern of EMG. Those "
    "trunks varied in anatomy, recruitment and electrode pick-up, and some spared muscles. The "
    "95% intervals came from the same fit's errors in them."
)
_TRUNK_INTERVALS = (
    "They were extended to hold those of spinegain's whole-trunk estimator, which allows for "
    "unrecorded muscles and the anatomy of real trunks, and which also gave the left/right ratios."
)
_PASSIVE_JOINTS = {
    "fit": "Discs and ligaments gave a fitted moment, made of a quadratic in lumbar flexion and "
    "a multiple of the nonlinear joint stiffness of Han et al. (2010).",
    "linear": "Discs and ligaments had the linear stiffness of Schmidt et al. (1998).",
    "nonlinear": "Discs and ligaments had the nonlinear stiffness of Han et al. (2010).",
    "off": "Discs and ligaments gave no moment.",
}
_FASCIA = "The fascia gave the model's passive moment, which was not fitted."
_PASSIVE_MUSCLES = {
    "fit": "Stretched muscles gave a fitted multiple of the model's passive moment.",
    "model": "Stretched muscles gave the model's passive moment.",
    "off": "Stretched muscles gave no passive moment.",
}


def describe(calibration: Calibration, evidence: Evidence) -> str:
    """Sentences that a paper could print."""
    labels, settings, fit = calibration.labels, calibration.settings, evidence.fit
    if evidence.limb:
        band = [_band(settings, len(calibration.band))] * bool(calibration.band)
        parts = [*describe_limb(calibration, evidence.limb), *band, *_added(settings)]
        return " ".join([*parts, *_movement(calibration, fit)])
    fitted = np.any([trial.fitted() for trial in fit.trials], axis=0)
    fitted = fitted.reshape(len(labels.joint), len(labels.axis))
    axes = ", ".join(np.array(labels.axis)[fitted.any(axis=0)])
    trials = counted(len(fit.trials), "calibration trial")
    where = f"at {counted(int(fitted.any(axis=1).sum()), 'joint')} ({axes}) over {trials}"
    if evidence.trunk and evidence.by_trunk:
        parts = [_band(settings, len(evidence.trunk.band)), *_added(settings)]
        return " ".join([_WHOLE_TRUNK.format(where=where), *parts, *_movement(calibration, fit)])
    opening = (
        "EMG was scaled to muscle stress by the GAIN method (Cholewicki et al. 2011): one "
        "non-negative gain a channel was fitted by least squares, so that the model's muscle "
        f"moments matched the measured ones {where}."
    )
    if is_plain(calibration.trials[0]["unit_moment"]):
        opening = (
            "EMG was scaled to the measured load: one non-negative gain a channel was fitted by "
            f"least squares, so that the scaled channels added up to the load over {trials}."
        )
    parts = [_band(settings, len(calibration.band)), *_added(settings)]
    if COMMON_LEVEL in fit.costs:
        parts.append(
            "A weak prior drew the mean stresses of the working muscles together "
            f"(SD {COMMON_LEVEL_SD:.0%} of their mean)."
        )
    if settings.intervals:
        parts += [_intervals(settings), *[_TRUNK_INTERVALS] * bool(evidence.trunk)]
    return " ".join([opening, *parts, *_movement(calibration, fit)])


def _band(settings: GainSettings, pairs: int) -> str:
    if settings.band is None or not pairs:
        return "Left and right gains were not tied to each other."
    low, high = settings.band
    if settings.side_rule == "literal":
        held = f"gains was held within {low:g}–{high:g} times that of mean EMG"
    else:
        held = f"mean stress was held within {low:g}–{high:g}"
    return f"In {counted(pairs, 'muscle')}, the left/right ratio of {held}."


def _added(settings: GainSettings) -> Iterator[str]:
    if settings.terms:
        names = join_words(f'"{term.name}"' for term in settings.terms)
        yield f"The problem also held {names}, which did not narrow the intervals."


def _intervals(settings: GainSettings) -> str:
    return (
        f"95% intervals came from {DRAWS} constrained refits, disturbed by a block jackknife "
        f"of the residuals and by errors (SD) of {100 * settings.area_error:g}% in muscle "
        f"areas and {100 * settings.moment_arm_error:g}% in moment arms. To allow for model "
        "error, they were pooled with as many refits that weight the mean over joints and "
        "leave the ratio of left to right free."
    )


def _movement(calibration: Calibration, fit: Fit) -> Iterator[str]:
    settings = calibration.settings
    joints, muscles = settings.passive_joints, settings.passive_muscles
    length = f"{'with' if settings.force_length else 'without'} a force–length relation"
    if calibration.has_posture:
        yield f"Moment arms followed the measured posture, {length}."
        yield from (_PASSIVE_JOINTS[joints], _PASSIVE_MUSCLES[muscles])
    elif any(calibration.holds):
        yield f"Moment arms followed each hold's posture, {length}."
        yield _PASSIVE_JOINTS["linear" if joints == "fit" else joints]
        if muscles == "model":
            yield _PASSIVE_MUSCLES[muscles]
        elif joints == "fit" and isinstance(model := calibration.model, Spine):
            yield from [_FASCIA] * is_person(model.anatomy)
    if any(calibration.holds) and settings.estimator != "paper":
        yield (
            f"The intervals allowed for errors (SD) of {assumed('hold_angle_deg'):g}° in each "
            f"hold's angles and {100 * assumed('hold_place_m'):g} cm in the place of the hands."
        )
    if calibration.fits_delay or fit.delay_s:
        how = "fitted" if calibration.fits_delay else "set"
        yield f"The electromechanical delay was {how} at {1000 * fit.delay_s:.0f} ms."
