"""Seeded random point sets, each compared with SciPy on its matrix.

The suite runs a few hundred. For more: python tests/random_points.py FIRST_SEED COUNT
"""

import sys
from unittest import mock

import numpy as np
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve_workers.checking import points as point_checks
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.problems.metrics import DEFINITIONS
from matchsieve_workers.sources.points import trees, weights_of
from matchsieve_workers.sources.points.products import Products
from matchsieve_workers.sources.points.weighing import Pairs
from oracles import allowed_pairs, by_scipy
from random_cases import count_disagreements
from sieving import solve_matrix


def matrix_of(points):
    rows, cols = (np.asarray(table, float) for table in (points.rows, points.cols))
    if points.metric == "haversine":
        (north, east), (other_north, other_east) = np.radians(rows).T[:, :, None], np.radians(cols).T
        across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
        weights = (
            2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(np.sin((north - other_north) / 2) ** 2 + across, 1)))
        )
    else:
        weights = rows @ cols.T if points.metric == "dot" else cdist(rows, cols, points.metric)
    return (
        weights if points.max_distance is None else np.where(weights > points.max_distance, np.nan, weights)
    )


def random_points(rng, shape):
    metric = str(rng.choice([name for name, metric in DEFINITIONS.items() if not metric.uses_spread]))
    dimensions = (
        2
        if metric == "haversine"
        else max(int(rng.choice([1, 2, 2, 3, 5, 20])), 3 * (metric == "correlation"))
    )
    at = rng.standard_normal((sum(shape), dimensions))
    kind = rng.integers(8)
    if kind == 0:
        at = at[rng.integers(rng.choice([2, 9, len(at)]), size=len(at)) % len(at)]
    elif kind == 1:
        at = at[np.arange(len(at)) % shape[0]] + rng.choice([1e-9, 1e-5]) * at[::-1]
    elif kind == 2:
        at[rng.integers(len(at))] *= rng.choice([1e3, 1e9])
    elif kind == 3:
        at = (
            np.round(3 * at).astype(np.int64) * 2
            + 1
            + 100 * np.arange(dimensions) * (metric == "correlation")
        )
    elif kind == 4:
        at = 1e7 + np.round(20 * at) + 0.1 * np.arange(dimensions)
    elif kind == 5:
        at[shape[0] :] = 0.5 * at[shape[0] :] + 2
    if metric == "haversine":
        at = np.clip(50 + at % 1e3 * 1e-5 if kind == 4 else at * rng.choice([1, 60]), [-90, -180], [90, 180])
    points = matchsieve.Points(at[: shape[0]], at[shape[0] :], metric)
    if metric != "dot" and not rng.integers(3):
        # Between two distances, so that rounding cannot decide which pairs are allowed.
        levels = np.append(np.unique(matrix_of(points)), np.inf)
        gaps = np.flatnonzero(np.diff(levels) > 1e-9 * (1 + levels[:-1]))
        reach = levels[gaps[int(len(gaps) * rng.choice([0.02, 0.2, 0.7]))]]
        points = matchsieve.Points(points.rows, points.cols, metric, reach + 1e-10 * (1 + reach))
    return points


def random_mode(rng, weights):
    mode, choice = {"maximize": not rng.integers(3)}, rng.integers(4)
    allowed = np.ma.getdata(weights)[allowed_pairs(weights)]
    if choice == 0:
        mode["partial"] = True
    elif choice == 1 and len(allowed):
        mode["threshold"] = float(rng.choice(allowed))
    return mode


def point_sources(points):
    pairs = Pairs.of(points)
    yield trees.in_tree_order(pairs)
    if points.metric not in ("cityblock", "chebyshev", "haversine"):
        yield Products(pairs)


def point_faults(matching, points, options, capacities=None):
    """By the verifier's bounds, however small the problem."""
    with mock.patch.object(point_checks, "_FEW_CELLS", 0):
        weights = None if matching.status == "infeasible" else matching.pair_weights
        return find_fault(
            matching, points.shape, point_checks.PointCells(points), options, weights, capacities
        )


def check_points(seed, largest=200):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, rng.choice([8, largest // 4, largest]), 2)
    points = random_points(rng, (int(shape[0]), int(shape[rng.integers(2)])))
    weights = matrix_of(points)
    noise = {"cosine": 1e-14, "correlation": 1e-7, "haversine": 1e-7}.get(points.metric, 0.0)
    noise += (
        1e-14 * (np.abs(points.rows) @ np.abs(points.cols).T.astype(float)).max() * (points.metric == "dot")
    )
    np.testing.assert_allclose(weights_of(points), weights, 1e-12, noise)
    mode = random_mode(rng, weights)
    expected, options = by_scipy(weights, **mode), Options(**mode)
    with mock.patch.object(trees, "_FEWEST_TO_WARM_UP", 20 if seed % 2 else 10**9):
        routes = [solve_matrix(source, options) for source in point_sources(points)]
    for matching in *routes, matchsieve.solve(points, **mode):
        assert matching.status == ("infeasible" if expected is None else "optimal"), matching.message
        assert point_faults(matching, points, options) is None
        if expected is not None:
            paid = weights[matching.rows, matching.cols]
            sizes = np.abs(paid).sum() + len(paid) * abs(options.threshold or 0)
            reached = paid.sum() - len(paid) * (options.threshold or 0)
            assert expected[0] in (None, len(paid))
            assert options.sign * (reached - float(expected[1])) <= 1e-11 * sizes + noise * min(points.shape)


if __name__ == "__main__":
    sys.exit(bool(count_disagreements(check_points, *map(int, sys.argv[1:]))))
