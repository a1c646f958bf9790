"""Variance between subjects by minimum norm quadratic unbiased estimation (Rao 1971)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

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
    """MINQUE of a subject × cell table, without a matrix as large as the number of values.

    With the cell means removed, the data split into uncorrelated contrasts whose squares have
    the expectation size · var_subjects + var_error: one for each direction in which subjects
    can differ, and the rest with size 0. MINQUE is the regression of those squares on their
    sizes, weighted by the inverse square of their prior variance.
    """
    present = np.isfinite(table)
    per_cell = present.sum(0)
    deviations = np.nan_to_num(centred(table, 0))
    overlap = (present / per_cell.clip(1)) @ present.T
    sizes, directions = np.linalg.eigh(np.diag(present.sum(1)) - overlap)
    sizes, directions = sizes[sizes > 1e-8], directions[:, sizes > 1e-8]
    error_degrees = present.sum() - (per_cell > 0).sum() - sizes.size
    if not sizes.size or not error_degrees:
        return np.full(2, np.nan)
    squares = (deviations.sum(1) @ directions) ** 2 / sizes
    error_squares = max((deviations**2).sum() - squares.sum(), 0.0)
    design = np.stack([sizes, np.ones_like(sizes)])
    weighted = design / (1 + sizes) ** 2
    normal = weighted @ design.T + np.diag([0, error_degrees])
    return np.linalg.solve(normal, weighted @ squares + [0, error_squares])
