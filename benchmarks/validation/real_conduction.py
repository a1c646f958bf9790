"""Conduction velocity on a real grid, whose true velocity is unknown.

python benchmarks/validation/real_conduction.py

It needs ../shared/recordings, and writes a table of docs/validation/measures.md.

It measures seconds 10 to 20 of openhdemg's vastus lateralis (Valli et al. 2024; 13 × 5 electrodes,
8 mm, 2048 Hz): the whole grid, each column, and two rows of four, of which 34-37 lies across the
innervation zone. Single differentials read higher, as part of the signal does not travel.
"""

from pathlib import Path

import pandas as pd
from tables import write_table

from normalisation import read
from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.clinical.conduction.study import measure_recording
from normalisation.data.recording import crop
from normalisation.signal.settings import SignalSettings

FILE = "shared/recordings/formats/otb_mat/openhdemg_vastus_lateralis.mat"
COLUMNS = ["1-12", "25-13", "26-38", "51-39", "52-64"]

recording = crop(read(Path(__file__).parents[3] / FILE), 17, 27)  # its clock starts at 7 s
signal = SignalSettings.parse({"preset": "conduction"})
found = {}
for spans in [COLUMNS, *([span] for span in (*COLUMNS, "30-33", "34-37"))]:
    settings = ConductionSettings.parse({"channels": [[span] for span in spans]})
    result = measure_recording(recording, settings, signal, force=None, whole=True)
    print(" ".join(spans), result["estimate_m_s"].to_series().round(2).to_dict())
    zone = result["channel"].values[result["innervation_zone"]]
    print(f"  r = {result['r']:.2f}, {result['status'].item()}; zone:", *zone)
    found[" ".join(spans)] = result["velocity_m_s"].item(), result["status"].item() == "ok"

row = {"Real grid": "m/s", "Whole": f"{found[' '.join(COLUMNS)][0]:.1f}"}
for label, wanted in (("Unflagged columns", True), ("Flagged", False)):
    speeds = [speed for speed, is_ok in map(found.get, COLUMNS) if is_ok == wanted]
    row[label] = f"{min(speeds):.1f}–{max(speeds):.1f}"
write_table("real-conduction", pd.DataFrame([row]))
