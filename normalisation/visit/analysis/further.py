"""Latencies, flexion–relaxation, phases, sums and ratios, compared between groups and sessions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.settings import fold_key
from normalisation.data.units import plain_unit
from normalisation.gain.combined import draws_of
from normalisation.methods.comparison.visit import BASELINE
from normalisation.outcomes.amplitude import MEASURES
from normalisation.outcomes.pairs import channels_named
from normalisation.outcomes.relaxation import RATIOS
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.study.model import Study, Visit
from normalisation.study.trials.timed_inputs import timed_inputs
from normalisation.visit.analysis.findings import OUTCOME_COLUMNS, Findings, study_findings
from normalisation.visit.analysis.measured import (
    NEVER_AT_REST,
    Measured,
    factors_for,
    judged_trials,
)
from normalisation.visit.analysis.outcomes import unit_of
from normalisation.visit.analysis.timed_outcomes import (
    TIMED_COLUMNS,
    combinations_in,
    combined_rows,
    phase_rows,
    raw_outcome_rows,
)

ANY_METHOD = "any"  # of a measure that no factor has a part in
_COMPARED = {"onsets": {"latency_s": "s"}, "flexion_relaxation": dict.fromkeys(RATIOS, "ratio")}
_UNSCALED = {measure for each in _COMPARED.values() for measure in each}
_COLUMNS = ["measure", *OUTCOME_COLUMNS]


def further_by_method(
    study: Study, trials: Sequence[xr.Dataset], fitted: Mapping[str, xr.Dataset]
) -> tuple[pd.DataFrame, list[str]]:
    """One visit's value of each such measure in each trial, and what could not be found."""
    settings = study.section("outcomes", OutcomeSettings)
    names, muscles = (trials[0][key].values for key in ("channel", "muscle"))
    wanted = {names[c] for name in settings.channels for c in channels_named(name, names, muscles)}
    tasks = set(map(fold_key, settings.tasks))
    chosen = [each for each in trials if not tasks or fold_key(each.attrs["task"]) in tasks]
    messages = [m for each in chosen for own in timed_inputs(each).values() for m in own.messages]
    rows = []
    for table, place, found in raw_outcome_rows(settings, chosen):
        head = BASELINE, chosen[place].attrs["task"], chosen[place].attrs["repetition"]
        rows += [
            (measure, *head, row["channel"], row[measure], unit, row["status"], row["severity"])
            for row in _named(table, found)
            for measure, unit in _COMPARED[table].items()
        ]
    if settings.phases or settings.combined:
        rows += _normalised_rows(settings, chosen, fitted, messages)
    kept = [r for r in rows if not wanted or r[4] in wanted or r[0] in settings.combined]
    return pd.DataFrame(kept, columns=_COLUMNS), messages


def further_findings(study: Study, visits: Mapping[Visit, pd.DataFrame]) -> Findings | None:
    """As `study_findings`, with a column `measure`. Each is a family of tests of its own."""
    values, tables, messages = [], [], []
    for measure in dict.fromkeys(name for each in visits.values() for name in each["measure"]):
        own = {visit: each[each["measure"] == measure] for visit, each in visits.items()}
        found = study_findings(study, {visit: each for visit, each in own.items() if len(each)})
        found.differences.insert(0, "measure", measure)
        method = {"method": ANY_METHOD} if measure in _UNSCALED else {}
        values.append(found.values.assign(**method))
        tables.append(found.differences.assign(**method))
        messages += [f"{measure}: {each}" for each in found.messages]
    if not values:
        return None
    return Findings(
        pd.concat(values, ignore_index=True), pd.concat(tables, ignore_index=True), messages
    )


def _normalised_rows(
    settings: OutcomeSettings,
    trials: Sequence[xr.Dataset],
    fitted: Mapping[str, xr.Dataset],
    messages: list[str],
) -> Iterator[tuple[Any, ...]]:
    if not trials:
        return
    wanted, judged = combinations_in(settings, trials[0], messages), judged_trials(trials)
    draws = {method: draws_of(each, trials[0]["channel"].values) for method, each in fitted.items()}
    for trial in trials:
        is_judged = any(trial is each for each in judged)
        if not ((wanted and is_judged) or "phases" in timed_inputs(trial)):
            continue
        plain = Measured.of(trial, "envelope")
        is_judged &= settings.over != "repetition" or bool(plain.inputs.repetitions)
        over, measure = settings.over if is_judged else "trial", MEASURES.index(settings.measure)
        shared = plain.over(over)[:, measure]
        restless = [NEVER_AT_REST] * (settings.over == "active" and plain.active is None)
        for method, factors in fitted.items():
            factor, doubts = factors_for(trial, factors)
            unit = plain_unit(factors["factor"].attrs["normalised_units"])
            head = method, trial.attrs["task"], trial.attrs["repetition"]
            taken = plain.taken_by(factors)
            values = shared if taken is plain else taken.over(over)[:, measure]
            scaled = taken._replace(rows=taken.rows * factor[:, np.newaxis])
            own = unit_of(settings.measure, unit)
            for row in _named("phases", phase_rows(settings, scaled, unit, doubts)):
                cells = row["channel"], row[settings.measure], own, row["status"], row["severity"]
                yield f'{settings.measure} in "{row["phase"]}"', *head, *cells
            doubts = [each + restless for each in doubts]
            sums = combined_rows(settings, wanted, values * factor, own, draws[method], doubts)
            for row in _named("combined", sums if is_judged else ()):
                cells = row["name"], row["value"], row["unit"], row["status"], row["severity"]
                yield row["name"], *head, *cells


def _named(table: str, rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    return [
        dict(zip((*TIMED_COLUMNS[table], "status", "severity"), row, strict=True)) for row in rows
    ]
