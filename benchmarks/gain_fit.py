"""The time of one subject's whole-trunk fit, with intervals and leave-one-trial-out fits.

python benchmarks/gain_fit.py
"""

import statistics
import sys
import time

from page import write_target
from threadpoolctl import threadpool_limits

from normalisation import fit_factors
from normalisation.simulate.trials import simulate_trials
from normalisation.simulate.whole_trunk import any_person

MOST_S = 1.0


def seconds(number):
    person = any_person(number)
    trials = simulate_trials(person, raw=False)
    start = time.process_time()
    fit_factors(trials, "gain")
    return time.process_time() - start


if __name__ == "__main__":
    with threadpool_limits(1):
        first, *others = map(seconds, range(1, 9))
    median = statistics.median(others)
    print(f"A subject takes {median:.2f} s (limit {MOST_S:g}), the first {first:.2f} s.")
    sys.exit(not write_target("One person's gains", median, " s", most=MOST_S))
