"""The cells of a visit's rows that its recordings turn out to have no use for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from normalisation.data.history import add_note
from normalisation.data.settings import fold_key
from normalisation.data.trials import MAXIMAL_ROLES
from normalisation.data.wording import join_words
from normalisation.gain.held import is_held
from normalisation.gain.limb.forces import is_limb
from normalisation.gain.recipe import RECIPE
from normalisation.methods.registry import registered_fit
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.signal.rows import rate_of
from normalisation.study.model import Study
from normalisation.study.schema import HELD_COLUMNS, Trial
from normalisation.study.timed_rules import timed_rules
from normalisation.study.unused import BODY, CABLE, SIZES, filled, unused_names

Loaded = Sequence[tuple[Trial, xr.Dataset]]
Needs = Mapping[str, tuple[Any, str]]  # for each column: whether it was used, and if not, why

_MOST_FILES = 3
_HOLDS = ("reference-task", "submaximal", "extrapolated-mvc")
_NO_PULL = "it takes a cable force in a known direction on a spine model, and no moments_file"
_NOT_HELD = (
    "a weight in the hands takes a spine model, its place or the trunk's angle, and the role "
    "calibration, task or reference"
)
_NO_LOAD = "no load or posture is read beside this EMG"


def with_rows(study: Study, trials: Sequence[xr.Dataset]) -> Iterator[tuple[int, xr.Dataset]]:
    """Each trial with the place of its row. They are in order, but a row without EMG has none."""
    keys = ("role", "task", "repetition", "file")
    listed = enumerate(tuple(getattr(row, key) for key in keys) for row in study.trials)
    for trial in trials:
        own = tuple(trial.attrs[key] for key in keys)
        yield next(place for place, row in listed if row == own), trial


def unused_by_methods(
    study: Study, trials: Sequence[xr.Dataset], use: str, methods: Sequence[str]
) -> list[str]:
    """A sentence for each cell that none of these `methods` could use, in a study of one visit."""
    loaded = [(study.trials[place], trial) for place, trial in with_rows(study, trials)]
    told = set(unused_names(study, use))
    needs = [(row, _method_needs(study, row, trial, methods, loaded)) for row, trial in loaded]
    return _cell_lines(needs, told) + list(_visit_lines(study, loaded, told))


def unused_by_cycles(study: Study, loaded: Loaded, use: str) -> list[str]:
    """The same for "gait" and "symmetry", whose trials hold strides, jumps or repetitions."""
    needs = [(row, _cycle_needs(study, row, trial)) for row, trial in loaded]
    return _cell_lines(needs, set(unused_names(study, use)))


def with_rate_noted(study: Study, data: xr.Dataset, emg: Sequence[xr.DataArray]) -> xr.Dataset:
    """`data` with a note if the file's own clock overruled `[signal] rate_hz`."""
    if not (stated := study.signal.rate_hz) or not emg:
        return data
    rates = [rate_of(each["time"].values) for each in emg]
    if any(math.isclose(rate, stated, rel_tol=0.01) for rate in rates):
        return data
    note = f"rate_hz = {stated:g} was not used for a file whose own times give {rates[0]:.4g} Hz."
    return add_note(data, note)


def _cell_lines(needs: Sequence[tuple[Trial, Needs]], told: set[tuple[str, str]]) -> list[str]:
    files: dict[tuple[str, str], dict[str, None]] = {}
    for row, own in needs:
        for name in filled(row):
            is_used, why = own.get(name, (True, ""))
            if not is_used and ("trials.csv", name) not in told:
                files.setdefault((name, why), {})[row.file] = None
    return [
        f"The column {name} was not used for {_few(list(own))}: {why}."
        for (name, why), own in files.items()
    ]


def _few(files: list[str]) -> str:
    more = len(files) - _MOST_FILES
    return join_words(files[:_MOST_FILES] + [f"{more} more"] * (more > 0))


