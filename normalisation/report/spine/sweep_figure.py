"""Compression over a sweep of postures and loads."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from normalisation.data.wording import capital
from normalisation.report.figures import new_figure
from normalisation.report.spine.sweep import SETTINGS
from normalisation.report.style import GREY, INK, RED, styled
from normalisation.report.text import join_words
from spinemodel import JOINTS, NIOSH_LIMIT_N

_MOST_NAMED, _MOST_SHADED = 8, 3


@styled
def sweep_figure(table: pd.DataFrame, swept: Sequence[str], model: str) -> Figure:
    """L5/S1 compression along the first swept setting, with a line for each value of the second.

    Over any further settings, each point is the case with the highest compression.
    """
    own = table[table["joint"] == JOINTS[0]]
    # A case without forces is beyond twice the muscles' strength, so it counts as the highest.
    own = own.sort_values("compression_n").drop_duplicates(list(swept[:2]), keep="last")
    own, along = own.sort_values(list(swept[:2])), swept[0]
    lines = list(own.groupby(swept[1])) if swept[1:] else [("", own)]
    named = np.linspace(0, len(lines) - 1, min(len(lines), _MOST_NAMED)).round()
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(lines)))
    figure = new_figure(7, 4.2)
    ax = figure.subplots()
    for at, ((value, line), colour) in enumerate(zip(lines, colours, strict=True)):
        label = f"{SETTINGS[swept[1]]}: {value:g}" if swept[1:] and at in named else None
        ax.plot(line[along], line["compression_n"], ".-", color=colour, label=label)
        if "compression_low_n" in line and len(lines) <= _MOST_SHADED:
            ends = line["compression_low_n"], line["compression_high_n"]
            ax.fill_between(line[along], *ends, color=colour, alpha=0.12, linewidth=0)
    if ax.collections:
        ax.fill_between([], [], color=GREY, alpha=0.3, linewidth=0, label="likely range")
    if len(weak := own[~own["held"]].dropna(subset="compression_n")):
        ax.plot(weak[along], weak["compression_n"], "x", color=INK, label="needs a stronger person")
    ax.axhline(NIOSH_LIMIT_N, color=RED, linestyle="--", linewidth=1, label="NIOSH limit")
    further = join_words(SETTINGS[key].split(" (")[0] for key in swept[2:])
    title = f"Model: {model.removeprefix('person: ')}"
    ax.set_title(title + f"\nThe highest at any {further}" * bool(swept[2:]), loc="left")
    ax.set(xlabel=capital(SETTINGS[along]), ylabel="L5/S1 compression (N)")
    ax.set_ylim(bottom=min(0, own["compression_n"].fillna(0).min()))
    figure.legend(loc="outside right upper")
    return figure
