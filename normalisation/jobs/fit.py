"""The job of `spinegain fit`: the main job, with the method "gain"."""

from os import PathLike

import xarray as xr

from normalisation.jobs.normalise import normalise_study


def fit_study(
    study: str | PathLike[str], output: str | PathLike[str], *, workers: int = 1
) -> xr.Dataset:
    """Find every subject's gains, and write what `spinegain fit` writes into `output`.

    Returns the columns of `gains.csv` by subject and channel. A subject that fails gives a warning
    and is listed in the attribute `failures`.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    output
        The folder for the report and the tables. It is made if need be, and what it holds from an
        earlier run is reused for the visits that have not changed.
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    return normalise_study(study, output, method="gain", workers=workers)
