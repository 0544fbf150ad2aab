"""Datasets as zarr and xarray write them, good and bad, solved on real workers."""

import json
import shutil
import tracemalloc
import warnings

import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, TransposeCodec

import matchsieve
from matchsieve.datasets.catalog import read_catalog
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.matrix import StoredMatrix
from matchsieve_workers.stores.metadata import open_array
from matchsieve_workers.stores.reading import StoredArray
from oracles import assert_answer, by_scipy
from sieving import solve_matrix
from support import SHARED_DATA, needs_shared_data, write_group

WEIGHTS = make_matrix("ties", 23, 31) + 1
LAYOUTS = {
    "default": {},
    "raw": {"compressors": None},
    "checksummed": {"compressors": [BloscCodec(), Crc32cCodec()]},
    "big-endian": {"serializer": BytesCodec(endian="big")},
    "gzip": {"compressors": GzipCodec()},
    "transposed": {"filters": TransposeCodec(order=(1, 0))},
    "sharded": {"shards": (14, 10)},
    "v2": {"zarr_format": 2},
    "v2 blosc": {"zarr_format": 2, "compressors": numcodecs.Blosc()},
    "v2 fortran": {"zarr_format": 2, "order": "F"},
}


def assert_all_solved(results, arrays, **mode):
    assert list(results) == list(arrays)
    for name, weights in arrays.items():
        assert_answer(weights, results[name], by_scipy(weights, **mode), **mode)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same(tmp_path, layout):
    stored = StoredArray(zarr.create_array(tmp_path, data=WEIGHTS, chunks=(7, 5), **LAYOUTS[layout]))
    np.testing.assert_array_equal(stored.read_members(0, 1)[0], WEIGHTS)


@pytest.mark.parametrize("layout", ["default", "raw", "checksummed", "gzip", "v2 blosc"])
@pytest.mark.parametrize("damage", ["cut", "empty", "another shape's"])
def test_a_bad_chunk_is_never_read_as_weights(tmp_path, layout, damage):
    array = zarr.create_array(tmp_path / "a", data=WEIGHTS, chunks=(7, 5), **LAYOUTS[layout])
    zarr.create_array(tmp_path / "b", data=WEIGHTS, chunks=(3, 5), **LAYOUTS[layout])
    chunk, other = (tmp_path / name / array.metadata.encode_chunk_key((1, 1)) for name in "ab")
    chunk.write_bytes({"cut": chunk.read_bytes()[:-9], "empty": b""}.get(damage, other.read_bytes()))
    with pytest.raises(ValueError, match="corrupt"):
        StoredArray(array).read_members(0, 1)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_mixed_group(tmp_path, client, zarr_format):
    arrays = {f"as/{np.dtype(code).name}": WEIGHTS.astype(code) for code in "?bBhHiIlLefd"}
    arrays |= {"empty": np.empty((0, 3)), "large": make_matrix("biased", 1100, 1000), "tall": WEIGHTS.T}
    stack = np.random.default_rng(0).random((12, 9, 6))
    write_group(tmp_path / "in", {**arrays, "stack": stack}, zarr_format)
    write_group(tmp_path / "in", {"vector": np.arange(5)}, zarr_format)
    arrays |= {f"stack[{k}]": member for k, member in enumerate(stack)}
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)
    assert_all_solved(results, dict(sorted(arrays.items(), key=lambda item: item[0].partition("[")[0])))


@pytest.mark.parametrize(
    ("shape", "chunks"), [((700, 20, 20), (33, 7, 20)), ((3, 1100, 1000), (2, 300, 999))]
)
@pytest.mark.parametrize("mode", [{"partial": True}, {"threshold": 0.99}])
def test_stacks(tmp_path, client, shape, chunks, mode):
    stack = np.random.default_rng(0).random(shape, np.float32)
    stack[1, :5, 2:] = np.nan
    zarr.create_array(tmp_path / "in", data=stack, chunks=chunks)
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client, **mode)
    assert_all_solved(results, {f"[{k}]": member for k, member in enumerate(stack)}, **mode)
    assert sum(path.is_file() for path in (tmp_path / "out").rglob("*")) < 100


