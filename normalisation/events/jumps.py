"""Repetitions of drop jumps and side hops, with the windows of Vuurberg (2024).

A force plate, a sacrum marker and a sacrum accelerometer all give the same thing: the load in
body weights, 1 when standing and 0 in flight. So no threshold depends on the person.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from normalisation.data.errors import InputError, suggest
from normalisation.data.history import add_note, record_step
from normalisation.data.kinds import RECORDING
from normalisation.data.settings import fold_key
from normalisation.data.steps import takes
from normalisation.events import body
from normalisation.events.body import GRAVITY, SIDES, CycleSettings
from normalisation.events.contacts import runs
from normalisation.events.cycles import OK, make_cycles, reject
from normalisation.events.flights import LONGEST_FLIGHT_S, Flight, find_flights, plate_load

JUMPS = ("drop_jump", "side_hop", "side_hop_lateral", "side_hop_medial")

_MARGIN_S = 0.5
_HOP_S = 2.0
_STILL_G = 0.06
_RAISED_FOOT_M = 0.05


class Motion(NamedTuple):
    """The load in body weights, the flights in it, and the sacrum's height if it was seen."""

    source: str
    load: xr.DataArray
    flights: list[Flight]
    height: xr.DataArray | None = None


_FOUND_FROM = {
    "force-plate": "force plate",
    "markers": "sacrum's height",
    "accelerometer": "sacrum's acceleration",
}


@takes(recording=RECORDING)
def find_jumps(
    recording: xr.DataTree, movement: str, *, side: str | None = None, **settings: Any
) -> xr.Dataset:
    """Find each "drop_jump", "side_hop", "side_hop_lateral" or "side_hop_medial" in a recording.

    The result has `start_s`, `end_s`, `event_s` (a jump's landing, a hop's loading dip), `leg`,
    `movement` and `status` along `cycle`.

    A drop jump runs from 0.5 s before the force rises fastest to 0.5 s before the foot leaves the
    plate, or without a plate to the next step. A side hop runs from 0.5 s before the sacrum's dip
    to its height peak 1.5 to 2.5 s later, or else for 2 s after the dip.

    Parameters
    ----------
    recording
        A whole recording, as `read` gives it.
    movement
        Which of these four the person made.
    side
        The leg that lands, "right" or "left". Without it the heel markers tell, or else both legs
        count.
    **settings
        The keys that `[gait]` and `[symmetry]` share in study.toml. `source` is "auto",
        "force-plate", "markers" or "accelerometer". `right_heel`, `left_heel`, `sacrum`, `force`,
        `right_force`, `left_force`, `acceleration` and `rightward_acceleration` name markers and
        channels; usual marker names need not be given.

    Examples
    --------
    >>> from normalisation import simulate_jumps
    >>> recording, truth = simulate_jumps("drop_jump", repetitions=3)
    >>> jumps = find_jumps(recording, "drop_jump")
    >>> jumps["leg"].values.tolist(), bool(abs(jumps["event_s"] - truth["event_s"]).max() < 0.02)
    (['right', 'right', 'right'], True)
    """
    if fold_key(movement) not in JUMPS:
        raise InputError(f'"{movement}" is not a known jump.', suggest(movement, JUMPS))
    if side not in (None, *SIDES):
        raise InputError(f'"{side}" is not a side.', suggest(side, SIDES))
    movement, given = fold_key(movement), CycleSettings.parse(settings)
    motion = _motion(recording, given, movement)
    rows = _drop_jumps(motion) if movement == "drop_jump" else _side_hops(motion)
    heels = [None if side else body.height(recording, each, given) for each in SIDES]
    for row, flight in zip(rows, motion.flights, strict=True):
        row |= {"leg": side or _standing_leg(heels, flight), "movement": movement}
    trace = {"load (body weights)": motion.load}
    if motion.height is not None:
        trace = {"sacrum (m)": motion.height}
    jumps = make_cycles(rows, _FOUND_FROM[motion.source], trace, body.cut_times(recording))
    if movement != "drop_jump":
        jumps = _with_directions(jumps, _to_the_right(recording, given, motion.flights))
    jumps = record_step(jumps, recording, "find_jumps", movement=movement, using=motion.source)
    if (jumps["leg"] == "both").any():
        jumps = add_note(
            jumps,
            "No leg is named and no heel is seen raised, so these jumps count for both legs. "
            "If they were made on one leg, give its `side`.",
        )
    return jumps


