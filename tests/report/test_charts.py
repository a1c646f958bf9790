"""Charts as SVG, read back from their text and set against matplotlib's."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.path import Path

from normalisation.report.charts.model import Axis, Band, Chart, Dots, Line, Panel, extremes
from normalisation.report.charts.ticks import ticks_of
from normalisation.report.method.timeline import emg_chart
from normalisation.report.spine.sketch import SpineSketch, _covered, stress_colours
from spinemodel import person_anatomy
from spinemodel.scene import STRESS_COLOURS, posed_bones

SVG = "{http://www.w3.org/2000/svg}"
MARK = "#123456"


def drawn_shares(chart):
    """The runs of the marked line, as shares of its panel's width and height from lower left."""
    inner = ElementTree.fromstring(chart.svg()).find(f".//{SVG}svg")
    size = np.array([float(inner.get(key)) for key in ("width", "height")])
    pen, runs = np.zeros(2), []
    for run in inner.find(f"{SVG}path[@stroke='{MARK}']").get("d").split("m")[1:]:
        points = pen + np.array(re.findall(r"-?\d+", run), float).reshape(-1, 2).cumsum(axis=0)
        pen = points[-1]
        runs.append([0, 1] + points / 10 / size * [1, -1])
    return runs


@pytest.mark.parametrize("log", [False, True])
def test_a_line_lies_where_matplotlib_puts_it_and_breaks_at_a_gap(log):
    x, y = np.geomspace(1, 500, 40), np.random.default_rng(0).normal(size=40)
    y[[10, 11, 30]] = np.nan
    chart = Chart([Panel([Line(x, y, MARK)], Axis("", 0.5, 800, log=log))], False, 2)
    axes, known = chart.figure().axes[0], np.isfinite(y)
    expected = (axes.transData - axes.transAxes).transform(np.transpose([x, y])[known])
    runs = drawn_shares(chart)
    assert [len(run) for run in runs] == [10, 18, 9]
    np.testing.assert_allclose(np.concatenate(runs), expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_every_peak_and_gap(seed):
    rng = np.random.default_rng(seed)
    values, width = rng.normal(size=rng.integers(1, 400)), rng.integers(0, 30)
    values[rng.random(values.size) < 0.02] = np.nan
    kept = extremes(values, width)
    for start in range(0, values.size, max(width, 1)):
        block = values[start : start + max(width, 1)]
        own = values[kept[(kept >= start) & (kept < start + block.size)]]
        for end in (np.fmin, np.fmax, np.minimum):  # the last is NaN if there is a gap
            np.testing.assert_equal(end.reduce(own), end.reduce(block))


def test_a_spike_of_one_sample_shows_at_its_time_in_a_long_visit():
    values, time = np.zeros((2, 1, 50_001)), np.arange(50_001) / 100
    values[1, 0, 49_999] = 7
    coords = {"channel": ["VL"], "time": time + 1e9}
    emg = [xr.DataArray(own, coords, attrs={"units": "mV"}) for own in values]
    trials = [xr.Dataset({"emg": own}, attrs={"role": "task"}) for own in emg]
    line = emg_chart(list(enumerate(trials, 1)), "emg", False).panels[0].marks[-1]
    assert line.x.size < 2000 and np.isnan(line.y).sum() == 1
    assert (line.x[np.nanargmax(line.y)], np.nanmax(line.y)) == pytest.approx((999.99, 7))


@pytest.mark.parametrize("seed", range(20))
def test_ticks_say_where_they_are_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    low, high = np.sort(rng.normal(size=2)) * 10.0 ** rng.integers(-7, 7)
    ticks = ticks_of(Axis(), (low, high), 4)
    assert 2 <= len(ticks) <= 6 and all(low <= place <= high for place in ticks)
    labels = [float(label.replace("\N{MINUS SIGN}", "-")) for label in ticks.values()]
    assert labels == pytest.approx(list(ticks), rel=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [[], [np.nan] * 2, [0, 0], [3], [np.inf, 1], [-2, -2]])
@pytest.mark.parametrize("axis", [Axis(), Axis(start=0)])
def test_odd_data_and_names_give_a_valid_upright_picture(y, axis):
    x, name = np.arange(len(y)), "<b>&\x07$"
    marks = [Line(x, y, label=name), Dots(x, y), Band(x, y, y, MARK)]
    panel = Panel(marks, y=axis, title=name)
    svg = Chart([panel, None], True, 1, columns=2).svg()
    texts = [each.text for each in ElementTree.fromstring(svg).iter(f"{SVG}text")]
    assert texts.count("<b>& $") == 2 and "Simulated data" in texts and "nan" not in svg
    assert np.diff(panel.limits("y")) > 0


def test_a_triangle_covers_the_dots_that_matplotlib_finds_in_it():
    corners = np.random.default_rng(0).uniform(0, 12, (30, 3, 2))
    dots = np.argwhere(np.ones((12, 12)))
    owner, *covered = _covered(corners.T)
    for at, triangle in enumerate(corners):
        inside = dots[Path(triangle).contains_points(dots + 0.5)]
        assert sorted(np.transpose(covered)[owner == at].tolist()) == inside.tolist()


def test_the_colours_of_stress_are_matplotlibs():
    shares = np.linspace(0, 1, 50)
    ours = [to_rgb(colour) for colour in stress_colours(shares)]
    np.testing.assert_allclose(ours, colormaps[STRESS_COLOURS](shares)[:, :3], atol=0.03)


def test_the_painted_bones_have_the_persons_proportions():
    anatomy = person_anatomy(sex="female", height_m=1.55, mass_kg=90)
    svg = SpineSketch(anatomy, anatomy["pcsa_cm2"], "Area", False).svg()
    behind = ElementTree.fromstring(svg).findall(f"{SVG}image")[7:]
    sizes = np.array([[float(each.get(key)) for key in ("width", "height")] for each in behind])
    bones = posed_bones(anatomy)
    real = np.array([np.ptp(bones[name], axis=(0, 1))[[2, 1]] for name in ("L5", "L3", "L1")])
    scale = sizes[[1, 3, 5]] / real
    np.testing.assert_allclose(scale, scale.mean(), rtol=0.03)
    picture = imread(io.BytesIO(base64.b64decode(behind[0].get("href").partition(",")[2])))
    assert 0.3 < picture[..., 3].mean() < 0.8
