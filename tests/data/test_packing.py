"""Datasets through the cache."""

import numpy as np
import xarray as xr

from normalisation.data.packing import pack, unpack


def test_a_dataset_comes_back_whole():
    data = xr.Dataset(
        {
            "gain": (("channel", "end"), [[0.0, np.inf], [np.nan, 2]], {"units": "N/cm²"}),
            "status": ("channel", np.array(["ok", "à zéro"], object)),
            "held": ((), True),
        },
        {"channel": ["007", "b"], "side": ("channel", ["right", ""])},
        {"notes": "one\ntwo", "count": np.int64(3)},
    )
    xr.testing.assert_identical(unpack(pack(data)), data)


def test_arrays_of_any_layout_come_back_and_can_be_changed():
    data = xr.Dataset(
        {
            "odd": ("three", np.array([1, 2, 3], "int8")),
            "turned": (("three", "two"), np.arange(6.0).reshape(2, 3).T),
            "sparse": ("two", np.arange(4, dtype="float32")[::2]),
            "blank": ("two", ["", ""]),
            "none": ("nought", np.empty(0)),
        }
    )
    back = unpack(pack(data))
    xr.testing.assert_identical(back, data)
    assert back.dtypes == data.dtypes
    assert all(each.values.flags.writeable for each in back.values())
