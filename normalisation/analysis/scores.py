"""How well predicted moments match measured ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

# The joint that the paper reports, and the two axes that a cable loads.
REPORTED_JOINT, REPORTED_AXES = "L4L5", ("sagittal", "lateral")
# A moment that moves less than this has no shape for a prediction to follow.
_STILL_NM = 1e-6


def _score(trial: xr.Dataset) -> dict[str, float]:
    """The residual over all fitted joints and axes, then r and RMSE at the reported ones."""
    measured, predicted = _moments(trial)
    score = {"rms_nm": _compare(measured, predicted)[1]}
    for axis in REPORTED_AXES:
        at = _reported(trial, axis)
        both = _compare(measured[at], predicted[at]) if at else (np.nan, np.nan)
        score[f"r_{axis}"], score[f"rmse_{axis}_nm"] = both
    return score


def _moments(trial: xr.Dataset) -> list[np.ndarray]:
    names = ("moment", "predicted_moment")
    return [trial.variables[name].transpose("joint", "axis", "time").values for name in names]


def _compare(measured: np.ndarray, predicted: np.ndarray) -> tuple[float, float]:
    known = np.isfinite(measured + predicted)
    if not known.any():
        return np.nan, np.nan
    measured, predicted = measured[known], predicted[known]
    error, count = measured - predicted, measured.size
    measured, predicted = measured - measured.sum() / count, predicted - predicted.sum() / count
    spreads = np.sqrt([measured @ measured / count, predicted @ predicted / count])
    r = measured @ predicted / count / spreads.prod() if min(spreads) > _STILL_NM else np.nan
    return float(np.clip(r, -1, 1)), float(np.sqrt(error @ error / count))


def score_table(trials: Sequence[xr.Dataset], factors: xr.Dataset) -> pd.DataFrame:
    """A row for each trial with a load, indexed by the trial's number."""
    rows, held_out = {}, 0
    for number, trial in enumerate(trials, start=1):
        if "predicted_moment" not in trial:
            continue
        row = {key: trial.attrs[key] for key in ("file", "role")} | _score(trial)
        row |= {"held_out_rms_nm": np.nan, "held_out_r2_sagittal": np.nan}
        if trial.attrs["role"] == "calibration" and "held_out_rms_nm" in factors:
            fold = factors.isel(calibration_trial=held_out)
            row["held_out_rms_nm"] = fold["held_out_rms_nm"].item()
            if at := _reported(fold, "sagittal"):
                row["held_out_r2_sagittal"] = (
                    fold["held_out_r2"].transpose("joint", "axis").values[at]
                )
            held_out += 1
        rows[number] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def further_scores(trials: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each scored trial's task and repetition, and r and RMSE at every fitted joint and axis."""
    rows = {}
    for number, trial in enumerate(trials, start=1):
        if "predicted_moment" not in trial:
            continue
        measured, predicted = _moments(trial)
        known = np.isfinite(measured + predicted)
        size = np.sum(measured[known] ** 2)
        row = {key: trial.attrs[key] for key in ("task", "repetition")}
        row["predicted_over_measured"] = measured[known] @ predicted[known] / (size or np.nan)
        joints, axes = (trial.variables[dim].values for dim in ("joint", "axis"))
        for joint, axis in np.argwhere(known.any(axis=-1)):
            place = f"{joints[joint]}_{axes[axis]}"
            both = _compare(measured[joint, axis], predicted[joint, axis])
            row[f"r_{place}"], row[f"rmse_{place}"] = both
        rows[number] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def calibration_residual(trials: Sequence[xr.Dataset]) -> xr.Dataset:
    """The RMS of the `residual` and of the `moment`, by joint and axis, over the fitted trials."""
    fitted = [trial for trial in trials if trial.attrs["role"] == "calibration"]
    measured, predicted = np.concatenate([_moments(trial) for trial in fitted], axis=-1)
    sizes = {}
    for name, values in {"residual": measured - predicted, "moment": measured}.items():
        with np.errstate(invalid="ignore"):  # an axis that was not measured
            mean = np.nansum(values**2, axis=-1) / (~np.isnan(values)).sum(axis=-1)
        sizes[name] = (("joint", "axis"), np.sqrt(mean))
    return xr.Dataset(sizes, {dim: fitted[0].variables[dim] for dim in ("joint", "axis")})


def _reported(data: xr.Dataset, axis: str) -> tuple[int, int] | None:
    """The position of the reported joint and `axis`, if these are a spine's."""
    joints, axes = data.indexes["joint"], data.indexes["axis"]
    if REPORTED_JOINT not in joints or axis not in axes:
        return None
    return joints.get_loc(REPORTED_JOINT), axes.get_loc(axis)


def load_unit(trials: Sequence[xr.Dataset]) -> str:
    """The unit of the fitted load, for reading: N·m, or N for a plain force."""
    units = [trial["moment"].attrs.get("units") for trial in trials if "moment" in trial]
    return "N" if "N" in units else "N·m"
