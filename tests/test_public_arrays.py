"""Every public name carries extra dimensions, or says here why it takes no array.

A new name needs an entry in `CASES` or in `WITHOUT`. A case is a function of 0 or 1 that gives the
arguments for two different people. Their arrays are stacked, and each person's part of the result
must be what they get alone. Arguments that are `Shared` are passed as they are.
"""

from fnmatch import fnmatchcase
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spinegain as sg
from normalisation.gain.limb.forces import LAGS_S
from spinemodel.stacks import restored

PEOPLE = ["bo", "al"]
DRAWS = "draws what it is given on one Axes, and returns no array"
WITHOUT = {
    "is a constant, a class or a registry": """AXES EFFORTS JOINTS MUSCLES NIOSH_LIMIT_N
        STANDARD_SITES Site Term GainBound DataWarning InputError ModelError method_names
        register_method""",
    "reads or runs files": """read read_visit load_results load_visit load_table
        load_anatomy import_opensim fit_study
        normalise_study compare_study gait_study symmetry_study conduction_study plan_protocol""",
    "writes one file or scene": """save_anatomy save_gait_standard conduction_report spine_scene
        save_figure saving_figures""",
    "makes data from settings": """reference_anatomy sample_visit simulate_array_emg simulate_study
        simulate_back_pain_study simulate_gait_study simulate_jumps simulate_person simulate_leg
        simulate_symmetry_study simulate_walk""",
    "takes a table, whose columns play that part": "cohort_table group_differences",
    "is what gives bare numbers or separate arrays their dimensions": "make_signal stack",
    DRAWS: " ".join(["reference_figure", *(n for n in sg.__all__ if n.startswith("plot_"))]),
}
PURE_NUMBERS = """*share* *ratio* relative_* r *_r r_squared* R F F_* p p_* *_p cost explained order
    predicted_over_measured correlation cmc epsilon_* mauchly_w kurtosis skewness people* *_people
    d2 icc *speeds"""
# Shares of each leg's own `maximum`, whose unit is that of the trials.
OF_THE_PEAK = "maximum mean sd rmse shade norm_* detectable_change"
NO_ONE_UNIT = {
    "icc": "low high",
    "score_gait": "gain",
    "find_jumps": "trace",  # whatever signals showed them
    "find_strides": "trace",
    "compare_legs": OF_THE_PEAK,
    "rate_symmetry": OF_THE_PEAK,
    "conduction_velocity": "course initial slope*",  # each `quantity` has its own
    "person_anatomy": "*",  # a model, whose lengths are all in metres
    "scale_anatomy": "*",
}


class Shared(NamedTuple):
    value: Any


def signal(rows, rate_hz=100, unit="mV"):
    names = ["RLE", "LLE"][: len(np.atleast_2d(rows))]
    return sg.make_signal(rows, names, rate_hz=rate_hz, unit=unit)


def wave(i, rate_hz=100):
    """Two repetitions for one person, and three for the other."""
    time = np.arange(12 * rate_hz) / rate_hz
    return np.clip(1.5 * np.sin((2 + i) * np.pi * time / 12) ** 2 - 0.2, 0, 1)


@cache
def raw(i):
    """Only the second person has mains hum."""
    rows = np.random.default_rng(i).normal(size=(2, 12000)) * (0.01 + 0.2 * wave(i, 1000))
    return signal(rows + 0.1 * i * np.sin(np.arange(12000) * np.pi / 10), 1000)


@cache
def smooth(i):
    labels = {"side": ("channel", ["right", "left"]), "muscle": ("channel", ["back"] * 2)}
    return sg.envelope(raw(i)).assign_coords(labels)


def angle(i):
    return signal(80 * wave(i), unit="deg").isel(channel=0, drop=True)


@cache
def visit(i):
    efforts = [
        {"role": "calibration", "task": task, "duration_s": 4} for task in list(sg.EFFORTS)[:4]
    ]
    return sg.simulate_person(1 + i, efforts=efforts)[0]


@cache
def gains(i):
    return sg.fit_factors(visit(i), "gain", {"intervals": False})


@cache
def walk(i):
    return sg.simulate_walk(strides=8 + i, seed=i)[0]


@cache
def walked(i):
    labels = {"side": ("channel", ["right", "left"]), "muscle": ("channel", ["soleus"] * 2)}
    emg = sg.envelope(sg.select(walk(i), ["R_soleus", "L_soleus"]), "gait").assign_coords(labels)
    strides = sg.find_strides(walk(i), right_force="R_force", left_force="L_force")
    return [strides.assign(envelope=emg).assign_attrs(leg_length_m=0.9, speed_m_s=1.25)]


