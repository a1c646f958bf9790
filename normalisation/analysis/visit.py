"""One visit by one method: fit it, apply it, and judge the result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.analysis.spine_loads import with_spine_loads
from normalisation.data.history import notes_of
from normalisation.data.settings import Settings, fold_key
from normalisation.diagnosis.diagnose import Diagnosis, diagnose, setup_of
from normalisation.diagnosis.efforts import Setup
from normalisation.diagnosis.mistakes import Mistake
from normalisation.methods.factors import normalise
from normalisation.methods.gain.trials import is_plain
from normalisation.methods.registry import fit_factors
from normalisation.outcomes.cycles import joined
from normalisation.signal.knocks import KNOCK
from normalisation.signal.quality import Finding
from normalisation.signal.smoothing_loss import SMOOTHED_AWAY
from normalisation.study.files import method_settings
from normalisation.study.model import Study, Visit
from normalisation.trials.anatomy import anatomy_of
from normalisation.trials.loading import load_trials
from normalisation.trials.recordings import signal_findings

# Faults of a signal that make its factor wrong, and not merely less precise.
_SPOILING = ("clipped", "dropped out", "envelope as raw", SMOOTHED_AWAY)


class Analysis(NamedTuple):
    """A visit's factors, and its trials with `normalised` EMG and any `predicted_moment`."""

    visit: Visit
    method: str
    factors: xr.Dataset
    trials: list[xr.Dataset]
    findings: list[tuple[str, Finding]]  # each with its file, or "" if about the whole visit
    anatomy: xr.Dataset | None
    mistakes: Sequence[Mistake] = ()  # those that bear on this method, the likeliest cause first
    setup: Setup | None = None

    def notes(self) -> list[str]:
        """Everything that was filled, left out or assumed."""
        parts = [*self.trials, self.factors]
        return list(dict.fromkeys(note for part in parts for note in notes_of(part)))


def analyse(study: Study, visit: Visit, method: str) -> Analysis:
    """Fit `method` to the visit's trials and normalise them all."""
    trials = load_trials(study, *visit)
    anatomy, settings = anatomy_of(study, visit.subject), method_settings(study, method)
    if "unit_moment" in trials[0] and is_plain(trials[0]["unit_moment"]):
        anatomy = None
    diagnosis = diagnose(trials, setup_of(study, visit, trials, anatomy))
    factors = with_signal_faults(fit_factors(trials, method, settings, anatomy), trials, diagnosis)
    trials = [_normalised(trial, factors) for trial in diagnosis.marked(trials, factors)]
    if method == "gain":
        trials = _with_mechanics(study, trials, factors, settings, anatomy)
    findings = [*diagnosis.findings(factors, trials), *_findings(trials)]
    mistakes = diagnosis.bearing_on(factors, trials)
    return Analysis(visit, method, factors, trials, findings, anatomy, mistakes, diagnosis.setup)


def _findings(trials: list[xr.Dataset]) -> list[tuple[str, Finding]]:
    return [
        (trial.attrs["file"], finding) for trial in trials for finding in signal_findings(trial)
    ]


def with_signal_faults(
    factors: xr.Dataset, trials: list[xr.Dataset], diagnosis: Diagnosis
) -> xr.Dataset:
    """`factors` with the mistakes and the faulty signals behind them added to their status."""
    is_gain = factors.attrs["method"] == "gain"
    used = [trial for trial in trials if not is_gain or trial.attrs["role"] == "calibration"]
    findings = _findings(used) + [("", fault) for fault in diagnosis.faults]
    status = factors["status"].astype(object)
    faults = {
        (f.channel, f.issue) for _, f in findings if f.issue in _SPOILING and f.severity != "note"
    }
    if factors.attrs["method"] in ("peak", "mean"):  # what was left out may be the task's own peak
        tasks = [trial for trial in used if trial.attrs["role"] == "task"]
        faults |= {(f.channel, f.issue) for _, f in _findings(tasks) if f.issue == KNOCK}
    mistakes = diagnosis.spoilt_factors(factors, trials)
    phrases = status.values.copy()
    for at in np.ndindex(phrases.shape):
        channel = status["channel"].values[at[status.dims.index("channel")]]
        first, last = ([i for c, i in each if c == channel] for each in (mistakes, sorted(faults)))
        phrases[at] = joined([*first, str(phrases[at]), *last])
    return factors.assign(status=status.copy(data=phrases.astype(str)))


def _normalised(trial: xr.Dataset, factors: xr.Dataset) -> xr.Dataset:
    task = trial.attrs["task"]
    if "task" in factors.dims and fold_key(task) not in map(fold_key, factors["task"].values):
        return trial  # a rest or reference trial has no maximal effort to match
    envelope = trial["envelope"]
    normalised = normalise(envelope, factors, task=task).variable
    if "factor_low" not in factors:
        return trial.assign(normalised=normalised)
    from normalisation.methods.gain.bounds import normalised_limits

    limits = normalised_limits(envelope.variable, factors)
    low, high = (normalised.copy(data=each) for each in limits)
    return trial.assign(normalised=normalised, normalised_low=low, normalised_high=high)


def _with_mechanics(
    study: Study,
    trials: list[xr.Dataset],
    factors: xr.Dataset,
    settings: Settings,
    anatomy: xr.Dataset | None,
) -> list[xr.Dataset]:
    """The trials with the moments, and in a spine the loads, that the gains imply."""
    from normalisation.methods.gain.method import GainSettings, acting_stress, predict

    assert isinstance(settings, GainSettings)
    trials = [
        trial.assign(predicted_moment=predict(trial, factors, settings, anatomy).variable)
        if "moment" in trial
        else trial
        for trial in trials
    ]
    if anatomy is None:
        return trials
    stresses = [acting_stress(trial, factors, settings, anatomy) for trial in trials]
    return with_spine_loads(trials, stresses, anatomy, study.signal)
