"""Gait profiles over a study: each visit's profiles, the standard, and everybody's scores."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.clinical.gait.published import published_standard
from normalisation.clinical.gait.toe_off import with_toe_off
from normalisation.data.errors import InputError
from normalisation.data.findings import Finding
from normalisation.data.history import notes_of
from normalisation.methods.profile.method import ProfileSettings
from normalisation.methods.profile.profiles import profiles_and_strides
from normalisation.methods.profile.score import score_controls, score_gait, unscored
from normalisation.methods.profile.standard import (
    gait_standard,
    load_gait_standard,
    require_controls,
    save_gait_standard,
)
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Trial
from normalisation.study.trials.cycles import (
    cycle_trials,
    for_cycles,
    is_control,
    signal_findings,
    trial_cycles,
    with_files,
)
from normalisation.study.trials.recordings import read_file
from normalisation.study.trials.strides import GaitSettings, is_walk
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import (
    Execution,
    Failure,
    require_any_result,
)
from normalisation.visit.run.refresh import visit_results


class Walks(NamedTuple):
    """One visit's profiles, a row for each of its strides, and what was found in its signals."""

    profiles: xr.Dataset
    strides: pd.DataFrame
    findings: list[Finding]


class GaitResults(NamedTuple):
    """Everything that `spinegain gait` finds. Visits are in the order of `trials.csv`."""

    study: Study
    standard: xr.Dataset
    scores: dict[Visit, xr.Dataset]
    strides: dict[Visit, pd.DataFrame]
    failures: dict[Visit, Failure]
    notes: list[str]
    findings: dict[Visit, list[Finding]]

    @property
    def simulated(self) -> bool:
        return self.study.simulated or bool(self.standard.attrs.get("simulated"))


def analyse_gait(
    study: Study, cache: VisitCache, execution: Execution, saved: Path | None = None
) -> GaitResults:
    """Score every visit against the `saved` standard, that of `[gait]`, or the controls'."""
    study = walking(study)
    given, controls = standard_or_controls(study, saved)
    walks, failures = visit_results(study, visit_walks, Walks, cache, execution)
    profiles = {visit: each.profiles for visit, each in walks.items()}
    scores, notes = {}, list(study.notes)
    if given is None and not controls:
        standard = xr.Dataset(attrs={"source": ""})
        scores = {visit: unscored(each) for visit, each in profiles.items()}
        notes.append(
            "Nobody was scored, because there is no standard. That takes six subjects with the "
            'group "control" in subjects.csv, or a saved standard.'
        )
    elif given is None:
        own = {visit: profiles[visit] for visit in controls if visit in profiles}
        standard = _from_controls(study, own, failures)
        scores = dict(zip(own, score_controls(_first_visits(own), [*own.values()]), strict=True))
        standard = standard.assign(_control_spread(scores))
    else:
        standard = given
        notes += _doubts_about(given, study, bool(controls))
    for visit in [visit for visit in profiles if visit not in scores]:
        try:
            scores[visit] = score_gait(profiles[visit], standard)
        except InputError as error:
            failures[visit] = Failure.of(error)
    require_any_result(failures, len(study.visits()))
    scores = {visit: scores[visit] for visit in walks if visit in scores}
    strides = {visit: walks[visit].strides for visit in scores}
    findings = {visit: [*map(Finding.from_json, walks[visit].findings)] for visit in scores}
    notes += notes_of(standard)
    return GaitResults(study, standard, scores, strides, failures, notes, findings)


def standard_or_controls(
    study: Study, saved: Path | None = None, *, needed: bool = False
) -> tuple[xr.Dataset | None, list[Visit]]:
    """Any given standard, and the controls' visits. Unless it is `needed`, there may be neither."""
    given = _given_standard(study, saved)
    controls = [visit for visit in study.visits() if is_control(study, visit)]
    if given is None and (controls or needed):
        require_controls(len({visit.subject for visit in controls}))
    return given, controls


def study_standard(study: Study, cache: VisitCache, execution: Execution) -> xr.Dataset:
    """The standard that `spinegain gait` would use, without scoring anybody."""
    study = walking(study)
    given, controls = standard_or_controls(study, needed=True)
    if given is not None:
        return given
    theirs = tuple(trial for trial in study.trials if (trial.subject, trial.session) in controls)
    faults = {code: fault for code, fault in study.faults.items() if code in dict(controls)}
    cohort = replace(study, trials=theirs, faults=faults)
    walks, failures = visit_results(cohort, visit_walks, Walks, cache, execution)
    return _from_controls(study, {visit: each.profiles for visit, each in walks.items()}, failures)


