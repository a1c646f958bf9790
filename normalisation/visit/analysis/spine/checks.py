"""What casts doubt on a trial's spine loads."""

import json

import numpy as np
import xarray as xr

from normalisation.data.findings import FAULT, LIMIT, Finding, findings_of, flagged
from normalisation.visit.analysis.spine.unknowns import unknowns_of

# A gap of more than this share of a trial may well hide its peak.
_MOST_MISSING = 0.05

EMG_ALONE = Finding(
    "loads from EMG alone",
    LIMIT,
    "Trials without a measured load rest on the EMG and the gains alone. They leave out muscles "
    "without an electrode, and so may be too low.",
)
NO_WEIGHT = Finding(
    "weight in the hands not stated",
    LIMIT,
    "Where only moments are known, the joint force leaves out inertia and any weight in the hands.",
    "State that weight as load_kg in trials.csv.",
    setting="trials.load_kg",
)
NO_POSTURE = Finding(
    "posture taken as upright",
    LIMIT,
    "Without a posture, the spine counts as upright. A bend would load it more, so such a trial is "
    "never said to stay below a limit.",
    "Name an inclinometer's column as flexion_deg in trials.csv, with a load_kg of 0 or more.",
    setting="trials.flexion_deg",
)
NO_TILT = Finding(
    "pelvis taken as upright",
    LIMIT,
    "Without pelvis_tilt, the pelvis counts as upright, which overstates compression and "
    "understates forward shear in a stoop. The likely ranges allow for that.",
)
NO_INERTIA = Finding(
    "inertia left out",
    LIMIT,
    "A lift from the trunk's angle counts as slow. A brisk one has peaks about a fifth higher, "
    "which the likely ranges allow for.",
)
NO_REACH = Finding(
    "reach not stated",
    LIMIT,
    "A weight without a reach counts as hanging under the shoulders. It is often well in front of "
    "them, so these loads may be far too low; the likely ranges allow for that.",
    "Measure how far in front of L5/S1 the hands are, and state it as reach_m in trials.csv.",
    setting="trials.reach_m",
)
NO_RANGE = Finding(
    "no likely range",
    LIMIT,
    "The gains have no intervals, so the loads have no range and no verdict against a limit.",
    "Remove intervals = false under [gain].",
    setting="gain.intervals",
    suggested=(True,),
)
GAPS = Finding(
    "loads missing in places",
    LIMIT,
    "Where a trial has no loads, that time counts in no peak, sum or time over a limit.",
)


def lacks_posture(trial: xr.Dataset) -> bool:
    """Whether nothing says how the trunk was held. A cable's rig holds it upright."""
    return "posture" not in trial and "external_force" not in trial


def load_limits(trial: xr.Dataset) -> list[Finding]:
    """What the loads of this trial leave out or assume."""
    is_moment_alone = "moment" in trial and "external_force" not in trial
    unknown = unknowns_of(trial)
    bends = "flexion_relaxation" in json.loads(trial.attrs.get("timed_inputs", "{}"))
    missing = np.isnan(trial["compression"].values).mean()
    return flagged(
        {
            EMG_ALONE: "moment" not in trial,
            NO_WEIGHT: is_moment_alone and "load_kg" not in trial.attrs,
            NO_POSTURE._replace(severity=FAULT if bends else LIMIT): lacks_posture(trial),
            NO_TILT: unknown.tilt,
            NO_INERTIA: unknown.inertia,
            NO_REACH: unknown.reach,
            NO_RANGE: "compression_low" not in trial,
            GAPS._replace(severity=FAULT if missing > _MOST_MISSING else LIMIT): missing,
        }
    )


def load_findings(trial: xr.Dataset, factors: xr.Dataset) -> list[Finding]:
    """All that reaches the loads. They add up every muscle, so each channel's findings do."""
    return [*findings_of(factors), *findings_of(trial), *load_limits(trial)]
