"""Jobs that store statuses and totals, and no pairs."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import zarr

import matchsieve
from jobs import attributes, faults, forge
from matchsieve import Points
from matchsieve_workers.errors import InputError

pytestmark = pytest.mark.usefixtures("folder")

TOTALS = ["instance", "status", "rows", "columns", "pairs", "weight", "bound", "message"]


def each_kind():
    rng = np.random.default_rng(0)
    stack = rng.random((40, 6, 7))
    stack[3, 2] = np.nan
    stack[5, 0, 0] = -np.inf
    return {
        "stack": stack,
        "labelled": pd.DataFrame(rng.random((420, 410)), [f"r{k}" for k in range(420)]),
        "near": Points(*rng.random((2, 50, 2))),
        "graph": scipy.sparse.eye_array(5, format="csr"),
        "sites": {"weights": rng.random((9, 3)), "col_capacity": 3},
    }


@pytest.mark.parametrize("mode", [{}, {"threshold": 0.2}])
def test_the_totals_are_those_of_the_whole_answers(client, mode):
    matchsieve.save("in", each_kind())
    whole = matchsieve.run("in", "whole", client=client, maximize=False, **mode)
    totals = matchsieve.run("in", "out", client=client, maximize=False, totals_only=True, **mode)
    pd.testing.assert_frame_equal(totals.summary()[TOTALS], whole.summary()[TOTALS])
    assert totals["stack[5]"].status == "failed"
    assert totals["near"].objective == pytest.approx(whole["near"].objective)
    assert faults(client) == {}
    assert not [path for path in Path("out").glob("*/*") if "dual" in path.name or "_label" in path.name]
    assert attributes("out")["matchsieve_results"]["format"] == 3
    assert attributes("whole")["matchsieve_results"]["format"] == 2


def test_asking_for_pairs_says_why_there_are_none(client):
    matchsieve.save("in", {"m": np.eye(3)})
    results = matchsieve.run("in", "out", client=client, totals_only=True)
    answer = pickle.loads(pickle.dumps(results["m"]))
    assert (answer.weight, "totals only" in repr(answer)) == (3, True)
    for ask in results.pairs, answer.to_frame, lambda: answer.cols, lambda: answer.unmatched_rows:
        with pytest.raises(InputError, match="--totals-only"):
            ask()
    with pytest.raises(InputError, match="totals_only was True"):
        matchsieve.run("in", "out", client=client)


@pytest.mark.parametrize(
    ("column", "fault"),
    [
        ("weight", "the weight is not the objective"),
        ("bound", "the bound is not the objective"),
        ("objective bound weight", "the objective differs when solved again"),
        ("status", "it is stored as feasible, but is optimal when solved again"),
    ],
)
def test_verify_notices_a_wrong_total(client, column, fault):
    matchsieve.save("in", {"m": np.random.default_rng(0).random((2, 5, 5))})
    matchsieve.run("in", "out", client=client, totals_only=True)
    forge(column, 1, 1 if column == "status" else 1e-8)
    assert faults(client) == {"m[1]": fault}


def test_a_change_to_the_input_is_noticed(client):
    matchsieve.save("in", {"m": np.eye(3)})
    matchsieve.run("in", "out", client=client, totals_only=True)
    zarr.open_array("in/m", mode="r+")[0, 1] = -1
    assert faults(client) == {"m": "the input has changed since it was solved"}
    with pytest.raises(InputError, match="has changed"):
        matchsieve.run("in", "out", client=client, totals_only=True)
