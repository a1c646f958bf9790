"""Normalise every trial of a study by one method, and write the results and a report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from normalisation.cli.options import add_study_arguments, execution, exit_status

if TYPE_CHECKING:
    from normalisation.jobs.normalise import Outcome
    from normalisation.study.model import Study

_MOST_TABLES = 3
_MOST_COLUMNS = 4
_MOST_MESSAGES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--method",
        required=True,
        help="gain, mvc, submaximal, extrapolated-mvc, reference-task, peak, mean, m-wave, "
        "profile or none",
    )


def run(args: argparse.Namespace) -> int:
    return run_and_print(args, args.study, args.method, args.output)


def run_and_print(args: argparse.Namespace, folder: Path, method: str, output: Path) -> int:
    """Run a method on the study in `folder`, where `args` say, and print the outcome."""
    from normalisation.cli.terminal import say
    from normalisation.gain.limb.forces import GUESSED
    from normalisation.jobs.normalise import run_method
    from normalisation.study.files import read_study
    from normalisation.study.unused import unused_notes

    with execution(args, "Fitting") as where:
        study = read_study(folder)
        outcome = run_method(study, method, output, where)
    if study.simulated:
        say("Simulated data: no real person was measured.\n")
    _print_outcome(outcome)
    _print_results(study, outcome)
    for note in (*study.notes, *unused_notes(study, method)):
        say(f"Note: {note}")
    if notes := sum(len(summary.notes) for summary in outcome.summaries.values()):
        say(f"The report has {notes} note{'s' * (notes > 1)} on what was filled or assumed.")
    if outcome.reused:
        say(f"{outcome.reused} unchanged since the last run, and not fitted again.")
    say(f"Results: {output / 'summary.csv'}, and summary.xlsx with a row for each person")
    if study.has_limb_model and method == "gain" and outcome.summaries:
        say(f"Muscle forces: {output / 'muscles.csv'}. {GUESSED}")
    say(f"Report: {output / 'report.html'}")
    return exit_status(outcome.failures)


def _print_outcome(outcome: "Outcome") -> None:
    from normalisation.cli.terminal import print_table, say
    from normalisation.data.units import UNITLESS
    from normalisation.report.method.everybody import spared_lines
    from normalisation.report.method.tables import for_reading

    shown = len(outcome.summaries) if len(outcome.summaries) <= _MOST_TABLES else 1
    for visit, summary in list(outcome.summaries.items())[:shown]:
        table = for_reading(summary.factors)
        unit = summary.factors["unit"].iloc[0]
        title = str(visit) if unit == UNITLESS else f"{visit}, in {unit}"
        print_table(list(table), table.itertuples(index=False), title)
    for visit, summary in outcome.summaries.items():
        say(f"{visit}: {summary.verdict.headline}")
    for line in spared_lines({visit: each.verdict for visit, each in outcome.summaries.items()}):
        say(line)


def _print_results(study: "Study", outcome: "Outcome") -> None:
    from normalisation.cli.terminal import print_table, say
    from normalisation.outcomes.settings import OutcomeSettings
    from normalisation.report.outcomes import DOUBTFUL, has_doubts, short_table
    from normalisation.report.spine.trial_text import MEANING, load_summary
    from normalisation.report.text import grouped_lines

    tables, messages = outcome.outcomes
    if "chosen" in tables:
        title, table = short_table(study.section("outcomes", OutcomeSettings), tables["chosen"])
        shown = table.iloc[:, : _MOST_COLUMNS + 1]
        print_table(list(shown), shown.itertuples(index=False), f"\n{title}")
        if more := table.shape[1] - shown.shape[1]:
            say(f"The report has {more} more column{'s' * (more > 1)}.")
        if has_doubts(shown):
            say(DOUBTFUL)
    if "spine_loads" in tables:
        title, table = load_summary(tables["spine_loads"])
        print_table(list(table), table.itertuples(index=False), f"\n{title}")
        say(f"{MEANING} Every trial is in spine_loads.csv.")
        if has_doubts(table):
            say(DOUBTFUL)
    own = {visit: summary.messages for visit, summary in outcome.summaries.items()}
    lines = [*messages, *grouped_lines(own)]
    for line in lines[:_MOST_MESSAGES]:
        say(f"Note: {line}")
    if len(lines) > _MOST_MESSAGES:
        say(f"The report has {len(lines) - _MOST_MESSAGES} more notes on the results.")
