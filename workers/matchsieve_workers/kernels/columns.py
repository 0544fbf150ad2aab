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
def mark_columns(bits: np.ndarray, row0: int, marks: np.ndarray) -> None:
    """Adds a hash of each cell's bits and row. Products of 32-bit halves are those that vectorise."""
    half = np.uint64(32)
    for i in range(bits.shape[0]):
        key = np.uint64(row0 + i + 1) * np.uint64(0x9E3779B97F4A7C15)
        for j in range(bits.shape[1]):
            word = np.uint64(bits[i, j]) ^ key
            marks[j] += np.uint64(np.uint32(word)) * (word >> half) + word


@kernel
def transpose_block(block: np.ndarray, out: np.ndarray) -> None:
    rows, cols = block.shape
    for top in range(0, rows, _BAND):
        for j in range(cols):
            for i in range(top, min(top + _BAND, rows)):
                out[j, i] = block[i, j]
