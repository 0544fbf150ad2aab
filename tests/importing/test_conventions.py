"""Arrays that mean something other than their numbers, checked against the libraries that wrote them."""

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import xarray as xr
import zarr

import matchsieve
from import_support import answers, run_import, stored
from matchsieve.datasets.catalog import read_catalog
from matchsieve_workers.stores.labels import as_labels
from matchsieve_workers.stores.location import Location

pytestmark = pytest.mark.filterwarnings("ignore")

PACKINGS = [
    ("f4", [[9.969209968386869e36, 5], [5, 1]], {}),
    ("i2", [[-32767, 5], [5, 1]], {}),
    ("i4", [[-3, 5], [5, 1]], {"valid_range": np.array([0, 9], "i4")}),
    ("f8", [[-3, 5], [5, 1]], {"valid_min": 0.0}),
    ("i2", [[-3, 10], [10, 2]], {"valid_min": np.int16(0), "scale_factor": np.array([0.5])}),
    ("i1", [[-1, -56], [5, 1]], {"_Unsigned": "true", "missing_value": np.int8(-1)}),
]


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(("dtype", "raw", "attributes"), PACKINGS)
def test_netcdf_is_read_as_netcdf4_reads_it(tmp_path, form, dtype, raw, attributes):
    with netCDF4.Dataset(tmp_path / "f.nc", "w", format=form) as file:
        file.createDimension("a", 2), file.createDimension("b", 2)
        variable = file.createVariable("cost", dtype, ("a", "b"))
        variable.set_auto_maskandscale(False)
        variable[:] = np.array(raw, dtype)
        variable.setncatts(attributes)
    with netCDF4.Dataset(tmp_path / "f.nc") as file:
        expected = file["cost"][:]
        assert matchsieve.solve(file["cost"], maximize=False).weight == expected[0, 1] + expected[1, 0]
    run_import(tmp_path / "f.nc", tmp_path / "out")
    assert stored(tmp_path / "out", "f/cost")[0] == expected.tolist() and expected.mask[0, 0]


@pytest.mark.parametrize(
    ("dtype", "raw", "attributes", "best"),
    [
        ("i1", [[-1, 5], [5, -56]], {"_Unsigned": "true", "missing_value": 255}, 10),
        ("u1", [[255, 5], [5, 1]], {"_Unsigned": "false"}, 0),
        ("i1", [[1, 5], [5, 1]], {"_FillValue": 1000}, 2),
        ("i2", [[2, 5], [5, 2]], {"scale_factor": [0.5]}, 2),
        ("i4", [[-3, 5], [5, 1]], {"valid_range": [0, 9]}, 10),
    ],
)
def test_zarr_and_hdf5_agree(tmp_path, dtype, raw, attributes, best):
    array = zarr.create_array(tmp_path / "z", data=np.array(raw, dtype), attributes=attributes)
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file.create_dataset("m", data=np.array(raw, dtype)).attrs.update(attributes)
    assert matchsieve.solve(array, maximize=False).weight == answers(tmp_path / "f.h5")["f/m"].weight == best


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_what_xarray_writes(tmp_path, client, zarr_format):
    waits = np.array([["NaT", 5], [5, 1]], "m8[h]").astype("m8[ns]")
    data = xr.Dataset(
        {"wait": (("time", "depot"), waits), "time_bnds": (("time", "ends"), [[0.0, 1], [1, 2]])},
        {
            "time": (
                "time",
                [17067072.0, 17067096],
                {"units": "hours since 1-1-1 00:00:0.0", "bounds": "time_bnds"},
            ),
            "town": ("depot", ["Ayr", "Ely"]),
            "height": (("time", "depot"), np.ones((2, 2))),
        },
    )
    data.to_zarr(tmp_path / "in.zarr", zarr_format=zarr_format)
    data.to_netcdf(tmp_path / "f.nc")
    results = matchsieve.run(tmp_path / "in.zarr", tmp_path / "out", client=client, maximize=False)
    for found in results, answers(tmp_path / "f.nc"):
        (matching,) = found.values()
        assert matching.weight == 10
        assert (list(matching.row_labels), list(matching.col_labels)) == (
            ["1948-01-01", "1948-01-02"],
            ["Ayr", "Ely"],
        )


