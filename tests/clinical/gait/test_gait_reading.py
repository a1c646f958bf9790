"""Weak, early and late, in numbers, in words and in the figure; and toe-off."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import normalisation as sg
from normalisation.clinical.gait.figures import profile_figure
from normalisation.clinical.gait.toe_off import with_toe_off
from normalisation.clinical.gait.words import headline, summary
from normalisation.data.recording import make_clock, make_recording
from normalisation.events.body import CycleSettings
from normalisation.study.model import Visit

PERCENT = np.arange(100.0)
MUSCLES = ["soleus", "tibialis_anterior", "vastus_medialis", "rectus_femoris"]


def burst(centre=40):
    return 0.004 + 0.1 * np.exp(-0.5 * (((PERCENT - centre + 50) % 100 - 50) / 7) ** 2)


def person(*profiles, toe_off=63.0):
    count, cell = len(profiles), ("task", "channel")
    data = {"profile": ((*cell, "percent"), [profiles]), "relative_speed": ("task", [0.42])}
    data |= {"speed_m_s": ("task", [1.25]), "toe_off_percent": (cell, [[toe_off] * count])}
    data |= {"strides": (cell, [[12] * count]), "left_out": (cell, [[0] * count])}
    coords = {"task": ["walk"], "channel": [f"EMG{n}" for n in range(count)], "percent": PERCENT}
    coords |= {"muscle": ("channel", MUSCLES[:count]), "side": ("channel", ["left"] * count)}
    return xr.Dataset(data, coords, {"units": "mV"})


@pytest.fixture(scope="module")
def standard():
    return sg.gait_standard([person(*[burst(40 + n / 2)] * 4) for n in range(-4, 5)])


def lines(scores):
    axes = profile_figure(scores, False).axes[0]
    return axes.get_title(), {line.get_label(): line for line in axes.lines}


@given(size=st.floats(0.3, 3.5), shift=st.integers(-30, 30))
def test_size_and_shift_come_back_whatever_the_other_is(standard, size, shift):
    scores = sg.score_gait(person(size * burst(40 + shift)), standard).squeeze()
    assert scores["relative_size"] == pytest.approx(size, rel=0.02)
    assert scores["shift_percent"] == shift
    if abs(shift) >= 8:
        assert scores["reading"] == ("early" if shift < 0 else "late")


@pytest.mark.parametrize(
    ("profile", "reading"),
    [
        (burst(43), ""),
        (5 * burst(), "strong"),
        (0.15 * burst(20), "weak; early"),
        (burst(85), "out of phase"),
        (np.max([burst(centre) for centre in (16, 24, 32, 40)], axis=0), "starts early"),
        (np.max([burst(centre) for centre in (40, 48, 56, 64)], axis=0), "stops late"),
        (burst() + 0.08 * ((PERCENT >= 75) & (PERCENT < 95)), "extra activity from 73 to 97 %"),
        (0 * burst(), "weak"),
    ],
)
def test_each_kind_of_difference_has_its_word(standard, profile, reading):
    said = sg.score_gait(person(profile), standard)["reading"].item()
    assert said.removesuffix(" of the stride") == reading


def test_a_weak_muscle_is_drawn_small_and_never_called_standard(standard):
    scores = sg.score_gait(person(0.15 * burst()), standard)
    title, drawn = lines(scores)
    heights = [drawn[name].get_ydata().max() for name in ("this person", "standard")]
    assert heights[0] / heights[1] == pytest.approx(0.15, rel=0.03)
    assert title == "Left soleus\nwalk: weak EMG"
    assert headline(scores) == "The left soleus has weak EMG (15 % of the standard)."


def test_an_early_muscle_is_drawn_at_its_own_height_and_not_called_weak(standard):
    scores = sg.score_gait(person(burst(18)), standard)
    assert scores["gain"] < 0.25
    title, drawn = lines(scores)
    assert drawn["this person"].get_ydata().max() == pytest.approx(104) and "early" in title
    assert "early (by 22 % of the stride)" in headline(scores) and "weak" not in headline(scores)


def test_a_whole_weak_leg_puts_the_amplifier_in_doubt(standard):
    shown = summary(Visit("a", ""), False, sg.score_gait(person(*[burst() / 50] * 4), standard))
    assert shown.headline.startswith("Weak EMG: left soleus, left tibialis anterior")
    assert "Every muscle reads weak" in shown.warnings[-1]


@pytest.mark.parametrize(("toe_off", "at", "style"), [(67.0, 67, "-"), (np.nan, 60, ":")])
def test_toe_off_is_marked_and_an_assumed_one_looks_different(standard, toe_off, at, style):
    line = lines(sg.score_gait(person(burst(), toe_off=toe_off), standard))[1]["toe-off"]
    assert (line.get_xdata()[0], line.get_linestyle()) == (at, style)


@pytest.mark.parametrize(("stance", "found"), [(0.66, 0.66), (0.35, np.nan)])
def test_a_heel_switch_does_not_pass_for_toe_off(stance, found):
    force = 700.0 * ((np.arange(3500) / 1000 - 0.3) % 1 < stance)
    recording = make_recording([make_clock([force], ["F"], ["N"], 1000)], "walk", "simulated")
    strides = sg.find_strides(recording, right_force="F")
    strides = with_toe_off(strides, recording, CycleSettings(right_force="F"))
    np.testing.assert_allclose(strides["toe_off_s"] - strides["start_s"], found, atol=0.003)
