"""10,000 ICC tables of 31 subjects × 2 sessions: spinegain against pingouin, in CPU time.

Run: python benchmarks/icc.py [--all]

pingouin takes one table a call, so it is timed on 300 and scaled up; --all gives it every one.
"""

import sys
import time

import numpy as np
import pingouin
import xarray as xr
from page import write_target

from normalisation import icc

TABLES, TARGET = 10_000, 100
sample = TABLES if "--all" in sys.argv else 300

rng = np.random.default_rng(0)
values = rng.normal(0, 2, (TABLES, 31, 1)) + rng.normal(size=(TABLES, 31, 2))
tables = xr.DataArray(values, dims=["table", "subject", "session"])
long_tables = [table.to_dataframe("value").reset_index() for table in tables[:sample]]

start = time.process_time()
ours = icc(tables)
ours_s = time.process_time() - start

start = time.process_time()
theirs = [pingouin.intraclass_corr(long, "subject", "session", "value") for long in long_tables]
theirs_s = (time.process_time() - start) * TABLES / sample

np.testing.assert_allclose(ours["icc"][:sample], [table["ICC"] for table in theirs], atol=1e-9)
print(f"spinegain, {TABLES} tables with intervals: {ours_s:.3f} s")
print(f"pingouin, {TABLES} tables (timed on {sample}): {theirs_s:.1f} s")
sys.exit(not write_target("pingouin's ICCs over ours", theirs_s / ours_s, "×", least=TARGET))
