"""Faults in one trial's EMG that would otherwise become plausible wrong numbers."""

import math
import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import DataWarning
from normalisation.data.findings import FAULT, NOTE, Finding, finding_rows
from normalisation.data.kinds import RAW
from normalisation.data.steps import takes
from normalisation.signal import symptoms
from normalisation.signal.beats import find_beats
from normalisation.signal.clean import clean
from normalisation.signal.clock import sampling_step, step_of, time_of
from normalisation.signal.course import course_of, not_yet_told
from normalisation.signal.envelope import SLOWEST_RAW_HZ, emg_scale
from normalisation.signal.gaps import bridge, runs_of
from normalisation.signal.heartbeat import heartbeat_in
from normalisation.signal.mains import Hum, find_hum, hum_in
from normalisation.signal.packets import without_lost_packets
from normalisation.signal.rows import from_rows, row_names, rows_of
from normalisation.signal.settings import SignalSettings

# The loudest quarter second: less is under any amplifier's noise, more is beyond any muscle.
_PLAUSIBLE_MV = (0.0005, 10.0)
_SLOW_SHARE = 0.25
_LARGE_HUM_MV = 0.02  # a sound electrode on an idle muscle may be mostly hum, but holds less
_COLUMNS = ["channel", "issue", "severity", "message", "start_s", "end_s"]
_HEARTBEAT = Finding(
    "heartbeat",
    FAULT,
    "It carries heartbeats.",
    "Set remove_heartbeat = true under [signal].",
    setting="signal.remove_heartbeat",
    suggested=(True,),
)
_ONLY_NOISE = Finding(
    "poor signal-to-noise",
    NOTE,
    "It shows no activity above the amplifier's noise.",
    "That is right for a muscle at rest; otherwise check the electrode.",
)


@takes(emg=RAW)
def signal_quality(emg: xr.DataArray, preset: str = "general", **overrides: Any) -> pd.DataFrame:
    """A row per fault found in EMG as it was recorded: `channel, issue, severity, message`.

    `start_s` and `end_s` follow, for a fault that lies in one part of the trial.

    Parameters
    ----------
    emg
        EMG with the dimension `time`, in seconds, and usually `channel`, as `select` gives it.
    preset
        The processing that is planned, as for `envelope`. It decides which faults matter.
    **overrides
        Keys of a study's `[signal]` table, which replace the preset's.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=(1, 8000)) * np.linspace(0.01, 0.3, 8000)
    >>> emg = xr.DataArray(noise, {"channel": ["RLE"], "time": np.arange(8000) / 1600})
    >>> signal_quality(emg.clip(-0.3, 0.3), unit="mV")[["channel", "issue", "severity"]]
      channel    issue severity
    0     RLE  clipped  warning
    """
    settings = SignalSettings.parse({"preset": preset, **overrides})
    emg, findings = without_lost_packets(emg) if settings.raw else (emg, [])
    findings += check_quality(emg, settings)
    cut, faults = _in_its_course(emg, settings)
    findings += cut + not_yet_told(faults, findings)
    table = pd.DataFrame(finding_rows(findings), columns=_COLUMNS)
    table = table.replace({"severity": {FAULT: "warning"}})
    return table.astype({"start_s": float, "end_s": float})


def _in_its_course(
    emg: xr.DataArray, settings: SignalSettings
) -> tuple[list[Finding], list[Finding]]:
    """The knocks and faults that a study finds after cleaning, however long the gaps."""
    rate_hz = 1 / sampling_step(time_of(emg))[0]
    if not settings.raw or round(rate_hz) < SLOWEST_RAW_HZ or settings.high_pass_hz >= rate_hz / 2:
        return [], []
    rows = [
        bridge(row, raw=True) if np.isfinite(row).any() else np.zeros(row.size)
        for row in rows_of(emg)
    ]
    lenient = {"band_top_hz": 0.0, "low_pass_hz": 0.0, "max_gap_s": np.inf}
    settings = settings.model_copy(update=lenient)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        cleaned = clean(from_rows(emg, np.array(rows), None), settings)
    course = course_of(cleaned, settings, "movement")
    return course.cut, course.faults


