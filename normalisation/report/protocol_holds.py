"""Planned holds in words and tables, for the terminal and as a sheet to print."""

from math import ceil
from typing import Any

import pandas as pd
import xarray as xr

from normalisation.data.history import notes_of
from normalisation.gain.trunk.stances import Stance
from normalisation.report.page import render
from normalisation.report.protocol_forecast import (
    error_table,
    expectations,
    person_words,
    shift_table,
    typical_error,
)
from normalisation.report.protocol_pictures import hold_figure

SET_UP = (
    "The person stands with straight knees and the feet a hip's width apart. Start each recording "
    "with 2 s of relaxed standing. Hand them the dumbbell, let them hold the posture still for 5 s "
    "while they breathe, and take the dumbbell back. Stand behind them when they lean back. Stop "
    "if it hurts. Left and right are the person's own."
)
_MEASURING = (
    "Read the angle from an inclinometer on the upper back, zeroed in upright standing. Measure "
    "the reach level, from the lowest lumbar disc (L5/S1) to the middle of the dumbbell. That disc "
    "is at about the height of the dimples above the buttocks, a little behind the body's middle."
)


def summary(plan: xr.Dataset) -> list[str]:
    """What the plan is, whom its limits hold for, and what to expect."""
    return [*_limits(plan), *expectations(plan)]


def hold_table(plan: xr.Dataset) -> pd.DataFrame:
    """The holds in the order to do them."""
    return pd.DataFrame(
        {
            "Hold": plan["hold"].values,
            "Task": plan["task"].values,
            "Compression up to (N)": _compressions(plan),
            "How": plan["instruction"].values,
        }
    )


def holds_page(plan: xr.Dataset) -> str:
    """The plan as a sheet to print, with a picture of each hold and room for what was measured."""
    rows = plan[[*Stance._fields, "reach_m"]].to_dataframe().to_dict("records")
    cards = [
        _card(number, row, compression)
        for number, (row, compression) in enumerate(zip(rows, _compressions(plan), strict=True), 1)
    ]
    return render(
        "protocol_holds.html",
        title="Calibration holds",
        simulated=False,
        limits=_limits(plan),
        forecast=typical_error(plan),
        set_up=SET_UP,
        measuring=_MEASURING,
        cards=cards,
        rows_file=plan.attrs["rows_file"],
        expected=expectations(plan) + notes_of(plan),
        errors=error_table(plan),
        shifts=shift_table(plan),
    )


def _card(number: int, row: dict[Any, Any], compression: int) -> dict[str, Any]:
    stance = Stance(*(row[name] for name in Stance._fields))
    blanks = {
        "Angle (°)": stance.flexion_deg or stance.bending_deg,
        f"Reach (m), about {row['reach_m']:.2f}": stance.arms != "hanging",
        "Pain or remarks": True,
    }
    return {
        "drawing": hold_figure(stance),
        "caption": f"Hold {number}: {stance.task.replace('_', ' ')}",
        "instruction": stance.instruction,
        "compression": compression,
        "blanks": [words for words, wanted in blanks.items() if wanted],
    }


def _compressions(plan: xr.Dataset) -> list[int]:
    limit = int(plan.attrs["max_compression_n"])
    return [min(10 * ceil(each / 10), limit) for each in plan["compression_high_n"].values]


def _limits(plan: xr.Dataset) -> list[str]:
    heaviest, people = float(plan["load_kg"].max()), plan.attrs["people"]
    weights = f"dumbbells of up to {heaviest:g} kg" if heaviest else "no dumbbell"
    whom = f"this person ({person_words(plan)})"
    if people > 1:
        whom = f"whichever of the {people} subjects bears most"
    lines = [
        f"{plan.sizes['hold']} holds in {plan.attrs['minutes']:.3g} minutes, with {weights}.",
        f"The model puts the compression of the lumbar discs at up to {max(_compressions(plan))} N "
        f"for {whom}; the limit is {plan.attrs['max_compression_n']:g} N.",
        "Someone who braces hard bears more, and only a clinician can say what is safe.",
    ]
    if plan.attrs["sizes_assumed"]:
        lines.append(
            "A height or body mass was assumed. A heavier person bears more, so state both."
        )
    return lines