def profiles(peak):
    shape = 0.1 * np.exp(-(((np.arange(100.0) - peak) / 10) ** 2)) + 0.01
    variables = {
        "profile": (("task", "channel", "percent"), [[shape]], {"units": "mV"}),
        "relative_speed": ("task", [0.42]),
        "strides": (("task", "channel"), [[12]]),
    }
    coords = {"task": ["walk"], "channel": ["R_soleus"], "muscle": ("channel", ["soleus"])}
    return xr.Dataset(variables, coords, {"units": "mV"})


def controls(i):
    return [profiles(peak + 5 * i) for peak in range(38, 45)]


def scores(i, *dims):
    rng, shape = np.random.default_rng(i), (8, 3, 4)[: len(dims)]
    values = 30 + rng.normal(size=shape).T + 4 * rng.normal(size=8)
    return xr.DataArray(values.T, dims=dims, attrs={"units": "%MVC"})


def sessions(i):
    return scores(i, "subject", "session")


def trials(i):
    return scores(i, "subject", "session", "trial")


@cache
def body(i):
    return sg.person_anatomy(sex=["female", "male"][i], mass_kg=60 + 20 * i)


def posture(i):
    return sg.trunk_posture(flexion_deg=10 + 40 * i, bending_deg=5)


@cache
def loads(i):
    return sg.spine_loads(body(i), posture(i), hand_load_kg=5, cocontraction=0.05 * i)


def number(*values):
    return lambda i: xr.DataArray(values[i])


def scaled(recording, i):
    """The same recording with a stronger signal, since two must share a clock to be one tree."""
    return recording.map_over_datasets(
        lambda node: node * (1 + i / 50) if "signal" in node else node
    )


def elbow(i):
    """A trial of one muscle, and its gains."""
    over, time = ("model_muscle", "time"), smooth(i)["time"]
    ones = np.ones((1, time.size))
    trial = xr.Dataset(
        {
            "envelope": smooth(i)[:1],
            "unit_moment": (("channel", "joint", "axis"), [[[0.4]]]),
            "moment_arm": (("joint", *over), 0.04 * ones[None]),
            "strength": (over, ones),
            "model_passive_force": (over, 2 * ones),
            "driven": (("channel", "model_muscle"), [[1]]),
            "area": ("model_muscle", [10.0 + i]),
            "max_force": ("model_muscle", [600.0]),
        },
        {"model_muscle": ["biceps"], "joint": ["elbow"], "axis": ["moment"]},
    )
    by_muscle = {name: ("model_muscle", [1.0]) for name in ("resting_stress", "passive_scale")}
    by_channel = {"factor": ("channel", [50.0]), "emg_floor": ("channel", [0.01])}
    by_channel["emg_tone"] = ("channel", [0.0])
    weights = (("model_muscle", "lag_s", "channel"), np.full((1, len(LAGS_S), 1), 10.0 + i))
    variables = by_muscle | by_channel | {"muscle_gain": weights, "delay_s": 0.02 * i}
    return trial, xr.Dataset(variables, {"model_muscle": ["biceps"], "channel": ["RLE"]})


def of(*makers, **named):
    """A case from a function for each argument; anything else is the same for both."""

    def given(each, i):
        return each(i) if callable(each) else Shared(each)

    return lambda i: (
        [given(each, i) for each in makers],
        {k: given(v, i) for k, v in named.items()},
    )


def part(name, of_trial=0):
    return lambda i: visit(i)[of_trial][name]


