"""The checks of each gain: for every kind of finding, the channels that it applies to."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from normalisation.gain import status
from normalisation.gain.calibration import Calibration
from normalisation.gain.equations import mean_activity
from normalisation.gain.evidence import Evidence
from normalisation.gain.identifiability import seen_at_few_joints
from normalisation.gain.limb.words import typical_r2
from normalisation.gain.refits import at_band_edge
from normalisation.gain.settings import STRESS_RANGE
from normalisation.gain.terms import Scales, on_a_limit
from normalisation.gain.trials import values_of

_LOW, _HIGH = STRESS_RANGE
_LEAST_EXPLAINED = 0.5
_NOISE = 0.1  # of the moments' mean square, which the rehearsal's averaged conditions lack
_MOST_CREDITED = 0.25
_MAIN_JOINT = 0.5  # of a channel's longest lever

Values = Mapping[str, xr.Variable]
Faults = dict[str, np.ndarray]


def checks_of(calibration: Calibration, evidence: Evidence, values: Values) -> Faults:
    """Every kind, in the order of a status."""
    gains, margin = evidence.gains, values["relative_margin"].values
    every, credited = np.ones(gains.size, bool), sum(calibration.credited.values(), 0 * gains)
    trunk = evidence.trunk if evidence.by_trunk else None
    band = trunk.band if trunk else calibration.band
    # These fits know their own error, so only a stress that is surely off counts.
    doubt = 1 + np.minimum(margin, status.WIDEST_MARGIN) if trunk or evidence.limb else 1
    peak, most, share = (
        values[key].values if key in values else np.nan * gains
        for key in ("peak_stress", "max_stress", "data_share")
    )
    explained, least = values["explained"].values.item(), _LEAST_EXPLAINED
    if trunk and calibration.credited:  # back muscles alone cannot explain a pull forwards
        least = min(least, trunk.least_explained - _NOISE)
    return {
        status.POOR_FIT: every & (explained < least),
        status.UNUSUAL: trunk.idle | trunk.unusual if trunk else ~every,
        status.AT_ZERO: gains == 0,
        status.UNDETERMINED: (margin > status.WIDEST_MARGIN) & (gains > 0) | ~calibration.called_on,
        status.FEW_JOINTS: seen_at_few_joints(calibration, evidence.fit),
        status.FEW_MUSCLES: every & (least <= explained < _LEAST_EXPLAINED),
        status.STANDS_IN: (credited > _MOST_CREDITED) & (not trunk),
        status.ONE_SIDE: evidence.names.lack_other_side() & bool(trunk),
        status.ONE_DIRECTION: every & bool(trunk and trunk.conditions.in_one_direction()),
        status.FROM_POPULATION: (share < status.LEAST_DATA_SHARE) & (not evidence.limb),
        status.ASSUMED: (share < status.LEAST_DATA_SHARE) & bool(evidence.limb),
        status.POORLY_PREDICTED: _at_poor_joint(calibration, values) if evidence.limb else ~every,
        status.BAND_ACTIVE: at_band_edge(gains, band),
        status.OWN_BOUND: _at_own_bound(calibration, evidence),
        status.RECORDED_TOO_HIGH: peak / doubt > _HIGH,
        status.RECORDED_TOO_LOW: (gains > 0) & (peak.max() < status.LEAST_EFFORT),
        status.MAX_TOO_LOW: (most * doubt < _LOW) & (gains > 0),
        status.MAX_TOO_HIGH: most / doubt > _HIGH,
    }


def _at_poor_joint(calibration: Calibration, values: Values) -> np.ndarray:
    """The channels that have a main joint at which left-out moments are mostly unexplained."""
    levers = abs(
        values_of(calibration.trials[0], "unit_moment", "channel", "joint", "axis")[..., 0]
    )
    poor = typical_r2(values) < _LEAST_EXPLAINED if "held_out_r2" in values else False
    return np.asarray(
        np.logical_and(levers >= _MAIN_JOINT * levers.max(axis=1, keepdims=True), poor).any(axis=1)
    )


def _at_own_bound(calibration: Calibration, evidence: Evidence) -> np.ndarray:
    trunk = evidence.trunk if evidence.by_trunk else None
    if not calibration.settings.terms:
        return np.zeros(evidence.gains.size, bool)
    mean = trunk.conditions.mean_activity if trunk else mean_activity(evidence.fit.trials)
    stress = evidence.fit.factors[: mean.size] * mean
    scales = Scales(calibration.labels.channel, np.where(mean > 0, mean, 1), stress)
    return on_a_limit(calibration.settings.terms, scales)
