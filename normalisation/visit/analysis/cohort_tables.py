"""The cohort in means and SDs over people, as a paper's first tables give it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from normalisation.data.errors import InputError, suggest
from normalisation.data.findings import FAULT, OK
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.cohort_outcomes import (
    groups_of,
    session_labels,
    with_session_labels,
)
from normalisation.visit.analysis.sheets import subject_columns

KEYS = ["table", "group", "session", "task", "name", "quantity", "unit"]
FIGURES = ["subjects", "mean", "sd", "median", "min", "max", "flagged"]
ALL_TASKS = "all"

_UNITS = {"age_years": "years", "height_m": "m", "mass_kg": "kg"}
_MOST_LEVELS = 8  # a column of text with more is no grouping


def cohort_table(table: pd.DataFrame, value: str, by: Sequence[str] = ()) -> pd.DataFrame:
    """The mean, SD, median and range of a column over people, each of whom counts once.

    A person's rows are averaged first. `subjects` counts those with a value, and `flagged` those
    of them with a fault, by the table's `severity` or else its `status`.

    Parameters
    ----------
    table
        Any table with a column `subject`, such as that of `gains.csv`.
    value
        The column to describe.
    by
        The columns whose entries are described apart, such as "group" and "channel".

    Examples
    --------
    >>> gains = pd.DataFrame({"subject": ["a", "a", "b"], "gain": [40, 60, 90]})
    >>> cohort_table(gains, "gain")[["subjects", "mean"]].values.tolist()
    [[2.0, 70.0]]
    """
    keys = [by] if isinstance(by, str) else list(by)
    for name in ("subject", value, *keys):
        if name not in table:
            raise InputError(f'The table has no column "{name}".', suggest(name, list(table)))
    if not pd.api.types.is_numeric_dtype(table[value]):
        raise InputError(f'The column "{value}" holds text.', "Name a column of numbers.")
    table = table.dropna(subset=value)
    faulty = table["severity"] == FAULT if "severity" in table else table.get("status", OK) != OK
    rows = table[["subject", *keys]].assign(_all=0, _value=table[value], _faulty=faulty)
    people = rows.groupby(["_all", *keys, "subject"], sort=False, dropna=False).mean()
    grouped = people.assign(_faulty=people["_faulty"] > 0).groupby(
        ["_all", *keys], sort=False, dropna=False
    )
    found = grouped["_value"].agg(["count", "mean", "std", "median", "min", "max"])
    found = found.assign(flagged=grouped["_faulty"].sum()).set_axis(FIGURES, axis=1)
    return found.reset_index().drop(columns="_all")


def cohort_tables(
    study: Study, visits: Sequence[Visit], method: str, tables: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """The rows of `cohort.csv`, from the run's table of `factors` and any of `fit` and `poses`."""
    groups, labels = groups_of(study), session_labels(study, visits)
    own = {
        name: with_session_labels(table, labels).assign(group=table["subject"].map(groups))
        for name, table in tables.items()
    }
    parts = [*_people(study, list(dict.fromkeys(visit.subject for visit in visits)))]
    if method != "none":
        parts += _factors(own["factors"])
    if "fit" in own:
        # A gain in N per mV scales EMG to a plain force.
        is_force = tables["factors"]["unit"].str.fullmatch(r"N(/\w?V)?").all()
        parts += _fit(own["fit"], "N" if is_force else "N·m")
    if "poses" in own:
        poses = own["poses"].rename(columns={"angle": "name"}).assign(unit="°")
        parts.append(_described("poses", poses, "angle_deg"))
    table = pd.concat(parts, ignore_index=True).reindex(columns=KEYS + FIGURES)
    table["flagged"] = table["flagged"].where(table["table"] == "factors")  # no others are judged
    return table.astype(dict.fromkeys(KEYS, object)).fillna(dict.fromkeys(KEYS, ""))


def _described(name: str, table: pd.DataFrame, value: str) -> pd.DataFrame:
    keys = [key for key in KEYS if key in table]
    return cohort_table(table, value, keys).assign(table=name, quantity=value)


def _people(study: Study, codes: Sequence[str]) -> Iterator[pd.DataFrame]:
    groups = [*map(groups_of(study).get, codes)]
    sizes = pd.DataFrame(Counter(groups).items(), columns=["group", "subjects"])
    yield sizes.assign(table="people", quantity="people")
    for name, cells in subject_columns(study, codes).items():
        stated = [(group, cell) for group, cell in zip(groups, cells, strict=True) if cell]
        if not any(isinstance(cell, str) for cell in cells):
            table = pd.DataFrame({"subject": codes, "group": groups, "value": cells})
            described = _described("people", table.astype({"value": float}), "value")
            yield described.assign(quantity=name, unit=_UNITS.get(name, ""))
        elif len({cell for _, cell in stated}) <= _MOST_LEVELS:
            counts = [(*key, count) for key, count in Counter(stated).items()]
            table = pd.DataFrame(counts, columns=["group", "name", "subjects"])
            yield table.assign(table="people", quantity=name)


def _factors(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    table = table.rename(columns={"channel": "name"})
    if "reference" in table:
        yield _described("factors", table.assign(unit=table["reference_unit"]), "reference")
    else:
        yield _described("factors", table, "gain" if "gain" in table else "factor")
    if "max_stress" in table:
        yield _described("factors", table.assign(unit="N/cm^2"), "max_stress")


def _fit(table: pd.DataFrame, unit: str) -> Iterator[pd.DataFrame]:
    table = table.rename(columns={"role": "name"})
    for value in ("rms_nm", "held_out_rms_nm"):
        yield _described(
            "fit", table.assign(task=ALL_TASKS, unit=unit).astype({value: float}), value
        )
    # Each task loads its own axis, so r is never averaged over tasks.
    spinal = table.filter(["r_sagittal", "r_lateral"]).dropna(axis=1, how="all")
    for value in list(spinal) or [name for name in table if name.startswith("r_")]:
        yield _described("fit", table.astype({value: float}), value)
