"""The public plots, given what a notebook has, and read back from what they drew."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import spinegain as sg
from normalisation.data.factors import judged
from normalisation.data.findings import FAULT, LIMIT, Finding


@pytest.fixture
def ax():
    yield Figure().add_subplot()
    plt.close("all")


@pytest.fixture(scope="module")
def elbow():
    """An exact trial at a joint that is no spine's, and its gains of 50 and 100."""
    time = np.linspace(0, 20, 2001)
    effort = xr.DataArray(np.sin(time / 2), {"time": time})
    channel = xr.DataArray(["biceps", "triceps"], dims="channel", name="channel")
    place = {"joint": ["elbow"], "axis": ["flexion"]}
    trial = xr.Dataset(
        {
            "envelope": xr.concat([0.5 * effort, -0.2 * effort], channel).clip(min=0),
            "moment": (10 * effort).expand_dims(place),
            "unit_moment": xr.DataArray([0.4, -0.5], {"channel": channel}).expand_dims(place),
        },
        attrs={"role": "calibration"},
    )
    trial["envelope"].attrs["units"] = "mV"
    return trial, sg.fit_gains(trial["envelope"], trial["moment"], trial["unit_moment"])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plots")
    efforts = [{"task": task, "duration_s": 3} for task in list(sg.EFFORTS)[:4]]
    efforts.append({"role": "task", "duration_s": 3})
    study = sg.simulate_study(folder / "study", people=[{"anatomy_error": 0}] * 2, efforts=efforts)
    sg.fit_study(study, folder / "out")
    return sg.load_results(folder / "out")


def marks(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines if line.get_label()[0] != "_"}


def test_gains_and_their_fit_at_any_joint(elbow, ax):
    trial, gains = elbow
    assert sg.plot_gains(gains, ax=ax) is ax
    np.testing.assert_allclose(marks(ax)["no fault found"], [[50, 0], [100, 1]], rtol=1e-3)
    assert [each.get_text() for each in ax.get_yticklabels()] == ["biceps", "triceps"]
    assert ax.get_legend() and not ax.texts
    measured, predicted = marks(sg.plot_fit(trial, gains))["Elbow, flexion"].T
    np.testing.assert_allclose(predicted, measured, atol=0.02)
    assert np.ptp(measured) == pytest.approx(20, abs=0.1)
    doubled = marks(sg.plot_moments([trial], gains.assign(factor=2 * gains["factor"])))
    assert np.nanmax(doubled["predicted from EMG"][:, 1]) == pytest.approx(20, abs=0.1)


def test_a_fault_spoils_the_look_of_a_perfect_fit_and_a_limit_does_not(elbow, ax):
    trial, gains = elbow
    faulty = judged(gains, [Finding("clipped", FAULT, channels=("triceps",))])
    assert list(marks(sg.plot_fit(trial, faulty))) == ["from doubtful gains"]
    assert marks(sg.plot_gains(faulty))["doubtful"][:, 1].tolist() == [1]
    limited = judged(gains, [Finding("rough", LIMIT)])
    assert list(marks(sg.plot_gains(limited))) == ["no fault found"]
    assert list(marks(sg.plot_fit(trial, limited))) == ["Elbow, flexion"]


def test_stacked_fits_keep_their_own_faults_and_limits(elbow):
    trial, gains = elbow
    limited = judged(gains, [Finding("rough", LIMIT)])
    faulty = judged(gains, [Finding("clipped", FAULT, channels=("triceps",))])
    both = sg.stack({"limited": limited, "faulty": faulty}, "fit")
    found = marks(sg.plot_gains(both))
    assert len(found["no fault found"]) == 3 and found["doubtful"][:, 1].tolist() == [1.2]
    assert list(marks(sg.plot_gains(both.sel(fit="limited")))) == ["no fault found"]
    assert list(marks(sg.plot_fit(trial, both.sel(fit="limited")))) == ["Elbow, flexion"]


def test_curves_of_simulated_data_say_so():
    time = np.arange(601) / 100
    wave = xr.DataArray([20 - 20 * np.cos(np.pi * time)], {"channel": ["VL"], "time": time})
    for envelope, labelled in ((wave, False), (wave.assign_attrs(simulated=1), True)):
        ax = sg.plot_curves(sg.repetition_curves(envelope, sg.find_repetitions(wave, "envelope")))
        words = [each.get_text() for each in ax.figure.findobj(plt.Text)]
        assert ("Simulated data" in words) == labelled


