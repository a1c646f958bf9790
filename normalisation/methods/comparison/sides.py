"""Left against right within people: is a group's ratio 1, by each method?"""

import numpy as np
import pandas as pd
from scipy import stats

from normalisation.data.findings import FAULT
from normalisation.outcomes.differences import ALPHA
from normalisation.outcomes.statistics import holm

CELL = ["measure", "task", "session", "group"]
COLUMNS = [*CELL, "method", "n", "flagged", "ratio", "ratio_low", "ratio_high", "p", "p_holm"]
_FEWEST = 3


def person_ratios(values: pd.DataFrame) -> pd.DataFrame:
    """Each person's geometric mean `ratio` over their trials, and whether any of those is `faulty`.

    `values` has the columns of `further_outcomes.csv`. A ratio of zero has no logarithm to average.
    """
    values = values.reindex(columns=[*CELL, "method", "subject", "value", "severity"])
    values = values[values["value"] > 0]
    table = values[[*CELL, "method", "subject"]].astype("string").fillna("")
    table = table.assign(
        log=np.log(values["value"].astype(float)), faulty=values["severity"] == FAULT
    )
    people = table.groupby([*CELL, "method", "subject"], sort=False)
    means = people.agg({"log": "mean", "faulty": "any"}).reset_index()
    return means.assign(ratio=np.exp(means["log"])).drop(columns="log")


def group_ratios(people: pd.DataFrame) -> pd.DataFrame:
    """Each group's geometric mean with its 95 % interval, from the t test of the logarithms.

    Within a method, `differs` allows for the number of tests by Holm's rule.
    """
    rows = []
    for key, own in people.groupby([*CELL, "method"], sort=False):
        logs, tested = np.log(own["ratio"].to_numpy()), [np.nan] * 3
        if logs.size >= _FEWEST and np.ptp(logs) > 1e-7:
            test = stats.ttest_1samp(logs, 0)
            tested = [*np.exp(test.confidence_interval()), test.pvalue]
        rows.append([*key, logs.size, own["faulty"].sum(), np.exp(logs.mean()), *tested])
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    table["p_holm"] = table.groupby("method")["p"].transform(lambda p: holm(p.to_numpy()))
    return table.assign(differs=table["p_holm"] <= ALPHA)
