"""Seeded random problems with capacities, each compared with a linear program.

The suite runs a few hundred. For more: python tests/random_kinds.py FIRST_SEED COUNT
"""

import sys
from unittest import mock

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog

import matchsieve
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.checking.cells import SparseCells
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver.starts import choice
from matchsieve_workers.sources.points import weights_of
from oracles import allowed_pairs
from random_cases import Chunked, count_disagreements, forbid, plain_numbers
from random_points import point_faults, point_sources, random_mode, random_points
from sieving import solve_matrix


def by_linear_program(weights, counts, maximize, partial=False, threshold=None):
    """(pairs, objective), or None if it is infeasible."""
    (rows, cols), (n, m) = np.nonzero(allowed_pairs(weights)), weights.shape
    row_high, col_high, row_low, col_low = (
        np.broadcast_to(counts.get(name, default), length)
        for name, default, length in (
            ("row_capacity", 1, n),
            ("col_capacity", 1, m),
            ("row_minimum", 0, n),
            ("col_minimum", 0, m),
        )
    )
    if not partial and threshold is None:
        row_low, col_low = (row_low, col_high) if col_high.sum() < row_high.sum() else (row_high, col_low)
    low, high = np.concatenate((row_low, col_low)), np.concatenate((row_high, col_high))
    if not len(rows):
        return None if low.any() else (0, 0.0)
    edges = np.tile(np.arange(len(rows)), 2)
    degrees = scipy.sparse.csr_array(
        (np.ones(len(edges)), (np.concatenate((rows, n + cols)), edges)), (n + m, len(rows))
    )
    limits = {
        "A_ub": scipy.sparse.vstack((degrees, -degrees)),
        "b_ub": np.concatenate((high, -low)),
        "bounds": (0, 1),
    }
    if partial:
        if (largest := linprog(-np.ones(len(rows)), **limits)).status:
            return None
        limits |= {"A_eq": np.ones((1, len(rows))), "b_eq": [round(-largest.fun)]}
    gains = np.ma.getdata(weights)[rows, cols].astype(float) - (threshold or 0)
    best = linprog((-gains if maximize else gains) / max(np.abs(gains).max(), 1e-300) * 1e3, **limits)
    return None if best.status else (round(best.x.sum()), float(gains @ best.x))


def random_counts(rng, shape):
    counts = {}
    for side, length, others in ("row", *shape), ("col", *shape[::-1]):
        most = int(rng.choice([1, 2, 4, 2 * others // length + 2]))
        capacity = rng.integers(rng.integers(2), most + 1, length) if rng.integers(2) else np.array(most)
        counts[f"{side}_capacity"] = capacity
        if not rng.integers(3):
            counts[f"{side}_minimum"] = np.minimum(
                capacity, rng.integers(0, 3, length) * (rng.random(length) < rng.random())
            )
    return counts


def check_capacities(seed, largest=120):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, rng.choice([6, 6, 20, largest], 2)).tolist())
    points = random_points(rng, shape) if seed % 4 == 0 else None
    weights = plain_numbers(rng, shape) if points is None else weights_of(points)
    mode, counts = random_mode(rng, weights), random_counts(rng, shape)
    weights = forbid(rng, weights, -1 if mode["maximize"] else 1) if points is None else weights
    options, capacities = Options(**mode), node_numbers_of(shape, **counts)
    expected, places = by_linear_program(weights, counts, **mode), np.nonzero(allowed_pairs(weights))
    values = np.ma.getdata(weights)[places]
    sparse = scipy.sparse.coo_array(
        (values.astype(float if values.dtype.kind == "f" else np.int64), places), shape
    )
    chunked = Chunked(weights, [int(rng.integers(1 + side // 4, side + 2)) for side in shape])
    chunked.in_memory = bool(rng.integers(2))
    with mock.patch.object(choice, "_FEWEST_ROWS_ON_SITES", 16 if seed % 2 else 10**9):
        routes = [
            solve_matrix(source, options, capacities=capacities)
            for source in ([chunked] if points is None else point_sources(points))
        ]
    for matching in *routes, matchsieve.solve(sparse, **mode, **counts):
        assert matching.status == ("infeasible" if expected is None else "optimal"), matching.message
        for cells in [(0, 0, weights)], SparseCells(as_edges(sparse)):
            assert find_fault(matching, shape, cells, options, None, capacities) is None
        assert points is None or point_faults(matching, points, options, capacities) is None
        if expected is not None:
            assert options.threshold is not None or len(matching.rows) == expected[0]
            reached = matching.weight - len(matching.rows) * (options.threshold or 0)
            assert reached == pytest.approx(
                expected[1], abs=1e-8 * np.abs(values.astype(float)).max(initial=0) * sum(shape)
            )


if __name__ == "__main__":
    sys.exit(bool(count_disagreements(check_capacities, *map(int, sys.argv[1:]))))
