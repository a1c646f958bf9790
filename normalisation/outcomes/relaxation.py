"""Flexion–relaxation: whether the back muscles fall silent in a full forward bend."""

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from normalisation.data.errors import InputError
from normalisation.data.findings import OK
from normalisation.data.history import record_step
from normalisation.data.kinds import PHASES_FOUND, RAW
from normalisation.data.steps import takes
from normalisation.events.bursts import NO_SIGNAL
from normalisation.outcomes.phases import edges_of
from normalisation.outcomes.raw import raw_rows
from normalisation.outcomes.rules import FULL_FLEXION_DEG
from normalisation.signal.filters import butterworth
from normalisation.signal.gaps import runs_of
from normalisation.signal.rows import rate_of

RATIOS = ("flexion_over_relaxed", "extension_over_relaxed")
SILENCE = ("silent_s", "wakes_s", "silent_deg", "wakes_deg")
NOT_FULL, NOT_HELD = "full flexion not reached", "full flexion not held for 1 s"
HURRIED, OUTSIDE = "bent or rose in under 1 s", "outside the EMG"
NEVER_SILENT, NO_ANGLE = "does not fall silent", "no angle"

_HIGH_PASS_HZ = 20
_STEP_S, _WINDOW_S, _BRIEF_S, _SILENT_S = 0.01, 1.0, 0.1, 0.3
_FULL_SHARE = 0.8  # of the deepest bend
_TAILS = 0.2  # of a phase's duration: about what a smooth movement's first and last 5 % take
_LEAST_RATIO, _SILENT_SHARE, _LEAST_RISE = 2.0, 0.1, 1.5


@takes(emg=RAW, phases=PHASES_FOUND)
def flexion_relaxation(
    emg: xr.DataArray, phases: xr.Dataset, *, full_flexion_deg: float = FULL_FLEXION_DEG
) -> xr.Dataset:
    """How much more each muscle works in bending and rising than in full flexion; (cycle, channel).

    `flexion_over_relaxed` and `extension_over_relaxed` are the highest 1 s RMS while bending and
    while rising, over the RMS of the middle second of full flexion. The muscle falls silent at
    `silent_s` and `silent_deg`, and wakes at `wakes_s` and `wakes_deg`. Where a ratio is NaN,
    `status` says why, and `angle_status` does so for the angles.

    The angles need a ratio of 2 or more. They mark where the RMS crosses a tenth of the way from
    relaxed to highest, and at least 1.5 times relaxed. These thresholds are ours.

    Parameters
    ----------
    emg
        Raw EMG (channel, time), best after `clean_emg`: a heartbeat outweighs a silent muscle.
    phases
        Bending, full flexion and rising, from `find_phases` or `phases_between`.
    full_flexion_deg
        A bend is not full if it is less deep than this, or than 80 % of the deepest.

    Examples
    --------
    >>> from normalisation import phases_between
    >>> time = np.arange(10000) / 1000
    >>> size = np.where((time > 4) & (time < 6), 1, 8)
    >>> raw = xr.DataArray([size * np.sin(600 * time)], {"channel": ["RLE"], "time": time})
    >>> phases = phases_between([1, 4, 6, 9], ["bending", "full flexion", "rising"])
    >>> round(flexion_relaxation(raw, phases)["flexion_over_relaxed"].item())
    8
    """
    if (edges := edges_of(phases)).shape[1] != 4:
        raise InputError("These are not three phases.", "Give bending, full flexion and rising.")
    power, time = _power(*raw_rows(emg))
    depth = phases["depth_deg"].values if "depth_deg" in phases else np.full(len(edges), np.nan)
    reasons = np.where(is_shallow(depth, full_flexion_deg), NOT_FULL, phases["status"].values)
    values, status = np.full((len(edges), len(power), 4), np.nan), []
    for cycle, (own, reason) in enumerate(zip(edges, reasons, strict=True)):
        if reason == OK:
            values[cycle], reason = _of_bend(power, time, own)
        is_dead = np.isnan(values[cycle, :, 0]) & (reason in (OK, HURRIED))
        status.append(np.where(is_dead, NO_SIGNAL, reason))
    times = values[..., 2:]
    angles = np.nan * times
    if "angle_deg" in phases:
        angles = np.interp(times, phases["time"].values, phases["angle_deg"].values)
    angle_status = np.select(
        [np.isnan(values[..., 0]), np.isnan(times).any(axis=-1), np.isnan(angles).any(axis=-1)],
        [np.array(status), NEVER_SILENT, NO_ANGLE],
        OK,
    )
    dims, columns = ("cycle", "channel"), np.moveaxis(np.dstack([values, angles]), -1, 0)
    named = zip((*RATIOS, *SILENCE), columns, ("1", "1", "s", "s", "deg", "deg"), strict=True)
    result = xr.Dataset(
        {name: (dims, own, {"units": unit}) for name, own, unit in named}
        | {"status": (dims, np.array(status), {}), "angle_status": (dims, angle_status, {})},
        {"cycle": phases["cycle"].values, "channel": emg["channel"].values},
    )
    return record_step(result, emg, "flexion_relaxation", full_flexion_deg=full_flexion_deg)


