"""A row of `trials.csv` that describes a weight in the hands: held still, or lifted."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

import spinemodel
from normalisation.data.errors import InputError
from normalisation.data.history import add_note
from normalisation.data.recording import select
from normalisation.data.wording import join_words
from normalisation.events.steady import LEAST_HOLD_S, STILL_DEG, bends_s, centred_mean, steady_part
from normalisation.gain.held import with_held_weight
from normalisation.gain.trials import is_plain
from normalisation.signal.clock import without_gaps
from normalisation.study.model import Study
from normalisation.study.schema import ANGLE_RANGES, HANGING, Trial
from normalisation.study.trials.columns import read_angles
from normalisation.study.trials.moments import on_all_axes
from normalisation.study.trials.recordings import on_emg_clock
from spinemodel.balance.loads import arm_length_m
from spinemodel.held import shoulder_point

Signals = dict[str, xr.DataArray]

_CLOSE_PER_HEIGHT = 0.17  # the middle of a box against the belly, forward of L5/S1
_BEYOND_THE_HAND_M = 0.25  # a shoulder moves forward, and a box's middle lies beyond the grip
_ACROSS_THE_BODY_M = 0.1
_JITTER_S = 0.1
_SLACK_N = 20.0


def is_on_spine(trial: Trial, anatomy: xr.Dataset | None, unit_moment: xr.DataArray | None) -> bool:
    """Whether the row's weight and angles are the trial's load, which needs a spine to bear it."""
    has_spine = anatomy is not None and unit_moment is not None and not is_plain(unit_moment)
    return has_spine and trial.is_held()


def inclinometer_columns(trial: Trial) -> list[str]:
    """The columns that the row names in place of an angle."""
    return [name for key in ANGLE_RANGES if isinstance(name := getattr(trial, key), str)]


def read_inclinometers(study: Study, trial: Trial, recording: xr.DataTree) -> Signals:
    """Those columns in degrees. Only jitter is taken off: the EMG's filter would flatten a bend."""
    named = {key: name for key in ANGLE_RANGES if isinstance(name := getattr(trial, key), str)}
    angles = {}
    for key, name in named.items():
        read = read_angles(study, recording, [name], "deg", "deg")
        read = without_gaps(on_emg_clock(read, trial), study.signal.max_gap_s)
        angles[key] = centred_mean(read.isel(channel=0, drop=True), _JITTER_S)
        is_bare = not select(recording, [name.removeprefix("-")])["unit"].item()
        _check_angle(angles[key], key, name, is_bare and not study.joint_columns.angle_unit)
    return angles


def refuse_pull(trial: Trial, readings: Mapping[str, xr.DataArray]) -> None:
    """An angle without a weight, beside a sensor that reads an effort, is a pull in a lean."""
    if not trial.load_kg and any(np.ptp(each.values) > _SLACK_N for each in readings.values()):
        raise InputError(
            "This row describes a hold without a weight, but its file shows a measured effort.",
            "For a pull, leave the columns of a hold empty, and give any posture as a "
            "posture_file. For a hold, state load_kg.",
            trial.file,
        )


def cut_to_hold(trial: Trial, signals: Signals) -> Signals:
    """The steady part of a calibration's signals, which share a clock."""
    if trial.role != "calibration":
        return signals
    angles = [signals[key] for key in ANGLE_RANGES if key in signals]
    part, is_marked = (
        steady_part(signals["envelope"], angles),
        None not in (trial.start_s, trial.end_s),
    )
    if part is None and is_marked and all(np.ptp(each.values) <= STILL_DEG for each in angles):
        # The EMG of a few channels can waver in a hold that whoever watched it knows to be still.
        note = f"{trial.file}: its EMG is not steady, but start_s and end_s mark it as a hold."
        return signals | {"envelope": add_note(signals["envelope"], note)}
    if part is None:
        angle = f"the trunk stays within {STILL_DEG:g}° and " * bool(angles)
        raise InputError(
            f"This hold was never still: there are no {LEAST_HOLD_S:g} s of effort in which "
            f"{angle}the EMG keeps its level.",
            "Record it again, holding still for 5 s. If a part of it was still, mark that with "
            'start_s and end_s in trials.csv. A lift takes the role "task".',
            trial.file,
        )
    cut = {name: signal.isel(time=part) for name, signal in signals.items()}
    time = cut["envelope"]["time"].values
    if time.size < signals["envelope"].sizes["time"]:
        note = f"{trial.file}: only the steady part was used, {time[0]:.1f} to {time[-1]:.1f} s."
        cut["envelope"] = add_note(cut["envelope"], note)
    return cut