def test_a_cohorts_gains_share_rows_and_meet_their_own_truth(stored, ax):
    gains = stored["gain"].transpose("channel", "subject")
    truth = (2 * gains).isel(subject=[1, 0], channel=slice(None, None, -1)).T
    found = marks(sg.plot_gains(stored, truth, ax=ax))
    true = found.pop("simulated truth")
    own = np.vstack(list(found.values()))
    own = own[own[:, 1].argsort()]
    np.testing.assert_allclose(own[:, 0], gains.values.ravel())
    np.testing.assert_allclose(true, own * [2, 1])
    assert own[:, 1].round().tolist() == np.repeat(range(10), 2).tolist()
    assert ax.get_yticklabels()[0].get_text() == "Right rectus abdominis (RRA)"


@pytest.mark.parametrize(
    "plot, label, name",
    [
        (sg.plot_envelopes, "left", "envelope"),
        (sg.plot_moments, "measured", "moment"),
        (sg.plot_spine_loads, "estimate", "shear"),
    ],
)
def test_a_stored_visit_is_drawn_as_it_is_and_stamped(stored, ax, plot, label, name):
    visit = stored["visits/simulated-02"]
    assert plot(visit, ax=ax) is ax
    shown = marks(ax)[label][:, 1]
    assert np.isin(shown[np.isfinite(shown)].astype("float32"), visit["series"][name]).all()
    assert "Simulated data" in [text.get_text() for text in ax.texts]
    assert "Simulated data" in [text.get_text() for text in sg.plot_fit(visit).figure.texts]


def test_one_selected_channel_or_a_bare_trace_is_an_envelope(elbow, ax):
    named = elbow[0]["envelope"].assign_coords(side=("channel", ["left", "right"]))
    one = named.sel(channel="triceps")
    assert sg.plot_envelopes(one, ax=ax).texts[0].get_text() == "Right triceps"
    peak = np.nanmax(sg.plot_envelopes(one.reset_coords(drop=True)).lines[-1].get_ydata())
    assert peak == one.max()


def test_curves_are_the_mean_over_cycles_from_an_array_or_a_shuffled_table(ax):
    values = np.random.default_rng(0).random((3, 2, 101))
    coords = {"cycle": [1, 2, 3], "channel": ["a", "b"], "percent": np.arange(101.0)}
    curves = xr.DataArray(values, coords, attrs={"units": "mV"})
    assert sg.plot_curves(curves.T, ax=ax) is ax
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines[1:]], values.mean(axis=0))
    table = curves.mean("cycle").to_dataframe("mean").reset_index()
    table = table.assign(muscle=np.nan, side=np.nan, unit="mV", sd=0.1).sort_values("percent")
    lines = sg.plot_curves(table.sort_values(["percent", "channel"])).lines[1:]
    np.testing.assert_allclose([line.get_ydata() for line in lines], values.mean(axis=0))
    with pytest.raises(sg.InputError, match="several tasks or people"):
        sg.plot_curves(pd.concat([table, table]))


def test_one_postures_loads_are_bars_by_joint(ax):
    loads = sg.spine_loads(sg.reference_anatomy(), hand_load_kg=10)
    assert sg.plot_spine_loads(loads, ax=ax) is ax
    widths = [bar.get_width() for bar in ax.patches]
    np.testing.assert_allclose(widths, [*loads["compression_n"], *loads["shear_n"]])
    assert ax.get_yticklabels()[0].get_text() == "L5/S1"


def test_what_cannot_be_drawn_names_what_is_missing(elbow, stored, ax):
    trial, gains = elbow
    for call, words in [
        (lambda: sg.plot_fit(trial), "Pass the gains"),
        (lambda: sg.plot_gains(gains["factor"]), "whole result"),
        (lambda: sg.plot_envelopes(trial["envelope"].expand_dims(subject=2)), "dimension subject"),
        (lambda: sg.plot_envelopes(np.ones((2, 9))), "labelled"),
        (lambda: sg.plot_spine_loads(trial), "no compression"),
        (lambda: sg.plot_moments(stored), "not one visit"),
    ]:
        with pytest.raises(sg.InputError, match=words):
            call()
