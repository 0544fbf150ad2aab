"""Sparse, point and capacity instances, from a dataset to checked results."""

import shutil
from pathlib import Path
from zipfile import ZipFile

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import zarr

import matchsieve
from import_support import run_import
from jobs import faults, forge
from matchsieve import Points
from matchsieve.cluster import planner
from matchsieve.datasets.catalog import read_catalog
from matchsieve.outputs.stored import StoredResults
from matchsieve.reporting.page import render
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location
from support import SHARED_DATA, command, command_json, needs_shared_data

EDGES = scipy.sparse.csr_array(([0.0, 5, 7, 1], [1, 0, 0, 2], [0, 2, 4]), (2, 3))


def mixed_problems(count):
    rng, problems = np.random.default_rng(0), {}
    for k in range(count):
        n, m = rng.integers(0 if k else 30, 40, 2)
        frames = [pd.DataFrame(rng.random((side, 2)), [f"p{k}-{i}" for i in range(side)]) for side in (n, m)]
        problems[f"points/{k:03}"] = {"weights": Points(*frames, max_distance=0.5)}
        problems[f"graph/{k:03}"] = {
            "weights": scipy.sparse.random_array((n + 1, m + 1), density=0.2, rng=rng)
        }
        problems[f"sites/{k:03}"] = {
            "weights": Points(*frames, "cityblock"),
            "col_capacity": rng.integers(3, size=m),
        }
    wishes = pd.DataFrame(rng.integers(9, size=(9, 3)), columns=["art", "law", "maths"])
    problems["wishes"] = {
        "weights": wishes,
        "col_capacity": pd.Series({"maths": 2, "law": 3, "art": 5}),
        "col_minimum": 1,
    }
    return problems


@pytest.mark.parametrize(
    ("count", "mode"), [(2, {}), (2, {"threshold": 0.3}), (30, {"partial": True}), (30, {"row_capacity": 2})]
)
def test_a_job_gives_the_answers_of_solve(folder, client, mode, count):
    problems = mixed_problems(count)
    matchsieve.save("in", problems)
    results = matchsieve.run("in", "out", client=client, maximize=False, **mode)
    assert sorted(results) == sorted(problems)
    for name, arguments in problems.items():
        found, alone = results[name], matchsieve.solve(**arguments, maximize=False, **mode)
        assert (found.status, found.weight) == (alone.status, pytest.approx(alone.weight, nan_ok=True)), (
            found.message
        )
    assert faults(client) == {}
    pairs = results.pairs()
    assert len(pairs) == results.summary()["pairs"].sum() == sum(len(m.rows) for m in results.values())
    assert set(pairs.loc[pairs["instance"] == "wishes", "column_label"]) == {"art", "law", "maths"}
    assert count < 30 or sum(path.is_file() for path in Path("in").rglob("*")) < 60
    assert "How full the columns are" in render(StoredResults(Location.parse("out")))


def test_a_job_with_both_directions_asks_for_one(folder, client):
    matchsieve.save("in", {"weights": np.eye(2), "near": Points([0, 1], [1, 0])})
    with pytest.raises(InputError, match="--maximize or --minimize"):
        matchsieve.run("in", "out", client=client)
    assert matchsieve.run("in", "out", client=client, select="near")["near"].weight == 0


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("array", ["rows", "col_capacity", "col_labels"])
def test_a_change_is_noticed_by_verify_and_by_resuming(folder, client, count, array):
    points = Points(np.arange(4.0), pd.Series([0.0, 3], ["a", "b"]))
    matchsieve.save("in", {f"p{k:02}": points for k in range(count)}, col_capacity=[2, 2])
    matchsieve.run("in", "out", client=client)
    matchsieve.run("in", "out", client=client)
    zarr.open_array(next(Path("in").rglob(array)), mode="r+")[0] = {
        "rows": 0.5,
        "col_capacity": 3,
        "col_labels": "c",
    }[array]
    assert faults(client) == {"p00": "the input has changed since it was solved"}
    with pytest.raises(InputError, match="has changed"):
        matchsieve.run("in", "out", client=client)


