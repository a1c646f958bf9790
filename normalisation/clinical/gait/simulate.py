"""Simulated walking with known heel strikes, and a simulated gait study.

The bursts are schematic, timed roughly as in a textbook. They are no norm of any kind.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.recording import clocks_of, make_clock, make_recording
from normalisation.simulate.files import (
    simulation_folder,
    subject_name,
    write_recording,
    write_study_files,
)
from normalisation.simulate.interference import interference_emg

RATE_HZ = 1000.0
REST_MV = 0.004
# Each burst's centre and width in percent of the stride, and its size in mV at 1.25 m/s.
_BURSTS = {
    "tibialis_anterior": ((3, 5, 0.16), (70, 9, 0.08)),
    "soleus": ((40, 8, 0.14),),
    "peroneus_longus": ((42, 9, 0.09),),
    "vastus_medialis": ((6, 7, 0.07),),
}
_STANCE = 0.62

GAIT_STUDY_TOML = """[signal]
preset = "gait"

[gait]
right_force = "R_force"

[channels]
"""


def simulate_walk(
    *,
    speed_m_s: float = 1.25,
    strides: int = 12,
    gain: Mapping[str, float] | None = None,
    early_percent: Mapping[str, float] | None = None,
    seed: int = 0,
) -> tuple[xr.DataTree, xr.Dataset]:
    """A simulated treadmill walk, and its true `heel_strike_s(leg, strike)`.

    The channels are `R_force`, `L_force` and the raw EMG of four muscles a side, as `R_soleus`.

    Parameters
    ----------
    speed_m_s
        The walking speed, in m/s. Faster walking has shorter strides and larger bursts.
    strides
        How many whole strides each leg takes.
    gain
        A factor on the EMG of each named channel; 1 for the others.
    early_percent
        How far the bursts of each named channel come forward, in percent of the stride. Below 0
        they are late.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> walk, truth = simulate_walk(strides=3, gain={"R_soleus": 0.2})
    >>> truth["heel_strike_s"].shape
    (2, 4)
    """
    gain, early_percent = gain or {}, early_percent or {}
    names = [f"{side}_{muscle}" for side in "RL" for muscle in _BURSTS]
    if unknown := [name for name in (*gain, *early_percent) if name not in names]:
        raise InputError(f'There is no channel "{unknown[0]}".', suggest(unknown[0], names))
    rng = np.random.default_rng(seed)
    steps_s = 0.55 * (1.25 / speed_m_s) ** 0.5 * rng.normal(1, 0.015, 2 * strides + 6)
    strikes = np.cumsum(steps_s)
    strikes = (strikes - strikes[2] + 0.25).reshape(-1, 2).T
    time = np.arange(round((strikes[1, -2] + 0.25) * RATE_HZ)) / RATE_HZ
    channels = {}
    for side, own in zip("RL", strikes, strict=True):
        count, phase = np.divmod(np.interp(time, own, np.arange(own.size)), 1)
        for muscle, bursts in _BURSTS.items():
            name = f"{side}_{muscle}"
            activity = _activity(100 * phase + early_percent.get(name, 0), bursts)
            effort = rng.lognormal(0, 0.12, own.size)[count.astype(int)] * speed_m_s / 1.25
            envelope = gain.get(name, 1) * (REST_MV + effort * activity)
            channels[name] = interference_emg(envelope, RATE_HZ, rng)
        stance = np.pi * np.minimum(phase / _STANCE, 1)
        force = 750 * (1.15 * np.sin(stance) + 0.4 * np.sin(3 * stance))
        channels[f"{side}_force"] = force + rng.normal(0, 1.5, time.size)
    units = ["N" if name.endswith("force") else "mV" for name in channels]
    clock = make_clock(list(channels.values()), list(channels), units, RATE_HZ)
    truth = {"heel_strike_s": (("leg", "strike"), strikes[:, 1:-1])}
    return (
        make_recording([clock], "simulated walk", "simulated"),
        xr.Dataset(truth, {"leg": ["right", "left"]}, {"simulated": 1}),
    )


def simulate_gait_study(folder: str | PathLike[str], *, controls: int = 10, seed: int = 0) -> Path:
    """Write a simulated study for `spinegain gait`: controls at two speeds, and one patient.

    The patient's soleus comes on early, as a spastic calf does, and tibialis anterior is weak.

    Parameters
    ----------
    folder
        A new or empty folder for the study.
    controls
        How many controls walk. A standard needs six, and scoring the controls seven.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     (simulate_gait_study(folder, controls=1) / "trials.csv").is_file()
    True
    """
    with simulation_folder(Path(folder)) as staging:
        _write_study(staging, controls, np.random.default_rng(seed))
    return Path(folder)


def _write_study(folder: Path, controls: int, rng: np.random.Generator) -> None:
    names = [f"R_{muscle}" for muscle in _BURSTS]
    subjects, trials = [], []
    for number in range(1, controls + 2):
        subject, patient = subject_name(number), number > controls
        gain = dict(zip(names, rng.lognormal(0, 0.4, len(names)), strict=True))
        early = dict(zip(names, rng.normal(0, 1.5, len(names)), strict=True))
        if patient:
            gain["R_tibialis_anterior"], early["R_soleus"] = 0.15, 22
        group, leg_m = "patient" if patient else "control", round(rng.normal(0.9, 0.04), 2)
        subjects.append({"subject": subject, "group": group, "leg_length_m": leg_m})
        for task, speed in (("slow", 0.9), ("fast", 1.5)):
            file = f"recordings/{subject}_{task}.csv"
            walk, _ = simulate_walk(
                speed_m_s=speed, gain=gain, early_percent=early, seed=int(rng.integers(2**32))
            )
            write_channels(folder / file, walk, [*names, "R_force"])
            row = {"subject": subject, "role": "task", "task": task, "file": file}
            trials.append(row | {"speed_m_s": speed})
    write_study_files(folder, GAIT_STUDY_TOML + channel_lines(names), subjects, trials)


def write_channels(path: Path, recording: xr.DataTree, names: list[str]) -> None:
    """Write some channels of a simulated recording as CSV."""
    signal = clocks_of(recording)[0]["signal"].sel(channel=names)
    columns = {f"{row['channel'].item()} ({row['unit'].item()})": row.values for row in signal}
    write_recording(path, columns, RATE_HZ)


def channel_lines(names: list[str]) -> str:
    """The `[channels]` entries of channels named like `R_soleus`."""
    sides = {"R": "right", "L": "left"}
    return "".join(
        f'{name} = {{ side = "{sides[name[0]]}", muscle = "{name[2:]}" }}\n' for name in names
    )


def _activity(percent: np.ndarray, bursts: tuple[tuple[float, float, float], ...]) -> np.ndarray:
    return np.sum(
        [
            size * np.exp(-0.5 * (((percent - centre + 50) % 100 - 50) / width) ** 2)
            for centre, width, size in bursts
        ],
        axis=0,
    )
