"""A person's mean EMG over the stride, for each speed condition."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.history import add_note, gather_notes, record_step
from normalisation.data.kinds import TRIALS
from normalisation.data.muscle_names import muscle_name
from normalisation.data.steps import takes, unit_of_input
from normalisation.data.units import channel_units
from normalisation.events.body import GRAVITY
from normalisation.events.cycles import OK, OTHER_LEG, cut_trials, cycle_table, mean_and_sd
from normalisation.events.faults import SIGNAL_STATUS, faults_of_mean

ENOUGH_STRIDES = 10


@takes(trials=TRIALS)
@unit_of_input("profile", "sd")
def gait_profiles(trials: Sequence[xr.Dataset]) -> xr.Dataset:
    """Screen the strides of one visit, and average them for each speed condition.

    The result holds `profile` and `sd` as (task, channel, percent), the counts `strides` and
    `left_out`, and each task's `speed_m_s` and `relative_speed`. `toe_off_percent` is NaN unless
    the trials hold each stride's `toe_off_s`.

    A stride is left out if it is 25 % off its condition's median duration. A channel also loses one
    whose EMG is missing or, among five or more, four times as far from the median curve as usual
    or under a quarter of its size. The relative speed is v / √(9.81 · leg length).

    Parameters
    ----------
    trials
        The visit's walks. Each is the result of `find_strides`, with an `envelope` that has the
        coordinates `side` and `muscle`. Its attributes are `leg_length_m` and, as needed,
        `subject`, `task` (the speed condition) and `speed_m_s`.

    Examples
    --------
    >>> from normalisation import envelope, find_strides, select, simulate_walk
    >>> walk, _ = simulate_walk(strides=10)
    >>> emg = envelope(select(walk, "R_soleus"), "gait")
    >>> emg = emg.assign_coords(side=("channel", ["right"]), muscle=("channel", ["soleus"]))
    >>> trial = find_strides(walk, right_force="R_force").assign(envelope=emg)
    >>> profiles = gait_profiles([trial.assign_attrs(leg_length_m=0.9, speed_m_s=1.25)])
    >>> profiles["strides"].item(), round(profiles["relative_speed"].item(), 2)
    (10, 0.42)
    """
    return profiles_and_strides(trials)[0]


def profiles_and_strides(trials: Sequence[xr.Dataset]) -> tuple[xr.Dataset, pd.DataFrame]:
    """`gait_profiles`, and a table of every stride with the index of its `trial`."""
    if not trials:
        raise InputError("There is no walking trial.", 'Give the walks the role "task".')
    first = trials[0]
    if not first.attrs.get("leg_length_m"):
        raise InputError(
            "The leg length is not known, and speed is judged relative to it.",
            "Give leg_length_m in subjects.csv.",
            setting="subjects.leg_length_m",
        )
    names = [trial.attrs.get("task", "") for trial in trials]
    tasks, tables = {}, []
    for task in dict.fromkeys(names):
        indices = np.flatnonzero(np.array(names) == task)
        tasks[task], table = _condition([trials[index] for index in indices.tolist()])
        tables.append(table.assign(trial=indices[table["trial"]]))
    strides = pd.concat(tables, ignore_index=True)
    profiles = xr.concat(list(tasks.values()), "task").assign_coords(task=list(tasks))
    if not profiles["strides"].any():
        reasons = ", ".join(sorted(set(strides["status"]) - {OK})) or "they are of the other leg"
        raise InputError(
            f"None of the {len(strides)} strides can be used ({reasons}).",
            "Check the heel strikes, and the side of each channel.",
        )
    scale = np.sqrt(GRAVITY * first.attrs["leg_length_m"])
    profiles = profiles.assign(relative_speed=profiles["speed_m_s"] / scale).assign_coords(
        muscle=("channel", [muscle_name(name) for name in profiles["muscle"].values])
    )
    profiles.attrs = {key: first.attrs.get(key, "") for key in ("subject", "session")}
    profiles.attrs["units"] = channel_units(first["envelope"])[0]
    profiles = gather_notes(record_step(profiles, first, "gait_profiles"), trials)
    return _with_notes(profiles), strides


def _condition(trials: Sequence[xr.Dataset]) -> tuple[xr.Dataset, pd.DataFrame]:
    pooled = cut_trials(trials, regular=True)
    used = pooled["use"] == OK
    profile, sd = mean_and_sd(pooled["curve"])
    speeds = np.concatenate([_speeds(trial) for trial in trials])
    walked = pd.Series(speeds[used.any("channel").values])
    if walked.size and walked.isna().all():
        raise InputError(
            "The walking speed is not known: no pelvis or heel marker shows it.",
            "Give speed_m_s in trials.csv.",
            trials[0].attrs.get("file"),
            setting="trials.speed_m_s",
        )
    toe_off_s = np.concatenate([_toe_offs(trial) for trial in trials])
    stance = (100 * (toe_off_s - pooled["start_s"]) / (pooled["end_s"] - pooled["start_s"])).where(
        used
    )
    condition = xr.Dataset(
        {
            "profile": profile,
            "sd": sd,
            SIGNAL_STATUS: faults_of_mean(pooled),
            "strides": used.sum("cycle"),
            "left_out": (~used & (pooled["use"] != OTHER_LEG)).sum("cycle"),
            "speed_m_s": walked.mean(),
            "speed_sd_m_s": walked.std(),
            "toe_off_percent": mean_and_sd(stance)[0],
        }
    )
    return condition, cycle_table(pooled).assign(speed_m_s=speeds, toe_off_s=toe_off_s)


def _toe_offs(trial: xr.Dataset) -> np.ndarray:
    return trial.get("toe_off_s", trial["start_s"] * np.nan).values


def _speeds(trial: xr.Dataset) -> np.ndarray:
    stated = trial.attrs.get("speed_m_s")
    return np.full(trial.sizes["cycle"], stated) if stated else trial["speed_m_s"].values


def _with_notes(profiles: xr.Dataset) -> xr.Dataset:
    if (profiles["strides"] < ENOUGH_STRIDES).any():
        profiles = add_note(
            profiles,
            "Fewer than ten strides were averaged. Such a profile is noisy, and leaves the "
            "limits more easily.",
        )
    uneven = profiles["speed_sd_m_s"] > 0.15 * profiles["speed_m_s"]
    for task in profiles["task"].values[uneven.values]:
        profiles = add_note(
            profiles,
            f'The strides of "{task}" differ in speed by more than 15 %, and were averaged all '
            "the same. Give each speed its own task.",
        )
    return profiles
