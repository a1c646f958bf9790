"""The published standard, from its weights and the basic patterns that a user brings.

`hof2005_weights.csv` holds the weights printed in Hof, Elzinga, Grimmius & Halbertsma (2005),
Gait & Posture 21:171, doi:10.1016/j.gaitpost.2004.01.015. The patterns are only drawn in print,
so spinegain does not have them. The weights are as printed, including an upper weight of 0 for
tibialis anterior.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.events.body import GRAVITY
from normalisation.events.cycles import PERCENT
from normalisation.methods.profile.standard import CURVES, MuscleStandard, make_standard
from normalisation.readers.records import numbers, read_records

PATTERNS = [*(f"F0_{n}" for n in range(1, 7)), *(f"F1_{n}" for n in range(1, 10)), "F2"]

_MUSCLES = {
    "SO": "soleus",
    "GM": "gastrocnemius_medialis",
    "GL": "gastrocnemius_lateralis",
    "PL": "peroneus_longus",
    "TA": "tibialis_anterior",
    "VM": "vastus_medialis",
    "VL": "vastus_lateralis",
    "RF": "rectus_femoris",
    "BF": "biceps_femoris",
    "ST": "semitendinosus",
    "SM": "semimembranosus",
    "GX": "gluteus_maximus",
    "GD": "gluteus_medius",
    "AM": "adductor_magnus",
}
# Their people walked at 0.75 to 1.75 m/s (Hof et al. 2002); we take a leg of 1 m.
_SPEEDS = (0.75 / GRAVITY**0.5, 1.75 / GRAVITY**0.5)


def published_standard(patterns_file: Path) -> xr.Dataset:
    """The standard of 14 muscles, from a table of the 16 patterns: 100 rows, in µV."""
    patterns_mv = {name: values / 1000 for name, values in _read_patterns(patterns_file).items()}
    with (files(__package__) / "hof2005_weights.csv").open(encoding="utf-8") as file:
        weights = pd.read_csv(file)
    parts = {}
    for code, rows in weights.groupby("muscle", sort=False):
        coefficient = np.zeros((len(CURVES), 3, PERCENT.size))
        for row in rows.itertuples():
            pattern = patterns_mv["F2" if row.set == "F2" else f"{row.set}_{row.pattern}"]
            coefficient[:, int(row.set[1])] += np.outer([row.low, row.mean, row.high], pattern)
        parts[_MUSCLES[code]] = MuscleStandard(coefficient, _SPEEDS, _SPEEDS, 0)
    source = f"the weights of Hof et al. (2005) and the patterns in {patterns_file.name}"
    return make_standard(parts, "mV", source)


def _read_patterns(path: Path) -> dict[str, np.ndarray]:
    table = read_records(path, PATTERNS)
    if len(table) != PERCENT.size:
        raise InputError(
            f"The patterns have {len(table)} rows.", "Give 100, for 0 to 99 % of the stride.", path
        )
    patterns = {name: numbers(table, name.lower()) for name in PATTERNS}
    for name, values in patterns.items():
        if values.isna().any():
            place = f'line {values.isna().idxmax()}, column "{name}"'
            raise InputError("This value is missing.", "Fill it in.", path, place)
    if max(values.max() for values in patterns.values()) < 5:
        raise InputError("The patterns are too small for microvolts.", "Give them in µV.", path)
    return {name: values.to_numpy() for name, values in patterns.items()}
