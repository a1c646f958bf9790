"""Where a limb's muscles come from. What OpenSim works out is kept beside the study."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError, raise_all
from normalisation.data.output import output_file
from normalisation.data.ownership import file_hash
from normalisation.data.settings import fold_key
from normalisation.readers.records import numbers, read_records
from spinemodel.limb.geometry import MUSCLE
from spinemodel.limb.opensim_muscles import SAMPLING, describe_opensim, sample_opensim
from spinemodel.limb.typed_muscles import describe_table, sample_table
from spinemodel.netcdf import netcdf_bytes

CACHE_FOLDER = ".spinegain-geometry"
_LONGEST_ARM_M, _LARGEST_AREA_CM2 = 0.25, 500


class OpenSimModel:
    """An `.osim` file, which OpenSim is asked about only once for each movement."""

    def __init__(self, path: Path, study_folder: Path) -> None:
        self._path, self._folder = path, study_folder / CACHE_FOLDER
        self._hash = file_hash(path)
        self.described = self._kept(lambda: describe_opensim(path))

    def sample(self, spans: xr.DataArray, angles: xr.DataArray, joints: list[str]) -> xr.Dataset:
        """The geometry of the muscles of `spans`, through `angles` (coordinate, time)."""
        labels = [spans[MUSCLE].values.tolist(), angles["coordinate"].values.tolist(), joints]
        # Rounded, since another machine may turn degrees into radians with another last digit.
        rounded = (1e6 * angles.values).round().astype("<i8").tobytes()
        return self._kept(
            lambda: sample_opensim(self._path, spans, angles, joints).astype("float32"),
            repr(labels).encode() + rounded,
        )

    def _kept(self, work: Callable[[], xr.Dataset], question: bytes = b"") -> xr.Dataset:
        name = hashlib.sha256(f"{SAMPLING} {self._hash}".encode() + question).hexdigest()[:24]
        path = self._folder / f"{name}.nc"
        with suppress(OSError, ValueError, KeyError, RuntimeError):  # absent, or damaged
            return xr.load_dataset(path, engine="h5netcdf").drop_encoding()
        found = work()
        # In a folder that cannot be written, the next run merely asks OpenSim again.
        with suppress(OSError), output_file(path) as partial:
            partial.write_bytes(netcdf_bytes(found))
        return found


class TypedModel:
    """A table with a row for each muscle, joint and angle."""

    def __init__(self, path: Path, encoding: str | None, max_stress_n_cm2: float) -> None:
        self._table = _read_table(path, encoding)
        self.described = describe_table(self._table, max_stress_n_cm2)

    def sample(self, spans: xr.DataArray, angles: xr.DataArray, joints: list[str]) -> xr.Dataset:
        """The geometry of the muscles of `spans`, through `angles` (coordinate, time)."""
        return sample_table(self._table, spans[MUSCLE].values.tolist(), angles, joints)


def _read_table(path: Path, encoding: str | None) -> pd.DataFrame:
    cells = read_records(path, ["muscle", "area_cm2", "joint", "arm_m"], encoding)
    if stray := [name for name in cells if name.startswith("angle") and name != "angle_deg"]:
        raise InputError(
            f'"{stray[0]}" is not a known column.', "Give angle_deg, in degrees.", path
        )
    numeric = {
        key: numbers(cells, key) for key in ("area_cm2", "arm_m", "angle_deg") if key in cells
    }
    if cells.empty:
        raise InputError("The table has no rows.", "Add one for each muscle and joint.", path)
    # "Soleus" in one row and "soleus" in the next are one muscle, spelt as it first was.
    names = {
        key: cells[key].groupby(cells[key].map(fold_key)).transform("first")
        for key in ("muscle", "joint")
    }
    table = pd.DataFrame(names).assign(**{"angle_deg": float("nan"), **numeric})
    is_among_curves = table.groupby("joint")["muscle"].transform(lambda own: not own.is_unique)
    areas = table.groupby("muscle")["area_cm2"]
    area, several = areas.transform("first"), table.duplicated(["muscle", "joint"], keep=False)
    checks: Sequence[tuple[pd.Series, str, str]] = (
        (
            (table[["muscle", "joint"]] == "").any(axis=1) | table["arm_m"].isna() | area.isna(),
            "This row lacks its muscle, area, joint or moment arm.",
            "Fill it in. A muscle's area need stand in only one of its rows.",
        ),
        (
            (table["area_cm2"] - area).abs() > 0,
            "An earlier row gives this muscle another area.",
            "Give a muscle one area.",
        ),
        (
            (table["area_cm2"] <= 0) | (table["area_cm2"] > _LARGEST_AREA_CM2),
            "No muscle has this area.",
            "Give its physiological cross-section in cm².",
        ),
        (
            table["arm_m"].abs() > _LONGEST_ARM_M,
            "No muscle has so long a moment arm.",
            "Give it in metres: 4 cm is 0.04.",
        ),
        (
            table.duplicated(["muscle", "joint", "angle_deg"])
            | several & table["angle_deg"].isna(),
            "This muscle has another row for the same joint.",
            "Keep one, or give each row its own angle_deg.",
        ),
        (
            is_among_curves & ~several & table["angle_deg"].notna(),
            "This muscle has only one angle at this joint, where others have several.",
            "Check its spelling. For an arm that never changes, leave angle_deg empty.",
        ),
    )
    raise_all(
        [
            InputError(cause, remedy, path, f"line {line}")
            for wrong, cause, remedy in checks
            for line in table.index[wrong]
        ]
    )
    return table.assign(area_cm2=area)
