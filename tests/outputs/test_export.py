import codecs
import csv
import errno
import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import zarr
from typer.testing import CliRunner

import matchsieve
from matchsieve.cli import app
from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.writer import new_matrix, write_labels
from matchsieve.outputs import tables
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location
from support import command, write_group

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "  =1"]
HARMLESS = ["Zürich 東京", 'say "hi", twice', "two\nlines\\", "-33.5", "", "NaN"]
LABELS = FORMULAS + HARMLESS
AWKWARD_FLOATS = [0.1 + 0.2, -1 / 3, 5e-324, -1.2345678901234567e200, 2.0**53 - 1]


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)], catch_exceptions=False)


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_json_lines(path):
    return [json.loads(line, parse_constant=pytest.fail) for line in path.read_text().splitlines()]


def as_rows(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


@pytest.fixture(scope="module")
def matrices():
    """Sizes alternate, so that the store's parts interleave in input order."""
    rng = np.random.default_rng(0)
    return {
        "=labelled": -np.arange(1.0, 13) - 100 * (1 - np.eye(12)),
        "a": rng.normal(size=(40, 35)),
        "b_failed": np.array([[1.0, np.inf], [2, 3]]),
        "c_infeasible": np.array([[1.0, np.nan], [2, np.nan]]),
        "d": rng.normal(size=(12, 3, 5)),
        "e": rng.normal(size=(35, 40)),
        "f": np.array(AWKWARD_FLOATS).reshape(-1, 1, 1),
    }


@pytest.fixture(scope="module")
def store(tmp_path_factory, client, matrices):
    folder = tmp_path_factory.mktemp("export")
    with new_dataset(Location.parse(folder / "in.zarr")) as group:
        for name, values in matrices.items():
            with new_matrix(group, name, values.shape, values.dtype) as array:
                array[:] = values
        write_labels(group, "=labelled", "row", LABELS)
        write_labels(group, "=labelled", "col", LABELS[::-1])
        write_labels(group, "d", "member", [f"day {k}" for k in range(12)])
    matchsieve.run(folder / "in.zarr", folder / "out.zarr", client=client)
    return folder / "out.zarr"


@pytest.fixture
def copy(store, tmp_path):
    return shutil.copytree(store, tmp_path / "copy.zarr")


def part_holding(store, name):
    return next(part for part in store.glob("part-*") if name in zarr.open_array(part / "name")[:].tolist())


@pytest.mark.parametrize("chunk_pairs", [30, 2**17])
def test_pairs_are_the_matchings_in_input_order(store, matrices, monkeypatch, chunk_pairs):
    results, expected = matchsieve.open_results(store), []
    for name, matching in results.items():
        path, _, member = name.rstrip("]").partition("[")
        weights = matrices[path][int(member)] if member else matrices[path]
        expected += [(name, i, j, weights[i, j]) for i, j in zip(matching.rows, matching.cols, strict=True)]
    reads, read_batch = [], parts.read_batch
    monkeypatch.setattr(tables, "_CHUNK_PAIRS", chunk_pairs)
    monkeypatch.setattr(parts, "read_batch", lambda *where: reads.append(where) or read_batch(*where))
    pairs = results.pairs()
    assert list(pairs[["instance", "row", "column", "weight"]].itertuples(index=False)) == expected
    assert len(reads) == len(set(reads))


def test_labels_are_untouched_and_absent_ones_are_null(store):
    pairs = matchsieve.open_results(store).pairs().set_index("instance")
    assert pairs.loc["=labelled", "row_label"].tolist() == LABELS
    assert pairs.loc["=labelled", "column_label"].tolist() == LABELS[::-1]
    assert pairs.loc["d[10]", "instance_label"].tolist() == ["day 10"] * 3
    assert pairs.drop("=labelled")[["row_label", "column_label"]].isna().all(axis=None)


def test_the_summary_has_a_row_for_every_instance(store):
    results = matchsieve.open_results(store)
    summary = results.summary()
    assert summary["instance"].tolist() == list(results)
    for name in "status", "weight", "bound", "passes", "edges", "seconds", "message":
        np.testing.assert_equal(summary[name].tolist(), [getattr(m, name) for m in results.values()])
    rows = summary.set_index("instance")
    assert rows.loc["a", ["rows", "columns", "pairs", "gap"]].tolist() == [40, 35, 35, 0]
    assert rows.loc[["b_failed", "c_infeasible"], "gap"].isna().all()


@pytest.mark.parametrize("table", ["pairs", "summary"])
def test_every_format_holds_the_same_table(store, tmp_path, table):
    frame = getattr(matchsieve.open_results(store), table)()
    for name in "t.parquet", "t.jsonl", "t.CSV":
        export(store, tmp_path / name, *["--summary"] * (table == "summary"))
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "t.parquet"), frame)
    assert read_json_lines(tmp_path / "t.jsonl") == as_rows(frame)
    rows = read_csv(tmp_path / "t.CSV")
    assert list(rows[0]) == list(frame)
    np.testing.assert_equal([float(row["weight"] or "nan") for row in rows], frame["weight"].tolist())