@pytest.mark.parametrize(
    ("attributes", "label"),
    [
        ({"units": "days since 2000-01-01", "calendar": "360_day"}, "2000-02-30"),
        ({"units": "days since 2000-01-01", "calendar": "noleap"}, "2000-03-01"),
        ({"units": "days since 2000-01-01"}, "2000-02-29"),
        ({"units": "hours"}, "2 days 11:00:00"),
    ],
)
def test_times_as_labels(attributes, label):
    assert as_labels(np.array([59]), attributes).tolist() == [label]


def test_doubtful_zarr_gets_a_warning(tmp_path):
    group = zarr.open_group(tmp_path, mode="w", zarr_format=2)
    group.create_array(
        "m", data=np.eye(2, dtype=int), fill_value=0, attributes={"_ARRAY_DIMENSIONS": ["a", "b"]}
    )
    group.create_array(
        "a", shape=(2,), chunks=(1,), dtype="i8", fill_value=None, attributes={"_ARRAY_DIMENSIONS": ["a"]}
    )
    warnings = " ".join(read_catalog(Location.parse(tmp_path)).warnings)
    assert "Every 0 in m is a forbidden pair" in warnings and "2 absent chunk(s) in a" in warnings


def test_labels_from_a_group_above(tmp_path, client):
    child = xr.Dataset({"cost": (("van", "depot"), np.eye(2))})
    xr.DataTree.from_dict({"/": xr.Dataset(coords={"van": ["a", "b"]}), "monday": child}).to_zarr(
        tmp_path / "in"
    )
    assert matchsieve.run(tmp_path / "in", tmp_path / "out", client=client).pairs()["row_label"].tolist() == [
        "a",
        "b",
    ]


def test_hdf5_stacks_keep_their_labels_and_unwritten_chunks_are_noted(tmp_path):
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["day"] = ["mon", "tue"]
        file["day"].make_scale()
        stack = file.create_dataset("m", (2, 2, 2), "f8", chunks=(1, 2, 2))
        stack[0] = 1
        stack.dims[0].attach_scale(file["day"])
    assert "1 unwritten chunk(s) of m" in run_import(tmp_path / "f.h5", tmp_path / "out")["notes"][0]
    assert zarr.open_array(tmp_path / "out" / "f" / "m.member")[:].tolist() == ["mon", "tue"]


def test_matlab_files(tmp_path):
    cost = np.array([[1.0, 2, 3], [4, 5, 6]])
    scipy.io.savemat(
        tmp_path / "old.mat", {"cost": cost, "title": "vans", "n": 2, "s": scipy.sparse.csc_array(cost)}
    )
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file.create_dataset("cost", data=cost.T).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("title", data=np.ones((4, 1), "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    summary = run_import(tmp_path / "*.mat", tmp_path / "out")
    assert sorted(matrix["name"] for matrix in summary["matrices"]) == ["new/cost", "old/cost", "old/s"]
    for name in "new/cost", "old/cost", "old/s":
        assert stored(tmp_path / "out", name)[0] == cost.tolist()


@pytest.mark.parametrize("layout", ["dia", "bsr"])
def test_import_and_solve_agree_on_padding(tmp_path, layout):
    matrix = scipy.sparse.csr_array([[0, 5], [5, 1]])
    matrix = matrix.tobsr((2, 2)) if layout == "bsr" else matrix.todia()
    scipy.sparse.save_npz(tmp_path / "m.npz", matrix)
    assert answers(tmp_path / "m.npz")["m"].weight == matchsieve.solve(matrix, maximize=False).weight
    assert "padding" in run_import(tmp_path / "m.npz", tmp_path / "out")["notes"][0]
