"""Variance between subjects by minimum norm quadratic unbiased estimation (Rao 1971)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from normalisation.data.history import record_step
from normalisation.data.steps import unit_of_input
from normalisation.reliability.tables import (
    centred,
    labelled,
    note_where,
    require_two,
    split_tables,
)


@unit_of_input()
def minque(values: xr.DataArray, *, fixed: str | Sequence[str]) -> xr.Dataset:
    """`var_subjects` and `var_error` of `values(subject, *fixed, ...)`; NaN marks a missing cell.

    Subjects are random. Every combination of the `fixed` dimensions has a mean of its own, so no
    interaction between them passes for error. The two variances have equal prior weights.

    Parameters
    ----------
    values
        The measurements, with the dimensions `subject` and those in `fixed`, and NaN where one is
        missing. Further dimensions are analysed apart.
    fixed
        The dimension or dimensions of the conditions that everybody shares, such as "level".

    Examples
    --------
    >>> scores = xr.DataArray([[1, 3], [4, 4], [7, 11]], dims=["subject", "level"])
    >>> result = minque(scores, fixed="level").round(6)
    >>> float(result["var_subjects"]), float(result["var_error"])
    (12.0, 2.0)
    """
    fixed = [fixed] if isinstance(fixed, str) else list(fixed)
    tables, blank = split_tables(values, "subject", *fixed)
    require_two(values, "subject")
    tables = tables.reshape(*blank.shape, values.sizes["subject"], -1)
    estimates = np.empty((2, *blank.shape))
    for place in np.ndindex(blank.shape):
        estimates[:, *place] = _estimate(tables[place])
    results = {
        "var_subjects": estimates[0],
        "var_error": estimates[1],
        "subjects": np.isfinite(tables).any(-1).sum(-1),
    }
    note = (
        "One source of differences is too small for these data to measure. That is why MINQUE "
        "gives a negative variance: read it as about zero."
    )
    result = note_where(labelled(blank, results), blank, (estimates < 0).any(0), note)
    return record_step(result, values, "minque", fixed=fixed)


def _estimate(table: np.ndarray) -> np.ndarray:
    """MINQUE of a subject × cell table, in memory that grows as the table does.

    With the cell means removed, the subjects' totals have the covariance L² · var_subjects +
    L · var_error, where L is a diagonal less the overlap of their cells. MINQUE needs only the
    traces of W = (I + L)⁻¹ and of W², and W times those totals. Woodbury's identity gives W as a
    diagonal plus `spread @ spread.T`, which has no more columns than there are cells.
    """
    present = np.isfinite(table)
    per_subject, per_cell = present.sum(1), present.sum(0)
    degrees = present.sum() - (per_cell > 0).sum()
    if not 0 < _subject_contrasts(present) < degrees:
        return np.full(2, np.nan)
    diagonal = 1 / (1 + per_subject)
    root = np.sqrt(diagonal)[:, None]
    directions, sizes, _ = np.linalg.svd(root * present / np.sqrt(per_cell.clip(1)), False)
    spread = root * directions * sizes / np.sqrt(1 - sizes**2)
    own = (spread**2).sum(1)
    trace = diagonal.sum() + own.sum()
    squared = diagonal @ (diagonal + 2 * own) + ((spread.T @ spread) ** 2).sum()
    normal = [
        [len(table) - 2 * trace + squared, trace - squared],
        [trace - squared, squared - len(table) + degrees],
    ]
    deviations = np.nan_to_num(centred(table, 0))
    totals = deviations.sum(1)
    weighted = diagonal * totals + spread @ (totals @ spread)
    between = weighted @ weighted
    found = np.linalg.solve(normal, [between, (deviations**2).sum() - totals @ weighted - between])
    return np.where(abs(found) > 1e-12 * abs(found).max(), found, 0.0)  # the rest is rounding


def _subject_contrasts(present: np.ndarray) -> int:
    """In how many ways subjects can differ: one fewer in each set that shared cells link."""
    subjects, cells = np.nonzero(present)
    nodes = sum(present.shape)
    links = coo_array((np.ones(cells.size), (subjects, len(present) + cells)), (nodes, nodes))
    sets = connected_components(links, directed=False)[1]
    return len(present) - np.unique(sets[: len(present)]).size
