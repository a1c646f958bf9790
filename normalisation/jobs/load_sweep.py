"""The job of `spinegain load` for several postures or loads: one table, and its figure."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.csv_output import write_csv
from normalisation.data.output import output_folder
from normalisation.jobs.load import joint_table, range_table, solve_load
from spinemodel import trunk_posture
from spinemodel.balance.sweep_ranges import sweep_ranges

_AT_ONCE = 256  # cases, whose stiffness matrices are in memory together


def sweep_table(
    anatomy: xr.Dataset,
    settings: Mapping[str, Any],
    swept: Mapping[str, Sequence[float]],
    ranges: Literal["none", "quick", "full"],
    progress: Callable[[int, int], None],
) -> pd.DataFrame:
    """The rows of `sweep.csv`: each joint in each combination of the `swept` settings.

    Where "quick" `ranges` are interpolated, the column `range_interpolated` says in which rows.
    """
    cases = pd.MultiIndex.from_product(list(swept.values()), names=list(swept)).to_frame(False)
    cases, parts = cases.rename_axis("case"), []
    steps = len(cases) * (1 if ranges == "none" else 2)
    for start in range(0, len(cases), _AT_ONCE):
        progress(start, steps)
        parts.append(_solved(anatomy, {**settings, **cases[start : start + _AT_ONCE].to_xarray()}))
    loads = xr.concat(parts, "case", "minimal", "minimal", "equals", join="exact")
    table = joint_table(loads)
    whole = loads[["held", "peak_stress_n_cm2", "disc_pressure_mpa"]]
    if ranges != "none":
        numbers = cases.to_numpy(float) if ranges == "quick" else None
        found = sweep_ranges(anatomy, loads, numbers, lambda done, of: progress(of + done, steps))
        table = table.join(range_table(found))
        for bound in found["bound"].values:
            whole[f"disc_pressure_{bound}_mpa"] = found["disc_pressure_mpa"].sel(
                bound=bound, drop=True
            )
        if found["interpolated"].any():
            whole["range_interpolated"] = found["interpolated"]
    progress(steps, steps)
    least = loads["smallest_eigenvalue"].to_series()
    by_case = (
        whole.reset_coords(drop=True)
        .to_dataframe()
        .assign(
            smallest_eigenvalue_nm_rad=least,
            stable=(least > 0).astype(object).where(least.notna(), None),
        )
    )
    table = cases.join(table.join(by_case)).reset_index("joint").reset_index(drop=True)
    return table[[*swept, *table.columns.drop(list(swept))]]


def _solved(anatomy: xr.Dataset, options: dict[Any, Any]) -> xr.Dataset:
    angles = {
        key: options.pop(key) for key in signature(trunk_posture).parameters if key in options
    }
    loads, stability = solve_load(anatomy, trunk_posture(**angles), **options)
    least = stability["smallest_eigenvalue"].variable if stability else np.nan
    everywhere = xr.zeros_like(loads["held"].variable, float) + least
    return loads.drop_vars("tension_n").assign(smallest_eigenvalue=everywhere)


def write_sweep(
    anatomy: xr.Dataset, table: pd.DataFrame, swept: Sequence[str], output: Path, inputs: list[Path]
) -> None:
    """Write the table and the figure."""
    from normalisation.report.figures import png_bytes
    from normalisation.report.spine.sweep_figure import sweep_figure

    answers = table.filter(["held", "stable", "range_interpolated"])
    words = {str(name): each.map({True: "yes", False: "no"}) for name, each in answers.items()}
    # Adding zero turns −0 into 0. The settings stay as they were typed.
    results = table.drop(columns=list(swept)).select_dtypes(float).round(3) + 0.0
    rows = table.assign(**results, **words, model=anatomy.attrs["name"])
    with output_folder(output, inputs, "load.png") as folder:
        write_csv(rows, folder / "sweep.csv")
        figure = sweep_figure(table, swept, anatomy.attrs["name"])
        (folder / "load.png").write_bytes(png_bytes(figure, dpi=150, caption="load"))
