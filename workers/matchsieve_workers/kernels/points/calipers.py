"""The rules, on a block of weights."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel


@kernel
def forbid_pairs(rows: np.ndarray, cols: np.ndarray, limit: float, block: np.ndarray) -> None:
    """NaN where a row's value and a column's differ by more than the limit."""
    for i in range(len(rows)):
        line = block[i]
        for j in range(len(cols)):
            line[j] = line[j] if abs(rows[i] - cols[j]) <= limit else np.nan
