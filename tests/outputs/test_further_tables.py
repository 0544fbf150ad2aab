"""Those left out, amounts, objectives and the table of sets, through `export` and `report`."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import matchsieve
from matchsieve.cli import app
from matchsieve.outputs import matrix
from matchsieve.reporting import job_page
from matchsieve_workers.errors import InputError
from pages import Page

NAMES = ["set", 'a, "b"', "=c", "007", "é"]
PLANTS = pd.DataFrame([[4, 6, 9], [5, 3, 7]], ["Hull", "Leeds"], ["North", "South", "West"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(client):
    def saved_and_run(problems, **options):
        matchsieve.save("in", problems)
        return matchsieve.run("in", "out", client=client, **options)

    return saved_and_run


def export(*arguments):
    return CliRunner().invoke(app, ["export", "out", *arguments], catch_exceptions=False)


def report():
    CliRunner().invoke(app, ["report", "out", "page.html", "--overwrite"], catch_exceptions=False)
    return Page(Path("page.html").read_text(encoding="utf-8"))


def clouds(names):
    rng = np.random.default_rng(0)
    return {name: rng.normal(k % 3, size=(3 + k % 4, 2)) for k, name in enumerate(names)}


def test_unmatched_lists_what_each_matching_does(run):
    rng = np.random.default_rng(0)
    results = run(
        {
            "a": pd.DataFrame(rng.random((2, 4)), ["p", "q"], list("wxyz")),
            "b": rng.random((3, 5, 4)),
            "c": {"weights": rng.random((6, 3)), "col_capacity": [2, 0, 1]},
            "d": np.array([[np.inf]]),
            "e": rng.random((3, 2)),
        },
        threshold=0.4,
    )
    assert "1 failed" in export("left.parquet", "--unmatched").stderr
    expected = [
        (name, side, node)
        for name, found in results.items()
        for side, nodes in (("row", found.unmatched_rows), ("column", found.unmatched_cols))
        for node in nodes
        if name != "d"
    ]
    left = pd.read_parquet("left.parquet")
    assert list(left[["instance", "side", "position"]].itertuples(index=False)) == expected
    labelled = left.query("instance == 'a' and side == 'column'")
    assert labelled["label"].tolist() == ["wxyz"[node] for node in labelled["position"]] != []
    summary = results.summary().dropna(subset="weight")
    np.testing.assert_allclose(summary["objective"], summary["weight"] - 0.4 * summary["pairs"])


def test_amounts_come_last_and_only_with_masses(run):
    results = run(
        {"plants": {"weights": PLANTS, "row_mass": [30, 60], "col_mass": [20, 25, 35]}}, maximize=False
    )
    export("plan.xlsx")
    export("plan.csv")
    book = pd.read_excel("plan.xlsx", None)
    for table in (
        results.pairs(),
        results["plants"].to_frame(),
        pd.read_csv("plan.csv"),
        book["pairs"],
        book["Matches"],
    ):
        assert table.columns[-1] == "amount" and table["amount"] @ table["weight"] == 400
    assert book["Left out"].to_numpy().tolist() == [["Hull", 10]]
    page = report()
    assert "400 Pairs 3 Amount moved 80" in page["answer"] and "Leeds West 7 35" in page["pairs"]
    assert "amount" not in matchsieve.solve(PLANTS).to_frame()


def test_a_lone_instance_is_reported_by_its_answer(run):
    run({"scores": pd.DataFrame([[5, 3, 1], [5, 1, 3], [3, 1, 5], [1, 1, 1]], list("abcd"), list("xyz"))})
    page = report()
    assert page.sections[0] == "answer" and page.sections[-1] == "time"
    assert "First choice 2 50% Second choice 1 25%" in page["answer"] and page["left-out"].endswith("d")
    shutil.rmtree("in")
    assert "Total weight 13" in report()["answer"]


def test_the_report_has_the_balance_of_stored_points(run):
    treated = pd.DataFrame({"age": [30.0, 32], "sex": [1.0, 1]})
    controls = pd.DataFrame({"age": [30.0, 32, 61], "sex": [1.0, 1, 1]})
    run({"study": matchsieve.Points(treated, controls)})
    difference = (31 - 41) / np.sqrt((2 + 301) / 2)
    assert f"age \N{MINUS SIGN}{-difference:.3f} 0.000 sex 0.000 0.000" in report()["balance"]


def test_an_export_stays_out_of_the_jobs_input(run):
    run({"m": np.eye(2)})
    with pytest.raises(InputError, match="inside the input"):
        export("in/pairs.csv")


def test_no_matching_keeps_an_earlier_export(run):
    run({"m": np.full((2, 2), np.nan)})
    Path("plan.xlsx").write_text("precious")
    done = export("plan.xlsx", "--overwrite")
    assert done.exit_code == 1 and "plan.xlsx was kept" in done.stderr
    assert Path("plan.xlsx").read_text() == "precious"


def test_the_matrix_is_what_pairwise_gives(run, monkeypatch):
    sets = clouds(NAMES)
    results = run({"cells": {"sets": sets}}, totals_only=True)
    monkeypatch.setattr(matrix, "_CHUNK_CELLS", 10)
    for name in "t.csv", "t.parquet", "t.xlsx":
        assert "5 x 5" in export(name, "--matrix").stdout
    expected = matchsieve.pairwise(sets)
    table = pd.read_parquet("t.parquet").set_index("set_")
    pd.testing.assert_frame_equal(table, expected, check_names=False)
    text = pd.read_csv("t.csv", index_col=0)
    assert list(text) == list(text.index) == [name.replace("=", "'=") for name in NAMES]
    np.testing.assert_allclose(text, expected)
    assert list(next(openpyxl.load_workbook("t.xlsx")["matrix"].values))[1:] == NAMES
    first = results.summary().iloc[0]
    assert first["objective"] == pytest.approx(expected.loc[first["first_set"], first["second_set"]])
    for flags in [], ["--unmatched"]:
        with pytest.raises(InputError, match="--totals-only"):
            export("pairs.csv", *flags)


def test_missing_entries_are_empty_and_counted(run):
    run({"one": {"sets": clouds("abc")}, "two": {"sets": clouds("xy")}}, select="*[[][ax],*")
    assert "1 pair(s) of sets have an empty entry: 1 pending" in export("t.csv", "--matrix").stderr
    table = pd.read_csv("t.csv", index_col=0)
    assert table.loc["one/b"].notna().tolist() == [True, True, False, False, False]
    assert table.loc["two/y", "two/x"] > 0
    assert "no value" in report()["table-1"]


def test_the_heat_map_is_thinned(run, monkeypatch):
    run({"cells": {"sets": clouds([f"s{k}" for k in range(150)])}}, totals_only=True)
    whole = report()
    assert "120 evenly spaced sets" in whole["table-1"] and len(whole.source) < 200_000
    assert "optimal 11,175 100%" in whole["statuses"]
    monkeypatch.setattr(job_page, "_CHUNK_INSTANCES", 3000)
    in_chunks = report()
    assert [in_chunks[name] for name in ("statuses", "time", "passes")] == [
        whole[name] for name in ("statuses", "time", "passes")
    ]


def test_a_matrix_needs_sets(run):
    run({"m": np.eye(2)}, totals_only=True)
    with pytest.raises(InputError, match="--every-pair"):
        export("t.csv", "--matrix")
    with pytest.raises(InputError, match="Choose one"):
        export("t.csv", "--matrix", "--summary")
    assert report()["instances"].endswith("m optimal 2 2 2")
