"""Which runs a study allows, and why not the others.

No rule stands here: each reason is the error with which the command's own check would stop. What
only a whole run can tell is left to the run.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from normalisation.app.checks import Checked
from normalisation.app.fields import MEASURES
from normalisation.app.folders import RESULTS
from normalisation.app.processing import channels_in
from normalisation.app.remedies import Scene, shown_faults
from normalisation.app.results import digest_of, result_file, result_names
from normalisation.app.runs import (
    COMMANDS,
    COMPARE,
    CONDUCTION,
    GAIT,
    RELIABILITY,
    SYMMETRY,
    Options,
)
from normalisation.app.tasks import fault_records
from normalisation.app.viewer import Viewer
from normalisation.clinical.conduction.settings import ConductionSettings, with_layout
from normalisation.clinical.conduction.study import efforts_among, signal_settings
from normalisation.clinical.gait.study import standard_or_controls, visit_walks, walking
from normalisation.clinical.symmetry.study import movements, norms_choice
from normalisation.data.errors import DataWarning, InputError
from normalisation.data.recording import channel_names, crop, select
from normalisation.data.settings import fold_key
from normalisation.events.body import SIDES
from normalisation.methods.profile.method import ProfileSettings
from normalisation.methods.registry import method_names, require_trials
from normalisation.reliability.layouts import is_summary
from normalisation.reliability.measure import Request, read_measure, statistics
from normalisation.study.files import method_settings
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Trial
from normalisation.study.trials.cycles import trial_cycles
from normalisation.study.trials.sensors import sensor_columns
from normalisation.study.trials.strides import GaitSettings, is_walk
from normalisation.visit.analysis.compare import compared_methods


class Run(NamedTuple):
    """How the page presents a method or a command, with the fields of its settings."""

    title: str
    about: str = ""
    settings: tuple[str, ...] = ("outcomes.measure",)


def _cycles(table: str) -> tuple[str, ...]:
    return tuple(f"{table}.{key}" for key in ("source", "force", "right_force", "left_force"))


_SHAPE = "Keeps timing and shape, but not how hard a muscle works."
_LEVEL = ("submaximal.force_n", "outcomes.measure")
_ELECTRODES = ("channels", "spacing_mm", "differential", "window_s")
RUNS = {
    "gain": Run(
        "Gains (the GAIN method)", "EMG as muscle stress or force, with no maximal effort."
    ),
    "mvc": Run("Maximal contraction (MVC)", "EMG as a percentage of each muscle's maximum."),
    "submaximal": Run("Sub-maximal load", "EMG as a percentage of that at one known load.", _LEVEL),
    "extrapolated-mvc": Run("Extrapolated maximum", "A maximum estimated from graded efforts."),
    "reference-task": Run("Reference task", "EMG as a percentage of that in a held pose."),
    "peak": Run("Peak of the task", _SHAPE),
    "mean": Run("Mean of the task", _SHAPE),
    "m-wave": Run("M-wave", "EMG as a percentage of the response to maximal stimulation."),
    "profile": Run("Gait profile", "Walking EMG scaled to a standard pattern."),
    "none": Run("No normalisation", "The envelope as measured, not comparable between people."),
    COMPARE: Run("Compare the methods", "Every method that the trials allow, with advice.", _LEVEL),
    GAIT: Run(
        "Gait against a standard",
        "Is each muscle's pattern over the stride like that of healthy people?",
        ("signal.preset", "gait.standard", *_cycles(GAIT)),
    ),
    SYMMETRY: Run(
        "Leg symmetry",
        "Does the injured leg work like the sound one in walking, jumps and hops?",
        ("signal.preset", "symmetry.norms", *_cycles(SYMMETRY)),
    ),
    CONDUCTION: Run(
        "Conduction velocity",
        "How fast the muscle fibres conduct, from a row of electrodes.",
        tuple(f"{CONDUCTION}.{key}" for key in _ELECTRODES),
    ),
    RELIABILITY: Run("Reliability", "How well a result repeats between sessions or trials.", ()),
}
_LABELS = {"subject", "session", "group", "repetition", "cycle", "trigger", "start_s", "end_s"}


def offers(checked: Checked, viewer: Viewer) -> dict[str, Any]:
    """Each run, with its `reasons` if anybody cannot have it, and the visits `lacking` it."""
    study, tables = checked.study, _result_tables(checked.study.folder)
    visits = [visit for visit in study.visits() if study.only(visit).trials]
    trials = _outlines(study, visits, viewer)
    checks: dict[str, Callable[[], object]] = {
        COMPARE: partial(compared_methods, study),
        GAIT: partial(_check_gait, study, viewer),
        SYMMETRY: partial(_check_symmetry, study, viewer),
        CONDUCTION: partial(_check_conduction, study, viewer),
        RELIABILITY: partial(_check_reliability, study.folder, tables),
    }
    found = []
    for name in (*method_names(), *COMMANDS):
        if name in checks:
            errors = dict.fromkeys(visits, _refusal(checks[name]))
        else:
            errors = {v: _refusal(partial(_check_method, study, name, trials[v])) for v in visits}
        lacking = {visit: error for visit, error in errors.items() if error}
        first = next(iter(lacking.values()), None)
        found.append(
            RUNS.get(name, Run(name))._asdict()
            | {
                "name": name,
                "allowed": len(lacking) < len(visits),
                "lacking": list(map(str, lacking)),
                "reasons": shown_faults(fault_records("", first.faults[:1]), Scene(checked))
                if first
                else [],
                "options": digest_of(study.folder / RESULTS / name).get("options", {}),
            }
        )
    columns: list[str] = []
    with suppress(InputError):
        columns = list(channel_names(viewer.recording(study, study.trials[0], force=True)))
    usual = study.signal.preset if study.signal.preset in COMMANDS else ""
    return {"offers": found, "tables": tables, "columns": columns, "usual": usual}


def options_for(folder: Path, name: str, options: Options) -> Options:
    """The options that this run takes. A table must be one of the study's own results."""
    if name != RELIABILITY:
        return Options(figures_mm=options.figures_mm)
    if not result_file(folder, options.table):
        raise InputError("There is no such table among the results.", "Choose another.")
    return options


