"""Columns that no row wants get shortlists of their own.

Without edges, such a column stays free however far the other prices rise, and its own falls blindly.
"""

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.sources import graphs

# More columns than this share would cost a pass of their own in a matrix, which is read by rows.
_LARGEST_SHARE = 1 / 8


def list_columns(
    master: Master, is_neglected: np.ndarray, row_dual: np.ndarray, *, reprice: bool
) -> Graph | None:
    """The best edges of those that want a row. With `reprice`, each falls to what its keenest row would pay."""
    program, price = master.program, master.solution.price
    n, m = program.shape
    is_filled = (program.cols.low > 0) | program.is_balanced
    cols = np.flatnonzero(is_neglected & (is_filled | (price > program.rest_price)))
    if (
        not len(cols)
        or not program.costs.source.in_memory
        or not program.control.takes(Shortcut.COLUMN_LISTS)
    ):
        return None
    cols = cols[:: 1 + int(len(cols) / (_LARGEST_SHARE * m + 1))]
    row_price = np.where(np.isfinite(row_dual), -row_dual, np.inf)
    tie_start = np.arange(len(cols)) * n // len(cols)
    found = program.costs.select(None, cols).flipped().sieve(row_price, LANES, tie_start).graph
    if reprice:
        offer = -graphs.choices(found, row_price).best
        offer = np.where(is_filled[cols], offer, np.maximum(offer, program.rest_price[cols]))
        price[cols] = np.where(np.isfinite(offer), np.minimum(price[cols], offer), price[cols])
    return graphs.transpose(graphs.placed(found, cols, m), n)
