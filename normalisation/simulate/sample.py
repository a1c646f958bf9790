"""A visit to try things on."""

import xarray as xr

from normalisation.simulate.trials import simulate_person


def sample_visit() -> list[xr.Dataset]:
    """The trials of a **simulated** man, as `read_visit` gives them. Nobody was measured.

    Ten trunk channels record his ramps on a cable for calibration, maximal efforts, tasks and rest,
    so every method of the trunk can be fitted. `simulate_person` gives others, with the truth.

    Examples
    --------
    >>> trials = sample_visit()
    >>> trials[0].attrs["subject"], trials[0].attrs["role"], trials[0].sizes["channel"]
    ('simulated-01', 'rest', 10)
    """
    return [
        trial.assign(envelope=trial["envelope"].assign_attrs(simulated=1)).assign_attrs(simulated=1)
        for trial in simulate_person(1)[0]
    ]
