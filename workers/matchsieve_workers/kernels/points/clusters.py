"""What a pass keeps of one cluster of columns."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.lanes import LANES, at_most, first_bit, load_up_to, lowest, minimum, splat


@kernel
def survey_tile(
    tile: np.ndarray,
    factor: float,
    price: np.ndarray,
    col0: int,
    least: np.ndarray,
    best: np.ndarray,
    col: np.ndarray,
) -> None:
    """Lower each row's `least` cost, and its `best` cost plus price, which is in the column `col`."""
    rows, cols = tile.shape
    for i in range(rows):
        costs = values = splat(np.inf)
        for j in range(0, cols, LANES):
            cost = load_up_to(tile, i * cols + j, cols - j) * splat(factor)
            costs = minimum(cost, costs)
            values = minimum(cost + load_up_to(price, col0 + j, cols - j), values)
        least[i] = min(least[i], lowest(costs))
        value = lowest(values)
        if value < best[i]:
            best[i] = value
            for j in range(0, cols, LANES):
                cost = load_up_to(tile, i * cols + j, cols - j) * splat(factor)
                hits = at_most(cost + load_up_to(price, col0 + j, cols - j), splat(value))
                if hits:
                    col[i] = col0 + j + first_bit(hits)
                    break
