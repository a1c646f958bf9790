"""What commands print: text, tables, JSON and progress bars."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from normalisation.cli.streams import dropped_if_unread, write
from normalisation.report.text import format_value


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # the library would end the program


def _console(stderr: bool = False) -> Console:
    # Users' names may hold brackets and colons, which are not markup.
    console = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    return console


def _print(content: str | Table, stderr: bool = False) -> None:
    console = _console(stderr)
    with dropped_if_unread(console.file):
        console.print(content, soft_wrap=isinstance(content, str))


def say(text: str = "", stderr: bool = False) -> None:
    """Print a line of plain text."""
    _print(text, stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a table, with numbers rounded for reading."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD)
    for index, column in enumerate(columns):
        numeric = any(isinstance(row[index], int | float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(format_value, row))
    if title:
        say(title)
    _print(table)


def print_json(data: Any) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    write(sys.stdout, json.dumps(_plain(data), indent=2, allow_nan=False) + "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and give the `progress(done, total)` function that moves it."""
    console = _console(stderr=True)
    columns = (TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn())
    with Progress(
        *columns, TimeElapsedColumn(), console=console, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _plain(data: Any) -> Any:
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, dict):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
