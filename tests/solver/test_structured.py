"""Grids, clusters, lines and repeats; and what sorting, sites and exact arithmetic must get right."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver.starts import choice
from matchsieve_workers.sources.dense import ArrayMatrix
from random_kinds import by_linear_program, check_capacities
from sieving import solve_matrix
from structured_cases import by_scipy_with_copies, check_structured


def assert_best(matching, weights, mode, numbers, expected):
    assert matching.status == "optimal", matching.message
    assert matching.objective == pytest.approx(expected, rel=1e-9, abs=1e-9)
    nodes = node_numbers_of(weights.shape, **numbers)
    assert find_fault(matching, weights.shape, [(0, 0, weights)], Options(**mode), None, nodes) is None


@pytest.mark.parametrize("first", range(0, 36, 12))
def test_structured_problems_agree_with_scipy(first):
    for seed in range(first, first + 12):
        check_structured(seed, largest=600)


def test_a_coarse_problem_with_no_full_matching_is_no_overflow():
    check_structured(11229)


def test_prices_that_a_start_makes_overflow_are_no_error(monkeypatch):
    monkeypatch.setattr(
        choice, "subsample_prices", lambda program, _: np.resize([0, 1.7e308], program.shape[1])
    )
    weights = cdist(*(points := np.random.default_rng(0).random((2, 800, 2))))
    expected = by_scipy_with_copies(weights, {"maximize": False}, {})[1]
    assert_best(matchsieve.solve(matchsieve.Points(*points)), weights, {"maximize": False}, {}, expected)


def test_drift_within_a_search_range_is_no_overflow():
    grid = np.indices((26, 26)).reshape(2, -1).T
    costs = cdist(grid, grid + np.array([2, 0]), "sqeuclidean")
    costs[costs > 10] = np.inf
    assert costs[matchsieve.linear_sum_assignment(costs)].sum() == 2704
    assert solve_matrix(ArrayMatrix(costs), Options(maximize=False, partial=True)).weight == 2704


@pytest.mark.parametrize("seed", range(24))
def test_a_line_is_solved_without_a_pass(seed):
    rng = np.random.default_rng(seed)
    rows, cols = rng.normal(size=(300, 1)), rng.normal(0.3, 1.5, (int(rng.integers(600, 1000)), 1))
    rows, cols = (np.round(side * 8) for side in (rows, cols)) if seed % 2 else (8 * rows, 8 * cols)
    metric, numbers = (
        ["euclidean", "sqeuclidean"][seed // 2 % 2],
        [{}, {"row_capacity": 2}, {"col_capacity": 3}][seed % 3],
    )
    weights, mode = cdist(rows, cols, metric), {"maximize": False}
    matching = matchsieve.solve(matchsieve.Points(rows, cols, metric), **numbers)
    assert_best(matching, weights, mode, numbers, by_scipy_with_copies(weights, mode, numbers)[1])
    assert matching.passes == 0

    reach = 0.9 * matching.pair_weights.max()
    weights[weights > reach] = np.nan
    near = matchsieve.solve(matchsieve.Points(rows, cols, metric, reach), partial=True, **numbers)
    mode["partial"] = True
    assert_best(near, weights, mode, numbers, by_scipy_with_copies(weights, mode, numbers)[1])


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("numbers", [{}, {"row_minimum": 1}])
@pytest.mark.parametrize("cols", [500, 501, 700])
def test_a_matrix_of_a_line_starts_sorted_whatever_its_arguments(metric, numbers, cols):
    rng = np.random.default_rng(cols)
    weights, mode = (
        cdist(rng.normal(size=(500, 1)), rng.exponential(size=(cols, 1)), metric),
        {"maximize": False},
    )
    nodes = node_numbers_of(weights.shape, **numbers)
    matching = solve_matrix(ArrayMatrix(weights), Options(**mode), capacities=nodes)
    assert_best(matching, weights, mode, numbers, by_scipy_with_copies(weights, mode, {})[1])
    assert matching.passes <= 2


@pytest.mark.parametrize("seed", range(36))
def test_sites_agree_with_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    n, m = 400, int(rng.integers(2, 25))
    weights = cdist(
        rng.lognormal(size=(n, 2)), rng.lognormal(size=(m, 2))[rng.integers(m, size=m)], "cityblock"
    )
    weights = np.where(rng.random((n, m)) < 0.1 * (seed % 5), np.nan, np.round(weights, 1 + 9 * (seed % 2)))
    capacity = rng.integers(n // m // 2, 2 * n // m, m)
    numbers = {"col_capacity": capacity, "col_minimum": capacity * rng.integers(2) // 3}
    mode = {"maximize": False, **[{}, {"partial": True}, {"threshold": 1.5}][seed % 3]}
    expected, matching = (
        by_linear_program(weights, numbers, **mode),
        matchsieve.solve(weights, **mode, **numbers),
    )
    if expected is None:
        assert matching.status == "infeasible"
    else:
        assert_best(matching, weights, mode, numbers, expected[1])


def test_capacities_have_exact_arithmetic():
    """No plan can use the tempting cells, so the duals are as large as those."""
    rng, numbers = np.random.default_rng(0), {"row_capacity": 2, "col_capacity": 2}
    weights = np.full((40, 40), np.nan)
    weights[:20, :20], weights[20:, 20:] = rng.random((2, 20, 20))
    expected = by_linear_program(weights, numbers, True)[1]
    weights[:20, 20:] = 1e30
    assert_best(matchsieve.solve(weights, **numbers), weights, {}, numbers, expected)


@pytest.mark.parametrize("seed", [30005564, 150001584, 180001663])
def test_capacities_whose_duals_dwarf_their_weights(seed):
    check_capacities(seed)


@pytest.mark.parametrize("seed", range(60))
def test_unmatched_weights_agree_with_the_padded_matrix(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, [8, 60][seed % 2], 2).tolist()
    weights = np.where(rng.random((n, m)) < 0.2, np.nan, rng.integers(20, size=(n, m)) / 4)
    left = [
        np.where(rng.random(count) < 0.2 * (seed % 3), np.nan, rng.integers(12, size=count) / 4)
        for count in (n, m)
    ]
    padded = np.full((n + m, m + n), np.nan)
    padded[:n, :m], padded[n:, m:] = weights, 0
    padded[np.arange(n), m + np.arange(n)] = left[0] if n <= m else np.nan_to_num(left[0])
    padded[n + np.arange(m), np.arange(m)] = np.nan_to_num(left[1]) if n <= m else left[1]
    mode, numbers = {"maximize": seed % 4 < 2}, {"row_unmatched": left[0], "col_unmatched": left[1]}
    expected, matching = by_scipy_with_copies(padded, mode, {}), matchsieve.solve(weights, **mode, **numbers)
    if expected is None:
        assert matching.status == "infeasible"
    else:
        assert_best(matching, weights, mode, numbers, expected[1])
