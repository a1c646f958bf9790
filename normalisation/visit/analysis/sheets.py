"""The sheets of `summary.xlsx`: a row for each person, and the long tables with users' columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from normalisation.data.settings import fold_key
from normalisation.data.workbook import variable_names
from normalisation.gain.names import site_name
from normalisation.outcomes.amplitude import MEASURES
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Subject, Trial
from normalisation.visit.analysis.cohort_outcomes import (
    groups_of,
    own_column_names,
    person_means,
    with_session_labels,
)
from normalisation.visit.analysis.outcomes import unit_of
from normalisation.visit.analysis.spine.table import MEASURES as LOAD_MEASURES
from normalisation.visit.analysis.spine.table import reported

_ABOUT_SUBJECT = ("sex", "age_years", "height_m", "mass_kg", "injured_side")
_ABOUT_TRIAL = ("side", "load_kg", "speed_m_s")
# For each table in the wide sheet: what tells its rows apart, and its numbers with their units.
_WIDE: dict[str, tuple[list[str], dict[str, str | None]]] = {
    "chosen": (["channel"], dict.fromkeys(MEASURES)),
    "spine_loads": (["joint"], dict(LOAD_MEASURES)),
    "ratios": (["muscle"], {"ratio": "left / right"}),
    "co_contraction": (["first", "second"], {"falconer_winter_percent": "%", "rudolph": None}),
    "median_frequency": (
        ["channel"],
        {"median_hz": "Hz", "slope_hz_per_s": "Hz/s", "slope_percent_per_s": "%/s"},
    ),
    "onsets": (["channel"], {"latency_s": "s", "offset_latency_s": "s", "order": "rank"}),
    "flexion_relaxation": (
        ["channel"],
        {
            "flexion_over_relaxed": "ratio",
            "extension_over_relaxed": "ratio",
            "silent_deg": "deg",
            "wakes_deg": "deg",
        },
    ),
    "phases": (["phase", "channel"], dict.fromkeys(("mean", "peak", "rms", "integral"))),
    "combined": (["name"], {"value": None}),
}
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d+|,\d\d?)?")
_NO_VALUE = {"", "na", "n/a", "nan", "-"}


def wide_table(
    study: Study, tables: Mapping[str, pd.DataFrame], labels: Mapping[Visit, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per person with the mean over each task's trials, and what each column means."""
    codes, groups = list(dict.fromkeys(visit.subject for visit in labels)), groups_of(study)
    cells: dict[tuple[tuple[str, ...], str], dict[str, Any]] = defaultdict(dict)
    cells[("subject",), ""] = dict(zip(codes, codes, strict=True))
    cells[("group",), ""] = {code: groups[code] for code in codes}
    for name, values in subject_columns(study, codes).items():
        cells[(name, ""), ""] = dict(zip(codes, values, strict=True))
    for (code, *words), values in _trial_facts(study, tables, labels, _asked(study)).items():
        cells[tuple(words), ""][code] = (
            values[0] if len(values) == 1 else "; ".join(map(str, values))
        )
    for name, (keys, units) in _WIDE.items():
        if name not in tables:
            continue
        table = with_session_labels(tables[name], labels)
        table = reported(table) if name == "spine_loads" else table
        # Sums and ratios share a table but not a unit.
        unit_by = dict(zip(table[keys[0]], table["unit"], strict=True)) if "unit" in table else {}
        means = person_means(table, ["subject", "session", "task", *keys], list(units))
        status = "status" if name == "chosen" else f"{name}_status"
        for code, *row in means.to_numpy(dtype=object).tolist():
            own = unit_by.get(row[2], "")
            ends = [
                *((key, unit or unit_of(key, own)) for key, unit in units.items()),
                (status, ""),
            ]
            for (end, unit), value in zip(ends, row[-len(ends) :], strict=True):
                cells[(*row[: -len(ends)], end), unit][code] = value
    meanings = [", ".join(map(site_name, filter(None, words))) for words, _ in cells]
    names = variable_names(meanings)
    rows = [[column.get(code) for column in cells.values()] for code in codes]
    variables = {"name": names, "meaning": meanings, "unit": [unit for _, unit in cells]}
    return pd.DataFrame(rows, columns=names, dtype=object), pd.DataFrame(variables)