def _motion(recording: xr.DataTree, given: CycleSettings, movement: str) -> Motion:
    # Each window is defined on one instrument, which is tried first.
    order = ["force-plate", "accelerometer", "markers"]
    order = order if movement == "drop_jump" else order[::-1]
    searched = []
    for source in order if given.source == "auto" else [given.source]:
        load, height = None, None
        if source == "force-plate":
            load = plate_load(body.plate_forces(recording, given.force))
        elif source == "accelerometer":
            load = body.sacrum_load(recording, given)
        elif source == "markers":
            height = body.height(recording, "sacrum", given)
            load = None if height is None else 1 + body.smooth(height, 0.07, 2) / GRAVITY
        if load is None:
            continue
        if flights := find_flights(load, source == "force-plate"):
            return Motion(source, load, flights, height)
        searched.append(_FOUND_FROM[source])
    chosen = "" if given.source == "auto" else f' with source = "{given.source}"'
    raise InputError(
        f"No flight and landing were found in the {' or the '.join(searched)}."
        if searched
        else f"No flight can be looked for{chosen}: no signal is known to show the movement.",
        "Jumps need a force plate, a sacrum marker or a sacrum accelerometer. Name its channels "
        "in `force`, `sacrum` or `acceleration` under [symmetry].",
        recording.attrs.get("source"),
    )


def _drop_jumps(motion: Motion) -> list[dict[str, Any]]:
    time = motion.load["time"].values
    rows = []
    for index, flight in enumerate(motion.flights):
        later = motion.flights[index + 1 :]
        limit = later[0].take_off_s - _MARGIN_S if later else time[-1]
        end = min(_stepping_off(motion, flight), limit)
        held = end >= flight.landing_s + 0.25
        rows.append(
            {
                "start_s": flight.landing_s - _MARGIN_S,
                "event_s": flight.landing_s,
                "end_s": max(end, flight.landing_s),
                "status": OK if held else "the landing was not held",
            }
        )
    return rows


def _stepping_off(motion: Motion, flight: Flight) -> float:
    """Half a second before the foot leaves the plate; without one, when standing still ends."""
    after = motion.load.sel(time=slice(flight.landing_s, None))
    time = after["time"].values
    if motion.source == "force-plate":
        off = np.flatnonzero(after.values == 0)
        return time[off[0]] - _MARGIN_S if off.size else np.inf
    calm = gaussian_filter1d(after.values, 0.05 / body.step_of(motion.load))
    for first, last in runs(np.abs(calm - 1) < _STILL_G):
        # Straightening up only unloads as it ends; a step also has to take the weight again.
        following = calm[last : np.searchsorted(time, time[last] + 0.6)]
        if time[last] - time[first] >= _MARGIN_S and (following > 1 + _STILL_G).any():
            return time[last]
    return np.inf


def _side_hops(motion: Motion) -> list[dict[str, Any]]:
    dips = [_loading_dip(motion, index) for index in range(len(motion.flights))]
    rows = []
    for dip, later, flight in zip(dips, [*dips[1:], np.inf], motion.flights, strict=True):
        seen = np.isfinite(dip)
        dip = dip if seen else flight.landing_s
        end = np.fmin(_height_peak(motion.height, dip), later - _MARGIN_S)
        status = OK if end >= dip + 0.7 * _HOP_S else "the landing was not held"
        rows.append(
            {
                "start_s": dip - _MARGIN_S,
                "event_s": dip,
                "end_s": max(end, dip),
                "status": status if seen else "the take-off was not measured",
            }
        )
    return rows


def _loading_dip(motion: Motion, index: int) -> float:
    """When the sacrum is lowest before take-off; NaN if that was not measured."""
    take_off, landing = motion.flights[index]
    if landing - take_off > LONGEST_FLIGHT_S:
        return np.nan
    if motion.height is not None:
        velocity = body.smooth(motion.height, 0.07, 1)
    else:
        velocity = _integrated_velocity(motion, index)
    before = velocity.sel(time=slice(take_off - 0.8, take_off))
    sinking = np.flatnonzero(~(before.values > 0))
    if not sinking.size or sinking[-1] + 1 == before.size:
        return np.nan
    turn = before[sinking[-1] : sinking[-1] + 2]
    return float(np.interp(0, turn, turn["time"])) if turn.notnull().all() else np.nan


