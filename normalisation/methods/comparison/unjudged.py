"""What a study's trials leave open, and what would settle it."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from normalisation.data.wording import join_words
from normalisation.methods.comparison.visit import BASELINE


def unjudged(data: xr.Dataset, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """A sentence for each comparison that could not be made, or was made on part of the data."""
    lines = _between_people(data)
    repeats = tables["repeatability"]
    repeated = set(repeats.query("between == 'repetitions'")["method"])
    if once := [m for m in data["method"].values if m not in repeated and m != BASELINE]:
        lines.append(
            f"Repeatability between repetitions, for {join_words(once)}: their trials need two "
            "repetitions of every task."
        )
    if not (repeats["between"] == "days").any():
        lines.append("Repeatability between days: nobody has two sessions.")
    if tables["max_stress"].empty:
        lines.append("Maximal muscle stress: it needs both gains and maximal efforts.")
    return lines


def _between_people(data: xr.Dataset) -> list[str]:
    if data.sizes["subject"] < 2:
        return ["Variance and CV between people, and every ICC: there is only one subject."]
    read = data["first_activity"].notnull().any(["method", "channel"])
    done = read.isel(reading=-1)
    if not done.any():
        return ['Variance and CV between people: no trial has the role "task" or "calibration".']
    if not data.attrs["load_unit"]:
        return ["Variance between people at a given load: the trials have no force or torque."]
    remedies = {
        "absolute": "Set absolute_levels in [compare] to loads that every test effort reaches.",
        "relative": 'Each test task needs a force, a "maximum" trial of the same name, and '
        "efforts that reach relative_levels_percent in [compare].",
    }
    lines = []
    for kind, remedy in remedies.items():
        own = read.isel(reading=read["level_kind"].values == kind)
        due, missing = int(done.sum()) * own.sizes["reading"], int((done & ~own).sum())
        if missing == due:
            lines.append(f"Variance at {kind} force: no level could be read. {remedy}")
        elif missing:
            lines.append(
                f"Part of the variance at {kind} force: {missing} of {due} levels could not be "
                f"read, and the rest were used. {remedy}"
            )
    return lines
