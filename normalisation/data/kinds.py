"""What the public functions take, and which step is missing when they get something else."""

from collections.abc import Callable, Hashable, Iterable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.factors import beyond_one_fit
from normalisation.data.history import history_of
from normalisation.data.stored_arrays import as_factors, as_signal
from normalisation.data.units import channel_units, quantity_of
from spinemodel.slices import SETTING, Kind, beyond, beyond_those_of

_BARE = "bare numbers"
_FILE, _RECORDING, _RESULTS = "a file's name", "a whole recording", "a run's stored results"
_RAW, _ENVELOPE, _ARRAY = "raw EMG", "an envelope", "one array"
_TRIAL, _TRIALS, _FACTORS, _OTHER = "a trial", "a list of trials", "factors", "another result"
# Raw EMG changes its sign some hundred times a second, and no movement does so this often.
_CROSSINGS_PER_S, _LOOKED_AT = 20, 4000

_TO_SIGNAL = {
    _BARE: "Label them with make_signal(values, channels, rate_hz=..., unit=...).",
    _FILE: "Open it with read(), and pick its channels with select().",
    _RECORDING: 'Pick its channels first, as in select(recording, ["RLE", "LLE"]).',
    _RESULTS: 'Take a trial from load_visit(), and give its trial["normalised"].',
    _TRIAL: 'Give one of its arrays, such as trial["envelope"].',
    _TRIALS: 'Give one trial at a time, as in trials[0]["envelope"].',
}
_TO_TRIALS = dict.fromkeys((_BARE, _RAW, _ENVELOPE, _ARRAY), "Make each with make_trial().") | {
    _FILE: "Read a study's trials with read_visit(), or one file with read().",
    _RECORDING: "Pick its channels with select(), and give them to make_trial().",
    _RESULTS: "Take the trials from load_visit().",
}


def what_is(value: Any) -> str:
    """Which step's output this is, in words."""
    if isinstance(value, str | PathLike):
        return _FILE
    if isinstance(value, xr.DataTree):
        return _RESULTS if value.root.attrs.get("spinegain_kind") == "results" else _RECORDING
    if isinstance(value, xr.DataArray):
        return _ENVELOPE if _was_smoothed(value) else _RAW if _looks_raw(value) else _ARRAY
    if isinstance(value, xr.Dataset):
        return _TRIAL if "envelope" in value else _FACTORS if "factor" in value else _OTHER
    if isinstance(value, list | tuple) and value and isinstance(value[0], xr.Dataset):
        return _TRIALS
    return _BARE if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | list) else _OTHER


def _was_smoothed(data: xr.DataArray) -> bool:
    return any(line.startswith(("envelope", "normalise")) for line in history_of(data))


def _looks_raw(data: xr.DataArray) -> bool:
    time = data.coords.variables.get("time")
    if time is None or time.dims != ("time",) or time.size < 100 or time.dtype.kind not in "fiu":
        return False
    if data.dtype.kind not in "fi" or not data.size:
        return False
    if any(
        unit not in ("", "1") and quantity_of(unit) != "voltage" for unit in channel_units(data)
    ):
        return False
    seconds = np.ptp(time.values[:_LOOKED_AT])
    rows = data.variable.transpose(..., "time").values.reshape(-1, time.size)
    crossings = np.count_nonzero(np.diff(rows[:, :_LOOKED_AT] < 0), axis=1)
    # An envelope that rests on a noise floor of zero crosses it too, but lies mostly above it.
    rows = rows[crossings > _CROSSINGS_PER_S * seconds]
    return bool((abs(np.nansum(rows, 1)) < np.nansum(abs(rows), 1) / 3).any())


def refusal(value: Any, name: str, wanted: str, remedies: dict[str, str], usual: str) -> InputError:
    """The error for a `value` that is not what is `wanted`, with the step that leads there."""
    given = what_is(value)
    kind = "NumPy array" if isinstance(value, np.ndarray) else type(value).__name__
    shown = {_BARE: f"a {kind}, and not labelled xarray data", _OTHER: f"a {kind}"}.get(
        given, given
    )
    cause = f"`{name}` must be {wanted}, but this is {shown}."
    return InputError(cause, remedies.get(given, usual))


def _kind(
    wanted: str,
    extra: Callable[[Any], list[Hashable]],
    accepts: Callable[[Any], bool],
    usual: str,
    remedies: dict[str, str] | None = None,
    adapted: Callable[[Any], Any] = lambda value: value,
) -> Kind:
    def checked(value: Any, name: str) -> Any:
        if not accepts(value := adapted(value)):
            raise refusal(value, name, wanted, remedies or {}, usual)
        return value

    return Kind(extra, checked)


def optional(kind: Kind) -> Kind:
    """The same kind, or None."""
    return Kind(
        kind.extra, lambda value, name: value if value is None else kind.checked(value, name)
    )


def broadcast(kind: Kind) -> Kind:
    """The same kind, for a step that carries extra dimensions by itself."""
    return Kind(lambda _: [], kind.checked)


