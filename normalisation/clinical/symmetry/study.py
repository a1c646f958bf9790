"""Limb symmetry over a study: each visit's comparison, the norms, and change between visits."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.clinical.symmetry.compare import GAIT, comparison_and_repetitions, scaled_alike
from normalisation.clinical.symmetry.norms import (
    LEAST_CONTROLS,
    control_measures,
    control_norms,
    load_norms,
    published_norms,
    rate_symmetry,
)
from normalisation.clinical.symmetry.repeated import is_repeated, repeated_cycles
from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.findings import OK, Finding
from normalisation.data.settings import fold_key
from normalisation.events.body import CycleSettings
from normalisation.events.faults import has_fault
from normalisation.events.jumps import JUMPS
from normalisation.study.model import Study, Visit
from normalisation.study.trials.cycles import (
    cycle_trials,
    for_cycles,
    is_control,
    jump_of,
    signal_findings,
    with_files,
)
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import (
    Execution,
    Failure,
)
from normalisation.visit.run.refresh import visit_results

PUBLISHED, CONTROLS = "published", "controls"

_WALKING = (GAIT, "walk", "walking")
_OVERVIEW_RATE_HZ = 50
WITHIN_ERROR, NOT_COMPARABLE = "within day-to-day error", "not comparable: the movements differ"

FAULTY = "not comparable: the signal has a fault"


class SymmetrySettings(CycleSettings):
    """`[symmetry]`: where repetitions are found, and "published", "controls" or a file of norms."""

    norms: str | None = None


class Legs(NamedTuple):
    """One visit's comparison, a row for each repetition, and each trial's cycles for drawing."""

    comparison: xr.Dataset
    repetitions: pd.DataFrame
    trials: list[xr.Dataset]
    findings: Sequence[Finding] = ()  # in the signals; lists, out of the cache


class SymmetryResults(NamedTuple):
    """Everything that `spinegain symmetry` finds. Visits are in the order of `trials.csv`."""

    study: Study
    norms: xr.Dataset
    own_norms: bool
    visits: dict[Visit, Legs]
    failures: dict[Visit, Failure]
    notes: list[str]

    @property
    def simulated(self) -> bool:
        return self.study.simulated or bool(self.norms.attrs.get("simulated"))


def analyse_symmetry(
    study: Study, cache: VisitCache, execution: Execution, choice: str | Path | None
) -> SymmetryResults:
    """Compare the legs at every visit. `choice` is the result of `norms_choice`."""
    study = movements(study)
    norms = load_norms(choice) if isinstance(choice, Path) else published_norms()
    visits, failures = visit_results(study, _visit_legs, Legs, cache, execution)
    controls: dict[str, list[xr.Dataset]] = {}
    faulty = []
    for visit, legs in visits.items():
        if is_control(study, visit):
            spoilt = has_fault(legs.comparison)
            faulty += [str(visit)] * bool(spoilt.any())
            if legs.comparison["rmse"].where(~spoilt).notnull().any():
                controls.setdefault(visit.subject, []).append(legs.comparison)
    own = choice == CONTROLS or (choice is None and len(controls) >= LEAST_CONTROLS)
    notes = list(study.notes)
    if faulty and choice in (None, CONTROLS):
        notes.append(f"Muscles with a faulty signal enter no norm. See {', '.join(faulty)}.")
    if own:
        measures = control_measures(list(controls.values()))
        marks = {"simulated": int(study.simulated), "filters": study.signal.describe()}
        norms = control_norms(measures).assign_attrs(marks)
    elif controls and choice is None:
        notes.append(f"Norms of your own need six controls, and there are {len(controls)}.")
    if norms.attrs.get("filters", study.signal.describe()) != study.signal.describe():
        notes.append(f"The norms were made with other filters: {norms.attrs['filters']}")
    if norms.attrs.get("simulated"):
        notes.append("The norms come from simulated people, and say nothing of real ones.")
    for visit, legs in visits.items():
        against = norms
        if own and visit.subject in controls:
            against = control_norms(measures.drop_sel(subject=visit.subject), LEAST_CONTROLS - 1)
        visits[visit] = legs._replace(comparison=rate_symmetry(legs.comparison, against))
    return SymmetryResults(study, norms, own, visits, failures, notes)


def movements(study: Study) -> Study:
    """The study cut to the trials in which its legs are compared."""
    study = for_cycles(study, "symmetry", [trial for trial in study.trials if trial.role == "task"])
    _check_tasks(study)
    return study


def norms_choice(study: Study, asked: str | None) -> str | Path | None:
    """`PUBLISHED`, `CONTROLS`, the path of saved norms, or None where nobody chose."""
    settings = study.section("symmetry", SymmetrySettings)
    if not (choice := asked or settings.norms):
        return None
    if fold_key(choice) in (PUBLISHED, CONTROLS):
        return fold_key(choice)
    return Path(choice) if asked else study.path(choice)


def symmetry_table(rated: xr.Dataset) -> pd.DataFrame:
    """One visit's rows of `symmetry.csv`."""
    names = ["rmse", "light", "verdict", "r_squared", "r_squared_aligned", "shift_percent"]
    names += ["onset_difference_percent", "tk_onset_difference_percent"]
    columns = {name: rated[name] for name in names}
    for name in ("norm_mean", "norm_sd", "norm_people"):
        columns[name] = rated[name].sel(metric="rmse")
    columns["injured_side"] = xr.DataArray(rated.attrs["injured_side"])
    return _table(
        columns | {name: rated[name] for name in ("later_leg", "delay_ms", "size_ratio", "status")},
        ["movement", "muscle"],
    )


