"""Solving the sparse graph: an auction to get near, shortest augmenting paths to finish exactly.

A column may stay free only at its `least` price, as a row may only at its outside option. The two rules
mirror each other, so the kernels that settle rows also settle columns, on the transposed graph.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from matchsieve_workers.kernels import auction, paths
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.clock import Clock

_EDGES_PER_CALL = 10_000_000
_EPSILON_STEP = 8
_MOST_PHASES = 32
_BIDS_PER_ROW = 30
# The last few rows take most of an auction's bids, and paths serve them better.
_SPARE_SHARE = 2000
_MOST_SPARE = 4


class Settlement:
    def __init__(self, graph: Graph, market: Market, least: np.ndarray, clock: Clock) -> None:
        self.graph, self.market, self.least, self.clock = graph, market, least, clock
        self._spare = min(_MOST_SPARE, len(market.col_of) // _SPARE_SHARE)

    def approach(self, epsilon: float, last_epsilon: float) -> None:
        """Auction phases with falling epsilon. While they run out of bids, a price war, it rises instead."""
        rising = True
        for _ in range(_MOST_PHASES):
            ended = self._auction(self.graph, self.market, epsilon)
            if ended and self._overpriced_columns() > 2 * self._spare:
                with self._mirror() as mirror:
                    self._auction(self._transposed, mirror, epsilon)
            rising = rising and not ended
            if not rising and epsilon <= last_epsilon:
                return
            epsilon = epsilon * _EPSILON_STEP if rising else epsilon / _EPSILON_STEP

    def finish(self) -> None:
        """The exact optimum of the graph, at the lowest prices that support it."""
        auction.release(self.market, graphs.choices(self.graph, self.market.price).best, 0.0)
        self._augment(self.graph, self.market)
        if self._overpriced_columns():
            with self._mirror() as mirror:
                self._augment(self._transposed, mirror)
        paths.lower_prices(self.graph, self.market, self.least, paths.new_search(len(self.least)))

    def _auction(self, graph: Graph, market: Market, epsilon: float) -> bool:
        if graph is self.graph:
            auction.release(market, graphs.choices(graph, market.price).best, epsilon)
        budget = _BIDS_PER_ROW * (len(graph.col) + len(market.col_of))
        for spent in range(0, budget, _EDGES_PER_CALL):
            self.clock.check()
            share = min(_EDGES_PER_CALL, budget - spent)
            if auction.bid(graph, market, epsilon, 64 * epsilon, self._spare, share) <= self._spare:
                return True
        return False

    def _augment(self, graph: Graph, market: Market) -> None:
        roots, search = graphs.free_rows(market), paths.new_search(len(market.price))
        while len(roots):
            self.clock.check()
            roots = roots[paths.augment(graph, market, roots, search, _EDGES_PER_CALL) :]

    def _overpriced_columns(self) -> int:
        return int(np.count_nonzero((self.market.row_of == FREE) & (self.market.price > self.least)))

    @contextmanager
    def _mirror(self) -> Iterator[Market]:
        """The same matching with rows and columns exchanged. What is done to it is carried back."""
        market = self.market
        best = graphs.choices(self.graph, market.price).best
        dual = np.where(market.col_of == FREE, np.minimum(market.outside, best), graphs.outlay(market))
        mirror = Market(market.row_of, market.col_of, market.paid[market.row_of], -dual, -self.least)
        try:
            yield mirror
        finally:
            market.paid[:] = mirror.paid[market.col_of]
            market.price[:] = np.fmax(-graphs.outlay(mirror), self.least)

    @cached_property
    def _transposed(self) -> Graph:
        return graphs.transpose(self.graph, len(self.least))
