"""Scripts write their own tables into the manual, so that no figure is typed twice."""

import re
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def write_table(name, table):
    """Print a DataFrame of finished cells, and put it under the line `<!-- table: name -->`."""
    head, *rows = (f"| {' | '.join(map(str, row))} |\n" for row in [table.columns, *table.values])
    text = "".join([head, "|---" * table.shape[1] + "|\n", *rows])
    print(text)
    marker = f"<!-- table: {name} -->\n"
    (page,) = (each for each in DOCS.rglob("*.md") if marker in each.read_text(encoding="utf-8"))
    before, _, after = page.read_text(encoding="utf-8").partition(marker)
    after = re.sub(r"\A\n(\|.*\n)+", "", after)
    page.write_text(f"{before}{marker}\n{text}{after}", encoding="utf-8", newline="\n")


def publish(name, table):
    """Write the table of a full run. A script that was given arguments only prints it."""
    if sys.argv[1:]:
        print(table.to_string(index=False))
    else:
        write_table(name, table)
