"""Solving the sparse graph: an auction to get near, shortest augmenting paths to finish exactly.

A column may stay free only at its `least` price, as a row may only at its outside option. The two rules
mirror each other, so the kernels that settle rows also settle columns, on the transposed graph.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels import auction, paths
from matchsieve_workers.kernels.components import rows_of_small_parts
from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.solver.grid import Grid
from matchsieve_workers.solver.scales import Scales
from matchsieve_workers.sources import graphs

# A kernel returns after some hundredths of a second, so that a deadline is heard.
EDGES_PER_CALL = 10_000_000
# Smaller steps take more phases, larger ones more bids in each; from 4 to 8 the two balance.
EPSILON_STEP = 6
MOST_PHASES = 32
# A phase takes about five; many more are a price war.
BIDS_PER_ROW = 30
# The last few rows take most of an auction's bids, and paths serve them better.
_SPARE_SHARE = 500
# Columns that a search may pass in its first turn, and the growth from turn to turn.
_FIRST_REACH = 64
_REACH_STEP = 4
# After so many phases it shows whether rows drop out.
_ROUGH_PHASES = 2
# In a part of the graph with so few columns, all the searches take less than an auction's phases.
_SMALL_PART = 64
# Searches that have read the graph so many times have taken as long as an auction to the last digits does.
_PATIENCE = 15
_SHARE_OF_TOLERANCE = 1 / 8


class Settlement:
    def __init__(
        self,
        graph: Graph,
        market: Market,
        least: np.ndarray,
        control: Control,
        on_doubt: Callable[[], None] | None = None,
    ) -> None:
        """`on_doubt` is called at any sign that the graph has no full matching, before much time goes on
        that.
        """
        self.graph, self.market, self.least, self.control = graph, market, least, control
        self._on_doubt, self._calls_left = on_doubt or (lambda: None), math.inf
        self._spare, self._noise = len(market.col_of) // _SPARE_SHARE, np.zeros(len(market.col_of))

    def finish_small_parts(self) -> bool:
        """While all rows are free. True if that leaves no row with an edge for an auction."""
        rows = rows_of_small_parts(self.graph, len(self.least), _SMALL_PART)
        self._search(self.graph, self.market, rows, paths.new_search(len(self.least)), len(self.least))
        return len(rows) == np.count_nonzero(np.diff(self.graph.start))

    def approach(
        self, scales: Scales, epsilon: float, last_epsilon: float, is_in_vain: Callable[[], bool] = bool
    ) -> bool:
        """Auction phases with falling epsilon. While they run out of bids, a price war, it rises instead.

        False if it stopped early, since `is_in_vain` said that precision would be wasted.
        """
        rising, grid = True, Grid.of(self.graph.cost, scales.row.min(), last_epsilon)
        for phase in range(MOST_PHASES):
            steps = epsilon * scales.row
            auction.release(self.graph, self.market, steps)
            if not (ended := self._auction(self.graph, self.market, graphs.free_rows(self.market), steps)):
                self._on_doubt()
            elif len(cols := self._overpriced_columns()) > 2 * self._spare:
                with self._mirror() as mirror:
                    self._auction(self._transposed, mirror, cols, epsilon * scales.col)
            rising = rising and not ended
            if not rising and phase + 1 >= _ROUGH_PHASES and is_in_vain():
                return False
            if not rising and epsilon <= grid.last_epsilon:
                break
            epsilon = epsilon * EPSILON_STEP if rising else epsilon / EPSILON_STEP
        if grid.step:
            np.maximum(grid.snapped(self.market.price), self.least, out=self.market.price)
            self._noise = grid.noise(graphs.outlay(self.market))
        return True

    def finish_within_tolerance(self, scales: Scales, epsilon: float) -> None:
        """As `finish`, unless ties make that slow: each search then wanders over all of them.

        An auction is not troubled by ties. It goes on from `epsilon` until what each row overpays is too
        little for the proof to mind.
        """
        self._calls_left = 1 + _PATIENCE * len(self.graph.col) // EDGES_PER_CALL
        self.finish()
        is_slow, self._calls_left = self._calls_left <= 0, math.inf
        if not is_slow:
            return
        paid = self.market.paid[self.market.col_of != FREE]
        slack = _SHARE_OF_TOLERANCE * TOLERANCE * np.abs(paid).sum() / max(1, len(paid))
        if slack > ROUNDING * np.abs(self.market.price).max():
            self._spare = 0
            self.approach(scales, epsilon, slack / scales.row.max())
            self._noise = np.maximum(self._noise, 2 * slack)
        self.finish()

    def finish(self) -> None:
        """The exact optimum of the graph.

        Rows and columns search in turn, further each time. A search that is cut short leaves prices that
        slope towards its root, so the two sides meet half way, having seen far less of the graph.
        """
        auction.release(self.graph, self.market, self._noise)
        rows, search = graphs.free_rows(self.market), paths.new_search(len(self.least))
        cols, reach = self._overpriced_columns(), _FIRST_REACH
        while (len(rows) or len(cols)) and self._calls_left > 0:
            self._search(self.graph, self.market, rows, search, reach if len(cols) else len(self.least))
            rows, cols = rows[rows != FREE], cols[self.market.row_of[cols] == FREE]
            if len(cols) and (reach > _FIRST_REACH or not len(rows)):
                with self._mirror() as mirror:
                    self._search(
                        self._transposed, mirror, cols, search, reach if len(rows) else len(self.least)
                    )
                rows, cols = rows[self.market.col_of[rows] == FREE], cols[cols != FREE]
            reach *= _REACH_STEP

    def lower_prices(self, least: np.ndarray) -> np.ndarray:
        """As far towards `least` as supports the finished matching. Returns the row that holds each one
        up.
        """
        search = paths.new_search(len(least))
        paths.lower_prices(self.graph, self.market, least, search)
        return search.via_row

    def _auction(self, graph: Graph, market: Market, rows: np.ndarray, steps: np.ndarray) -> bool:
        budget = BIDS_PER_ROW * (len(graph.col) + len(market.col_of))
        for spent in range(0, budget, EDGES_PER_CALL):
            self.control.check()
            share = min(EDGES_PER_CALL, budget - spent)
            rows = rows[: auction.bid(graph, market, rows, steps, self._spare, share)]
            if len(rows) <= self._spare:
                return True
        return False

    def _search(
        self, graph: Graph, market: Market, roots: np.ndarray, search: paths.Search, reach: int
    ) -> None:
        asked, done = roots.copy(), 0
        while done < len(roots) and self._calls_left > 0:
            self.control.check()
            first, done = (
                done,
                done + paths.augment(graph, market, roots[done:], search, reach, EDGES_PER_CALL),
            )
            self._calls_left -= done < len(roots)
            ended = asked[first:done][roots[first:done] == FREE]
            if ((market.col_of[ended] == FREE) & (market.outside[ended] == np.inf)).any():
                self._on_doubt()

    def _overpriced_columns(self) -> np.ndarray:
        return np.flatnonzero((self.market.row_of == FREE) & (self.market.price > self.least)).astype(
            np.int32
        )

    @contextmanager
    def _mirror(self) -> Iterator[Market]:
        """The same matching with rows and columns exchanged. What is done to it is carried back."""
        market, graph = self.market, self._transposed
        dual = graphs.duals(self.graph, market)
        mirror = Market(market.row_of, market.col_of, market.paid[market.row_of], -dual, -self.least)
        before = np.where(market.row_of == FREE, np.nan, graphs.outlay(mirror))
        try:
            yield mirror
        finally:
            market.paid[:] = mirror.paid[market.col_of]
            # A price that did not move is spared the rounding of the way there and back.
            after = graphs.duals(graph, mirror)
            np.copyto(market.price, np.fmax(-after, self.least), where=after != before)

    @cached_property
    def _transposed(self) -> Graph:
        return graphs.transpose(self.graph, len(self.least))
