"""The columns and keys that a study states and a run does not use, as far as its three files tell.

A `use` is a method's name, or else "compare", "gait", "symmetry" or "conduction". The table of
another method or command is not meant for this run, and so is not named.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from normalisation.data.settings import fold_key
from normalisation.data.wording import join_words
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.registry import method_name, method_names, registered_fit
from normalisation.study.model import Study
from normalisation.study.schema import HELD_COLUMNS, Subject, Trial

CABLE = ("cable_azimuth_deg", "cable_elevation_deg", "cable_lever_m")
SIZES = ("height_m", "mass_kg", "trunk_width_m", "trunk_depth_m", "muscle_areas_cm2")
BODY = ("sex", "age_years", *SIZES, "anatomy_file")
_SHARED_TABLES = ("signal", "channels", "load", "joint_columns", "anatomy", "angles", "outcomes")
_COMMANDS = ("compare", "gait", "symmetry", "conduction")


def with_unused(study: Study, use: str) -> Study:
    """The study with `unused_notes` among its notes."""
    return replace(study, notes=(*study.notes, *unused_notes(study, use)))


def unused_notes(study: Study, use: str) -> list[str]:
    """One sentence on whatever is stated in vain; none if all of it has a use."""
    places: dict[str, list[str]] = {}
    for place, name in unused_names(study, use):
        places.setdefault(place, []).append(name.replace("muscle_areas_cm2", "the muscles' areas"))
    listed = "; ".join(f"{join_words(names)} in {place}" for place, names in places.items())
    return [f"These results do not depend on {listed}."] if places else []


def unused_names(study: Study, use: str) -> list[tuple[str, str]]:
    """The file or table, and the name, of each column and key that is stated in vain."""
    use = use if use in _COMMANDS else method_name(use)
    methods = {use} - set(_COMMANDS)
    if use == "compare":
        methods = set(study.section(use, CompareSettings).methods or method_names())
    stated = {
        "trials.csv": [name for row in study.trials for name in filled(row)],
        "subjects.csv": [name for row in study.subjects.values() for name in filled(row)],
    } | {
        f"[{name}]": list(map(fold_key, study.document.get(fold_key(name), {})))
        for name in (*_SHARED_TABLES, "recording", *sorted(methods))
    }
    entries = study.document.get("channels", {}).values()
    # Without a `muscle`, the `drives` name the muscle.
    if any(
        {"drives", "muscle"} <= set(map(fold_key, each))
        for each in entries
        if isinstance(each, dict)
    ):
        stated["[channels]"].append("drives")
    idle = {
        "trials.csv": _trial_columns(use, methods),
        "subjects.csv": _subject_columns(study, use, methods),
    } | dict(_keys(study, use, methods))
    return [
        (place, name)
        for place, names in stated.items()
        for name in dict.fromkeys(names)
        if (own := idle.get(place, {})).get(name, own.get("*"))
    ]


def filled(row: Trial | Subject) -> list[str]:
    """The columns whose cell says something."""
    return list(row.model_dump(exclude_defaults=True))


def _each(names: tuple[str, ...], is_idle: Any) -> dict[str, Any]:
    return dict.fromkeys(names, is_idle)


def _trial_columns(use: str, methods: set[str]) -> Mapping[str, Any]:
    """Whether each column is idle in every row. A user's own method sees whole trials."""
    own = any(map(registered_fit, methods))
    return {
        **_each(("harness_height_m", "moments_file", *CABLE), not methods),
        **_each(("maximum_n", "maximum_nm"), not (own or "extrapolated-mvc" in methods)),
        **_each(("events_file", "exclude", "side"), use == "conduction"),
        "posture_file": use in ("gait", "conduction"),
        "load_kg": not (own or methods & {"gain", "submaximal", "extrapolated-mvc"}),
        **_each(HELD_COLUMNS, not methods),
        "speed_m_s": not (use == "gait" or "profile" in methods),
        "true_load_unit": use in ("gait", "symmetry"),
        "repetition": use in ("gait", "symmetry"),
    }


def _subject_columns(study: Study, use: str, methods: set[str]) -> Mapping[str, Any]:
    own = any(map(registered_fit, methods))
    no_body = study.has_own_muscles or not (own or ("gain" in methods and _may_be_spine(study)))
    return {
        **_each(BODY, no_body),
        **(_each(("anatomy_file", "mass_kg"), not methods) if study.has_limb_model else {}),
        **_each(("sex", "age_years"), no_body or study.anatomy.model),
        "harness_height_m": not methods,
        "dismissed_findings": not methods,
        "group": use == "conduction",
        "leg_length_m": not (use == "gait" or "profile" in methods),
        "injured_side": use != "symmetry",
    }


