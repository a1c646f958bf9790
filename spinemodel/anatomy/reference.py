"""An anatomy: joints, fascicles and masses, upright, as one `xarray.Dataset`.

Positions are in metres from the L5/S1 centre, with x forward, y up and z right.

- `joint_centre(joint, xyz)`, and `shoulder(xyz)` for the right shoulder;
- `path(fascicle, point, xyz)`, padded with NaN, and `path_segment(fascicle, point)`, each point's
  index in `SEGMENTS`, padded with -1;
- `pcsa_cm2`, `optimal_fibre_length_m`, `tendon_slack_length_m` and `pennation_deg` by `fascicle`,
  which has the coordinates `muscle` and `side`;
- `part_mass_kg(part)`, `part_centre(part, xyz)` and `part_segment(part)` for the upper body;
- `bone_scale` and `bone_offset(segment, xyz)`, which fit the reference meshes to this anatomy;
- the attributes `name`, `height_m` and `mass_kg`; `person_anatomy` adds some of its own.

`benchmarks/validation/anatomy_source.py` rebuilds the reference, with three corrections. The left
mirrors the right, since the source's sides differ by up to 12 mm. `IO1` to `IO3` end on the
ribcage, since in the source they cross no joint. The masses are those of Bruno et al. (2015), since
the source counts the lumbar mass twice and puts the torso's centre too low.

An area is the maximal force over 100 N/cm², which is nominal for the obliques. Wrapping points are
frozen upright, so latissimus dorsi is inexact in other postures.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import anatomy_data
from spinemodel.errors import require_choice
from spinemodel.names import JOINTS, MUSCLES, SEGMENTS, SIDES, XYZ, Site

# The attribute `model` of what `person_anatomy` makes; other anatomies have none.
PERSON_MODEL = "person"
TABLES = ("body", "joints", "fascicles", "path_points", "masses")
_PARAMETERS = ("pcsa_cm2", "optimal_fibre_length_m", "tendon_slack_length_m", "pennation_deg")
_SHOULDER = [f"shoulder_{axis}" for axis in XYZ]


def reference_anatomy() -> xr.Dataset:
    """The trunk of a man of 1.70 m and 78 kg: six joints and 238 fascicles.

    >>> reference_anatomy().sizes["fascicle"]
    238
    """
    return _reference().copy(deep=True)


@cache
def _reference() -> xr.Dataset:
    tables = {name: pd.read_csv(anatomy_data.FOLDER / f"{name}.csv") for name in TABLES}
    return from_tables(tables, "reference")


def from_tables(tables: Mapping[str, pd.DataFrame], name: str) -> xr.Dataset:
    """Assemble an anatomy from tables laid out like those of `anatomy_data`."""
    body, joints, fascicles, points, masses = (tables[table] for table in TABLES)
    row = pd.Index(fascicles["fascicle"]).get_indexer(points["fascicle"])
    order = points.groupby("fascicle").cumcount().to_numpy()
    path = np.full((len(fascicles), order.max() + 1, 3), np.nan)
    path[row, order] = points[list(XYZ)].to_numpy()
    path_segment = np.full(path.shape[:2], -1)
    path_segment[row, order] = pd.Index(SEGMENTS).get_indexer(points["segment"])
    variables = {
        "joint_centre": (("joint", "xyz"), joints[list(XYZ)].to_numpy(float)),
        "shoulder": ("xyz", body[_SHOULDER].to_numpy(float)[0]),
        "path": (("fascicle", "point", "xyz"), path),
        "path_segment": (("fascicle", "point"), path_segment),
        **{key: ("fascicle", fascicles[key].to_numpy(float)) for key in _PARAMETERS},
        "part_mass_kg": ("part", masses["mass_kg"].to_numpy(float)),
        "part_centre": (("part", "xyz"), masses[list(XYZ)].to_numpy(float)),
        "part_segment": ("part", pd.Index(SEGMENTS).get_indexer(masses["segment"])),
        "bone_scale": (("segment", "xyz"), np.ones((len(SEGMENTS), 3))),
        "bone_offset": (("segment", "xyz"), np.zeros((len(SEGMENTS), 3))),
    }
    coords = {
        "joint": list(JOINTS),
        "segment": list(SEGMENTS),
        "xyz": list(XYZ),
        "part": list(masses["part"]),
        **{key: ("fascicle", list(fascicles[key])) for key in ("fascicle", "muscle", "side")},
    }
    size = {key: float(body[key].iloc[0]) for key in ("height_m", "mass_kg")}
    return xr.Dataset(variables, coords, {"name": name, **size})


def to_tables(anatomy: xr.Dataset) -> dict[str, pd.DataFrame]:
    """An anatomy as the tables that `from_tables` takes, rounded to 0.1 µm."""

    def positions(values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(XYZ, values.T, strict=True))

    segments = np.array(SEGMENTS)
    row, order = np.nonzero(anatomy["path_segment"].values >= 0)
    columns: dict[str, dict[str, Any]] = {
        "body": {key: [anatomy.attrs[key]] for key in ("height_m", "mass_kg")}
        | dict(zip(_SHOULDER, anatomy["shoulder"].values, strict=True)),
        "joints": {"joint": JOINTS} | positions(anatomy["joint_centre"].values),
        "fascicles": {
            key: anatomy[key].values for key in ("fascicle", "muscle", "side", *_PARAMETERS)
        },
        "path_points": {
            "fascicle": anatomy["fascicle"].values[row],
            "segment": segments[anatomy["path_segment"].values[row, order]],
        }
        | positions(anatomy["path"].values[row, order]),
        "masses": {
            "part": anatomy["part"].values,
            "segment": segments[anatomy["part_segment"].values],
            "mass_kg": anatomy["part_mass_kg"].values,
        }
        | positions(anatomy["part_centre"].values),
    }
    return {name: _rounded(table) for name, table in columns.items()}


def _rounded(columns: Mapping[str, Any]) -> pd.DataFrame:
    arrays = {key: np.asarray(each) for key, each in columns.items()}
    # Adding zero turns -0.0 into 0.0, so that the text is the same on every machine.
    numbers = {key: each.round(7) + 0.0 for key, each in arrays.items() if each.dtype.kind == "f"}
    return pd.DataFrame(arrays | numbers)


def site_fascicles(anatomy: xr.Dataset, sites: Mapping[str, Site]) -> xr.DataArray:
    """Which fascicles each channel stands for: booleans by `channel` and `fascicle`."""
    driven = np.zeros((len(sites), anatomy.sizes["fascicle"]), bool)
    muscle_of, side_of = anatomy["muscle"].values, anatomy["side"].values
    for row, (side, muscles) in zip(driven, sites.values(), strict=True):
        require_choice("side", side, SIDES)
        for muscle in [muscles] if isinstance(muscles, str) else muscles:
            require_choice("muscle", muscle, MUSCLES)
            row |= (muscle_of == muscle) & (side_of == side)
    coords = {"channel": list(sites), **anatomy["fascicle"].coords}
    return xr.DataArray(driven, coords, ("channel", "fascicle"))


def upright_lengths(anatomy: xr.Dataset) -> np.ndarray:
    """The length of each fascicle's whole path, upright, in metres."""
    return np.nansum(np.linalg.norm(np.diff(anatomy["path"].values, axis=1), axis=2), axis=1)


def is_person(anatomy: xr.Dataset) -> bool:
    """Whether an anatomy comes from `person_anatomy`, and so has its tissue and discs."""
    return anatomy.attrs.get("model") == PERSON_MODEL
