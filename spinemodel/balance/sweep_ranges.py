"""The likely ranges of a large sweep, from those of a few of its cases.

A range takes 40 times as long as its load. But how far it reaches, as a share of the load, changes
slowly from case to case. So that is worked out for cases that lie far apart, and interpolated. Each
further batch holds the cases farthest from those, and tests the interpolation before it joins them.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import xarray as xr
from scipy.interpolate import RBFInterpolator

from spinemodel.balance.limits import LEAST_N
from spinemodel.balance.ranges import ranges_from, spread_finder

# Of the compression. Another 40 bodies may move a range's upper end by more than this.
TOLERANCE = 0.03
_FEW = 200  # cases, which are all worked out in full
_FIRST, _BATCH = 64, 32
_MOST_KNOWN = 1024  # beyond this the interpolation itself gets slow, and is given up


def sweep_ranges(
    anatomy: xr.Dataset,
    loads: xr.Dataset,
    settings: np.ndarray | None,
    progress: Callable[[int, int], None],
) -> xr.Dataset:
    """`load_ranges` for loads along the dimension `case`, with which are `interpolated`.

    `settings` (case, setting) holds the numbers that were swept. With None, none is interpolated.
    """
    spread_of, count = spread_finder(anatomy, loads.attrs["passive"]), loads.sizes["case"]
    size = abs(loads["compression_n"].reset_coords(drop=True)).clip(LEAST_N)
    waiting = size.notnull().all("joint").to_numpy()
    spread = (
        spread_of(loads.isel(case=[]))
        .reset_coords(drop=True)
        .reindex(case=loads["case"])
        .copy(deep=True)
    )

    def work_out(cases: np.ndarray) -> None:
        for name, values in spread_of(loads.isel(case=cases)).data_vars.items():
            spread[name].values[..., cases] = values
        waiting[cases] = False
        progress(count - int(waiting.sum()), count)

    if settings is not None and waiting.sum() > _FEW:
        # The load itself shows where bracing or the limit of strength sets in.
        places = np.column_stack([settings, np.log(size.mean("joint").fillna(LEAST_N))])
        places /= np.maximum(np.ptp(places[waiting], axis=0), 1e-9)
        order = _farthest_first(places, waiting.copy())
        work_out(known := np.array([*islice(order, _FIRST)]))
        while waiting.any() and known.size < _MOST_KNOWN:
            tried = np.array([*islice(order, max(_BATCH, known.size // 4))])
            guess = _interpolated(spread, size, places, known, tried)
            work_out(tried)
            known = np.append(known, tried)
            if waiting.any() and _error(loads, guess, spread, size, tried) <= TOLERANCE:
                rest = _interpolated(spread, size, places, known, np.flatnonzero(waiting))
                spread = spread.fillna(rest)
                progress(count, count)
                return ranges_from(loads, spread).assign(interpolated=("case", waiting))
    while waiting.any():
        work_out(np.flatnonzero(waiting)[:_FEW])
    return ranges_from(loads, spread).assign(interpolated=("case", waiting))


def _farthest_first(places: np.ndarray, among: np.ndarray) -> Iterator[int]:
    """The cases `among` the places, each the farthest from those before it."""
    distance = np.where(among, np.inf, -np.inf)
    for _ in range(among.sum()):
        yield (at := int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(places - places[at], axis=1))
        distance[at] = -np.inf


def _interpolated(
    spread: xr.Dataset, size: xr.DataArray, places: np.ndarray, known: np.ndarray, onto: np.ndarray
) -> xr.Dataset:
    def carried(shares: xr.DataArray) -> xr.DataArray:
        values = np.moveaxis(shares.values[..., known], -1, 0)
        found = RBFInterpolator(places[known], values, kernel="linear")(places[onto])
        return shares.isel(case=onto).copy(data=np.moveaxis(found, 0, -1))

    shear_sd = carried(spread["shear_sd"] / size) * size.isel(case=onto)
    return xr.Dataset({"margins": carried(spread["margins"]), "shear_sd": shear_sd})


def _error(
    loads: xr.Dataset, guess: xr.Dataset, spread: xr.Dataset, size: xr.DataArray, cases: np.ndarray
) -> float:
    """The largest error of any end of these cases' ranges, as a share of the compression."""
    own = loads.isel(case=cases)
    off = ranges_from(own, guess) - ranges_from(own, spread.isel(case=cases))
    return float((abs(off[["compression_n", "shear_n"]].to_dataarray()) / size).max())