def doubts(checked: Checked) -> list[dict[str, Any]]:
    """Settings that no longer suit the trials and muscles, each with the edit that would."""
    study = checked.study
    signal, stated = study.signal, set(map(fold_key, study.document.get("signal", {})))
    calibrates = checked.is_trunk and any(each.role == "calibration" for each in study.trials)
    if signal.preset == "general" and calibrates:
        message = "The filters are those for most tasks, but gains want those for slow efforts."
        label, key, value = "Use the filters for slow efforts", "preset", "trunk-ramp"
        return [{"message": message, "label": label, "path": ["signal", key], "value": value}]
    is_trunk = checked.is_trunk and study.channels
    if is_trunk and signal.raw and not signal.remove_heartbeat and "remove_heartbeat" not in stated:
        message = "Electrodes on the trunk pick up the heart, and these filters leave it in."
        label, path = "Remove heartbeats", ["signal", "remove_heartbeat"]
        return [{"message": message, "label": label, "path": path, "value": True}]
    return []


def _refusal(check: Callable[[], object]) -> InputError | None:
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            check()
    except InputError as error:
        return error
    return None


def _outlines(
    study: Study, visits: Sequence[Visit], viewer: Viewer
) -> dict[Visit, list[xr.Dataset]]:
    """Each visit's trials as a fit would get them, but without a sample.

    Whether a file holds a force takes reading it, so one trial answers for all of its role.
    """

    @cache
    def has_sensor(role: str) -> bool:
        return viewer.holds_load(study, next(each for each in study.trials if each.role == role))

    def outline(trial: Trial) -> xr.Dataset:
        is_sensed = trial.force_file or trial.force_column or has_sensor(trial.role)
        names = ["torque" if "torque" in sensor_columns(study, trial) else "force"] * bool(
            is_sensed
        )
        if is_sensed or trial.moments_file or trial.is_held() or trial.load_kg is not None:
            names.append("moment")
        names += ["unit_moment"] + ["cycle"] * (study.signal.preset == "gait" and is_walk(trial))
        return xr.Dataset(
            {name: (name, []) for name in names}, attrs=trial.model_dump(exclude_none=True)
        )

    return {visit: list(map(outline, study.only(visit).trials)) for visit in visits}


