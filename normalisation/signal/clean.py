"""Taking out what is not muscle: mains hum, heartbeats, the noise floor and a force offset."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.history import record_step
from normalisation.data.kinds import RAW
from normalisation.data.units import channel_units
from normalisation.signal import symptoms
from normalisation.signal.beats import find_beats
from normalisation.signal.clock import note_on, sampling_step, time_of, without_gaps
from normalisation.signal.envelope import SLOWEST_RAW_HZ, check_rate, refuse_empty
from normalisation.signal.heartbeat import heartbeat_in
from normalisation.signal.mains import Hum, find_hum, hum_in
from normalisation.signal.packets import without_lost_packets
from normalisation.signal.rows import from_rows, rate_of, row_names, rows_of
from normalisation.signal.settings import SignalSettings
from spinemodel.slices import over_slices

_BASELINE_S = 0.25


@over_slices(InputError, emg=RAW)
def clean_emg(emg: xr.DataArray, *, heartbeat: bool = True, mains: bool = True) -> xr.DataArray:
    """Raw EMG without mains hum and heartbeats, in its own unit and on an even clock.

    Give all the channels of a trial at once: a beat that is clear in one is then removed from all.
    A channel without either artefact is not changed, and the notes say what was removed.

    Parameters
    ----------
    emg
        EMG with the dimension `time`, in seconds, and usually `channel`, as `select` gives it.
    heartbeat
        Whether to look for heartbeats and remove them.
    mains
        Whether to look for hum at 50 or 60 Hz and remove it, with its harmonics.

    Examples
    --------
    >>> time = np.arange(8000) / 1600
    >>> noisy = np.random.default_rng(1).normal(size=(1, 8000)) + np.sin(2 * np.pi * 50 * time)
    >>> emg = xr.DataArray(noisy, {"channel": ["RLE"], "time": time})
    >>> clean_emg(emg).notes
    'Mains hum at 50 Hz was removed from RLE.'
    """
    settings = SignalSettings.parse({"remove_heartbeat": heartbeat, "remove_mains": mains})
    return clean(without_lost_packets(emg)[0], settings)


def hum_as_recorded(emg: xr.DataArray, settings: SignalSettings) -> dict[int, Hum] | None:
    """The hum by row, for both the checks and the cleaning. None if each must look for itself."""
    time, rows = time_of(emg), rows_of(emg)
    is_whole = sampling_step(time)[1] and np.isfinite(rows.sum())
    if not (settings.raw and is_whole and round(rate_of(time)) >= SLOWEST_RAW_HZ):
        return None
    return find_hum(rows, rate_of(time))


def clean(
    emg: xr.DataArray, settings: SignalSettings, hums: dict[int, Hum] | None = None
) -> xr.DataArray:
    """EMG in its own unit, on an even clock, without the artefacts that were found in it."""
    emg = without_gaps(emg, settings.max_gap_s, settings.raw)
    if not (settings.remove_mains or settings.remove_heartbeat):
        return emg
    check_rate(emg, rate_of(time_of(emg)), settings)
    refuse_empty(emg)
    # Hum goes first: it would hide the smaller beats.
    emg = _without_hum(emg, hums) if settings.remove_mains else emg
    # A ramp starts from rest, where the smallest beat counts. Elsewhere most trials have none.
    is_sought = settings.remove_heartbeat and (
        settings.preset == "trunk-ramp" or symptoms.may_beat(rows_of(emg), rate_of(time_of(emg)))
    )
    return _without_heartbeats(emg) if is_sought else emg


def _without_hum(emg: xr.DataArray, found: dict[int, Hum] | None) -> xr.DataArray:
    rows, rate_hz = rows_of(emg), rate_of(time_of(emg))
    if not (hums := find_hum(rows, rate_hz) if found is None else found):
        return emg
    rows, names = rows.copy(), row_names(emg)
    for index, hum in hums.items():
        rows[index] -= hum_in(rows[index], rate_hz, hum)
    lines = {names[index]: [round(hz, 2) for hz in hum.lines_hz] for index, hum in hums.items()}
    cleaned = record_step(from_rows(emg, rows, None), emg, "remove_mains", lines_hz=lines)
    mains = " and ".join(sorted({str(hum.mains_hz) for hum in hums.values()}))
    return note_on(cleaned, f"Mains hum at {mains} Hz was removed from {', '.join(lines)}.")


def _without_heartbeats(emg: xr.DataArray) -> xr.DataArray:
    rows, rate_hz = rows_of(emg), rate_of(time_of(emg))
    if not (beats := find_beats(rows, rate_hz)).size:
        return emg
    heart = heartbeat_in(rows, rate_hz, beats)
    if not (names := list(compress(row_names(emg), map(np.any, heart)))):
        return emg
    cleaned = from_rows(emg, rows - heart, None)
    per_minute = 60 * rate_hz / np.median(np.diff(beats))
    cleaned = record_step(cleaned, emg, "remove_heartbeat", beats=beats.size, channels=names)
    found = f"{beats.size} heartbeats ({per_minute:.0f} a minute)"
    return note_on(cleaned, f"{found} were removed from {', '.join(names)}.")


def remove_noise_floor(
    envelope: xr.DataArray, rest_envelopes: Sequence[xr.DataArray]
) -> xr.DataArray:
    """An envelope less what its channels read at rest; unchanged if there is no rest trial.

    Noise and EMG are independent, so their powers add and the floor comes off in quadrature.
    Plain subtraction would take too much from every active muscle.
    """
    if not rest_envelopes:
        return envelope
    require_dims(envelope, "channel", "time")
    channels = envelope["channel"].values
    for rest in rest_envelopes:
        if not set(channels) <= set(rest["channel"].values) or rest.units != envelope.units:
            raise InputError(
                "The rest trial does not have the channels and unit of the other trials.",
                "Export them alike, or set remove_noise_floor = false under [signal].",
                rest.attrs.get("source"),
            )
    # The median ignores a cough or a shift of position.
    levels = [np.median(rows_of(rest.sel(channel=channels)), axis=1) for rest in rest_envelopes]
    floor = xr.Variable("channel", np.ma.median(np.ma.masked_invalid(levels), 0).filled(np.nan))
    if (unknown := channels[np.isnan(floor.values)]).size:
        note = f"No rest trial gives a noise floor for {', '.join(unknown)}, so none was taken off."
        envelope, floor = note_on(envelope, note), floor.fillna(0)
    above = np.sqrt((envelope.variable.clip(min=0) ** 2 - floor**2).clip(min=0))
    used = {
        str(name): float(f"{level:.4g}") for name, level in zip(channels, floor.values, strict=True)
    }
    return record_step(envelope.copy(data=above), envelope, "remove_noise_floor", floor=used)


def zero_force(
    force: xr.DataArray, settings: SignalSettings, rest_forces: Sequence[xr.DataArray] = ()
) -> xr.DataArray:
    """An unsmoothed force or torque less its sensor's offset. Rest trials share its unit."""
    if settings.zero_force == "off":
        return force
    time, rows = time_of(force), rows_of(force)
    held = np.isfinite(rows).all(axis=0)
    if held.sum() < 2:
        return force  # smoothing refuses an empty signal, with the remedy
    if settings.zero_force == "rest" and rest_forces:
        level = np.median([np.nanmedian(rows_of(rest), axis=1) for rest in rest_forces], axis=0)
    else:
        level, steady, effort = _start_of(rows.compress(held, axis=1), time[held])
        start = f"{level[np.abs(level).argmax()]:.3g} {channel_units(force)[0]}"
        if settings.zero_force == "rest":
            if not (effort and np.abs(level).max() > 0.05 * effort):
                return force
            return note_on(
                force,
                f"The force starts at {start}, not at zero, and was used as it is. If that is the "
                'sensor\'s offset, add a rest trial or set zero_force = "start" under [signal].',
            )
        if not steady:
            raise InputError(
                f"The force is not steady in the first {_BASELINE_S} s, so its zero is unknown.",
                'Record a rest trial and set zero_force = "rest" under [signal], or set "off".',
                force.attrs.get("source"),
            )
        if not effort:
            force = note_on(force, f"The force stays near {start}, so zeroing left none of it.")
    zeroed = from_rows(force, rows - level[:, None], None)
    return record_step(zeroed, force, "zero_force", by=settings.zero_force, offset=level.tolist())


def _start_of(rows: np.ndarray, time_s: np.ndarray) -> tuple[np.ndarray, bool, float]:
    """The first level, whether it is steady, and the largest change from it (0 if only noise)."""
    start = rows[:, : max(2, np.searchsorted(time_s, time_s[0] + _BASELINE_S))]
    level, noise = np.median(start, axis=1), start.std(axis=1).max()
    change = float(np.abs(rows - level[:, None]).max())
    first, second = (half.mean(axis=1) for half in np.array_split(start, 2, axis=1))
    # On a ramp the halves differ by 1.7 SD, and in noise by far less.
    steady = np.abs(second - first).max() <= max(0.005 * change, noise)
    if not steady:
        level = first - (second - first) / 2  # where the ramp began
    return level, bool(steady), change if change > 10 * noise else 0.0
