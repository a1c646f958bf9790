import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

from normalisation.data.netcdf import load_netcdf, save_netcdf


def tree():
    root = xr.Dataset({"gain": ("channel", [1.5, np.nan])}, {"channel": ["RLE", "µ"]})
    visit = xr.Dataset(
        {
            "series": (("sample", "channel"), np.arange(6, dtype="f4").reshape(2, 3).T),
            "even": ("trial", [True, False], {"units": "N/cm²", "limits": [0.5, 2.0]}),
            "delay": 0.25,
            "word": "alone",
            "nothing": ("none", np.empty(0)),
        },
        {"channel": root.channel, "trial": [1, 2], "side": ("channel", ["", "left"]), "tilt": 3},
        {"notes": "", "count": 2, "names": ["a", "bc"]},
    )
    visit.coords["unused"] = ("spare", [4.0, 5.0])
    return xr.DataTree.from_dict({"/": root, "visits/é": visit, "visits/b": visit.isel(trial=[0])})


def layout(path):
    found = {}

    def describe(name, item):
        # Older versions of xarray repeat the root's dimension in each group.
        if isinstance(item, h5py.Dataset) and not name.endswith("/channel"):
            scales = [[scale.name.split("/")[-1] for scale in dim.values()] for dim in item.dims]
            # Versions of h5netcdf differ in these hints; the next test shows that ours will do.
            attrs = set(item.attrs) - {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
            coords = sorted(item.attrs.get("coordinates", "").split())
            found[name] = item.dtype, item.shape, scales, attrs, coords, repr(item.fillvalue)

    with h5py.File(path) as file:
        file.visititems(describe)
    return found


def test_a_file_is_laid_out_and_read_as_one_that_xarray_writes(tmp_path):
    ours, theirs = tmp_path / "ours.nc", tmp_path / "theirs.nc"
    save_netcdf(tree(), ours, "test", 1)
    read = load_netcdf(ours, "test", 1)
    expected = tree()
    expected.attrs = read.attrs
    for node in expected.subtree:
        group = node.to_dataset(inherit=False)
        group.to_netcdf(theirs, "w" if node.is_root else "a", group=node.path, engine="h5netcdf")
    xr.testing.assert_identical(read, load_netcdf(theirs, "test", 1))
    assert read["visits/é"]["even"].dtype == bool
    own, other = layout(ours), layout(theirs)
    assert own.keys() == other.keys()
    assert all(own[name] == other[name] for name in own if not name.endswith("none"))


def test_the_library_of_r_and_matlab_reads_the_same(tmp_path):
    save_netcdf(tree(), tmp_path / "ours.nc", "test", 1)
    # Apart, since the netCDF library brings an HDF5 of its own.
    script = (
        "import pickle, xarray\n"
        "read = xarray.open_datatree('ours.nc', engine='netcdf4').load()\n"
        "pickle.dump({k: v.to_dict() for k, v in read.to_dict().items()}, open('read', 'wb'))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    read = pickle.loads((tmp_path / "read").read_bytes())
    for name, group in tree().to_dict().items():
        xr.testing.assert_equal(xr.Dataset.from_dict(read[name]), group)


def test_what_is_neither_number_nor_text_is_refused(tmp_path):
    data = xr.Dataset({"odd": ("x", np.array(["a", None], object))})
    with pytest.raises(TypeError, match="numbers and text"):
        save_netcdf(xr.DataTree(data), tmp_path / "odd.nc", "test", 1)


def test_a_coordinate_with_a_space_in_its_name_is_kept_as_a_variable(tmp_path):
    labels = {"side": ("x", ["left", "right"]), "electrode type": ("x", ["dry", "gel"])}
    data = xr.Dataset({"gain": ("x", [1.0, 2.0])}, labels)
    save_netcdf(xr.DataTree(data), tmp_path / "spaced.nc", "test", 1)
    read = load_netcdf(tmp_path / "spaced.nc", "test", 1).to_dataset()
    xr.testing.assert_equal(read, data.reset_coords("electrode type"))


def test_dates_and_durations_are_read_back(tmp_path):
    days = np.array(["2020-01-01T09:30", "NaT", "2021-06-30"], "datetime64[ns]")
    data = xr.Dataset({"day": ("x", days), "first": days[0], "since": ("x", days - days[0])})
    save_netcdf(xr.DataTree(data), tmp_path / "dates.nc", "test", 1)
    read = xr.load_dataset(tmp_path / "dates.nc", engine="h5netcdf", decode_timedelta=True)
    xr.testing.assert_equal(read, data)


def test_bytes_are_read_back(tmp_path):
    data = xr.Dataset({"code": ("x", np.array([b"a", b"\xff12", b""])), "one": b"only"})
    save_netcdf(xr.DataTree(data), tmp_path / "bytes.nc", "test", 1)
    xr.testing.assert_equal(load_netcdf(tmp_path / "bytes.nc", "test", 1).to_dataset(), data)
