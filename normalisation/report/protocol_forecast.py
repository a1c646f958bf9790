"""What to expect of a planned protocol, in words and tables, whatever the equipment."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.gain.status import WIDEST_MARGIN, precision_of
from normalisation.report.muscles import channel_labels, channel_sites, in_sentence
from normalisation.report.text import join_words

_POOR_ERROR = 0.25
# Medians over this many people differ by about a hundredth by chance alone.
_CLEARLY_WORSE = 0.02
_MOSTLY_SHOWN = 0.75  # of a shift's logarithm


def expectations(plan: xr.Dataset) -> list[str]:
    """What the expected errors mean, and any that should worry the user."""
    planned, standard = (plan["expected_error"].sel(protocol=n) for n in ("planned", "standard"))
    names = plan["channel"].values
    called = _called_on(plan)
    wide = plan["expected_margin"].sel(protocol="planned").values > WIDEST_MARGIN
    warnings = {
        "These gains stay unknown, since no effort calls on their muscles: {}.": ~called,
        "In most people these gains will be marked as not determined, since they may be over "
        f"{100 * WIDEST_MARGIN:g} % off: {{}}. Much of that is doubt about the size of the "
        "muscle.": wide & called,
        f"Even with this plan, the gain will often be more than {100 * _POOR_ERROR:g} % off for "
        "{}.": (planned.values > _POOR_ERROR) & called,
        "The standard eight ramps do better for {}.": (planned > standard + _CLEARLY_WORSE).values,
    }
    return [
        "Expected errors are simulated: they are medians over model people like this one "
        f"({person_words(plan)}), fitted by the whole-trunk estimator. Errors in real people may "
        "be larger.",
        *(text.format(_muscle_words(names[at])) for text, at in warnings.items() if at.any()),
        _weak_side(plan),
        *_thoracic_shift(plan),
    ]


def typical_error(plan: xr.Dataset) -> str:
    """The forecast in one sentence, over the muscles that the efforts call on."""
    called = _called_on(plan)
    errors = 100 * plan["expected_error"].sel(protocol="planned").values[called]
    unknown = f" {(~called).sum()} of the {called.size} stay unknown." * (not called.all())
    return (
        f"In simulated people, a gain is then typically {errors.min():.0f} to {errors.max():.0f} % "
        f"off, depending on the muscle.{unknown}"
    )


def person_words(plan: xr.Dataset) -> str:
    """The typical person of the plan, as in "woman, 60 years, 1.62 m, 70 kg"."""
    return str(plan.attrs["anatomy"].removeprefix("person: "))


def error_table(plan: xr.Dataset) -> pd.DataFrame:
    """Each channel's expected error in whole per cent, and the precision that a fit will state."""
    percent = (100 * plan["expected_error"]).round().astype(int)
    margins = plan["expected_margin"].sel(protocol="planned").values
    return pd.DataFrame(
        {
            "Muscle": _labels(plan),
            "This plan (%)": percent.sel(protocol="planned").values,
            "Standard eight ramps (%)": percent.sel(protocol="standard").values,
            "Precision": precision_of(np.where(_called_on(plan), margins, np.inf)),
        }
    )


def shift_table(plan: xr.Dataset) -> pd.DataFrame:
    """The error of each ratio between synergists, and its share from the data."""
    table = {"Ratio": [name.capitalize() for name in plan["contrast"].values.tolist()]}
    for name, heading in (("shift_error", "Error"), ("shift_data_share", "From the data")):
        for protocol, words in (("planned", "this plan"), ("standard", "standard")):
            percent = 100 * plan[name].sel(protocol=protocol).values
            table[f"{heading}, {words} (%)"] = percent.round().astype(int)
    return pd.DataFrame(table)


def _labels(plan: xr.Dataset) -> list[str]:
    return list(channel_labels({}, plan["channel"].values).values())


def _muscle_words(names: np.ndarray) -> str:
    """A muscle that is named without a side stands for both."""
    sites, labels = channel_sites({}, names), channel_labels({}, names)
    muscles = Counter(muscle for _, muscle in sites.values() if muscle)
    words = [
        f"the {muscle}" if muscles[muscle] == 2 else in_sentence(labels[name])
        for name, (_, muscle) in sites.items()
    ]
    return join_words(dict.fromkeys(words))


def _called_on(plan: xr.Dataset) -> np.ndarray:
    return plan["called_on"].values if "called_on" in plan else np.ones(plan.sizes["channel"], bool)


def _weak_side(plan: xr.Dataset) -> str:
    standard, planned = 100 * plan["weak_side_error"].values
    if np.isnan(planned):
        return "A weak side cannot be found without the same back muscle on both sides."
    return (
        "In a person who spares one side of the back, the left/right ratio is typically "
        f"{planned:.0f} % off with this plan, and {standard:.0f} % with the standard eight ramps."
    )


def _thoracic_shift(plan: xr.Dataset) -> list[str]:
    true = plan["thoracic_shift_true"].sel(protocol="planned").item()
    if np.isnan(true):
        return []
    standard, planned = plan["thoracic_shift_found"].values
    line = (
        "In a person who spares both thoracic erectors, the lumbar erectors' stress over theirs is "
        f"{true:.1f} times the usual. This plan typically shows {planned:.1f} times, and the "
        f"standard eight ramps {standard:.1f}."
    )
    if planned < true**_MOSTLY_SHOWN:
        line += " So a usual ratio does not rule out such a shift."
    if plan.attrs["aim"] != "shift" or "hold" in plan.dims:
        line += " A cable at two heights reveals it best: plan that with --aim shift."
    return [line]
