"""Simulated drop jumps and side hops with known timing, and a simulated symmetry study.

The sacrum follows a path through key positions, with true free fall in flight. The force plate,
the accelerometer and the markers all see that one motion, each with its own noise.
"""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicHermiteSpline
from scipy.signal import fftconvolve

from normalisation.clinical.gait.simulate import (
    RATE_HZ,
    REST_MV,
    channel_lines,
    simulate_walk,
    write_channels,
)
from normalisation.data.errors import InputError, suggest
from normalisation.data.recording import make_clock, make_recording
from normalisation.events.body import GRAVITY, SIDES
from normalisation.simulate.files import simulation_folder, subject_name, write_study_files
from normalisation.simulate.interference import interference_emg, slow_noise

_MOVEMENTS = ("drop_jump", "side_hop")
_BOX_M, _HOP_M = 0.25, 0.3
_MARKER_STEP = 10
# Each muscle's burst: how long before touch-down it starts, in s, and its size in mV.
_BURSTS = {"peroneus_longus": (0.12, 0.25), "soleus": (0.06, 0.3)}
_AXES = ["Acc_x", "Acc_y", "Acc_z"]

SYMMETRY_STUDY_TOML = f"""[signal]
preset = "symmetry"

[symmetry]
force = "Force"
right_force = "R_force"
left_force = "L_force"
acceleration = ["{'", "'.join(_AXES)}"]
rightward_acceleration = "Acc_y"

[channels]
"""


class _Repetition(NamedTuple):
    """Key points as (time, height, velocity), and the moments that the signals hang on."""

    keys: list[tuple[float, float, float]]
    take_off_s: float
    touch_s: float
    leave_s: float


def simulate_jumps(
    movement: str,
    *,
    side: str = "right",
    repetitions: int = 5,
    late_s: float = 0.0,
    noise: float = 1.0,
    seed: int = 0,
) -> tuple[xr.DataTree, xr.Dataset]:
    """A simulated series of "drop_jump" or "side_hop" on one leg, and its truth.

    The recording has raw EMG (`R_peroneus_longus`, `L_soleus`, ...), `Force`, a tilted sacrum
    accelerometer (`Acc_x`, `Acc_y`, `Acc_z`), a force plate and markers. Hops go out and back. The
    truth has each repetition's `event_s`, `end_s`, `onset_s` (of peroneus longus) and `movement`.

    Parameters
    ----------
    movement
        "drop_jump", or "side_hop" for hops out and back.
    side
        The leg that lands: "right" or "left".
    repetitions
        How many jumps or hops there are.
    late_s
        How much later than usual peroneus longus fires, in seconds.
    noise
        A factor on the noise of the force plate, the markers and the accelerometer.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> simulate_jumps("side_hop", repetitions=2)[1]["movement"].values.tolist()
    ['side_hop_lateral', 'side_hop_medial']
    """
    for value, allowed in ((movement, _MOVEMENTS), (side, SIDES)):
        if value not in allowed:
            raise InputError(f'"{value}" cannot be simulated.', suggest(value, allowed))
    rng = np.random.default_rng(seed)
    hop = movement == "side_hop"
    series, start = [], 1.5
    for _ in range(repetitions):
        series.append((_side_hop if hop else _drop_jump)(start, rng))
        start = series[-1].keys[-1][0] + rng.uniform(1.0, 2.0)
    time = np.arange(round(start * RATE_HZ)) / RATE_HZ
    up, load = _vertical(series, time, rng)
    right = _sideways(series, time) * hop * (1 if side == "right" else -1)
    sensors = _sensors(load, _on_plate(series, time, hop), right, noise, rng)
    channels = _emg(series, time, side, late_s, rng) | sensors
    units = ["mV"] * (len(channels) - len(sensors)) + ["N"] + ["m/s²"] * 3
    plate = np.array([[0 * time, 0 * time, sensors["Force"]]])
    others = {
        "markers": _markers(time, up, right, side, noise, rng),
        "force_plates": xr.Dataset({"force": (("plate", "axis", "time"), plate)}, {"time": time}),
    }
    clock = make_clock(list(channels.values()), list(channels), units, RATE_HZ)
    recording = make_recording([clock], f"simulated {movement}", "simulated", others)
    return recording, _truth(series, time, up, load, hop, late_s)


def simulate_symmetry_study(folder: str | PathLike[str], *, seed: int = 0) -> Path:
    """Write a simulated study for `spinegain symmetry`: one patient, all movements, two visits.

    The injured left leg's peroneus longus is late at the first visit, and has almost caught up four
    weeks on.

    Parameters
    ----------
    folder
        A new or empty folder for the study.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     len(list(simulate_symmetry_study(folder).glob("recordings/*.csv")))
    10
    """
    with simulation_folder(Path(folder)) as staging:
        _write_study(staging, subject_name(1), np.random.default_rng(seed))
    return Path(folder)


