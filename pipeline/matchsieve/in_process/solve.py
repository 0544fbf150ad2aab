"""Solving one matrix in this process."""

from functools import lru_cache
from typing import Any

import numpy as np

from matchsieve.in_process.problems import as_problem
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.solver.points import solve_points
from matchsieve_workers.solver.problem import solve_array, solve_matrix
from matchsieve_workers.sources.sparse import SparseMatrix

# Checking the options takes as long as solving a tiny matrix.
_options = lru_cache(maxsize=64, typed=True)(Options)


def solve(
    weights: Any,
    *,
    maximize: bool | None = None,
    method: str = "exact",
    k: float = 50,
    seed: int = 0,
    partial: bool = False,
    threshold: float | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
) -> Matching:
    """The best one-to-one matching of a NumPy, zarr or SciPy sparse matrix.

    NaN, a masked entry and the worst infinity are forbidden pairs; so is an entry that a sparse matrix does
    not store. By default every node of the shorter side is matched.

    Args:
        maximize: whether high weights are good.
        method: "exact" proves its answer; "sample" is Etzold's heuristic, with exponent `k` and `seed`.
        partial: as many pairs as possible, and among those the best weight.
        threshold: any number of pairs, for the best sum of `weight - threshold`.
        gap: stop once proven within this fraction of the optimum.
        time_limit: after so many seconds, return the best matching so far.

    Raises:
        ValueError: for bad weights or options.
        TimeoutError: if the time limit passed before any matching was found.
    """
    problem = as_problem(weights)
    maximize = problem.maximize if maximize is None else maximize
    options = _options(maximize, method, k, seed, partial, threshold, gap, time_limit)
    if problem.kind == "sparse":
        return solve_matrix(SparseMatrix.from_scipy(problem.weights), options, labels=problem.labels)
    if problem.kind == "points":
        return solve_points(problem.weights, options)
    if problem.kind == "zarr":
        from matchsieve_workers.task.run_solver import solve_zarr

        return solve_zarr(problem.weights, options, problem.labels)
    return solve_array(problem.weights, options, problem.labels)


def linear_sum_assignment(cost_matrix: Any, maximize: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A drop-in for `scipy.optimize.linear_sum_assignment`: row and column indices of the best assignment.

    As in SciPy, NaN is an error, and a matrix with no full assignment raises ValueError.
    """
    costs = np.asarray(cost_matrix) if hasattr(cost_matrix, "__array__") else np.asarray(cost_matrix, float)
    if not np.can_cast(costs.dtype, np.float64):
        raise TypeError(
            f"Cannot cast array data from {costs.dtype!r} to dtype('float64') according to the rule 'safe'"
        )
    if costs.ndim != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {costs.ndim} array")
    # NaN spreads through a maximum or a minimum, so one reduction finds both faults.
    if costs.size and costs.dtype.kind == "f" and not (costs.max() if maximize else -costs.min()) < np.inf:
        raise ValueError("matrix contains invalid numeric entries")
    matching = solve_array(costs, _options(bool(maximize)))
    if matching.status == "infeasible":
        raise ValueError("cost matrix is infeasible")
    return matching.rows, matching.cols
