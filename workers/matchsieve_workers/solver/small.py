"""Small dense matrices, which one kernel call solves and proves."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import SMALL_CELLS, solve_stack
from matchsieve_workers.kernels.graph import FREE
from matchsieve_workers.matching import NO_INDICES, Labels, Matching
from matchsieve_workers.options import Options


class Solved(NamedTuple):
    """A line to a matrix. See `solve_stack`."""

    partner: np.ndarray
    numbers: np.ndarray
    in_hall_set: np.ndarray

    @classmethod
    def blank(cls, count: int, n: int, m: int) -> "Solved":
        return cls(
            np.empty((count, n), np.int64), np.empty((count, 2 * n + m + 1)), np.zeros((count, n + m), bool)
        )

    def matching(self, k: int, options: Options, seconds: float, labels: Labels | None = None) -> Matching:
        cols, numbers = self.partner[k], self.numbers[k]
        n, m, weight = len(cols), len(numbers) - 2 * len(cols) - 1, numbers.item(-1)
        rows, weights, hall = np.arange(n), numbers[n + m : -1], (NO_INDICES, NO_INDICES)
        if n > m or options.threshold is not None or options.partial:
            rows = (cols != FREE).nonzero()[0]
            cols, weights = cols[rows], weights[rows]
            if options.partial and len(rows) < min(n, m):
                hall = self.in_hall_set[k, :n].nonzero()[0], self.in_hall_set[k, n:].nonzero()[0]
        bound, duals = weight - len(rows) * (options.threshold or 0.0), (numbers[:n], numbers[n : n + m])
        row_labels, col_labels = labels or (None, None)
        head = "optimal", rows, cols, weight, bound, *duals, 1, n * m, seconds, "", *hall
        return Matching(*head, weights, row_labels, col_labels, bound, (n, m))


def is_small(shape: tuple[int, ...], options: Options) -> bool:
    return 0 < shape[-2] * shape[-1] <= SMALL_CELLS and options.method == "exact"


def solve_small(
    stack: np.ndarray,
    sign: float,
    outside: float,
    is_integer: bool,
    partial: bool = False,
    out: Solved | None = None,
) -> Solved:
    """`stack` is as `as_floats` gives it."""
    out = out or Solved.blank(*stack.shape)
    solve_stack(stack, sign, outside, is_integer, partial, *out)
    return out
