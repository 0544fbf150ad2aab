"""NumPy, HDF5 and Parquet files."""

import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
import zarr
from numpy.lib import format as npy

from import_support import run_import, stored
from matchsieve_workers.errors import InputError


@pytest.mark.parametrize(
    ("dtype", "order", "shape"),
    [
        (">f8", "F", (300, 5000)),
        ("f2", "C", (2, 3)),
        ("u8", "F", (4, 2, 3)),
        ("?", "C", (2, 2)),
        ("i1", "C", (0, 3)),
    ],
)
def test_arrays_keep_their_values(tmp_path, dtype, order, shape):
    values = np.random.default_rng(0).integers(0, 99, shape).astype(dtype, order=order)
    np.save(tmp_path / "a.npy", values)
    np.savez(tmp_path / "b.npz", cost=values)
    run_import(tmp_path / "*.np?", tmp_path / "out")
    for name in ("a", "b/cost"):
        np.testing.assert_array_equal(zarr.open_array(tmp_path / "out" / name)[:], values)


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "loaded"), "w")

    objects = np.array([[Trap()]])
    np.save(tmp_path / "a.npy", objects)
    np.savez_compressed(tmp_path / "b.npz", objects=objects, vector=[1], cost=[[1]])
    with pytest.raises(InputError, match="Python objects"):
        run_import(tmp_path / "a.npy", tmp_path / "out")
    summary = run_import(tmp_path / "b.npz", tmp_path / "out")
    assert [matrix["name"] for matrix in summary["matrices"]] == ["b/cost"]
    assert len(summary["notes"]) == 2
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(("side", "message"), [(10**5, "cut short"), (10**9, "past the limit")])
def test_vast_declared_shapes_are_refused(tmp_path, side, message):
    with (tmp_path / "a.npy").open("wb") as file:
        npy.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (side, side)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match=message):
            run_import(tmp_path / name, tmp_path / "out")


@pytest.mark.parametrize("suffix", ["npy", "npz", "h5", "parquet", "mtx"])
def test_damaged_files_are_named(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_text("something else entirely")
    with pytest.raises(InputError, match=f"a.{suffix}"):
        run_import(tmp_path / f"a.{suffix}", tmp_path / "out")


def test_scipy_sparse_keeps_explicit_zeros(tmp_path):
    scipy.sparse.save_npz(tmp_path / "m.npz", scipy.sparse.csr_array(([0, 5], ([0, 1], [1, 0]))))
    run_import(tmp_path / "m.npz", tmp_path / "out")
    assert stored(tmp_path / "out", "m")[0] == [[None, 0], [5, None]]


def test_hdf5_masks_packing_and_labels(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["names"] = ["a", "b"]
        file["names"].make_scale()
        for name in ("deep/masked", "packed"):
            file[name] = np.array([[1, -9], [0, 4]], "i2")
            file[name].attrs["_FillValue"] = -9
        file["deep/masked"].dims[0].attach_scale(file["names"])
        file["packed"].attrs["scale_factor"] = 0.5
    run_import(tmp_path / "f.h5", tmp_path / "out")
    assert stored(tmp_path / "out", "f/deep/masked") == ([[1, None], [0, 4]], ["a", "b"], None)
    assert stored(tmp_path / "out", "f/packed")[0] == [[0.5, None], [0, 2]]


def test_hdf5_that_stores_nothing_of_a_vast_shape_is_refused(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file.create_dataset("vast", (500_000, 500_000), "f8", chunks=(100, 100))
    with pytest.raises(InputError, match="unwritten cells"):
        run_import(tmp_path / "f.h5", tmp_path / "out")


@pytest.mark.parametrize("weight", [2**63 - 1, 0.1])
def test_parquet_edge_list(tmp_path, weight):
    table = pa.table({"km": [weight, None, 0], "van": ["a", "a", "b"], "stop": [0, 1, 1]})
    pq.write_table(table, tmp_path / "m.parquet")
    with pytest.raises(InputError, match="--columns"):
        run_import(tmp_path / "m.parquet", tmp_path / "out")
    run_import(tmp_path / "m.parquet", tmp_path / "out", "--columns", "van,stop,km")
    assert stored(tmp_path / "out", "m") == ([[weight, None], [None, 0]], ["a", "b"], None)
