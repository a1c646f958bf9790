"""Normalise a study by every method that its trials allow, and compare them: whether a
difference between groups or sessions depends on the method, how much each varies between people,
how well it repeats, and which suits which research question."""

import argparse

from normalisation.cli.options import add_study_arguments, execution, exit_status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--methods",
        metavar="NAMES",
        action="extend",
        type=lambda names: [name for name in names.split(",") if name.strip()],
        default=[],
        help="compare only these, as in gain,mvc (default: those under [compare], or all)",
    )


def run(args: argparse.Namespace) -> int:
    with execution(args, "Comparing") as where:
        from normalisation.cli.terminal import print_table, say
        from normalisation.jobs.compare import run_comparison, with_methods
        from normalisation.report.answers import WHICH_METHOD
        from normalisation.report.compare import left_out_briefly, overview, people_sentence
        from normalisation.study.files import read_study
        from normalisation.study.unused import unused_notes

        study = with_methods(read_study(args.study), args.methods)
        compared = run_comparison(study, args.output, where)
    comparison, results = compared.comparison, compared.results
    if study.simulated:
        say("Simulated data: no real person was measured.\n")
    for each in compared.answers:
        say(f"{each.question} {each.headline}")
        for line in each.lines:
            say(f"  {line}")
    if compared.answers[0].question == WHICH_METHOD and not any(
        each.is_asked for each in comparison.advice
    ):
        for line in comparison.unjudged[:1]:
            say(f"  {line}")
    for visit, result in results.items():
        for mistake in result.mistakes:
            say(f"{visit}: {mistake}")
    table = overview(comparison)
    print_table(list(table), table.itertuples(index=False))
    if needed := people_sentence(study, compared.tables["sample_size"]):
        say(needed)
    for line in left_out_briefly(study, results):
        say(f"Left out, {line}")
    for note in unused_notes(study, "compare"):
        say(f"Note: {note}")
    if study.notes or any(result.notes for result in results.values()):
        say("The report has notes on what was filled or assumed.")
    say(f"Report: {args.output / 'report.html'}")
    return exit_status(compared.failures)
