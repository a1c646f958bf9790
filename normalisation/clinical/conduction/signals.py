"""From a recording's electrodes to clean single differentials, and the effort within them."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.findings import Finding, with_findings
from normalisation.data.units import UNITLESS, channel_units, with_unit
from normalisation.signal.clean import clean
from normalisation.signal.clock import note_on, time_of, without_gaps
from normalisation.signal.envelope import band_pass, check_rate, emg_scale
from normalisation.signal.gaps import runs_of
from normalisation.signal.quality import check_quality
from normalisation.signal.rows import from_rows, rate_of, rows_of
from normalisation.signal.settings import SignalSettings
from normalisation.study.trials.recordings import refuse_unusable

_SLOWEST_HZ = 1000
_SHORTEST_S = 0.1
_LEVEL_S = 0.25
# Of the highest level. EMG wavers far more than force in a steady effort.
_STEADY_FORCE, _STEADY_EMG = 0.85, 0.6
WRONG_UNIT = "implausible unit"
# The other faults are common to neighbouring electrodes, or are filtered out.
_HARMFUL = ("clipped", "copy", "envelope as raw", "flat stretch", "gaps", WRONG_UNIT)


def single_differentials(
    emg: xr.DataArray, settings: ConductionSettings, signal: SignalSettings
) -> xr.DataArray:
    """Filtered differentials (channel, time) in mV, each with its `column` and `position`.

    They carry their electrodes' faults.
    """
    emg, signal = _with_known_unit(_chosen(emg, settings), signal)
    emg, stretches, faults = _without_dead(emg, settings, signal)
    emg = without_gaps(emg, signal.max_gap_s, raw=True)
    signal = _for_rate(emg, signal)
    unit, scale = emg_scale(emg, signal)
    electrodes: dict[str, tuple[str, ...]] = {}
    labels = []
    for column, first, names in stretches:
        own: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
        if not settings.differential:
            own = {_pair_name(a, b): (a, b) for a, b in pairwise(names)}
        electrodes |= own
        labels += [(name, column, first + at, own[name]) for at, name in enumerate(own)]
    name, columns, positions, sources = (list(each) for each in zip(*labels, strict=True))
    coords = {"column": ("channel", columns), "position": ("channel", positions)}
    single = xr.DataArray(
        _differences(emg, scale, sources),
        {"channel": name, "time": emg["time"]} | coords,
        ("channel", "time"),
        attrs=emg.attrs,
    )
    del emg  # a grid's samples are many, and each step below makes another copy
    # Cleaning the differences keeps what the electrodes have in common out of them.
    single = clean(with_unit(single, unit), signal)
    single = from_rows(single, band_pass(rows_of(single), rate_of(time_of(single)), signal), None)
    return with_findings(
        single,
        [
            each._replace(channels=spoilt, sentence=f"{each.channels[0]}: {each.sentence}")
            for each in faults
            if (
                spoilt := tuple(key for key, own in electrodes.items() if {*own} & {*each.channels})
            )
        ],
    )


def _differences(
    emg: xr.DataArray, scale: np.ndarray, sources: Sequence[Sequence[str]]
) -> np.ndarray:
    """A scaled row for each of `sources`: its first channel, less any second."""
    rows, places = rows_of(emg), {name: at for at, name in enumerate(emg["channel"].values)}
    values = np.empty((len(sources), rows.shape[1]))
    for row, names in zip(values, sources, strict=True):
        first, *second = (rows[at] * scale[at] for at in map(places.__getitem__, names))
        row[:] = first - sum(second)
    return values


def steady_effort(single: xr.DataArray, force: np.ndarray | None) -> slice:
    """The samples of the longest stretch in which the force, or else the EMG, is near its top."""
    size = round(_LEVEL_S * rate_of(time_of(single)))
    if force is None:
        powers = rows_of(single) ** 2
        for row in powers:
            row[:] = uniform_filter1d(row, size)
        power = np.median(powers, axis=0, overwrite_input=True)
        level, share = np.sqrt(uniform_filter1d(power, size).clip(0)), _STEADY_EMG
    else:
        level, share = uniform_filter1d(np.abs(force), size), _STEADY_FORCE
    top = np.median(level[level >= 0.7 * level.max()])
    starts, ends = runs_of(level >= share * top)
    longest = (ends - starts).argmax()
    return slice(int(starts[longest]), int(ends[longest]))


def _chosen(emg: xr.DataArray, settings: ConductionSettings) -> xr.DataArray:
    require_dims(emg, "channel", "time")
    if emg.ndim > 2:
        raise InputError("The EMG has more than two dimensions.", "Select one trial with .sel().")
    held = [str(name) for name in emg["channel"].values]
    names = [name for column in settings.channels for name in column]
    unknown = [name for name in names if name not in held]
    raise_all([InputError(f'There is no channel "{n}".', suggest(n, held)) for n in unknown])
    return emg.assign_coords(channel=held).sel(channel=names).transpose("channel", "time")


def _with_known_unit(
    emg: xr.DataArray, signal: SignalSettings
) -> tuple[xr.DataArray, SignalSettings]:
    if signal.unit or any(channel_units(emg)):
        return emg, signal
    note = "No unit is stated, so the RMS is in the file's own unit. The velocity needs none."
    return note_on(emg, note), signal.model_copy(update={"unit": UNITLESS})


def _without_dead(
    emg: xr.DataArray, settings: ConductionSettings, signal: SignalSettings
) -> tuple[xr.DataArray, list[tuple[int, int, list[str]]], list[Finding]]:
    """The live electrodes, their unbroken stretches (column, first position, names), and faults."""
    findings = check_quality(emg, signal)
    dead = [name for each in findings if each.spoils == "everything" for name in each.channels]
    stretches = []
    for number, column in enumerate(settings.channels, start=1):
        for is_dead, group in groupby(column, dead.__contains__):
            names = list(group)
            if not is_dead and len(names) >= (2 if settings.differential else 3):
                stretches.append((number, column.index(names[0]) + 1, names))
    if not stretches:
        refuse_unusable(findings, emg.attrs.get("source"))
    if dead:
        emg = note_on(emg, f"Flat or empty, and left out: {_listed(dead)}.")
    faults = [each for each in findings if each.kind in _HARMFUL and each.casts_doubt]
    live = emg.sel(channel=[name for *_, names in stretches for name in names])
    return live, stretches, faults


def _for_rate(emg: xr.DataArray, signal: SignalSettings) -> SignalSettings:
    time = time_of(emg)
    rate_hz, source = rate_of(time), emg.attrs.get("source")
    if round(rate_hz) < _SLOWEST_HZ:
        raise InputError(
            f"The sampling rate of {rate_hz:.4g} Hz is too low for delays of about a millisecond.",
            f"Record and export at {_SLOWEST_HZ} Hz or more, and better at 2000 Hz.",
            source,
        )
    if time.size < _SHORTEST_S * rate_hz:
        raise InputError(
            f"The record lasts {time.size / rate_hz:.3g} s, too short for a velocity.",
            f"Use at least {_SHORTEST_S} s of a steady effort, and better 0.5 s.",
            source,
        )
    if signal.band_top_hz >= rate_hz / 2:  # the recorder's own filter has done that job
        signal = signal.model_copy(update={"band_top_hz": 0.0})
    check_rate(emg, rate_hz, signal)
    return signal


def _pair_name(first: str, second: str) -> str:
    return f"{_short(first)}–{_short(second)}"


def _short(name: str) -> str:
    """A grid's long names differ only in a number at the end."""
    numbered = re.fullmatch(r".{16,}\((\d+)\)", name)
    return numbered[1] if numbered else name


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(_short, names))
