"""A weight in the hands as a trial's load: posture and moments from the trunk's angle alone."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import spinemodel
from normalisation.data.errors import InputError
from normalisation.data.kinds import AMOUNT, TRIAL
from normalisation.data.steps import takes
from normalisation.gain.recipe import RECIPE, anatomy_from, recipe_of
from normalisation.signal.clock import interpolate
from spinemodel.external import GRAVITY
from spinemodel.held import shoulder_point
from spinemodel.names import XYZ
from spinemodel.slices import ANATOMY, Amount, single

OUT_OF_TURN = (
    "The times of pick_up_s and put_down_s do not take turns.",
    "The weight must be put down before it is picked up again.",
)
_HOLD = "hold"
_HANDOVER_S = 0.25  # the hands take the weight, or give it up, over about this time


class Hold(NamedTuple):
    """A weight that is held still, as the columns of `trials.csv` describe it."""

    load_kg: float = 0.0
    flexion_deg: float = 0.0
    bending_deg: float = 0.0
    reach_m: float | None = None
    sideways_m: float | None = None
    hand: str = "both"

    def posture(self) -> xr.DataArray:
        return spinemodel.trunk_posture(flexion_deg=self.flexion_deg, bending_deg=self.bending_deg)

    def moments(self, anatomy: xr.Dataset) -> xr.DataArray:
        """The moments (joint, axis) to supply against the weight and the upper body's."""
        return spinemodel.held_moments(
            anatomy,
            self.posture(),
            load_kg=self.load_kg,
            reach_m=self.reach_m,
            sideways_m=self.sideways_m,
            hand=self.hand,
        )

    def placed(self, anatomy: xr.Dataset) -> "Hold":
        """The same hold, with the place of hanging hands spelt out."""
        forward, _, right = shoulder_point(anatomy, self.posture(), self.hand).values.tolist()
        return self._replace(
            reach_m=forward if self.reach_m is None else self.reach_m,
            sideways_m=right if self.sideways_m is None else self.sideways_m,
        )


def hold_of(trial: xr.Dataset) -> Hold | None:
    """What is held still throughout the trial, if that is its load."""
    stated = json.loads(trial.attrs.get(_HOLD, "null"))
    return Hold(**stated) if stated else None


def is_held(trial: xr.Dataset) -> bool:
    """Whether the trial's posture and load come from the trunk's angle and a weight."""
    return _HOLD in trial.attrs


@takes(
    trial=TRIAL,
    anatomy=ANATOMY,
    **dict.fromkeys(("load_kg", "flexion_deg", "bending_deg", "reach_m", "sideways_m"), AMOUNT),
)
def with_held_weight(
    trial: xr.Dataset,
    anatomy: xr.Dataset | None = None,
    *,
    load_kg: Amount = 0.0,
    flexion_deg: Amount = 0.0,
    bending_deg: Amount = 0.0,
    reach_m: Amount | None = None,
    sideways_m: Amount | None = None,
    hand: str = "both",
    pick_up_s: Sequence[float] = (),
    put_down_s: Sequence[float] = (),
) -> xr.Dataset:
    """The trial with the `posture` and `moment` of a hold or a lift, in place of any that it had.

    Each amount is a number, or a DataArray over `time` that covers the trial. The joints share the
    trunk's angle as in `trunk_posture`. The moments are those of gravity; inertia is left out.

    Parameters
    ----------
    trial
        A trial with `envelope` and `unit_moment`, as `read_visit` gives it.
    anatomy
        The person's spine model, if it is not the one that the trial carries.
    load_kg
        The mass in the hands, in kilograms.
    flexion_deg
        How far the ribcage leans forward from upright; negative is backwards.
    bending_deg
        How far it bends to the right; negative is to the left.
    reach_m
        How far forward of L5/S1 the hands are, in metres. With None they hang under the shoulders.
    sideways_m
        How far to the right of L5/S1 they are, in metres. With None they stay in line with the
        shoulders.
    hand
        "both", "left" or "right".
    pick_up_s
        The times at which the weight is picked up, on the trial's clock. Without any times it is
        held throughout.
    put_down_s
        The times at which it is put down. Empty hands hang under the shoulders.

    Examples
    --------
    >>> from normalisation import simulate_person
    >>> (trial,), _ = simulate_person(1, efforts=[{"role": "task"}])
    >>> angle = 60 * np.sin(np.pi * trial["time"] / trial["time"].max())
    >>> lift = with_held_weight(trial, flexion_deg=angle, load_kg=10, pick_up_s=[7])
    >>> bool(lift["moment"].sel(joint="L5S1", axis="sagittal").max() > 100)
    True
    """
    if "unit_moment" not in trial or not set(trial["joint"].values) <= set(spinemodel.JOINTS):
        raise InputError(
            "A held weight loads the spine, and no channel of this trial drives a muscle of it.",
            "Say under [channels] which muscles each channel drives.",
            trial.attrs.get("file"),
        )
    if anatomy is None:
        anatomy = anatomy_from(trial["unit_moment"].attrs.get(RECIPE) or recipe_of())
    given = (load_kg, flexion_deg, bending_deg, reach_m, sideways_m)
    kg, flexion, bending, reach, sideways = (_on_clock(each, trial) for each in given)
    posture = spinemodel.trunk_posture(flexion_deg=flexion, bending_deg=bending)
    is_still = not any(np.ndim(each) for each in (kg, flexion, bending, reach, sideways))
    if np.size(pick_up_s) or np.size(put_down_s):
        is_still, carried = False, _carried(trial["time"].values, pick_up_s, put_down_s)
        forward, _, right = (
            each.drop_vars("xyz") for each in shoulder_point(anatomy, posture, hand)
        )
        kg = kg * carried
        reach = None if reach is None else forward + carried * (reach - forward)
        sideways = None if sideways is None else right + carried * (sideways - right)
    moment = spinemodel.held_moments(
        anatomy, posture, load_kg=kg, reach_m=reach, sideways_m=sideways, hand=hand
    )
    labels = {dim: trial[dim].values for dim in ("joint", "axis")}
    found = {
        "moment": (moment.sel(labels), "Nm"),
        "posture": (posture.sel(labels), "rad"),
        "pelvis_tilt": (posture["pelvis_tilt"], "rad"),
        "external_force": (xr.DataArray(GRAVITY, dims="xyz") * kg, "N"),
    }
    variables = {name: _over_time(*each, trial.sizes["time"]) for name, each in found.items()}
    hold = Hold(kg, flexion, bending, reach, sideways, hand)._asdict() if is_still else None
    trial = trial.drop_vars(["force", "torque"], errors="ignore").assign(variables)
    trial.attrs = {key: value for key, value in trial.attrs.items() if key != "assumed_height"}
    return trial.assign_coords(xyz=list(XYZ)).assign_attrs({_HOLD: json.dumps(hold)})


