"""Each leg's mean curve, and how the two differ in size, shape and onset."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.clinical.symmetry.timing import UNCLEAR, leg_delays
from normalisation.data.errors import InputError, suggest
from normalisation.data.findings import (
    FAULT,
    LIMIT,
    Finding,
    flagged,
    merged_status,
    read_status,
    status_of,
)
from normalisation.data.history import add_note, gather_notes, record_step
from normalisation.data.kinds import TRIALS
from normalisation.data.muscle_names import muscle_name
from normalisation.data.steps import takes
from normalisation.data.units import channel_units
from normalisation.events.body import SIDES
from normalisation.events.cycles import OK, cut_trials, cycle_table, mean_and_sd
from normalisation.events.faults import SIGNAL_STATUS, faults_of_mean
from normalisation.events.onset import find_onsets, teager_kaiser
from normalisation.methods.profile.reading import HEALTHY_GAINS
from normalisation.outcomes.lag import best_lag
from normalisation.signal.course import ONLY_ADD
from normalisation.signal.knocks import KNOCK

GAIT = "gait"
LARGEST_SHIFT_PERCENT = 10
UNEQUAL = "one leg's EMG is under a quarter of the other's"

_ENOUGH_REPETITIONS = 5
_DURATION_TOLERANCE = 0.1


@takes(trials=TRIALS)
def compare_legs(trials: Sequence[xr.Dataset], *, injured_side: str | None = None) -> xr.Dataset:
    """Compare the legs over all the trials of one visit.

    The result holds `mean` and `sd` as (movement, muscle, leg, percent), and `rmse`, `r_squared`,
    `r_squared_aligned`, `shift_percent`, `onset_difference_percent`, `tk_onset_difference_percent`
    and `status` as (movement, muscle). So is `size_ratio`, of the legs' unscaled EMG.
    So are `delay_ms`, by which the muscle's activity is later, and `later_leg`: "right", "left",
    "neither" or "unclear".

    Each channel is divided by its maximum within the repetitions that are used. An onset is where
    the envelope passes the mean + 3 SD between repetitions for 25 ms, or the Teager–Kaiser energy
    the mean + 8 SD of their quieter half. In gait, the quietest 15 % of the stride stands for rest.
    The delay is the best lag within ±25 %, if r reaches 0.8, and has no healthy norm. Standing
    longer moves a landing to an earlier percent, but leaves `delay_ms` as it is.

    Parameters
    ----------
    trials
        The visit's trials. Each is the result of `find_strides` or `find_jumps`, with an `envelope`
        that has the coordinates `side` and `muscle`. With the raw `emg(channel, emg_time)` it also
        gets the Teager–Kaiser onset.
    injured_side
        "right" or "left". Differences are injured minus sound; without it, right minus left.

    Examples
    --------
    >>> from normalisation import envelope, find_strides, select, simulate_walk
    >>> walk, _ = simulate_walk(early_percent={"L_soleus": 6})
    >>> emg = envelope(select(walk, ["R_soleus", "L_soleus"]), "symmetry").assign_coords(
    ...     side=("channel", ["right", "left"]), muscle=("channel", ["soleus", "soleus"]))
    >>> trial = find_strides(walk, right_force="R_force", left_force="L_force").assign(envelope=emg)
    >>> bool(-8 <= compare_legs([trial], injured_side="left")["shift_percent"].item() <= -4)
    True
    """
    return comparison_and_repetitions(trials, injured_side)[0]


def comparison_and_repetitions(
    trials: Sequence[xr.Dataset], injured_side: str | None
) -> tuple[xr.Dataset, pd.DataFrame]:
    """`compare_legs`, and a table of every repetition with the index of its `trial`."""
    if injured_side not in (None, *SIDES):
        raise InputError(f'"{injured_side}" is not a side.', suggest(injured_side, SIDES))
    if not trials:
        raise InputError("There is no trial to compare.", 'Give the movements the role "task".')
    pools = _pools(trials)
    # Only what lies inside a repetition that is used can be the maximum.
    curves = xr.concat([pool["curve"].reset_coords(drop=True) for pool in pools.values()], "cycle")
    maximum = curves.fillna(0).max(["cycle", "percent"])
    maximum = maximum.where(maximum > 0)
    of_maximum = _faults_of_maximum(pools, maximum)
    legs = xr.concat([_by_leg(pool, maximum, of_maximum) for pool in pools.values()], "movement")
    legs = legs.assign_coords(movement=list(pools))
    legs["maximum"] = legs["maximum"].isel(movement=0, drop=True)
    order = list(SIDES[::-1] if injured_side == "left" else SIDES)
    result = legs.merge(_differences(legs.sel(leg=order)))
    delays = [leg_delays(pool, order, name == GAIT) for name, pool in pools.items()]
    result = result.assign(xr.concat(delays, "movement"))
    # A delay needs no maximum, so only its own movement's faults reach it.
    result["later_leg"] = result["later_leg"].where(~result["faulty"].any("leg"), UNCLEAR)
    result = result.drop_vars("faulty")
    result.attrs = {key: trials[0].attrs.get(key, "") for key in ("subject", "session")}
    result.attrs["injured_side"] = injured_side or ""
    result.attrs["units"] = channel_units(trials[0]["envelope"])[0]
    result = gather_notes(record_step(result, trials[0], "compare_legs"), trials)
    if result["rmse"].isnull().all():
        result = add_note(
            result,
            "The legs could not be compared: that takes one muscle on both sides, and "
            "repetitions of each leg in one movement.",
        )
    tables = [cycle_table(pool).assign(movement=name) for name, pool in pools.items()]
    return result, pd.concat(tables).sort_values(["trial", "number"], ignore_index=True)


def is_unequal(size_ratio: Any) -> Any:
    """Whether one leg's EMG, with the other's as its standard, is outside the healthy range."""
    return (size_ratio < HEALTHY_GAINS[0]) | (size_ratio > HEALTHY_GAINS[1])


def scaled_alike(first: xr.Dataset, second: xr.Dataset) -> bool:
    """Whether the maxima come from the same movements. Beside a jump, gait does not set them."""
    return set(first["movement"].values) - {GAIT} == set(second["movement"].values) - {GAIT}


def _pools(trials: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    """The screened repetitions of each movement, with their onsets."""
    parts: dict[str, list[tuple[int, xr.Dataset, xr.Dataset]]] = {}
    for index, trial in enumerate(trials):
        if "emg" in trial:
            raw = trial["emg"].rename(emg_time="time")
            trial = trial.assign(energy=teager_kaiser(raw, trial["time"].values))
        names = trial["movement"].values if "movement" in trial else [GAIT] * trial.sizes["cycle"]
        for name in dict.fromkeys(names):
            parts.setdefault(str(name), []).append((index, trial, np.array(names) == name))
    pools = {}
    for name, members in parts.items():
        cyclic = name == GAIT
        pool = cut_trials([trial.isel(cycle=own) for _, trial, own in members], regular=cyclic)
        onsets = [
            find_onsets(trial, continuous=cyclic).isel(cycle=own) for _, trial, own in members
        ]
        indices = np.array([index for index, _, _ in members])
        pool = pool.assign(xr.concat(onsets, "cycle", join="outer"))
        pools[name] = pool.assign(trial=("cycle", indices[pool["trial"].values]))
    return pools


def _faults_of_maximum(pools: dict[str, xr.Dataset], maximum: xr.DataArray) -> list[str]:
    """The status of each channel's maximum, which scales its curves in every movement.

    It rests on the repetition that holds it, and on any whose fault may hide a higher peak.
    """
    found: list[list[Finding]] = [[] for _ in range(maximum.size)]
    for name, pool in pools.items():
        status = pool[SIGNAL_STATUS].where(pool["use"] == OK, OK).transpose("channel", "cycle")
        is_top = (pool["curve"] == maximum).any("percent").transpose("channel", "cycle").values
        for row, cycle in np.argwhere(status.values != OK):
            may_hide = name != GAIT or is_top[row].any()  # beside a jump, gait is far lower
            found[row] += [
                each
                for each in read_status(status.values[row, cycle])
                if is_top[row, cycle] or (may_hide and each.kind not in (*ONLY_ADD, KNOCK))
            ]
    return [*map(status_of, found)]


def _by_leg(pool: xr.Dataset, maximum: xr.DataArray, of_maximum: Sequence[str]) -> xr.Dataset:
    used, own = pool["use"] == OK, faults_of_mean(pool)
    signal = [*map(merged_status, zip(own.values, of_maximum, strict=True))]
    mean, sd = mean_and_sd(pool["curve"] / maximum)
    count = used.sum("cycle")
    duration = pool["end_s"] - pool["start_s"]
    onset, reason = xr.apply_ufunc(
        _leg_onset,
        pool["onset"],
        pool["reason"],
        used,
        input_core_dims=[["cycle"]] * 3,
        output_core_dims=[[], []],
        vectorize=True,
        output_dtypes=[float, object],
    )
    channels = xr.Dataset(
        {
            "mean": mean,
            "sd": sd,
            "maximum": maximum,
            "repetitions": count,
            "duration_s": (duration * used).sum("cycle") / count.where(count > 0),
            "onset_percent": onset,
            "onset_status": reason,
            "leg_status": ("channel", np.array(signal, object)),
            "faulty": own != OK,
        }
    )
    labels = [*zip(map(muscle_name, pool["muscle"].values), pool["side"].values, strict=True)]
    if twice := [label for label, times in Counter(labels).items() if times > 1]:
        raise InputError(
            f"Two channels are both the {twice[0][1]} {twice[0][0]}.",
            "Give each its own `muscle` under [channels].",
        )
    muscles = list(dict.fromkeys(muscle for muscle, _ in labels))
    channels = channels.drop_vars(["channel", "side", "muscle"]).assign_coords(
        muscle=("channel", [muscle for muscle, _ in labels]), leg=pool["side"].variable
    )
    fill: dict = dict.fromkeys(channels.variables, np.nan)
    fill |= {"repetitions": 0, "onset_status": "no repetition", "leg_status": OK, "faulty": False}
    legs = channels.set_index(channel=["muscle", "leg"]).unstack("channel", fill_value=fill)
    legs = legs.reindex(muscle=muscles, leg=list(SIDES), fill_value=fill)
    return legs.transpose("muscle", "leg", ...)


def _leg_onset(onsets: np.ndarray, reasons: np.ndarray, used: np.ndarray) -> tuple[float, str]:
    """The median onset, if more than half the repetitions have one; else the usual reason."""
    found = used & (reasons == OK)
    if found.sum() > used.sum() / 2:
        return float(np.median(onsets[found])), OK
    return np.nan, max(
        sorted(reasons[used & ~found]), key=[*reasons[used]].count, default="no repetition"
    )


def _differences(legs: xr.Dataset) -> xr.Dataset:
    """The measures of each movement and muscle, the first leg minus the second."""
    rows = [
        [
            _measures(legs.sel(movement=movement, muscle=muscle), movement)
            for muscle in legs["muscle"].values
        ]
        for movement in legs["movement"].values
    ]
    return xr.Dataset(
        {
            name: (("movement", "muscle"), [[cell[name] for cell in row] for row in rows])
            for name in rows[0][0]
        }
    )


def _measures(pair: xr.Dataset, movement: str) -> dict[str, Any]:
    first, second = pair["mean"].values
    r = _correlation(first, second)
    shift, aligned = best_lag(first, second, LARGEST_SHIFT_PERCENT, movement == GAIT)
    onsets = pair["onset_percent"].transpose("leg", "detector").values
    counts, durations = pair["repetitions"].values, pair["duration_s"].values
    # Scaling each leg to its own maximum hides its size, so that is put back.
    sizes = np.sqrt(np.mean(pair["mean"].values ** 2, axis=1)) * pair["maximum"].values
    size_ratio = sizes[0] / sizes[1] if sizes[1] > 0 else np.nan
    signal = merged_status(pair["leg_status"].values)
    faults = {
        Finding(f"nothing of the {leg} leg", FAULT): count == 0
        for leg, count in zip(pair["leg"].values, counts, strict=True)
    } | {
        Finding(UNEQUAL, FAULT): is_unequal(size_ratio),
        Finding("fewer than 5 repetitions", LIMIT): 0 < counts.min() < _ENOUGH_REPETITIONS,
        Finding("one leg's repetitions last longer", LIMIT): durations.max() / durations.min() - 1
        > _DURATION_TOLERANCE,
        Finding("curves run opposite ways", LIMIT): r < 0,
        Finding("shift of 10 % or more", LIMIT): abs(shift) == LARGEST_SHIFT_PERCENT,
    }
    return {
        "rmse": np.sqrt(np.mean((first - second) ** 2)),
        "size_ratio": size_ratio,
        "r_squared": r**2,
        "r_squared_aligned": aligned**2,
        "shift_percent": shift,
        "onset_difference_percent": onsets[0, 0] - onsets[1, 0],
        "tk_onset_difference_percent": onsets[0, 1] - onsets[1, 1],
        "status": status_of([*flagged(faults), *read_status(signal)]),
        SIGNAL_STATUS: signal,
    }


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    varies = first.std() > 0 and second.std() > 0
    return float(np.corrcoef(first, second)[0, 1]) if varies else np.nan