def one_or_list(kind: Kind) -> Kind:
    """The same kind, or a list of them."""

    def checked(value: Any, name: str) -> Any:
        if isinstance(value, list | tuple):
            return [kind.checked(each, name) for each in value]
        return kind.checked(value, name)

    return Kind(kind.extra, checked)


def result_of(step: str, /, **own: tuple[str, ...]) -> Kind:
    """A Dataset from `step`, which has these variables with these dimensions of their own."""

    def accepts(value: Any) -> bool:
        return isinstance(value, xr.Dataset) and own.keys() <= value.variables.keys()

    return _kind(f"the result of {step}", beyond_those_of(**own), accepts, f"Call {step} first.")


def or_file(kind: Kind) -> Kind:
    """The same kind, the name of a file that holds one, or None."""

    def checked(value: Any, name: str) -> Any:
        return value if isinstance(value, str | PathLike | None) else kind.checked(value, name)

    return Kind(kind.extra, checked)


def _is_array(value: Any) -> bool:
    return isinstance(value, xr.DataArray)


def _of_signal(data: Any) -> list[Hashable]:
    # Without a time, the step's own refusal says more than that of a slice.
    return beyond("channel", "time")(data) if "time" in data.dims else []


def _is_trial(value: Any) -> bool:
    return isinstance(value, xr.Dataset) and "envelope" in value.variables


def _trials(value: Any, name: str) -> list[xr.Dataset]:
    wanted, usual = "a list of one or more trials", "Get them from read_visit() or make_trial()."
    if what_is(value) not in (_TRIALS, _OTHER) and not isinstance(value, list):
        raise refusal(value, name, wanted, _TO_TRIALS | {_TRIAL: "Write [trial]."}, usual)
    for each in (trials := list(value) if isinstance(value, Iterable) else [value]):
        if not isinstance(each, xr.Dataset):
            raise refusal(each, name, wanted, _TO_TRIALS, usual)
    return trials


_OF_TRIAL = beyond_those_of(
    envelope=("channel", "time"), moment=("joint", "axis", "time"), force=["time"]
)
_AN_ARRAY = "Give one of its variables."

RECORDING = _kind(
    "a recording",
    beyond_those_of(signal=("channel", "time")),
    lambda value: what_is(value) == _RECORDING if isinstance(value, xr.DataTree) else False,
    "Give the whole result of read().",
    {_FILE: "Open it with read() first."},
)
SIGNAL = _kind("one labelled array", _of_signal, _is_array, _AN_ARRAY, _TO_SIGNAL, as_signal)
RAW = _kind(
    "raw EMG as one labelled array",
    _of_signal,
    _is_array,
    "Give the result of select() or make_signal().",
    {key: _TO_SIGNAL[key] for key in (_BARE, _FILE, _RECORDING)},
)
ENVELOPE = _kind(
    _ENVELOPE,
    _of_signal,
    lambda value: _is_array(value) and what_is(value) != _RAW,
    _AN_ARRAY,
    _TO_SIGNAL
    | {key: f"{_TO_SIGNAL[key]} Then call envelope()." for key in (_BARE, _FILE, _RECORDING)}
    | {_RAW: "Call envelope() on it first."},
    as_signal,
)
TRIAL = _kind(
    _TRIAL,
    _OF_TRIAL,
    _is_trial,
    "Give one from read_visit() or make_trial().",
    _TO_TRIALS | {_TRIALS: "Give one at a time, as in trials[0]."},
)
TRIALS = Kind(_OF_TRIAL, _trials)
FACTORS = _kind(
    "the result of a fit",
    beyond_one_fit,
    lambda value: isinstance(value, xr.Dataset) and "factor" in value.variables,
    "Fit them with fit_factors(trials, method), or open stored ones with load_results().",
    adapted=as_factors,
)


def values_by(*own: str) -> Kind:
    """Any labelled array with these dimensions of its own."""
    bare = f"Label them, as in xarray.DataArray(values, dims={list(own)})."
    remedies = {_RECORDING: _TO_SIGNAL[_RECORDING], _BARE: bare}
    return _kind("one labelled array", beyond(*own), _is_array, _AN_ARRAY, remedies)


AMOUNT = Kind(beyond("time"), SETTING.checked)
EVENT_TIMES = Kind(beyond("trigger", "event", "cycle", "time", "dim_0"))
REPETITIONS = result_of("find_repetitions()", start_s=("cycle",), end_s=("cycle",))
PHASES_FOUND = result_of("find_phases()", start_s=("cycle", "phase"), end_s=("cycle", "phase"))
PART = Kind(lambda data: beyond("time")(data) if _is_array(data) else REPETITIONS.extra(data))
PROFILES = result_of("gait_profiles()", profile=("task", "channel", "percent"))
GAIT_STANDARD = result_of("gait_standard()", coefficient=("muscle", "curve", "power", "percent"))
