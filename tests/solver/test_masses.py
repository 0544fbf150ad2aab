"""Masses, against POT, a linear program and the verifier."""

from copy import copy

import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from random_masses import by_the_sieve, check_case

MINIMUM = Options(maximize=False)
PLANTS = np.array([[4, 6, 9], [5, 3, 7]])
SUPPLY = {"row_mass": [30, 50], "col_mass": [20, 25, 35]}


def fault_in(found, matrix, given, options=MINIMUM):
    return find_fault(
        found, matrix.shape, [(0, 0, matrix)], options, None, node_numbers_of(matrix.shape, **given)
    )


def both_ways(weights, given, options=MINIMUM):
    yield matchsieve.solve(weights, maximize=False, partial=options.partial, **given)
    yield by_the_sieve(weights, options, node_numbers_of(weights.shape, **given))


def shares(rng, n, m, orders=1):
    rows, cols = (10.0 ** rng.uniform(-orders, 0, length) for length in (n, m))
    return {"row_mass": rows / rows.sum(), "col_mass": cols / cols.sum()}


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_every_kind_and_mode_agrees_with_a_linear_program(first):
    for seed in range(first, first + 25):
        check_case(seed)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@pytest.mark.parametrize("layout", ["clouds", "grid", "repeats", "line"])
def test_points_agree_with_pot(layout, metric):
    rng = np.random.default_rng(0)
    grid = np.indices((20, 20)).reshape(2, -1).T
    rows, cols = {
        "clouds": (rng.normal(size=(400, 2)), rng.normal(1, 0.5, (500, 2))),
        "grid": (grid, grid),
        "repeats": (rng.integers(0, 5, (400, 2)), rng.integers(0, 7, (300, 2))),
        "line": (rng.normal(size=(400, 1)), rng.integers(0, 9, (300, 1))),
    }[layout]
    given, matrix = shares(rng, len(rows), len(cols)), cdist(rows, cols, metric)
    for found in both_ways(matchsieve.Points(rows, cols, metric), given):
        assert found.status == "optimal" and fault_in(found, matrix, given) is None
        assert found.weight == pytest.approx(ot.emd2(*given.values(), matrix), rel=1e-11)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dimensions", [1, 2])
def test_masses_twelve_orders_apart_are_each_moved_whole(seed, dimensions):
    rng = np.random.default_rng(seed)
    given = shares(rng, 150, 200, orders=12)
    for found in both_ways(
        matchsieve.Points(rng.random((150, dimensions)), rng.random((200, dimensions))), given
    ):
        np.testing.assert_allclose(np.bincount(found.rows, found.amounts), given["row_mass"], rtol=1e-11)
        np.testing.assert_allclose(np.bincount(found.cols, found.amounts), given["col_mass"], rtol=1e-11)


@pytest.mark.parametrize("nudge", [0, 1e-15, 1e-9])
def test_a_histogram_against_nearly_itself_is_proven(nudge):
    rng = np.random.default_rng(0)
    at, rows = rng.random((200, 2)), rng.random(200)
    cols = rows * (1 + nudge * rng.random(200))
    given = {"row_mass": rows / rows.sum(), "col_mass": cols / cols.sum()}
    for found in both_ways(matchsieve.Points(at, at), given):
        assert found.status == "optimal" and fault_in(found, cdist(at, at), given) is None
        assert found.weight <= nudge


def test_unused_stand_ins_and_limitless_masses_cost_no_precision():
    rng = np.random.default_rng(0)
    matrix, given = rng.random((60, 70)), shares(rng, 60, 70)
    is_allowed = rng.random(matrix.shape) < 0.3
    with_stand_ins = np.where(is_allowed, matrix, 1e30)
    for found in both_ways(with_stand_ins, given):
        assert found.weight == pytest.approx(
            ot.emd2(*given.values(), np.where(is_allowed, matrix, 99)), rel=1e-12
        )
    for found in both_ways(matrix, {**given, "col_mass": np.full(70, 1e18)}):
        assert found.status == "optimal"
        assert found.weight == pytest.approx(given["row_mass"] @ matrix.min(axis=1), rel=1e-12)


