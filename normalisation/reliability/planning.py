"""How many people a study needs, from the variances of a pilot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtri, fdtri, ncfdtr, ndtri

from normalisation.data.errors import InputError
from normalisation.data.history import record_step
from normalisation.data.steps import unit_of_input
from normalisation.reliability.days import share_of_trial_variance, trial_scatter
from normalisation.reliability.nested import planned_numbers
from normalisation.reliability.tables import divide, labelled, mean_of, split_tables
from normalisation.reliability.two_way import two_way_anova

DESIGNS = ("groups", "change")
PLAN = ("design", "days", "trials")
DAYS, TRIALS = (1, 2, 3), (1, 3, 5)
DIFFERENCE_PERCENT, POWER, ALPHA = 20.0, 0.8, 0.05
CAUTION = 0.8  # the chance that the true variance is below the one that `people_cautious` takes

_FEWEST_DEGREES = 2  # three people: from two, a variance can be a thousand times too small
_MOST_PEOPLE = 1e6


@unit_of_input("sd")
def sample_size(
    pilot: xr.DataArray,
    difference: float | xr.DataArray,
    *,
    days: int | Sequence[int] = DAYS,
    trials: int | Sequence[int] = TRIALS,
    groups: Sequence[str] | None = None,
    power: float = POWER,
    alpha: float = ALPHA,
) -> xr.Dataset:
    """The people needed to find a `difference` in the mean over `days` × `trials` measurements.

    Along `design`, `people` is the size of each of two "groups" (a two-sample t test), or the
    number measured that often before and again after a "change" (a paired t test). A pilot's
    variance is itself uncertain, so `people_cautious` takes its upper 80 % limit. `sd` is that of
    a person's mean, or of their change. The result also holds `var_true`, `var_days`, `var_trials`
    and the number of `subjects`.

    A plan is NaN if the pilot cannot speak for it: one day says nothing of days or of a change,
    and one trial nothing of trials. A shift that all share between its days is no error.

    Over a days of n trials, `sd²` is var_true + var_days / a + var_trials / (a n) for groups, and
    twice the last two terms for a change. A negative variance counts as zero.

    Parameters
    ----------
    pilot
        The measurements, with the dimensions `subject`, `session` (the day) and perhaps `trial`,
        and NaN where one is missing. Further dimensions are analysed apart.
    difference
        The smallest difference that matters, in the pilot's unit. For 20 %, pass the logarithms of
        the pilot and `np.log(1.2)`.
    days
        The number of days in the plan, or a list of such numbers.
    trials
        The number of trials on each day, or a list of such numbers.
    groups
        Each subject's group, if the pilot has several, so that their difference is not taken for
        spread between people.
    power
        The wanted chance of finding that difference.
    alpha
        The level of the two-sided test. Divide it by the number of tests that you will make.

    Examples
    --------
    >>> pilot = xr.DataArray([[9, 11], [21, 19], [29, 31], [41, 39]], dims=["subject", "session"])
    >>> sample_size(pilot, 10, days=1, trials=1)["people"].to_series().to_dict()
    {'groups': 28.0, 'change': 3.0}
    """
    _check(difference, power, alpha)
    squares = _mean_squares(pilot, groups)
    a, n = planned_numbers("days", days), planned_numbers("trials", trials)
    ms_subjects, ms_days, ms_trials = (
        squares[f"ms_{name}"].fillna(0) for name in ("subjects", "days", "trials")
    )
    has_days, has_trials = squares["df_days"] >= _FEWEST_DEGREES, squares["df_trials"] > 0
    left, k = squares["trial_share"], squares["weight"]
    one_day = squares["df_days"] == 0
    # With one day, what the trials leave in its mean stands in for the days' mean square.
    error = ms_days.where(~one_day, left * ms_trials)
    true, between_days = (ms_subjects - error) / k, error - left * ms_trials
    noise = between_days.clip(min=0) / a + ms_trials / (a * n)
    variance = _by_design(true.clip(min=0) + noise, 2 * noise)
    of_trials = (1 / n - left) / a * ms_trials
    degrees = _by_design(
        _degrees(squares, ms_subjects / k, (1 / a - 1 / k) * ms_days, of_trials),
        _degrees(squares, 0 * ms_subjects, ms_days / a, of_trials),
    )
    is_known = (squares["df_subjects"] >= _FEWEST_DEGREES) & (has_trials | (n == 1))
    is_known = is_known & _by_design(has_days | (a == 1), has_days) & (variance > 0)
    sd = np.sqrt(variance.where(is_known))
    cautious = sd * np.sqrt(degrees / chdtri(degrees, CAUTION))
    samples = _by_design(xr.DataArray(2), xr.DataArray(1))
    results = {
        name: xr.apply_ufunc(_people, abs(difference) / each, samples, power, alpha)
        for name, each in {"people": sd, "people_cautious": cautious}.items()
    } | {
        "sd": sd,
        "var_true": true.where(squares["df_subjects"] > 0),
        "var_days": between_days.where(~one_day),
        "var_trials": squares["ms_trials"],
        "subjects": squares["subjects"],
    }
    result = xr.Dataset(results).transpose(..., "design", *a.dims, *n.dims).drop_attrs()
    return record_step(result, pilot, "sample_size", power=power, alpha=alpha)


def _check(difference: float | xr.DataArray, power: float, alpha: float) -> None:
    if not isinstance(difference, xr.DataArray) and not 0 < abs(difference) < np.inf:
        raise InputError("The difference to find is not a size.", "Give a number other than zero.")
    if not 0.5 <= power < 1:
        raise InputError(f"A power of {power:g} cannot be planned for.", "Use 0.8 for 80 %.")
    if not 0 < alpha < 0.5:
        raise InputError(f"A test cannot have the level {alpha:g}.", "Use 0.05 for 5 %.")


def _by_design(groups: Any, change: Any) -> xr.DataArray:
    both = xr.concat(xr.broadcast(groups, change), "design", coords="minimal", compat="override")
    return both.assign_coords(design=list(DESIGNS))


def _mean_squares(pilot: xr.DataArray, groups: Sequence[str] | None) -> xr.Dataset:
    """Those of the days' means, pooled within groups, and that of the trials."""
    if isinstance(pilot, xr.DataArray) and "trial" not in pilot.dims:
        pilot = pilot.expand_dims("trial")
    tables, blank = split_tables(pilot, "subject", "session", "trial")
    labels = np.array([""] * tables.shape[-3] if groups is None else groups, str)
    if labels.shape != tables.shape[-3:-2]:
        raise InputError(
            f"There are {labels.size} groups for {tables.shape[-3]} subjects.",
            "Name each subject's group, in the order of the pilot.",
        )
    counts, means = np.isfinite(tables).sum(-1), mean_of(tables, -1)[..., 0]
    anovas = [two_way_anova(means[..., labels == each, :]) for each in np.unique(labels)]

    def pooled(term: str, name: str) -> tuple[np.ndarray, Any]:
        terms = [getattr(anova, term) for anova in anovas]
        degrees = sum(each.degrees.clip(0) for each in terms)
        total = sum(np.nan_to_num(getattr(each, name)) * each.degrees for each in terms)
        return divide(total, degrees), degrees

    results = {"subjects": counts.any(-1).sum(-1), "weight": pooled("subjects", "weight")[0]}
    results["ms_subjects"], results["df_subjects"] = pooled("subjects", "mean_square")
    results["ms_days"], results["df_days"] = pooled("error", "mean_square")
    results["ms_trials"], results["df_trials"] = trial_scatter(tables)
    return labelled(blank, results | {"trial_share": share_of_trial_variance(counts)})


