"""Seeded problems with structure, at the sizes where the shortcuts fire, each compared with SciPy.

The suite runs a few dozen. For more: python tests/structured_cases.py FIRST_SEED COUNT
"""

import sys
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver.engines import direct
from random_cases import count_disagreements


def grids(rng, n, m):
    side = int(np.ceil(max(n, m) ** 0.5))
    grid = np.indices((side, side)).reshape(2, -1).T.astype(float)
    return grid[:n], grid[:m], 1.0


def clusters(rng, n, m):
    centres = rng.random((rng.integers(2, 20), rng.choice([2, 3])))
    width = rng.choice([0.01, 0.05])
    rows, cols = (
        rng.normal(
            centres[rng.choice(len(centres), count, p=rng.dirichlet(3 * np.ones(len(centres))))], width
        )
        for count in (n, m)
    )
    return rows, cols, width


def lines(rng, n, m):
    rows, cols = (rng.normal(size=(count, 1)) for count in (n, m))
    return (rows, cols, 0.1) if rng.integers(2) else (np.round(30 * rows), np.round(30 * cols), 3.0)


def repeats(rng, n, m):
    places = np.round(10 * rng.random((rng.choice([5, 40, 200]), 2)))
    rows, cols = (places[rng.integers(len(places), size=count)] for count in (n, m))
    return rows + rng.integers(2) * rng.normal(size=rows.shape), cols, 1.0


def tracks(rng, n, m):
    places = rng.random((max(n, m), 2)) * max(n, m) ** 0.5
    return places[:n], rng.permutation(places[:m] + 0.3 * rng.normal(size=(m, 2))), 1.0


SHAPES = grids, clusters, lines, repeats, tracks


def structured_points(rng, n, m):
    """With drift, and half of them with a cut-off. Also returns their matrix, in which NaN is forbidden."""
    rows, cols, step = SHAPES[rng.integers(len(SHAPES))](rng, n, m)
    cols = cols + step * rng.integers(0, 4, cols.shape[1]) * rng.integers(2)
    metric = str(rng.choice(["sqeuclidean", "euclidean", "cityblock"]))
    weights, reach = cdist(rows, cols, metric), None
    if rng.integers(2):
        reach = float(np.quantile(weights[::7, ::7], rng.choice([0.01, 0.04, 0.2, 0.6]))) * (1 + 1e-9) + 1e-9
        weights[weights > reach] = np.nan
    return matchsieve.Points(rows, cols, metric, reach), weights


def structured_case(seed, largest=3000):
    """Returns the problem, its matrix, the mode and the numbers for each node."""
    rng = np.random.default_rng(seed)
    # Few are large, as SciPy's time grows with the cube.
    reach = 1 if seed % 250 == 249 else 1 / 2 if seed % 25 == 24 else 1 / 5
    n = int(400 * (largest / 400) ** (reach * rng.random()))
    m = n + int(rng.choice([0, 0, 1, n // 20, n // 2]))
    places = int(rng.choice([1, 1, 1, 3, 25]))
    points, weights = structured_points(rng, n, -(-m // places))
    numbers = {"col_capacity": places} if places > 1 else {}
    mode = {"maximize": not rng.integers(8)}
    allowed = weights[~np.isnan(weights)]
    choice = rng.integers(5)
    if choice < 2:
        mode["partial"] = True
    elif choice == 2 and len(allowed):
        mode["threshold"] = float(np.quantile(allowed[::5], rng.choice([0.02, 0.3])))
    elif choice == 3 and len(allowed) and rng.integers(2):
        for name, count in zip(("row_unmatched", "col_unmatched"), weights.shape, strict=True):
            numbers[name] = np.quantile(allowed[::5], 0.3) * rng.random(count)
    if rng.integers(2):
        points = matchsieve.Points(points.cols, points.rows, points.metric, points.max_distance)
        weights = weights.T
        numbers = {{"r": "col", "c": "row"}[name[0]] + name[3:]: value for name, value in numbers.items()}
    edges = np.nonzero(~np.isnan(weights))
    forms = [weights, points] + [coo_array((weights[edges], edges), weights.shape)] * (len(allowed) < 200_000)
    return forms[rng.integers(len(forms))], weights, mode, numbers


def by_scipy_with_copies(weights, mode, numbers):
    """(pairs, objective), or None. A node is copied for each place, which suits capacities on one side."""
    sign = -1 if mode["maximize"] else 1
    rows, cols = (
        np.repeat(np.arange(count), numbers.get(f"{side}_capacity", 1))
        for side, count in zip(("row", "col"), weights.shape, strict=True)
    )
    left = [
        numbers.get(f"{side}_unmatched", np.zeros(count))[nodes]
        for side, count, nodes in zip(("row", "col"), weights.shape, (rows, cols), strict=True)
    ]
    gains = weights[rows][:, cols] - mode.get("threshold", 0) - left[0][:, None] - left[1]
    costs = np.nan_to_num(sign * (gains if len(rows) <= len(cols) else gains.T), nan=np.inf)
    offset = left[0].sum() + left[1].sum()
    if "threshold" in mode or "row_unmatched" in numbers:
        costs = np.minimum(costs, 0)
        return None, sign * costs[linear_sum_assignment(costs)].sum() + offset
    pairs = int((maximum_bipartite_matching(csr_array(costs < np.inf), "column") >= 0).sum())
    if pairs < len(costs) and "partial" not in mode:
        return None
    costs = np.hstack((costs, np.zeros((len(costs), len(costs) - pairs))))
    return pairs, sign * costs[linear_sum_assignment(costs)].sum() + offset


def check_structured(seed, largest=3000):
    problem, weights, mode, numbers = structured_case(seed, largest)
    # Most would otherwise be done by the direct kernel, before any other shortcut is tried.
    with mock.patch.object(direct, "_MOST_CELLS_TRIED", 0 if seed % 4 else direct._MOST_CELLS_TRIED):
        matching = matchsieve.solve(problem, **mode, **numbers)
    expected = by_scipy_with_copies(weights, mode, numbers)
    assert matching.status == ("infeasible" if expected is None else "optimal"), matching.message
    nodes = node_numbers_of(weights.shape, **numbers)
    assert find_fault(matching, weights.shape, [(0, 0, weights)], Options(**mode), None, nodes) is None
    if expected is not None:
        assert expected[0] in (None, len(matching.rows))
        assert matching.objective == pytest.approx(expected[1], rel=1e-10, abs=1e-9)


if __name__ == "__main__":
    sys.exit(bool(count_disagreements(check_structured, *map(int, sys.argv[1:]))))