def take_turns(pick_up_s: Sequence[float], put_down_s: Sequence[float]) -> bool:
    """Whether the weight is always put down before it is picked up again."""
    events = sorted([(each, "up") for each in pick_up_s] + [(each, "down") for each in put_down_s])
    return not any(a[0] == b[0] or a[1] == b[1] for a, b in pairwise(events))


def _carried(
    time: np.ndarray, pick_up_s: Sequence[float], put_down_s: Sequence[float]
) -> xr.DataArray:
    """The share of the weight that is in the hands. All of it is at both ends of a carry."""
    ups, downs = (sorted(np.ravel(each).tolist()) for each in (pick_up_s, put_down_s))
    if not take_turns(ups, downs):
        raise InputError(*OUT_OF_TURN)
    ups = [-np.inf, *ups] if not ups or (downs and downs[0] < ups[0]) else ups
    share = np.zeros(time.size)
    for up, down in zip(ups, [*downs, np.inf], strict=False):
        share = np.maximum(share, np.minimum(time - up, down - time) / _HANDOVER_S + 1)
    if not share.any():
        raise InputError(
            f"The weight is never in the hands during this trial, which runs from {time[0]:.1f} "
            f"to {time[-1]:.1f} s.",
            "Give pick_up_s and put_down_s in seconds on the recording's own clock.",
        )
    return xr.DataArray(share.clip(max=1), dims="time")


def _on_clock(amount: Amount | None, trial: xr.Dataset) -> Any:
    if amount is None or not np.ndim(amount):
        return amount if amount is None else float(single(amount))
    time = trial["time"].values
    if not isinstance(amount, xr.DataArray) or amount.dims != ("time",):
        raise InputError(
            "A weight, an angle or a reach that changes needs its times.",
            'Give a number, or an xarray.DataArray with only the dimension "time".',
        )
    own, slack_s = amount["time"].values, 2 * np.ptp(time) / time.size
    if own[0] > time[0] + slack_s or own[-1] < time[-1] - slack_s:
        raise InputError(
            f"The trial runs from {time[0]:.2f} to {time[-1]:.2f} s, but its weight, angle or "
            f"reach from {own[0]:.2f} to {own[-1]:.2f} s.",
            "Put them on one clock, or cut the trial to the time that they share.",
            trial.attrs.get("file"),
        )
    return xr.DataArray(interpolate(amount.values[None], own, time)[0], dims="time")


def _over_time(data: xr.DataArray, units: str, samples: int) -> xr.Variable:
    sizes = {dim: size for dim, size in data.sizes.items() if dim != "time"} | {"time": samples}
    whole = data.variable.set_dims(sizes)
    return xr.Variable(whole.dims, np.array(whole.values), {"units": units})
