"""The CPU time that the search for mistakes takes, for a simulated subject with all 29 trials.

Run: python benchmarks/diagnosis.py
"""

import sys
import tempfile
import time
from statistics import median

from page import write_target

from normalisation import fit_factors, simulate_study
from normalisation.study.files import read_study
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.reach import reach_factors, reach_trials

MOST_S, REPEATS = 0.3, 7

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        study = read_study(simulate_study(scratch, people=[{"whole_trunk": True}]))
        (visit,) = study.visits()
        start = time.process_time()
        trials, anatomy = load_trials(study, *visit), anatomy_of(study, visit.subject)
        reading_s = time.process_time() - start
    factors, spent = fit_factors(trials, "mvc"), []
    for _ in range(REPEATS):
        start = time.process_time()
        diagnosis = diagnose(trials, setup_of(study, visit, trials, anatomy))
        reach_trials(trials, diagnosis.findings, reach_factors(factors, diagnosis.findings, trials))
        spent.append(time.process_time() - start)
    print(f"Simulated subject, {len(trials)} trials: reading them takes {reading_s:.2f} s")
    print(f"The checks take {median(spent):.3f} s (first run {spent[0]:.3f}; target {MOST_S})")
    sys.exit(not write_target("Searching for mistakes", median(spent), " s", most=MOST_S))