def with_standard(study: Study, output: Path, staging: Path, execution: Execution) -> Study:
    """A study that names a standard. If it had none, its controls make one, saved as output."""
    if study.section("profile", ProfileSettings).standard:
        return study
    name, staged = str((output / "standard.nc").resolve()), (staging / "standard.nc").resolve()
    save_gait_standard(study_standard(study, VisitCache(output, "controls"), execution), staged)
    document = {**study.document, "profile": {"standard": name}}
    return replace(study, document=document, staged={name: staged})


def gait_inputs(study: Study, saved: Path | None) -> list[Path]:
    """Every file that the analysis reads."""
    settings = study.section("gait", GaitSettings)
    named = [study.path(file) for file in (settings.standard, settings.patterns) if file]
    return [*study.inputs(), *named, *filter(None, [saved])]


def deviation_table(scores: xr.Dataset) -> pd.DataFrame:
    """One visit's rows of `deviation.csv`."""
    columns = ["verdict", "reading", "gain", "d2", "variance_ratio", "relative_size"]
    columns += ["shift_percent", "toe_off_percent", "strides", "left_out", "speed_m_s"]
    columns += ["relative_speed", "status"]
    return scores[columns].to_dataframe(["task", "channel"])[columns].reset_index()


def profile_table(scores: xr.Dataset) -> pd.DataFrame:
    """One visit's rows of `profiles.csv`."""
    columns = ["profile", "sd", "scaled", "low", "mean", "high"]
    table = scores[columns].to_dataframe(["task", "channel", "percent"])[columns].reset_index()
    return table.rename(columns={"mean": "standard"}).assign(unit=scores.attrs["units"])


def walking(study: Study) -> Study:
    """The study cut to its walks."""
    return for_cycles(study, "gait", [trial for trial in study.trials if is_walk(trial)])


def visit_walks(study: Study, visit: Visit) -> Walks:
    """The profiles of a study cut to one visit's walks."""
    settings = study.section("gait", GaitSettings)
    trials = cycle_trials(study, settings, own_cycles=partial(_strides, study, settings))
    profiles, strides = profiles_and_strides(trials)
    strides = with_files(strides.drop(columns="event_s"), trials)
    return Walks(profiles, strides.rename(columns={"number": "stride"}), signal_findings(trials))


def _strides(
    study: Study, settings: GaitSettings, trial: Trial, recording: xr.DataTree, _: xr.DataArray
) -> xr.Dataset:
    strides = trial_cycles(study, trial, recording, settings)
    if trial.force_file or trial.force_sheet:
        recording = read_file(study, trial, trial.force_file or trial.file, trial.force_sheet)
    if trial.force_column:
        settings = settings.model_copy(update={"force": (trial.force_column,)})
    return with_toe_off(strides, recording, settings)


def _given_standard(study: Study, saved: Path | None) -> xr.Dataset | None:
    settings = study.section("gait", GaitSettings)
    if saved or settings.standard:
        return load_gait_standard(saved or study.path(str(settings.standard)))
    return published_standard(study.path(settings.patterns)) if settings.patterns else None


def _first_visits(controls: Mapping[Visit, xr.Dataset]) -> list[xr.Dataset]:
    first: dict[str, xr.Dataset] = {}
    for visit, profiles in controls.items():
        first.setdefault(visit.subject, profiles)
    return list(first.values())


def _from_controls(
    study: Study, controls: Mapping[Visit, xr.Dataset], failures: Mapping[Visit, Failure]
) -> xr.Dataset:
    try:
        standard = gait_standard(_first_visits(controls))
    except InputError as error:
        lost = "".join(
            f"\nNo result for {visit}: {each.message}" for visit, each in failures.items()
        )
        raise InputError(error.cause, error.remedy + lost) from None
    return standard.assign_attrs(filters=study.signal.describe(), simulated=int(study.simulated))


def _control_spread(scores: Mapping[Visit, xr.Dataset]) -> xr.Dataset:
    """For each condition, the controls' speed and the 95th percentile of their own D²."""
    table = pd.concat(map(deviation_table, _first_visits(scores))).dropna(subset="d2")
    groups = table.groupby("task", sort=False)
    columns = {
        "d2_95": groups["d2"].quantile(0.95),
        "speed_m_s": groups["speed_m_s"].mean(),
        "profiles": groups.size(),
    }
    return xr.Dataset(
        {name: ("condition", values.to_numpy(float)) for name, values in columns.items()},
        {"condition": np.array(columns["d2_95"].index, str)},
    )


def _doubts_about(standard: xr.Dataset, study: Study, has_controls: bool) -> list[str]:
    filters = standard.attrs.get("filters", study.signal.describe())
    doubts = {
        f"The standard was made with other filters: {filters}": filters != study.signal.describe(),
        "The standard comes from simulated people, and says nothing of real ones.": bool(
            standard.attrs.get("simulated")
        ),
        "This study's controls were scored against the given standard like everybody else. If "
        "they helped to make it, their D² is too low.": has_controls,
    }
    return [doubt for doubt, applies in doubts.items() if applies]
