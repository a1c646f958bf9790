"""The page of `compare`, and the short table that the terminal shares with it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from normalisation.data.wording import capital
from normalisation.gain.settings import STRESS_RANGE
from normalisation.methods.comparison.advice import COMMON_LOAD_METHODS, doubtful_share
from normalisation.methods.comparison.cohort import Comparison
from normalisation.methods.comparison.levels import BAND, WHOLE_TASK
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.reliability.planning import PLAN
from normalisation.reliability.scales import verbal_rating
from normalisation.report import compare_figures as figures
from normalisation.report import left_right
from normalisation.report.answers import WHICH_METHOD, Answer, answer, chosen_outcome, too_few
from normalisation.report.findings import (
    QUESTION,
    differences_for_reading,
    forest_figures,
)
from normalisation.report.further import QUESTION as OTHER_OUTCOMES
from normalisation.report.further import further_figures, further_section
from normalisation.report.meaning import method_meaning
from normalisation.report.muscles import by_muscle, channel_labels, channel_sites
from normalisation.report.page import write_page
from normalisation.report.reliability_figures import plan_words
from normalisation.report.sample_size import size_parts
from normalisation.report.text import grouped_lines, join_words
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.compare import VisitResult
from normalisation.visit.analysis.findings import Findings
from normalisation.visit.analysis.planning import SERIES, SHARED_WITH_REFERENCE, shrinks_differences
from normalisation.visit.run.cohort import Failure

_VARIANCE = (
    "How much people differ under each method: the variance between them, after dividing by the "
    "method's mean. Grey methods make people alike by construction, so a short grey bar is no "
    "merit."
)
_CV = "How much each muscle differs between people (CV), in the efforts that it helps to make."
_PATTERN = "Normalised activity of each person (blue) and their mean (black)."
_REPEATS = {
    ("factor", "repetitions"): "The reference or gain, first repetition against second",
    ("factor", "days"): "The reference or gain, between days",
    ("activity", "days"): "Normalised activity, between days",
}


def write_compare_page(
    path: Path,
    study: Study,
    comparison: Comparison,
    results: Mapping[Visit, VisitResult],
    failures: Mapping[Visit, Failure],
    findings: Findings,
    sizes: pd.DataFrame,
    further: Findings | None,
    sides: tuple[pd.DataFrame, pd.DataFrame] | None,
    answers: Sequence[Answer],
) -> None:
    """Write the `answers` first, and then the evidence. `sides` has people's and groups' ratios."""
    data, tables, simulated = comparison.data, comparison.tables, study.simulated
    descriptions: dict[str, tuple[Visit, str]] = {}
    for visit, result in results.items():
        for method, text in result.descriptions.items():
            descriptions.setdefault(method, (visit, text))
    levels = data["level"].groupby("level_kind")
    labels = channel_labels(study.channels, data["channel"].values)
    differences = findings.differences.assign(
        channel=findings.differences["channel"].replace(labels)
    )
    # The two sides of a muscle share a name made of their channels, as in "RTE/LTE".
    sites = channel_sites(study.channels, data["channel"].values).values()
    muscles = {
        codes: capital(muscle) or codes
        for codes, (_, muscle) in zip(data["muscle"].values.tolist(), sites, strict=True)
    }
    doubts = {method: doubtful_share(data, method) for method in data["method"].values.tolist()}
    possible = [
        (figures.variance_figure(tables["variance"], doubts, simulated), _VARIANCE),
        (figures.cv_figure(tables["cv"], muscles, simulated), _CV),
        (figures.pattern_figure(data, labels, simulated), _PATTERN),
    ]
    spread = [(figure, caption) for figure, caption in possible if figure]
    drawn = {
        QUESTION: forest_figures(differences, simulated),
        left_right.QUESTION: left_right.side_figures(*sides, simulated) if sides else [],
        OTHER_OUTCOMES: further_figures(study, further) if further else [],
        WHICH_METHOD: [],
    }
    # The spread between people opens the page if nothing else does.
    for question in [answers[0].question, *{WHICH_METHOD} & {answers[-1].question}]:
        if not drawn[question]:
            drawn[question], spread = spread[:1], spread[1:]
    write_page(
        path,
        "compare.html",
        title="Normalisations compared",
        simulated=simulated,
        failures=failures,
        mistakes={visit: each.mistakes for visit, each in results.items() if each.mistakes},
        answers=[(each, drawn[each.question]) for each in answers],
        question=QUESTION,
        outcome=chosen_outcome(study),
        further=further_section(study, further, findings.messages)
        if further and not (sides and too_few(further.differences))
        else "",
        differences=by_muscle(differences_for_reading(findings.differences), labels),
        advice=[(each, answer(each)) for each in comparison.advice if each.is_asked],
        chosen=study.section("compare", CompareSettings).methods,
        aim=_aim(study),
        designs=size_parts(_typical(sizes), simulated),
        size_doubts=_size_doubts(sizes),
        unjudged=unasked(comparison, findings, answers),
        overview=overview(comparison),
        meanings={method: method_meaning(method) for method in data["method"].values.tolist()},
        is_negative=bool((tables["variance"]["variance"] < 0).any()),
        left_out=left_out_lines(results),
        f_tests=_f_tests(tables["f_tests"]),
        repeats=_repeats(tables["repeatability"]),
        stress=_stress_sentence(comparison),
        has_variance=not tables["variance"].empty,
        spread=spread,
        which_method=WHICH_METHOD,
        stress_figure=figures.stress_figure(data, labels, simulated),
        levels={kind: join_words(f"{x:g}" for x in group.values) for kind, group in levels},
        at_one_load="absolute" in set(tables["variance"]["level_kind"]),
        load_unit=data.attrs["load_unit"],
        band_percent=100 * BAND,
        signal=f"{study.recording.describe()} {study.signal.describe()}".strip(),
        descriptions=descriptions,
        notes=[*study.notes, *grouped_lines({v: r.notes for v, r in results.items()})],
    )


def unasked(comparison: Comparison, findings: Findings, answers: Sequence[Answer]) -> list[str]:
    """The questions that the study cannot ask, each with what it would take."""
    lines = [f"{each.question}. {each.reason}" for each in comparison.advice if not each.is_asked]
    if all(each.question != QUESTION for each in answers):
        few = "A group, or the people with both sessions, number only two." * bool(
            len(findings.differences)
        )
        lines.insert(0, " ".join([QUESTION, few, *findings.messages]))
    return lines + comparison.unjudged


def people_sentence(study: Study, sizes: pd.DataFrame) -> str:
    """What each method needs for two groups, with the smallest plan; "" if nothing can be said."""
    rows = _typical(sizes).query("design == 'groups' and days == 1 and trials == 1")
    if rows.empty:
        return ""
    each = join_words(f"{row.people:.0f} with {row.Method}" for row in rows.itertuples())
    doubt = " † This method also shrinks the difference." * any("†" in m for m in rows["Method"])
    return (
        f"People in each of two groups, to find {_aim(study)} in a typical muscle from "
        f"{plan_words(1, 1)}: {each}.{doubt} The report has other plans."
    )


def _aim(study: Study) -> str:
    asked = study.section("compare", CompareSettings)
    return f"a difference of {asked.difference_percent:g} % with {100 * asked.power:g} % power"


def _typical(sizes: pd.DataFrame) -> pd.DataFrame:
    """Each method's median over tasks and channels, for each plan."""
    doubted = {row.method for row in sizes.itertuples() if shrinks_differences(row.status)}
    named = sizes.assign(Method=[name + "†" * (name in doubted) for name in sizes["method"]])
    plans = named.groupby(["Method", *PLAN], sort=False)[["people", "people_cautious"]]
    return plans.median().astype(float).apply(np.ceil).reset_index()


