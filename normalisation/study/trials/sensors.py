"""What a trial's instruments read: cable or plain force, dynamometer torque, or a load cell."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.findings import FAULT, LIMIT, Finding
from normalisation.data.history import notes_of
from normalisation.data.units import quantity_of
from normalisation.signal.clean import zero_force
from normalisation.signal.envelope import smooth_like_envelope
from normalisation.signal.gaps import runs_of
from normalisation.signal.rows import row_names
from normalisation.study.model import Study
from normalisation.study.schema import Trial
from normalisation.study.trials.columns import has_column, read_columns
from normalisation.study.trials.held import missing_reach
from normalisation.study.trials.recordings import on_emg_clock, read_file

Readings = dict[str, xr.DataArray]

_UNITS = {"force": "N", "torque": "Nm", "cell_force": "N", "cell_moment": "Nm"}
_AT_LIMIT_S = 0.5


def sensor_columns(study: Study, trial: Trial) -> dict[str, list[str]]:
    """The columns of each instrument that the study uses."""
    load = study.load
    if load.cell:
        return {"cell_force": list(load.cell.force), "cell_moment": list(load.cell.moment)}
    if load.torque:
        return {"torque": [trial.force_column or load.torque]}
    return {"force": [trial.force_column or load.force or "Force"]}


def read_sensors(study: Study, trial: Trial, recording: xr.DataTree) -> Readings:
    """The unsmoothed readings in N and N·m; none if the trial need not have, and has not, any."""
    columns = sensor_columns(study, trial)
    if trial.force_file or trial.force_sheet:
        recording = read_file(study, trial, trial.force_file or trial.file, trial.force_sheet)
    promised = trial.force_file or trial.force_sheet or trial.force_column
    needed = trial.role == "calibration" and not (trial.moments_file or trial.is_held())
    present = any(has_column(recording, name) for names in columns.values() for name in names)
    if not (promised or needed or present):
        return {}
    if trial.load_kg is not None and not (promised or present or study.has_own_muscles):
        raise missing_reach(trial)
    readings, true_unit = {}, trial.true_load_unit or study.load.true_unit
    is_in_it = {k: quantity_of(_UNITS[k]) == quantity_of(true_unit or "") for k in columns}
    if true_unit and not any(is_in_it.values()):
        raise InputError(
            f"The load's true unit is given as {true_unit}, but its sensor measures a "
            f"{next(iter(columns))}.",
            "Correct true_unit under [load], or true_load_unit in trials.csv.",
        )
    for kind, names in columns.items():
        key = "force_unit" if _UNITS[kind] == "N" else "moment_unit"
        stated, true = getattr(study.load, key), true_unit if is_in_it[kind] else None
        readings[kind] = read_columns(recording, names, _UNITS[kind], stated, f"[load] {key}", true)
    return {kind: on_emg_clock(reading, trial) for kind, reading in readings.items()}


def smooth_sensors(
    study: Study, trial: Trial, readings: Readings, at_rest: Sequence[Readings]
) -> tuple[Readings, list[Finding]]:
    """Readings zeroed, and filtered as the EMG is, so that both lag and blur alike.

    The findings are those doubts about a calibration's load that would shift every gain.
    """
    smoothed, findings = {}, []
    for kind, reading in readings.items():
        zeroed = zero_force(reading, study.signal, [rest[kind] for rest in at_rest if kind in rest])
        smoothed[kind] = smooth_like_envelope(zeroed, study.signal)
        if trial.role != "calibration":
            continue
        doubt = partial(Finding, channels=(", ".join(row_names(reading)),), spoils="load")
        # One trial cannot tell an offset from a load that was truly held.
        added = notes_of(zeroed)[len(notes_of(reading)) :]
        findings += [doubt("sensor offset", LIMIT, note) for note in added]
        if kind in ("force", "torque"):
            _refuse_flat(reading)
            findings += [doubt("sensor limit", FAULT, text) for text in _held_at_limit(reading)]
    return smoothed, findings


def measured_efforts(readings: Mapping[str, xr.DataArray]) -> Readings:
    """The `force` or `torque` over time that a trial carries for the methods."""
    efforts = {
        kind: readings[kind].isel(channel=0, drop=True)
        for kind in ("force", "torque")
        if kind in readings
    }
    if "cell_force" in readings:
        efforts["force"] = ((readings["cell_force"] ** 2).sum("channel") ** 0.5).assign_attrs(
            units="N"
        )
    return efforts


def _held_at_limit(reading: xr.DataArray) -> Iterator[str]:
    """Nobody holds a force to the last digit, but a sensor at the end of its range does."""
    size = np.abs(reading.values.ravel())
    starts, ends = runs_of(size == (top := np.nanmax(size)))
    if (held_s := (ends - starts).max() / reading.attrs["rate_hz"]) >= _AT_LIMIT_S:
        yield (
            f"The load stays at exactly {top:.4g} {reading.attrs['units']} for {held_s:.2g} s. If "
            "that is the sensor's limit, the gains come out too low: cut it off with end_s in "
            "trials.csv."
        )


def _refuse_flat(reading: xr.DataArray) -> None:
    if not np.fmax.reduce(reading.values, None) > np.fmin.reduce(reading.values, None):
        raise InputError(
            "This column never changes, so the effort was not recorded.",
            "Check the sensor and the export, or leave this trial out.",
            reading.attrs.get("source"),
            f'column "{reading["channel"].item()}"',
        )
