"""Solving one matrix in this process."""

import sys
from functools import lru_cache
from typing import Any

import numpy as np

from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.solver.problem import solve_array, solve_matrix
from matchsieve_workers.sources.sparse import SparseMatrix

# Checking the options takes as long as solving a tiny matrix.
_options = lru_cache(maxsize=64, typed=True)(Options)


def solve(
    weights: Any,
    *,
    maximize: bool = True,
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
    options = _options(maximize, method, k, seed, partial, threshold, gap, time_limit)
    if not isinstance(weights, np.ndarray):
        if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(weights):
            _check(weights)
            return solve_matrix(SparseMatrix.from_scipy(weights), options)
        if "zarr" in sys.modules and isinstance(weights, sys.modules["zarr"].Array):
            from matchsieve_workers.task.run_solver import solve_zarr

            _check(weights)
            return solve_zarr(weights, options)
        weights = np.asarray(weights)
    if weights.dtype.kind == "O":
        weights = _from_objects(weights)
    _check(weights)
    return solve_array(weights, options)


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


def _from_objects(weights: np.ndarray) -> np.ndarray:
    """Nested lists with None for a forbidden pair, or with integers too large for NumPy."""
    absent = np.equal(weights, np.array(None))
    present = np.where(absent, 0, weights)
    if any(isinstance(value, str | bytes) for value in present.flat):
        raise ValueError("Weights must be real numbers, not text.")
    try:
        numbers = np.array(present.tolist())
        return np.ma.array(numbers.astype(float) if numbers.dtype.kind == "O" else numbers, mask=absent)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"Weights must be real numbers: {error}.") from None


def _check(weights: Any) -> None:
    if weights.ndim != 2:
        raise ValueError(f"Weights must be a 2-D matrix, not of shape {weights.shape}.")
    if weights.dtype.kind not in "fiub":
        raise ValueError(f"Weights must be real numbers, not {weights.dtype}.")
