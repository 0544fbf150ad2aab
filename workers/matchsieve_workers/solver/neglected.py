"""Columns that no row wants get shortlists of their own. Speed only.

Without edges, such a column stays free however far the other prices rise, and its own falls blindly.
"""

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

# More columns than this share would cost a pass of their own in a matrix, which is read by rows.
LARGEST_SHARE = 1 / 8


def column_lists(
    costs: Costs, cols: np.ndarray, row_dual: np.ndarray
) -> tuple[np.ndarray, Graph, np.ndarray]:
    """Some of these columns, their best edges, and the price at which the keenest row would take each."""
    n, m = costs.shape
    cols = cols[:: 1 + int(len(cols) / (LARGEST_SHARE * m + 1))]
    price = np.where(np.isfinite(row_dual), -row_dual, np.inf)
    found = (
        costs.select(None, cols).flipped().sieve(price, LANES, np.arange(len(cols)) * n // len(cols)).graph
    )
    return cols, graphs.transpose(graphs.placed(found, cols, m), n), -graphs.choices(found, price).best