def _write_study(folder: Path, subject: str, rng: np.random.Generator) -> None:
    names = [f"{side}_{muscle}" for muscle in _BURSTS for side in "RL"]
    trials = []
    for session, late_s in (("week-0", 0.2), ("week-4", 0.02)):
        late = {"L_peroneus_longus": -60 * late_s}
        walk, _ = simulate_walk(early_percent=late, seed=int(rng.integers(2**32)))
        recordings = [("gait", "", walk, ["R_force", "L_force"])]
        for movement, count, sensors in (("drop_jump", 5, ["Force"]), ("side_hop", 10, _AXES)):
            for side in SIDES:
                jumps, _ = simulate_jumps(
                    movement,
                    side=side,
                    repetitions=count,
                    late_s=late_s * (side == "left"),
                    seed=int(rng.integers(2**32)),
                )
                recordings.append((movement, side, jumps, sensors))
        for task, side, recording, sensors in recordings:
            file = f"recordings/{'_'.join(filter(None, [subject, session, task, side]))}.csv"
            write_channels(folder / file, recording, names + sensors)
            row = {"subject": subject, "session": session, "role": "task", "task": task}
            trials.append(row | {"side": side, "file": file, "exclude": ""})
    subjects = [{"subject": subject, "group": "patient", "injured_side": "left"}]
    write_study_files(folder, SYMMETRY_STUDY_TOML + channel_lines(names), subjects, trials)


def _drop_jump(start: float, rng: np.random.Generator) -> _Repetition:
    """Off the box, land, stand, step off the plate, and climb back onto the box."""
    lean_s, sunk = rng.uniform(0.22, 0.3), rng.uniform(0.04, 0.07)
    leaving = 3 * sunk / lean_s
    touching = np.sqrt(leaving**2 + 2 * GRAVITY * (_BOX_M - sunk - 0.03))
    take_off = start + lean_s
    touch = take_off + (touching - leaving) / GRAVITY
    keys = [(start, _BOX_M, 0.0), (take_off, _BOX_M - sunk, -leaving)]
    keys += _landing(touch, touching, rng.uniform(0.14, 0.26))
    step = touch + rng.uniform(2.0, 2.3)
    keys += [(touch + 1.2, 0, 0), (step, 0, 0), (step + 0.3, -0.03, 0), (step + 0.6, 0.01, 0)]
    keys += [(step + 1.0, -0.03, 0), (step + 1.8, _BOX_M, 0)]
    return _Repetition(keys, take_off, touch, step + 0.5)


def _side_hop(start: float, rng: np.random.Generator) -> _Repetition:
    """Dip, push off, fly, land, and straighten up to a peak about 2 s after the dip."""
    flight_s, depth = rng.uniform(0.14, 0.3), rng.uniform(0.06, 0.13)
    speed = GRAVITY * flight_s / 2
    dip = start + rng.uniform(0.4, 0.6)
    take_off = dip + 1.7 * (depth + 0.03) / speed
    keys = [(start, 0.0, 0.0), (dip, -depth, 0.0), (take_off, 0.03, speed)]
    keys += _landing(take_off + flight_s, speed, rng.uniform(0.07, 0.12))
    peak = dip + rng.uniform(1.85, 2.15)
    keys += [(peak, 0.015, 0), (peak + 0.6, 0, 0)]
    return _Repetition(keys, take_off, take_off + flight_s, peak + 0.5)


def _landing(touch: float, speed: float, travel: float) -> list[tuple[float, float, float]]:
    # With this duration the braking is hardest at touch-down, and has eased at the bottom.
    return [(touch, 0.03, -speed), (touch + 2.6 * travel / speed, 0.03 - travel, 0.0)]


