"""All that a visit's recordings reveal before any method is fitted."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.findings import NOTE, Finding, findings_of
from normalisation.data.settings import fold_key
from normalisation.gain.limb.forces import is_limb
from normalisation.gain.trials import is_plain
from normalisation.signal.visit_quality import SIDES_SWAPPED, check_visit
from normalisation.study.model import Study, Visit
from normalisation.study.trials.limb.muscles import outline_of
from normalisation.study.trials.sensors import sensor_columns
from normalisation.visit.diagnosis.efforts import Setup
from normalisation.visit.diagnosis.mistakes import ISSUES, NOT_ZEROED
from normalisation.visit.diagnosis.recorder import lost_contact
from normalisation.visit.diagnosis.search import find_mistakes

_DISMISSED = "This is dismissed in subjects.csv."


class Diagnosis(NamedTuple):
    """The likely mistakes in order, and then every other finding about the recordings."""

    mistakes: list[Finding]
    others: list[Finding]
    setup: Setup

    @property
    def findings(self) -> list[Finding]:
        return [*self.mistakes, *self.others]


def diagnose(trials: Sequence[xr.Dataset], setup: Setup) -> Diagnosis:
    """Look for mistakes in the trials of one subject and session, and gather their findings."""
    signals, dismissed = check_visit(trials), _dismissed(setup)
    crossed = [name for each in signals if each.kind == SIDES_SWAPPED for name in each.channels]
    suspected = find_mistakes(trials, setup, crossed)
    signals += [f._replace(trials=(at,)) for at, t in enumerate(trials) for f in findings_of(t)]
    signals += lost_contact(trials)
    # A symptom is not told beside the mistake that it led to.
    told = {*ISSUES, *("sensor offset" for each in suspected if each.kind == NOT_ZEROED)}

    def placed(finding: Finding) -> Finding:
        if finding.spoils == "load" and setup.load_column and not finding.channels:
            finding = finding._replace(channels=(setup.load_column,))
        files = dict.fromkeys(trials[at].attrs.get("file", "") for at in finding.trials)
        return finding._replace(subject=setup.subject.subject, files=tuple(files))

    notes = [
        each._replace(severity=NOTE, evidence=_DISMISSED, remedy="", is_dismissed=True)
        for each in suspected
        if each.kind in dismissed
    ]
    return Diagnosis(
        [placed(each) for each in suspected if each.kind not in dismissed],
        [*map(placed, notes), *(placed(each) for each in signals if each.kind not in told)],
        setup,
    )


def setup_of(
    study: Study, visit: Visit, trials: Sequence[xr.Dataset], anatomy: xr.Dataset | None
) -> Setup:
    """What the study states about a visit. Its anatomy counts only if a channel drives a muscle."""
    person, rows = study.subjects[visit.subject], study.only(visit).trials
    keys = ("role", "task", "repetition", "file")
    by_key = {tuple(getattr(row, key) for key in keys): row for row in rows}
    has_position = study.load.cell and study.load.cell.position_m
    harness_m = {
        at: row.harness_height_m or person.harness_height_m
        for at, trial in enumerate(trials)
        if "external_force" in trial
        and "force" in trial
        and not has_position
        and (row := by_key.get(tuple(trial.attrs[key] for key in keys)))
    }
    unit_moment = trials[0].get("unit_moment")
    in_spine = unit_moment is not None and not is_plain(unit_moment)
    has_sensor = any("force" in trial or "torque" in trial for trial in trials)
    column = next(iter(sensor_columns(study, rows[0]).values()))[0].removeprefix("-")
    model = outline_of(study, visit.subject) if is_limb(trials[0]) else None
    return Setup(
        person, study.signal, anatomy if in_spine else None, harness_m, column * has_sensor, model
    )


def _dismissed(setup: Setup) -> set[str]:
    known = {fold_key(issue): issue for issue in ISSUES}
    typed = (setup.subject.dismissed_findings or "").replace(",", ";").split(";")
    phrases = [phrase.strip() for phrase in typed if phrase.strip()]
    for phrase in phrases:
        if fold_key(phrase) not in known:
            raise InputError(
                f'"{phrase}" is not a finding that can be dismissed.',
                suggest(phrase, ISSUES),
                "subjects.csv",
                f"subject {setup.subject.subject}, dismissed_findings",
            )
    return {known[fold_key(phrase)] for phrase in phrases}
