"""No column or key that a study may hold is ignored in silence.

The names come from the schemas, so a new one fails here until it has a sample. Each sample is added
to small studies, and must then change the result, be refused, or be named to the user.
"""

import gc
import hashlib
import html
import pickle
from contextlib import suppress

import pytest

from normalisation.clinical.conduction import study as conduction
from normalisation.clinical.conduction.job import conduction_study
from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.clinical.gait import study as gait
from normalisation.clinical.symmetry import study as symmetry
from normalisation.clinical.symmetry.study import SymmetrySettings
from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.registry import method_names, settings_class
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.signal.settings import SignalSettings
from normalisation.study import columns as study_columns
from normalisation.study import document, schema
from normalisation.study.equipment import Recording
from normalisation.study.trials import cycles, emg, recordings, sensors
from normalisation.study.trials.strides import GaitSettings
from normalisation.study.unused import unused_names
from normalisation.visit.analysis import compare, visit
from tests.study.small_studies import PLANS, run, stages, write_recordings, written

SHARED = {
    "trials.csv": schema.Trial,
    "subjects.csv": schema.Subject,
    "[signal]": SignalSettings,
    "[channels.RLE]": schema.Channel,
    "[load]": schema.Load,
    "[joint_columns]": schema.JointColumns,
    "[anatomy]": schema.Anatomy,
    "[outcomes]": OutcomeSettings,
    "[recording]": Recording,
}
OWN = {f"[{name}]": settings_class(name) for name in method_names()} | {
    "[compare]": CompareSettings,
    "[gait]": GaitSettings,
    "[symmetry]": SymmetrySettings,
    "[conduction]": ConductionSettings,
}
_MARKERS = dict.fromkeys(["right_heel", "left_heel", "sacrum", "rightward_acceleration"], "absent")
_CYCLES = _MARKERS | {"source": "markers", "force": "absent", "acceleration": "absent"}
_CYCLES |= {"right_force": "L", "left_force": "R"}
_HELD = {"window_s": 1, "task": "absent", "muscles": {"RLE": "absent"}}
SAMPLES = {
    "trials.csv": {
        **{
            "subject": "b",
            "role": "m-wave",
            "file": "absent.csv",
            "task": "other",
            "repetition": 7,
        },
        **{"session": "pre", "sheet": "absent", "emg_unit": "uV", "start_s": 0.3, "end_s": 0.7},
        **{"force_file": "force.csv", "force_sheet": "absent", "force_column": "Other"},
        **{"moments_file": "moments.csv", "posture_file": "posture.csv", "load_offset_s": 0.2},
        **{"harness_height_m": 0.3, "cable_azimuth_deg": 160, "cable_elevation_deg": 10},
        **{"cable_lever_m": 0.1, "load_kg": 5, "maximum_n": 900, "maximum_nm": 300},
        **{"flexion_deg": 20, "bending_deg": 10, "reach_m": 0.4, "sideways_m": 0.2, "hand": "left"},
        **{"pick_up_s": 0.4, "put_down_s": 0.6, "true_load_unit": "lbf"},
        **{"speed_m_s": 1.5, "side": "left", "events_file": "events.csv", "exclude": "2"},
    },
    "subjects.csv": {
        **{"subject": "b", "sex": "F", "age_years": 70, "height_m": 1.6, "mass_kg": 60},
        **{"harness_height_m": 0.3, "trunk_width_m": 0.28, "trunk_depth_m": 0.2, "group": "pain"},
        **{"muscle_areas_cm2": 5, "anatomy_file": "own.nc", "leg_length_m": 0.8},
        **{"injured_side": "left", "dismissed_findings": "absent"},
    },
    "[signal]": {
        **{"preset": "reference-task", "high_pass_hz": 40, "band_top_hz": 200, "band_order": 3},
        **{"rms_window_s": 0.05, "median_window_s": 0.1, "low_pass_hz": 8, "low_pass_order": 1},
        **{"max_gap_s": 0.2, "remove_heartbeat": True, "remove_mains": False, "unit": "uV"},
        **{"remove_knocks": False, "remove_noise_floor": False, "zero_force": "start"},
        "rate_hz": 700,
        "tasks": {"lift": "gait", "gait": "general"},
    },
    "[channels.RLE]": {"column": "absent", "side": "left", "muscle": "x", "drives": "multifidus"},
    "[load]": {
        **{"force": "Other", "force_unit": "kgf", "force_lever_m": 0.4, "torque": "Torque"},
        **{"torque_joint": "L5S1", "torque_axis": "sagittal", "moment_unit": "Nmm"},
        "cell": {"force": ["Force", "Other", "z"], "moment": ["Torque", "x", "y"]},
        **{"body_weight": False, "joints": "L4L5", "axes": "sagittal", "true_unit": "lbf"},
    },
    "[joint_columns]": {
        **{"pattern": "{axis}.{joint}", "joints": {"L4L5": "x"}, "axes": {"sagittal": "x"}},
        **{"pelvis_tilt": "tilt", "angle_unit": "rad"},
    },
    "[anatomy]": {"model": "reference", "unit_moments": "absent.csv", "max_stress_n_cm2": 40},
    "[angles]": {"hip": "Hip"},
    "[outcomes]": {
        **{"measure": "peak", "over": "active", "repetitions": {"absent": "trial"}},
        **{"co_contraction": ["RLE", "LLE"], "median_frequency": "absent", "tasks": "absent"},
        **{"channels": "RLE", "reference_group": "absent", "sessions": ["absent", "too"]},
        **{"own_columns": "absent", "spine_load": "peak_compression_n"},
        "onsets": {"absent": "events"},
        **{name: {"absent": {"angle": "Trunk"}} for name in ("phases", "flexion_relaxation")},
        "combined": {"back": {"sum": ["RLE", "LLE"]}},
    },
    "[]": {"simulated": True, "encoding": "absent"},
    "[gain]": {
        **{"side_band": [0.99, 1.01], "side_rule": "literal", "estimator": "whole-trunk"},
        **{"intervals": True, "area_error": 0.2, "moment_arm_error": 0.2, "delay_s": 0.1},
        **{"force_length": False, "passive_joints": "off", "passive_muscles": "off"},
        "terms": "absent",
    },
    "[mvc]": {"tasks": "absent", "kind": "isokinetic", "window_s": 1, "angle": "hip"},
    "[submaximal]": _HELD | {"force_n": 50, "torque_nm": 9, "load_kg": 2, "tolerance_percent": 1},
    "[reference-task]": _HELD
    | {"choose": "stillest", "amplitude": "peak", "find_by": "envelope", "target_n": 70}
    | {"zones": {"squat": {"hip": {"correct": [80, 95]}}}},
    **{f"[{name}]": {"tasks": "absent"} for name in ("extrapolated-mvc", "peak", "mean")},
    "[m-wave]": {"amplitude": "rms", "start_ms": 10, "end_ms": 14},
    "[profile]": {"standard": "absent.nc"},
    "[none]": {},
    "[compare]": {"absolute_levels": 30, "relative_levels_percent": 15}
    | {"methods": "peak", "difference_percent": 50, "power": 0.9},
    "[recording]": dict.fromkeys(Recording.model_fields, "as stated")
    | {"electrode_distance_mm": 23, "amplifier_band_hz": [20, 450], "sampling_rate_hz": 2048},
    "[gait]": _CYCLES | {"standard": "absent.nc", "patterns": "absent.csv"},
    "[symmetry]": _CYCLES | {"norms": "controls"},
    "[conduction]": {"channels": "A,B,C", "spacing_mm": 8, "differential": True, "window_s": 0.2},
}
# These act on something that the small studies lack, such as hum or a gap. The run must read them.
ON_DEMAND = {
    "[signal]": {"max_gap_s", "remove_heartbeat", "remove_mains", "remove_knocks"},
    "[gain]": {"side_band"},
    "conduction": {"unit", "rate_hz"},  # for a file that states neither
}
ROWS, SIGNALS = ("trials.csv", "subjects.csv"), ("[signal]", "[channels.RLE]", "[]")
LOADS = ("[load]", "[joint_columns]", "[anatomy]", "[angles]")
# Each run gets its own table, and these. All methods share the code that filters the EMG.
ALSO = {
    **dict.fromkeys(["mvc", "gait", "conduction"], (*ROWS, *SIGNALS, *LOADS, "[outcomes]")),
    **dict.fromkeys(["cable", "table"], (*ROWS, *LOADS)),
    "symmetry": (*ROWS, *LOADS, "[outcomes]"),
    "reference-task": ("trials.csv", "[angles]", "[recording]"),
    "extrapolated-mvc": ("trials.csv",),
    "compare": ("[outcomes]",),
}
PURE_STEPS = {
    recordings: "read hum_as_recorded check_quality clean course_of joint_envelope",
    emg: "joint_envelope",
    sensors: "smooth_like_envelope",
    cycles: "find_strides",
    gait: "profiles_and_strides",
    symmetry: "comparison_and_repetitions",
    conduction: "measure",
    visit: "fit_factors diagnose spine_loads",
    compare: "fit_factors diagnose",
}


