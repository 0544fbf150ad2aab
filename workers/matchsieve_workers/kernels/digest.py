"""A checksum of a matrix's values that adds up over blocks, whatever their shapes. See docs/format.md."""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel


@helper
def _odd_key(counter: int) -> np.uint64:
    """SplitMix64."""
    state = np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (state ^ (state >> np.uint64(31))) | np.uint64(1)


@kernel
def add_digests(stack: np.ndarray, row0: int, col0: int, digests: np.ndarray) -> None:
    count, rows, cols = stack.shape
    col_key = np.empty(cols, np.uint64)
    for j in range(cols):
        col_key[j] = _odd_key(2 * (col0 + j) + 1)
    for b in range(count):
        for i in range(rows):
            summed = np.uint64(0)
            for j in range(cols):
                value = np.float64(stack[b, i, j])
                bits = value.view(np.uint64) if value == value else np.uint64(0x7FF8 << 48)
                summed += (bits ^ (bits >> np.uint64(32))) * col_key[j]
            digests[b] += summed * _odd_key(2 * (row0 + i))