def _degrees(squares: xr.Dataset, *parts: xr.DataArray) -> xr.DataArray:
    """Satterthwaite's, for a sum of multiples of the mean squares of subjects, days and trials."""
    names = ("df_subjects", "df_days", "df_trials")
    spread = sum(part**2 / squares[df].clip(min=1) for part, df in zip(parts, names, strict=True))
    # Parts that nearly cancel would leave none, though no estimate is worse than its worst part.
    least = squares["df_days"].where(squares["df_days"] > 0, squares["df_subjects"])
    least = least.clip(max=squares["df_subjects"]).clip(min=1)
    return np.fmax(xr.apply_ufunc(divide, sum(parts) ** 2, spread), least)


def _people(effect: np.ndarray, samples: np.ndarray, power: float, alpha: float) -> np.ndarray:
    """The fewest in each sample for which the t test has this power; its square is an F test."""
    effect, samples = np.broadcast_arrays(np.where(effect > 0, effect, np.nan), samples)
    by_normal = samples * ((ndtri(1 - alpha / 2) + ndtri(power)) / effect) ** 2  # never too many
    people = np.where(by_normal < _MOST_PEOPLE, np.floor(by_normal).clip(2), np.nan)
    short = np.isfinite(people)
    while short.any():
        n, count = people[short], samples[short]
        degrees, shift = count * (n - 1), effect[short] ** 2 * n / count
        short[short] = 1 - ncfdtr(1, degrees, shift, fdtri(1, degrees, 1 - alpha)) < power
        people[short] += 1
    return people
