"""Versioned netCDF files: results, saved standards and saved norms."""

import io
from collections.abc import Iterable
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import IO, Any

import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.plain import PlainDataset


def save_netcdf(
    data: xr.DataTree,
    path: Path,
    kind: str,
    format_version: int,
    more_groups: Iterable[tuple[str, PlainDataset]] = (),
) -> None:
    """Store `data`, marked with what it is and the version of its layout.

    `more_groups` are added one at a time, so they need never be in memory together.
    """
    import h5py

    from normalisation.data.hdf5 import GroupWriter

    marks = {
        "spinegain_kind": kind,
        "format_version": format_version,
        "spinegain_version": version("spinegain"),
    }
    groups = {node.path: node.to_dataset(inherit=False) for node in data.subtree}
    groups["/"] = groups["/"].assign_attrs(marks)
    plain = {name: PlainDataset.of(group) for name, group in groups.items()}
    # One open file for all: opening it walks all that it holds, which would take quadratic time.
    with path.open("w+b", buffering=0) as disk:
        stream = _UnfailingStream(disk)
        with h5py.File(stream, "w", track_order=True) as file:
            writer = GroupWriter(file)
            for name, group in chain(plain.items(), more_groups):
                if stream.error:
                    break
                writer.write(name, group)
    if stream.error:
        raise stream.error


def load_netcdf(path: Path, kind: str, newest_version: int) -> xr.DataTree:
    """Read a stored file whole, refusing another kind of file or a newer layout."""
    if not path.is_file():
        raise InputError("There is no such file.", "Check the path.", path)
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as stored:
            data = stored.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"This is not a whole netCDF file ({error}).", "Copy or create it again.", path
        ) from None
    found = data.attrs.get("spinegain_kind")
    if found != kind:
        holds = f"spinegain {found}" if found else "nothing that spinegain wrote"
        raise InputError(f"This file holds {holds}.", f"Choose a file of {kind}.", path)
    if int(data.attrs["format_version"]) > newest_version:
        raise InputError(
            f"This file has format version {data.attrs['format_version']}, written by spinegain "
            f"{data.attrs.get('spinegain_version')}; this spinegain reads up to version "
            f"{newest_version}.",
            "Upgrade spinegain to open it.",
            path,
        )
    return data


class _UnfailingStream:
    """A file that goes on in memory once the disk refuses, and keeps the `error` for later.

    HDF5 crashes the whole process if a write fails.
    """

    def __init__(self, disk: IO[bytes]) -> None:
        self.target = disk
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.target, name)

    def write(self, content: Any) -> None:
        start, left = self.target.tell(), memoryview(content).cast("B")
        try:
            while left:
                left = left[self.target.write(left) :]
        except OSError as error:
            self._leave_disk(error, start)
            self.target.write(content)

    def truncate(self, size: int) -> None:
        try:
            self.target.truncate(size)
        except OSError as error:
            self._leave_disk(error, self.target.tell())

    def _leave_disk(self, error: OSError, position: int) -> None:
        self.target.seek(0)
        self.target, self.error = io.BytesIO(self.target.read()), error
        self.target.seek(position)