def _integrated_velocity(motion: Motion, index: int) -> xr.DataArray:
    """Vertical velocity around one hop, taking it to end as high and as still as it began."""
    flights = motion.flights
    take_off, landing = flights[index]
    start, end = take_off - 1.5, landing + 1.5
    if index:
        start = max(start, (flights[index - 1].landing_s + take_off) / 2)
    if index + 1 < len(flights):
        end = min(end, (landing + flights[index + 1].take_off_s) / 2)
    if motion.source == "force-plate":
        off = motion.load["time"].values[motion.load.values == 0]
        start = max([start, *(off[off < take_off - 0.05][-1:] + _MARGIN_S)])
        end = min([end, *(off[off > landing + 0.05][:1] - _MARGIN_S)])
    load = motion.load.sel(time=slice(start, end))
    if start > take_off - _MARGIN_S or end < landing + _MARGIN_S:
        return load * np.nan
    velocity = cumulative_trapezoid(GRAVITY * (load - load.mean()).values, load["time"], initial=0)
    return load.copy(data=velocity - velocity.mean())


def _height_peak(height: xr.DataArray | None, dip: float) -> float:
    """The sacrum's peak about 2 s after the dip; just 2 s where there is no clear peak."""
    if height is not None:
        rising = body.smooth(height, 0.3).sel(time=slice(dip + 1, dip + 3))
        peaks = rising["time"].values[find_peaks(rising.values, prominence=0.005)[0]]
        if near := [peak for peak in peaks if abs(peak - dip - _HOP_S) <= _MARGIN_S]:
            return min(near, key=lambda peak: abs(peak - dip - _HOP_S))
    return dip + _HOP_S


def _standing_leg(heels: list[xr.DataArray | None], flight: Flight) -> str:
    right, left = heels
    if right is None or left is None:
        return "both"
    gap = _mean(left - right, flight.landing_s + 0.1, flight.landing_s + 0.6)
    return "right" if gap > _RAISED_FOOT_M else "left" if gap < -_RAISED_FOOT_M else "both"


def _to_the_right(
    recording: xr.DataTree, given: CycleSettings, flights: list[Flight]
) -> np.ndarray:
    """For each hop, a number that is positive if it went to the right; NaN if unknown."""
    pelvis, right = body.pelvis_position(recording, given), body.rightward(recording)
    if pelvis is not None and right is not None:
        speed = (pelvis.diff("time") * right).sum("axis", skipna=False)
        return np.array([_mean(speed, off - 0.1, on) for off, on in flights])
    if (push := body.rightward_acceleration(recording, given)) is not None:
        return np.array(
            [_mean(push, off - 0.3, off) - _mean(push, on, on + 0.3) for off, on in flights]
        )
    return np.full(len(flights), np.nan)


def _with_directions(hops: xr.Dataset, to_the_right: np.ndarray) -> xr.Dataset:
    """Name each hop lateral or medial, and leave out any that went against its trial's name."""
    known = np.isfinite(to_the_right) & (hops["leg"] != "both")
    outward = (to_the_right > 0) == (hops["leg"] == "right")
    seen = xr.where(outward, "side_hop_lateral", "side_hop_medial")
    if hops["movement"].values[0] != "side_hop":
        return reject(hops, known & (seen != hops["movement"]), "went the other way")
    if not known.any():
        raise InputError(
            "Lateral and medial hops cannot be told apart here.",
            "That takes the leg's `side`, and pelvis markers or `rightward_acceleration`. Or "
            "name the task side_hop_lateral or side_hop_medial, and exclude the other hops.",
        )
    return reject(hops.assign(movement=seen), ~known, "its direction was not seen")


def _mean(track: xr.DataArray, start: float, end: float) -> float:
    part = track.sel(time=slice(start, end)).dropna("time")
    return float(part.mean()) if part.size else np.nan