def is_shallow(depth_deg: np.ndarray, full_flexion_deg: float) -> np.ndarray:
    """Which of one person's bends stop short of full flexion; none whose depth is unknown."""
    return depth_deg < np.fmax(full_flexion_deg, _FULL_SHARE * np.fmax.reduce(depth_deg))


def _power(rows: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean square of each step of about 10 ms, and the time of its middle."""
    rate_hz = rate_of(time)
    size = round(_STEP_S * rate_hz)
    whole = time.size // size * size
    blocks = butterworth(rows, rate_hz, 2, _HIGH_PASS_HZ)[:, :whole].reshape(len(rows), -1, size)
    power = np.einsum("cbs,cbs->cb", blocks, blocks) / size
    return power, time[:whole].reshape(-1, size).mean(axis=1)


def _of_bend(power: np.ndarray, time: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, str]:
    """The two ratios and the two times of each channel, and the bend's status."""
    values, rate_hz = np.full((len(power), 4), np.nan), rate_of(time)
    bending_s, held_s, rising_s = np.diff(edges)
    if edges[0] < time[0] - _STEP_S or edges[-1] > time[-1] + 2 * _STEP_S:
        return values, OUTSIDE
    if held_s < _WINDOW_S - _STEP_S:
        return values, NOT_HELD
    window = round(_WINDOW_S * rate_hz)
    first = int(np.searchsorted(time, edges[1:3].mean() - _WINDOW_S / 2))
    after = first + window
    tails = _TAILS * np.array([-bending_s, bending_s, -rising_s, rising_s])
    start, bent, rises, end = np.searchsorted(time, edges + tails).tolist()
    bent, rises = min(bent, first), max(rises, after)
    status = HURRIED if min(bent - start, end - rises) < window else OK
    start, end = min(start, bent - window), max(end, rises + window)
    if start < 0 or end > time.size:
        return values, OUTSIDE
    relaxed = np.sqrt(power[:, first:after].mean(axis=1))
    relaxed[relaxed <= 1e-4 * np.sqrt(power.max(axis=1))] = np.nan
    second, brief = (
        np.sqrt(uniform_filter1d(power[:, start:end], size).clip(0))
        for size in (window, round(_BRIEF_S * rate_hz))
    )
    clock, half = time[start:end], window // 2
    # Rising is bending with time running backwards.
    for at, (way, length) in enumerate([(1, bent - start), (-1, end - rises)]):
        candidates = second[:, ::way][:, half : max(length - half, half + 1)]
        values[:, at] = candidates.max(axis=1) / relaxed
        for c in np.flatnonzero(values[:, at] >= _LEAST_RATIO):
            level = max(1 + _SILENT_SHARE * (values[c, at] - 1), _LEAST_RISE) * relaxed[c]
            begins, ends = runs_of(brief[c, ::way] < level)
            limit = after - start if way == 1 else end - first
            lasting = (ends - begins >= _SILENT_S * rate_hz) & (begins < limit)
            if (found := begins[lasting & (begins > half + candidates[c].argmax())]).size:
                values[c, 2 + at] = clock[::way][found[0]]
    return values, status
