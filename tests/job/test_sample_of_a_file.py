"""Etzold's sample depends on the file and the seed, and not on the way to the solver."""

import numpy as np
import pandas as pd
import pytest

import matchsieve
from import_support import run_import
from matchsieve.importing.settings import Settings
from matchsieve.job.at_once import solve_files
from matchsieve_workers.options import Options

WEIGHTS = np.random.default_rng(0).random((2, 120, 150))


def matrix():
    np.save("m.npy", WEIGHTS[0])
    return ["m.npy"]


def stack():
    np.save("m.npy", WEIGHTS)
    return ["m.npy"]


def edges():
    rows, cols = np.nonzero(WEIGHTS[1] < 0.7)
    pd.DataFrame({"row": rows, "col": cols, "weight": WEIGHTS[0][rows, cols]}).to_csv("m.csv", index=False)
    return ["m.csv"]


def points():
    for name, table in zip(("a.npy", "b.npy"), WEIGHTS, strict=True):
        np.save(name, table[:, :2])
    return ["a.npy", "b.npy"]


@pytest.mark.parametrize("write", [matrix, stack, edges, points])
def test_solve_and_run_draw_the_same_sample(folder, client, write):
    files = write()
    run_import(*files, "in", *["--metric", "euclidean"] * (write is points))
    results = matchsieve.run("in", "out", client=client, maximize=False, method="sample", k=3, seed=5)
    settings = Settings(metric="euclidean" if write is points else None)
    answers = solve_files(files, settings, Options(False, "sample", 3, 5), True).answers
    assert [answer.name for answer in answers] == list(results)
    for answer in answers:
        found = results[answer.name]
        assert found.status == "feasible"
        assert (found.edges, found.cols.tolist()) == (answer.matching.edges, answer.matching.cols.tolist())
