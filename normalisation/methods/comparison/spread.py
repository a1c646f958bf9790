"""How much normalised EMG differs between people (Cholewicki et al. 2011).

Each function takes `activity(subject, method, reading, direction, channel)`.

We depart from the paper in three ways. MINQUE takes every combination of level, task and channel as
fixed, or a muscle's preferred direction would count as error. The F ratio is unstable near zero, so
the variances of people's means must pass too, and the larger must be significantly above zero. And
a CV is averaged only over the tasks in which the muscle is an agonist.

The F test is against F(n − 1, n − 1) at 5 % one-sided. That is 10 % in effect, and ignores that the
people are the same. Doubtful factors stay in. A task-matched MVC divides an antagonist by little
more than noise, so its variance says little.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtri, fdtrc, fdtri

from normalisation.methods.comparison.levels import FORCE_KINDS
from normalisation.reliability.minque import minque
from normalisation.reliability.tables import divide, mean_of, sd_of

ALPHA = 0.05
_F_COLUMNS = [
    *("level_kind", "smaller", "larger", "variance_smaller", "variance_larger"),
    *("subjects", "F", "F_critical", "p", "F_means", "differ"),
]


class _Spread(NamedTuple):
    """The variance between people, without and with the error that is left in their means."""

    variance: float
    of_means: float


def variance_table(activity: xr.DataArray) -> pd.DataFrame:
    """Each method's variance between subjects at absolute and at relative force."""
    rows = [
        (method, kind, _spread(table).variance)
        for kind in FORCE_KINDS
        for method, table in _tables(activity, kind).items()
    ]
    return pd.DataFrame(rows, columns=["method", "level_kind", "variance"]).dropna()


def f_test_table(activity: xr.DataArray) -> pd.DataFrame:
    """The larger variance of each pair of methods over the smaller, on the readings both have."""
    rows = []
    for kind in FORCE_KINDS:
        tables = _tables(activity, kind)
        alone = {method: _spread(table) for method, table in tables.items()}
        for pair in combinations(tables, 2):
            shared = np.isfinite(tables[pair[0]] + tables[pair[1]])
            spreads = {
                method: alone[method]
                if (shared == np.isfinite(tables[method])).all()
                else _spread(np.where(shared, tables[method], np.nan))
                for method in pair
            }
            if np.isfinite(list(spreads.values())).all():
                rows.append((kind, *_f_test(spreads, int(shared.any(1).sum()))))
    return pd.DataFrame(rows, columns=_F_COLUMNS)


def cv_table(activity: xr.DataArray) -> pd.DataFrame:
    """SD over mean between subjects, averaged over a muscle's sides, levels and directions."""
    values = activity.transpose(..., "subject")
    cv = divide(100 * sd_of(values.values, -1), mean_of(values.values, -1)[..., 0])
    table = values.isel(subject=0, drop=True).copy(data=cv).to_dataframe("cv_percent")
    means = table.groupby(["level_kind", "method", "muscle"], sort=False)["cv_percent"].mean()
    return means.dropna().reset_index()[["method", "level_kind", "muscle", "cv_percent"]]


def _tables(activity: xr.DataArray, kind: str) -> dict[str, np.ndarray]:
    """Each method's readings of one kind, as subjects × cells."""
    chosen = activity.isel(reading=activity["level_kind"].values == kind)
    return {
        str(each["method"].item()): each.values.reshape(chosen.sizes["subject"], each[0].size)
        for each in chosen.transpose("method", "subject", ...)
    }


def _spread(table: np.ndarray) -> _Spread:
    """MINQUE's variance between subjects, once the method's own unit is divided out."""
    table = table[:, np.isfinite(table).sum(0) > 1]
    if not table.size:
        return _Spread(np.nan, np.nan)
    scaled = divide(table, mean_of(table, 0).mean())
    if scaled.shape[1] == 1:
        # A single reading cannot tell a person's level from the error of reading it.
        variance = float(sd_of(scaled, 0)[0] ** 2)
        return _Spread(variance, variance)
    result = minque(xr.DataArray(scaled, dims=["subject", "cell"]), fixed="cell")
    variance, error, subjects = (
        float(result[name]) for name in ("var_subjects", "var_error", "subjects")
    )
    return _Spread(variance, variance + float(divide(error * subjects, np.isfinite(scaled).sum())))


def _f_test(spreads: dict[str, _Spread], subjects: int) -> tuple[str | float, ...]:
    (smaller, low), (larger, high) = sorted(spreads.items(), key=lambda item: item[1])
    ratio, of_means = divide(np.array(high), np.array(low))
    degrees = subjects - 1
    critical = fdtri(degrees, degrees, 1 - ALPHA)
    # An estimate near zero is mostly noise: it makes the paper's ratio huge, or negative. The
    # variances of people's means have no such fault, so a difference must show in them too.
    shown = of_means > critical and not ratio <= critical
    # And two variances that are both lost in the error of the means do not differ.
    above_error = high.of_means > (high.of_means - high.variance) * chdtri(degrees, ALPHA) / degrees
    differ = bool(shown and above_error)
    test = ratio, critical, fdtrc(degrees, degrees, ratio)
    return smaller, larger, low.variance, high.variance, subjects, *test, of_means, differ
