"""A model that is not this person's, and angles or moments that cannot have come from it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.constants import g

from normalisation.data.findings import LIMIT, Finding
from normalisation.data.wording import join_words
from normalisation.gain.limb.forces import LIMB
from normalisation.study.trials.limb.angle_checks import UNIT_REMEDY
from normalisation.visit.diagnosis.efforts import Effort, Setup
from normalisation.visit.diagnosis.mistakes import (
    GROUND_TWICE,
    IN_RADIANS,
    NO_GROUND,
    OTHER_MASS,
    OUT_OF_RANGE,
    UNSCALED,
    mistake,
    positions,
    which,
)

Trials = Sequence[xr.Dataset]

_SCALE = "Scale it to this person with OpenSim's Scale tool, and find the angles and moments again."
_MOST_MASS_RATIO = 1.15
_WHOLE_BODY_KG = 45  # a lighter model may be only a limb
_LEAST_SWING, _LEEWAY = np.radians([10, 25])
# Shares of the model's weight. In sound walks the mean is within 0.03 and no dip passes 0.4.
_MEAN_SURPLUS, _DEEP_SURPLUS, _UNSUPPORTED = 0.1, 0.75, 0.7
_LEG = re.compile("(?i)hip|knee|ankle")


def scaling(trials: Trials, setup: Setup) -> Iterator[Finding]:
    """A generic model, or one of another mass than the person's."""
    if (model := setup.model) is None:
        return
    file, mass_kg = trials[0]["unit_moment"].attrs[LIMB], setup.subject.mass_kg
    generic = "Its bones all have their generic size."
    least = 1 / _MOST_MASS_RATIO if model.mass_kg > _WHOLE_BODY_KG else 0
    if mass_kg and not least < model.mass_kg / mass_kg < _MOST_MASS_RATIO:
        cause = "not scaled" if model.is_scaled is False else "somebody else's, or not scaled"
        yield mistake(
            OTHER_MASS,
            f"The model weighs {model.mass_kg:.0f} kg and the person {mass_kg:.0f} kg, so {file} "
            f"is probably {cause}.",
            f"{generic * (model.is_scaled is False)} Its moment arms set every gain.".strip(),
            f"Check mass_kg and anatomy_file in subjects.csv. {_SCALE}",
            "body",
            setting="subjects.anatomy_file",
        )
    elif model.is_scaled is False:
        yield mistake(
            UNSCALED,
            f"The model {file} has not been scaled.",
            f"{generic} In a person who is a tenth taller, the gains and forces come out about a "
            "tenth too high.",
            _SCALE,
            "body",
            setting="subjects.anatomy_file",
        )._replace(severity=LIMIT)


def angles(trials: Trials, efforts: Sequence[Effort], setup: Setup) -> Iterator[Finding]:
    """Radians that were read as degrees, and so hardly move; and angles beyond the model's."""
    known = setup.model.coordinates if setup.model else {}
    still, outside, names = [], [], []
    for effort in efforts:
        if "joint_angle" not in (trial := trials[effort.position]):
            continue
        ends = trial["joint_angle"].quantile([0.01, 0.99], "time").transpose("coordinate", ...)
        moving = {
            name: (own, known[name][:2] if name in known else (-np.pi, np.pi))
            for name, own in zip(ends["coordinate"].values.tolist(), ends.values, strict=True)
            if np.ptp(own) and (name not in known or known[name].turns)
        }
        swings = any(np.ptp(np.degrees(own)) > _LEAST_SWING for own, _ in moving.values())
        if swings and all(_is_within(np.degrees(own), limits) for own, limits in moving.values()):
            still.append(effort)
        elif beyond := [name for name, pair in moving.items() if not _is_within(*pair)]:
            outside.append(effort)
            names += beyond
    if still:
        yield mistake(
            IN_RADIANS,
            f"The angles of {which(still, efforts)} are probably in radians, but count as degrees.",
            "No joint leaves 0° by more than a few degrees, and as radians they fit the model.",
            UNIT_REMEDY.format("no"),
            "label",
            positions(still),
        )
    if outside:
        yield mistake(
            OUT_OF_RANGE,
            f"In {which(outside, efforts)}, the model's range is passed by over "
            f"{np.degrees(_LEEWAY):.0f}° at {join_words(dict.fromkeys(names))}.",
            "Its muscles' paths were not made for that posture.",
            "Check the unit of the angles, and that they were found with this model; or use a "
            "model that was made for this movement.",
            "label",
            positions(outside),
        )


def ground(trials: Trials, efforts: Sequence[Effort], setup: Setup) -> Iterator[Finding]:
    """Inverse dynamics that has to pull the body down, or to hold all of it up."""
    if setup.model is None or not setup.model.mass_kg:
        return
    weight_n, twice, never = g * setup.model.mass_kg, [], []
    for effort in efforts:
        if "residual_lift" not in (trial := trials[effort.position]):
            continue
        lift = trial["residual_lift"].values / weight_n
        # Contact spheres push in brief spikes, so the mean alone would pass for a load carried.
        if lift.mean() < -_MEAN_SURPLUS and np.quantile(lift, 0.02) < -_DEEP_SURPLUS:
            twice.append((effort, -lift.mean()))
        elif np.median(lift) > _UNSUPPORTED and any(map(_LEG.search, trial["joint"].values)):
            never.append(effort)
    if twice:
        own, surplus = zip(*twice, strict=True)
        yield mistake(
            GROUND_TWICE,
            f"The moments of {which(own, efforts)} probably count the ground's force twice.",
            f"To balance it, inverse dynamics pulls the body down with {100 * max(surplus):.0f} % "
            "of its weight on average.",
            "Run inverse dynamics again with each plate's force applied once, and with the model's "
            'own forces left out, contact spheres included ("forces_to_exclude": All). Less '
            "likely, the model is far lighter than the person and what they carry.",
            "load",
            positions(own),
        )
    if never:
        yield mistake(
            NO_GROUND,
            f"The moments of {which(never, efforts)} probably lack the ground's force.",
            "For most of the time, inverse dynamics finds nothing that holds the body up.",
            "Run it again with the external loads, and keep only the steps on the plates with "
            f'start_s and end_s in trials.csv. If the person sat or lay, write "{NO_GROUND}" in a '
            "column dismissed_findings of subjects.csv.",
            "load",
            positions(never),
        )


def _is_within(ends: np.ndarray, limits: tuple) -> bool:
    low, high = np.clip(limits, -2 * np.pi, 2 * np.pi)
    return bool(low - _LEEWAY < ends[0] and ends[1] < high + _LEEWAY)
