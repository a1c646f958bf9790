"""The arguments and the ending that all commands on a study share."""

import argparse
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from normalisation.cli import BAD_INPUT, FAULT
from normalisation.cli.streams import write

if TYPE_CHECKING:
    from normalisation.study.model import Visit
    from normalisation.visit.run.cohort import Execution, Failure


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `STUDY`, `-o`, `--workers` and `--scheduler`."""
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study's folder")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="folder for the results"
    )
    add_execution_arguments(parser)


def add_execution_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--workers` and `--scheduler`, and the arguments for figures."""
    add_figure_arguments(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_count, metavar="N", help="subjects to run at once (default: one a core)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the subjects on this dask.distributed cluster"
    )


def add_figure_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--figures` and `--figure-width`, which `figures` acts on."""
    parser.add_argument(
        "--figures",
        type=str.lower,
        choices=["svg", "pdf"],
        action="append",
        help="also save each figure in DIR/figures; give it twice for both kinds",
    )
    parser.add_argument(
        "--figure-width",
        type=float,
        metavar="MM",
        help="their width: 85 for one column of a journal (default: 180, for two)",
    )


def figures(args: argparse.Namespace) -> AbstractContextManager[None]:
    """Save the figures of the jobs in this block, if the arguments ask for it."""
    kind, width_mm = (getattr(args, name, None) for name in ("figures", "figure_width"))
    if kind is None and width_mm is None:
        return nullcontext()
    from normalisation.report.figure_files import TWO_COLUMNS_MM, saving_figures

    return saving_figures(kind or "svg", width_mm=TWO_COLUMNS_MM if width_mm is None else width_mm)


@contextmanager
def execution(args: argparse.Namespace, label: str) -> Iterator["Execution"]:
    """Run visits where the arguments say, under a progress bar."""
    from normalisation.cli.terminal import progress_bar
    from normalisation.visit.run.cohort import Execution

    with figures(args), progress_bar(label) as progress:
        yield Execution(args.workers, args.scheduler, progress)


def exit_status(failures: Mapping["Visit", "Failure"]) -> int:
    """Print each failed visit, and return the status that says whether there was one."""
    for visit, failure in failures.items():
        write(sys.stderr, f"Error: no result for {visit}: {failure.message}\n")
    if not failures:
        return 0
    return BAD_INPUT if all(failure.bad_input for failure in failures.values()) else FAULT


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of 1 or more')
    return int(text)
