"""Columns whose prices the graph does not hold in place.

One that no row lists stays free however far the other prices rise, and its own falls blindly. One that is
then too cheap fills every row's next shortlist, and that pass is wasted.
"""

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.sources import graphs

# More columns than this share would cost a pass of their own in a matrix, which is read by rows.
_LARGEST_SHARE = 1 / 8
# A price that so few rows would all take lies far under its neighbours'. More rows only lift by noise.
_ROWS_PER_PROBE = 32


def lift_prices(master: Master, outlay: np.ndarray, turn: int, noise: np.ndarray) -> bool:
    """Raise each price until none of a few rows would rather have that column. False if none rose."""
    program, price = master.program, master.solution.price
    rows = np.arange(turn % _ROWS_PER_PROBE, len(outlay), _ROWS_PER_PROBE)
    is_quick = program.costs.source.in_memory and len(rows) and program.has_single_rows
    if not is_quick or not program.control.takes(Shortcut.LIFTING):
        return False
    offer = -program.costs.select(rows).column_minima(np.where(outlay[rows] < np.inf, outlay[rows], np.nan))
    # An offer may be a rounding error over the price, or for some sources more. That must not undo a proof.
    is_low = np.isfinite(offer) & (offer > price + noise)
    price[is_low] = offer[is_low]
    return bool(is_low.any())


def list_columns(
    master: Master, is_neglected: np.ndarray, row_dual: np.ndarray, *, reprice: bool
) -> Graph | None:
    """The best edges of those that want a row. With `reprice`, each falls to its keenest row's offer."""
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
