"""How well predicted moments match measured ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.gain.limb.forces import is_limb
from normalisation.gain.trials import values_of

# The joint that the paper reports, and the two axes that a cable loads.
REPORTED_JOINT, REPORTED_AXES = "L4L5", ("sagittal", "lateral")
# A moment that moves less than this has no shape for a prediction to follow.
_STILL_NM = 1e-6
_MOMENTS = ("moment", "predicted_moment")


def _score(trial: xr.Dataset) -> dict[str, float]:
    """The residual over all fitted joints and axes, then r and RMSE at the reported ones."""
    measured, predicted = _moments(trial)
    score = {"rms_nm": float(_rms((measured - predicted).ravel()))}
    for axis in () if is_limb(trial) else REPORTED_AXES:
        at = _reported(trial, axis)
        both = _compare(measured[at], predicted[at]) if at else (np.nan, np.nan)
        score[f"r_{axis}"], score[f"rmse_{axis}_nm"] = map(float, both)
    return score


def _moments(trial: xr.Dataset) -> list[np.ndarray]:
    return [values_of(trial, name, "joint", "axis", "time") for name in _MOMENTS]


def _mean(rows: np.ndarray) -> np.ndarray:
    """Over the known values along the last axis; NaN for a row without any."""
    return np.ma.masked_invalid(rows).mean(axis=-1, keepdims=True).filled(np.nan)[..., 0]


def _rms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(_mean(rows**2))


def _compare(measured: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """r and RMSE along the last axis, over the samples that both have."""
    both = np.where(np.isfinite(measured - predicted), [measured, predicted], np.nan)
    centred = both - _mean(both)[..., None]
    spreads = _rms(centred)
    scale = np.where(spreads.min(axis=0) > _STILL_NM, spreads.prod(axis=0), np.nan)
    return (_mean(centred.prod(axis=0)) / scale).clip(-1, 1), _rms(measured - predicted)


def score_table(trials: Sequence[xr.Dataset], factors: xr.Dataset) -> pd.DataFrame:
    """A row for each trial with a load, indexed by the trial's number."""
    rows, held_out = {}, 0
    for number, trial in enumerate(trials, start=1):
        if "predicted_moment" not in trial:
            continue
        row = {key: trial.attrs[key] for key in ("file", "role")} | _score(trial)
        row["held_out_rms_nm"] = np.nan
        row |= {} if is_limb(trial) else {"held_out_r2_sagittal": np.nan}
        if trial.attrs["role"] == "calibration" and "held_out_rms_nm" in factors:
            row |= _held_out(factors, held_out)
            held_out += 1
        rows[number] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def _held_out(factors: xr.Dataset, fold: int) -> dict[str, float]:
    scores = {"held_out_rms_nm": factors["held_out_rms_nm"].values[fold]}
    if at := _reported(factors, "sagittal"):
        r2 = values_of(factors, "held_out_r2", "calibration_trial", "joint", "axis")
        scores["held_out_r2_sagittal"] = r2[fold][at]
    return scores


def further_scores(trials: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each scored trial's task and repetition, and r and RMSE at every fitted joint and axis."""
    rows = {}
    for number, trial in enumerate(trials, start=1):
        if "predicted_moment" not in trial:
            continue
        measured, predicted = _moments(trial)
        known = np.isfinite(measured) & np.isfinite(predicted)
        one, other = measured[known], predicted[known]
        row = {key: trial.attrs[key] for key in ("task", "repetition")}
        row["predicted_over_measured"] = one @ other / (one @ one or np.nan)
        joints, axes = (trial[dim].values.tolist() for dim in ("joint", "axis"))
        r, rmse = (each.tolist() for each in _compare(measured, predicted))
        for joint, axis in np.argwhere(known.any(axis=-1)).tolist():
            place = joints[joint] if is_limb(trial) else f"{joints[joint]}_{axes[axis]}"
            row[f"r_{place}"], row[f"rmse_{place}"] = r[joint][axis], rmse[joint][axis]
        rows[number] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def calibration_residual(trials: Sequence[xr.Dataset]) -> xr.Dataset:
    """The RMS of the `residual` and of the `moment`, by joint and axis, over the fitted trials."""
    fitted = [trial for trial in trials if trial.attrs["role"] == "calibration"]
    measured, predicted = (
        np.concatenate(each, axis=-1) for each in zip(*map(_moments, fitted), strict=True)
    )
    sizes = {
        name: (("joint", "axis"), _rms(values))
        for name, values in {"residual": measured - predicted, "moment": measured}.items()
    }
    return xr.Dataset(sizes, {dim: fitted[0].variables[dim] for dim in ("joint", "axis")})


def _reported(data: xr.Dataset, axis: str) -> tuple[int, int] | None:
    """The position of the reported joint and `axis`, if these are a spine's."""
    joints, axes = (data[dim].values.tolist() for dim in ("joint", "axis"))
    if REPORTED_JOINT not in joints or axis not in axes:
        return None
    return joints.index(REPORTED_JOINT), axes.index(axis)


def load_unit(trials: Sequence[xr.Dataset]) -> str:
    """The unit of the fitted load, for reading: N·m, or N for a plain force."""
    units = [trial["moment"].attrs.get("units") for trial in trials if "moment" in trial]
    return "N" if "N" in units else "N·m"