def _size_doubts(sizes: pd.DataFrame) -> list[str]:
    lines = []
    for method, rows in sizes.drop_duplicates(SERIES).groupby("method", sort=False):
        if method in COMMON_LOAD_METHODS:
            lines.append(f"† {method} {SHARED_WITH_REFERENCE}, so its small number is no merit.")
        elif count := sum(map(shrinks_differences, rows["status"])):
            lines.append(
                f"† In {count} of {len(rows)} outcomes, {method} leans on what is usual in people. "
                "That makes them look alike and shrinks a difference too, so you may need more."
            )
        if (share := rows["flagged_percent"].mean()) >= 0.5:
            lines.append(f"Of the values of {method}, {share:.0f} % are doubtful. They count here.")
    return lines


def overview(comparison: Comparison) -> pd.DataFrame:
    """A row per method with its main figures; columns that nothing fills are left out."""
    data, tables = comparison.data, comparison.tables
    methods = data["method"].values
    variance = tables["variance"].pivot(index="method", columns="level_kind", values="variance")
    repeats = tables["repeatability"].query("between == 'repetitions'").groupby("method")
    days = tables["repeatability"].query("quantity == 'activity'").groupby("method")
    kind = "absolute" if "absolute" in variance else WHOLE_TASK
    between = tables["cv"][tables["cv"]["level_kind"] == kind].groupby("method")
    columns = {
        "People": data["doubtful"].notnull().any(["session", "channel"]).sum("subject").values,
        "Doubtful (%)": [round(100 * doubtful_share(data, method)) for method in methods],
        "Variance, same load": variance.get("absolute"),
        "Variance, same effort": variance.get("relative"),
        "Muscle CV (%)": between["cv_percent"].mean(),
        "Repeat ICC": repeats["icc"].median(),
        "Repeat CV (%)": repeats["cv_percent"].median(),
        "Day CV (%)": days["cv_percent"].mean(),
    }
    table = pd.DataFrame(columns, pd.Index(methods, name="Method"))
    table = table.dropna(axis=1, how="all").round(6)
    for name in table.columns[table.columns.str.startswith("Variance")]:
        table[name] = ["about 0" if value < 0 else value for value in table[name]]
    return table.reset_index()


