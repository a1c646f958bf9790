"""How much the legs of healthy people differ, and traffic lights from that.

Norms are a Dataset with `mean`, `sd` and `people` as (metric, movement, muscle), and the smallest
detectable change of the RMSE, `detectable_change(movement, muscle)`.

`vuurberg2024_healthy.csv` holds the values printed in Vuurberg (2024), thesis, University of
Twente. They come from four people. We use its table, though its appendix differs (peroneus longus
in a drop jump: 0.08 against 0.15).
"""

import warnings
from collections.abc import Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.clinical.symmetry.compare import is_unequal, scaled_alike
from normalisation.data.errors import DataWarning, InputError
from normalisation.data.findings import merged_status
from normalisation.data.history import add_note, record_step
from normalisation.data.kinds import result_of
from normalisation.data.netcdf import load_netcdf, save_netcdf
from normalisation.data.steps import takes
from normalisation.events.cycles import OK
from normalisation.events.faults import has_fault
from normalisation.reliability.icc import icc

LEAST_CONTROLS = 6
SETTLED_CONTROLS = 20
METRICS = (
    "rmse",
    "r_squared",
    "r_squared_aligned",
    "onset_difference_percent",
    "tk_onset_difference_percent",
)
VERDICTS = {
    "green": "as alike as healthy legs",
    "amber": "within the healthy spread",
    "red": "clearly less alike",
    "none": "no norm to compare with",
}
FAR_SMALLER = "one leg's EMG is far smaller"
NOT_RATED = "not rated: the signal has a fault"
OTHER_MOVEMENTS = "other movements than the norms"

_KIND = "symmetry norms"
_PUBLISHED_PEOPLE = 4


@takes(comparison=result_of("compare_legs()", rmse=("movement", "muscle")))
def rate_symmetry(
    comparison: xr.Dataset, norms: xr.Dataset | str | PathLike[str] | None = None
) -> xr.Dataset:
    """Add a traffic `light` and its `verdict` in words to the result of `compare_legs`.

    The RMSE is green below the healthy mean, amber up to the mean + 1 SD, and red from there.
    Whatever the RMSE, it is red if one leg's EMG is under a quarter of the other's. A fault in the
    signal leaves no light. The norms of each metric come along as `norm_mean`, `norm_sd` and
    `norm_people`.

    Parameters
    ----------
    comparison
        The result of `compare_legs`.
    norms
        The path of a saved `norms.nc`, or its content. The default is the provisional published
        norms.

    Examples
    --------
    >>> coords = {"movement": ["drop_jump"], "muscle": ["peroneus_longus"]}
    >>> comparison = xr.Dataset({"rmse": (("movement", "muscle"), [[0.13]])}, coords)
    >>> rate_symmetry(comparison)["light"].item()
    'red'
    """
    if not isinstance(norms, xr.Dataset):
        norms = published_norms() if norms is None else load_norms(Path(norms))
    cells = {dim: comparison[dim].values for dim in ("movement", "muscle")}
    own = norms.reindex(cells)
    healthy = own.sel(metric="rmse", drop=True)
    # Rounded, so that 0.13 is not a hair short of 0.08 + 0.05.
    shade = ((comparison["rmse"] - healthy["mean"]) / healthy["sd"]).round(9)
    faulty = has_fault(comparison).broadcast_like(shade).transpose(*shade.dims).values
    shade = shade.where(~faulty)
    light = np.select([shade < 0, shade < 1, shade >= 1], ["green", "amber", "red"], "none")
    verdict = np.vectorize(VERDICTS.get, otypes=[object])(light)
    if "size_ratio" in comparison:
        unequal = is_unequal(comparison["size_ratio"].transpose(*shade.dims).values)
        light[unequal], verdict[unequal] = "red", FAR_SMALLER
    light[faulty], verdict[faulty] = "none", NOT_RATED
    verdict[comparison["rmse"].isnull().values] = "not compared"
    rated = comparison.assign(
        shade=shade.clip(0, 1),
        light=(shade.dims, light),
        verdict=(shade.dims, verdict),
        detectable_change=own["detectable_change"],
    ).assign({f"norm_{name}": own[name] for name in ("mean", "sd", "people")})
    rated = record_step(rated, comparison, "rate_symmetry", norms=norms.attrs["source"])
    if not scaled_alike(comparison, norms) and shade.notnull().any():
        status = comparison.get("status", xr.DataArray(OK))
        doubted = [merged_status([each, OTHER_MOVEMENTS]) for each in status.values.flat]
        rated["status"] = xr.where(
            shade.notnull(), status.copy(data=np.reshape(doubted, status.shape)), status
        )
        rated = add_note(
            rated,
            f"The norms rest on {', '.join(norms['movement'].values).replace('_', ' ')}, and this "
            "visit does not have the same jumps. Each muscle is scaled to its maximum over all "
            "movements, so without the most vigorous ones the legs look less alike than they are.",
        )
    return rated


