"""Matrices shaped like users' own, the memory budget, and stand-ins."""

import sys
from pathlib import Path
from runpy import run_path
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.control import Control
from matchsieve_workers.options import Options
from matchsieve_workers.solver.engines import scaling
from matchsieve_workers.solver.master.candidates import Candidates
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.shortcuts import stabilised
from matchsieve_workers.solver.solve import solve
from oracles import assert_answer, by_scipy, exhaustive
from random_cases import Chunked
from random_kinds import by_linear_program
from sieving import solve_matrix

KINDS = run_path(str(Path(__file__).parents[2] / "benchmarks" / "kinds.py"))
GRAPHS = run_path(str(Path(__file__).parents[2] / "benchmarks" / "graph_kinds.py"))
MINIMISE = Options(maximize=False)


def streamed(weights):
    matrix = Chunked(weights, (256, 256))
    matrix.in_memory, matrix.held_weights = False, lambda: None
    return matrix


def assert_optimal(matching, weights):
    assert matching.status == "optimal"
    assert matching.weight == pytest.approx(weights[linear_sum_assignment(weights)].sum(), 1e-11)
    assert find_fault(matching, weights.shape, [(0, 0, weights)], MINIMISE) is None


@pytest.mark.parametrize("kind", KINDS["HARD"])
def test_hard_kinds(kind):
    weights = KINDS["HARD"][kind](np.random.default_rng(0), 600)
    for part in weights, weights.T, weights[:500]:
        assert_optimal(matchsieve.solve(part, maximize=False), part)


@pytest.mark.parametrize("step", [0, 1, 0.1, 1 / 3])
@pytest.mark.parametrize("mode", [{}, {"partial": True}, {"threshold": 0.35}])
def test_graphs_with_few_different_weights(step, mode):
    rng = np.random.default_rng(0)
    weights = np.where(rng.random((300, 300)) < 0.04, 0.3 + step * rng.integers(3, size=(300, 300)), np.nan)
    weights[np.diag_indices(300)] = 0.3
    places = np.nonzero(~np.isnan(weights))
    graph, counts = coo_array((weights[places], places)), {"row_capacity": 2, "col_capacity": 3}
    assert_answer(weights, matchsieve.solve(graph, **mode), by_scipy(weights, **mode), **mode)
    many = matchsieve.solve(graph, **mode, **counts)
    assert many.status == "optimal"
    assert many.bound == pytest.approx(by_linear_program(weights, counts, True, **mode)[1])


def test_prices_on_the_grid_spare_the_searches():
    rng, control = np.random.default_rng(0), Control()
    graph = GRAPHS["random"](rng, 5000)
    graph.data[:] = rng.integers(1, 3, graph.nnz)
    assert solve(Problem(as_edges(graph), Options()), control).status == "optimal"
    assert control.counters["paths"] < 250


@pytest.mark.parametrize("mode", [{}, {"partial": True}, {"threshold": 1.0}])
def test_an_auction_takes_over_from_slow_searches(mode, monkeypatch):
    rng = np.random.default_rng(0)
    graph = GRAPHS["random"](rng, 600)
    graph.data[:] = rng.choice(np.log([2, 3, 7, 11]), graph.nnz)
    weights = np.where(graph.toarray() > 0, graph.toarray(), np.nan)
    monkeypatch.setattr(scaling, "_PATIENCE", 0)
    control = Control()
    matching = solve(Problem(as_edges(graph), Options(**mode)), control)
    assert control.counters["fine_auction"]
    assert_answer(weights, matching, by_scipy(weights, **mode), **mode)
    assert find_fault(matching, weights.shape, [(0, 0, weights)], Options(**mode)) is None


@pytest.mark.parametrize("spare", [0, 90])
def test_repeated_points_start_merged(spare):
    rng = np.random.default_rng(0)
    rows, cols = rng.integers(3, size=(1500, 2)), rng.integers(4, size=(1500 + spare, 2))
    matching = matchsieve.solve(matchsieve.Points(rows, cols))
    assert_optimal(matching, cdist(rows, cols))
    assert matching.passes <= 3


@pytest.mark.parametrize("side", [30, 6])
def test_streamed_overlaps_take_few_passes(side):
    weights = KINDS["one_minus_iou"](*KINDS["boxes"](np.random.default_rng(0), 1200, side * 1200**0.5))
    matching = solve_matrix(streamed(weights), MINIMISE)
    assert_optimal(matching, weights)
    assert matching.passes <= 4


@pytest.mark.parametrize("quick_rounds", [1, 48])
@pytest.mark.parametrize("kind", ["kernel", "heavy", "tardiness", "sites", "counts"])
def test_the_graph_never_outgrows_its_budget(kind, quick_rounds, monkeypatch):
    weights, sizes, budget = KINDS["HARD"][kind](np.random.default_rng(0), 300), [], 300 * 48

    def watch(candidates, name, value):
        sizes.extend([len(value.col)] if name == "graph" else [])
        object.__setattr__(candidates, name, value)

    monkeypatch.setattr(Candidates, "__setattr__", watch)
    with mock.patch.object(stabilised, "_MOST_ROUNDS", quick_rounds):
        assert_optimal(solve_matrix(streamed(weights), MINIMISE, most_edges=budget), weights)
    assert max(sizes) <= budget


@pytest.mark.parametrize("stand_in", [1e15, 1e30, 1e300, sys.float_info.max])
def test_real_pairs_are_the_best_beside_a_matched_stand_in(stand_in):
    rng = np.random.default_rng(0)
    for case in range(60):
        costs = rng.random((5, 5))
        costs[[np.s_[case % 5], np.s_[:, case % 5], np.s_[:2, 1:]][case % 3]] = stand_in
        best = exhaustive(costs, maximize=False)[1]
        rows, cols = matchsieve.linear_sum_assignment(costs)
        assert exhaustive(np.diag(costs[rows, cols]) + np.where(np.eye(5), 0, np.nan), False)[1] == best
        if stand_in < 1e308:
            matching = matchsieve.solve(costs, maximize=False)
            assert matching.cols.tolist() == cols.tolist() and "NaN" in matching.message


def test_a_row_of_stand_ins_leaves_the_other_its_best():
    for low in 1, 0:
        assert matchsieve.linear_sum_assignment([[1e30, 1e30], [low, 2]])[1].tolist() == [1, 0]
    costs = np.random.default_rng(0).random((500, 500))
    costs[7] = 1e30
    matching, real = matchsieve.solve(costs, maximize=False), np.delete(costs, 7, axis=0)
    assert np.delete(matching.pair_weights, 7).sum() == pytest.approx(real[linear_sum_assignment(real)].sum())
