"""Rows whose shortlists end in many equal costs, as where most cells hold one worst value.

Such a row can always have a partner at its floor. So the floor becomes its ceiling, the ties leave the graph,
and the rows that stay free are paired afterwards, in any way that costs them just that.
"""

import math

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.survey import ListShapes
from matchsieve_workers.solver.engines.assignment import enlarge, market_of, plan_of
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.shortcuts.pacing import Pace
from matchsieve_workers.sources import graphs

# A list ends in a plateau if this share of its width ties with its floor.
_LEVEL_SHARE = 0.25
# A plateau that leaves rows unpaired so often is not one that most cells lie on.
_MOST_FAILURES = 3
# Searching more of the matrix than this for the last pairs costs as much as another round.
_LARGEST_SEARCH = 0.25


class Plateau:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._failures = 0 if master.program.is_one_to_one else _MOST_FAILURES
        self._false_floor = np.full(master.program.shape[0], np.nan)
        """The floor at which a row found no partner after all."""

    def distrust(self) -> None:
        self._failures = _MOST_FAILURES

    def level_rows(self, lists: ListShapes, pace: Pace) -> np.ndarray:
        floor, program = self._master.candidates.floor, self._master.program
        is_level = (lists.ties >= _LEVEL_SHARE * pace.width) & (floor != self._false_floor)
        if self._failures >= _MOST_FAILURES or pace.margin == math.inf or not is_level.any():
            return np.zeros(len(floor), bool)
        is_level &= (floor < program.rows.rest) | (program.rows.low > 0)
        return is_level & (is_level.any() and program.control.takes(Shortcut.PLATEAU))

    def without_ties(self, is_level: np.ndarray) -> Graph:
        candidates = self._master.candidates
        if not is_level.any():
            return candidates.graph
        ceiling = np.where(is_level, np.nextafter(candidates.floor, -np.inf), np.inf)
        return graphs.prune(candidates.graph, candidates.price, ceiling)

    def pair_leftovers(self, is_level: np.ndarray, tops: np.ndarray) -> None:
        """Only along edges that are each row's best choice, so the matching stays optimal."""
        master = self._master
        if not is_level.any():
            return
        market = market_of(master.solution.plan, master.program.shape)
        market.price[:], market.outside[:] = master.solution.price, tops
        # Looking up a few cells is quickest in memory, and a whole pass otherwise.
        first = (self._in_order, self._along_ties) if master.program.costs.source.has_quick_cells else ()
        for step in *first, self._along_ties, self._in_order, self._by_search:
            if len(rows := np.flatnonzero(is_level & (market.col_of == FREE))):
                step(market, rows)
        master.solution = master.solution._replace(plan=plan_of(market))
        is_left = is_level & (market.col_of == FREE)
        self._failures += bool(is_left.any())
        self._false_floor[is_left] = master.candidates.floor[is_left]

    def _in_order(self, market: Market, rows: np.ndarray) -> None:
        cols = np.flatnonzero(market.row_of == FREE)
        cols = cols[np.argsort(market.price[cols], kind="stable")][: len(rows)]
        rows = rows[: len(cols)]
        if (cost := self._master.program.costs.cells(rows, cols)) is None:
            return
        fits = cost + market.price[cols] == market.outside[rows]
        rows, cols = rows[fits], cols[fits]
        market.col_of[rows], market.row_of[cols], market.paid[rows] = cols, rows, cost[fits]

    def _along_ties(self, market: Market, rows: np.ndarray) -> None:
        """Any free row may be paired by this, since all of them are at their ceiling."""
        tight = graphs.prune(self._master.candidates.graph, market.price, graphs.outlay(market))
        enlarge(tight, market, self._master.program.control)

    def _by_search(self, market: Market, rows: np.ndarray) -> None:
        costs, candidates = self._master.program.costs, self._master.candidates
        cols = np.flatnonzero(market.row_of == FREE).astype(np.int32)
        if not costs.source.in_memory or not 0 < len(rows) * len(cols) <= _LARGEST_SEARCH * math.prod(
            costs.shape
        ):
            return
        tie_start = np.random.default_rng(0).permutation(len(rows)) * len(cols) // len(rows)
        found = (
            costs.select(rows, cols).sieve(market.price[cols], LANES, tie_start, market.outside[rows]).graph
        )
        if candidates.has_room(len(found.col)):
            candidates.add(graphs.placed(found._replace(col=cols[found.col]), rows, costs.shape[0]))
            self._along_ties(market, rows)
