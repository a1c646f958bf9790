"""Normalisation to the maximal M-wave, the muscle's answer to a shock to its nerve."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from normalisation.data.errors import InputError
from normalisation.data.factors import with_remarks
from normalisation.data.findings import FAULT, LIMIT, Finding
from normalisation.data.settings import Settings
from normalisation.data.trials import envelope_unit
from normalisation.data.units import to_unit
from normalisation.data.wording import counted
from normalisation.events.holds import step_s
from normalisation.methods.reference import by_effort, largest, percent_of, trials_of

_LOWEST_RATE_HZ = 950
_REFRACTORY_S = 0.1
_TIMES_BACKGROUND = 5
_PLATEAU = 0.9
_CROSSTALK = 0.1

_AMPLITUDES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "peak-to-peak": lambda waves: np.ptp(waves, axis=-1),
    "mean-rectified": lambda waves: np.abs(waves).mean(axis=-1),
    "rms": lambda waves: np.sqrt((waves**2).mean(axis=-1)),
}


class MWaveSettings(Settings):
    """The `[m-wave]` table. Times count from the start of the stimulus artefact."""

    amplitude: Literal["peak-to-peak", "mean-rectified", "rms"] = "peak-to-peak"
    start_ms: Annotated[float, Field(ge=0)] = 2.0
    end_ms: Annotated[float, Field(le=100)] = 30.0

    @model_validator(mode="after")
    def _holds_a_wave(self) -> Self:
        if self.end_ms - self.start_ms < 5:
            raise ValueError(
                "No M-wave fits in this window. Put end_ms 5 ms or more after start_ms."
            )
        return self


def stimulated_trials(trials: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The trials that hold the responses."""
    return trials_of(trials, ["m-wave"], "m-wave")


def fit(
    trials: Sequence[xr.Dataset], settings: MWaveSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """Each channel's largest M-wave is 100 %."""
    stimulated = stimulated_trials(trials)
    found = [_responses(trial, settings) for trial in stimulated]
    sources = [trial for trial, each in zip(stimulated, found, strict=True) for _ in each]
    responses = [response for each in found for response in each]
    if not responses:
        raise InputError(
            f"No M-wave was found: no brief response stands {_TIMES_BACKGROUND} times above the "
            "signal around it.",
            "Check that the trials hold single stimuli, with 0.1 s of quiet on both sides.",
        )
    waves = xr.Dataset(
        {name: by_effort([r[name] for r in responses], sources) for name in responses[0]}
    )
    activity = waves["activity"].assign_attrs(units=envelope_unit(trials))
    reference = largest(activity, "effort")
    best = waves.isel(effort=activity.fillna(-np.inf).argmax("effort"))
    answered = reference.notnull()
    faults = {
        Finding("no M-wave", FAULT): ~answered,
        Finding("may be crosstalk from a stimulated muscle", FAULT): answered
        & (best["share"] < _CROSSTALK),
        Finding("window starts on a peak or in the artefact", FAULT): answered & best["early"],
        Finding("cut off by the end of the window", FAULT): answered & best["late"],
        Finding("clipped", FAULT): answered & best["clipped"],
        Finding("maximum not confirmed by a second stimulus", LIMIT): answered
        & ((activity >= _PLATEAU * reference).sum("effort") < 2),
    }
    description = (
        "Each envelope was expressed as a percentage of the maximal M-wave: the largest "
        f"{settings.amplitude} amplitude of the unfiltered EMG from {settings.start_ms:g} to "
        f"{settings.end_ms:g} ms after the stimulus, over {counted(len(responses), 'response')}."
    )
    factors = percent_of(reference, trials, "%Mmax", description, faults).assign(
        activity=activity,
        stimulus_s=waves["stimulus_s"]
        .isel(channel=0, drop=True)
        .assign_attrs(start_ms=settings.start_ms, end_ms=settings.end_ms),
    )
    notes = [
        f"No M-wave was found in {trial.attrs['file']}, so it is left out."
        for trial, each in zip(stimulated, found, strict=True)
        if not each
    ]
    return with_remarks(factors, notes)


def centred_emg(trial: xr.Dataset) -> xr.DataArray:
    """A trial's raw EMG without its offset, in the unit of its envelope."""
    if "emg" not in trial:
        raise InputError(
            "An M-wave is measured in raw EMG, and this trial has only envelopes.",
            "Use the raw recordings.",
            trial.attrs.get("file"),
        )
    emg = trial["emg"].rename(emg_time="time").transpose("channel", "time")
    emg = to_unit(emg, envelope_unit([trial]))
    return emg - emg.median("time")


def _responses(trial: xr.Dataset, settings: MWaveSettings) -> list[xr.Dataset]:
    emg = centred_emg(trial)
    rate_hz = 1 / step_s(emg)
    if rate_hz < _LOWEST_RATE_HZ:
        raise InputError(
            f"At {rate_hz:.0f} Hz the peaks of an M-wave fall between samples.",
            "Record it at 1000 Hz or more.",
            trial.attrs["file"],
        )
    responses = [_response(emg, onset, settings) for onset in _onsets(emg.values, rate_hz)]
    return [each for each in responses if each is not None and each["activity"].notnull().any()]


def _onsets(rows: np.ndarray, rate_hz: float) -> list[int]:
    """Where any channel leaves its background, after a time in which none did."""
    size = np.nan_to_num(np.abs(rows))
    # Twelve medians of the rectified signal are eight SDs of Gaussian noise.
    threshold = np.maximum(12 * np.median(size, axis=1), 0.02 * size.max(axis=1))
    above = np.flatnonzero((size > threshold[:, None]).any(axis=0))
    return above[np.diff(above, prepend=-np.inf) > _REFRACTORY_S * rate_hz / 2].tolist()


def _response(emg: xr.DataArray, onset: int, settings: MWaveSettings) -> xr.Dataset | None:
    per_ms = 1e-3 / step_s(emg)
    first, last, quiet = (round(ms * per_ms) for ms in (settings.start_ms, settings.end_ms, 30))
    if onset < quiet or onset + last >= emg.sizes["time"]:
        return None
    wave = emg.values[:, onset + first : onset + last + 1]
    size = np.ptp(wave, axis=-1)
    # A voluntary burst goes on; an M-wave, and any reflex after it, is over within 0.1 s.
    after = emg.values[:, onset + round(1e3 * _REFRACTORY_S * per_ms) :][:, :quiet]
    around = np.hstack([emg.values[:, onset - quiet : onset - round(5 * per_ms)], after])
    answered = size > _TIMES_BACKGROUND * np.ptp(around, axis=-1)
    extremes = np.stack([wave.max(axis=-1), wave.min(axis=-1)])
    at_extreme = (wave == extremes[..., None]) & (np.abs(extremes) > size / 4)[..., None]
    columns = {
        "activity": np.where(answered, _AMPLITUDES[settings.amplitude](wave), np.nan),
        "share": size / (np.nan_to_num(size).max() or 1),
        "early": np.abs(wave[:, 0]) > 0.9 * np.abs(wave).max(axis=-1),
        "late": np.abs(wave[:, -1]) > 0.2 * size,
        "clipped": at_extreme.sum(axis=-1).max(axis=0) >= max(3, per_ms),
        "stimulus_s": np.full(size.shape, emg["time"].values[onset]),
    }
    variables = {name: ("channel", values) for name, values in columns.items()}
    return xr.Dataset(variables, emg["channel"].coords)
