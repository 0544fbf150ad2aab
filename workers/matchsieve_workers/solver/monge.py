"""A start for matrices that sorting solves: products, and convex costs between points on a line. Speed only.

In the right order of rows and columns, exchanging two partners never pays (Monge, 1781). Then the diagonal
is optimal, and each price follows from the one before. Only a few lines of cells are read to try this.
"""

import numpy as np

from matchsieve_workers.kernels.graph import Market
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs


def sorted_start(costs: Costs) -> Market | None:
    """For a square matrix. None if it is not of this kind."""
    n = costs.shape[0]
    everyone = np.arange(n)
    if not costs.source.has_quick_cells:
        return None

    def cells(rows: np.ndarray | int, cols: np.ndarray | int) -> np.ndarray:
        found = costs.cells(*np.broadcast_arrays(rows, cols))
        assert found is not None
        return found

    # Any two different rows put the columns in order, the two at the ends do so best, and likewise for rows.
    cols = np.argsort(cells(0, everyone) - cells(n // 2, everyone))
    rows = np.argsort(cells(everyone, cols[0]) - cells(everyone, cols[-1]))
    cols = np.argsort(cells(rows[0], everyone) - cells(rows[-1], everyone))
    paid = cells(rows, cols)
    # The bounds on each step in price, from the rows on its two sides.
    low, high = paid[:-1] - cells(rows[:-1], cols[1:]), cells(rows[1:], cols[:-1]) - paid[1:]
    noise = 2.0**-44 * (np.abs(paid[:-1]) + np.abs(paid[1:]))
    if not (np.isfinite(low + high) & (low <= high + noise)).all() or np.mean(low < high) < 0.1:
        return None
    market, price = graphs.new_market(n, n), np.concatenate(([0.0], np.cumsum(low / 2 + high / 2)))
    market.col_of[rows], market.row_of[cols], market.paid[rows] = cols, rows, paid
    market.price[cols] = price - price.min()
    return market
