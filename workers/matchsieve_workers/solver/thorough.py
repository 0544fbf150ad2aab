"""The thorough rounds: the graph is solved exactly, with no margin, at the lowest prices that support it.

They end. A round that is not the last adds an edge, and there are finitely many. When memory is short, the
graph is cut back to its matching and the edges that hold the prices up, which changes neither. That is done
only if, since the last cut, the matching has become cheaper, or else the prices higher, so no state returns.
"""

import math

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.answer import exact_sum, objective
from matchsieve_workers.solver.board import Board
from matchsieve_workers.solver.settle import Settlement
from matchsieve_workers.sources import graphs


class ThoroughRounds:
    def __init__(self, board: Board, width: int, *, from_zero: bool) -> None:
        """From zero and by paths alone, prices rise only as far as they must."""
        self._board, self._width, self._from_zero = board, width, from_zero
        self._supports: Graph | None = None
        self._state_at_last_cut = math.inf, math.inf
        board.ensure_feasible()

    def settle(self) -> None:
        board = self._board
        if self._from_zero:
            board.market = graphs.new_market(*board.costs.shape)
        board.market.outside[:] = board.goal.outside
        least = np.zeros(board.costs.shape[1])
        settlement = Settlement(board.ledger.graph, board.market, least, board.costs.control)
        settlement.finish()
        self._supports = graphs.edges_from(board.ledger.graph, settlement.lower_prices(least))

    def sieve(self) -> bool:
        """False if another round could change nothing."""
        board, ledger, market = self._board, self._board.ledger, self._board.market
        n, edges = board.costs.shape[0], len(ledger.graph.col)
        if ledger.has_room(n * self._width):
            ledger.rescan(market.price, np.arange(n), -np.inf, self._width)
            return len(ledger.graph.col) > edges
        state = objective(market.col_of, market.paid, board.goal.outside), -exact_sum(market.price)
        has_moved, self._state_at_last_cut = state < self._state_at_last_cut, state
        assert self._supports is not None
        ledger.scan(market.price, self._width, [*board.essential_edges(), self._supports])
        return has_moved