def _check_method(study: Study, method: str, trials: Sequence[xr.Dataset]) -> None:
    require_trials(trials, method, settings := method_settings(study, method))
    if isinstance(settings, ProfileSettings) and not settings.standard:
        standard_or_controls(walking(study), needed=True)


def _try_recordings(
    study: Study, viewer: Viewer, check: Callable[[Trial, xr.DataTree], object]
) -> None:
    """Check the first recording, and if that fails the last, so that one bad file bars nobody."""
    errors = []
    for trial in study.trials[:1] + study.trials[1:][-1:]:
        try:
            whole = viewer.recording(study, trial)
        except InputError:  # it may lie outside the study's folder, where only a run reads it
            return
        try:
            check(trial, crop(whole, trial.start_s, trial.end_s))
            return
        except InputError as error:
            errors.append(error.in_file(trial.file))
    raise errors[0]


def _check_gait(study: Study, viewer: Viewer) -> None:
    study = walking(study)
    settings = study.section(GAIT, GaitSettings)

    def check(trial: Trial, recording: xr.DataTree) -> None:
        trial_cycles(study, trial, recording, settings)  # far quicker to refuse what is no walk
        visit_walks(replace(study, trials=(trial,)), Visit(trial.subject, trial.session))

    _try_recordings(study, viewer, check)
    standard_or_controls(study)


def _check_symmetry(study: Study, viewer: Viewer) -> None:
    study = movements(study)
    norms_choice(study, None)

    def check(_: Trial, recording: xr.DataTree) -> None:
        channels = study.channels or channels_in(study, recording)
        # The command would run, but only to say of each muscle that it was not compared.
        sides = {each.side for each in channels.values()}
        if lacking := [side for side in SIDES if side not in sides]:
            raise InputError(
                f"No channel is on the {' or '.join(lacking)} side, so no legs can be compared.",
                "Give each channel its muscle and side under [channels].",
                setting="channels",
            )

    _try_recordings(study, viewer, check)


def _check_conduction(study: Study, viewer: Viewer) -> None:
    settings = study.section(CONDUCTION, ConductionSettings)
    signal_settings(study)

    def check(_: Trial, recording: xr.DataTree) -> None:
        columns = with_layout(settings, list(channel_names(recording))).channels
        select(recording, [name for column in columns for name in column])

    _try_recordings(replace(study, trials=tuple(efforts_among(study.trials))), viewer, check)


def _check_reliability(folder: Path, tables: Sequence[dict[str, Any]]) -> None:
    if not tables:
        raise InputError(
            "It works on the results of another run, and there are none.", "Run a method first."
        )
    errors = []
    for table in tables:
        try:
            measure = read_measure(
                folder / RESULTS / table["file"], table["measures"][0][0], Request()
            )
            statistics(measure, Request(), brief=True)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _result_tables(folder: Path) -> list[dict[str, Any]]:
    """The tables of outcomes among the results, the latest run's first, each with its measures."""
    tables = []
    for name in (each for each in result_names(folder) if each not in COMMANDS):
        for path in sorted(
            (folder / RESULTS / name).glob("*.csv"), key=lambda p: p.stem != "summary"
        ):
            with suppress(OSError, ValueError):  # somebody's own file
                head = pd.read_csv(path, nrows=200)
                numbers = head.dropna(axis=1, how="all").select_dtypes("number")
                measures = [(c, MEASURES.get(c, c)) for c in numbers if c not in _LABELS]
                if is_summary(head) and measures and result_file(folder, f"{name}/{path.name}"):
                    label = f"{RUNS.get(name, Run(name)).title}: {path.name}"
                    tables.append(
                        {"file": f"{name}/{path.name}", "label": label, "measures": measures}
                    )
    return tables