def test_every_column_and_key_has_a_sample():
    tables = {fold_key(place.strip("[]").partition(".")[0]) for place in SAMPLES if "[" in place}
    assert tables == {"", *map(fold_key, (*document._TABLES, *method_names()))}
    assert set(SAMPLES["[]"]) == set(document._KEYS)
    for place, model in (SHARED | OWN).items():
        users_own = {"own_columns"} if place in ROWS else set()
        assert set(SAMPLES[place]) == set(model.model_fields) - users_own, place


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    write_recordings(folder)
    return folder


@pytest.fixture(scope="module", autouse=True)
def once_each():
    """Pure steps give their earlier answer to the very same arguments, which most runs repeat."""

    def remembering(step):
        answers = {}

        def remembered(*args, **keys):
            if (key := hashlib.sha1(pickle.dumps((args, keys))).digest()) not in answers:
                answers[key] = pickle.dumps(step(*args, **keys))
            return pickle.loads(answers[key])

        return remembered

    def column_values(table, column, *rest, parse=study_columns.column_values):
        key = (table.attrs["source"], column, *rest, *table[column].items())
        if key not in columns:
            columns[key] = parse(table, column, *rest)
        return dict(columns[key])

    columns = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study_columns, "column_values", column_values)
        for module, names in PURE_STEPS.items():
            for name in names.split():
                patch.setattr(module, name, remembering(getattr(module, name)))
        gc.freeze()  # or each collection walks through all that was imported
        yield
        gc.unfreeze()


