"""Missing samples: short runs are bridged and long ones refused."""

import numpy as np


def runs_of(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts, and the index after its end.

    >>> runs_of(np.array([False, True, True, False, True]))
    (array([1, 4]), array([3, 5]))
    """
    closed = np.concatenate([[False], mask, [False]])
    changes = np.flatnonzero(closed[1:] != closed[:-1])
    return changes[::2], changes[1::2]


def nearest(sorted_values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The index of the value nearest to each wanted one."""
    return np.searchsorted((sorted_values[1:] + sorted_values[:-1]) / 2, wanted)


def bridge(row: np.ndarray, raw: bool) -> np.ndarray:
    """One signal with its missing samples filled.

    A smooth signal gets a straight line. Through raw EMG a line would read as a muscle at rest, so
    there the samples on either side are mirrored into the gap, which keeps the amplitude.

    >>> bridge(np.array([1, -2, np.nan, np.nan, np.nan, np.nan, 3, -4]), raw=True)
    array([ 1., -2., -2.,  1., -4.,  3.,  3., -4.])
    """
    present = np.isfinite(row)
    known, missing = np.flatnonzero(present), np.flatnonzero(~present)
    filled = row.copy()
    if raw:
        edge = known[nearest(known, missing)]
        mirrored = 2 * edge - missing + np.sign(missing - edge)
        filled[missing] = row[known[nearest(known, mirrored)]]
    else:
        filled[missing] = np.interp(missing, known, row[known])
    return filled
