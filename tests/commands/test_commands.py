"""The real command, on the local cluster that it starts by itself."""

import subprocess
import sys

import numpy as np
import pytest
import zarr

import matchsieve
from calling import told
from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve.datasets.generate import generate
from matchsieve_workers.stores.location import Location
from support import SHARED_DATA, command, command_json, needs_shared_data, snapshot, write_group


@needs_shared_data
def test_published_optima(tmp_path):
    summary = command_json("run", SHARED_DATA / "orlib.zarr", tmp_path / "out", "--minimize")
    assert summary["counts"]["optimal"] == 10
    weights = [matching.weight for matching in matchsieve.open_results(tmp_path / "out").values()]
    assert weights == [305, 475, 626, 804, 991, 1176, 1362, 1552, 5839, 2239]
    assert command_json("verify", tmp_path / "out")["faults"] == {}


@needs_shared_data
def test_imported_files_give_their_known_answers(tmp_path):
    command("import", SHARED_DATA / "mtx", SHARED_DATA / "lap" / "cost_eps.csv.gz", tmp_path / "in")
    printed = command("run", tmp_path / "in", tmp_path / "out", "--minimize", code=1).stdout
    assert "karate (infeasible)" in printed and "5 optimal" in printed and "minimum weight" in printed
    known = {
        "west0067": -14.80450019,
        "lp_afiro": -14.49,
        "LFAT5": -15265.81184,
        "zenios": 0,
        "cost_eps": 224.88995073,
    }
    results = matchsieve.open_results(tmp_path / "out")
    assert {name: results[name].weight for name in known} == pytest.approx(known, rel=1e-9)


def test_generate_inspect_run_status(tmp_path):
    command("generate", tmp_path / "in", "--family", "euclid", "--size", 30, "--count", 12)
    (array,) = command_json("inspect", tmp_path / "in")["arrays"]
    assert (array["path"], array["shape"], array["plan"]) == ("euclid", [12, 30, 30], "in memory")
    done = command("run", "in", "out", "--select", "euclid[1*]", "--workers", 1, cwd=tmp_path)
    assert "3 optimal" in done.stdout and str(tmp_path / "out") in done.stdout and "100%" in done.stderr
    assert command_json("status", tmp_path / "out")["counts"]["optimal"] == 3


def test_demo(tmp_path):
    assert "12 instances: 12 optimal" in command("demo", tmp_path).stdout


def test_run_from_a_script_with_no_main_guard(tmp_path):
    write_group(tmp_path / "in", {"a": np.eye(3)})
    (tmp_path / "script.py").write_text("import matchsieve\nprint(matchsieve.run('in', 'out')['a'].weight)")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True) == "3.0\n"


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_chunks_fit_together(tmp_path, family):
    with new_dataset(Location.parse(tmp_path)) as group:
        generate(group, family, (300, 5000), 1, 4, "float64")
    stored, whole = zarr.open_array(tmp_path / family), make_matrix(family, 300, 5000, seed=4)
    assert stored.nchunks > 1
    if family in ("uniform", "ties", "biased"):
        assert np.mean(stored[:]) == pytest.approx(whole.mean(), rel=0.01)
        assert len(np.unique(stored[:], axis=0)) == 300
    else:
        np.testing.assert_allclose(stored[:], whole, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run missing out", "does not exist"),
        ("run vectors out", "no matrices"),
        ("run papers/costs.csv out", "matchsieve import"),
        ("run in out --k 0", "k must"),
        ("run in out --memory-limit lots", "--memory-limit"),
        ("run in out --select nothing", "No instance"),
        ("run in out --detach", "standing cluster"),
        ("run in in --overwrite", "input"),
        ("run in in/out --overwrite", "input"),
        ("run in link --overwrite", "input"),
        ("run in papers --overwrite", "not matchsieve results"),
        ("run in papers/costs.csv --overwrite", "not matchsieve results"),
        ("run in vectors --overwrite", "not matchsieve results"),
        ("generate in --overwrite", "not a matchsieve dataset"),
        ("generate out --family round", "no family"),
        ("status in", "no matchsieve results"),
        ("verify missing", "does not exist"),
    ],
)
def test_a_job_that_cannot_start_says_why_and_changes_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_group(tmp_path / "in", {"a": np.eye(3)})
    write_group(tmp_path / "vectors", {"a": np.ones(3)})
    (tmp_path / "link").symlink_to("in")
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers/costs.csv").write_text("1,2\n3,4\n")
    before = snapshot(tmp_path)
    (sentence,) = told(arguments, code=2).splitlines()
    assert cause in sentence
    assert snapshot(tmp_path) == before and not (tmp_path / "out").exists()


def test_an_interrupted_dataset_is_not_taken_for_whole(tmp_path):
    with pytest.raises(KeyboardInterrupt), new_dataset(Location.parse(tmp_path)) as group:
        generate(group, "uniform", (3, 3), 1, 0, "float32")
        raise KeyboardInterrupt
    assert "incomplete" in told(f"inspect {tmp_path}", code=2)