def test_separate_parts_keep_their_duals_small():
    rng = np.random.default_rng(0)
    graph = sparse.block_diag(list(rng.random((300, 5, 6))), format="csr")
    rows, cols = (rng.dirichlet(np.ones(length), 300).ravel() for length in (5, 6))
    found = matchsieve.solve(graph, maximize=False, row_mass=rows, col_mass=cols)
    assert found.status == "optimal" and np.abs(found.col_duals).max() < 200


@pytest.mark.parametrize("seed", range(18, 24))
def test_many_rows_on_a_few_columns_are_moved_whole(seed):
    rng = np.random.default_rng(seed)
    rows, cols, mass = rng.random((5000, 2)), rng.random((9, 2)), rng.random(5000)
    found = matchsieve.solve(matchsieve.Points(rows, cols), row_mass=mass)
    assert found.status == "optimal" and fault_in(found, cdist(rows, cols), {"row_mass": mass}) is None


def test_a_shortage_is_named_with_its_amount():
    matrix = np.array([[4, np.nan, np.nan], [5, 3, 7]])
    found = matchsieve.solve(matrix, maximize=False, **SUPPLY)
    assert found.status == "infeasible" and fault_in(found, matrix, SUPPLY) is None
    assert "10 is lacking" in found.message
    assert "enough partners" in fault_in(found, PLANTS, SUPPLY)
    most = matchsieve.solve(matrix, maximize=False, partial=True, **SUPPLY)
    assert (most.amounts.sum(), most.weight) == (70, 20 * 4 + 25 * 3 + 25 * 7)


def test_a_gap_gives_a_whole_plan_and_a_true_bound():
    rng = np.random.default_rng(0)
    matrix, given = cdist(rng.normal(size=(500, 2)), rng.normal(1, 1, (600, 2))), shares(rng, 500, 600)
    options = Options(maximize=False, gap=0.2)
    found = by_the_sieve(matrix, options, node_numbers_of(matrix.shape, **given))
    assert found.status == "feasible" and fault_in(found, matrix, given, options) is None
    assert found.bound <= ot.emd2(*given.values(), matrix) <= found.weight <= 1.2 * found.bound
    assert len(found.rows) < sum(matrix.shape)


def test_the_verifier_notices_each_change():
    found = matchsieve.solve(PLANTS, maximize=False, **SUPPLY)
    assert found.weight == 420 and fault_in(found, PLANTS, SUPPLY) is None

    def fault_with(**changes):
        changed = copy(found)
        for name, value in changes.items():
            setattr(changed, name, value)
        return fault_in(changed, PLANTS, SUPPLY)

    assert "more than its mass" in fault_with(moved=found.amounts + np.array([1e-9, 0, 0, 0]))
    assert "less than it must" in fault_with(moved=found.amounts - np.array([1e-9, 0, 0, 0]))
    assert "not possible" in fault_with(moved=-found.amounts)
    assert "do not prove" in fault_with(row_duals=found.row_duals + 1e-9)
    assert "objective" in fault_with(objective=419.0)
    assert "bound" in fault_with(bound=421.0)
    worse = {
        "rows": np.array([0, 0, 1, 1]),
        "cols": np.array([0, 1, 1, 2]),
        "moved": np.array([20.0, 10, 15, 35]),
    }
    assert "do not prove" in fault_with(**worse, weight=430.0, objective=430.0, bound=430.0)
    assert fault_in(found, PLANTS, {"row_mass": [31, 49], "col_mass": [20, 25, 35]})
    assert "do not prove" in fault_in(found, np.array([[4, 4, 9], [5, 3, 7]]), SUPPLY)
