"""Parquet, HDF5 and MATLAB files, as their own libraries write them."""

import shutil
import struct
import tracemalloc

import anndata
import deltalake
import geopandas
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from import_support import answers, optima, run_import, stored
from matchsieve_workers.errors import InputError

PAIRS = pd.DataFrame({"source": [*"aabb"], "target": [*"xyxy"], "cost": [1.5, 5, 6, 2]})


def test_partition_keys_stay_text(tmp_path):
    days = ["007", "7", "a b=c"]
    table = pd.concat(PAIRS.assign(day=day, cost=PAIRS.cost + extra) for extra, day in enumerate(days))
    table.to_parquet(tmp_path / "p", partition_cols=["day"], index=False)
    found = answers(tmp_path / "p", options="--by day")
    assert {name: m.weight for name, m in found.items()} == {"p/007": 3.5, "p/7": 5.5, "p/a b=c": 7.5}


def test_a_stale_range_index_labels_nothing(tmp_path):
    frame = pd.DataFrame({"x": [9.5, 1.5, 5], "y": [9.5, 6, 2]}, pd.RangeIndex(10, 40, 10, name="van"))
    for first, labels in (0, ["10", "20", "30"]), (1, None):
        pq.write_table(pa.table(frame).slice(first), tmp_path / "m.parquet")
        matching = answers(tmp_path / "m.parquet")["m"]
        assert matching.weight == 3.5 and (matching.row_labels and list(matching.row_labels)) == labels


def test_durations_are_compared_in_one_unit(tmp_path):
    columns = {"van": ["a", "b", "c"], "x": pa.array([4, 9, 7], "duration[s]")}
    pq.write_table(
        pa.table(columns | {"y": pa.array([900, 700, 800], "duration[ms]")}), tmp_path / "m.parquet"
    )
    assert optima(tmp_path / "m.parquet", "--layout matrix") == [4700]
    pq.write_table(pa.table(columns | {"y": [0.5, 1.5, 1]}), tmp_path / "m.parquet")
    with pytest.raises(InputError, match="'y' holds plain numbers"):
        optima(tmp_path / "m.parquet", "--layout matrix")
    for part, unit, scale in (0, "s", 1), (1, "ms", 1000):
        lines = PAIRS[2 * part :][:2]
        (tmp_path / "p").mkdir(exist_ok=True)
        costs = (2 * scale * lines.cost).astype(int).astype(f"m8[{unit}]")
        lines.assign(cost=costs).to_parquet(tmp_path / "p" / f"part-{part}.parquet", index=False)
    assert optima(tmp_path / "p") == [7000]


def test_a_delta_table_is_read_by_its_log(tmp_path):
    folder = tmp_path / "d"
    deltalake.write_deltalake(folder, PAIRS)
    (first,) = folder.glob("*.parquet")
    table = deltalake.DeltaTable(folder)
    table.delete("cost < 2")
    assert optima(folder) == optima(folder / "*.parquet") == [11]
    with pytest.raises(InputError, match="not in the current version"):
        optima(first)
    table.create_checkpoint()
    (folder / "_delta_log" / f"{0:020}.json").unlink()
    deltalake.write_deltalake(folder, PAIRS[:1].assign(cost=0.5), mode="append")
    assert optima(folder) == [2.5]
    shutil.rmtree(folder / "_delta_log")
    (folder / "_delta_log").mkdir()
    with pytest.raises(InputError, match="lacks version 0"):
        optima(folder)


@pytest.mark.parametrize(
    "kind", [pa.list_(pa.float32()), pa.list_(pa.float64(), 2), pa.large_list(pa.int8())]
)
def test_a_list_column_holds_points(tmp_path, kind):
    files = tmp_path / "a.parquet", tmp_path / "b.parquet"
    for file, points in zip(files, ([[0, 0], [10, 0]], [[13, 4], [0, 1]]), strict=True):
        pq.write_table(pa.table({"name": ["p", "q"], "emb": pa.array(points, kind)}), file)
    assert answers(*files, options="--metric euclidean")["a"].weight == 6
    pq.write_table(pa.table({"emb": [[0.5, 1], [2, 3], [4]]}), files[0])
    with pytest.raises(InputError, match="'emb': record 3 is not a list of 2 numbers"):
        answers(*files, options="--metric euclidean")


