"""Small dense matrices, which one kernel call solves and proves."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import solve_stack
from matchsieve_workers.options import Options

SMALL_CELLS = 400 * 400


class Solved(NamedTuple):
    """A line to a matrix. See `solve_stack`."""

    partner: np.ndarray
    numbers: np.ndarray


def is_small(shape: tuple[int, ...], options: Options) -> bool:
    return 0 < shape[-2] * shape[-1] <= SMALL_CELLS and options.method == "exact"


def solve_small(stack: np.ndarray, sign: float, outside: float, is_integer: bool) -> Solved:
    """`stack` is as `as_floats` gives it."""
    count, n, m = stack.shape
    partner, numbers = np.empty((count, n), np.int64), np.empty((count, n + m + 1))
    solve_stack(stack, sign, outside, is_integer, partner, numbers)
    return Solved(partner, numbers)
