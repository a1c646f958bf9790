"""The figure of one posture under load."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.report.figures import new_figure
from normalisation.report.spine.drawing import draw_values, match_scales
from normalisation.report.spine.load_plots import plot_spine_loads
from normalisation.report.spine.load_text import compression_words, why_not_held
from normalisation.report.style import GREY, INK, RED, styled
from normalisation.report.text import joint_words
from spinemodel import JOINTS
from spinemodel.balance.loads import arm_line
from spinemodel.external import GRAVITY

_ARROW_M = 0.12


@styled
def load_figure(anatomy: xr.Dataset, loads: xr.Dataset, ranges: xr.Dataset) -> Figure:
    """The result of `spine_loads`: the posed spine by muscle stress, and each joint's loads."""
    figure = new_figure(9, 8)
    rows = figure.add_gridspec(2, 1, height_ratios=[1.5, 1])
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    panels = top.subplots(1, 2)
    scale = draw_values(panels, anatomy, loads["posture"], loads["stress_n_cm2"])
    _draw_loads(panels[0], anatomy, loads)
    match_scales(panels)
    forces, moments = bottom.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    size = np.linalg.norm(loads["moment_nm"].values, axis=1)
    levels = [joint_words(joint) for joint in JOINTS]
    moments.bar_label(moments.barh(levels, size, 0.5, color=GREY), fmt="%.0f", padding=2, size=8)
    moments.set(xlabel="Moment (N·m)", xmargin=0.16)
    model = anatomy.attrs["name"].removeprefix("person: ")
    about = f"A model's estimate, not a measurement. Model: {model}."
    figure.supxlabel(textwrap.fill(about, 130), size=8, color=INK)
    if not loads["held"]:
        figure.suptitle(textwrap.fill(why_not_held(loads), 95), color=RED)
    else:
        figure.suptitle(textwrap.fill(compression_words(loads, ranges), 105))
    if loads["compression_n"].notnull().all():
        top.colorbar(scale, ax=panels, label="Muscle stress (N/cm²)", shrink=0.7)
        plot_spine_loads(loads, ranges, ax=forces)
    else:
        forces.set_xticks([])
    return figure


def _draw_loads(panel: Axes, anatomy: xr.Dataset, loads: xr.Dataset) -> None:
    """Draw the arms and the forces on the side view."""
    arrows = []
    hands = loads["load_force_n"].sel(load="hands").values
    if hands.any() or "arms_reaching" in loads["load"]:
        arm = arm_line(anatomy, loads)
        panel.plot(*arm.T[:2], color=GREY, linewidth=4, solid_capstyle="round")
        arrows.append((arm[1], hands, f"{hands[1] / GRAVITY[1]:.3g} kg"))
    if "force" in loads["load"]:
        point, force = (
            loads[key].sel(load="force").values for key in ("load_point_m", "load_force_n")
        )
        arrows.append((point, force, f"{np.linalg.norm(force):.0f} N"))
    for point, force, label in (arrow for arrow in arrows if arrow[1].any()):
        tip = point + _ARROW_M * force / np.linalg.norm(force)
        style = {"arrowstyle": "-|>", "color": INK, "linewidth": 2, "shrinkA": 0}
        panel.plot(*point[:2], "o", color=INK)
        panel.annotate("", tuple(tip[:2]), tuple(point[:2]), arrowprops=style)
        panel.annotate(label, tuple(point[:2]), (7, 3), textcoords="offset points")
        panel.update_datalim([tip[:2]])
