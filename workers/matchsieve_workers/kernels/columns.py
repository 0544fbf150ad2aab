"""Scans that give a value for each column, and the transpose that tall matrices need."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel

_BAND = 16


@kernel
def lower_column_minima(block: np.ndarray, factor: float, row_dual: np.ndarray, minima: np.ndarray) -> None:
    """Lower `minima[j]` to the least `cost - row_dual[i]` in the block's column `j`."""
    for i in range(block.shape[0]):
        dual = row_dual[i]
        for j in range(block.shape[1]):
            value = factor * block[i, j] - dual
            minima[j] = value if value < minima[j] else minima[j]


@kernel
def transpose_block(block: np.ndarray, out: np.ndarray) -> None:
    rows, cols = block.shape
    for top in range(0, rows, _BAND):
        for j in range(cols):
            for i in range(top, min(top + _BAND, rows)):
                out[j, i] = block[i, j]
