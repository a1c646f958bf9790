"""`read`: any recording, recognised by its content."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import xarray as xr

from normalisation.data.errors import InputError
from normalisation.readers import limits, table
from normalisation.readers.contents import Contents, MissingRateError, Request, assemble
from normalisation.readers.formats import (
    biopac,
    delsys,
    edf,
    labchart,
    matlab,
    opensignals,
    opensim,
    vicon,
    workbook,
)
from normalisation.readers.formats.c3d.reader import is_c3d, read_c3d
from normalisation.readers.formats.unread import refuse_unread, unknown_format
from normalisation.readers.grid import Grid, text_grid
from normalisation.readers.header.layout import NoTableError
from normalisation.readers.text import check_encoding, first_bytes, is_text, read_lines

# A format is a test and a reader: of a file's first bytes, or of the grid of a text or a sheet.
_BINARY_FORMATS = (
    (matlab.is_matlab, matlab.read_matlab),
    (edf.is_edf, edf.read_edf),
    (is_c3d, read_c3d),
    (biopac.is_acq, biopac.read_acq),
)
_GRID_FORMATS = (
    (opensim.is_opensim, opensim.read_opensim),
    (vicon.is_vicon, vicon.read_vicon),
    (delsys.is_emgworks, delsys.read_emgworks),
    (delsys.is_discover, delsys.read_discover),
    (labchart.is_labchart, labchart.read_labchart),
    (opensignals.is_opensignals, opensignals.read_opensignals),
    (biopac.is_acq_text, biopac.read_acq_text),
)


def read(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    channels: Sequence[str] | None = None,
    encoding: str | None = None,
) -> xr.DataTree:
    """Read a recording in any supported format, each channel at its own rate and in its own unit.

    Take channels out of it with `select`. The tree has a node for each clock, and any `markers`
    (m), `angles`, `events` and `force_plates` (the ground's reaction, on the laboratory's axes).

    Parameters
    ----------
    path
        The file. Its format is recognised by its content.
    rate_hz
        The sampling rate, for a file that does not settle it. It never overrules the file.
    unit
        The unit of channels for which the file states none: one for all, or one for each by name.
    sheet
        One sheet of a workbook, one LabChart block or one MATLAB variable.
    channels
        The channels that are needed, so that others may be skipped.
    encoding
        The code page of names in a file that is not Unicode, such as "cp1250" or "gbk".

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from normalisation import read, select
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "trial.csv")
    ...     _ = file.write_text("Time (ms);RLE (uV)\\n0;1,5\\n1;-2,5\\n2;0,5\\n")
    ...     emg = select(read(file), "RLE")
    >>> emg.values, emg.unit.item(), emg.rate_hz
    (array([[ 1.5, -2.5,  0.5]]), 'µV', 1000.0)
    """
    path = Path(path)
    if rate_hz is not None and not (math.isfinite(rate_hz) and 1e-6 < rate_hz < 1e9):
        raise InputError(f"{rate_hz:g} Hz is not a sampling rate.", "Give one above zero.", path)
    channels = [channels] if isinstance(channels, str) else channels
    request = Request(rate_hz, sheet or None, channels, encoding, path.suffix.lower())
    try:
        check_encoding(encoding)
        return assemble(_contents(path, request), path, request, unit)
    except InputError as error:
        error.file = error.file or path
        error.args = (error.cause, error.remedy, error.file, error.place)
        raise


def _contents(path: Path, request: Request) -> Contents:
    start = first_bytes(path, limits.FILE_BYTES)
    if not start:
        raise InputError("The file is empty.", "Copy or export it again.")
    refuse_unread(path, start)
    if workbook.is_workbook(start):
        return _read_sheets(
            workbook.sheet_grids(path, request.sheet, limits.UNPACKED_BYTES), request
        )
    for recognise, read_format in _BINARY_FORMATS:
        if recognise(start):
            return read_format(path, request)
    if not is_text(start):
        raise unknown_format(request.suffix)
    return _read_grid(text_grid(read_lines(path, request.encoding, request.notes)), request)


def _read_grid(grid: Grid, request: Request) -> Contents:
    for recognise, read_format in _GRID_FORMATS:
        if recognise(grid):
            return read_format(grid, request)
    return table.read_table(grid, request)


def _read_sheets(grids: Sequence[Grid], request: Request) -> Contents:
    """Every sheet that holds a recording; a name that sheets share gets the sheet's in front."""
    sheets, skipped = {}, {}
    for grid in grids:
        try:
            sheets[grid.sheet] = _read_grid(grid, request)
        except (NoTableError, MissingRateError) as error:
            skipped[grid.sheet] = error
    if not sheets:
        errors = sorted(skipped.values(), key=lambda error: isinstance(error, NoTableError))
        raise errors[0] if errors else InputError("The workbook is empty.", "Save it again.")
    request.notes += [
        f'The sheet "{name}" is left out. {why.cause}' for name, why in skipped.items()
    ]
    first, *others = sheets.values()
    if not others:
        return first
    channels = [
        channel._replace(device=f"{name} {channel.device}".strip())
        for name, contents in sheets.items()
        for channel in contents.channels
    ]
    return Contents(first.file_format, channels, facts={"sheets": "\n".join(sheets)})