def test_run_and_solve_draw_the_same_sample(tmp_path, client):
    weights = make_matrix("uniform", 1100)
    zarr.create_array(tmp_path / "in", data=weights, chunks=(300, 700))
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client, method="sample", seed=5)
    assert results["/"].cols.tolist() == matchsieve.solve(weights, method="sample", seed=5).cols.tolist()


@pytest.mark.parametrize("family", FAMILIES)
def test_streamed_families(tmp_path, family):
    weights = make_matrix(family, 700, 640 if len(family) % 2 else 700)
    stored = StoredArray(zarr.create_array(tmp_path, data=weights, chunks=(520, 520)))
    matching = solve_matrix(StoredMatrix(stored, 0, keep=False), Options(maximize=False))
    assert_answer(weights, matching, by_scipy(weights, False), False)


def test_streaming_never_holds_the_matrix(tmp_path):
    weights = make_matrix("shifted", 4000)
    stored = StoredArray(zarr.create_array(tmp_path, data=weights, chunks=(500, 500), compressors=None))
    expected = matchsieve.solve(weights, maximize=False).weight
    tracemalloc.start()
    matching = solve_matrix(StoredMatrix(stored, 0, keep=False), Options(maximize=False), most_edges=700_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert matching.weight == pytest.approx(expected, rel=1e-12) and peak < weights.nbytes / 2


def test_matrices_that_follow_in_the_same_memory_do_not_mix(tmp_path, client):
    matrices = {f"m{seed}": make_matrix("shifted", 1100 + seed // 6, seed=seed) for seed in range(8)}
    write_group(tmp_path / "in", matrices)
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)
    for name, weights in matrices.items():
        assert results[name].passes > 1
        assert results[name].weight == pytest.approx(matchsieve.solve(weights).weight, rel=1e-12)


def test_a_matrix_that_fits_is_decoded_once():
    class Counting(zarr.storage.MemoryStore):
        async def get(self, key, *arguments, **options):
            reads.append(key)
            return await super().get(key, *arguments, **options)

    reads = []
    array = zarr.create_array(Counting(), data=make_matrix("shifted", 900), chunks=(300, 300))
    reads.clear()
    assert matchsieve.solve(array, maximize=False).passes > 2
    assert len(reads) == len(set(reads)) == 9


def test_bad_instances_fail_alone(tmp_path, client):
    wrong, stack = WEIGHTS.copy(), np.stack([WEIGHTS] * 4)
    wrong[4, 5] = np.inf
    arrays = {"good": WEIGHTS, "infinite": wrong, "complex": WEIGHTS * 1j, "unreadable": WEIGHTS}
    source = write_group(tmp_path / "in", arrays)
    write_group(source, {"stack": stack}, chunks=(1, 23, 31))
    zarr.create_array(source / "text", shape=(2, 2), dtype=str)
    (source / "stack/c/2/0/0").write_bytes(b"not zstd")
    (source / "unreadable/zarr.json").write_text("{")
    results = matchsieve.run(source, tmp_path / "out", client=client)
    causes = {"infinite": "row 4, column 5", "complex": "real numbers", "text": "real numbers"}
    causes |= {"stack[2]": "corrupt", "unreadable": "cannot be opened"}
    assert {name for name in results if results[name].status != "optimal"} == set(causes)
    assert all(
        results[name].status == "failed" and cause in results[name].message for name, cause in causes.items()
    )


def test_pickles_are_never_loaded(tmp_path, client):
    source = write_group(tmp_path / "in", {"a": WEIGHTS}, 2)
    document = json.loads((source / "a/.zarray").read_text())
    (source / "a/.zarray").write_text(json.dumps(document | {"compressor": {"id": "pickle"}}))
    assert "pickles" in matchsieve.run(source, tmp_path / "out", client=client)["a"].message


@pytest.mark.parametrize(("fill", "absent"), [(0.0, 35 - 6), (np.nan, 0)])
@pytest.mark.parametrize("layout", ["default", "sharded", "v2"])
def test_absent_chunks_are_counted_unless_forbidden(tmp_path, layout, fill, absent):
    array = zarr.create_array(
        tmp_path, shape=(30, 31), chunks=(7, 5), dtype=float, fill_value=fill, **LAYOUTS[layout]
    )
    array[:14, :15] = 1
    assert read_catalog(Location.parse(tmp_path)).absent.get("/", 0) == absent


def test_run_warns_of_absent_chunks(tmp_path, client):
    zarr.create_array(tmp_path / "in", shape=(4, 4), chunks=(2, 2), dtype=int)[:2] = 1
    with pytest.warns(UserWarning, match="2 absent chunk"):
        matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)


def test_stale_consolidated_metadata_hides_nothing(tmp_path):
    write_group(tmp_path, {"old": WEIGHTS}, 2)
    zarr.consolidate_metadata(tmp_path)
    zarr.create_array(tmp_path / "new", data=WEIGHTS, zarr_format=2)
    assert list(read_catalog(Location.parse(tmp_path)).entries) == ["new", "old"]


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_xarray_packing_and_masks(tmp_path, client, zarr_format):
    weights = np.where(WEIGHTS > 80, np.nan, WEIGHTS / 4 + 100)
    variables = dict.fromkeys(("masked", "packed"), (("van", "stop"), weights))
    coordinates = {"van": [f"v{i}" for i in range(23)], "distance": (("van", "stop"), WEIGHTS)}
    encoding = {
        "masked": {"_FillValue": 9999.0},
        "packed": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 100, "_FillValue": 32767},
    }
    with warnings.catch_warnings(action="ignore"):
        xr.Dataset(variables | {"fuel": ("van", WEIGHTS[:, 0])}, coordinates).to_zarr(
            tmp_path / "in", zarr_format=zarr_format, encoding=encoding
        )
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)
    assert_all_solved(results, dict.fromkeys(variables, weights))
    assert read_catalog(Location.parse(tmp_path / "in")).notes == ["fuel is passed over: it is 1-D."]
    assert results.pairs()["row_label"].tolist() == coordinates["van"] * 2


