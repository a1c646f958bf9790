"""Days and subjects as crossed factors, with the trials as replicates (McIntosh 2010)."""

import numpy as np
import xarray as xr
from scipy.special import fdtrc

from normalisation.data.history import record_step
from normalisation.data.steps import unit_of_input
from normalisation.reliability.tables import (
    centred,
    divide,
    labelled,
    mean_of,
    require_two,
    split_tables,
    sum_of_squares,
)
from normalisation.reliability.two_way import two_way_anova

_TABLE = (-3, -2, -1)
_ROUNDING = 1e-20  # of the total sum of squares


@unit_of_input()
def days_by_subjects(values: xr.DataArray) -> xr.Dataset:
    """Test whether people change from day to day each in their own way; NaN marks a missing trial.

    `F` and `p` test the days × subjects interaction against the scatter of one day's trials. A
    small `p` says that more trials cannot replace another day. `F_days` and `p_days` test a shift
    that all share, as `stability_anova` does. There are `ms_*` and `df_*` for `days`, `interaction`
    and `trials`.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject`, `session` (the day) and `trial`. Further
        dimensions are analysed apart.

    Examples
    --------
    >>> scores = xr.DataArray(
    ...     [[[10, 12], [13, 15]], [[20, 22], [17, 19]], [[30, 28], [31, 33]]],
    ...     dims=["subject", "session", "trial"],
    ... )
    >>> round(float(days_by_subjects(scores)["F"]), 2)
    6.0
    """
    tables, blank = split_tables(values, "subject", "session", "trial")
    require_two(values, "subject", "session")
    tables = centred(tables, _TABLE)
    counts, means = np.isfinite(tables).sum(-1), mean_of(tables, -1)[..., 0]
    anova, (ms_trials, df_trials) = two_way_anova(means), trial_scatter(tables)
    left = _unexplained(means, counts)
    left = np.where(left > _ROUNDING * sum_of_squares(tables, _TABLE), left, 0.0)
    ms_interaction = divide(left, anova.error.degrees)
    ratio = divide(ms_interaction, ms_trials)
    shift = divide(anova.sessions.mean_square, anova.error.mean_square)
    results = {
        "F": ratio,
        "p": fdtrc(anova.error.degrees, df_trials, ratio),
        "F_days": shift,
        "p_days": fdtrc(anova.sessions.degrees, anova.error.degrees, shift),
        "ms_days": divide(anova.sessions.mean_square, share_of_trial_variance(counts)),
        "ms_interaction": ms_interaction,
        "ms_trials": ms_trials,
        "df_days": anova.sessions.degrees,
        "df_interaction": anova.error.degrees,
        "df_trials": df_trials,
    }
    return record_step(labelled(blank, results), values, "days_by_subjects")


def trial_scatter(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean square between one day's trials, and its degrees of freedom."""
    degrees = (np.isfinite(tables).sum(-1) - 1).clip(0).sum((-2, -1))
    return divide(sum_of_squares(centred(tables, -1), _TABLE), degrees), degrees


def share_of_trial_variance(counts: np.ndarray) -> np.ndarray:
    """How much of it is left in a day's mean, on average: 1 / n if every day has n trials."""
    return mean_of(divide(1, counts), (-2, -1))[..., 0, 0]


def _unexplained(means: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """What subject + day leaves of the days' means. Weights keep F exact with missing trials."""
    share = counts / np.maximum(counts.sum(-1, keepdims=True), 1)
    means = np.nan_to_num(means)
    within = means - (share * means).sum(-1, keepdims=True)
    normal = counts.sum(-2)[..., None] * np.eye(counts.shape[-1]) - share.mT @ counts
    days = (np.linalg.pinv(normal, rcond=1e-10) @ (counts * within).sum(-2)[..., None]).mT
    return (counts * (within - days + (share * days).sum(-1, keepdims=True)) ** 2).sum((-2, -1))
