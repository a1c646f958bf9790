"""Gain errors from the holds that `spinegain protocol` plans, beside its own forecast.

python benchmarks/validation/planned_holds.py [PEOPLE]

Without an argument it writes its table in docs/validation/gains.md.

One sheet is planned for a typical person. `simulate_person`'s people then do it, a little off its
angles and reaches. The error is the back muscles' median, and coverage counts every gain. The
forecast does not see that resting tone weighs more in lighter holds, so under tighter limits than
these defaults the gains come out lower and worse than it says.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from tables import publish

from normalisation import DataWarning, fit_factors, plan_protocol, simulate_person
from normalisation.jobs.protocol_files import trial_rows

BACK = ["RTE", "RLE", "LTE", "LLE"]


def efforts_of(plan):
    rows = trial_rows(plan, []).drop(columns=["subject", "file", "sideways_m"])
    rows["reach_m"] = rows["reach_m"].astype(object).mask(rows["reach_m"] == "?", plan["reach_m"])
    return rows.to_dict("records")


def main(count=16):
    warnings.simplefilter("ignore", DataWarning)
    plan = plan_protocol(equipment="dumbbells")
    print(*plan["instruction"].values, sep="\n")
    back = plan["channel"].isin(BACK).values
    errors, held = [], []
    for number in range(1, count + 1):
        trials, truth = simulate_person(number, efforts=efforts_of(plan))
        found, true = fit_factors(trials, "gain"), truth["gain"].values
        errors.append((found["factor"].values / true - 1)[back])
        held.append((found["factor_low"].values <= true) & (true <= found["factor_high"].values))
    print(f"The back's median bias is {np.median(errors):+.0%}.")
    shares = {
        "Back error": np.median(np.abs(errors)),
        "Forecast": plan["expected_error"].sel(protocol="planned").values[back].mean(),
        "Coverage": np.mean(held),
    }
    return pd.DataFrame([{"People": count} | {k: f"{100 * v:.0f} %" for k, v in shares.items()}])


if __name__ == "__main__":
    publish("planned-holds", main(*map(int, sys.argv[1:])))
