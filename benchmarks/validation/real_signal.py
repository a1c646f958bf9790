"""Cleaning and quality checks on other labs' recordings, none of which is trunk EMG.

python benchmarks/validation/real_signal.py

It needs ../shared/recordings, and writes two tables of docs/validation/recordings.md. The
thresholds were chosen with these recordings in view.

Heartbeats. One real ECG (bioread's sample) is added to each channel at equal RMS. The error is the
RMS difference from the `trunk-ramp` envelope without it. The EMG is from Valli et al. (2024), Silva
et al. (2024), J. L. L. Elvira, BMClab and S. Acuna. The worst muscle is a stretch that begins with
zeros. What each cleaning does to a channel without the ECG is printed as "moved".

Quality, under the `general` preset. These judgements are model-labelled, from the raw traces:

- Grips (T. Bazina): a third drift, which the high-pass removes, and get a note. Under `trunk-ramp`,
  which has no high-pass, that drift counts as activity and is flagged.
- Gait controls (Schreiber and Moissenet 2019): one vastus medialis has a swing of 1 mV in each
  stride, perhaps from the heel strike. Its `knock` is doubtful.
- Gait (BMClab), running (Nimble Physics) and Cometa (B. Goncalves) are faulty: their stated unit
  cannot be right. One running channel sits at its limit half of the time. Nine Cometa inputs never
  change, and a tenth is hum from limit to limit.
"""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly
from tables import write_table

from normalisation import DataWarning, clean_emg, envelope, read, select, signal_quality
from normalisation.data.recording import channel_names
from normalisation.signal.clean import clean
from normalisation.signal.course import course_of
from normalisation.signal.settings import SignalSettings

RECORDINGS = Path(__file__).parents[3] / "shared" / "recordings"
FAULTY = ("gait", "running", "cometa")
warnings.simplefilter("ignore", DataWarning)


def load(file, pattern, **options):
    recording = read(RECORDINGS / "formats" / file, **options)
    return select(recording, [n for n in channel_names(recording) if re.search(pattern, n)])


def isometric(sheet, pattern=""):
    return load("xlsx/elderly_isometric_ID13.xlsx", pattern, sheet=sheet, rate_hz=2000, unit="uV")


def envelope_error(signal, truth, **filters):
    """RMS error of each channel's envelope, as a share of its mean."""
    true = envelope(truth, "trunk-ramp")
    return np.sqrt(
        ((envelope(signal, "trunk-ramp", **filters) - true) ** 2).mean("time")
    ) / true.mean("time")


def with_ecg(emg, ecg):
    """One row per channel, cleaned together with the others and on its own."""
    ecg = resample_poly(ecg - ecg.mean(), round(emg.rate_hz), 1000)[: emg.sizes["time"]]
    emg = emg[:, : ecg.size]
    dirty = emg + np.outer(emg.std("time"), ecg / ecg.std())
    before = envelope_error(dirty, emg)
    alone = emg.copy(data=[clean_emg(row, mains=False) for row in dirty])
    cleaned = clean_emg(dirty)
    return 100 * pd.DataFrame(
        {
            "error": before,
            "removed": 1 - envelope_error(cleaned, emg) / before,
            "alone": 1 - envelope_error(alone, emg) / before,
            "by 30 Hz": 1 - envelope_error(dirty, emg, high_pass_hz=30) / before,
            "moved": envelope_error(clean_emg(emg, mains=False), emg),
            "with hum": envelope_error(clean_emg(emg), emg),
            "moved by 30 Hz": envelope_error(emg, emg, high_pass_hz=30),
        }
    )


SHEETS = ("EMG_VL", "EMG_BF", "EMG_TA", "EMG_LG")
grid = load("otb_mat/openhdemg_vastus_lateralis.mat", r"^Vastus")
efforts = {sheet: isometric(sheet) for sheet in SHEETS}
walk = load("mat/acuna_gastrocnemius.mat", "GASTROC", unit="V")
sources = {
    "vastus lateralis, ramp": [grid[::8]],
    "vastus lateralis, steady": [grid[::8, 20480:]],
    "isometric leg efforts": [emg[:3] for emg in efforts.values()],
    "jump": [load("c3d/vicon_cmj.c3d", r"^EMG[1-6]\.")],
    "gait": [load("c3d/bmclab_gait.c3d", r"^[LR][A-Z]{3}$")],
    "treadmill, zero-padded start": [walk],
    "treadmill, six later stretches": [walk[:, start:] for start in range(4000, 100000, 16000)],
    "drifting channel without EMG": [emg[3:] for emg in efforts.values()],
}
ecg = load("biopac_acq/bioread_r42.acq", "^ECG").values[0]
shares = {}
for name, parts in sources.items():
    table = pd.concat([with_ecg(emg, ecg) for emg in parts])
    print(f"\n{name}, {len(table)} channels, %\n{table.agg(['median', 'min', 'max']).round(1)}")
    shares.setdefault("Only noise" if "without EMG" in name else "Muscles", []).append(table)
rows = []
for name, tables in shares.items():
    removed = pd.concat(tables)[["removed", "by 30 Hz"]]
    cells = [f"{own.median():.0f} ({own.min():.0f})" for _, own in removed.items()]
    rows.append([name, *(cell.replace("-", "−") for cell in cells)])
write_table("heartbeats", pd.DataFrame(rows, columns=["Channels", "Cleaning", "30 Hz high-pass"]))

controls = [read(file) for file in sorted((RECORDINGS / "gait_controls").glob("*.c3d"))]
grips = [
    select(read(RECORDINGS / "grip" / row.file), "forearm").sel(time=slice(row.start_s, row.end_s))
    for row in pd.read_csv(RECORDINGS / "grip/trials.csv").itertuples()
]
checked = {
    "grips": grips,
    "treadmill": [walk],
    "gait controls": [
        select(each, [name for name in channel_names(each) if name.startswith("R_")])
        for each in controls
    ],
    "grid": [grid],
    "jump": sources["jump"],
    "gait": sources["gait"],
    "isometric": list(efforts.values()),
    "running": [load("c3d/vicon_run.c3d", r"^(?![FM][xyz]\d)")],
    "cometa": [load("vicon_csv/cometa_two_devices_sections.csv", "^EMG")],
    "biopac": [load("biopac_acq/bioread_r42.acq", "^EMG")],
    "edf": [load("edf_bdf/myonset.edf", "^EXG")],
}
flagged, total = Counter(), Counter()
for name, parts in checked.items():
    found = pd.concat([signal_quality(emg).assign(trial=at) for at, emg in enumerate(parts)])
    faults = found[found["severity"] != "note"].drop_duplicates(["trial", "channel", "issue"])
    channels = sum(emg.sizes["channel"] for emg in parts)
    print(f"{name}: {len(parts)} trials, {channels} channels; {dict(Counter(faults['issue']))}")
    print("  notes:", dict(Counter(found.loc[found["severity"] == "note", "issue"])))
    kind = "Faulty files" if name in FAULTY else "Sound files"
    flagged[kind] += len(faults.drop_duplicates(["trial", "channel"]))
    total[kind] += channels
row = {"Real channels": "Flagged"} | {kind: f"{flagged[kind]}/{total[kind]}" for kind in total}
write_table("real-quality", pd.DataFrame([row]))

general = SignalSettings.parse({"preset": "general"})
for name, parts in {"hardest grips": grips[::4], "isometric": efforts.values()}.items():
    courses = [course_of(clean(emg, general), general, "maximum") for emg in parts]
    found = [(each.kind, *each.channels) for own in courses for each in own.cut + own.faults]
    print(f"{name}, as maximal efforts: {found}")