def leg_table(rated: xr.Dataset) -> pd.DataFrame:
    """One visit's rows of `legs.csv`."""
    columns = {name: rated[name] for name in ("repetitions", "duration_s", "maximum")}
    for detector, prefix in (("threshold", ""), ("teager_kaiser", "tk_")):
        for name in ("onset_percent", "onset_status"):
            columns[prefix + name] = rated[name].sel(detector=detector)
    columns |= {"unit": xr.DataArray(rated.attrs["units"]), "status": rated["leg_status"]}
    return _table(columns, ["movement", "muscle", "leg"])


def curve_table(rated: xr.Dataset) -> pd.DataFrame:
    """One visit's rows of `curves.csv`."""
    columns = {name: rated[name] for name in ("mean", "sd")} | {"status": rated["leg_status"]}
    return _table(columns, ["movement", "muscle", "leg", "percent"]).dropna(subset="mean")


def control_curves(results: SymmetryResults) -> list[xr.DataArray]:
    """Each control's mean curves at their first visit."""
    first: dict[str, xr.DataArray] = {}
    for visit, legs in results.visits.items():
        if is_control(results.study, visit):
            sound = legs.comparison["leg_status"] == OK
            first.setdefault(visit.subject, legs.comparison["mean"].where(sound))
    return list(first.values())


def norm_table(norms: xr.Dataset) -> pd.DataFrame:
    """The rows of `norms.csv`."""
    columns = {"mean": norms["mean"], "sd": norms["sd"], "subjects": norms["people"]}
    return _table(columns, ["metric", "movement", "muscle"]).dropna(subset="mean")


def change_table(visits: Mapping[Visit, Legs]) -> pd.DataFrame:
    """How the RMSE changed from each of a subject's visits to the next; empty without any."""
    tables = []
    for subject in dict.fromkeys(visit.subject for visit in visits):
        own = [legs.comparison for visit, legs in visits.items() if visit.subject == subject]
        tables += [_change(before, after) for before, after in pairwise(own)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _change(before: xr.Dataset, after: xr.Dataset) -> pd.DataFrame:
    comparable = scaled_alike(before, after)
    about = {
        "subject": before.attrs["subject"],
        "from_session": before.attrs["session"],
        "to_session": after.attrs["session"],
    }
    before, after = xr.align(before, after, join="inner")
    columns = {
        "rmse_before": before["rmse"],
        "rmse_after": after["rmse"],
        "change": after["rmse"] - before["rmse"],
        "detectable_change": after["detectable_change"],
        "light_before": before["light"],
        "light_after": after["light"],
        "faulty": has_fault(before) | has_fault(after),
    }
    table = _table(columns, ["movement", "muscle"]).dropna(subset="change")
    size, change = table["detectable_change"], table["change"]
    way = np.select([change < 0, change > 0], ["more alike", "less alike"], "unchanged")
    reading = np.where(size.isna(), np.char.add(way, "; day-to-day error unknown"), way)
    reading = np.where(change.abs() <= size, WITHIN_ERROR, reading)
    reading = np.where(table.pop("faulty"), FAULTY, reading)
    table["reading"] = reading if comparable else NOT_COMPARABLE
    return table.assign(**about)[[*about, *table.columns]]


def _table(columns: Mapping[str, xr.DataArray], dims: list[str]) -> pd.DataFrame:
    data = xr.Dataset({name: each.reset_coords(drop=True) for name, each in columns.items()})
    return data.to_dataframe(dims).reset_index()


def _check_tasks(study: Study) -> None:
    raise_all(
        [
            InputError(
                f'The task "{task}" is not a movement whose legs can be compared.',
                suggest(task, [GAIT, *JUMPS])
                + " Any other task must be repeated with both legs together, or with one `side`.",
                study.folder / "trials.csv",
            )
            for task in dict.fromkeys(trial.task for trial in study.trials)
            if fold_key(task) not in _WALKING and not jump_of(task) and not is_repeated(task)
        ]
    )


def _visit_legs(study: Study, visit: Visit) -> Legs:
    trials = cycle_trials(
        study,
        study.section("symmetry", SymmetrySettings),
        use="symmetry",
        with_emg=True,
        own_cycles=partial(repeated_cycles, study),
    )
    injured_side = study.subjects[visit.subject].injured_side
    comparison, table = comparison_and_repetitions(trials, injured_side)
    drawings = [
        _for_drawing(trial).assign(status=("cycle", rows["status"].to_numpy(str)))
        for trial, (_, rows) in zip(trials, table.groupby("trial"), strict=True)
    ]
    table = with_files(table, trials).rename(columns={"number": "repetition"})
    return Legs(
        comparison,
        table.assign(task=table.pop("movement")).rename(columns={"task": "movement"}),
        drawings,
        signal_findings(trials),
    )


def _for_drawing(trial: xr.Dataset) -> xr.Dataset:
    """The cycles without the bulky EMG; where no signal led to them, a thinned envelope."""
    cycles = trial.drop_dims(["channel", "time", "emg_time"], errors="ignore")
    if "trace" in cycles:
        return cycles
    step = max(1, round(1 / _OVERVIEW_RATE_HZ / float(trial["time"][1] - trial["time"][0])))
    trace = trial["envelope"][:2, ::step].reset_coords(drop=True).copy()
    return cycles.assign(trace=trace.rename(channel="line", time="trace_time"))