def published_norms() -> xr.Dataset:
    """The thesis's provisional norms."""
    with (files(__package__) / "vuurberg2024_healthy.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file, index_col=["metric", "movement", "muscle"])
    norms = table.assign(people=_PUBLISHED_PEOPLE).to_xarray().reindex(metric=list(METRICS))
    norms["detectable_change"] = np.nan * norms["mean"].sel(metric="rmse", drop=True)
    return norms.assign_attrs(source="Vuurberg (2024)", people=_PUBLISHED_PEOPLE)


def control_measures(controls: Sequence[Sequence[xr.Dataset]]) -> xr.DataArray:
    """The metrics of each control's visits, as (subject, session, metric, movement, muscle).

    Those that rest on a faulty signal are left out.
    """
    if len(controls) < LEAST_CONTROLS:
        raise _too_few_controls(len(controls))
    people = [
        xr.concat(
            [each[list(METRICS)].to_dataarray("metric").where(~has_fault(each)) for each in visits],
            "session",
            join="outer",
        ).assign_coords(session=np.arange(len(visits)))
        for visits in controls
    ]
    subjects = [visits[0].attrs["subject"] for visits in controls]
    measures = xr.concat(people, "subject", join="outer").assign_coords(subject=subjects)
    return measures.drop_attrs()


def control_norms(measures: xr.DataArray, least: int = LEAST_CONTROLS) -> xr.Dataset:
    """Norms from the controls' first visits, and the detectable change from their later ones."""
    first = measures.isel(session=0, drop=True)
    people = first.count("subject")
    if people.max() < least:
        raise _too_few_controls(int(people.max()))
    mean = first.sum("subject") / people.where(people >= least)
    sd = (((first - mean) ** 2).sum("subject") / (people - 1).where(people >= least)) ** 0.5
    change = _detectable_change(measures.sel(metric="rmse", drop=True), least)
    return xr.Dataset(
        {"mean": mean, "sd": sd, "people": people, "detectable_change": change},
        attrs={"source": "the clinic's own controls", "people": int(people.max())},
    )


def _too_few_controls(count: int) -> InputError:
    return InputError(
        f"Norms need at least six controls with both legs compared, and there are {count}.",
        'Mark more subjects with group "control" in subjects.csv, or use the published norms.',
    )


def save_norms(norms: xr.Dataset, path: Path) -> None:
    """Store norms for use without their controls."""
    save_netcdf(xr.DataTree(norms), path, _KIND)


def load_norms(path: Path) -> xr.Dataset:
    """Norms that were stored earlier."""
    return load_netcdf(path, _KIND).to_dataset()


def _detectable_change(rmse: xr.DataArray, least: int) -> xr.DataArray:
    retested = (rmse.count("session") > 1).sum("subject") >= least
    if not retested.any():
        return xr.full_like(retested, np.nan, float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # they are about the ICCs, which we do not use
        change = icc(rmse)["mdc"].sel(form="2,1", drop=True)
    return change.where(retested).drop_attrs()
