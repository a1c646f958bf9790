import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from normalisation import InputError, conduction_velocity, read, simulate_array_emg
from normalisation.clinical.conduction.classic import _spectrum
from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.clinical.conduction.study import measure_recording
from normalisation.clinical.conduction.table import zones_of
from normalisation.data.recording import crop
from normalisation.signal.settings import SignalSettings


def travelling(velocity, rate_hz=2048, seconds=1, snr_db=20, seed=0, electrodes=4):
    """Noise with an EMG's spectrum, delayed exactly: it shares nothing with the simulator."""
    rng, samples = np.random.default_rng(seed), seconds * rate_hz
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    source = np.fft.rfft(rng.normal(size=samples)) * hz / np.hypot(hz, 60) / (hz**2 + 120**2)
    delays = np.arange(electrodes)[:, None] * 0.005 / velocity
    emg = np.fft.irfft(source * np.exp(-2j * np.pi * hz * delays), samples)
    emg = 0.3 * (emg / emg.std() + 10 ** (-snr_db / 20) * rng.normal(size=emg.shape))
    coords = {"channel": list("ABCDEFGH"[:electrodes]), "time": np.arange(samples) / rate_hz}
    return xr.DataArray(emg, coords, attrs={"units": "mV"})


@settings(max_examples=12)
@given(st.floats(3, 7), st.sampled_from([2048, 5000]), st.sampled_from([1, -1]), st.integers(0, 99))
def test_known_velocities_come_back_within_two_percent(velocity, rate_hz, way, seed):
    result = conduction_velocity(travelling(way * velocity, rate_hz, seed=seed), 5)
    np.testing.assert_allclose(result["estimate_m_s"][:3], velocity, rtol=0.02)
    np.testing.assert_allclose(result["estimate_m_s"][3:], velocity, rtol=0.06)
    assert result["status"] == "ok"


def test_noise_that_neighbours_share_does_not_slow_the_estimate():
    result = conduction_velocity(travelling(7, seconds=20, snr_db=8), 5)
    np.testing.assert_allclose(result["estimate_m_s"][:2], 7, rtol=0.015)


def test_rms_and_frequency_are_those_of_the_single_differentials():
    time = np.arange(5000) / 5000
    wave = np.sin(2 * np.pi * 125 * (time - np.arange(4)[:, None] * 0.001))
    emg = xr.DataArray(1000 * wave, {"channel": list("ABCD"), "time": time}, attrs={"units": "uV"})
    result = conduction_velocity(emg, 5)
    assert float(result["rms"]) == pytest.approx(np.sqrt(2) * np.sin(np.pi * 0.125), rel=0.005)
    assert float(result["mean_power_frequency_hz"]) == pytest.approx(125, abs=0.5)
    assert float(result["median_frequency_hz"]) == pytest.approx(125, abs=0.5)


def test_double_differentials_reject_what_does_not_travel():
    standing = travelling(4, seed=1)[0].values * np.arange(4)[:, None] * 0.6
    found = conduction_velocity(travelling(4, snr_db=40) + standing, 5)["estimate_m_s"]
    assert found.sel(estimator="single") > 4.2
    assert float(found.sel(estimator="double")) == pytest.approx(4, rel=0.01)


def test_differential_recordings_and_three_electrodes_work():
    emg = travelling(5)
    result = conduction_velocity(emg.diff("channel"), 5, differential=True)
    assert float(result["velocity_m_s"]) == pytest.approx(5, rel=0.02)
    three = conduction_velocity(emg[:3], 5)
    assert float(three["velocity_m_s"]) == pytest.approx(5, rel=0.02)
    assert three["estimate_m_s"].sel(estimator="double").isnull()


