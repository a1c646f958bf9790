"""Whether the mean shifts from session to session: the repeated-measures analysis of variance."""

import warnings

import numpy as np
import xarray as xr
from scipy import stats
from scipy.linalg import helmert
from scipy.special import chdtrc, fdtrc

from normalisation.data.history import record_step
from normalisation.data.steps import unit_of_input
from normalisation.reliability.tables import (
    centred,
    divide,
    labelled,
    mean_of,
    note_where,
    require_two,
    sd_of,
    split_tables,
)
from normalisation.reliability.two_way import two_way_anova

_MOST_SKEWNESS, _MOST_KURTOSIS = 2, 3


@unit_of_input("mean", "sd")
def stability_anova(values: xr.DataArray, *, across: str = "session") -> xr.Dataset:
    """Test `values(subject, across, ...)` for a shift of the mean; NaN marks a missing cell.

    The result holds `F` and `p` with their `ms_*` and `df_*` for `sessions` and `error`; Mauchly's
    `mauchly_w` and `mauchly_p`; `epsilon_gg`, `p_gg` (Greenhouse–Geisser) and `epsilon_hf`, `p_hf`
    (Huynh–Feldt); and each session's `mean`, `sd`, `skewness` and excess `kurtosis`.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject` and `across`, and NaN where one is missing.
        Further dimensions are analysed apart.
    across
        The dimension of the repeated measurements, such as "session" or "rater".

    Examples
    --------
    >>> scores = xr.DataArray([[1, 2, 4], [2, 4, 5], [3, 3, 6], [5, 7, 7]], dims=["subject", "day"])
    >>> round(float(stability_anova(scores, across="day")["F"]), 1)
    16.1
    """
    tables, blank = split_tables(values, "subject", across)
    require_two(values, "subject", across)
    anova = two_way_anova(tables)
    sessions, error = anova.sessions, anova.error
    shift_alone = (error.mean_square == 0) & (sessions.mean_square > 0)
    ratio = np.where(shift_alone, np.inf, divide(sessions.mean_square, error.mean_square))
    sphericity = _sphericity(tables)
    skewness, kurtosis = _shape(tables)
    results = {
        "F": ratio,
        "p": fdtrc(sessions.degrees, error.degrees, ratio),
        "df_sessions": sessions.degrees,
        "df_error": error.degrees,
        "ms_sessions": sessions.mean_square,
        "ms_error": error.mean_square,
        **sphericity,
        "mean": mean_of(tables, -2)[..., 0, :],
        "sd": sd_of(tables, -2),
        "skewness": skewness,
        "kurtosis": kurtosis,
    }
    for name in ("gg", "hf"):
        epsilon = sphericity[f"epsilon_{name}"]
        results[f"p_{name}"] = fdtrc(sessions.degrees * epsilon, error.degrees * epsilon, ratio)
    result = labelled(blank, results, across).assign_coords({across: values[across].values})
    notes = {
        "The stability test uses every value present; Mauchly's test and the two corrections "
        "need, and use, only the subjects who have every session.": (anova.missing > 0)
        & (sessions.degrees > 1),
        f"The values are far from normal (skewness of {_MOST_SKEWNESS} or kurtosis of "
        f"{_MOST_KURTOSIS} or more), so tests and intervals are rough. Look for an outlier, or "
        "take logarithms if you have not.": (
            (abs(skewness) >= _MOST_SKEWNESS) | (kurtosis >= _MOST_KURTOSIS)
        ).any(-1),
    }
    for note, hit in notes.items():
        result = note_where(result, blank, hit, note)
    return record_step(result, values, "stability_anova", across=across)


def _sphericity(tables: np.ndarray) -> dict[str, np.ndarray]:
    k = tables.shape[-1]
    d = k - 1
    if d == 1:  # a single difference is always spherical
        names = ("mauchly_w", "mauchly_p", "epsilon_gg", "epsilon_hf")
        return {name: np.ones(tables.shape[:-2]) for name in names}
    contrasts = centred(tables @ helmert(k).T, -2)
    n = np.isfinite(contrasts).all(-1).sum(-1)
    contrasts = np.nan_to_num(contrasts)
    spread = np.linalg.eigvalsh(contrasts.mT @ contrasts).clip(0)
    relative = divide(spread, spread.mean(-1, keepdims=True))
    greenhouse = 1 / (relative**2).mean(-1)
    room = d * (n - 1 - d * greenhouse)
    huynh = np.where(room > 1e-9, divide(n * d * greenhouse - 2, room), 1.0)
    # With fewer subjects than sessions the covariance is singular whatever the data.
    w = np.where(n > d, relative.prod(-1), np.nan)
    return {
        "mauchly_w": w,
        "mauchly_p": _mauchly_p(w, n, d),
        "epsilon_gg": greenhouse,
        "epsilon_hf": np.clip(huynh, greenhouse, 1),
    }


def _mauchly_p(w: np.ndarray, n: np.ndarray, d: int) -> np.ndarray:
    """The chi-square approximation with its second-order term, as R's `mauchly.test` has it."""
    scale = n - 1 - (2 * d**2 + d + 2) / (6 * d)
    chi_square = (-scale * np.log(w.clip(np.finfo(float).tiny))).clip(0)
    degrees = d * (d + 1) / 2 - 1
    size = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * (d + 1) + 2)
    first, second = chdtrc(degrees, chi_square), chdtrc(degrees + 4, chi_square)
    return np.minimum(first + divide(size, 288 * (d * scale) ** 2) * (second - first), 1)


def _shape(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each session's skewness and excess kurtosis, corrected for the size of the sample."""
    n, deviations = np.isfinite(tables).sum(-2), centred(tables, -2)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # too few, or all alike
        skewness = stats.skew(deviations, -2, bias=False, nan_policy="omit")
        kurtosis = stats.kurtosis(deviations, -2, bias=False, nan_policy="omit")
    return np.where(n > 2, skewness, np.nan), np.where(n > 3, kurtosis, np.nan)
