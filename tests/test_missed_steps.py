"""A step that gets bare numbers, or the output of too early a step, names the one missing."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import spinegain as sg


@cache
def given():
    recording = sg.simulate_walk(strides=4)[0]
    raw = sg.select(recording, ["R_soleus", "L_soleus"])
    smooth = sg.envelope(raw)
    trial = sg.make_trial(smooth, "mvc")
    return {
        "file": "walk.csv",
        "recording": recording,
        "numpy": raw.values,
        "table": raw.to_pandas().T,
        "raw": raw,
        "envelope": smooth,
        "trial": trial,
        "trials": [trial],
        "factors": sg.fit_factors([trial], "mvc"),
        "phases": sg.phases_between([1, 2, 3, 4], ["a", "b", "c"]),
    }


def the(name):
    return given()[name]


BARE = {"numpy": "make_signal(", "table": "make_signal("}
BEFORE_SELECT = {"file": "read(", "recording": "select(", **BARE}
BEFORE_ENVELOPE = BEFORE_SELECT | {"raw": "envelope(", "trial": '["envelope"]', "trials": "[0]"}
BEFORE_TRIAL = dict.fromkeys(("numpy", "table", "raw", "envelope"), "make_trial(")
BEFORE_TRIAL |= {"file": "read_visit(", "recording": "select("}
BEFORE_FIT = dict.fromkeys(("numpy", "table", "envelope", "trial", "trials"), "fit_factors(")
BEFORE_READ = {"file": "read(", "numpy": "read(", "table": "read("}
STEPS = [
    (lambda x: sg.select(x, "R_soleus"), BEFORE_READ),
    (sg.find_strides, BEFORE_READ),
    (lambda x: sg.find_jumps(x, "drop_jump"), BEFORE_READ),
    (sg.envelope, BEFORE_SELECT),
    (sg.clean_emg, BEFORE_SELECT),
    (sg.signal_quality, BEFORE_SELECT),
    (sg.median_frequency, BEFORE_SELECT),
    (sg.find_triggers, BEFORE_SELECT),
    (sg.find_phases, BEFORE_SELECT),
    (lambda x: sg.make_trial(x, "task"), BEFORE_SELECT),
    (lambda x: sg.muscle_onsets(x, 1), BEFORE_SELECT),
    (lambda x: sg.conduction_velocity(x, 5), BEFORE_SELECT),
    (lambda x: sg.flexion_relaxation(x, the("phases")), BEFORE_SELECT),
    (sg.amplitude_summary, BEFORE_ENVELOPE),
    (sg.active_part, BEFORE_ENVELOPE),
    (sg.find_holds, BEFORE_ENVELOPE),
    (lambda x: sg.find_repetitions(x, "envelope"), BEFORE_ENVELOPE),
    (lambda x: sg.normalise(x, the("factors")), BEFORE_ENVELOPE),
    (lambda x: sg.co_contraction(x, "R_soleus", "L_soleus"), BEFORE_ENVELOPE),
    (lambda x: sg.phase_summary(x, the("phases")), BEFORE_ENVELOPE),
    (lambda x: sg.repetition_curves(x, None), BEFORE_ENVELOPE),
    (lambda x: sg.fit_gains(x, None, None), BEFORE_SELECT | {"raw": "envelope("}),
    (lambda x: sg.fit_factors(x, "mvc"), BEFORE_TRIAL | {"trial": "[trial]"}),
    (lambda x: sg.fit_factors([x], "mvc"), BEFORE_TRIAL),
    (sg.gait_profiles, BEFORE_TRIAL),
    (sg.compare_legs, BEFORE_TRIAL),
    (sg.with_held_weight, BEFORE_TRIAL | {"trials": "[0]"}),
    (lambda x: sg.predict_moments(x, the("factors")), BEFORE_TRIAL),
    (lambda x: sg.muscle_forces(x, the("factors")), BEFORE_TRIAL),
    (lambda x: sg.normalise(the("envelope"), x), BEFORE_FIT),
    (lambda x: sg.predict_moments(the("trial"), x), BEFORE_FIT),
    (lambda x: sg.phase_summary(the("envelope"), x), {"envelope": "find_phases("}),
    (lambda x: sg.repetition_curves(the("envelope"), x), {"envelope": "find_repetitions("}),
    (lambda x: sg.score_gait(x, "standard.nc"), {"trial": "gait_profiles("}),
    (sg.gait_standard, {"trials": "gait_profiles("}),
    (sg.standard_curves, {"trial": "gait_standard("}),
    (sg.rate_symmetry, {"trials": "compare_legs("}),
    (sg.side_ratios, {"numpy": "DataArray(", "recording": "select("}),
    (lambda x: sg.combine_channels(x, "R_soleus"), {"numpy": "DataArray("}),
    (sg.icc, {"numpy": "DataArray(", "table": "to_xarray("}),
    (sg.nested_anova, {"numpy": "DataArray(", "table": "to_xarray("}),
    (lambda x: sg.sample_size(x, 1), {"numpy": "DataArray(", "table": "to_xarray("}),
    (lambda x: sg.bland_altman(x, x), {"numpy": "DataArray(", "table": "to_xarray("}),
    (lambda x: sg.planned_reliability(x, days=1, trials=1), {"envelope": "nested_anova("}),
    (sg.spine_loads, dict.fromkeys(("file", "numpy", "trial"), "person_anatomy(")),
    (sg.unit_moments, dict.fromkeys(("file", "numpy", "trial"), "person_anatomy(")),
    (lambda x: sg.spine_loads(sg.reference_anatomy(), x), {"numpy": "trunk_posture("}),
    (lambda x: sg.stability(sg.reference_anatomy(), x), {"trial": "spine_loads("}),
    (lambda x: sg.load_ranges(sg.reference_anatomy(), x), {"numpy": "spine_loads("}),
]


@pytest.mark.parametrize(("step", "hints"), STEPS)
def test_the_error_names_the_missing_step(step, hints):
    for name, hint in hints.items():
        with pytest.raises((sg.InputError, sg.ModelError)) as caught:
            step(the(name))
        assert hint in caught.value.remedy, name


def test_signals_that_are_not_raw_emg_may_swing_about_zero():
    """An angle, a noisy force at rest, and an envelope whose noise floor was taken off."""
    time, noise = np.arange(4000) / 1000, np.random.default_rng(0).normal(size=4000)
    for values, unit in [(np.sin(20 * time), ""), (noise, "N"), (noise + 50 * (time > 3), "mV")]:
        signal = xr.DataArray([values], {"channel": ["a"], "time": time}, attrs={"units": unit})
        assert sg.amplitude_summary(signal)["peak"].item() == values.max()