@pytest.mark.parametrize("problem", [Points(*np.random.default_rng(0).random((2, 500, 2))), EDGES])
@pytest.mark.parametrize("counts", [{}, {"col_capacity": 2}])
def test_a_changed_dual_is_a_fault(folder, client, problem, counts):
    matchsieve.save("in", {"m": problem})
    matchsieve.run("in", "out", client=client, **counts)
    forge("col_dual", (0, 0), 9)
    assert "duals do not" in faults(client)["m"]


def test_a_flag_that_clashes_with_stored_capacities(folder, client):
    matchsieve.save("in", {"m": np.eye(2)}, col_capacity=[1, 2])
    with pytest.raises(
        InputError, match="--col-capacity 2 clashes with the col_capacity that is stored with m"
    ):
        matchsieve.run("in", "out", client=client, col_capacity=2)
    matchsieve.run("in", "out", client=client, row_capacity=2, partial=True)
    with pytest.raises(InputError, match="row_capacity was 2"):
        matchsieve.run("in", "out", client=client, partial=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_what_anndata_writes(folder, client, zarr_format):
    cells = anndata.AnnData(EDGES, pd.DataFrame(index=["a", "b"]), layers={"by_column": EDGES.tocsc()})
    anndata.io.write_elem(zarr.open_group("in", mode="w", zarr_format=zarr_format), "/", cells)
    results = matchsieve.run("in", "out", client=client, maximize=False)
    assert {name: m.weight for name, m in results.items()} == {"X": 1, "layers/by_column": 1}
    assert results["X"].row_labels.tolist() == ["a", "b"] and faults(client) == {}
    matchsieve.save("ours", {"m": EDGES})
    assert (anndata.io.read_elem(zarr.open_group("ours/m")) != EDGES).nnz == 0


@pytest.mark.parametrize(
    ("array", "values", "cause"),
    [
        ("indices", None, "chunk of indices is absent"),
        ("indptr", None, "chunk of indptr is absent"),
        ("data", None, "chunk of data is absent"),
        ("indices", [0, 3, 0, 2], "row 0 names column 3, of 3"),
        ("indices", [0, 1, -1, 2], "out of range"),
        ("indptr", [0, 5, 4], "indptr falls at row 1"),
        ("indptr", [0, 2, 3], "indptr runs from 0 to 3"),
        ("indices", [1, 0, 2, 2], "row 1 names column 2 twice"),
    ],
)
def test_a_faulty_structure_fails_its_instance(folder, client, array, values, cause):
    matchsieve.save("in", {"bad": EDGES, "good": EDGES})
    if values is None:
        shutil.rmtree(f"in/bad/{array}/c")
    else:
        zarr.open_array(f"in/bad/{array}", mode="r+")[:] = values
    results = matchsieve.run("in", "out", client=client)
    assert (results["good"].status, results["bad"].status) == ("optimal", "failed") and cause in results[
        "bad"
    ].message


def test_a_graph_that_cannot_fit_is_refused_before_the_start(folder):
    matchsieve.save("in", {"m": scipy.sparse.eye_array(1_000_000, format="csr")})
    assert (
        "needs about" in command("run", "in", "out", "--memory-limit", "500MB", "--workers", 1, code=2).stderr
    )
    assert not Path("out").exists()


@pytest.mark.parametrize("dimensions", [2, 20])
def test_points_spread_over_the_workers(folder, client, monkeypatch, dimensions):
    points = Points(*np.random.default_rng(0).random((2, 2500, dimensions)))
    matchsieve.save("in", {"m": points})
    monkeypatch.setattr(planner, "_SMALLEST_SPREAD", 1)
    assert planner.spread_paths(
        read_catalog(Location.parse("in")).selected(None), planner.Capacity(2, 10**9)
    ) == {"m"}
    assert (
        matchsieve.run("in", "out", client=client)["m"].cols.tolist()
        == matchsieve.solve(points).cols.tolist()
    )
    assert faults(client) == {}
    page = render(StoredResults(Location.parse("out")), Location.parse("in"))
    assert ("A random 1,500 of the 2,500 pairs" in page) == (dimensions == 2) and len(page) < 150_000


def test_generate_and_inspect_know_the_kinds(folder):
    command("generate", "points", "--metric", "haversine", "--family", "clusters", "--size", 9, "--count", 20)
    command("generate", "graph", "--edges", 3, "--size", 50)
    (pack,), (graph,) = (command_json("inspect", name)["arrays"] for name in ("points", "graph"))
    assert (pack["instances"], pack["metric"], graph["kind"]) == (20, "haversine", "sparse") and graph[
        "edges"
    ] > 100


def test_a_bad_problem_leaves_the_old_dataset(folder):
    matchsieve.save("in", {"m": np.eye(2)})
    for problems in {"f": Points([0], [1], lambda a, b: a - b.T)}, {"a[0]": np.eye(2)}, {"m": np.ones(3)}:
        with pytest.raises(ValueError, match=r"Cannot save|cannot name"):
            matchsieve.save("in", problems, overwrite=True)
    assert list(read_catalog(Location.parse("in")).entries) == ["m"]


def test_a_vast_edge_list_stays_sparse(folder, client):
    ids = np.arange(40_000)
    pd.DataFrame(
        {"left": [f"a{k}" for k in ids], "right": [f"b{k}" for k in ids[::-1]], "score": 0.5}
    ).to_parquet("m.parquet")
    assert run_import("m.parquet", "in")["matrices"][0]["stored_as"] == "sparse"
    pairs = matchsieve.run("in", "out", client=client).pairs()
    assert pairs.iloc[0][["row_label", "column_label"]].tolist() == ["a0", "b39999"] and len(pairs) == 40_000


@pytest.mark.parametrize("mode", [{}, {"partial": True}, {"threshold": 30.0}])
def test_a_graph_has_one_optimum_however_it_is_stored(folder, client, mode):
    rng = np.random.default_rng(0)
    edges = pd.DataFrame(rng.integers([25, 9, 9, 99], size=(900, 4)), columns=["day", "row", "col", "cost"])
    edges.drop_duplicates(["day", "row", "col"]).to_csv("m.csv", index=False)
    summaries = []
    for form in "sparse", "dense":
        run_import("m.csv", form, "--by", "day", f"--{form}")
        summary = (
            matchsieve.run(form, f"{form}-out", client=client, **mode)
            .summary()
            .set_index("instance")
            .sort_index()
        )
        summaries.append(summary[["status", "bound"]])
    pd.testing.assert_frame_equal(*summaries)


@needs_shared_data
def test_suitesparse_files_stored_sparse(folder, client):
    run_import(SHARED_DATA / "mtx", "in", "--sparse")
    results = matchsieve.run("in", "out", client=client, maximize=False)
    known = {"west0067": -14.80450019, "lp_afiro": -14.49, "LFAT5": -15265.81184, "zenios": 0}
    assert {name: results[name].weight for name in known} == pytest.approx(known)
    assert "--partial" in results["karate"].message and "--threshold" in results["karate"].message
    assert faults(client) == {}


def test_the_pinned_sample_of_format_2_opens_verifies_and_resumes(folder, client):
    ZipFile(Path(__file__).parents[1] / "format-2.zip").extractall()
    before = matchsieve.open_results("out")
    assert before["wishes"].to_frame()["column_label"].tolist() == ["art", "law", "art"]
    assert (before["graph"].weight, before["near"].weight, before["day/07"].weight) == (1, 1, 7)
    assert faults(client) == {}
    pairs = before.pairs()
    pd.testing.assert_frame_equal(matchsieve.run("in", "out", client=client, maximize=False).pairs(), pairs)
