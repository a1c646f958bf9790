"""A trial made ready for its outcomes: plain arrays, its parts, and the doubts about them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.factors import OK
from normalisation.data.findings import FAULT, LIMIT, Finding, about, findings_of
from normalisation.data.settings import fold_key
from normalisation.gain.limb.floor import above_floor
from normalisation.outcomes.amplitude import (
    NO_REST,
    active_samples,
    amplitudes,
    by_repetition,
    duration_of,
)
from normalisation.outcomes.cycles import belongs, mean_and_sd
from normalisation.outcomes.repetitions import ODD
from normalisation.study.model import Study
from normalisation.study.trials.outcome_inputs import OutcomeInputs, outcome_inputs

NO_FACTOR = Finding("no factor for this task", FAULT)
NEVER_AT_REST = Finding(NO_REST, LIMIT)
Doubts = list[list[Finding]]  # of each channel
# An envelope needs about this many of its fastest waves in a repetition to show its shape.
_LEAST_WAVES = 2


class Measured(NamedTuple):
    """A trial's signal as plain arrays, and the parts of it that outcomes are taken over."""

    trial: xr.Dataset
    rows: np.ndarray
    time: np.ndarray
    held: np.ndarray  # the channels that the trial has
    sides: np.ndarray
    active: np.ndarray | None
    inputs: OutcomeInputs

    @classmethod
    def of(cls, trial: xr.Dataset, name: str) -> "Measured":
        """The variable `name` of a trial; NaN if it has none."""
        variables = trial.variables
        envelope, time = variables["envelope"].transpose("channel", "time"), variables["time"]
        rows = envelope * np.nan if name not in trial else variables[name]
        return cls(
            trial,
            rows.transpose("channel", "time").values,
            time.values,
            np.flatnonzero(np.isfinite(envelope.values).any(axis=1)),
            variables["side"].values,
            active_samples(envelope.values, time.values),
            outcome_inputs(trial),
        )

    def taken_by(self, factors: xr.Dataset) -> "Measured":
        """The envelope as these factors multiply it: itself, but for a limb's gains."""
        own = above_floor(envelope := self.trial["envelope"], factors)
        return (
            self if own is envelope else self._replace(rows=own.transpose("channel", "time").values)
        )

    def active_s(self) -> float:
        whole = self.time[-1] - self.time[0]
        return whole if self.active is None else duration_of(self.active, self.time)

    def over(self, part: str) -> np.ndarray:
        """`MEASURES` as (channel, measure); over repetitions, the mean of those used."""
        if part == "repetition":
            return mean_and_sd(self.by_repetition())[0]
        if part == "active" and self.active is not None:
            return amplitudes(self.rows[:, self.active], self.active_s())
        return amplitudes(self.rows, self.time[-1] - self.time[0])

    def by_repetition(self) -> np.ndarray:
        return by_repetition(self.rows, self.time, self.inputs.repetitions, self.sides)


def judged_trials(trials: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The trials that a study is about: its tasks, or else the first role that it has of others."""
    for role in ("task", "calibration", "reference", "mvc", "maximum"):
        if own := [trial for trial in trials if trial.attrs["role"] == role]:
            return own
    return []


def factors_for(trial: xr.Dataset, factors: xr.Dataset) -> tuple[np.ndarray, Doubts]:
    """Each channel's factor in this trial, and the findings of that factor and of the trial."""
    names, factor, task = trial["channel"].values, factors["factor"], None
    if "task" in factor.dims:
        tasks = {fold_key(task): str(task) for task in factors["task"].values}
        if (task := tasks.get(fold_key(trial.attrs["task"]))) is None:
            return np.full(names.size, np.nan), [[NO_FACTOR]] * names.size
        factor = factor.sel(task=task)
    findings = findings_of(factors) + findings_of(trial)
    return factor.sel(channel=names).values, [about(findings, name, task) for name in names]


def no_repetitions(measured: Measured) -> list[str]:
    """Why a trial has no outcome over repetitions, unless its own messages say so."""
    task = measured.trial.attrs["task"]
    remedy = "Say where to find them under [outcomes.repetitions] in study.toml."
    return [] if measured.inputs.messages else [f'The task "{task}" has no repetitions. {remedy}']


def trial_messages(study: Study, measured: Measured) -> list[str]:
    """What was not found in a trial, was left out of it, or is blurred by the filter."""
    file, found = measured.trial.attrs["file"], measured.inputs.repetitions
    reasons = defaultdict(list)
    for number, each in enumerate(found, 1):
        if each.status != OK or not each.lies_in(measured.time):
            reasons["outside the EMG" if each.status == OK else each.status].append(str(number))
    messages = measured.inputs.messages + [
        f"{file}: left out of {len(found)} repetitions: number {', '.join(numbers)} ({reason})."
        + " Check the times of the others too." * (reason == ODD)
        for reason, numbers in reasons.items()
    ]
    if found:
        lacking = ~belongs(found, measured.sides)[:, measured.held].any(axis=0)
        if names := ", ".join(measured.trial["channel"].values[measured.held[lacking]]):
            messages.append(f"{file} has no stride on the side of {names}.")
        if {each.leg for each in found} >= {"left", "right"} and "" in measured.sides:
            messages.append("Channels without a side were cut at the right leg's strides.")
        usual_s = np.median([each.end_s - each.start_s for each in found])
        hz = measured.trial.attrs.get("smoothing_hz", study.signal.smoothing_hz)
        if 0 < hz * usual_s < _LEAST_WAVES:
            messages.append(
                f"Smoothing at {hz:.2g} Hz blurs the repetitions of "
                f'"{measured.trial.attrs["task"]}". Give it a faster one under [signal.tasks].'
            )
    return messages
