"""How EMG is cleaned and filtered: the `[signal]` table of a study."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from normalisation.data.settings import Settings, fold_key
from normalisation.data.units import quantity_of, standard_unit
from normalisation.data.wording import join_words

Preset = Literal[
    "trunk-ramp", "general", "envelope", "reference-task", "gait", "symmetry", "conduction"
]

# Only what differs from the defaults, which are the trunk-ramp preset. Heartbeats hardly reach a
# limb, so the presets for legs and arms only report them. The orders of the high-pass for gait and
# of the band for conduction are our choice, not their sources'.
_ANYWHERE = {"low_pass_hz": 0.0, "max_gap_s": 0.05}
_LIMB = _ANYWHERE | {"remove_heartbeat": False}
_PRESETS: dict[str, dict[str, Any]] = {
    "envelope": {"low_pass_hz": 0.0, "remove_heartbeat": False, "remove_mains": False},
    "general": _ANYWHERE | {"high_pass_hz": 20.0, "rms_window_s": 0.1},
    "reference_task": _ANYWHERE
    | {"high_pass_hz": 20.0, "band_order": 2, "low_pass_hz": 6.0, "low_pass_order": 2},
    "gait": _LIMB | {"high_pass_hz": 20.0, "low_pass_hz": 25.0, "low_pass_order": 3},
    "symmetry": _LIMB | {"high_pass_hz": 20.0, "band_top_hz": 450.0, "median_window_s": 1 / 6},
    "conduction": _LIMB | {"high_pass_hz": 10.0, "band_top_hz": 1000.0, "band_order": 2},
}
_RAW_ONLY = ("high_pass_hz", "band_top_hz", "rms_window_s", "remove_heartbeat", "remove_mains")
_OTHER_SMOOTHING = ("low_pass_hz", "median_window_s")
_ONE_FILTER = ("calibration", "rest")  # gains are fitted to all their trials at once
_ROLE_WORDS = {
    "mvc": "maximal efforts",
    "maximum": "maximal efforts",
    "reference": "reference efforts",
    "m-wave": "evoked responses",
}
_HALF_POWER = 0.443  # a moving mean halves the power at this many waves a window


class Smoothing(Settings):
    """One task's entry under `[signal.tasks]`: a preset's name, or a key of its own."""

    preset: Literal["trunk-ramp", "general", "reference-task", "gait", "symmetry"] | None = None
    rms_window_s: float | None = Field(None, gt=0, strict=True)
    median_window_s: float | None = Field(None, gt=0, strict=True)
    low_pass_hz: float | None = Field(None, gt=0, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"preset": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError('Give one preset or one key, as in "gait" or { low_pass_hz = 6 }.')
        return self

    @property
    def hz(self) -> float:
        """About the fastest wave that it follows."""
        keys = {"low_pass_hz": 0.0} if self.preset is None else {}
        return SignalSettings.parse(keys | self.model_dump(exclude_none=True)).smoothing_hz


class SignalSettings(Settings):
    """A preset, and any single keys that override it. A frequency or window of 0 is off.

    >>> settings = SignalSettings.parse({"preset": "gait", "low_pass_hz": 10})
    >>> settings.high_pass_hz, settings.low_pass_hz
    (20.0, 10.0)
    """

    preset: Preset = "trunk-ramp"
    high_pass_hz: float = Field(0.0, ge=0)
    band_top_hz: float = Field(0.0, ge=0)
    band_order: int = Field(4, ge=1, le=10)
    rms_window_s: float = Field(0.0, ge=0)
    median_window_s: float = Field(0.0, ge=0)
    low_pass_hz: float = Field(0.5, ge=0)
    low_pass_order: int = Field(4, ge=1, le=10)
    max_gap_s: float = Field(0.25, ge=0)
    remove_heartbeat: bool = True
    remove_mains: bool = True
    remove_knocks: bool = True
    remove_noise_floor: bool = True
    zero_force: Literal["rest", "start", "off"] = "rest"
    unit: str | None = None
    rate_hz: float | None = Field(None, gt=0)
    tasks: dict[str, Smoothing] = Field(default_factory=dict)

    # The smoothing in Hz of the trials that the preset's does not suit, by role and task.
    _suited: dict[tuple[str, str], float] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        folded = {fold_key(key): value for key, value in given.items()}
        preset = _PRESETS.get(fold_key(folded.get("preset")), {})
        # A moving RMS takes the place of the preset's smoothing, and gives way to a stated one.
        if folded.get("rms_window_s"):
            preset = preset | dict.fromkeys(_OTHER_SMOOTHING, 0.0)
        elif any(map(folded.get, _OTHER_SMOOTHING)):
            preset = preset | {"rms_window_s": 0.0}
        return {key: value for key, value in preset.items() if key not in folded} | dict(given)

    @field_validator(
        "high_pass_hz", "band_top_hz", "rms_window_s", *_OTHER_SMOOTHING, mode="before"
    )
    @classmethod
    def _refuse_true(cls, value: Any) -> Any:
        if value is True:  # it would pass as 1
            raise ValueError("This is not a switch. Give a number, or 0 for off.")
        return value

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit and quantity_of(unit) not in ("voltage", "ratio"):
            raise ValueError(f'"{unit}" is not a unit of EMG. State one of: V, mV, µV, %, 1.')
        return standard_unit(unit) if unit else None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.band_top_hz and self.band_top_hz <= self.high_pass_hz:
            raise ValueError("band_top_hz must lie above high_pass_hz. Change one of them.")
        if not self.raw and (used := [key for key in _RAW_ONLY if getattr(self, key)]):
            raise ValueError(
                f'{", ".join(used)} can only act on raw EMG, but the preset "envelope" says that '
                "the EMG is already processed. Remove the key, or choose another preset."
            )
        for task, own in self.tasks.items():
            if own.preset is None and not getattr(own, key := self._smoothing_key):
                value = self._smoothing_at(own.hz)[key]
                raise ValueError(
                    f'The task "{task}" would get another measure of amplitude than the trials '
                    f"that it is normalised to. Write {{ {key} = {value:g} }} for it."
                )
        return self

    def suiting(self, smoothing_hz: Mapping[tuple[str, str], float]) -> Self:
        """These settings, with another default smoothing for some trials, by role and task."""
        copy = self.model_copy()
        copy._suited = dict(smoothing_hz)
        return copy

    def for_trial(self, role: str, task: str) -> Self:
        """The settings of one trial.

        Only the smoothing differs between trials. An RMS is about 1.25 times a rectified mean, and
        a high-pass takes some power, so a factor fits only trials with its own measure and band.
        """
        stated = {fold_key(name): own for name, own in self.tasks.items()}.get(fold_key(task))
        if stated and role not in _ONE_FILTER:
            keys = stated.model_dump(exclude_none=True)
            update = self._smoothing_at(stated.hz) if stated.preset else keys
        elif (role, task) in self._suited:
            update = self._smoothing_at(self._suited[role, task])
        else:
            return self
        return self.model_copy(update=update | {"tasks": {}}).suiting({})

    @property
    def _smoothing_key(self) -> str:
        """The key that smooths further without changing the measure of amplitude."""
        keys = ("low_pass_hz", "median_window_s", "rms_window_s")
        return next((key for key in keys if getattr(self, key)), keys[0])

    def _smoothing_at(self, hz: float) -> dict[str, Any]:
        values = {"low_pass_hz": hz, "median_window_s": 1 / hz, "rms_window_s": _HALF_POWER / hz}
        return {self._smoothing_key: float(f"{values[self._smoothing_key]:.2g}")}

    @property
    def raw(self) -> bool:
        """Whether the EMG still has to be rectified."""
        return self.preset != "envelope"

    @property
    def smoothing_hz(self) -> float:
        """About the fastest wave that the envelope follows; 0 if it is not smoothed."""
        median_hz = 1 / self.median_window_s if self.median_window_s else 0.0
        rms_hz = _HALF_POWER / self.rms_window_s if self.rms_window_s else 0.0
        return self.low_pass_hz or median_hz or rms_hz

    @property
    def output_rate_hz(self) -> float:
        """The envelope's rate: 40 samples to the fastest wave it holds, in hundreds of hertz."""
        return 100.0 * max(1, math.ceil(0.4 * self.smoothing_hz))

    def describe(self) -> str:
        """These settings as sentences for a methods section."""
        if self.raw:
            rms = f"turned into its root mean square over a moving {1000 * self.rms_window_s:g} ms"
            amplitude = rms if self.rms_window_s else "full-wave rectified"
            steps = ["freed of its offset", *self._band_words(), amplitude]
        else:
            steps = ["taken as a ready envelope"]
        if self.median_window_s:
            steps.append(f"smoothed by a moving median of {1000 * self.median_window_s:.0f} ms")
        if self.low_pass_hz:
            order = _butterworth(self.low_pass_order)
            steps.append(f"low-pass filtered at {self.low_pass_hz:g} Hz ({order})")
        text = f"EMG was {', '.join(steps)} and resampled to {self.output_rate_hz:g} Hz."
        if self.low_pass_hz or self.high_pass_hz or self.band_top_hz:
            text += " Filters ran forward and back over a record mirrored at both ends."
        text += "".join(self._exceptions())
        artefacts = {"mains hum": self.remove_mains, "heartbeats": self.remove_heartbeat}
        if sought := " and ".join(name for name, on in artefacts.items() if on):
            text += f" The raw EMG was first searched for {sought}, and any found was subtracted."
        return text

    def _exceptions(self) -> Iterator[str]:
        trials: dict[float, list[str]] = {}
        key = self._smoothing_key
        for role, task in [*(("task", task) for task in self.tasks), *self._suited]:
            name = _ROLE_WORDS.get(role, f'the task "{task}"' if task else "the task")
            if (value := getattr(self.for_trial(role, task), key)) != getattr(self, key):
                trials.setdefault(value, []).append(name)
        for value, names in trials.items():
            how = f"low-pass was at {value:g} Hz" if key == "low_pass_hz" else ""
            how = how or f"window was {1000 * value:.0f} ms"
            yield f" For {join_words(dict.fromkeys(names))}, the {how} instead."

    def _band_words(self) -> list[str]:
        low, high, order = self.high_pass_hz, self.band_top_hz, _butterworth(self.band_order)
        if low and high:
            return [f"band-pass filtered at {low:g}–{high:g} Hz ({order})"]
        if low or high:
            return [f"{'high' if low else 'low'}-pass filtered at {low or high:g} Hz ({order})"]
        return []


def _butterworth(order: int) -> str:
    return f"Butterworth, design order {order}"