def test_a_zip_store(tmp_path, client):
    archive = shutil.make_archive(tmp_path / "in", "zip", write_group(tmp_path / "folder", {"a/b": WEIGHTS}))
    assert_all_solved(matchsieve.run(archive, tmp_path / "out", client=client), {"a/b": WEIGHTS})


@pytest.mark.parametrize(
    ("shape", "chunks", "cause"),
    [
        ((10**9, 10**9), (10, 10), "limit"),
        ((10**7, 10**7), (10**4, 10**4), "cells"),
        ((10, 10), (10**6, 10**6), "chunks of"),
        ((10**9, 2, 2), (10**6, 2, 2), "instances"),
    ],
)
def test_a_vast_declaration_is_refused(tmp_path, client, shape, chunks, cause):
    zarr.create_array(tmp_path / "in", shape=shape, chunks=chunks, dtype="f4")
    with pytest.raises(ValueError, match=cause):
        matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)
    assert not (tmp_path / "out").exists()


@needs_shared_data
def test_stores_of_other_writers(tmp_path, client):
    results = matchsieve.run(SHARED_DATA / "other-writers", tmp_path / "out", client=client, maximize=False)
    assert sorted(matching.weight for matching in results.values()) == [252, 495, 495, 495, 495]

    for name in set(results) - {"sharded.zarr/array"}:
        stored = StoredArray(open_array(Location.parse(SHARED_DATA / "other-writers").store(), name))
        np.testing.assert_array_equal(stored.read_members(0, 1).ravel(), np.arange(100))
