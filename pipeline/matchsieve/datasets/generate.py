"""Writing a dataset of random matrices."""

import itertools
from collections.abc import Callable

import numpy as np
import zarr

from matchsieve.datasets.families import block_maker
from matchsieve.datasets.writer import new_matrix


def generate(
    group: zarr.Group,
    family: str,
    shape: tuple[int, int],
    count: int,
    seed: int,
    dtype: str,
    advance: Callable[[float], None] = lambda _: None,
) -> None:
    """One matrix, or a stack of `count`, named after the family and written a chunk at a time."""
    (n, m), stack = shape, (count,) if count > 1 else ()
    with new_matrix(group, family, (*stack, n, m), dtype) as array:
        depth, height, width = (1, *array.chunks)[-3:]
        for first in range(0, count, depth):
            makers = [
                block_maker(family, n, m, seed, member) for member in range(first, min(first + depth, count))
            ]
            for i, j in itertools.product(range(0, n, height), range(0, m, width)):
                rows, cols = slice(i, min(i + height, n)), slice(j, min(j + width, m))
                values = np.array([make(rows, cols) for make in makers], dtype)
                if stack:
                    array[first : first + depth, rows, cols] = values
                else:
                    array[rows, cols] = values[0]
                advance(values.size)
