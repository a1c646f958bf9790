"""Agreement without an analysis of variance: CVs, limits of agreement and likeness of curves."""

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from normalisation.data.history import record_step
from normalisation.data.steps import takes, unit_of_input
from normalisation.reliability.tables import (
    centred,
    divide,
    labelled,
    mean_of,
    note_where,
    require_two,
    sd_of,
    split_tables,
    sum_of_squares,
    upper_probability,
)

_TABLE = (-2, -1)


@takes()
def coefficients_of_variation(values: xr.DataArray, *, across: str = "session") -> xr.Dataset:
    """Coefficients of variation of `values(subject, across, ...)`, in per cent.

    `subject_cv` is each person's SD over their mean, and `intra_cv` the mean of those. `inter_cv`
    is the SD over the mean of all the values.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject` and `across`, and NaN where one is missing.
        Further dimensions are analysed apart. None may be negative.
    across
        The dimension of the repeated measurements, such as "session" or "rater".

    Examples
    --------
    >>> scores = xr.DataArray([[9, 10, 11], [16, 20, 24]], dims=["subject", "session"])
    >>> float(coefficients_of_variation(scores)["intra_cv"])
    15.0
    """
    tables, blank = split_tables(values, "subject", across)
    signed = np.asarray((tables < 0).any(_TABLE))
    tables = np.where(signed[..., None, None], np.nan, tables)
    each = divide(100 * sd_of(tables, -1), mean_of(tables, -1)[..., 0])
    results = {
        "intra_cv": mean_of(each, -1)[..., 0],
        "inter_cv": divide(100 * sd_of(tables, _TABLE), mean_of(tables, _TABLE)[..., 0, 0]),
        "subject_cv": each,
    }
    result = labelled(blank, results, "subject").assign_coords(subject=values["subject"].values)
    note = (
        "Some values are negative, so a coefficient of variation has no meaning and is not given."
    )
    result = note_where(result, blank, signed, note).assign_attrs(units="%")
    return record_step(result, values, "coefficients_of_variation", across=across)


@unit_of_input("bias*", "limit_*", "sd")
def bland_altman(
    first: xr.DataArray, second: xr.DataArray, *, confidence: float = 0.95
) -> xr.Dataset:
    """Limits of agreement of `second - first`, paired by `subject` (Bland & Altman 1986).

    The result holds the mean difference `bias` with its interval `bias_low` to `bias_high`, the
    `sd` of the differences, the limits `limit_low` and `limit_high`, the half-width `limit_margin`
    of each limit's own interval, and the number of `pairs`.

    Parameters
    ----------
    first
        The first measurement of each `subject`; NaN where it is missing.
    second
        The second measurement, in the same unit.
    confidence
        The share of the differences that the limits hold, and the level of the intervals.

    Examples
    --------
    >>> first = xr.DataArray([10, 20, 30], dims="subject")
    >>> result = bland_altman(first, first + xr.DataArray([1, 2, 3], dims="subject"))
    >>> [round(float(result[name]), 2) for name in ("limit_low", "bias", "limit_high")]
    [0.04, 2.0, 3.96]
    """
    for measured in (first, second):
        split_tables(measured, "subject")
    first, second = xr.align(first.astype(float), second.astype(float), join="outer")
    differences, blank = split_tables(second - first, "subject")
    alone, _ = split_tables(second.isnull() != first.isnull(), "subject")
    probability = upper_probability(confidence)
    pairs = np.isfinite(differences).sum(-1)
    bias, sd = mean_of(differences, -1)[..., 0], sd_of(differences, -1)
    z, t = ndtri(probability), stdtrit(pairs - 1, probability)
    margin = t * divide(sd, np.sqrt(pairs))
    results = {
        "bias": bias,
        "bias_low": bias - margin,
        "bias_high": bias + margin,
        "sd": sd,
        "limit_low": bias - z * sd,
        "limit_high": bias + z * sd,
        "limit_margin": t * sd * np.sqrt(divide(1, pairs) + divide(z**2, 2 * (pairs - 1))),
        "pairs": pairs,
    }
    note = "Limits of agreement need both values, and leave out the subjects who have only one."
    result = note_where(labelled(blank, results), blank, alone.any(-1), note)
    return record_step(result, first, "bland_altman", confidence=confidence)


def multiple_correlation(
    curves: xr.DataArray, *, across: str = "trial", along: str = "percent"
) -> xr.DataArray:
    """The coefficient of multiple correlation of `curves(across, along, ...)`: 1 if all are alike.

    It is √(1 − variance about the mean curve / variance about the grand mean), and NaN where the
    curves differ by more than they rise and fall.

    Parameters
    ----------
    curves
        The curves, with NaN where a point is missing. Further dimensions are analysed apart.
    across
        The dimension that tells one curve from the next.
    along
        The dimension along each curve.

    Examples
    --------
    >>> curves = xr.DataArray([[0, 4, 8, 4], [1, 5, 7, 3]], dims=["trial", "percent"])
    >>> round(float(multiple_correlation(curves)), 3)
    0.966
    """
    tables, blank = split_tables(curves, across, along)
    require_two(curves, across, along)
    present = np.isfinite(tables)
    degrees = present.sum(_TABLE) - present.any(-2).sum(-1)
    about_curve = divide(sum_of_squares(centred(tables, -2), _TABLE), degrees)
    square = 1 - divide(about_curve, sd_of(tables, _TABLE) ** 2)
    result = labelled(blank, {"cmc": np.sqrt(np.where(square >= 0, square, np.nan))})
    note = (
        "The coefficient of multiple correlation is undefined: there is one curve, or the curves "
        "differ by more than they rise and fall."
    )
    result = note_where(result, blank, ~(square >= 0), note)
    result = record_step(result, curves, "multiple_correlation", across=across, along=along)
    return result["cmc"].assign_attrs(result.attrs)
