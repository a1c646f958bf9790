"""Planned ramps in words, tables and drawings, for the terminal and for the lab's wall."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.data.history import notes_of
from normalisation.report.figures import new_figure
from normalisation.report.page import render
from normalisation.report.protocol_forecast import (
    error_table,
    expectations,
    shift_table,
    typical_error,
)
from normalisation.report.style import BLUE, GREY, INK, ORANGE, styled
from normalisation.report.text import join_words

_WORTH_IT = 0.95  # an addition helps if it cuts an error to this share, or less
_TO_FILL_IN = ("Height (cm)", "Lever (cm)", "Force reached (N)", "Pain or remarks")
SET_UP = (
    "Seat the person upright with the pelvis fixed, and keep the cable level. Start each recording "
    "with 2 s of rest on a slack cable, raise the force evenly over 10 s, let go, and record 2 s "
    "of rest again. Stop short if it hurts. Left and right are the person's own."
)


def summary(plan: xr.Dataset) -> list[str]:
    """What the plan is, what its expected errors mean, and any that should worry the user."""
    return [
        f"{plan.sizes['ramp']} ramps in {plan.attrs['minutes']:.3g} minutes, with forces up to "
        f"{float(plan['peak_n'].max()):g} N.",
        f"Each ramp has {plan.attrs['seconds_per_ramp']:g} s, so that the person rests while the "
        "cable is moved.",
        *expectations(plan),
        *_most_help(plan),
    ]


def _most_help(plan: xr.Dataset) -> list[str]:
    """The extra effort and the extra electrodes that add most to the standard ramps."""
    standard = plan.sel(protocol="standard")
    aims = {
        "the gains": (plan["addition_error"], float(standard["expected_error"].mean())),
        "a weak side": (plan["addition_weak_side_error"], float(standard["weak_side_error"])),
    }
    lines = []
    for aim, (errors, before) in aims.items():
        for kind, words in (("effort", "effort is"), ("electrode", "electrodes are on the")):
            own = errors[plan["addition_kind"] == kind]
            if np.isnan(before) or not own.size:
                continue
            best = own[int(np.argmin(own.values))]
            if best <= _WORTH_IT * before:
                lines.append(
                    f"For {aim}, the best extra {words} {best['addition'].item()}: the standard "
                    f"ramps' error falls from {100 * before:.0f} to {100 * float(best):.0f} %."
                )
            else:
                lines.append(f"For {aim}, no one extra {kind} adds much to the standard ramps.")
    return lines


def addition_table(plan: xr.Dataset) -> pd.DataFrame:
    """The errors of the standard ramps with each addition, the most useful first."""
    errors = plan[["addition_kind", "addition_error", "addition_weak_side_error"]].to_dataframe()
    errors = errors.sort_values("addition_error").reset_index()
    errors.columns = pd.Index(["Add", "Kind", "Gains (%)", "Weak side (%)"])
    errors.iloc[:, 2:] = (100 * errors.iloc[:, 2:]).round(1)
    return errors.dropna(axis=1, how="all")


def ramp_table(plan: xr.Dataset) -> pd.DataFrame:
    """The ramps in the order to do them."""
    names = {"ramp": "Ramp", "task": "Task", "peak_n": "Up to (N)", "instruction": "How"}
    return plan[list(names)[1:]].to_dataframe().reset_index()[list(names)].rename(columns=names)


def protocol_page(plan: xr.Dataset) -> str:
    """The plan as one page to print."""
    ramps = ramp_table(plan)
    ramps["Task"] = ramps["Task"].str.replace("_", " ")
    return render(
        "protocol.html",
        title="Calibration protocol",
        simulated=False,
        summary=summary(plan) + notes_of(plan),
        forecast=typical_error(plan),
        set_up=SET_UP,
        ramps=ramps.assign(**dict.fromkeys(_TO_FILL_IN, "")),
        additions=addition_table(plan),
        errors=error_table(plan),
        shifts=shift_table(plan),
        drawing=set_up_figure(plan),
    )


@styled
def set_up_figure(plan: xr.Dataset) -> Figure:
    """Each different ramp from above, with the person facing up the page."""
    keys = ["cable_azimuth_deg", "cable_lever_m", "harness_height_m", "peak_n"]
    groups = plan[keys].to_dataframe().groupby(keys, sort=False)
    rows = -(-groups.ngroups // 4)
    figure = new_figure(9, 2.5 * rows)
    for place, ((azimuth_deg, lever_m, height_m, peak_n), same) in enumerate(groups, start=1):
        axes = figure.add_subplot(rows, 4, place)
        _draw_set_up(axes, azimuth_deg, lever_m)
        axes.set_title(f"Ramp {join_words(same.index)}\n{peak_n:g} N, {100 * height_m:g} cm up")
    return figure


def _draw_set_up(axes: Axes, azimuth_deg: float, lever_m: float) -> None:
    azimuth, around = np.radians(azimuth_deg), np.linspace(0, 2 * np.pi, 60)
    pull = np.array([np.sin(azimuth), np.cos(azimuth)])
    hook = lever_m * np.array([pull[1], -pull[0]])
    anchor = hook - 0.4 * pull
    # A schematic trunk, head and nose; the spine is at the origin.
    axes.fill(0.2 * np.cos(around), 0.04 + 0.11 * np.sin(around), color=GREY, alpha=0.3, lw=0)
    axes.fill([-0.03, 0, 0.03], [0.11, 0.18, 0.11], color=GREY, lw=0)
    axes.fill(0.07 * np.cos(around), 0.05 + 0.08 * np.sin(around), color=GREY, lw=0)
    axes.plot([0, hook[0]], [0, hook[1]], color=INK, lw=3)
    axes.plot(*np.transpose([hook, anchor]), color=BLUE, marker="s", markevery=[1], ms=8)
    axes.plot(*hook, "o", color=BLUE)
    arrow = {"arrowstyle": "-|>", "color": ORANGE, "lw": 2.5}
    axes.annotate("", tuple(hook + 0.3 * pull), tuple(hook), arrowprops=arrow)
    reach = np.hypot(0.45, lever_m)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
