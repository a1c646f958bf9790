"""Whether a study's finding depends on the normalisation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.data.findings import (
    Finding,
    findings_of,
    judgement,
    with_findings,
)
from normalisation.data.settings import fold_key
from normalisation.data.units import plain_unit
from normalisation.methods.registry import method_names
from normalisation.outcomes.amplitude import MEASURES
from normalisation.outcomes.differences import DECIDED_BY_PRIOR, differences
from normalisation.outcomes.pairs import channels_named
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.cohort_outcomes import (
    groups_of,
    numbered_sessions,
    session_labels,
    with_session_labels,
)
from normalisation.visit.analysis.measured import (
    NEVER_AT_REST,
    Measured,
    factors_for,
    judged_trials,
    no_repetitions,
    trial_messages,
)
from normalisation.visit.analysis.outcomes import unit_of
from normalisation.visit.analysis.spine.outcome import load_outcome
from normalisation.visit.run.outcome import stacked

OUTCOME_COLUMNS = ["method", "task", "repetition", "channel", "value", "unit", "status", "severity"]


class Findings(NamedTuple):
    """The outcome of each trial by each method, its differences, and what was not compared."""

    values: pd.DataFrame
    differences: pd.DataFrame
    messages: list[str]


def outcome_by_method(
    study: Study, trials: Sequence[xr.Dataset], fitted: Mapping[str, xr.Dataset]
) -> tuple[pd.DataFrame, list[str]]:
    """The chosen outcome of one visit under every method, and what could not be found."""
    settings = study.section("outcomes", OutcomeSettings)
    names, muscles = (trials[0][key].values for key in ("channel", "muscle"))
    wanted = {c for name in settings.channels for c in channels_named(name, names, muscles)}
    tasks = set(map(fold_key, settings.tasks))
    judged = judged_trials([t for t in trials if not tasks or fold_key(t.attrs["task"]) in tasks])
    if settings.spine_load:
        if (gains := fitted.get("gain")) is not None:
            gains = with_findings(gains, map(_for_comparing, findings_of(gains)))
        rows, messages = load_outcome(study, judged, gains, settings.spine_load)
        return pd.DataFrame(rows, columns=OUTCOME_COLUMNS), messages
    rows, messages = [], []
    for trial in judged:
        measured = Measured.of(trial, "envelope")
        if settings.over == "repetition":
            messages += trial_messages(study, measured)
            if not measured.inputs.repetitions:
                messages += no_repetitions(measured)
                continue
        doubts = [NEVER_AT_REST] * (settings.over == "active" and measured.active is None)
        # Every measure grows in proportion to the factor, so it is taken only once.
        measure = MEASURES.index(settings.measure)
        shared = measured.over(settings.over)[:, measure]
        head = trial.attrs["task"], trial.attrs["repetition"]
        for method, factors in fitted.items():
            taken = measured.taken_by(factors)
            plain = shared if taken is measured else taken.over(settings.over)[:, measure]
            factor, found = factors_for(trial, factors)
            found = [[*map(_for_comparing, each)] for each in found]
            unit = unit_of(
                settings.measure, plain_unit(factors["factor"].attrs["normalised_units"])
            )
            rows += [
                (method, *head, names[c], plain[c] * factor[c], unit, *judgement(found[c] + doubts))
                for c in measured.held
                if not wanted or c in wanted
            ]
    return pd.DataFrame(rows, columns=OUTCOME_COLUMNS), messages


def _for_comparing(finding: Finding) -> Finding:
    """What the prior decides may spoil no one person's number, but it hides any difference."""
    return finding._replace(spoils="value") if finding.kind in DECIDED_BY_PRIOR else finding


def study_findings(study: Study, outcomes: Mapping[Visit, pd.DataFrame]) -> Findings:
    """The differences between the study's groups and sessions, under every method."""
    settings, groups = study.section("outcomes", OutcomeSettings), groups_of(study)
    values = stacked(outcomes)
    values.insert(1 + ("session" in values), "group", values["subject"].map(groups))
    labels = session_labels(study, outcomes)
    table = with_session_labels(values, labels)
    found, messages = differences(table, "value", settings.reference_group, settings.sessions)
    order = found["method"].map(method_names().index), pd.factorize(found["contrast"])[0]
    found = found.assign(a=order[0], b=order[1]).sort_values(["b", "a"], kind="stable")
    empty = [name for name in dict.fromkeys(groups.values()) if name not in {"", *values["group"]}]
    messages = [f'Nobody in the group "{name}" has a result.' for name in empty] + messages
    messages += numbered_sessions(labels)
    if found.empty and not messages:
        messages = [
            "There is nothing to compare. That needs two groups in a column group of subjects.csv, "
            "or two sessions in trials.csv."
        ]
    return Findings(values, found.drop(columns=["a", "b"]).reset_index(drop=True), messages)
