"""The `results.nc` of two fits by 2.0.0 open in every later release. Never write them again.

One is a simulated person's two short ramps and the start of a lift. The other is a simulated elbow
with three invented muscles. Each is packed with xz, only to save space.
"""

import lzma
from pathlib import Path

import pytest

import spinegain as sg


def unpacked(name, folder):
    packed = Path(__file__).parent / f"results_2_{name}.nc.xz"
    (folder / "results.nc").write_bytes(lzma.decompress(packed.read_bytes()))
    stored = sg.load_results(folder)
    assert (stored.attrs["format_version"], stored.attrs["simulated"]) == (2, 1)
    return stored


def tables_of(stored):
    return {name: sg.load_table(stored, name) for name in stored["tables"].children}


def test_a_whole_trunk_fit_with_its_loads_and_outcomes(tmp_path):
    stored = unpacked("whole_trunk", tmp_path)
    tables = tables_of(stored)
    assert {name: len(table) for name, table in tables.items()} == {
        **{"gains": 10, "fit": 3, "sides": 7, "synergists": 3, "summary": 30, "active": 30},
        **{"ratios": 5, "combined": 1, "spine_loads": 18, "summary_wide": 1},
    }
    gain = tables["gains"].set_index("channel").loc["LLE"]
    limits = pytest.approx([15.882313, 43.549375, 84.456297])
    assert gain[["gain_low", "gain", "gain_high"]].tolist() == limits
    assert gain["status"] == "not determined by these efforts; mostly from the population"
    ratio = tables["combined"].loc[0, ["low", "value", "high"]]
    assert ratio.tolist() == pytest.approx([0.735664, 1.189956, 3.736193])
    assert tables["synergists"]["ratio"].iloc[-1] == pytest.approx(1.713581)
    load = tables["spine_loads"].query("task == 'lift' and joint == 'L5S1'").iloc[0]
    assert load["peak_compression_n"] == pytest.approx(2666.1992)
    assert load["niosh_verdict"] == "undecided"

    (*ramps, lift), gains = sg.load_visit(stored, "simulated-01")
    assert [each.attrs["task"] for each in ramps] == ["extension", "right_bending"]
    own = gains.sel(channel="LLE")
    assert [own[name].item() for name in ("factor_low", "factor", "factor_high")] == limits
    assert gains["factor_draws"].notnull().all() and gains.sizes["draw"] == 512
    peaks = lift[["compression_low", "compression", "compression_high"]].sel(joint="L5S1").max()
    assert peaks.to_dataarray().values == pytest.approx([2066.821, 2666.199, 3841.278])
    assert lift["stability"].min().item() == pytest.approx(-268.78339)
    assert {"posture", "moment", "predicted_moment", "unit_moment"} <= set(lift)
    found = sg.normalise(lift["envelope"], gains)
    assert found.values == pytest.approx(lift["normalised"].values, rel=1e-5)


def test_a_limb_fit_with_its_muscles(tmp_path):
    stored = unpacked("limb", tmp_path)
    tables = tables_of(stored)
    rows = {"gains": 2, "fit": 2, "muscles": 6, "summary": 4, "active": 4, "summary_wide": 1}
    assert {name: len(table) for name, table in tables.items()} == rows
    assert stored["gain"].sel(subject="A", channel="TB").item() == pytest.approx(58.541373)
    last = tables["muscles"].iloc[-1]
    assert last[["role", "muscle", "source"]].tolist() == ["task", "brachialis", "inferred"]
    assert last["peak_force_n"] == pytest.approx(77.431456)

    (_, curl), gains = sg.load_visit(stored, "A")
    assert gains["emg_floor"].sel(channel="TB").item() == pytest.approx(0.01)
    peak = curl["muscle_force"].sel(model_muscle="brachialis").max().item()
    assert peak == pytest.approx(last["peak_force_n"])
    # The stored geometry and gains are enough to give the stored forces.
    forces = sg.muscle_forces(curl, gains)["force"]
    assert forces.values == pytest.approx(curl["muscle_force"].values, abs=0.01)
