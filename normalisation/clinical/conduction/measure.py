"""The conduction velocity of one effort, by every estimator, and its course over the effort."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from normalisation.clinical.conduction.estimates import Array, estimates, time_course
from normalisation.clinical.conduction.settings import (
    LEAST_R,
    PLAUSIBLE_M_S,
    ConductionSettings,
    with_layout,
)
from normalisation.clinical.conduction.signals import single_differentials, steady_effort
from normalisation.clinical.conduction.zone import survey
from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.findings import (
    FAULT,
    Finding,
    findings_of,
    flagged,
    status_of,
    with_findings,
)
from normalisation.data.history import record_step
from normalisation.data.kinds import RAW, SIGNAL, optional
from normalisation.data.steps import takes
from normalisation.data.units import channel_units
from normalisation.signal.clock import note_on, time_of, without_gaps
from normalisation.signal.course import faults_within
from normalisation.signal.gaps import runs_of
from normalisation.signal.rows import rate_of, rows_of
from normalisation.signal.settings import SignalSettings

_LONGEST_S = 10.0
_EPOCH_S = 0.5
_SHOWN_S = 0.12

LOW_CORRELATION = Finding(
    "low correlation",
    FAULT,
    f"Neighbouring electrodes do not see the same waves (r is under {LEAST_R:.2f}).",
    "Turn the row until it lies along the fibres, and check the skin contact and the channels' "
    "order.",
)
IMPLAUSIBLE_SPEED = Finding(
    "implausible speed",
    FAULT,
    f"Muscle fibres do not conduct outside {PLAUSIBLE_M_S[0]:g}–{PLAUSIBLE_M_S[1]:g} m/s.",
    "Check the spacing, and move the row away from the tendon and the innervation zone.",
)
UNEVEN_DELAYS = Finding(
    "uneven delays",
    FAULT,
    "The waves do not pass from electrode to electrode at one speed.",
    "The row probably reaches the innervation zone or the tendon: move it along the muscle.",
)
OVER_ZONE = Finding(
    "over the innervation zone",
    FAULT,
    "The row lies over the innervation zone, where the waves start and run both ways.",
    "Move it to between that zone and the tendon.",
)


@takes(emg=RAW, force=optional(SIGNAL))
def conduction_velocity(
    emg: xr.DataArray,
    spacing_mm: float,
    *,
    channels: Sequence[str] | Sequence[Sequence[str]] | None = None,
    differential: bool = False,
    force: xr.DataArray | None = None,
    window_s: float | None = None,
) -> xr.Dataset:
    """Muscle fibre conduction velocity from electrodes `spacing_mm` apart along the fibres.

    The result holds `velocity_m_s`, `r` and `status`; each estimator's `estimate_m_s`; `rms`,
    `mean_power_frequency_hz` and `median_frequency_hz`; the `slope` of each per second; and
    `innervation_zone` for each channel.

    The estimators are:

    - "single" and "double": the peak of the cross-correlation of neighbouring differentials. The
      double ones are reported if there are four electrodes.
    - "maximum likelihood": one delay that aligns all double differentials at once. With only
      two, it equals their cross-correlation.
    - "spectral dip": the first frequency that two electrodes about 24 mm apart cancel, times their
      distance. For neighbours, that frequency lies above the EMG's band.
    - "zero crossing" and "peak latency": the median time from a landmark in one single
      differential to the like one in the next.

    The effort is the longest stretch above 85 % of the top force, or else 60 % of the top EMG. The
    innervation zone lies where the delay changes direction; each column's longest stretch outside
    it, with r of 0.7 or more and delays within 25 %, is pooled. A slope needs six such epochs.

    Unlike McIntosh (2010), we use the whole effort, since 500 ms are too noisy for an error under
    2 %. We also interpolate the correlation's peak, and remove the noise that neighbouring
    differentials share, which would shift it.

    Parameters
    ----------
    emg
        Raw EMG as (channel, time), sampled at 1000 Hz or more.
    spacing_mm
        The distance from one electrode to the next along the fibres, from 1 to 50 mm.
    channels
        The electrodes in their order along the fibres, or such a list for each column of a grid.
        The default is all of `emg`, in its own order.
    differential
        Whether the channels are single differentials already, and not monopolar.
    force
        A force that covers the EMG's time. The steady effort is found in it, and otherwise in the
        EMG.
    window_s
        Use only so many seconds before the effort's middle; also the length of the slope's epochs.
        The default is the effort (at most 10 s about its middle), and epochs of 0.5 s.

    Examples
    --------
    >>> from normalisation import simulate_array_emg
    >>> result = conduction_velocity(simulate_array_emg(4.5), spacing_mm=5)
    >>> round(float(result["velocity_m_s"]), 1), result["status"].item()
    (4.5, 'ok')
    """
    require_dims(emg, "channel", "time")
    names = [str(name) for name in emg["channel"].values]
    given: dict[str, Any] = {
        "channels": names if channels is None else list(channels),
        "spacing_mm": spacing_mm,
        "differential": differential,
        "window_s": window_s,
    }
    settings = ConductionSettings.parse(given)
    signal = SignalSettings.parse({"preset": "conduction"})
    return measure(emg, with_layout(settings, names), signal, force, whole=False)


def measure(
    emg: xr.DataArray,
    settings: ConductionSettings,
    signal: SignalSettings,
    force: xr.DataArray | None,
    whole: bool,
) -> xr.Dataset:
    """Measure with settings that went through `with_layout`; `whole` makes all of it the window."""
    single = single_differentials(emg, settings, signal)
    time, rows = time_of(single), rows_of(single)
    assert settings.spacing_mm
    array = Array(rate_of(time), settings.spacing_mm / 1000, 0 if settings.differential else 1)
    pull = None if force is None else _on_clock(force, single, signal)
    epoch = round((settings.window_s or _EPOCH_S) * array.rate_hz)
    effort = slice(0, time.size) if whole else _at_least(steady_effort(single, pull), epoch, time)
    middle, half = (effort.start + effort.stop) // 2, round(_LONGEST_S * array.rate_hz / 2)
    surveyed = slice(max(effort.start, middle - half), min(effort.stop, middle + half))
    if whole:
        window, words = effort, "the chosen stretch of time"
    elif settings.window_s:
        start = max(effort.start, middle - epoch)
        window = slice(start, min(start + epoch, time.size))
        words = f"the {1000 * settings.window_s:g} ms before the middle of the effort"
    else:
        window, words = surveyed, f"the steady effort (at most {_LONGEST_S:g} s about its middle)"
    if not whole and time.size < epoch:
        single = note_on(single, f"The record is shorter than {epoch / array.rate_hz:.2g} s.")

    layout, chosen = _choose(single, surveyed, array)
    runs = [rows[indices] for indices in chosen]
    result = estimates([run[:, window] for run in runs], array)
    course = time_course([run[:, effort] for run in runs], array, epoch, result.attrs["estimator"])
    course = course.assign_coords(epoch_s=course["epoch_s"] + time[effort.start])
    shown = single.isel(time=slice(window.start, window.start + round(_SHOWN_S * array.rate_hz)))
    result = xr.merge(
        [result, course, layout, shown.rename("excerpt")],
        compat="no_conflicts",
        combine_attrs="override",
    )
    # The slopes rest on the whole effort, and a window may outlast a short one.
    faults = _signal_faults(
        single, result, time[effort.start], time[max(effort.stop, window.stop) - 1]
    )
    told = {each.kind for each in faults}
    for kind, each in {each.kind: each for each in findings_of(single)}.items():
        if kind not in told:
            single = note_on(single, f"{each.text} The result does not rest on that part.")
    findings = _findings(result) + faults
    result = with_findings(result.assign(status=status_of(findings)), findings)
    result["rms"].attrs["units"] = single.attrs["units"]
    if force is not None and pull is not None:
        result["force"] = ((), pull[window].mean(), {"units": channel_units(force)[0]})
    result.attrs |= {
        "window_s": time[[window.start, window.stop - 1]].tolist(),
        "effort_s": time[[effort.start, effort.stop - 1]].tolist(),
        "source": str(emg.attrs.get("source", "")),
        "simulated": int(emg.attrs.get("simulated", 0)),
        "description": _describe(settings, signal, array, words),
    }
    return record_step(result, single, "conduction_velocity", **settings.model_dump())


def _on_clock(force: xr.DataArray, single: xr.DataArray, signal: SignalSettings) -> np.ndarray:
    force = without_gaps(force, signal.max_gap_s)
    own, time = time_of(force), time_of(single)
    if force.size != own.size or own[0] > time[0] + 0.25 or own[-1] < time[-1] - 0.25:
        raise InputError(
            "The force is not one signal that covers the EMG's time.",
            "Give one channel on the EMG's clock, or leave the force out.",
            force.attrs.get("source"),
        )
    return np.interp(time, own, rows_of(force)[0])


def _at_least(effort: slice, samples: int, time: np.ndarray) -> slice:
    if effort.stop - effort.start >= samples:
        return effort
    start = max(0, min((effort.start + effort.stop - samples) // 2, time.size - samples))
    return slice(start, min(start + samples, time.size))


def _choose(single: xr.DataArray, span: slice, array: Array) -> tuple[xr.Dataset, list[np.ndarray]]:
    """What was seen along each column, and the signals to use, in the order of travel."""
    rows, count = rows_of(single)[:, span], single.sizes["channel"]
    delays, r = np.full((2, count), np.nan)
    zone, used = np.zeros((2, count), bool)
    joined = (np.diff(single["position"]) == 1) & (np.diff(single["column"]) == 0)
    clear, everything = [], []
    for first, last in zip(*runs_of(joined), strict=True):
        indices = np.arange(first, last + 1)
        seen = survey(rows[indices], *array)
        delays[indices[:-1]], r[indices[:-1]] = seen.delays_s, seen.r
        if seen.zone is not None:
            zone[indices[seen.zone]] = True
        everything.append(indices)
        if seen.clear:
            clear.append(indices[seen.clear])
    chosen = clear or everything
    used[np.concatenate(chosen)] = True
    layout = xr.Dataset(
        {
            "clear": bool(clear) or count < 3,
            "next_delay_ms": ("channel", 1000 * delays),
            "next_r": ("channel", r),
            "innervation_zone": ("channel", zone),
            "used": ("channel", used),
        }
    )
    return layout, [run[::-1] if np.nansum(delays[run[:-1]]) < 0 else run for run in chosen]


def _signal_faults(
    single: xr.DataArray, result: xr.Dataset, start_s: float, end_s: float
) -> list[Finding]:
    """The first fault of each kind in the signals that were used, within this time."""
    used = set(result["channel"].values[result["used"].values])
    first: dict[str, Finding] = {}
    for each in faults_within(findings_of(single), start_s, end_s):
        if used & set(each.channels):
            first.setdefault(each.kind, each)
    return list(first.values())


def _findings(result: xr.Dataset) -> list[Finding]:
    velocity = float(result["velocity_m_s"])
    flags = {
        LOW_CORRELATION: not result["r"] >= LEAST_R,
        IMPLAUSIBLE_SPEED: not PLAUSIBLE_M_S[0] <= velocity <= PLAUSIBLE_M_S[1],
        UNEVEN_DELAYS: result["r"] >= LEAST_R and not result["clear"],
        OVER_ZONE: (result["innervation_zone"] & result["used"]).any(),
    }
    return flagged(flags)


def _describe(
    settings: ConductionSettings, signal: SignalSettings, array: Array, window: str
) -> str:
    low, high = signal.high_pass_hz, signal.band_top_hz
    top = f"{high:g}" if 0 < high < array.rate_hz / 2 else f"{array.rate_hz / 2:g}"
    return (
        f"{'Single-differential' if settings.differential else 'Monopolar'} EMG from electrodes "
        f"{settings.spacing_mm:g} mm apart was sampled at {array.rate_hz:g} Hz and kept at "
        f"{low:g}–{top} Hz. Single and double differentials from "
        f"{window} were z-scored and cross-correlated "
        "at 25 kHz (after McIntosh 2010), allowing for the noise that neighbours share, and the "
        "peak was interpolated. Velocity is spacing over delay, from the longest stretch of each "
        f"column with an even delay. Estimates with r below {LEAST_R:.2f} or outside "
        f"{PLAUSIBLE_M_S[0]:g}–{PLAUSIBLE_M_S[1]:g} m/s were flagged and kept."
    )
