"""A visit's findings, each tied to the rows of `trials.csv` that it is about."""

from collections.abc import Iterable, Sequence

import xarray as xr

from normalisation.data.findings import NOTE, Finding
from normalisation.study.model import Study
from normalisation.study.unused_cells import with_rows
from normalisation.visit.analysis.spine.checks import load_limits
from normalisation.visit.analysis.visit import Analysis


def by_row(
    findings: Iterable[Finding], study: Study, trials: Sequence[xr.Dataset]
) -> list[Finding]:
    """The findings, with their `trials` counted among the visit's rows: some rows have no EMG."""
    places = [place for place, _ in with_rows(study, trials)]
    return [each._replace(trials=tuple(places[at] for at in each.trials)) for each in findings]


def all_findings(study: Study, analysis: Analysis) -> list[Finding]:
    """Those about the recordings, then the doubts about the factors and any spine loads."""
    limits: dict[Finding, list[int]] = {}
    for at, trial in enumerate(analysis.trials):
        for each in load_limits(trial) if "compression" in trial else ():
            limits.setdefault(each, []).append(at)
    found = [
        *analysis.findings,
        *(each for each in analysis.fit_findings if each.severity != NOTE),
        *(each._replace(trials=tuple(own)) for each, own in limits.items()),
    ]
    return by_row(found, study, analysis.trials)
