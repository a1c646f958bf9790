"""The job of `spinegain load`: solve one posture, and save its tables, figure and scene."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.csv_output import write_csv
from normalisation.data.output import output_folder
from spinemodel import NIOSH_LIMIT_N, least_cocontraction, spine_loads, spine_scene, stability
from spinemodel.balance.limits import against
from spinemodel.balance.loads import HIGHEST_STRESS_N_CM2, balanced_loads
from spinemodel.balance.statics import setting_of
from spinemodel.balance.stiffness import DEFAULT_Q
from spinemodel.balance.sweep_ranges import TOLERANCE

_FORCES = ("compression_n", "shear_n", "shear_forward_n", "shear_right_n")
# A strong person holds what the expected one cannot, and those lifts' compression matters most.
_STRONGEST_PERSON = 2.0
_CLEAR_OF_THE_LIMIT = 1.01


def solve_load(
    anatomy: xr.Dataset,
    posture: xr.DataArray,
    *,
    recruitment: str,
    q: float = DEFAULT_Q,
    **options: Any,
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """`spine_loads` with the further recruitment "stable", and the stability if any has forces.

    A load that only a stronger person could hold is not `held`, but has that person's forces.
    """
    options["recruitment"] = "squared" if recruitment == "stable" else recruitment
    loads = asked = spine_loads(anatomy, posture, **options)
    own, needed = setting_of(asked, "max_stress_n_cm2"), asked["peak_stress_n_cm2"]
    stronger = _CLEAR_OF_THE_LIMIT * needed
    helped = (
        ~asked["held"] & (needed <= _STRONGEST_PERSON * own) & (stronger <= HIGHEST_STRESS_N_CM2)
    )
    if helped.any():
        strength = stronger.where(helped, own).reset_coords(drop=True)
        # The same bracing force, which is a smaller share of a stronger person's maximum.
        bracing = (setting_of(asked, "cocontraction") * own / strength).reset_coords(drop=True)
        options |= {"max_stress_n_cm2": strength, "cocontraction": bracing}
        loads = balanced_loads(anatomy, posture, **options)
    if not loads["held"].any():
        return asked.assign_attrs(recruitment=recruitment), None
    found, loads = stability(anatomy, loads, q=q), loads.copy(deep=True)
    if recruitment == "stable" and (buckles := loads["held"] & ~found["stable"]).any():
        for place in np.argwhere(buckles.values):
            at = dict(zip(buckles.dims, place, strict=True))
            if (braced := least_cocontraction(anatomy, loads.isel(at), q=q))["held"]:
                for name, values in braced.data_vars.variables.items():
                    loads[name].variable[at] = values
        found = stability(anatomy, loads, q=q)
    peak = loads["peak_stress_n_cm2"].variable.where(asked["held"].variable, needed.variable)
    shown = {**loads.drop_vars("held").data_vars.variables, "peak_stress_n_cm2": peak}
    return asked.assign(shown).assign_attrs(recruitment=recruitment, q=q), found


def joint_table(loads: xr.Dataset) -> pd.DataFrame:
    """The rows of `joints.csv`."""
    moments = loads["moment_nm"].reset_coords(drop=True)
    parts = moments.to_dataset("axis").rename({a: f"moment_{a}_nm" for a in moments["axis"].values})
    parts["passive_moment_sagittal_nm"] = loads["passive_moment_nm"].sel(axis="sagittal", drop=True)
    size = (moments**2).sum("axis", skipna=False) ** 0.5
    return _by_joint(loads[list(_FORCES)].assign({"moment_nm": size} | dict(parts.data_vars)))


def range_table(ranges: xr.Dataset) -> pd.DataFrame:
    """`load_ranges` by joint: `compression_low_n` and the like, and `niosh_verdict`.

    A range that `sweep_ranges` interpolated must clear the limit by its tolerance to decide.
    """
    ends = {
        f"{force}_{bound}_n": ranges[f"{force}_n"].sel(bound=bound, drop=True)
        for force in ("compression", "shear")
        for bound in ("low", "high")
    }
    table = _by_joint(xr.Dataset(ends))
    doubt = TOLERANCE * ranges.get("interpolated", 0) * xr.DataArray([-1, 1], dims="bound")
    wider = ranges["compression_n"] * (1 + doubt)
    compression = _by_joint(wider.to_dataset("bound")).to_numpy()
    return table.assign(niosh_verdict=[against(NIOSH_LIMIT_N, *each) for each in compression])


def _by_joint(values: xr.Dataset) -> pd.DataFrame:
    order = [*(dim for dim in values.dims if dim != "joint"), "joint"]
    return values.reset_coords(drop=True).to_dataframe(order)


def write_load(
    anatomy: xr.Dataset, loads: xr.Dataset, ranges: xr.Dataset, output: Path, inputs: list[Path]
) -> None:
    """Write the tables, the figure and the posed spine."""
    from normalisation.report.figures import png_bytes
    from normalisation.report.spine.load import load_figure

    columns = ["muscle", "side", "stress_n_cm2", "tension_n"]
    fascicles = loads[columns].to_dataframe()[columns]
    joints = (joint_table(loads).round(3) + 0.0).assign(held="yes" if loads["held"] else "no")
    joints = joints.join(range_table(ranges).round(3))
    scene = spine_scene(anatomy, loads["posture"], stress=loads["stress_n_cm2"])
    model = anatomy.attrs["name"]
    with output_folder(output, inputs, "load.png") as folder:
        write_csv(joints.assign(model=model).reset_index(), folder / "joints.csv")
        write_csv(fascicles.round(3).assign(model=model).reset_index(), folder / "fascicles.csv")
        figure = load_figure(anatomy, loads, ranges)
        (folder / "load.png").write_bytes(png_bytes(figure, dpi=150, caption="load"))
        (folder / "spine.glb").write_bytes(scene.export(file_type="glb"))
