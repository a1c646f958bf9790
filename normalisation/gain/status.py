"""The kinds of finding about a gain, how serious each is, and its precision in words."""

import numpy as np

from normalisation.gain.settings import STRESS_RANGE

WIDEST_MARGIN = 0.5  # a gain that may be off by more than this share of it is not determined
LEAST_DATA_SHARE = 0.5
_LOW, _HIGH = STRESS_RANGE
LEAST_EFFORT = 1  # N/cm²; resting tone alone comes near it
POOR_FIT = "poor fit"
UNUSUAL = "unusual pattern of activity"
FROM_POPULATION = "mostly from the population"
ASSUMED = "mostly assumed"
POORLY_PREDICTED = "its joint is poorly predicted"
ONE_DIRECTION = "efforts in one direction only"
ONE_SIDE = "other side not recorded"
AT_ZERO = "stuck at zero"
UNDETERMINED = "not determined by these efforts"
FEW_JOINTS = "too few joints to check"
FEW_MUSCLES = "too few muscles to check"
STANDS_IN = "may stand in for an unrecorded muscle"
BAND_ACTIVE = "side band active"
OWN_BOUND = "held by your own bound"
SHIFT_HIDDEN = "shift between synergists not revealed"
MAX_TOO_LOW = f"max stress below {_LOW} N/cm^2"
MAX_TOO_HIGH = f"max stress above {_HIGH} N/cm^2"
RECORDED_TOO_HIGH = f"recorded stress above {_HIGH} N/cm^2"
RECORDED_TOO_LOW = f"recorded stress below {LEAST_EFFORT} N/cm^2"

# Every other kind is a limit. That includes an odd maximal stress: sound recordings give one if the
# person is weak or guarded, or their EMG outgrows their force, and no gain rests on that effort.
FAULTS = {POOR_FIT, AT_ZERO, RECORDED_TOO_HIGH, RECORDED_TOO_LOW}
# The kinds about the size of a gain, which a left/right ratio's own interval already allows for.
ABOUT_SIZE = {
    *(UNDETERMINED, FROM_POPULATION, ASSUMED, BAND_ACTIVE, STANDS_IN, AT_ZERO, FEW_JOINTS),
    *(MAX_TOO_LOW, MAX_TOO_HIGH, RECORDED_TOO_HIGH, RECORDED_TOO_LOW),
}

# What the commonest statuses mean. A cohort's report says it once, beside its table of statuses.
MEANINGS = {
    UNDETERMINED: f"may be off by more than {100 * WIDEST_MARGIN:.0f} %",
    FROM_POPULATION: "could hide a muscle that works too little",
}
_PRECISIONS = {
    0.1: "within a tenth",
    0.25: "within a quarter",
    1 / 3: "within a third",
    WIDEST_MARGIN: "within a half",
    2 / 3: "within two thirds",
    1: "rough",
    10: "very rough",
}


def precision_of(margins: np.ndarray) -> np.ndarray:
    """How near each gain is to the truth, with 95 % chance.

    >>> precision_of(np.array([0.2, 0.45, 0.8, 2.5, np.inf])).tolist()
    ['within a quarter', 'within a half', 'rough', 'very rough', 'unknown']
    """
    return np.array([*_PRECISIONS.values(), "unknown"])[np.searchsorted([*_PRECISIONS], margins)]
