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
    rng, strength = np.random.default_rng(0), setting_of(loads, "max_stress_n_cm2")
    bodies = [case_maker(draw_anatomy(anatomy, rng), loads.attrs["passive"]) for _ in range(_DRAWS)]

    def compute(*block: np.ndarray) -> list[np.ndarray]:
        compression, shear, pressure, *case = block
        margins, shear_sd = np.full((2, *shear.shape), np.nan), np.full(shear.shape, np.nan)
        if (known := np.isfinite(compression).all(axis=0)).any():
            drawn = _drawn(bodies, *(each[..., known] for each in case))
            margins[..., known] = compression_margins(anatomy, compression[:, known], drawn[:, 0])
            shear_sd[:, known] = np.sqrt(np.nanvar(drawn[:, 1:], axis=0, ddof=1).sum(axis=0))
        wider = np.hypot(margins[:, JOINTS.index("L4L5")], NINE_IN_TEN * _PRESSURE_SD)
        return [
            compression_range(compression, margins),
            shear_range(shear, shear_sd, compression),
            compression_range(pressure, wider * [[-1], [1]]),
        ]

    joints: Labels = {"joint": JOINTS}
    own = {"compression_n": joints, "shear_n": joints, "disc_pressure_mpa": {}}
    inputs: list[tuple[xr.DataArray, Labels]] = [
        *((loads[name], dims) for name, dims in own.items()),
        *load_inputs(loads),
        (loads["stress_n_cm2"], {"fascicle": anatomy["fascicle"].values}),
        (strength, {}),
    ]
    results = [
        ({"bound": ["low", "high"], **dims}, DISC_LOADS[name][1]) for name, dims in own.items()
    ]
    found = several_over_frames(compute, inputs, results, BLOCK)
    return xr.Dataset(dict(zip(own, found, strict=True)), attrs={"anatomy": anatomy.attrs["name"]})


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