def with_stated_weight(
    study: Study, trial: Trial, data: xr.Dataset, signals: Signals, anatomy: xr.Dataset
) -> xr.Dataset:
    """The loaded trial with the posture and moments that its row describes."""
    angles = {key: signals.get(key, getattr(trial, key) or 0.0) for key in ANGLE_RANGES}
    if trial.role == "calibration":
        angles = {key: float(np.mean(angle)) for key, angle in angles.items()}
    notes = _empty_hands(trial)
    is_typed = any(isinstance(angle, float) and angle for angle in angles.values())
    if is_typed and trial.role != "calibration" and trial.start_s is None:
        notes.append("its lean counts throughout. If that is wrong, state start_s and end_s.")
    ups, downs = _handovers_s(trial, angles["flexion_deg"], notes)
    hand = trial.hand or "both"
    shoulder = shoulder_point(anatomy, spinemodel.trunk_posture(**angles), hand)
    forward, right = (shoulder.sel(xyz=axis, drop=True) for axis in "xz")
    _check_place(trial, anatomy, forward, right)
    if trial.load_kg and hand != "both" and trial.sideways_m is None and trial.reach_m != HANGING:
        notes.append(
            "there is no sideways_m, so the weight counts as in line with the shoulder. Beside "
            "the thigh it is further out, and its load is higher."
        )
    data = with_held_weight(
        data,
        anatomy,
        load_kg=trial.load_kg or 0.0,
        flexion_deg=angles["flexion_deg"],
        bending_deg=angles["bending_deg"],
        reach_m=_reach_m(trial, anatomy, forward, notes),
        sideways_m=trial.sideways_m,
        hand=hand,
        pick_up_s=ups,
        put_down_s=downs,
    )
    fitted = on_all_axes(study, data["moment"], data["unit_moment"])
    data["moment"] = data["moment"].copy(data=fitted.values)
    for note in notes:
        data = add_note(data, f"{trial.file}: {note}")
    return data


def _empty_hands(trial: Trial) -> list[str]:
    """The note for a row without a weight. With a place for one, the cell was probably missed."""
    if trial.load_kg is not None:
        return []
    if placed := [key for key in ("reach_m", "sideways_m") if getattr(trial, key) is not None]:
        raise InputError(
            f"This trial has a {placed[0]} but no load_kg, so the weight in the hands is unknown.",
            "In trials.csv, give load_kg in kilograms, or 0 for empty hands.",
            trial.file,
        )
    return ["there is no load_kg, so the hands count as empty."]


def _handovers_s(
    trial: Trial, flexion: float | xr.DataArray, notes: list[str]
) -> tuple[list[float], list[float]]:
    """When the weight is picked up and put down. What was not stated gets a note."""
    ups, downs = trial.handovers_s()
    if ups or downs or trial.role == "calibration" or not trial.load_kg:
        return ups, downs
    bends = bends_s(flexion).tolist() if isinstance(flexion, xr.DataArray) else []
    ups, downs = bends[::2], bends[1::2]
    found = "the weight counts as held from start to end"
    if bends:
        ending = f"put down at {_times(downs)}" if downs else "held to the end"
        found = (
            f"from the trunk's bends, the weight counts as picked up at {_times(ups)} and {ending}"
        )
    notes.append(f"{found}. If that is wrong, state pick_up_s and put_down_s in trials.csv.")
    return ups, downs


