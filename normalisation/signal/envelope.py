"""The linear envelope of EMG, and the same smoothing for the loads it is compared with."""

from typing import Any

import numpy as np
import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError, suggest
from normalisation.data.history import record_step
from normalisation.data.kinds import RAW
from normalisation.data.steps import takes
from normalisation.data.units import (
    UNITLESS,
    channel_units,
    conversion,
    quantity_of,
    standard_unit,
    with_unit,
)
from normalisation.signal import symptoms
from normalisation.signal.blocks import few_at_a_time
from normalisation.signal.clock import even_clock, interpolate, note_on, time_of, without_gaps
from normalisation.signal.filters import butterworth, decimate, moving_mean, moving_median
from normalisation.signal.packets import without_lost_packets
from normalisation.signal.rows import from_rows, rate_of, row_names, rows_of
from normalisation.signal.settings import SignalSettings

_BAND_KEYS = ("high_pass_hz", "band_top_hz", "band_order")
_SMOOTHING_KEYS = ("median_window_s", "low_pass_hz", "low_pass_order", "max_gap_s")
_KEYS = (*_BAND_KEYS, *_SMOOTHING_KEYS, "rms_window_s", "unit")
# Slower than this, a record holds less than half of the EMG's power, or is an envelope already.
SLOWEST_RAW_HZ = 200


@takes("envelope", emg=RAW)
def envelope(emg: xr.DataArray, preset: str = "general", **overrides: Any) -> xr.DataArray:
    """The envelope of each channel, in mV, on an even clock.

    Use `clean_emg` first to take out heartbeats and mains hum.

    Parameters
    ----------
    emg
        EMG with the dimension `time`, in seconds, and usually `channel`, as `select` gives it.
    preset
        The filters: "general", "trunk-ramp", "reference-task", "gait", "symmetry", "conduction", or
        "envelope" for EMG that is processed already.
    **overrides
        Settings that replace the preset's: `high_pass_hz`, `band_top_hz`, `band_order`,
        `rms_window_s`, `median_window_s`, `low_pass_hz`, `low_pass_order`, `max_gap_s`, and `unit`
        for EMG that states none.

    Examples
    --------
    >>> time = np.arange(8000) / 1600
    >>> wave = 500 * np.sin(2 * np.pi * 87 * time)
    >>> emg = xr.DataArray([wave], {"channel": ["RLE"], "time": time}, attrs={"units": "µV"})
    >>> smooth = envelope(emg)
    >>> round(float(smooth.mean()), 3), smooth.units
    (0.354, 'mV')
    """
    for key in overrides:
        if key not in _KEYS:
            raise InputError(f'"{key}" is not a setting of the envelope.', suggest(key, _KEYS))
    settings = SignalSettings.parse({"preset": preset, **overrides})
    emg = without_lost_packets(emg)[0] if settings.raw else emg
    return _with_kind_checked(envelope_of(emg, settings), emg, settings)


def envelope_of(emg: xr.DataArray, settings: SignalSettings) -> xr.DataArray:
    """The envelope by a study's settings: in mV, or in "1" or "%" if the EMG has no voltage."""
    require_dims(emg, "time")
    unit, scale = emg_scale(emg, settings)
    emg = without_gaps(emg, settings.max_gap_s, settings.raw)
    time, rows = time_of(emg), rows_of(emg)
    refuse_empty(emg)
    check_rate(emg, rate_of(time), settings)
    _check_duration(emg, time, settings)
    parts = [_enveloped(rows[few], time, settings) for few in few_at_a_time(rows)]
    rows, clock = np.concatenate([part for part, _ in parts]), parts[0][1]
    result = with_unit(from_rows(emg, rows * scale[:, None], clock), unit)
    used = {key: getattr(settings, key) for key in ("preset", *_BAND_KEYS, *_SMOOTHING_KEYS)}
    return record_step(result, emg, "envelope", **used, **_rms_key(settings))


def _enveloped(
    rows: np.ndarray, time: np.ndarray, settings: SignalSettings
) -> tuple[np.ndarray, np.ndarray]:
    if settings.raw:
        rows = band_pass(rows, rate_of(time), settings)
        np.abs(rows, out=rows)
    if settings.rms_window_s:
        rows = np.sqrt(moving_mean(rows**2, rate_of(time), settings.rms_window_s).clip(min=0))
    return _smooth(rows, time, settings)


