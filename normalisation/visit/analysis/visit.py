"""One visit by one method: fit it, apply it, and judge the result."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from normalisation.data.findings import FAULT, Finding, findings_of
from normalisation.data.history import add_note, notes_of
from normalisation.gain.predict import muscle_forces
from normalisation.gain.trials import is_plain
from normalisation.methods.registry import fit_factors
from normalisation.study.files import method_settings
from normalisation.study.model import Study, Visit
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.study.trials.loading import load_trials
from normalisation.visit.analysis.limb import MUSCLE_SERIES, limb_findings
from normalisation.visit.analysis.normalised import normalised_series
from normalisation.visit.analysis.predicted import in_spans
from normalisation.visit.analysis.spine.series import spine_loads
from normalisation.visit.analysis.spine.unknowns import with_assumed_reach
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.efforts import Setup
from normalisation.visit.diagnosis.mistakes import ISSUES
from normalisation.visit.diagnosis.reach import (
    beside_the_reference,
    reach_factors,
    reach_trials,
    under_method,
)


class Analysis(NamedTuple):
    """A visit's factors, and its trials with `normalised` EMG and any `predicted_moment`."""

    visit: Visit
    method: str
    factors: xr.Dataset
    trials: list[xr.Dataset]
    findings: list[Finding]  # about the recordings; the likeliest mistake comes first
    anatomy: xr.Dataset | None
    fit_findings: Sequence[Finding] = ()  # the method's own
    setup: Setup | None = None

    @property
    def mistakes(self) -> list[Finding]:
        """The suspected mistakes that bear on this method."""
        return [each for each in self.findings if each.kind in ISSUES and each.severity == FAULT]

    def notes(self) -> list[str]:
        """Everything that was filled, left out or assumed."""
        parts = [*self.trials, self.factors]
        return list(dict.fromkeys(note for part in parts for note in notes_of(part)))


def analyse(
    study: Study, visit: Visit, method: str, trials: list[xr.Dataset] | None = None
) -> Analysis:
    """Fit `method` to the visit's trials, which may be loaded already, and normalise them all."""
    trials = trials or load_trials(study, *visit)
    anatomy, settings = anatomy_of(study, visit.subject), method_settings(study, method)
    if "unit_moment" in trials[0] and is_plain(trials[0]["unit_moment"]):
        anatomy = None
    diagnosis = diagnose(trials, setup_of(study, visit, trials, anatomy))
    fitted = fit_factors(trials, method, settings, anatomy)
    findings = beside_the_reference(diagnosis.findings, fitted)
    factors = reach_factors(fitted, findings, trials)
    of_limb = limb_findings(trials, factors)
    trials = reach_trials(trials, [*findings, *(f for f in of_limb if f.trials)], factors)
    series = normalised_series(trials, factors)
    if method == "gain":
        trials = _with_mechanics(study, trials, series, factors, anatomy)
    else:
        trials = [trial.assign(own) for trial, own in zip(trials, series, strict=True)]
    findings = under_method(findings, method, trials)
    told = [*findings_of(fitted), *(each for each in of_limb if not each.trials)]
    own = [each._replace(subject=visit.subject) for each in told]
    return Analysis(visit, method, factors, trials, findings, anatomy, own, diagnosis.setup)


def _with_mechanics(
    study: Study,
    trials: list[xr.Dataset],
    series: list[dict[str, xr.Variable]],
    factors: xr.Dataset,
    anatomy: xr.Dataset | None,
) -> list[xr.Dataset]:
    """The trials with their `series`, and the moments and any spine loads that the gains imply."""
    trials = with_assumed_reach(study, trials)
    loads = {} if anatomy is None else spine_loads(trials, factors, anatomy, study.signal)
    finished = []
    for at, (trial, own) in enumerate(zip(trials, series, strict=True)):
        if "moment" in trial:
            own = own | {"predicted_moment": in_spans(trial, factors, anatomy)}
        if "moment_arm" in trial:
            found = muscle_forces(trial, factors).data_vars
            own = own | {name: found[key].variable for key, name in MUSCLE_SERIES.items()}
        forces, note = loads.get(at, ({}, ""))
        trial = trial.assign(own | forces)
        finished.append(add_note(trial, note) if note else trial)
    return finished
