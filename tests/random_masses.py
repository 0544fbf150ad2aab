"""Seeded problems with masses, against a linear program and the verifier: random_masses.py FIRST COUNT."""

import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.control import Control
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers, node_numbers_of
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.points import point_source
from matchsieve_workers.sources.sparse import SparseMatrix


class Case(NamedTuple):
    weights: Any
    matrix: np.ndarray
    options: Options
    given: dict[str, np.ndarray]
    is_well_scaled: bool
    """Whether the linear program, with its absolute tolerances, can be trusted."""


def _masses(rng: np.random.Generator, style: str, length: int) -> np.ndarray:
    masses = {
        "real": rng.random(length),
        "whole": rng.integers(0, 4, length).astype(float),
        "tenths": rng.integers(1, 4, length) / 10,
        "equal": np.ones(length),
        "apart": 10.0 ** rng.uniform(-12, 0, length),
        "tails": np.exp(-(np.linspace(-14, 14, length) ** 2)),
    }[style]
    masses[rng.integers(length)] = 1
    return masses


def _weights(rng: np.random.Generator, n: int, m: int) -> tuple[Any, np.ndarray]:
    kind = rng.choice(["uniform", "ties", "forbidden", "graph", "points", "grid", "line", "reach"])
    if kind in ("points", "grid", "line", "reach"):
        dimensions = 1 if kind == "line" else rng.choice([2, 2, 6])
        rows, cols = (rng.random((length, dimensions)) for length in (n, m))
        if kind == "grid" or rng.random() < 0.2:
            rows, cols = np.floor(5 * rows), np.floor(5 * cols)
        metric = str(rng.choice(["sqeuclidean", "euclidean", "cityblock"]))
        matrix = cdist(rows, cols, metric)
        reach = 1.001 * np.quantile(matrix, rng.uniform(0.05, 0.6)) if kind == "reach" else np.inf
        return Points(rows, cols, metric, reach), np.where(matrix <= reach, matrix, np.nan)
    matrix = rng.integers(-1, 3, (n, m)).astype(float) if kind == "ties" else rng.normal(size=(n, m))
    if kind in ("forbidden", "graph"):
        matrix[rng.random((n, m)) > rng.choice([0.03, 0.15, 0.6])] = np.nan
    if kind != "graph":
        return matrix, matrix
    pairs = np.nonzero(~np.isnan(matrix))
    return sparse.csr_array((matrix[pairs], pairs), shape=(n, m)), matrix


def make_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, rng.choice([6, 40, 160]), 2)
    m = n if rng.random() < 0.3 else m
    weights, matrix = _weights(rng, n, m)
    style = str(rng.choice(["real", "whole", "tenths", "equal", "apart", "tails"]))
    rows, cols = _masses(rng, style, n), _masses(rng, style, m)
    if n == m and rng.random() < 0.3:
        cols = rng.permutation(rows)
    elif rng.random() < 0.6:
        rows, cols = (
            (rows * cols.sum(), cols * rows.sum())
            if style == "whole"
            else (rows / rows.sum(), cols / cols.sum())
        )
    given = {"row_mass": rows, "col_mass": cols}
    typical = np.nan_to_num(matrix).mean()
    for name, length in ("row_unmatched", n), ("col_unmatched", m):
        if rng.random() < 0.2:
            given[name] = np.where(rng.random(length) < 0.3, np.nan, typical * rng.random(length))
    mode = rng.choice(["full", "full", "partial", "threshold"])
    options = Options(
        maximize=bool(rng.random() < 0.25),
        partial=bool(mode == "partial"),
        threshold=float(typical) if mode == "threshold" else None,
    )
    return Case(weights, matrix, options, given, style not in ("apart", "tails"))


def by_linear_program(matrix: np.ndarray, options: Options, numbers: NodeNumbers) -> float | None:
    """The objective, or None if there is no plan."""
    (n, m), (rows, cols) = matrix.shape, np.nonzero(~np.isnan(matrix))
    pairs = np.arange(len(rows))
    ends = sparse.csr_array(
        (np.ones(2 * len(rows)), (np.r_[rows, n + cols], np.r_[pairs, pairs])), (n + m, len(rows))
    )
    unmatched = np.concatenate(
        [
            np.full(length, np.nan) if each is None else each
            for each, length in ((numbers.row_unmatched, n), (numbers.col_unmatched, m))
        ]
    )
    is_filled = np.isnan(unmatched) & ((np.arange(n + m) >= n) == numbers.columns_lead)
    is_filled &= not options.partial and options.threshold is None
    # After the pairs comes what each node leaves over.
    sums = sparse.hstack((ends, sparse.eye_array(n + m)))
    bounds = [(0, None)] * len(rows) + [(0, 0 if filled else None) for filled in is_filled]
    masses = np.r_[numbers.row_mass, numbers.col_mass]
    if options.partial:
        counted = np.r_[np.ones(len(rows)), np.zeros(n + m)]
        masses = np.r_[masses, -linprog(-counted, A_eq=sums, b_eq=masses, bounds=bounds).fun]
        sums = sparse.vstack((sums, counted[None]))
    weights = np.r_[matrix[rows, cols] - (options.threshold or 0), np.nan_to_num(unmatched)]
    found = linprog(options.sign * weights, A_eq=sums, b_eq=masses, bounds=bounds)
    return options.sign * found.fun if found.success else None


def by_the_sieve(weights: Any, options: Options, numbers: NodeNumbers | None) -> Matching:
    """A source is never solved as a small matrix."""
    if isinstance(weights, Points):
        source = point_source(weights)
    else:
        source = SparseMatrix.of(as_edges(weights)) if sparse.issparse(weights) else ArrayMatrix(weights)
    return solve(Problem(source, options, numbers), Control(20))


def check_case(seed: int) -> None:
    weights, matrix, options, given, is_well_scaled = make_case(seed)
    numbers = node_numbers_of(matrix.shape, **given)
    mode = {"maximize": options.maximize, "partial": options.partial, "threshold": options.threshold}
    answers = by_the_sieve(weights, options, numbers), matchsieve.solve(weights, **mode, **given)
    expected = by_linear_program(matrix, options, numbers) if is_well_scaled else np.nan
    for found in answers:
        assert found.status in ("optimal", "infeasible"), found
        fault = find_fault(found, matrix.shape, [(0, 0, matrix)], options, None, numbers)
        assert fault is None, fault
        assert len(found.rows) < sum(matrix.shape)
        if is_well_scaled:
            assert (found.status == "infeasible") == (expected is None)
            assert expected is None or np.isclose(found.objective, expected, rtol=1e-6, atol=1e-6)
        if not any((given[name] % 1).any() for name in ("row_mass", "col_mass")):
            assert not (found.amounts % 1).any()


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        try:
            check_case(seed)
        except Exception as error:
            print(seed, repr(error)[:200], flush=True)