def test_csv_is_safe_in_a_spreadsheet(store, tmp_path):
    export(store, tmp_path / "pairs.csv")
    rows = read_csv(tmp_path / "pairs.csv")[: len(LABELS)]
    assert (tmp_path / "pairs.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert [row["row_label"] for row in rows] == [f"'{text}" for text in FORMULAS] + HARMLESS
    assert (rows[0]["instance"], rows[0]["weight"]) == ("'=labelled", "-1")


def test_the_command_counts_instances_without_pairs(store, tmp_path):
    done = command("export", store, tmp_path / "pairs.txt", "--format", "jsonl")
    assert f"Wrote {len(read_json_lines(tmp_path / 'pairs.txt'))} pair(s) of 22 instance(s)" in done.stdout
    assert "2 instance(s) had no pairs: 1 failed, 1 infeasible." in done.stderr


@pytest.mark.parametrize("maximize", [True, False])
def test_gaps_allow_for_the_threshold(tmp_path, client, maximize):
    weights = np.random.default_rng(1).random((60, 60))
    problem = {"maximize": maximize, "threshold": 0.5}
    source = write_group(tmp_path / "in.zarr", {"m": weights})
    results = matchsieve.run(source, tmp_path / "out.zarr", client=client, method="sample", k=1, **problem)
    row, best = results.summary().iloc[0], matchsieve.solve(weights, **problem)
    reached = row["weight"] - 0.5 * row["pairs"]
    assert row["status"] == "feasible"
    assert row["absolute_gap"] == pytest.approx(abs(row["bound"] - reached))
    assert row["gap"] == pytest.approx(row["absolute_gap"] / abs(reached))
    assert row["gap"] >= abs(reached / best.bound - 1) > 0


def test_a_gap_is_undefined_where_the_optimum_could_be_zero():
    _, gaps = tables._gaps(np.array([-1.0, 0, 0, -5]), np.array([1.0, 2, 0, -4]), np.zeros(4, bool))
    np.testing.assert_equal(gaps, [np.nan, np.nan, 0, 0.25])


@pytest.mark.parametrize("damage", ["changed", "truncated", "lost"])
def test_damaged_pairs_are_never_exported(copy, tmp_path, damage):
    column = part_holding(copy, "a") / "pair_weight"
    if damage == "changed":
        zarr.open_array(column, mode="r+")[0, :] = 7.0
    elif damage == "truncated":
        os.truncate(column / "c" / "0" / "0", 20)
    else:
        shutil.rmtree(column / "c")
    done = export(copy, tmp_path / "pairs.csv")
    names = {row["instance"] for row in read_csv(tmp_path / "pairs.csv")}
    assert "a" not in names and "d[0]" in names
    assert f"{22 - len(names)} instance(s) had no pairs" in done.stderr
    assert "damaged" in matchsieve.open_results(copy).summary().set_index("instance").loc["a", "message"]


def test_pending_results_give_empty_tables_with_columns(copy, tmp_path):
    for status in copy.glob("part-*/status/c"):
        shutil.rmtree(status)
    for name in "t.csv", "t.parquet", "t.jsonl":
        assert "22 pending" in export(copy, tmp_path / name).stderr
    frames = pd.read_csv(tmp_path / "t.csv"), pd.read_parquet(tmp_path / "t.parquet")
    for frame in *frames, matchsieve.open_results(copy).pairs():
        assert frame.empty and list(frame) == tables.PAIRS.schema.names
    assert (tmp_path / "t.jsonl").read_bytes() == b""


def test_retired_lines_are_left_out(copy):
    part = part_holding(copy, "a")
    zarr.open_array(part / "retired", mode="r+")[zarr.open_array(part / "name")[:].tolist().index("a")] = 1
    results = matchsieve.open_results(copy)
    for table in results.pairs(), results.summary():
        assert {"a", "e"} & set(table["instance"]) == {"e"}


def test_an_existing_file_needs_overwrite_and_keeps_its_mode(store, tmp_path):
    file = tmp_path / "pairs.csv"
    file.write_text("precious")
    file.chmod(0o600)
    with pytest.raises(InputError, match="--overwrite"):
        export(store, file)
    assert file.read_text() == "precious"
    export(store, file, "--overwrite")
    assert read_csv(file) and file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.jsonl"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_export_changes_nothing(store, tmp_path, monkeypatch, name, error):
    def one_chunk_only(*arguments, chunks=tables.chunks):
        yield next(chunks(*arguments))
        raise error

    monkeypatch.setattr("matchsieve.outputs.tables.chunks", one_chunk_only)
    (tmp_path / name).write_text("precious")
    done = CliRunner().invoke(app, ["export", str(store), str(tmp_path / name), "--overwrite"])
    assert "No space left" in str(done.exception) if isinstance(error, OSError) else done.exit_code == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    ("file", "complaint"),
    [
        ("pairs.ods", "--format"),
        ("missing/pairs.csv", "folder does not exist"),
        ("folder.csv", "not an ordinary file"),
        ("copy.zarr/pairs.csv", "lies inside"),
        ("memory://pairs.csv", "local file"),
    ],
)
def test_unusable_destinations_are_refused(copy, tmp_path, monkeypatch, file, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=complaint):
        export(copy, file, "--overwrite")
