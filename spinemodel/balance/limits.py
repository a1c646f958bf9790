"""The published limits for lumbar loads, and the likely ranges that a verdict on them needs."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from spinemodel.anatomy.reference import is_person
from spinemodel.balance.discs import NIOSH_LIMIT_N

NINE_IN_TEN = 1.645  # SDs
ABOVE, BELOW, UNDECIDED = "above", "below", "undecided"
# The model's own error, which no draw of a body shows, as the log of how far the truth may lie
# from it. Below, that is its largest excess over another model's compression (see
# docs/validation/measures.md). Above, it is our own figure, for bracing and for deep muscles.
_PERSON_BELOW, _OTHER_BELOW, _ABOVE = np.log(1.29), np.log(1.75), np.log(1.1)
# The discs' angles are assumed, and a tilted disc turns compression into shear. Our own figures,
# by joint; L5/S1 is a wedge, so its angle also depends on which end plate is meant.
_DISC_ANGLE_SD = np.radians([10, 5, 5, 5, 5, 5])
LEAST_N = 50.0  # a ratio of smaller forces means nothing


class Limit(NamedTuple):
    """A limit on the `load` "compression" or "shear"."""

    load: str
    newtons: float
    name: str


# Waters et al. (1993), NIOSH (1981) and Gallagher and Marras (2012), all seen second-hand.
LIMITS = {
    "niosh": Limit("compression", NIOSH_LIMIT_N, "NIOSH design limit"),
    "niosh_upper": Limit("compression", 6400.0, "NIOSH upper limit"),
    "frequent_shear": Limit("shear", 700.0, "limit for frequent shear"),
    "occasional_shear": Limit("shear", 1000.0, "limit for occasional shear"),
}


def against(limit_n: float, low_n: float, high_n: float) -> str:
    """Where a range lies; it is undecided if it holds the limit, or is not known.

    >>> [against(3400, *each) for each in [(3500, 5000), (2900, 3900), (2000, 3300)]]
    ['above', 'undecided', 'below']
    """
    return ABOVE if low_n > limit_n else BELOW if high_n <= limit_n else UNDECIDED


def compression_margins(anatomy: xr.Dataset, expected: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The logs (low or high, ...) of the likely range over `expected`, from draws (draw, ...)."""
    logs = np.ma.masked_invalid(np.log(drawn.clip(LEAST_N) / expected.clip(LEAST_N)))
    shift, reach = logs.mean(axis=0), NINE_IN_TEN * logs.std(axis=0, ddof=1)
    below, above = (np.ma.filled(each, np.nan).clip(0) for each in (reach - shift, reach + shift))
    excess = _PERSON_BELOW if is_person(anatomy) else _OTHER_BELOW
    return np.array([-np.hypot(below, excess), np.hypot(above, _ABOVE)])


def compression_range(compression: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """The low and high ends, also of a disc under traction."""
    return compression + abs(compression) * np.expm1(margins)


def shear_range(shear: np.ndarray, sd: np.ndarray, compression: np.ndarray) -> np.ndarray:
    """The low and high ends of the shear's size (joint, ...), given its SD over the draws."""
    reach = NINE_IN_TEN * np.hypot(sd, (_DISC_ANGLE_SD * compression.T).T)
    return np.array([(shear - reach).clip(0), shear + reach])
