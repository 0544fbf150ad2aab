"""SciPy's `linear_sum_assignment`. Trackers call it thousands of times a second, so every step here
counts.
"""

from typing import Any

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.dense import SMALL_CELLS, assign
from matchsieve_workers.options import Options
from matchsieve_workers.problems.arrays import from_tensor, is_instance
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import TOO_LARGE, solve

_FLOATS, _INDICES = np.dtype(np.float64), np.dtype(np.int64)
_ndarray, _empty = np.ndarray, np.empty
_OPTIONS = Options(maximize=False), Options(maximize=True)
# Leaves room for the sum of any number of the largest floats.
_SHRINKING = 2.0**-64


def linear_sum_assignment(cost_matrix: Any, maximize: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A drop-in for `scipy.optimize.linear_sum_assignment`: row and column indices of the best assignment.

    As in SciPy, NaN is an error, and a matrix with no full assignment raises ValueError.
    """
    costs = cost_matrix
    if type(costs) is not _ndarray or costs.dtype is not _FLOATS or costs.ndim != 2:
        costs = _as_matrix(costs)
    n, m = costs.shape
    if 0 < n * m <= SMALL_CELLS and costs.dtype is _FLOATS:
        count = n if n < m else m
        rows, cols = _empty(count, _INDICES), _empty(count, _INDICES)
        if assign(costs if costs.flags.carray else costs.copy(), not not maximize, rows, cols):  # noqa: SIM208
            return rows, cols
    return _in_general(costs, bool(maximize))


def _as_matrix(given: Any) -> np.ndarray:
    if type(given) is not _ndarray:
        if is_instance(given, "torch", "Tensor"):
            given = from_tensor(given)
        costs = np.asarray(given)
        # SciPy converts each item of anything that is not an array already.
        given = (
            costs if costs.dtype.kind in "fiub" or isinstance(given, _ndarray) else np.asarray(given, float)
        )
    if given.dtype.kind not in "iub" and not np.can_cast(given.dtype, _FLOATS):
        raise TypeError(
            f"Cannot cast array data from {given.dtype!r} to dtype('float64') according to the rule 'safe'"
        )
    if given.ndim != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {given.ndim} array")
    return given.astype(_FLOATS, order="C") if given.size <= SMALL_CELLS else given


def _in_general(costs: np.ndarray, maximize: bool) -> tuple[np.ndarray, np.ndarray]:
    # NaN spreads through a maximum or a minimum, so one reduction finds both faults.
    if costs.size and costs.dtype.kind == "f" and not (costs.max() if maximize else -costs.min()) < np.inf:
        raise ValueError("matrix contains invalid numeric entries")
    try:
        matching = solve(Problem(costs, _OPTIONS[maximize]), Control())
    except ValueError as error:
        if str(error) != TOO_LARGE:
            raise
        matching = solve(Problem(costs * _SHRINKING, _OPTIONS[maximize]), Control())
    if matching.status == "infeasible":
        raise ValueError("cost matrix is infeasible")
    return matching.rows, matching.cols
