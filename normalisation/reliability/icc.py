"""Intraclass correlations (Shrout & Fleiss 1979) with their intervals (McGraw & Wong 1996)."""

import numpy as np
import xarray as xr
from scipy.special import fdtri, ndtri

from normalisation.data.history import record_step
from normalisation.data.steps import unit_of_input
from normalisation.reliability.tables import (
    divide,
    labelled,
    note_where,
    require_two,
    split_tables,
    upper_probability,
)
from normalisation.reliability.two_way import Term, TwoWay, two_way_anova

FORMS = {
    "1,1": "one-way, single measure",
    "2,1": "absolute agreement, single measure",
    "3,1": "consistency, single measure",
    "1,k": "one-way, mean of k measures",
    "2,k": "absolute agreement, mean of k measures",
    "3,k": "consistency, mean of k measures",
}


@unit_of_input("sem", "mdc")
def icc(values: xr.DataArray, *, across: str = "session", confidence: float = 0.95) -> xr.Dataset:
    """All six intraclass correlations of `values(subject, across, ...)`; NaN marks a missing cell.

    Along `form` ("1,1", "2,1", ..., "3,k", each with its `meaning` in words) the result holds
    `icc`, its interval `low` to `high`, the standard error of measurement `sem` and the minimal
    detectable change `mdc`. It also holds `var_subjects`, `var_sessions`, `var_error`, the number
    of `subjects` and `k`, which is the median of their numbers of measurements.

    Missing cells delete no subject (Henderson's method III), but make the intervals approximate. An
    ICC can be negative, and for k measures `-inf`. Where people hardly differ, the interval of
    absolute agreement breaks down, and is NaN.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject` and `across`, and NaN where one is missing.
        Further dimensions are analysed apart.
    across
        The dimension of the repeated measurements, such as "session" or "rater".
    confidence
        The level of the intervals and of the minimal detectable change.

    Examples
    --------
    >>> scores = xr.DataArray([[1, 3], [2, 4], [3, 5], [4, 6]], dims=["subject", "session"])
    >>> result = icc(scores)["icc"].round(2)
    >>> float(result.sel(form="2,1")), float(result.sel(form="3,1"))  # agreement, consistency
    (0.45, 1.0)
    """
    tables, blank = split_tables(values, "subject", across)
    require_two(values, "subject", across)
    probability = upper_probability(confidence)
    anova = two_way_anova(tables)
    var_subjects, var_sessions = (
        (term.mean_square - anova.error.mean_square) / term.weight
        for term in (anova.subjects, anova.sessions)
    )
    residual = anova.error.mean_square
    models = [
        (anova.between, anova.within, anova.within.mean_square, anova.within.degrees),
        (anova.subjects, anova.error, residual + var_sessions, _agreement_degrees(anova)),
        (anova.subjects, anova.error, residual, anova.error.degrees),
    ]
    bounded = [
        (_true_variances(subjects, error, degrees, probability), noise)
        for subjects, error, noise, degrees in models
    ]
    true = np.stack([variances for variances, _ in bounded] * 2, -1)
    noise = np.stack(
        [each / k for k in (1, anova.sessions_each.clip(1)) for _, each in bounded], -1
    )
    estimate, low, high = _share(true, noise)
    # With almost no spread between people, Satterthwaite's degrees of freedom fall towards zero,
    # and the interval shrinks to a point beside the estimate.
    is_void = np.isnan(estimate) | (high < estimate - 1e-9)
    sem = np.sqrt(np.where(noise >= 0, noise, np.nan))
    results = {
        "icc": estimate,
        "low": np.where(is_void, np.nan, low),
        "high": np.where(is_void, np.nan, high),
        "sem": sem,
        "mdc": ndtri(probability) * np.sqrt(2) * sem,
        "var_subjects": var_subjects,
        "var_sessions": var_sessions,
        "var_error": residual,
        "subjects": anova.subject_count,
        "k": anova.sessions_each,
    }
    result = labelled(blank, results, "form").assign_coords(
        form=list(FORMS), meaning=("form", list(FORMS.values()))
    )
    result = _with_notes(result, blank, anova)
    return record_step(result, values, "icc", across=across, confidence=confidence)


def _true_variances(
    subjects: Term, error: Term, error_degrees: np.ndarray, probability: float
) -> np.ndarray:
    """The variance between subjects at its estimate, and at each end of the F ratio's interval."""
    down = fdtri(subjects.degrees, error_degrees, probability)
    up = fdtri(error_degrees, subjects.degrees, probability)
    square = subjects.mean_square
    return (np.stack([square, square / down, square * up]) - error.mean_square) / subjects.weight


def _share(true: np.ndarray, noise: np.ndarray) -> np.ndarray:
    # Past its pole the ratio comes back from above 1, where it would read as perfect reliability.
    return np.where((true < 0) & (true + noise <= 0), -np.inf, divide(true, true + noise))


def _agreement_degrees(anova: TwoWay) -> np.ndarray:
    """Satterthwaite's degrees of freedom for the error of absolute agreement."""
    subjects, sessions, error = anova.subjects, anova.sessions, anova.error
    noise = error.mean_square + (sessions.mean_square - error.mean_square) / sessions.weight
    slope = divide(subjects.mean_square - error.mean_square, noise * sessions.weight)
    from_sessions = slope * sessions.mean_square
    from_error = (1 + slope * (sessions.weight - 1)) * error.mean_square
    spread = divide(from_sessions**2, sessions.degrees) + divide(from_error**2, error.degrees)
    degrees = divide(subjects.mean_square**2, spread)
    # Without error, or without any spread between subjects, the interval does not depend on them.
    return np.where(degrees > 0, degrees, error.degrees)


def _with_notes(result: xr.Dataset, blank: xr.DataArray, anova: TwoWay) -> xr.Dataset:
    notes = {
        "Some cells are missing. Every value present was used, through variance components, "
        "and the intervals of the ICCs are approximate. k is the number of measurements that "
        "people usually have (the median).": anova.missing > 0,
        "People differ less than repeated measurements of one person do, so this measure cannot "
        "tell them apart. That is why the estimated variance between subjects is negative. Read a "
        "negative ICC as no reliability.": result["var_subjects"].values < 0,
        "Some ICCs are undefined: the values do not vary, or too few subjects were measured in "
        "the same sessions.": np.isnan(result["icc"].values).any(-1),
    }
    for note, hit in notes.items():
        result = note_where(result, blank, hit, note)
    return result
