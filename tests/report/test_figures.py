"""The figures of `fit` and `normalise`, read back from what was drawn."""

import subprocess
import sys
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from normalisation.data.findings import FAULT, NOTE, Finding, with_findings
from normalisation.report.figures import page_figure, svg_bytes
from normalisation.report.lanes import add_lanes, thinned
from normalisation.report.method.fit import plot_moments
from normalisation.report.method.gains import plot_gains
from normalisation.report.timeline import Timeline, plot_envelopes
from spinemodel import reference_anatomy
from spinemodel.anatomy.bones import reference_bone, trunk_size


@pytest.fixture
def ax():
    return Figure().add_subplot()


def timeline_of(values, start_s=0.0, findings=(), channels=("VL",)):
    """Trials at 100 Hz from `values` (trial, channel, time). The last has the `findings`."""
    coords = {"channel": list(channels), "time": start_s + np.arange(values.shape[-1]) / 100}
    emg = [xr.DataArray(own, coords, attrs={"units": "mV"}) for own in values]
    trials = [xr.Dataset({"emg": own}, attrs={"role": "task"}) for own in emg]
    trials[-1] = with_findings(trials[-1], findings)
    return Timeline(enumerate(trials, 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_lanes_ticks_read_its_own_values_at_any_scale(seed, ax):
    rng = np.random.default_rng(seed)
    values = rng.normal(rng.normal(size=(3, 1)), size=(3, 9)) * 10.0 ** rng.integers(-6, 6, (3, 1))
    lanes = add_lanes(ax, "abc", values)
    places = ax.get_yticks()
    labels = [
        float(each.get_text().replace("\N{MINUS SIGN}", "-")) for each in ax.get_yticklabels()
    ]
    for row, (lane, own) in enumerate(zip(lanes, values, strict=True)):
        heights = (lane - ax.transData).transform(np.c_[own, own])[:, 1]
        assert np.all((-row - 1 < heights) & (heights < -row))
        mine = np.floor(-places) == row
        assert mine.sum() >= 2
        ruler = np.polyfit(places[mine], np.array(labels)[mine], 1)
        np.testing.assert_allclose(np.polyval(ruler, heights), own, rtol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_every_peak_and_gap(seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(3, 30)
    values = rng.normal(size=450 * width - rng.integers(width))
    values[rng.random(values.size) < 0.02] = np.nan
    kept, shown = thinned(np.arange(values.size), values)
    assert kept.size <= 3 * 450 + 2
    for start in range(0, values.size, width):
        own = shown[(kept >= start) & (kept < start + width)]
        for end in (np.fmin, np.fmax, np.minimum):  # the last is NaN if there is a gap
            np.testing.assert_equal(end.reduce(own), end.reduce(values[start : start + width]))


def test_a_spike_of_one_sample_shows_at_its_time_in_a_long_visit(ax):
    values = np.zeros((2, 1, 50_001))
    values[1, 0, 49_999] = 7
    plot_envelopes(timeline_of(values, 1e9), "emg", ax=ax)
    x, y = ax.lines[-1].get_data()
    assert x.size < 2000 and np.isnan(y[:-1]).sum() == 1
    assert (x[np.nanargmax(y)], np.nanmax(y)) == pytest.approx((999.99, 7))


def test_a_fault_is_shaded_at_its_time_in_its_own_lane(ax):
    findings = [
        Finding("knock", FAULT, channels=("BF",), start_s=22.0, end_s=22.5),
        Finding("clipped", FAULT, channels=("BF",)),
        Finding("gaps", NOTE, channels=("BF",), start_s=1.0, end_s=2.0),  # before the crop
        Finding("mains", NOTE, channels=("VL",)),
    ]
    plot_envelopes(timeline_of(np.ones((2, 2, 501)), 20, findings, ["VL", "BF"]), "emg", ax=ax)
    assert [text.get_text() for text in ax.texts] == ["VL", "BF (shaded: knock, clipped)"]
    knock, clipped = (path.get_extents() for path in ax.collections[0].get_paths())
    assert [*knock.intervalx, *clipped.intervalx] == pytest.approx([7, 7.5, 5, 10])
    assert -2 < knock.y0 < knock.y1 < -1


def test_moments_are_found_by_label_and_share_one_scale(ax):
    coords = {"joint": ["L4L5"], "axis": ["lateral", "sagittal"], "time": [0.0, 1.0]}
    moment = xr.DataArray([[[0, 1.0], [0, 90]]], coords, attrs={"units": "N·m"})
    trial = xr.Dataset({"moment": moment, "predicted_moment": 2 * moment})
    timeline = Timeline([(1, trial), (2, trial.isel(axis=[1, 0]).transpose("time", ...))])
    plot_moments(timeline, places=[("L4L5", "sagittal"), ("L4L5", "lateral")], ax=ax)
    ends = [line.get_ydata()[[1, 4]].tolist() for line in ax.lines[1:]]
    assert ends == [[90, 90], [180, 180], [1, 1], [2, 2]]
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels[: len(labels) // 2] == labels[len(labels) // 2 :]


def test_each_gain_lies_in_its_row_with_its_interval(ax):
    columns = {"factor": [20, 50.0], "factor_low": [10, 40.0], "factor_high": [30, 70.0]}
    factors = xr.Dataset({name: ("channel", own, {"units": "u"}) for name, own in columns.items()})
    plot_gains(factors.assign(status=("channel", ["ok", "weak"]), channel=["a", "b"]), ax=ax)
    dots = {line.get_label(): line.get_xydata().tolist() for line in ax.lines[1:]}
    assert dots == {"no fault found": [[20, 0]], "doubtful": [[50, 1]]}
    bars = [bar.tolist() for bar in ax.collections[0].get_segments()]
    assert bars == [[[10, 0], [30, 0]], [[40, 1], [70, 1]]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [[np.nan] * 2, [0, 0], [np.inf, 1], [-2, -2]])
def test_odd_data_and_names_give_a_valid_picture_that_never_differs(y):
    timeline = timeline_of(np.array([[y]], float), channels=["<b>&\x07$筋$"])
    first, again = (
        svg_bytes(page_figure(partial(plot_envelopes, timeline, "emg"), simulated=True))
        for _ in range(2)
    )
    texts = [each.text for each in ElementTree.fromstring(first).findall(".//{*}text")]
    assert {"<b>& $筋$", "Simulated data"} <= set(texts) and first == again


def test_the_stated_size_of_the_chest_is_that_of_the_meshes():
    anatomy = reference_anatomy()
    level = np.nanmax(anatomy["path"].sel(fascicle="rect_abd_r", xyz="y"))
    chest = np.vstack([reference_bone("ribcage"), reference_bone("thoracic_spine")]).reshape(-1, 3)
    depth, _, width = np.ptp(chest[abs(chest[:, 1] - level) < 0.02], axis=0)
    assert trunk_size(anatomy) == pytest.approx((width, depth), rel=1e-9)


def test_a_measured_chest_needs_no_mesh():
    code = (
        "import sys, spinemodel; spinemodel.person_anatomy(trunk_width_m=0.3);"
        "assert 'trimesh' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
