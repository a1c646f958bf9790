import numpy as np
import pytest
import xarray as xr

import spinemodel as sm


@pytest.mark.parametrize("anatomy", [sm.reference_anatomy, sm.person_anatomy])
@pytest.mark.parametrize("missing", [np.s_[:0], np.s_[:, 1], np.s_[:, 1, 2], np.s_[..., 1]])
def test_a_held_posture_gives_the_loads_that_it_gives_within_a_movement(anatomy, missing):
    rng, body = np.random.default_rng(0), anatomy()
    stress = xr.DataArray(rng.uniform(1, 20, (10, 5)), dims=("channel", "time"))
    moments = sm.cable_moments(body, "extension") * xr.DataArray(
        np.arange(50.0, 100, 10), dims="time"
    )
    moments.values[missing] = np.nan
    posture = xr.DataArray(np.zeros((6, 3, 5)), dims=("joint", "axis", "time"))
    held = sm.driven_loads(body, stress, posture=posture, moments=moments)
    posture[:, 2, -1] = -0.02
    moving = sm.driven_loads(body, stress, posture=posture, moments=moments)
    assert np.isfinite(held["compression_n"][:, 0]).all()
    xr.testing.assert_allclose(held.isel(time=slice(4)), moving.isel(time=slice(4)), atol=1e-4)
