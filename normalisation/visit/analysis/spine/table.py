"""One visit's rows of `spine_loads.csv`: a row for each trial and joint."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.findings import FAULT, judgement
from normalisation.visit.analysis.spine.checks import lacks_posture, load_findings
from spinemodel import JOINTS
from spinemodel.balance.limits import BELOW, LIMITS, UNDECIDED, against

REPORTED_JOINTS = ("L5S1", "L4L5")
_TRIAL = ("role", "task", "repetition")
# The numbers of a trial that a study can be about, and their units.
MEASURES = {
    "peak_compression_n": "N",
    "peak_shear_forward_n": "N",
    "peak_shear_right_n": "N",
    "peak_shear_n": "N",
    "cumulative_compression_kn_s": "kN s",
    **{f"over_{name}_s": "s" for name in LIMITS},
    "least_model_stiffness_nm_rad": "Nm/rad",
}
COLUMNS = (
    *("trial", *_TRIAL, "joint"),
    *("peak_compression_n", "peak_compression_low_n", "peak_compression_high_n"),
    *("peak_shear_forward_n", "peak_shear_right_n"),
    *("peak_shear_n", "peak_shear_low_n", "peak_shear_high_n"),
    *(f"cumulative_compression{end}_kn_s" for end in ("", "_low", "_high")),
    "duration_s",
    *(f"over_{name}_s" for name in LIMITS),
    *(f"{name}_verdict" for name in LIMITS),
    *("least_model_stiffness_nm_rad", "status", "severity"),
)


def load_columns(
    trials: Iterable[tuple[int, xr.Dataset]], factors: xr.Dataset
) -> dict[str, list[Any]]:
    """The table by column, or nothing if no trial has loads. Each trial comes with its row."""
    rows = [
        {"trial": place, **row}
        for place, trial in trials
        if "compression" in trial
        for row in trial_rows(trial, factors)
    ]
    return {name: [row[name] for row in rows] for name in COLUMNS} if rows else {}


def load_dataset(columns: dict[str, list[Any]]) -> xr.Dataset:
    """The same as arrays (trial, joint), less what only names the trial."""
    names = [name for name in COLUMNS if name not in ("trial", "joint", *_TRIAL)]
    loads = xr.Dataset(
        {
            name: (("trial", "joint"), np.reshape(columns[name], (-1, len(JOINTS))))
            for name in names
        },
        {"trial": columns["trial"][:: len(JOINTS)], "joint": list(JOINTS)},
    )
    for name in names:
        if unit := (MEASURES | {"duration_s": "s"}).get(re.sub("_low|_high", "", name)):
            loads[name].attrs["units"] = unit
    return loads


def trial_rows(trial: xr.Dataset, factors: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The trial's row for each joint."""
    status, severity = judgement(load_findings(trial, factors))
    numbers = _numbers(trial)
    for at, joint in enumerate(JOINTS):
        row: dict[str, Any] = {name: float(values[at]) for name, values in numbers.items()}
        for name, limit in LIMITS.items():
            ends = (row[f"peak_{limit.load}_{end}_n"] for end in ("low", "high"))
            verdict = against(limit.newtons, *ends)
            # A range is no use around a number that may be wrong, or that a bend would raise.
            is_open = severity == FAULT or (verdict == BELOW and lacks_posture(trial))
            row[f"{name}_verdict"] = UNDECIDED if is_open else verdict
        about = {key: trial.attrs[key] for key in _TRIAL}
        yield about | row | {"joint": joint, "status": status, "severity": severity}


def reported(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a study is about: L5/S1 and L4/L5 in its tasks, or else in its calibration."""
    role = "task" if (table["role"] == "task").any() else "calibration"
    return table[(table["role"] == role) & table["joint"].isin(REPORTED_JOINTS)]


def _numbers(trial: xr.Dataset) -> dict[str, np.ndarray]:
    """Each number by joint; NaN where the trial has no loads at all."""
    time, compression = trial["time"].values, trial["compression"].values
    # Each sample lasts from halfway after the one before until halfway to the next.
    lasting = np.diff(np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]]))

    def series(name: str) -> np.ndarray:
        return (
            trial[name].values.astype(float)
            if name in trial
            else np.full(compression.shape, np.nan)
        )

    def summed(values: np.ndarray, known: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(known).any(axis=1), np.nan_to_num(values) @ lasting, np.nan)

    numbers = {"duration_s": np.isfinite(compression) @ lasting}
    for end in ("", "_low", "_high"):
        for load in ("compression", "shear"):
            numbers[f"peak_{load}{end}_n"] = np.fmax.reduce(series(load + end), axis=1)
        own = series("compression" + end)
        numbers[f"cumulative_compression{end}_kn_s"] = summed(own.clip(0), own) / 1000
    for way in ("forward", "right"):
        own = series(f"shear_{way}")
        numbers[f"peak_shear_{way}_n"] = own[
            range(len(own)), np.nan_to_num(abs(own), nan=-1).argmax(1)
        ]
    for name, limit in LIMITS.items():
        numbers[f"over_{name}_s"] = summed(series(limit.load) > limit.newtons, compression)
    # A relaxed column cannot bear the upper body, so any rest in the trial sets this, far below
    # zero. A person's reflexes catch that; the name must not suggest an unstable spine.
    least = np.fmin.reduce(trial["stability"].values)
    return numbers | {"least_model_stiffness_nm_rad": np.full(len(JOINTS), least)}