def subject_columns(study: Study, codes: Sequence[str]) -> dict[str, list[Any]]:
    """What `subjects.csv` says of these people; the user's own columns only if asked for."""
    return _own([study.subjects[code] for code in codes], _ABOUT_SUBJECT, _asked(study))


def mixed_conditions(
    study: Study, tables: Mapping[str, pd.DataFrame], labels: Mapping[Visit, str]
) -> list[str]:
    """A warning for each task whose averaged trials differ in a column of `trials.csv`."""
    mixed: dict[str, dict[str, None]] = defaultdict(dict)
    facts = _trial_facts(study, tables, labels, own_column_names(study))
    for (_, _, task, name), values in facts.items():
        if len(values) > 1 and name != "speed_m_s":  # no two walks have the same speed
            mixed[task][name] = None
    return [
        f'A person\'s trials of "{task}" are averaged although they differ in {", ".join(names)}. '
        "If these are different conditions, give each its own task in trials.csv."
        for task, names in mixed.items()
    ]


def with_own_columns(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """A long table with what `subjects.csv` and `trials.csv` say of each row."""
    place = {code: index for index, code in enumerate(study.subjects)}
    sources = (
        ([*study.subjects.values()], _ABOUT_SUBJECT, [place[code] for code in table["subject"]]),
        (study.trials, _ABOUT_TRIAL, list(_trial_places(study, table))),
    )
    added: dict[str, pd.Series] = {}
    for rows, known, places in sources:
        for name, values in _own(rows, known, _asked(study)).items():
            while name in table or name in added:
                name += " (own)"
            added[name] = pd.Series([values[index] for index in places], table.index, object)
    return pd.concat([table.drop(columns="trial"), pd.DataFrame(added, table.index)], axis=1)


def columns_left_behind(study: Study) -> list[str]:
    """A note on the user's own columns that were not asked for, if there are any."""
    if not (left := [name for name in own_column_names(study) if name not in _asked(study)]):
        return []
    return [
        f"Your own columns are in no result, since they may identify people: {', '.join(left)}. "
        'To carry one into the workbook, write own_columns = ["its name"] under [outcomes] in '
        "study.toml."
    ]


def _asked(study: Study) -> list[str]:
    wanted = set(map(fold_key, study.section("outcomes", OutcomeSettings).own_columns))
    return [name for name in own_column_names(study) if fold_key(name) in wanted]


def _trial_places(study: Study, table: pd.DataFrame) -> Iterator[int]:
    places: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, trial in enumerate(study.trials):
        places[trial.subject, trial.session].append(index)
    sessions = table["session"].tolist() if "session" in table else [""] * len(table)
    for code, session, number in zip(table["subject"], sessions, table["trial"], strict=True):
        yield places[code, session][number]


def _trial_facts(
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    labels: Mapping[Visit, str],
    own: Sequence[str],
) -> dict[tuple[str, str, str, str], list[Any]]:
    """The distinct values of each column of the judged trials, by person, session and task."""
    facts: dict[tuple[str, str, str, str], list[Any]] = defaultdict(list)
    if (columns := _own(study.trials, _ABOUT_TRIAL, own)) and "chosen" in tables:
        for place in dict.fromkeys(_trial_places(study, tables["chosen"])):
            trial = study.trials[place]
            key = trial.subject, labels[Visit(trial.subject, trial.session)], trial.task
            for name, values in columns.items():
                if values[place] not in (None, "", *facts.get((*key, name), [])):
                    facts[*key, name].append(values[place])
    return facts


def _own(
    rows: Sequence[Subject | Trial], known: Sequence[str], own: Sequence[str]
) -> dict[str, list[Any]]:
    """The filled columns that describe these rows; the user's own are numbers only if all are."""
    columns = {name: [getattr(row, name) for row in rows] for name in known}
    for name in own:
        texts = [row.own_columns.get(name, "") for row in rows]
        if not any(texts):  # it is the other table's
            continue
        filled = [text for text in texts if text.casefold() not in _NO_VALUE]
        if all(map(_NUMBER.fullmatch, filled)):
            columns[name] = [
                float(t.replace(",", ".")) if _NUMBER.fullmatch(t) else None for t in texts
            ]
        else:
            columns[name] = texts
    return {name: cells for name, cells in columns.items() if set(cells) - {None, ""}}