def check_quality(
    emg: xr.DataArray, settings: SignalSettings, hums: dict[int, Hum] | None = None
) -> list[Finding]:
    """What is wrong with each channel of one trial, as it was recorded. `hums` spares a search."""
    time, rows, names = time_of(emg), rows_of(emg), row_names(emg)
    step_s, even, by_design = step_of(emg, settings.raw)
    samples = time.size if even or by_design else round((time[-1] - time[0]) / step_s) + 1
    unit, scale = emg_scale(emg, settings)
    faults: list[list[Finding]] = [[] for _ in names]
    raw: dict[int, np.ndarray] = {}
    levels: dict[int, np.ndarray] = {}
    loudest_mv = cache(lambda: np.fmax.reduce(np.fmax.reduce(rows, axis=1) * scale))
    for index, row in enumerate(rows):
        values, low, high = _finite_part(row)
        faults[index] += _dead(values, high - low)
        if faults[index]:
            continue
        faults[index] += _gaps(1 - values.size / samples)
        wrong_kind = list(_wrong_kind(values, 1 / step_s, settings))
        faults[index] += wrong_kind
        is_raw = settings.raw and not wrong_kind
        if unit == "mV" and is_raw:
            measured = symptoms.levels(values, 1 / step_s)
            faults[index] += _amplitude(
                measured.max() * scale[index], measured.min() * scale[index]
            )
            if values is row:
                levels[index] = measured
        elif unit == "mV":
            # A ready envelope may have lost its noise, so one that is small may just be silent.
            level = max(high, -low) * scale[index]
            if level > _PLAUSIBLE_MV[0] or loudest_mv() < _PLAUSIBLE_MV[0]:
                faults[index] += _amplitude(level)
        if is_raw and round(1 / step_s) >= SLOWEST_RAW_HZ:
            faults[index] += _recorder(values, low, high, 1 / step_s)
            raw[index] = row if values.size == row.size else bridge(row, raw=True)
    to_mv = scale if unit == "mV" else scale * np.inf
    for index, fault in _interference(raw, levels, 1 / step_s, settings, hums, to_mv):
        faults[index].append(fault)
    for index, other in _copies(raw):
        sentence = f"It is an exact copy of {names[other]}."
        faults[index].append(Finding("copy", FAULT, sentence, "Check the export and the wiring."))
    found = []
    for name, row, own in zip(names, rows, faults, strict=True):
        for fault in own:
            start_s, end_s = _when(fault.kind, row, time)
            found.append(fault._replace(channels=(name,), start_s=start_s, end_s=end_s))
    return found