def smooth_like_envelope(data: xr.DataArray, settings: SignalSettings) -> xr.DataArray:
    """Force, moments or angles through the envelope's own smoothing, so that both bend alike."""
    data = without_gaps(data, settings.max_gap_s)
    time = time_of(data)
    _check_duration(data, time, settings)
    rows = rows_of(data)
    if settings.rms_window_s:
        rows = moving_mean(rows, rate_of(time), settings.rms_window_s)
    rows, clock = _smooth(rows, time, settings)
    result = from_rows(data, rows.copy(), clock)
    used = {key: getattr(settings, key) for key in _SMOOTHING_KEYS}
    return record_step(result, data, "smooth", **used, **_rms_key(settings))


def _rms_key(settings: SignalSettings) -> dict[str, float]:
    return {"rms_window_s": settings.rms_window_s} if settings.rms_window_s else {}


def band_pass(rows: np.ndarray, rate_hz: float, settings: SignalSettings) -> np.ndarray:
    """A new array of raw EMG without its offset, in the band of the settings."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    low, high = settings.high_pass_hz, settings.band_top_hz
    for few in few_at_a_time(rows) if low or high else ():
        centred[few] = butterworth(centred[few], rate_hz, settings.band_order, low, high)
    return centred


def emg_scale(emg: xr.DataArray, settings: SignalSettings) -> tuple[str, np.ndarray]:
    """The unit that results take, and the factor that brings each row of `rows_of(emg)` to it."""
    unstated = settings.unit or ("" if settings.raw else UNITLESS)
    units = [unit or unstated for unit in channel_units(emg)]
    # A converter's counts are proportional to voltage, by a factor that the file does not give.
    units = [UNITLESS if "count" in unit.casefold() else unit for unit in units]
    known = {unit: quantity_of(unit) for unit in set(units)}
    if set(known.values()) == {"ratio"}:
        target = standard_unit(units[0]) if len(known) == 1 else UNITLESS
    else:
        target = "mV"
        for index, unit in enumerate(units):
            if known[unit] != "voltage":
                raise _unit_error(emg, index, unit)
    factors = {unit: conversion(unit, target) for unit in known}
    others = [dim for dim in emg.dims if dim != "time"]
    scale = np.reshape(
        [factors[unit] for unit in units], [-1 if dim == "channel" else 1 for dim in others]
    )
    return target, np.broadcast_to(scale, [emg.sizes[dim] for dim in others]).ravel()


def check_rate(emg: xr.DataArray, rate_hz: float, settings: SignalSettings) -> None:
    """Refuse EMG on an even clock that is too slow for the filters."""
    source = emg.attrs.get("source")
    if settings.raw and round(rate_hz) < SLOWEST_RAW_HZ:
        raise InputError(
            f"The sampling rate of {rate_hz:.4g} Hz is too low to filter as raw EMG, which needs "
            f"at least {SLOWEST_RAW_HZ} Hz and should have 1000 Hz.",
            "Export the EMG at its full rate and check that time is in seconds. If it is an "
            'envelope already, set preset = "envelope" under [signal].',
            source,
        )
    for key in ("band_top_hz", "high_pass_hz", "low_pass_hz"):
        if (corner_hz := getattr(settings, key)) >= rate_hz / 2:
            raise InputError(
                f"The sampling rate of {rate_hz:.4g} Hz is too low for the filter at "
                f"{corner_hz:g} Hz, which needs more than {2 * corner_hz:g} Hz.",
                f"Export the EMG at a higher rate, or set {key} below {rate_hz / 2:.4g} under "
                "[signal].",
                source,
            )


def _with_kind_checked(
    result: xr.DataArray, emg: xr.DataArray, settings: SignalSettings
) -> xr.DataArray:
    """A study has its quality checks; this is their one part that a lone call cannot do without."""
    rate_hz, rows = rate_of(emg.coords.variables["time"].values), rows_of(emg)
    if settings.raw:
        for index in np.flatnonzero(symptoms.rectified(rows, rate_hz)).tolist():
            result = note_on(result, f"{row_names(emg)[index]}: {symptoms.ENVELOPE_AS_RAW}")
        return result
    for index, row in enumerate(rows):
        if symptoms.swings_about_zero(row):
            place = f'channel "{row_names(emg)[index]}"'
            raise InputError(symptoms.RAW_AS_ENVELOPE, "", emg.attrs.get("source"), place)
    return result


def _unit_error(emg: xr.DataArray, index: int, unit: str) -> InputError:
    place = f'channel "{emg["channel"].values.ravel()[index]}"' if "channel" in emg.coords else None
    if unit == UNITLESS:
        cause = "This channel has no unit, but others are in volts."
        remedy = 'State it in the column name, as in "RLE (mV)", or as unit under [signal].'
    elif unit:
        cause = f'The unit "{unit}" is not a voltage.'
        remedy = "Check that this channel is EMG. All channels need V, mV or µV, or none may."
    else:
        cause = "No unit is stated for the EMG."
        remedy = (
            'State it as unit = "mV" (or "V", "µV") under [signal], or in the column name, as in '
            '"RLE (mV)".'
        )
    return InputError(cause, remedy, emg.attrs.get("source"), place)


def refuse_empty(emg: xr.DataArray) -> None:
    """Refuse EMG that still lacks values after its gaps were bridged."""
    if (empty := np.flatnonzero(~np.isfinite(rows_of(emg)[:, 0]))).size:
        raise InputError(
            "The channel is empty.",
            "Check the export, or leave the channel out.",
            emg.attrs.get("source"),
            f'channel "{row_names(emg)[empty[0]]}"',
        )


def _check_duration(data: xr.DataArray, time: np.ndarray, settings: SignalSettings) -> None:
    duration_s = time.size / rate_of(time)
    needs = {
        "low_pass_hz": 1 / (settings.low_pass_hz or np.inf),
        "high_pass_hz": 1 / (settings.high_pass_hz or np.inf),
        "median_window_s": settings.median_window_s,
        "rms_window_s": settings.rms_window_s,
    }
    key = max(needs, key=needs.__getitem__)
    needed_s = max(needs[key], 4 / settings.output_rate_hz)
    if duration_s < 0.99 * needed_s:
        raise InputError(
            f"The trial lasts {duration_s:.3g} s, too short for the filter ({key} = "
            f"{getattr(settings, key):g}), which needs {needed_s:.3g} s.",
            f"Use a longer record, check that time is in seconds, or change {key} under [signal].",
            data.attrs.get("source"),
        )


def _smooth(
    rows: np.ndarray, time_s: np.ndarray, settings: SignalSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Rows after the median and the low-pass, and the output clock that they are on."""
    rate_hz, output_hz = rate_of(time_s), settings.output_rate_hz
    clock = even_clock(time_s[0], time_s[-1], output_hz)
    cutoff_hz = settings.low_pass_hz
    if settings.median_window_s:
        rows = moving_median(rows, rate_hz, settings.median_window_s)
    if not settings.smoothing_hz and rate_hz > 1.01 * output_hz:
        # With no smoothing asked for, take out only what the output clock would alias.
        rows = butterworth(rows, rate_hz, 4, below_hz=0.4 * output_hz)
    elif cutoff_hz:
        if not output_hz <= rate_hz < 4 * output_hz:
            # Both ends stay where they are, so that every signal is mirrored at the same moment.
            count = round((time_s[-1] - time_s[0]) * output_hz) + 1
            working_s = np.linspace(time_s[0], time_s[-1], count)
            faster = rate_hz > output_hz
            rows = decimate(rows, count) if faster else _resample(rows, time_s, working_s)
            rate_hz = float(f"{rate_of(working_s):.3g}")
        rows = butterworth(rows, rate_hz, settings.low_pass_order, below_hz=cutoff_hz)
    return _resample(rows, time_s, clock), clock


def _resample(rows: np.ndarray, time_s: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Rows that span `time_s` in even steps, whatever its rounding, on another clock."""
    if rows.shape[1] == clock.size and abs(clock[-1] - time_s[-1]) < 1e-9:
        return rows
    return interpolate(rows, np.linspace(time_s[0], time_s[-1], rows.shape[1]), clock)