CASES = {
    "select": of(lambda i: scaled(walk(0), i), ["L_soleus", "R_soleus"]),
    "clean_emg": of(raw),
    "envelope": of(raw),
    "signal_quality": of(lambda i: raw(i).clip(-0.3, 0.3)),
    "make_trial": of(raw, "mvc", force=lambda i: signal(wave(i), unit="kN")),
    "find_holds": of(smooth, window_s=0.5),
    "fit_factors": of(visit, "gain", {"intervals": False}),
    "fit_gains": of(
        lambda i: [each["envelope"] for each in visit(i)],
        lambda i: [each["moment"] for each in visit(i)],
        part("unit_moment"),
        anatomy=body,
        estimator="paper",
        intervals=False,
    ),
    "normalise": of(part("envelope"), gains),
    "predict_moments": of(lambda i: visit(i)[0], gains),
    "muscle_forces": of(lambda i: elbow(i)[0], lambda i: elbow(i)[1]),
    "with_held_weight": of(lambda i: visit(i)[0], load_kg=number(5, 10), flexion_deg=30),
    "combine_channels": of(lambda i: gains(i)["peak_stress"], ["RLE", "LLE"], factors=gains),
    "active_part": of(smooth),
    "amplitude_summary": of(smooth, lambda i: sg.find_repetitions(angle(i), "angle")),
    "side_ratios": of(lambda i: smooth(i).mean("time")),
    "co_contraction": of(smooth, "RLE", "LLE"),
    "median_frequency": of(raw),
    "find_repetitions": of(angle, "angle"),
    "repetition_curves": of(smooth, lambda i: sg.find_repetitions(angle(i), "angle")),
    "find_triggers": of(lambda i: signal(5.0 * (wave(i, 1000) > 0.5), 1000, "V")),
    "muscle_onsets": of(raw, lambda i: xr.DataArray([0.5, 4.4][: 1 + i], dims="trigger")),
    "find_phases": of(angle),
    "phases_between": of(lambda i: [xr.DataArray([t + i], dims="event") for t in (1, 3)], ["lift"]),
    "phase_summary": of(smooth, lambda i: sg.find_phases(angle(i))),
    "flexion_relaxation": of(raw, lambda i: sg.find_phases(angle(i))),
    "icc": of(sessions),
    "stability_anova": of(sessions),
    "coefficients_of_variation": of(sessions),
    "bland_altman": of(lambda i: sessions(i)[:, 0], lambda i: sessions(i)[:, 1]),
    "minque": of(sessions, fixed="session"),
    "nested_anova": of(trials),
    "days_by_subjects": of(trials),
    "reliability_table": of(trials),
    "sample_size": of(trials, number(3, 5)),
    "planned_reliability": of(lambda i: sg.nested_anova(trials(i)), days=[1, 2], trials=3),
    "multiple_correlation": of(lambda i: scores(i, "percent", "trial")),
    "verbal_rating": of(number(0.3, 0.95), "koo-li"),
    "find_strides": of(lambda i: scaled(walk(0), i), right_force="R_force"),
    "find_jumps": of(lambda i: scaled(sg.simulate_jumps("drop_jump")[0], i), "drop_jump"),
    "gait_profiles": of(walked),
    "gait_standard": of(controls),
    "score_gait": of(lambda i: profiles(41 - 20 * i), lambda i: sg.gait_standard(controls(i))),
    "standard_curves": of(lambda i: sg.gait_standard(controls(i))),
    "compare_legs": of(walked),
    "rate_symmetry": of(lambda i: sg.compare_legs(walked(i))),
    "conduction_velocity": of(lambda i: sg.simulate_array_emg(4 + i, duration_s=1), 5),
    "person_anatomy": of(sex=number("female", "male"), mass_kg=number(60, 80)),
    "scale_anatomy": of(body, height_m=number(1.6, 1.8)),
    "trunk_posture": of(flexion_deg=number(10, 50), twist_deg=5),
    "passive_joint_moments": of(posture),
    "moment_arms": of(body, posture),
    "fascicle_lengths": of(body, posture),
    "passive_muscle_moments": of(body, posture),
    "body_weight_moments": of(body, posture),
    "unit_moments": of(body, posture=posture),
    "cable_moments": of(body, number("flexion", "left_twist"), height_m=number(0.3, 0.4)),
    "held_moments": of(body, posture, load_kg=number(5, 10)),
    "point_force_moments": of(body, (0, -50, 0), (0.3, 0.3, 0), posture),
    "spine_loads": of(body, posture, hand_load_kg=number(5, 10), cocontraction=number(0, 0.1)),
    "maximal_strength": of(body, number("flexion", "extension"), posture),
    "driven_loads": of(body, lambda i: gains(i)["peak_stress"], posture=posture),
    "stability": of(body, loads, q=number(5, 10)),
    "least_cocontraction": of(body, loads),
    "load_ranges": of(body, loads),
}


def joined(first, second):
    if isinstance(first, Shared):
        return first.value
    if isinstance(first, list):
        return [joined(*pair) for pair in zip(first, second, strict=True)]
    if isinstance(first, xr.DataTree):
        return xr.map_over_datasets(
            lambda a, b: joined(a, b) if "signal" in a else a, first, second
        )
    return sg.stack(dict(zip(PEOPLE, (first, second), strict=True)), "person")


def alone(value):
    if isinstance(value, Shared):
        return value.value
    return value.item() if isinstance(value, xr.DataArray) and not value.ndim else value


def assert_same(found, expected):
    if isinstance(expected, pd.DataFrame):
        found = found.drop(columns="person").reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    elif isinstance(expected, xr.DataArray | xr.Dataset):
        found = restored(found.drop_vars("person"))
        found = found.drop_vars([name for name in found.coords if name not in expected.coords])
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
        for data, like in zip(arrays_in(found), arrays_in(expected), strict=True):
            assert data.attrs.get("units") == like.attrs.get("units")
        lost = {k for k, v in expected.attrs.items() if not np.array_equal(found.attrs.get(k), v)}
        assert lost <= {"notes"}
        assert all(
            each in found.attrs["notes"]
            for each in expected.attrs.get("notes", "").split("\n")
            if each
        )
    else:
        np.testing.assert_array_equal(restored(found), expected)


