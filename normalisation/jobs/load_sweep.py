"""The job of `spinegain load` for several postures or loads: one table, and its figure."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from normalisation.data.csv_output import write_csv
from normalisation.data.output import output_folder
from normalisation.jobs.load import joint_table, range_table, solve_load
from spinemodel import load_ranges, trunk_posture

_AT_ONCE = 256  # cases, so that the memory stays the same however many there are


def sweep_table(
    anatomy: xr.Dataset,
    settings: Mapping[str, Any],
    swept: Mapping[str, Sequence[float]],
    with_ranges: bool,
    progress: Callable[[int, int], None],
) -> pd.DataFrame:
    """The rows of `sweep.csv`: each joint in each combination of the `swept` settings."""
    cases = pd.MultiIndex.from_product(list(swept.values()), names=list(swept)).to_frame(False)
    tables = []
    for start in range(0, len(cases), _AT_ONCE):
        progress(start, len(cases))
        part = cases[start : start + _AT_ONCE].rename_axis("case")
        tables.append(part.join(_solved(anatomy, {**settings, **part.to_xarray()}, with_ranges)))
    progress(len(cases), len(cases))
    table = pd.concat(tables).reset_index("joint").reset_index(drop=True)
    return table[[*swept, *table.columns.drop(list(swept))]]


def _solved(anatomy: xr.Dataset, options: dict[Any, Any], with_ranges: bool) -> pd.DataFrame:
    angles = {
        key: options.pop(key) for key in signature(trunk_posture).parameters if key in options
    }
    loads, stability = solve_load(anatomy, trunk_posture(**angles), **options)
    table = joint_table(loads)
    whole = loads[["held", "peak_stress_n_cm2", "disc_pressure_mpa"]]
    if with_ranges:
        ranges = load_ranges(anatomy, loads)
        table = table.join(range_table(ranges))
        for bound in ranges["bound"].values:
            whole[f"disc_pressure_{bound}_mpa"] = ranges["disc_pressure_mpa"].sel(
                bound=bound, drop=True
            )
    least = stability["smallest_eigenvalue"].to_numpy() if stability else float("nan")
    cases = whole.reset_coords(drop=True).to_dataframe().assign(smallest_eigenvalue_nm_rad=least)
    least = cases["smallest_eigenvalue_nm_rad"]
    return table.join(cases.assign(stable=(least > 0).astype(object).where(least.notna(), None)))


def write_sweep(
    anatomy: xr.Dataset, table: pd.DataFrame, swept: Sequence[str], output: Path, inputs: list[Path]
) -> None:
    """Write the table and the figure."""
    from normalisation.report.figures import png_bytes
    from normalisation.report.spine.sweep_figure import sweep_figure

    words = {name: table[name].map({True: "yes", False: "no"}) for name in ("held", "stable")}
    # Adding zero turns −0 into 0. The settings stay as they were typed.
    results = table.drop(columns=list(swept)).select_dtypes(float).round(3) + 0.0
    rows = table.assign(**results, **words, model=anatomy.attrs["name"])
    with output_folder(output, inputs, "load.png") as folder:
        write_csv(rows, folder / "sweep.csv")
        figure = sweep_figure(table, swept, anatomy.attrs["name"])
        (folder / "load.png").write_bytes(png_bytes(figure, dpi=150, caption="load"))