def left_out_briefly(study: Study, results: Mapping[Visit, VisitResult]) -> list[str]:
    """As `left_out_lines`, with one line for the methods that nobody allows or asked for."""
    first, *others = (result.left_out for result in results.values())
    chosen = study.section("compare", CompareSettings).methods
    unused = [m for m in first if m not in chosen and all(m in each for each in others)]
    line = f"as these trials do not allow them: {join_words(unused)}. The report says why."
    return left_out_lines(results, unused) + [line] * bool(unused)


def left_out_lines(results: Mapping[Visit, VisitResult], but: Sequence[str] = ()) -> list[str]:
    """Why each method was left out, and for whom if not for all."""
    return grouped_lines(
        {
            visit: [f"{name}: {why}" for name, why in result.left_out.items() if name not in but]
            for visit, result in results.items()
        }
    )


def _f_tests(tests: pd.DataFrame) -> pd.DataFrame:
    verdict = tests["differ"].map({True: "differ", False: "not shown to differ"})
    headings = {
        "level_kind": "Force",
        "smaller": "Varies less",
        "larger": "Varies more",
        "subjects": "People",
        "F": "F",
        "F_critical": "Critical F",
        "p": "p",
        "F_means": "F of means",
    }
    return tests[list(headings)].rename(columns=headings).assign(Verdict=verdict)


def _repeats(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    summaries = {}
    for key, rows in table.groupby(["quantity", "between"], sort=False):
        methods = rows.groupby("method", sort=False)
        median = methods["icc"].median()
        columns = {
            "People": methods["subjects"].max(),
            "Median ICC(2,1)": median,
            "Lowest ICC": methods["icc"].min(),
            "Rating (Koo & Li)": median.map(lambda value: verbal_rating(value, "koo-li")),
            "Median CV (%)": methods["cv_percent"].median(),
            "Highest CV (%)": methods["cv_percent"].max(),
        }
        summaries[_REPEATS[key]] = pd.DataFrame(columns).rename_axis("Method").reset_index()
    return summaries


def _stress_sentence(comparison: Comparison) -> str:
    stress = comparison.data["first_max_stress"].to_series().dropna()
    low, high = STRESS_RANGE
    return (
        "A check on the gains: they turn the EMG of the maximal efforts into a stress, and muscle "
        f"gives about {low:g} to {high:g} N/cm². Here it averages {stress.mean():.0f} N/cm² (SD "
        f"{stress.std():.0f}); {100 * (stress < low).mean():.0f} % of the values lie below that "
        f"range, and {100 * (stress > high).mean():.0f} % above."
    )
