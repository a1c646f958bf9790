"""Rows of the tables in docs/benchmarks.md. A script writes its own, and leaves the others."""

import re

import pandas as pd
from validation.tables import DOCS, write_table


def write_row(table, columns, cells):
    """Replace the row that has the same first cell, or else add this one at the end."""
    text = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
    lines = re.search(rf"<!-- table: {table} -->\n(\n(\|.*\n)+)?", text)[0].splitlines()[4:]
    rows = {row[0]: row for row in (line[2:-2].split(" | ") for line in lines)}
    write_table(table, pd.DataFrame((rows | {cells[0]: cells}).values(), columns=columns))


def write_target(job, value, unit, *, most=None, least=None):
    """Write a figure beside its target, in bold if it misses. Returns whether it meets it."""
    met = (most is None or value <= most) and (least is None or value >= least)
    # Rounding must not make a miss look like its target.
    shown = (f"{value:.3g}" if float(rounded(value)) in (most, least) else rounded(value)) + unit
    target = f"≤{most:g}" if most else f"≥{least:g}" if least else ""
    cells = [job, shown if met else f"**{shown}**", target]
    write_row("speed-targets", ["Job", "Measured", "Target"], cells)
    return met


def rounded(value):
    return f"{value:.{0 if value >= 10 else 1 if value >= 1 else 2}f}"