def _vertical(
    series: list[_Repetition], time: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Height and load. The give of foot and ankle spreads each sudden change of force."""
    keys = np.array([key for repetition in series for key in repetition.keys])
    path = CubicHermiteSpline(*keys.T)(time.clip(keys[0, 0], keys[-1, 0]))
    give_s = rng.uniform(0.005, 0.012)
    lag = time[time < 20 * give_s]
    kernel = lag**2 * np.exp(-lag / give_s)
    up = path[0] + fftconvolve(path - path[0], kernel / kernel.sum())[: time.size]
    # Balancing on one leg moves the body by a millimetre or so, but not while it is in the air.
    airborne = [
        np.interp(time, [off - 0.4, off, on + 0.05, on + 0.45], [0, 1, 1, 0])
        for _, off, on, _ in series
    ]
    sway = 0.001 * slow_noise(time.shape, RATE_HZ, rng, 1.5)
    up += sway * np.cos(np.pi / 2 * np.sum(airborne, axis=0)) ** 2
    return up, 1 + _second_derivative(up) / GRAVITY


def _sideways(series: list[_Repetition], time: np.ndarray) -> np.ndarray:
    """Out and back, at a constant speed while in the air."""
    keys = []
    for index, (_, take_off, touch, _) in enumerate(series):
        origin, way = _HOP_M * (index % 2), _HOP_M * (-1) ** index
        speed = way / (touch - take_off + 0.4)
        keys += [(take_off - 0.4, origin, 0), (take_off, origin + 0.2 * speed, speed)]
        keys += [(touch, origin + way - 0.2 * speed, speed), (touch + 0.4, origin + way, 0)]
    points = np.array(keys)
    return CubicHermiteSpline(*points.T)(time.clip(points[0, 0], points[-1, 0]))


def _on_plate(series: list[_Repetition], time: np.ndarray, hop: bool) -> np.ndarray:
    """The share of the load that the plate carries; the box stands beside it."""
    if hop:
        return np.ones(time.size)
    shares = [
        np.interp(time, [touch - 0.01, touch, leave - 0.2, leave], [0, 1, 1, 0])
        for _, _, touch, leave in series
    ]
    return np.sum(shares, axis=0)


def _sensors(
    load: np.ndarray, share: np.ndarray, right: np.ndarray, noise: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    force = rng.uniform(50, 100) * GRAVITY * load.clip(0) * share
    force += rng.uniform(-15, 15) + rng.normal(0, 2 * noise, load.size)
    tilt = rng.uniform(0.1, 0.4) + 0.1 * (load - 1)
    felt = GRAVITY * load
    axes = np.array([felt * np.sin(tilt), _second_derivative(right), felt * np.cos(tilt)])
    axes += noise * (rng.normal(0, 0.1, (3, 1)) + 0.15 * slow_noise(axes.shape, RATE_HZ, rng, 50))
    axes += noise * 0.02 * slow_noise(axes.shape, RATE_HZ, rng, 0.3)
    return {"Force": force} | dict(zip(_AXES, axes, strict=True))


def _markers(
    time: np.ndarray,
    up: np.ndarray,
    right: np.ndarray,
    side: str,
    noise: float,
    rng: np.random.Generator,
) -> xr.Dataset:
    """x points forward, y to the left and z up. The other foot is held 20 cm higher."""
    raised = {"RHEE": 0.2 * (side == "left"), "LHEE": 0.2 * (side == "right")}
    offsets = {"RPSI": (0, -0.05, 1.0), "LPSI": (0, 0.05, 1.0)}
    offsets |= {name: (0, 0, 0.05 + lift) for name, lift in raised.items()}
    path = np.array([0 * up, -right, up])[:, ::_MARKER_STEP]
    position = np.array(list(offsets.values()))[:, :, None] + path
    position += rng.normal(0, 0.0003 * noise, position.shape)
    coords = {"marker": list(offsets), "axis": list("xyz"), "time": time[::_MARKER_STEP]}
    return xr.Dataset({"position": (("marker", "axis", "time"), position)}, coords)


def _emg(
    series: list[_Repetition], time: np.ndarray, side: str, late_s: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    channels = {}
    for muscle, (lead_s, size) in _BURSTS.items():
        activity = np.zeros(time.size)
        for _, _, touch, leave in series:
            onset = touch - lead_s + late_s * (muscle == "peroneus_longus")
            burst = np.interp(time - onset, [0, 0.04, 0.25, 0.7], [0, 1, 0.8, 0])
            # A push after the repetition, larger than any within it, must not set the maximum.
            push = np.interp(time - leave, [0, 0.05, 0.2, 0.25], [0, 1.5, 1.5, 0])
            activity += size * (rng.lognormal(0, 0.1) * burst + push * (touch == series[0].touch_s))
        for leg in SIDES:
            envelope = rng.lognormal(0, 0.02) * (2 * REST_MV + activity * (leg == side))
            channels[f"{leg[0].upper()}_{muscle}"] = interference_emg(envelope, RATE_HZ, rng)
    return channels


def _truth(
    series: list[_Repetition],
    time: np.ndarray,
    up: np.ndarray,
    load: np.ndarray,
    hop: bool,
    late_s: float,
) -> xr.Dataset:
    def peak(values: np.ndarray, start: float, end: float) -> float:
        return time[np.where((time >= start) & (time <= end), values, -np.inf).argmax()]

    rows = []
    for index, (_, take_off, touch, leave) in enumerate(series):
        onset = touch - _BURSTS["peroneus_longus"][0] + late_s
        if hop:
            name = ("side_hop_lateral", "side_hop_medial")[index % 2]
            event, end = peak(-up, take_off - 1, take_off), peak(up, leave - 1, leave)
        else:
            name, event, end = "drop_jump", peak(np.gradient(load), touch, touch + 0.2), leave - 0.5
        rows.append((event, end, onset, name))
    columns = zip(("event_s", "end_s", "onset_s", "movement"), zip(*rows, strict=True), strict=True)
    return xr.Dataset(
        {name: ("cycle", list(values)) for name, values in columns},
        {"cycle": np.arange(1, len(series) + 1)},
        {"simulated": 1},
    )


def _second_derivative(values: np.ndarray) -> np.ndarray:
    return np.gradient(np.gradient(values)) * RATE_HZ**2