def _may_be_spine(study: Study) -> bool:
    drives = not study.channels or any(each.drives for each in study.channels.values())
    return drives and not study.has_own_muscles


def _keys(study: Study, use: str, methods: set[str]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Whether each key of each table is idle; "*" stands for those that are not named."""
    load, signal, roles = study.load, study.signal, {trial.role for trial in study.trials}
    spine, table = (
        bool(methods) and _may_be_spine(study),
        bool(methods) and study.has_own_muscles,
    )
    limb = table and study.has_limb_model
    given = {name for trial in study.trials for name in filled(trial)}
    moments = "moments_file" in given and (spine or table)
    posture = "posture_file" in given and spine
    by_joint = spine or moments or (table and not load.force_lever_m)
    tasks = {fold_key(trial.task) for trial in study.trials}
    jumps = use == "symmetry" and any("jump" in task or "hop" in task for task in tasks)
    repeats = use == "symmetry" and tasks & set(
        map(fold_key, _stated(study, "outcomes", "repetitions") or ())
    )
    sensed = methods or use == "conduction"
    isokinetic = fold_key(_stated(study, "mvc", "kind")) == "isokinetic" and "mvc" in methods
    angles = study.angles and (isokinetic or ("reference" in roles and "reference-task" in methods))
    smoothing = (
        "preset",
        "rms_window_s",
        "median_window_s",
        "low_pass_hz",
        "low_pass_order",
        "tasks",
    )
    yield (
        "[signal]",
        {
            "band_order": not (signal.high_pass_hz or signal.band_top_hz or use == "conduction"),
            "low_pass_order": not signal.low_pass_hz,
            "remove_knocks": not (methods and signal.raw),
            "remove_noise_floor": not (methods and "rest" in roles),
            "zero_force": not methods,
            **(_each(smoothing, signal.preset != "conduction") if use == "conduction" else {}),
        },
    )
    yield "[channels]", {"*": use == "conduction", "drives": not (spine or limb)}
    yield (
        "[load]",
        {
            "force": not (sensed or jumps),
            "force_unit": not sensed or load.torque,
            **_each(("torque", "cell", "true_unit"), not sensed),
            **_each(("torque_joint", "torque_axis"), not (load.torque and (spine or table))),
            **({"torque_axis": True} if limb else {}),
            "moment_unit": not (sensed and (load.torque or load.cell or moments)),
            "force_lever_m": not table or load.torque or load.cell,
            "body_weight": not spine or all(trial.moments_file for trial in study.trials),
            **_each(("joints", "axes"), not by_joint),
        },
    )
    yield (
        "[joint_columns]",
        {
            "pattern": not (moments or posture),
            **_each(("joints", "axes"), not by_joint),
            "pelvis_tilt": not posture,
            "angle_unit": not (posture or angles or (limb and "posture_file" in given)),
        },
    )
    everybody = all(subject.anatomy_file for subject in study.subjects.values())
    yield (
        "[anatomy]",
        {
            "model": not (spine or limb) or everybody,
            "unit_moments": not methods,
            "max_stress_n_cm2": not limb,
        },
    )
    yield "[recording]", {"normalisation_reason": use in _COMMANDS}
    yield "[angles]", {"*": not angles}
    yield (
        "[outcomes]",
        {
            "*": not methods,
            "repetitions": not (methods or repeats),
            **_each(
                ("co_contraction", "median_frequency", "own_columns"),
                not methods or use == "compare",
            ),
            **_each(
                ("tasks", "channels", "reference_group", "sessions", "spine_load"), use != "compare"
            ),
        },
    )
    yield (
        "[gain]",
        {
            "estimator": not spine,
            **_each(
                ("area_error", "moment_arm_error"), _stated(study, "gain", "intervals") is False
            ),
            **_each(("force_length", "passive_joints"), not posture),
            "passive_muscles": not (posture or limb),
        },
    )
    nearest = fold_key(_stated(study, "reference-task", "choose")) == "nearest"
    yield "[reference-task]", {"target_n": not nearest, "zones": not study.angles}


def _stated(study: Study, table: str, key: str) -> Any:
    keys = study.document.get(fold_key(table), {})
    return next((value for name, value in keys.items() if fold_key(name) == key), None)