def _finite_part(row: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The row's finite values, and the lowest and highest of them."""
    low, high = float(row.min()), float(row.max())
    if math.isfinite(low) and math.isfinite(high):
        return row, low, high
    values = row[np.isfinite(row)]
    return values, values.min(initial=np.inf), values.max(initial=-np.inf)


def _when(kind: str, row: np.ndarray, time: np.ndarray) -> tuple[float | None, float | None]:
    """The longest gap or flat stretch, or from the first clipped sample to the last."""
    if kind == "clipped":
        low, high = np.nanmin(row), np.nanmax(row)
        at_limit = np.flatnonzero(np.fmin(row - low, high - row) < 0.01 * (high - low))
        return float(time[at_limit[0]]), float(time[at_limit[-1]])
    if kind == "gaps":  # missing values, or missing rows
        known = np.concatenate([time[:1], time[np.isfinite(row)], time[-1:]])
        widest = np.diff(known).argmax()
        return float(known[widest]), float(known[widest + 1])
    if kind == "flat stretch":
        held = np.isfinite(row)
        firsts, lasts = runs_of(np.diff(row[held]) == 0)
        longest = (lasts - firsts).argmax()
        return float(time[held][firsts[longest]]), float(time[held][lasts[longest]])
    return None, None


def _dead(values: np.ndarray, span: float) -> Iterator[Finding]:
    remedy = "Check the electrode and the export, or leave the channel or the trial out."
    if not values.size:
        yield Finding("empty", FAULT, "The channel is empty.", remedy, spoils="everything")
    elif span <= 1e-12 * np.abs(values[0]):
        sentence = f"The channel is flat: every value is {values[0]:g}."
        yield Finding("flat", FAULT, sentence, remedy, spoils="everything")


def _gaps(share: float) -> Iterator[Finding]:
    if share > 0.1:
        sentence = f"{share:.0%} of the samples are missing."
        yield Finding("gaps", FAULT, sentence, "Check the connection.")
    elif share > 0:
        yield Finding("gaps", NOTE, f"{100 * share:.2g}% of the samples are missing.")


def _wrong_kind(values: np.ndarray, rate_hz: float, settings: SignalSettings) -> Iterator[Finding]:
    wrong = partial(Finding, severity=FAULT, setting="signal.preset")
    if settings.raw:
        if symptoms.rectified(values, rate_hz):
            sentence = symptoms.ENVELOPE_AS_RAW
            yield wrong("envelope as raw", sentence=sentence, suggested=("envelope",))
    elif symptoms.swings_about_zero(values):
        yield wrong("raw as envelope", sentence=symptoms.RAW_AS_ENVELOPE, spoils="everything")
    elif (
        rate_hz >= SLOWEST_RAW_HZ
        and not (settings.low_pass_hz or settings.median_window_s)
        and symptoms.roughness(values, rate_hz) > 0.3
    ):
        yield wrong(
            "raw as envelope",
            sentence="It is too rough for an envelope.",
            remedy="If it is raw EMG, choose another preset under [signal]; if it is only "
            "rectified, set low_pass_hz there.",
        )


def _amplitude(level_mv: float, quiet_mv: float = np.inf) -> Iterator[Finding]:
    # A strong effort that is a thousand times too small passes for noise, but for its pauses.
    is_shrunk = level_mv < 10 * _PLAUSIBLE_MV[0] and 0 < quiet_mv < _PLAUSIBLE_MV[0] / 10
    if is_shrunk or not _PLAUSIBLE_MV[0] <= level_mv <= _PLAUSIBLE_MV[1]:
        yield Finding(
            "implausible unit",
            FAULT,
            f"By its stated unit it reaches {level_mv:.3g} mV, but surface EMG lies between about "
            "0.002 and 5 mV.",
            "Check the unit and the amplifier's gain: values per mV depend on them, normalised EMG "
            "does not.",
            setting="trials.emg_unit",
        )


def _recorder(values: np.ndarray, low: float, high: float, rate_hz: float) -> Iterator[Finding]:
    stuck = symptoms.stuck_samples(values, rate_hz)
    if stuck:
        yield Finding(
            "flat stretch",
            FAULT if stuck > 0.02 * values.size else NOTE,
            f"It does not change at all for {stuck / rate_hz:.2g} s, which is no muscle's signal: "
            "the sensor had probably dropped out or not yet started.",
            "Cut that part off with start_s and end_s in trials.csv.",
        )
    if share := symptoms.clipped_share(values, low, high):
        yield Finding(
            "clipped",
            FAULT if share > 0.002 else NOTE,
            f"{100 * share:.2g}% of the samples sit at the limit of the range, so strong activity "
            "reads too low.",
            "Lower the amplifier's gain, or check that the electrode is on.",
        )


def _interference(
    raw: dict[int, np.ndarray],
    levels: dict[int, np.ndarray],
    rate_hz: float,
    settings: SignalSettings,
    hums: dict[int, Hum] | None,
    to_mv: np.ndarray,
) -> Iterator[tuple[int, Finding]]:
    """Hum, then slow swings, then noise, each judged with the ones before it taken out.

    `levels` holds those of the rows that were measured already.
    """
    if not raw or next(iter(raw.values())).size < 0.5 * rate_hz:
        return
    indices, rows = list(raw), list(raw.values())
    known = {at: hums[index] for at, index in enumerate(indices) if hums and index in hums}
    for at, hum in (find_hum(np.array(rows), rate_hz) if hums is None else known).items():
        waveform = hum_in(rows[at], rate_hz, hum)
        if (share := waveform.var() / rows[at].var()) > 0.01:
            is_large = waveform.std() * to_mv[indices[at]] > _LARGE_HUM_MV
            yield indices[at], _hum(share, is_large, hum.mains_hz, settings)
        rows[at] = rows[at] - waveform
        levels = levels | {indices[at]: symptoms.levels(rows[at], rate_hz)}
    slow = np.array([symptoms.slow_share(row, rate_hz) for row in rows])
    left_in = not settings.remove_heartbeat and (
        settings.preset == "trunk-ramp" or symptoms.may_beat(np.array(rows), rate_hz)
    )
    is_sought = left_in or (slow > _SLOW_SHARE).any()
    if is_sought and (beats := find_beats(np.array(rows), rate_hz)).size:
        heart = heartbeat_in(np.array(rows), rate_hz, beats).any(axis=1)
        slow[heart] = 0  # cleaning takes the slow swings out with the beats
        if not settings.remove_heartbeat:
            yield from ((indices[at], _HEARTBEAT) for at in np.flatnonzero(heart))
    for at, index in enumerate(indices):
        if slow[at] > _SLOW_SHARE:
            yield index, _movement(slow[at], settings)
        elif _only_noise(rows[at], levels.get(index), rate_hz):
            yield index, _ONLY_NOISE


def _hum(share: float, is_large: bool, mains_hz: int, settings: SignalSettings) -> Finding:
    kind, found = (
        "mains hum",
        f"Hum at {mains_hz} Hz makes up {100 * min(share, 1):.2g}% of its power",
    )
    if not settings.remove_mains:
        severity, remedy = (
            FAULT if share > 0.05 else NOTE,
            "Set remove_mains = true under [signal].",
        )
        hum = Finding(kind, severity, f"{found}.", remedy)
        return hum._replace(setting="signal.remove_mains", suggested=(True,))
    if share > 0.5 and is_large:
        advice = "Cleaning removes most of it, but so much points to a loose electrode."
        return Finding(kind, FAULT, f"{found}.", advice)
    return Finding(kind, NOTE, f"{found}; cleaning removes it.")


def _movement(share: float, settings: SignalSettings) -> Finding:
    kind = "movement artefact"
    found = f"{share:.0%} of its power lies below 10 Hz, from movement or drift"
    if settings.high_pass_hz >= 15:  # `foreign_peaks` judges what the filter leaves
        return Finding(kind, NOTE, f"{found}. The high-pass removes most of it.")
    sentence, remedy = f"{found}, and counts as activity.", "Set high_pass_hz = 20 under [signal]."
    return Finding(kind, FAULT, sentence, remedy, setting="signal.high_pass_hz", suggested=(20,))


def _only_noise(row: np.ndarray, levels: np.ndarray | None, rate_hz: float) -> bool:
    levels = symptoms.levels(row, rate_hz) if levels is None else levels
    steady = levels.max() < 2 * np.quantile(levels, 0.1)
    return bool(
        steady and rate_hz > symptoms.WHOLE_BAND_HZ and symptoms.muscle_band_ratio(row, rate_hz) < 2
    )


def _copies(raw: dict[int, np.ndarray]) -> Iterator[tuple[int, int]]:
    """Each of two equal rows with the other: nothing says which muscle was recorded."""
    seen: dict[bytes, int] = {}
    for index, row in raw.items():
        first = seen.setdefault(row[:: max(1, row.size // 100)].tobytes(), index)
        if first != index and np.array_equal(row, raw[first]):
            yield from ((index, first), (first, index))
