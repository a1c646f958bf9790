"""Trials within days within subjects: the nested analysis of variance (McIntosh 2010)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.history import add_note, record_step
from normalisation.data.kinds import broadcast, result_of
from normalisation.data.steps import takes, unit_of_input
from normalisation.reliability.tables import (
    centred,
    divide,
    labelled,
    mean_of,
    note_where,
    require_two,
    split_tables,
    sum_of_squares,
    usual_count,
)

SEM_KINDS = ("usual", "mcintosh")
_TABLE = (-3, -2, -1)
_SOURCES = {"true": "subjects", "days": "days", "trials": "trials"}


@unit_of_input("sem*")
def nested_anova(
    values: xr.DataArray, *, sem: Literal["usual", "mcintosh"] = "usual"
) -> xr.Dataset:
    """Split the variance of `values(subject, session, trial, ...)`; NaN marks a missing trial.

    The result holds `var_true`, `var_days` and `var_trials`, each one's `share_*` of their sum, the
    mean squares `ms_subjects`, `ms_days` and `ms_trials`, and the reliability `R` of the mean over
    `days` × `trials` measurements with its standard error of measurement, `sem`. That of one trial
    is `sem_single`. Where people's numbers of days or trials differ, the medians count.

    Over a days of n trials, `var_trials` is MS_trials, `var_days` is (MS_days − MS_trials) / n, and
    `var_true` is (MS_subjects − MS_days) / (a n). McIntosh divides `var_days` by a, but its
    expected mean squares call for n. With missing trials this is Henderson's method I. A negative
    variance is given as it is.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject`, `session` (the day) and `trial`, and NaN
        where one is missing. Further dimensions are analysed apart.
    sem
        "usual" for the error of that mean, or "mcintosh" for the far larger figure of McIntosh
        (2010): √(1 − R) times the root of all scores' sum of squares over the people less one.

    Examples
    --------
    >>> scores = xr.DataArray(
    ...     [[[10, 12], [13, 15]], [[20, 22], [17, 19]], [[30, 28], [31, 33]]],
    ...     dims=["subject", "session", "trial"],
    ... )
    >>> result = nested_anova(scores)
    >>> float(result["var_days"]), float(result["var_trials"]), round(float(result["R"]), 3)
    (3.5, 2.0, 0.973)
    """
    if sem not in SEM_KINDS:
        raise InputError(f'"{sem}" is not a kind of SEM.', suggest(sem, SEM_KINDS))
    tables, blank = split_tables(values, "subject", "session", "trial")
    require_two(values, "subject", "session")
    counts = np.isfinite(tables).sum(-1)
    scores, people = counts.sum((-2, -1)), counts.any(-1).sum(-1)
    days_each, trials_each = (counts > 0).sum(-1), counts.reshape(*blank.shape, -1)
    days, trials = usual_count(days_each), usual_count(trials_each)
    deviations = centred(tables, _TABLE)
    squares = _mean_squares(deviations, counts)
    variances = _components(squares, counts)
    noise = divide(variances["days"] + divide(variances["trials"], trials), days)
    reliability = np.where(noise >= 0, divide(variances["true"], variances["true"] + noise), np.nan)
    if sem == "mcintosh":
        noise = divide(sum_of_squares(deviations, _TABLE), people - 1) * (1 - reliability)
    results = {
        **{f"var_{name}": variance for name, variance in variances.items()},
        "R": reliability,
        "sem": np.sqrt(np.where(noise >= 0, noise, np.nan)),
        "sem_single": np.sqrt(variances["days"].clip(min=0) + variances["trials"]),
        **{f"share_{name}": divide(variances[name], sum(variances.values())) for name in variances},
        **{f"ms_{name}": square for name, square in squares.items()},
        "subjects": people,
        "days": days,
        "trials": trials,
    }
    result = labelled(blank, results)
    notes = {
        "Subjects differ in their number of days or trials. Every value present was used, and R "
        "and its SEM are for the usual numbers (the medians).": scores
        < people * days_each.max(-1) * trials_each.max(-1),
        "R is undefined: it needs values that vary, two subjects, two days for a subject and two "
        "trials in a day.": np.isnan(reliability),
    } | {
        f"The {source} differ too little for these data to measure. That is why the estimated "
        f"variance between {source} is negative: read it as about zero.": variances[name] < 0
        for name, source in _SOURCES.items()
    }
    for note, hit in notes.items():
        result = note_where(result, blank, hit, note)
    return record_step(result, values, "nested_anova", sem=sem)


@takes(nested=broadcast(result_of("nested_anova()", var_true=(), var_days=(), var_trials=())))
def planned_reliability(
    nested: xr.Dataset, *, days: int | Sequence[int], trials: int | Sequence[int]
) -> xr.DataArray:
    """R of the mean over `days` × `trials` measurements, from the result of `nested_anova`.

    A list of days or trials becomes a dimension. A negative variance counts as zero here, since it
    would let R pass 1 in a large design.

    Parameters
    ----------
    nested
        The result of `nested_anova`.
    days
        The number of days in the planned design, or a list of such numbers.
    trials
        The number of trials on each day, or a list of such numbers.

    Examples
    --------
    >>> nested = xr.Dataset({"var_true": 6.0, "var_days": 2.0, "var_trials": 4.0})
    >>> planned_reliability(nested, days=[1, 2], trials=2).values
    array([0.6 , 0.75])
    """
    a, n = planned_numbers("days", days), planned_numbers("trials", trials)
    variances = nested[[f"var_{name}" for name in _SOURCES]]
    true, between_days, between_trials = variances.clip(min=0).values()
    planned = true / (true + between_days / a + between_trials / (a * n))
    planned = record_step(planned.drop_attrs().rename("R"), nested, "planned_reliability")
    if (variances.to_dataarray() < 0).any():
        return add_note(planned, "A negative variance counts as zero in R for a planned design.")
    return planned


def planned_numbers(name: str, numbers: int | Sequence[int]) -> xr.DataArray:
    """The days or trials of a plan; a list of them is a dimension."""
    given = np.asarray(numbers)
    if given.dtype.kind not in "iu" or given.ndim > 1 or (given < 1).any():
        raise InputError(f"{numbers} {name} cannot be planned.", "Give whole numbers from 1 up.")
    return xr.DataArray(given, {name: given}, [name] * given.ndim)


def _mean_squares(deviations: np.ndarray, counts: np.ndarray) -> dict[str, np.ndarray]:
    present = np.where(np.isfinite(deviations), 1.0, np.nan)
    of_subject, of_day = mean_of(deviations, (-2, -1)) * present, mean_of(deviations, -1) * present
    people, visits = counts.any(-1).sum(-1), (counts > 0).sum((-2, -1))
    parts = {
        "subjects": (of_subject, people - 1),
        "days": (of_day - of_subject, visits - people),
        "trials": (deviations - of_day, counts.sum((-2, -1)) - visits),
    }
    return {
        name: divide(sum_of_squares(part, _TABLE), degrees)
        for name, (part, degrees) in parts.items()
    }


def _components(squares: dict[str, np.ndarray], counts: np.ndarray) -> dict[str, np.ndarray]:
    """Solve the expected mean squares, whose weights are n, n and a·n in a balanced design."""
    per_subject = counts.sum(-1)
    scores, people = per_subject.sum(-1), (per_subject > 0).sum(-1)
    day_sizes = np.nansum(divide((counts**2).sum(-1), per_subject), -1)
    days_in_days = divide(scores - day_sizes, (counts > 0).sum((-2, -1)) - people)
    days_in_subjects = divide(day_sizes - divide((counts**2).sum((-2, -1)), scores), people - 1)
    true_in_subjects = divide(scores - divide((per_subject**2).sum(-1), scores), people - 1)
    trials = squares["trials"]
    days = divide(squares["days"] - trials, days_in_days)
    true = divide(squares["subjects"] - trials - days_in_subjects * days, true_in_subjects)
    return {"true": true, "days": days, "trials": trials}