@pytest.mark.parametrize("options", [{}, {"geometry_encoding": "geoarrow", "write_covering_bbox": True}])
def test_geoparquet_holds_points(tmp_path, options):
    files = tmp_path / "a.parquet", tmp_path / "b.parquet"
    for file, (x, y) in zip(files, (([0, 10], [60, 60]), ([13, 0], [64, 61])), strict=True):
        places = geopandas.GeoDataFrame(
            {"name": ["p", "q"]}, geometry=geopandas.points_from_xy(x, y), crs=4326
        )
        places.to_parquet(file, **options)
    assert answers(*files, options="--metric euclidean")["a"].weight == 6
    on_the_globe = answers(*files, options="--metric haversine")["a"].weight
    assert on_the_globe == pytest.approx(111.2 + 471.4, abs=0.2)
    places.to_wkt().to_parquet(files[1])
    assert answers(*files, options="--metric haversine")["a"].weight == on_the_globe
    places.to_crs(3857).to_parquet(files[1], **options)
    with pytest.raises(InputError, match="latitude"):
        answers(*files, options="--metric haversine")
    places.set_geometry(places.to_crs(3857).buffer(1)).to_parquet(files[1], **options)
    with pytest.raises(InputError, match=r"b\.parquet"):
        answers(*files, options="--metric euclidean")


def test_nothing_in_hdf5_is_dropped_without_a_note(tmp_path):
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["#1"] = [[1, 2]]
        file["far"] = h5py.ExternalLink("other.h5", "/costs")
        file["near"] = h5py.SoftLink("/#1")
        file["same"] = file["#1"]
        file["type"] = np.dtype("f4")
    notes = run_import(tmp_path / "f.h5", tmp_path / "out")["notes"]
    assert stored(tmp_path / "out", "f/#1")[0] == [[1, 2]]
    assert [note.partition("passed over ")[2] for note in notes] == [
        "far: it is a link to /costs in other.h5.",
        "near: it is a link to /#1.",
        "same: it is a link to #1.",
    ]


def test_anndata_in_hdf5(tmp_path):
    names = (pd.DataFrame(index=[*letters]) for letters in ("ab", "xy"))
    anndata.AnnData(scipy.sparse.csc_array([[0, 5.0], [4, 1]]), *names).write_h5ad(tmp_path / "c.h5")
    run_import(tmp_path / "c.h5", tmp_path / "out")
    assert stored(tmp_path / "out", "c/X") == ([[None, 5], [4, 1]], ["a", "b"], ["x", "y"])


def vast_npz(path):
    np.savez(path, format="csr", shape=[600_000_000, 2], data=[1], indices=[0], indptr=[0, 1])


def vast_matlab(path):
    scipy.io.savemat(path, {"m": np.zeros((1234, 1))})
    path.write_bytes(path.read_bytes().replace(struct.pack("i", 1234), struct.pack("i", 250_000_000)))


def vast_points(path, shape=(5000, 200_000)):
    with h5py.File(path, "w") as file:
        file.create_dataset("points", shape, "f8", chunks=True)


@pytest.mark.parametrize(
    ("name", "write", "is_points"),
    [
        ("m.npz", vast_npz, False),
        ("m.mat", vast_matlab, False),
        ("m.h5", vast_points, True),
        ("m.h5", lambda path: vast_points(path, (600_000_000,)), True),
        ("m.npy", lambda path: np.lib.format.open_memmap(path, "w+", "f4", (60_000_000,)), True),
    ],
)
def test_limits_are_checked_before_anything_is_loaded(tmp_path, name, write, is_points):
    write(tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="past the limit"):
            answers(*[tmp_path / name] * (1 + is_points), options="--metric euclidean" * is_points)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
