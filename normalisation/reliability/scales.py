"""The words that authors attach to reliability figures, each scale under its author's name."""

import math
from collections.abc import Sequence
from typing import overload

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.steps import takes
from spinemodel.slices import SETTING, Amount, single


def _above(limit: float) -> float:
    return math.nextafter(limit, math.inf)


# Each word holds below its limit.
_SCALES = {
    "koo-li": {"poor": 0.5, "moderate": 0.75, "good": 0.9, "excellent": math.inf},
    "bartko": {"below good": 0.6, "good": _above(0.8), "excellent": math.inf},
    "van-enter-de-gelder": {"excellent": 12, "good": _above(20), "poor": math.inf},
}


@overload
def verbal_rating(value: float, scale: str) -> str: ...
@overload
def verbal_rating(
    value: Sequence[float] | np.ndarray | xr.DataArray, scale: str
) -> xr.DataArray: ...
@takes("rating", value=SETTING)
def verbal_rating(value: Amount, scale: str) -> str | xr.DataArray:
    """The word for `value` on a scale, or "undefined" for NaN.

    - "koo-li": poor below 0.5, moderate below 0.75, good below 0.9, and else excellent, as van
      Enter and de Gelder (2019) give it.
    - "bartko": below good under 0.6, good up to 0.8, and else excellent, as McIntosh (2010) has it.
    - "van-enter-de-gelder": excellent below 12 %, good up to 20 %, and else poor.

    Parameters
    ----------
    value
        An ICC, an R, or a coefficient of variation in per cent.
    scale
        "koo-li" for an ICC, "bartko" for the R of a nested ANOVA, or "van-enter-de-gelder" for an
        intra-subject coefficient of variation.

    Examples
    --------
    >>> verbal_rating(0.85, "koo-li"), verbal_rating(0.85, "bartko")
    ('good', 'excellent')
    """
    if scale not in _SCALES:
        raise InputError(f'"{scale}" is not a known scale.', suggest(scale, _SCALES))
    return next(
        (word for word, limit in _SCALES[scale].items() if single(value) < limit), "undefined"
    )
