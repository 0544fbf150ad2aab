"""Rows whose shortlists end in many equal costs, as where most cells hold one worst value. Speed only.

Such a row can always have a partner at its floor. So the floor becomes its outside option, the ties leave
the graph, and the rows that stay free are paired afterwards, in any way that costs them just that.
"""

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Market
from matchsieve_workers.solver.cover import enlarge
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.sources import graphs


def pair_leftovers(ledger: Ledger, market: Market, is_level: np.ndarray) -> bool:
    """Only along edges that are each row's best choice, so the matching stays optimal. True if all were."""
    # Looking up a few cells is quickest in memory, and a whole pass otherwise.
    steps = (_pair_in_order, _pair_along_ties) if ledger.costs.source.has_quick_cells else ()
    for step in *steps, _pair_along_ties, _pair_in_order, _pair_by_search:
        if not len(rows := np.flatnonzero(is_level & (market.col_of == FREE))):
            return True
        step(ledger, market, rows)
    return not (is_level & (market.col_of == FREE)).any()


def _open_columns(market: Market) -> np.ndarray:
    cols = np.flatnonzero(market.row_of == FREE)
    return cols[np.argsort(market.price[cols], kind="stable")]


def _pair_in_order(ledger: Ledger, market: Market, rows: np.ndarray) -> None:
    cols = _open_columns(market)[: len(rows)]
    if (cost := ledger.costs.cells(rows, cols)) is None:
        return
    fits = cost + market.price[cols] == market.outside[rows]
    rows, cols = rows[fits], cols[fits]
    market.col_of[rows], market.row_of[cols], market.paid[rows] = cols, rows, cost[fits]


def _pair_along_ties(ledger: Ledger, market: Market, rows: np.ndarray) -> None:
    """Any free row may be paired by this, since all of them are at their outside option."""
    enlarge(graphs.prune(ledger.graph, market.price, graphs.outlay(market)), market, ledger.costs.control)


def _pair_by_search(ledger: Ledger, market: Market, rows: np.ndarray) -> None:
    cols, n = np.sort(_open_columns(market)), len(market.col_of)
    if not ledger.costs.source.in_memory or 4 * len(rows) * len(cols) > n * len(market.row_of):
        return
    tie_start = np.random.default_rng(0).permutation(len(rows)) * len(cols) // len(rows)
    found = (
        ledger.costs.select(rows, cols).sieve(market.price[cols], 16, tie_start, market.outside[rows]).graph
    )
    if ledger.has_room(len(found.col)):
        ledger.add(graphs.placed(found._replace(col=cols.astype(np.int32)[found.col]), rows, n))
        _pair_along_ties(ledger, market, rows)