def with_sample(plan, place, name):
    column = name.replace("muscle_areas", "multifidus_area")
    return plan.changed(place, column, SAMPLES[place][name])


def outcomes(study, plan):
    """The stages of a run. They are worked out only as far as they are asked for."""
    try:
        yield from stages(study, plan)
    except InputError as error:
        yield str(error), []


@pytest.mark.parametrize("name", PLANS)
def test_each_one_has_an_effect_or_is_named(name, folder, monkeypatch):
    plan, silent, read = PLANS[name], [], set()
    before = list(outcomes(written(plan, folder), plan))
    assert len(before[-1][0]) == 64 or name == "profile", before  # which has no standard yet
    usual = {line for _, words in before for line in words}

    def spy(settings, key):
        read.add(key)
        return object.__getattribute__(settings, key)

    def shows(study, key, value, on_demand):
        for (old, _), (new, words) in zip(before, outcomes(study, plan), strict=True):
            said = " ".join(line for line in words if line not in usual)
            if new != old or key in said or str(value) in said or (on_demand and key in read):
                return True
        return False

    for place in [f"[{plan.use}]", *ALSO.get(name, ())]:
        for key, value in SAMPLES[place].items():
            changed = with_sample(plan, place, key)
            if changed == plan:
                continue
            try:
                study = written(changed, folder)
                idle = set(unused_names(study, plan.use))
            except InputError:
                continue
            if {(place, key), (table := place.replace(".RLE", ""), key), (table, "rle")} & idle:
                continue
            read.clear()
            with monkeypatch.context() as patch:
                if on_demand := key in {*ON_DEMAND.get(place, ()), *ON_DEMAND.get(name, ())}:
                    patch.setattr((SHARED | OWN)[place], "__getattribute__", spy)
                if not shows(study, key, value, on_demand):
                    silent.append(f"{place} {key}")
    assert not silent, ", ".join(silent)


@pytest.mark.parametrize("name", ["mvc", "table", "gait", "symmetry", "conduction"])
def test_what_is_called_unused_has_no_effect(name, folder):
    plan = changed = PLANS[name]
    for place in (*ROWS, *LOADS):
        for key in SAMPLES[place]:
            with suppress(InputError):
                tried = with_sample(changed, place, key)
                if (place, key) in unused_names(written(tried, folder), plan.use):
                    changed = tried
    assert len(unused_names(written(changed, folder), plan.use)) > 10
    assert run(changed, folder, numbers_only=True)[0] == run(plan, folder, numbers_only=True)[0]


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("table", {"posture_file": "a table of unit moments holds for one posture"}),
        ("cable", {"load_kg": "a trial with no cable"}),
        (
            "mvc",
            {
                "harness_height_m": "it takes a cable force",
                "exclude": 'Write "yes" to leave out all of it',
            },
        ),
    ],
)
def test_the_command_says_which_cell_and_why(name, reasons, folder, spinegain):
    plan = PLANS[name].changed("subjects.csv", "injured_side", "l")
    for column in reasons:
        plan = with_sample(plan, "trials.csv", column)
    written(plan, folder)
    status, out, error = spinegain("normalise", folder, "--method", plan.use, "-o", folder / name)
    assert status == 0, error
    for text in (out, html.unescape((folder / name / "report.html").read_text(encoding="utf-8"))):
        text = " ".join(text.split())
        for column, why in reasons.items():
            assert f"{column} was not used for {plan.trials[-1]['file']}" in text and why in text
        assert "do not depend on injured_side in subjects.csv" in text


def test_the_conduction_function_names_what_is_unused_as_the_command_does(folder):
    written(PLANS["conduction"].changed("subjects.csv", "injured_side", "l"), folder)
    conduction_study(folder, folder / "velocity")
    page = (folder / "velocity/report.html").read_text(encoding="utf-8")
    assert "do not depend on injured_side" in page