def arrays_in(result):
    return [result] if isinstance(result, xr.DataArray) else [result[n] for n in sorted(result)]


@pytest.mark.parametrize("name", sorted(sg.__all__))
def test_extra_dimensions_pass_through(name, monkeypatch):
    reasons = [reason for reason, names in WITHOUT.items() if name in names.split()]
    assert len(reasons) + (name in CASES) == 1, "Add it to CASES, or to WITHOUT with the reason."
    if reasons:
        return
    monkeypatch.setattr("spinemodel.balance.ranges._DRAWS", 4)
    function, cases = getattr(sg, name), [CASES[name](i) for i in (0, 1)]
    (first, first_named), (second, second_named) = cases
    named = {key: joined(value, second_named[key]) for key, value in first_named.items()}
    both = function(*joined(first, second), **named)
    for person, (args, named) in zip(PEOPLE, cases, strict=True):
        expected = function(*map(alone, args), **{k: alone(v) for k, v in named.items()})
        is_table = isinstance(both, pd.DataFrame)
        assert_same(
            both[both["person"] == person] if is_table else both.sel(person=person), expected
        )
    if isinstance(expected, xr.DataArray | xr.Dataset):
        assert_labelled(name, expected)


def assert_labelled(name, result):
    """From names and units, xarray's own plots label their axes."""
    axes = [result[dim] for dim in ("time", "percent") if dim in result.coords]
    assert all(each.name for each in arrays_in(result))
    numbers = [each for each in (*arrays_in(result), *axes) if each.dtype.kind == "f"]
    bare = {each.name for each in numbers if "units" not in each.attrs}
    excused = [*PURE_NUMBERS.split(), *NO_ONE_UNIT.get(name, "").split()]
    assert not {each for each in bare if not any(fnmatchcase(each, word) for word in excused)}


def test_nothing_is_listed_that_is_not_public():
    assert {*CASES, *" ".join(WITHOUT.values()).split()} <= set(sg.__all__)


def test_slices_are_matched_by_their_labels():
    emg = xr.DataArray(np.ones((3, 1, 2)), {"subject": [*"abc"], "channel": ["VL"], "time": [0, 1]})
    own = (("subject", "channel"), [[3.0], [2], [1]], {"normalised_units": "%"})
    factors = xr.Dataset({"factor": own}, {"subject": [*"cba"], "channel": ["VL"]})
    factors["status"] = xr.full_like(factors["factor"], "ok", object)
    assert sg.normalise(emg, factors)[:, 0, 0].values.tolist() == [1, 2, 3]
    assert sg.normalise(emg[:2], factors)[:, 0, 0].values.tolist() == [1, 2]
    assert sg.normalise(emg.sel(subject="b"), factors).values.tolist() == [[2, 2]]
    with pytest.raises(sg.InputError, match='differ along "subject"'):
        sg.normalise(emg, factors.sel(subject=["a", "b"]))
    with pytest.raises(sg.InputError, match="EMG of a, and these are the factors of c"):
        sg.normalise(emg.sel(subject="a"), factors.sel(subject="c"))


def test_an_error_or_a_note_says_which_slice_it_is_about():
    both = sg.stack({"bo": raw(0), "al": raw(1)}, "person")
    assert "For person al: Mains hum" in sg.clean_emg(both).attrs["notes"]
    with pytest.raises(sg.InputError, match="For person al: The angle never moves"):
        sg.find_phases(
            sg.stack(
                {"bo": angle(0), "al": signal(wave(1), unit="deg")[0].drop_vars("channel")},
                "person",
            )
        )


def test_a_file_is_of_one_slice(tmp_path):
    bodies, path = sg.stack({"bo": body(0), "al": body(1)}, "person"), tmp_path / "model.nc"
    with pytest.raises(sg.ModelError, match='several along "person"'):
        sg.save_anatomy(bodies, path)
    sg.save_anatomy(bodies.sel(person="al"), path)
    assert sg.load_anatomy(path).attrs["mass_kg"] == 80


def test_a_label_left_from_an_earlier_sweep_does_not_cut_a_new_one():
    light = sg.scale_anatomy(body(0), mass_kg=[60, 70]).isel(mass_kg=0).assign_coords(height_m=1.6)
    assert sg.scale_anatomy(light, height_m=[1.6, 1.7]).sizes["height_m"] == 2
