"""The job of `spinegain demo`: compare and fit its study, and answer its question."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from normalisation.data.findings import OK
from normalisation.jobs.compare import run_comparison, with_methods
from normalisation.jobs.normalise import Outcome, run_method
from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.methods.comparison.visit import BASELINE
from normalisation.report.demo import NAMES, TRUTH, demo_answer, demo_preface
from normalisation.report.findings import Conclusion
from normalisation.simulate.spared_side import OTHER, PAINFUL, RATIO
from normalisation.study.files import read_study
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.truth import TRUTH_FILE
from normalisation.visit.run.cohort import Execution, Failure

METHODS = ("gain", "mvc")


class Demo(NamedTuple):
    """The answer, each person's ratio by each method, and the fit."""

    answer: Conclusion
    people: pd.DataFrame
    fit: Outcome
    failures: dict[Visit, Failure]


def run_demo(folder: Path, output: Path, execution: Execution) -> Demo:
    """Write the comparison into `output/compare`, and the fit, under the answer, into `output`."""
    study = read_study(folder)
    compared = run_comparison(with_methods(study, METHODS), output / "compare", execution)
    people = ratios_with_truth(study, compared.tables)
    groups = group_ratios(people)
    fit = run_method(study, "gain", output, execution, demo_preface(people, groups))
    return Demo(demo_answer(groups), people, fit, compared.failures | fit.failures)


def ratios_with_truth(study: Study, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """`person_ratios` from a comparison's tables, and the same by the true gains."""
    truth = pd.read_csv(study.path(TRUTH_FILE), usecols=["subject", "channel", "gain"])
    emg = tables["outcome"].query(f"method == '{BASELINE}'").merge(truth)
    stress = emg.assign(stress=emg["value"] * emg["gain"]).pivot_table(
        "stress", ["subject", "group", "task"], "channel"
    )
    true = (stress[PAINFUL].sum(axis=1) / stress[OTHER].sum(axis=1)).rename("value").reset_index()
    true = true.assign(measure=RATIO, method=TRUTH, severity=OK)
    values = pd.concat([true, tables["further_outcomes"]])
    return person_ratios(values[values["method"].isin(NAMES)])