def _method_needs(
    study: Study, row: Trial, trial: xr.Dataset, methods: Sequence[str], loaded: Loaded
) -> Needs:
    rule = study.section("outcomes", OutcomeSettings).rule_for(row.task)
    is_cut = (
        "outcome_inputs" in trial.attrs and bool(rule or row.events_file)
    ) or "cycle" in trial.dims
    timed = [each.model_dump() for each in timed_rules(study, row).values()]
    by_angle, by_list = any(e.get("angle") for e in timed), any(e.get("event") == "" for e in timed)
    by_events = "cycle" in trial.dims or not rule or rule.strides or rule.events == ()
    pulls, measured = _is_pulled(trial), "force" in trial or "torque" in trial
    cell, is_own = study.load.cell, any(map(registered_fit, methods))
    is_graded = any(
        other.role in ("calibration", "reference") and fold_key(other.task) == fold_key(row.task)
        for other, _ in loaded
    )
    is_weighed = (
        ("compression" in trial and not pulls)
        or ("submaximal" in methods and row.role == "reference")
        or (
            "extrapolated-mvc" in methods
            and row.role in ("calibration", "reference", *MAXIMAL_ROLES)
            and not measured
        )
    )
    units = {"torque" if "torque" in each else "force" for _, each in loaded}
    no_line = "this task has no graded efforts with a load in that unit"
    return {
        **dict.fromkeys(CABLE, (pulls and not cell, _NO_PULL)),
        "harness_height_m": (_has_harness(study, trial), _NO_PULL),
        **dict.fromkeys(HELD_COLUMNS, (is_held(trial), _NOT_HELD)),
        "force_column": (not cell, "[load.cell] names the columns"),
        "moments_file": ("moment" in trial, "no channel drives a muscle of a model"),
        "posture_file": (
            {"posture", "angle", "joint_angle"} & set(trial) or (rule and rule.angle) or by_angle,
            "only a model of the muscles, [angles] or repetitions by angle read it, and a table of "
            "unit moments holds for one posture",
        ),
        "load_offset_s": (
            measured
            or {"moment", "posture", "angle", "joint_angle"} & set(trial)
            or rule
            or (timed and (row.posture_file or row.force_file)),
            _NO_LOAD,
        ),
        "load_kg": (
            is_own or is_weighed,
            "it counts only for a held reference, or for the spine loads of a trial with no cable",
        ),
        "maximum_n": (is_own or (is_graded and "force" in units), no_line),
        "maximum_nm": (is_own or (is_graded and "torque" in units), no_line),
        "speed_m_s": ("cycle" in trial.dims, "no strides were found"),
        "side": (
            row.events_file or (rule and rule.strides),
            "it only tells the leg of an events_file or a jump",
        ),
        "events_file": (
            by_list or (is_cut and by_events),
            "this trial is not cut into repetitions by events",
        ),
        "exclude": (
            is_cut or timed or (row.role == "reference" and set(methods) & set(_HOLDS)),
            'this trial is not cut into repetitions. Write "yes" to leave out all of it',
        ),
    }


def _visit_lines(study: Study, loaded: Loaded, told: set[tuple[str, str]]) -> Iterator[str]:
    """What `subjects.csv` and `[load]` state in vain."""
    subject, trials = study.subjects[loaded[0][0].subject], [trial for _, trial in loaded]
    stated = [name for name in filled(subject) if ("subjects.csv", name) not in told]
    reasons: dict[str, list[str]] = {}
    if not (_is_spine(trials[0]) or is_limb(trials[0])):
        reasons["no channel drives a muscle of the spine"] = [n for n in stated if n in BODY]
    elif subject.anatomy_file:
        own = [name for name in stated if name in ("sex", "age_years", *SIZES)]
        # An OpenSim model's mass is checked against the person's.
        checked = "mass_kg" * is_limb(trials[0])
        reasons["the anatomy_file is taken as it is"] = [name for name in own if name != checked]
    if not any(_has_harness(study, trial) and not row.harness_height_m for row, trial in loaded):
        reasons["no trial takes its cable's height from there"] = [
            name for name in stated if name == "harness_height_m"
        ]
    for why, names in reasons.items():
        if names:
            yield f"Not used from subjects.csv, since {why}: {join_words(names)}."
    if not any("force" in trial or "torque" in trial for trial in trials):
        keys = [
            key
            for key in ("force", "torque", "cell", "force_unit", "force_lever_m")
            if getattr(study.load, key) and ("[load]", key) not in told
        ]
        if keys:
            yield f"Not used from [load], since no trial has such a column: {join_words(keys)}."


def _is_spine(trial: xr.Dataset) -> bool:
    return "unit_moment" in trial and bool(trial["unit_moment"].attrs.get(RECIPE))


def _is_pulled(trial: xr.Dataset) -> bool:
    return "external_force" in trial and "force" in trial


def _has_harness(study: Study, trial: xr.Dataset) -> bool:
    return _is_pulled(trial) and not (study.load.cell and study.load.cell.position_m)


def _cycle_needs(study: Study, row: Trial, trial: xr.Dataset) -> Needs:
    rule = study.section("outcomes", OutcomeSettings).rule_for(row.task)
    is_walk, found_from = "movement" not in trial, trial.attrs["found_from"]
    elsewhere = row.force_file or row.force_sheet or (rule and (rule.force or rule.angle))
    by_force = ("force" in found_from or (rule and rule.force), f"it was cut by its {found_from}")
    return {
        "force_column": by_force,
        **dict.fromkeys(("force_file", "force_sheet"), (found_from != "envelope", by_force[1])),
        "posture_file": (rule and rule.angle, "only repetitions by angle read it"),
        "load_offset_s": (
            elsewhere and row.load_offset_s != "fit",
            "here it must be a number, and shifts only a load or posture in another file",
        ),
        "side": (not is_walk or row.events_file, "each stride's leg is found from the recording"),
    }