def _times(times_s: list[float]) -> str:
    more = [f"{len(times_s) - 3} later times"] if len(times_s) > 4 else []
    return join_words([*(f"{each:.1f} s" for each in times_s[: 3 if more else 4]), *more])


def _reach_m(
    trial: Trial, anatomy: xr.Dataset, forward: xr.DataArray, notes: list[str]
) -> float | xr.DataArray | None:
    if trial.reach_m is not None or not trial.load_kg:
        return trial.reach_m if isinstance(trial.reach_m, float) else None
    if trial.hand in ("left", "right"):
        notes.append("there is no reach_m, so the hand counts as not reaching forward.")
        return None
    if not forward.ndim:
        raise missing_reach(trial)
    close_m = _CLOSE_PER_HEIGHT * anatomy.attrs["height_m"]
    notes.append(
        f"there is no reach_m, so the weight counts as under the shoulders, and at least "
        f"{close_m:.2f} m in front of L5/S1. Further out, the loads are higher."
    )
    return forward.clip(min=close_m)


def missing_reach(trial: Trial) -> InputError:
    """A weight's moment is unknown without its place."""
    return InputError(
        f"This trial has a load_kg of {trial.load_kg:g} but no reach_m, so the weight's lever on "
        "the spine is unknown.",
        "In trials.csv, give reach_m: how far forward of the L5/S1 disc the hands are, in metres. "
        f'Write "{HANGING}" if the arms hang straight down.',
        trial.file,
    )


def _check_place(
    trial: Trial, anatomy: xr.Dataset, forward: xr.DataArray, right: xr.DataArray
) -> None:
    ahead = trial.reach_m - forward if isinstance(trial.reach_m, float) else 0 * forward
    aside = 0 * right if trial.sideways_m is None else trial.sideways_m - right
    if (apart := float(np.hypot(ahead, aside).min())) > arm_length_m(anatomy) + _BEYOND_THE_HAND_M:
        raise InputError(
            f"The hands would be {apart:.2f} m from the shoulders, which no arm reaches.",
            "Check reach_m and sideways_m, which count in metres from the L5/S1 disc, and the "
            "trunk's angles.",
            trial.file,
        )
    outwards = {"left": -1, "right": 1}.get(trial.hand or "", 0)
    stated = trial.sideways_m or 0.0
    if outwards * stated < -_ACROSS_THE_BODY_M and float((outwards * aside).max()) < 0 <= float(
        (outwards * right).min()
    ):
        raise InputError(
            f"The {trial.hand} hand would be {abs(stated):g} m to the other side of the body.",
            f"sideways_m counts to the right, so write {-stated:g}. For a hold across the body, "
            'write "both" as the hand.',
            trial.file,
        )


def _check_angle(angle: xr.DataArray, key: str, name: str, is_bare: bool) -> None:
    (low, high), lowest, highest = ANGLE_RANGES[key], float(angle.min()), float(angle.max())
    where = angle.attrs.get("source"), f'column "{name}"'
    if lowest < low or highest > high:
        way = "leaning forward" if key == "flexion_deg" else "bending to the right"
        raise InputError(
            f"The trunk's angle runs from {lowest:.0f}° to {highest:.0f}°, but {key} must lie "
            f"between {low}° and {high}°.",
            f"It must read 0 upright, and more in {way}. Zero the inclinometer while the person "
            "stands; a minus before the column's name in trials.csv flips its sign.",
            *where,
        )
    if is_bare and 0.2 < max(-lowest, highest) < np.radians(high):
        raise InputError(
            f"The angle has no unit and never passes {max(-lowest, highest):.1f}, so it may be "
            "in radians.",
            f'State its unit in the header, as in "{name} (rad)" or "{name} (deg)".',
            *where,
        )
