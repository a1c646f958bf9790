"""What GAIN and MVC make of a weak muscle and of a weak side, in examples/patient_group.py.

python benchmarks/validation/weak_muscles.py

It runs that example, which describes the simulated groups and prints every back muscle, and writes
a table in docs/validation/gains.md. That is one draw of people, so it gives no rate.
"""

import runpy
from pathlib import Path

import pandas as pd
from tables import publish

EXAMPLE = Path(__file__).parents[2] / "examples/patient_group.py"
LABELS = {"truth": "Truth", "gain": "GAIN", "mvc": "MVC"}


def cell(row):
    percent = f"{row['percent_of_controls']:.0f}"
    return f"**{percent}**" if row["differs"] else percent


def main():
    result = runpy.run_path(str(EXAMPLE))["result"].set_index(["contrast", "channel", "method"])
    return pd.DataFrame(
        {"Weak": group.capitalize()}
        | {
            label: cell(result.loc[f"{group} minus control", "RLE", method])
            for method, label in LABELS.items()
        }
        for group in ("one muscle", "one side")
    )


if __name__ == "__main__":
    publish("weak-muscles", main())
