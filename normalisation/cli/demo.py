"""Simulate a small study, and answer its question with `fit` and `compare`: do these patients
spare a side, and does MVC hide it?"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from normalisation.cli.options import exit_status

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PEOPLE = 6  # only for the number of workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("spinegain-demo"),
        metavar="DIR",
        help="folder for the study and its results (default: spinegain-demo)",
    )


def run(args: argparse.Namespace) -> int:
    from normalisation.visit.run.workers import early_pool

    # The workers load their libraries while this process loads its own, and simulates.
    with early_pool(_PEOPLE, "normalisation.report.method.visit_section") as pool:
        return _run(args.output, pool)


def _run(output: Path, pool: "Executor | None") -> int:
    from normalisation.cli.terminal import print_table, progress_bar, say
    from normalisation.data.wording import capital
    from normalisation.jobs.demo import METHODS, run_demo
    from normalisation.report.demo import NAMES, QUESTION
    from normalisation.simulate.spared_side import RATIO, write_demo_study
    from normalisation.visit.run.cohort import Execution

    study = output / "study"
    with progress_bar("Simulating") as progress:
        write_demo_study(study, progress)
    with progress_bar("Comparing and fitting") as progress:
        demo = run_demo(study, output, Execution(None, progress=progress, pool=pool))
    say("Simulated data: no real person was measured.\n")
    say(f"{QUESTION}\n{demo.answer.headline}")
    for line in demo.answer.lines:
        say(f"  {line}")
    ratios = demo.people.pivot_table("ratio", ["subject", "group"], "method")[list(NAMES)]
    print_table(
        ["Person", "Group", *map(capital, NAMES.values())],
        [(*who, *(f"{each:.2f}" for each in own)) for who, own in ratios.iterrows()],
        f"\n{capital(RATIO)}, by:",
    )
    for visit, summary in demo.fit.summaries.items():
        if summary.verdict.urgent:
            say(f"{visit}: {summary.verdict.headline}")
    say(f"Open {output / 'report.html'} for the figures, and for everybody's gains.\n")
    say("These commands did the work, and do the same on a study of your own:")
    say(f"  spinegain fit {study} -o {output}")
    say(f"  spinegain compare {study} -o {output / 'compare'} --methods {','.join(METHODS)}")
    return exit_status(demo.failures)