@pytest.mark.parametrize("by_force", [False, True])
def test_the_window_is_the_steady_effort_or_lies_just_before_its_middle(by_force):
    emg = travelling(4, seconds=6)
    effort = 1.0 * (abs(emg["time"] - 4) < 1)
    force = (80 * effort).assign_attrs(units="N") if by_force else None
    emg = emg if by_force else emg * (effort + 0.02)
    steady = conduction_velocity(emg, 5, force=force)
    np.testing.assert_allclose(steady.attrs["window_s"], [3, 5], atol=0.12)
    result = conduction_velocity(emg, 5, force=force, window_s=0.5)
    np.testing.assert_allclose(result.attrs["window_s"], [3.5, 4], atol=0.05)
    assert not by_force or result["force"] == 80


def test_the_zone_is_found_and_avoided_and_fatigue_is_measured():
    emg = simulate_array_emg(
        5, electrodes=9, zone_mm=12, slope_m_s2=-0.1, duration_s=6, rate_hz=2048
    )
    result = conduction_velocity(emg, 5).sel(quantity="velocity_m_s")
    assert zones_of(result) == ["E3–E4"] and result["status"] == "ok"
    assert float(result["initial"]) == pytest.approx(5, rel=0.02)
    assert float(result["slope"]) == pytest.approx(-0.1, rel=0.15)


def test_a_dead_electrode_is_passed_over_in_a_long_row():
    emg = travelling(4, electrodes=8)
    emg[2] = 0
    result = conduction_velocity(emg, 5)
    assert float(result["velocity_m_s"]) == pytest.approx(4, rel=0.02)
    assert "left out: C" in result.notes


@pytest.mark.parametrize(
    ("make", "flag"),
    [
        (lambda: travelling(4, snr_db=0), "low correlation"),
        (lambda: travelling(1.5), "implausible speed"),
        (lambda: travelling(20, snr_db=50), "implausible speed"),
        (lambda: travelling(4)[[0, 2, 1, 3]], "low correlation"),
        (lambda: simulate_array_emg(4, zone_mm=2.5, duration_s=1), "uneven delays"),
        (lambda: travelling(4)[[0, 0, 0, 0]].assign_coords(channel=list("ABCD")), "implausible"),
        (lambda: simulate_array_emg(4, zone_mm=7, duration_s=1), "over the innervation zone"),
    ],
)
def test_doubtful_estimates_are_flagged(make, flag):
    assert flag in conduction_velocity(make(), 5)["status"].item()


@pytest.mark.parametrize(
    ("spoil", "spacing_mm", "words"),
    [
        (lambda emg: emg, 0.005, "in millimetres"),
        (lambda emg: emg[:2], 5, "at least 3"),
        (lambda emg: emg[:, ::4], 5, "too low"),
        (lambda emg: emg[:, :100], 5, "too short"),
        (lambda emg: emg.where(emg["channel"] != "B", 0), 5, '"B": The channel is flat'),
    ],
)
def test_bad_input_names_its_cause(spoil, spacing_mm, words):
    with pytest.raises(InputError, match=words):
        conduction_velocity(spoil(travelling(4)), spacing_mm)


def test_the_real_grid_gives_its_velocity_and_its_reversal(recordings):
    recording = read(recordings / "formats/otb_mat/openhdemg_vastus_lateralis.mat")
    signal = SignalSettings(preset="conduction")
    result = measure_recording(crop(recording, 17, 27), ConductionSettings(), signal, None, True)
    assert 3.5 < result["velocity_m_s"] < 4.3 and result["status"] == "ok"
    assert "35–36" in zones_of(result)
    assert result["accepted"].all()  # although half of the epochs have an r just under 0.8


def test_a_grids_spectrum_is_welchs_without_all_its_pieces_in_memory():
    signals = np.random.default_rng(0).normal(size=(30, 9001))
    peaks, found = [], []
    for spectrum in (
        lambda: welch(signals, 2048, nperseg=123, noverlap=92, nfft=2048)[1].mean(axis=0),
        lambda: _spectrum(signals, 2048, 0.06)[1],
    ):
        tracemalloc.start()
        found.append(spectrum())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found[1] == pytest.approx(found[0], rel=1e-12)
    assert peaks[1] < peaks[0] / 4
