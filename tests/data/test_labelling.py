"""The quick ways to label give what xarray's own give."""

import numpy as np
import pytest
import xarray as xr

from normalisation.data.labelling import dataset_of, with_attrs
from normalisation.data.recording import make_clock, make_recording, select


@pytest.fixture
def clock():
    return make_clock(np.arange(12).reshape(3, 4), ["A", "B", "C"], ["mV", "V", "N"], 1000)


@pytest.mark.parametrize("channels", [[0, 1, 2], [2, 0, 1], [1]])
def test_a_dataset_is_aligned_by_its_labels(clock, channels):
    signal = clock["signal"].drop_vars(["unit", "column"])
    arrays = {"all": signal, "some": signal[channels, 0].drop_vars("time"), "bare": signal.variable}
    xr.testing.assert_identical(dataset_of(arrays, {"a": 1}), xr.Dataset(arrays, attrs={"a": 1}))


def test_selected_channels_are_a_copy_of_what_xarray_selects(clock):
    found = select(make_recording([clock], "trial.csv", "table"), ["C", "A"])
    xr.testing.assert_equal(found, clock["signal"].drop_vars("column").sel(channel=["C", "A"]))
    assert not np.shares_memory(found.values, clock["signal"].values)


def test_new_attributes_leave_the_original_alone(clock):
    signal = clock["signal"].assign_attrs(a=1)
    changed = with_attrs(signal, b=2)
    xr.testing.assert_identical(changed, signal.assign_attrs(b=2))
    changed["time"].attrs["units"] = "ms"
    assert signal.attrs == {"a": 1} and signal["time"].units == "s"
