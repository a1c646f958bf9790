"""How far the loads of a posture may lie from those of the expected anatomy.

The spread is the SD of the log compression over drawn bodies. `limits.py` adds the model's own
error to it, as the root of the summed squares.
"""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from spinemodel.anatomy.spread import draw_anatomy
from spinemodel.balance.discs import DISC_LOADS
from spinemodel.balance.limits import (
    NINE_IN_TEN,
    compression_margins,
    compression_range,
    shear_range,
)
from spinemodel.balance.statics import (
    BLOCK,
    Case,
    case_maker,
    load_inputs,
    require_own_loads,
    setting_of,
)
from spinemodel.errors import ModelError
from spinemodel.frames import Labels, several_over_frames
from spinemodel.names import JOINTS
from spinemodel.slices import ANATOMY, over_slices

_DRAWS = 40
# Our own round figures: log SDs of the nucleus's factor, and of the disc's area at a given height.
_PRESSURE_SD = np.hypot(0.1, 0.1)
# Each drawn body is given ample strength, so that the weak ones are not lost from the range.
_AMPLE = 10.0
_BOUNDS: Labels = {"bound": ["low", "high"]}
_JOINTS: Labels = {"joint": JOINTS}


@over_slices(anatomy=ANATOMY)
def load_ranges(anatomy: xr.Dataset, loads: xr.Dataset) -> xr.Dataset:
    """The ranges in which nine in ten such people's loads would lie.

    They cover the spread of real anatomies, the model's own error and, for pressure, the factor
    that turns force into pressure. They do not cover a misjudged posture, or strong bracing.

    Parameters
    ----------
    anatomy
        The anatomy that gave `loads`.
    loads
        A result of `spine_loads`, `least_cocontraction` or `maximal_strength`, or a sweep of them.

    Returns
    -------
    xarray.Dataset
        `compression_n` and `shear_n` by joint, and `disc_pressure_mpa`, each with the dimension
        `bound` ("low", "high"). They are NaN if `loads` has no forces. The draws are seeded.

    Examples
    --------
    >>> from spinemodel import person_anatomy, spine_loads
    >>> anatomy = person_anatomy(sex="female", age_years=45, height_m=1.65, mass_kg=68)
    >>> loads = spine_loads(anatomy, hand_load_kg=10, reach_m=0.4)
    >>> low, high = load_ranges(anatomy, loads)["disc_pressure_mpa"].values
    >>> bool(low < loads["disc_pressure_mpa"] < high)
    True
    """
    require_own_loads(anatomy, loads)
    return ranges_from(loads, spread_finder(anatomy, loads.attrs["passive"])(loads))


def spread_finder(anatomy: xr.Dataset, passive: str) -> Callable[[xr.Dataset], xr.Dataset]:
    """A function that solves loads again in drawn bodies, which is the slow part of their ranges.

    It gives the compression's log `margins` and the `shear_sd`, which are NaN without forces.
    """
    rng = np.random.default_rng(0)
    bodies = [case_maker(draw_anatomy(anatomy, rng), passive) for _ in range(_DRAWS)]

    def compute(compression: np.ndarray, *case: np.ndarray) -> list[np.ndarray]:
        margins = np.full((2, *compression.shape), np.nan)
        shear_sd = np.full(compression.shape, np.nan)
        if (known := np.isfinite(compression).all(axis=0)).any():
            drawn = _drawn(bodies, *(each[..., known] for each in case))
            margins[..., known] = compression_margins(anatomy, compression[:, known], drawn[:, 0])
            shear_sd[:, known] = np.sqrt(np.nanvar(drawn[:, 1:], axis=0, ddof=1).sum(axis=0))
        return [margins, shear_sd]

    def spread(loads: xr.Dataset) -> xr.Dataset:
        inputs: list[tuple[xr.DataArray, Labels]] = [
            (loads["compression_n"], _JOINTS),
            *load_inputs(loads),
            (loads["stress_n_cm2"], {"fascicle": anatomy["fascicle"].values}),
            (setting_of(loads, "max_stress_n_cm2"), {}),
        ]
        results = [({**_BOUNDS, **_JOINTS}, ""), (_JOINTS, "N")]
        margins, shear_sd = several_over_frames(compute, inputs, results, BLOCK)
        return xr.Dataset({"margins": margins, "shear_sd": shear_sd})

    return spread


def ranges_from(loads: xr.Dataset, spread: xr.Dataset) -> xr.Dataset:
    """What `load_ranges` gives, from the loads' spread."""

    def compute(*block: np.ndarray) -> list[np.ndarray]:
        compression, shear, pressure, margins, shear_sd = block
        wider = np.hypot(margins[:, JOINTS.index("L4L5")], NINE_IN_TEN * _PRESSURE_SD)
        return [
            compression_range(compression, margins),
            shear_range(shear, shear_sd, compression),
            compression_range(pressure, wider * [[-1], [1]]),
        ]

    own = {"compression_n": _JOINTS, "shear_n": _JOINTS, "disc_pressure_mpa": {}}
    inputs: list[tuple[xr.DataArray, Labels]] = [
        *((loads[name], dims) for name, dims in own.items()),
        (spread["margins"], {**_BOUNDS, **_JOINTS}),
        (spread["shear_sd"], _JOINTS),
    ]
    results = [({**_BOUNDS, **dims}, DISC_LOADS[name][1]) for name, dims in own.items()]
    found = dict(zip(own, several_over_frames(compute, inputs, results), strict=True))
    return xr.Dataset(found, attrs={"anatomy": loads.attrs["anatomy"]})


def _drawn(bodies: Sequence[Callable[..., Case]], *block: np.ndarray) -> np.ndarray:
    """The forces (draw, compression or either shear, joint, frame) in bodies that brace alike."""
    angles, tilt, forces, points, stress, strength = block
    applied = {str(at): each for at, each in enumerate(zip(forces, points, strict=True))}
    ample, found = _AMPLE * strength, []
    for make in bodies:
        body = make(angles, tilt, ample)._replace(forces=applied)
        values = body.disc_loads(body.least_stresses(body.wanted(), body.floors(stress / ample)).T)
        found.append([values[index] for index in (0, 2, 3)])
    if (np.isfinite(found)[:, 0, 0].mean(axis=0) < 0.5).any():
        raise ModelError(
            "Most bodies like this one cannot balance this load at all, so it has no range.",
            "Choose a less extreme posture.",
        )
    return np.array(found)
