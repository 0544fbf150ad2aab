"""Each shortcut fires on some problem, and changes no answer."""

from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from matchsieve.datasets.families import make_matrix
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve_workers.control import Control, Shortcut
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.dense import ArrayMatrix

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
KINDS = run_path(str(BENCHMARKS / "kinds.py"))
GRAPHS = run_path(str(BENCHMARKS / "graph_kinds.py"))


def problems():
    """Each is made anew for every solve, since a source counts what it reads."""
    rng = np.random.default_rng(0)
    yield make_matrix("uniform", 450), {}
    for family, size in ("product", 200), ("shifted", 500):
        yield ArrayMatrix(make_matrix(family, size)), {}
    for kind, size in ("overlap", 300), ("sites", 300), ("tardiness", 500):
        yield ArrayMatrix(KINDS["HARD"][kind](rng, size)), {}
    yield Points(rng.normal(size=(2500, 2)), rng.uniform(-2, 2, (2500, 2)), "cityblock"), {}
    centres = rng.normal(size=(40, 48))
    yield Points(*rng.normal(rng.choice(centres, (2, 2000)), 0.2)), {}
    yield cdist(rng.random((400, 2)), rng.random((10, 2))), {"col_capacity": 40}
    rows, cols, counts = KINDS["tallies"](rng, 2000)
    yield Points(rows, cols, "cityblock"), {"col_capacity": counts}
    yield as_edges(GRAPHS["components"](rng, 500)), {}
    yield as_edges(GRAPHS["grades"](rng, 500)), {}
    tied = GRAPHS["random"](rng, 4000)
    tied.data[:] = rng.choice(np.log([2, 3]), tied.nnz) + 1e-9 * rng.integers(2, size=tied.nnz) * np.pi
    yield as_edges(tied), {}


def solve_all(without):
    for weights, numbers in problems():
        control = Control(without=without)
        numbers = node_numbers_of(weights.shape, **numbers)
        yield solve(Problem(weights, Options(maximize=False), numbers), control), control.counters


def test_each_shortcut_fires_and_none_changes_an_answer():
    fired = set()
    for (quick, counters), (plain, unused) in zip(solve_all(()), solve_all(set(Shortcut)), strict=True):
        fired |= set(counters)
        assert not set(unused) & set(Shortcut)
        assert (quick.status, plain.status) == ("optimal", "optimal")
        assert quick.weight == pytest.approx(plain.weight, rel=1e-12)
    assert set(Shortcut) - fired == set()
