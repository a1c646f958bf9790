"""The rows of `spine_loads.csv` as people read them, on a page or in the terminal."""

import numpy as np
import pandas as pd

from normalisation.data.findings import FAULT
from normalisation.data.wording import capital, join_words
from normalisation.report.outcomes import DOUBTFUL, has_doubts
from normalisation.report.page import render
from normalisation.report.text import joint_words
from normalisation.visit.analysis.spine.table import reported
from spinemodel.balance.limits import ABOVE, BELOW, LIMITS, UNDECIDED

MEANING = (
    "These loads are a model's estimate, not a measurement. Each has a likely range, which allows "
    "for the doubt about the gains, the anatomy and the model. A verdict is undecided where that "
    "range holds the limit, where a fault makes the number doubtful, or without a posture."
)
STIFFNESS = (
    "The model's least stiffness is no test of this person's stability. It is taken in the weakest "
    "direction at the trial's most relaxed instant, which is usually a rest before or after the "
    "effort. The model has no reflexes, so it is then far below zero in healthy people too."
)


def load_words(column: str) -> str:
    """A measure of `spine_loads.csv` as the outcome of a comparison."""
    if column == "least_model_stiffness_nm_rad":
        return (
            "The spine model's least stiffness, which is negative whenever healthy people relax "
            "and so is no sign of instability"
        )
    words = {
        "peak_compression_n": "Peak compression",
        "peak_shear_forward_n": "Peak forward shear",
        "peak_shear_right_n": "Peak shear to the right",
        "peak_shear_n": "Peak shear",
        "cumulative_compression_kn_s": "Cumulative compression",
    } | {f"over_{key}_s": f"Time over the {limit.name}" for key, limit in LIMITS.items()}
    return f"{words[column]} of the spine, which only the gain method gives"


def heaviest(table: pd.DataFrame) -> pd.DataFrame:
    """One visit's reported rows of the trial of each task that compresses L5/S1 the most."""
    rows = reported(table)
    lowest = rows[rows["joint"] == "L5S1"].sort_values("peak_compression_n", ascending=False)
    return rows[rows["trial"].isin(lowest.drop_duplicates("task")["trial"])]


def load_summary(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A title and a short table: one visit's heaviest trials, or the means over people."""
    if _has_several_visits(table):
        return "Spine loads: mean (SD) over people", _by_group(reported(table))
    rows = heaviest(table)
    marks = np.where(rows["severity"] == FAULT, "*", "")
    columns = {
        "Task": rows["task"].replace("", "task"),
        "Joint": rows["joint"].map(joint_words),
        "Peak compression (N)": _with_range(rows, "peak_compression", "n", -1) + marks,
        "NIOSH limit": rows["niosh_verdict"],
        "Time over it (s)": rows["over_niosh_s"].map(lambda each: _number(each, 1)),
        "Cumulative (kN·s)": rows["cumulative_compression_kn_s"].map(lambda each: _number(each, 1)),
        "Forward shear (N)": rows["peak_shear_forward_n"].map(lambda each: _number(each, -1)),
    }
    return "Spine loads in the heaviest trial of each task", pd.DataFrame(columns)


def cohort_loads_section(table: pd.DataFrame | None) -> str:
    """The means over people as HTML; a lone visit's own section says more."""
    if table is None or not _has_several_visits(table):
        return ""
    title, summary = load_summary(table)
    doubtful = DOUBTFUL * has_doubts(summary)
    context: dict[str, object] = {"verdicts": [], "figure": None, "meaning": MEANING}
    return render("spine_loads.html", title=title, summary=summary, doubtful=doubtful, **context)


def every_trial(table: pd.DataFrame, numbers: dict[int, int]) -> pd.DataFrame:
    """One visit's further figures. `numbers` gives each `trial` its number on the page."""
    columns = {
        "Trial": table["trial"].map(numbers),
        "Task": table["task"],
        "Joint": table["joint"].map(joint_words),
        "Peak compression (N)": _with_range(table, "peak_compression", "n", -1),
        "Cumulative (kN·s)": _with_range(table, "cumulative_compression", "kn_s", 1),
        "Peak shear (N)": _with_range(table, "peak_shear", "n", -1),
        "Forward (N)": table["peak_shear_forward_n"].map(lambda each: _number(each, -1)),
        "Rightward (N)": table["peak_shear_right_n"].map(lambda each: _number(each, -1)),
        "Model's least stiffness (N·m/rad)": table["least_model_stiffness_nm_rad"].map(_number),
    }
    return pd.DataFrame(columns)


def verdicts(table: pd.DataFrame) -> list[str]:
    """For each limit, what all reported trials of one visit show at L5/S1 and L4/L5."""
    rows, sentences = reported(table), []
    for key, limit in LIMITS.items():
        by_task = rows.groupby("task", sort=False)[f"{key}_verdict"].agg(_worst)
        name = f"the {limit.name} ({limit.newtons:.0f} N)"
        above, undecided = (
            [task or "the task" for task in by_task.index[by_task == each]]
            for each in (ABOVE, UNDECIDED)
        )
        load = capital(limit.load)
        if above:
            sentences.append(f"{load} goes above {name} in {join_words(above)}.")
        if undecided:
            sentences.append(f"{load} may or may not go above {name} in {join_words(undecided)}.")
        if not (above or undecided):
            sentences.append(f"{load} stays below {name}.")
    return sentences


def _has_several_visits(table: pd.DataFrame) -> bool:
    return bool((table.filter(["subject", "session"]).nunique() > 1).any())


def _worst(verdicts: pd.Series) -> str:
    return next(each for each in (ABOVE, UNDECIDED, BELOW) if each in verdicts.values)


def _by_group(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["task", "session", "group", "joint"]
    means = {
        "Peak compression (N)": ("peak_compression_n", -1),
        "Cumulative (kN·s)": ("cumulative_compression_kn_s", 1),
        "Forward shear (N)": ("peak_shear_forward_n", -1),
    }
    how = {name: "mean" for name, _ in means.values()} | {"niosh_verdict": _worst, "faulty": "any"}
    marked = rows.assign(faulty=rows["severity"] == FAULT)
    people, cells = marked.groupby([*keys, "subject"], sort=False).agg(how), []
    for (*labels, joint), own in people.groupby(keys, sort=False):
        row = {"Task": ", ".join(filter(None, labels)) or "task", "Joint": joint_words(joint)}
        for heading, (name, digits) in means.items():
            sd = f" ({_number(own[name].std(), digits)})" * int(own[name].count() > 1)
            row[heading] = _number(own[name].mean(), digits) + sd + "*" * int(own["faulty"].any())
        counts = own["niosh_verdict"].value_counts()
        row["People against the NIOSH limit"] = ", ".join(
            f"{n} {word}" for word, n in counts.items()
        )
        cells.append(row)
    return pd.DataFrame(cells)


def _with_range(rows: pd.DataFrame, name: str, unit: str, digits: int) -> pd.Series:
    value, low, high = (
        rows[f"{name}{end}_{unit}"].map(lambda each: _number(each, digits))
        for end in ("", "_low", "_high")
    )
    return value.where(low == "-", value + " (" + low + " to " + high + ")")


def _number(value: float, digits: int = 0) -> str:
    return f"{round(value, digits) + 0.0:.{max(digits, 0)}f}" if np.isfinite(value) else "-"
