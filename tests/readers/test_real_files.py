"""Other labs' files against the values that were found in them without this package.

The files are not distributed. They come from these repositories and Python packages:

- C3D (Intel and DEC, floats and integers, cropped): BMClab/BMC (Marcos Duarte and Renato Watanabe),
  joselvira/biomdp (Jose L. L. Elvira) and keenon/nimblephysics.
- Vicon CSV and workbook: pyomeca/pyomeca and basgoncalves/msk_modelling_python.
- Delsys EMGworks: neuromechanist/emgio. Trigno Discover 1.4.2 and 1.6.4: `delsys`.
- EDF: lspieser/myonset (Laure Spieser and Boris Burle).
- OT Bioelettronica MATLAB: `openhdemg` (Valli et al. 2024).
- A lab's MATLAB struct: SamuelAcunaPhD/EMG_processing_tutorial.
- LabChart text: Neures-1158/labchart_txt_parser.
- BIOPAC: uwmadison-chm/bioread.
- OpenSignals: biosignalsplux/biosignalsnotebooks.
- OpenSim: opensim-org/opensim-core.
- A workbook without labels (Silva et al. 2024):
  hermescb/Electromyography-and-Dynamometry-of-the-Lower-Limb-of-the-Elderly.

No real file checks big-endian or very long C3D, C3D angles, or Vicon's sections beyond Devices.
"""

import json

import numpy as np
import pytest

from normalisation import read, select
from normalisation.data.recording import channel_table
from normalisation.data.units import standard_unit

# Where our name for the checked channel, or the way to read the file, is not the manifest's.
DISCOVER = "EMG 01 04498 (54717): EMG 1"
OWN = {
    "delsys_discover_csv/discover_1.4.2.csv": (DISCOVER, {}),
    "delsys_discover_csv/discover_1.6.4_time_series.csv": (DISCOVER, {}),
    "xlsx/elderly_isometric_ID13.xlsx": ("column 1", {"sheet": "EMG_VL", "rate_hz": 2000}),
}
LEFT_OUT = {"delsys_discover_csv/discover_1.6.4_time_series.csv": 1}  # it has no sample


def test_every_sample_gives_its_true_values(recordings):
    manifest = json.loads((recordings / "formats/expected.json").read_text(encoding="utf-8"))
    assert len(manifest) == 17
    for file, true in manifest.items():
        name, options = OWN.get(file, (true["check"]["channel"], {}))
        recording = read(recordings / "formats" / file, **options)
        signal = select(recording, name)
        values, check = signal.values[0], true["check"]
        assert signal.rate_hz == pytest.approx(true["rate_hz"], rel=1e-6), file
        assert signal.unit.item() == standard_unit(true["unit"] or ""), file
        assert values.size == true["n_samples"], file
        assert (values[0], values[-1], values.std()) == pytest.approx(
            (check["first_sample"], check["last_sample"], check["std_ddof0"]), rel=1e-6
        ), file
        if "t0_s" in true:
            assert signal.time[0] == pytest.approx(true["t0_s"]), file
        table = channel_table(recording)
        assert table["name"].is_unique
        if len(true.get("sections", [])) < 2:
            assert len(table) == len(true["channel_names"]) - LEFT_OUT.get(file, 0), file
        if "units" in true:
            assert table["name"].tolist() == true["channel_names"], file
            assert table["unit"].tolist() == list(map(standard_unit, true["units"])), file
        if "rates_hz" in true:
            assert table["rate_hz"].tolist() == pytest.approx(true["rates_hz"], rel=1e-6), file
        if "force_plates" in true:
            assert recording["force_plates"].sizes["plate"] == true["force_plates"], file


def test_events_of_a_cropped_c3d_fall_where_the_plates_feel_the_foot(recordings):
    run = read(recordings / "formats/c3d/vicon_run.c3d")
    events = run["events"].to_dataset()
    assert run["clock_0"]["time"][0] == pytest.approx(832 / 250)
    vertical = run["force_plates"]["force"].sel(axis="z").sum("plate")
    for time_s in events["time_s"].values[events["label"] == "Foot Strike"][:4]:
        before, after = vertical.sel(time=[time_s - 0.03, time_s + 0.03], method="nearest")
        assert before < 20 and after > 500
    assert events["side"].values[:2].tolist() == ["left", "right"]
    assert 1.2 < run["markers"]["position"].sel(marker="C7", axis="z").mean() < 1.7


def test_vicon_sections_keep_their_own_rates_and_distinct_names(recordings):
    file = recordings / "formats/vicon_csv/cometa_two_devices_sections.csv"
    recording = read(file, channels=["KMP-3 - Force: Fz", "EMG07"])
    force = select(recording, "KMP-3 - Force: Fz")
    assert (force.rate_hz, force.unit.item(), force.sizes["time"]) == (1000, "N", 500)
    assert select(recording, "EMG07").rate_hz == 2000
    assert len(channel_table(recording)) < 15


def test_dropped_samples_and_epoch_stamps_are_kept(recordings):
    file = recordings / "lifting/squat5kg/emgFilt.sto"
    true = np.loadtxt(file, skiprows=5)
    signal = select(read(file), "longlumb_r")
    np.testing.assert_allclose(signal.time, true[:, 0], rtol=0, atol=1e-6)
    np.testing.assert_allclose(signal.values[0], true[:, 5])
    assert signal.rate_hz == pytest.approx(1000, rel=1e-3)
    posture = read(recordings / "lifting/squat5kg/ik.sto")
    assert posture.in_degrees == "no" and "promises 406 rows" in posture.notes
