"""The job of `spinegain demo`: compare and fit its study, and answer its question."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from normalisation.data.errors import InputError
from normalisation.data.findings import OK
from normalisation.jobs.compare import run_comparison, with_methods
from normalisation.jobs.normalise import Outcome, run_method, visit_work
from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.methods.comparison.visit import BASELINE
from normalisation.report.demo import NAMES, TRUTH, demo_answer, demo_preface
from normalisation.report.findings import Conclusion
from normalisation.simulate.spared_side import OTHER, PAINFUL, RATIO
from normalisation.study.files import read_study
from normalisation.study.model import Study, Visit
from normalisation.study.trials.loading import load_trials
from normalisation.study.unused import with_unused
from normalisation.visit.analysis.compare import VisitResult, compare_visit
from normalisation.visit.analysis.truth import TRUTH_FILE
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution, Failure
from normalisation.visit.run.provenance import input_hashes
from spinemodel import ModelError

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
    for_fit = with_unused(study, "gain")
    keys, fit_files = visit_work(for_fit, "gain", input_hashes(study))
    both = partial(_compare_and_fit, for_fit, fit_files, VisitCache(output), keys)
    compared = run_comparison(with_methods(study, METHODS), output / "compare", execution, both)
    people = ratios_with_truth(study, compared.tables)
    groups = group_ratios(people)
    fit = run_method(study, "gain", output, execution, demo_preface(people, groups))
    return Demo(demo_answer(groups), people, fit, compared.failures | fit.failures)


def _compare_and_fit(
    for_fit: Study,
    fit_files: Callable[..., dict[str, bytes]],
    cache: VisitCache,
    keys: Mapping[Visit, str],
    study: Study,
    visit: Visit,
) -> VisitResult:
    """Compare a visit, and leave its fit where `run_method` finds it.

    So its recordings are read and cleaned once, and its efforts are rehearsed once.
    """
    trials = load_trials(study, *visit)
    result = compare_visit(study, visit, trials)
    with suppress(InputError, ModelError, OSError):  # `run_method` then tries, and says why not
        cache.store(keys[visit], fit_files(for_fit.only(visit), visit, trials=trials))
    return result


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
