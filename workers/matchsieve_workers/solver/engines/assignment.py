"""One to one. Rows and columns follow the same rules, so each kernel serves both, on the transposed graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from matchsieve_workers.control import Control, Shortcut
from matchsieve_workers.kernels import auction, paths
from matchsieve_workers.kernels.cardinality import UNREACHED, grow_matching
from matchsieve_workers.kernels.components import rows_of_small_parts
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.solver.engines.b_matching import BMatching
from matchsieve_workers.solver.engines.engine import Box, Cut, Effort, Engine, Plan, Scales, Solution
from matchsieve_workers.solver.engines.grid import Grid
from matchsieve_workers.solver.engines.scaling import (
    BIDS_PER_ROW,
    EDGES_PER_CALL,
    Bidding,
    solve_by_scaling,
)
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs

# The last few rows take most of an auction's bids, and paths serve them better.
_ROWS_PER_STRAGGLER = 500
# Columns that a search may pass in its first turn, and the growth from turn to turn. Most paths are shorter.
_FIRST_REACH = 64
_REACH_STEP = 4
# In a component with so few columns, all the searches take less than an auction's phases.
_SMALL_COMPONENT = 64


class Assignment(Engine):
    def solve(self, graph: Graph, start: Solution, box: Box, effort: Effort) -> Solution:
        program, control = self.program, self.program.control
        market = market_of(start.plan, program.shape)
        market.price[:], market.outside[:] = start.price, self.row_tops(box)
        if not program.is_balanced and (program.cols.low > 0).any():
            effort.on_doubt()
        state = _State(graph, market, self.col_bottoms(box), program, effort)
        is_fresh = not len(start.plan.row) and box.centre is None
        if is_fresh and effort.scales is None:
            # With nothing to tell edges apart, many paths at once are quicker than one at a time.
            best = np.minimum(graphs.choices(graph, market.price).best, market.outside)
            enlarge(graphs.prune(graph, market.price, best), market, control)
        elif is_fresh and state.solve_small_components():
            effort = Effort()
        if not solve_by_scaling(state, effort) or box.centre is None:
            return state.solution()
        search = paths.new_search(program.shape[1])
        paths.lower_prices(graph, market, np.maximum(state.least, box.centre), search)
        supports = None if effort.scales else graphs.edges_from(graph, search.via_row)
        return state.solution()._replace(supports=supports)

    def fill(self, graph: Graph, plan: Plan) -> tuple[Plan, Cut]:
        if not self.program.fills_rows:
            return BMatching(self.program).fill(graph, plan)
        market = market_of(plan, self.program.shape)
        rows = enlarge(graph, market, self.program.control)
        cols = market.col_of[rows]
        return plan_of(market), Cut(rows, np.sort(cols[cols != FREE]).astype(np.int64))


def market_of(plan: Plan, shape: tuple[int, int]) -> Market:
    market = graphs.new_market(*shape)
    market.col_of[plan.row], market.row_of[plan.col], market.paid[plan.row] = plan.col, plan.row, plan.cost
    return market


def plan_of(market: Market) -> Plan:
    rows = np.flatnonzero(market.col_of != FREE)
    return Plan.of(rows, market.col_of[rows], market.paid[rows])


def enlarge(graph: Graph, market: Market, control: Control) -> np.ndarray:
    """Grow the matching to the graph's largest, and return the rows reachable from those left free."""
    depth = np.empty(len(market.col_of), np.int32)
    while grow_matching(graph, market, depth):
        control.check()
    return np.flatnonzero(depth != UNREACHED)


class _State(Bidding):
    def __init__(
        self, graph: Graph, market: Market, least: np.ndarray, program: Program, effort: Effort
    ) -> None:
        self.graph = graph
        self.market = market
        self.least = least
        self.control = program.control
        self._rows = program.rows
        self._on_doubt = effort.on_doubt
        self._edges_left = np.inf

    def solution(self) -> Solution:
        return Solution(plan_of(self.market), self.market.price)

    def solve_small_components(self) -> bool:
        """While all rows are free. True if that leaves no row with an edge for an auction."""
        rows = rows_of_small_parts(self.graph, len(self.least), _SMALL_COMPONENT)
        if not len(rows) or not self.control.takes(Shortcut.COMPONENTS):
            return False
        self._search(self.graph, self.market, rows, paths.new_search(len(self.least)), len(self.least))
        return len(rows) == np.count_nonzero(np.diff(self.graph.start))

    def bid(self, scales: Scales, epsilon: float, is_last: bool) -> bool:
        stragglers = 0 if is_last else len(self.market.col_of) // _ROWS_PER_STRAGGLER
        steps = epsilon * scales.row
        auction.release(self.graph, self.market, steps)
        if not self._bid(self.graph, self.market, graphs.free_rows(self.market), steps, stragglers):
            return False
        if len(cols := self._overpriced_columns()) > 2 * stragglers:
            with self._mirror() as mirror:
                self._bid(self._transposed, mirror, cols, epsilon * scales.col, stragglers)
        return True

    def has_dropouts(self) -> bool:
        market = self.market
        is_out = (market.col_of == FREE) & (
            market.outside < np.where(self._rows.low > 0, np.inf, self._rows.rest)
        )
        return bool(is_out.any() and (graphs.duals(self.graph, market) >= market.outside)[is_out].any())

    def snap(self, grid: Grid) -> np.ndarray:
        np.maximum(grid.snapped(self.market.price), self.least, out=self.market.price)
        return graphs.outlay(self.market)

    def augment(self, slack: np.ndarray, near: float, most_edges: float) -> bool:
        """Rows and columns search in turn, further each time.

        A search that is cut short leaves prices that slope towards its root, so the two sides meet half way,
        having seen far less of the graph.
        """
        market, everywhere = self.market, len(self.least)
        auction.release(self.graph, market, slack)
        rows, cols = graphs.free_rows(market), self._overpriced_columns()
        self.control.counters["paths"] += len(rows)
        search, reach = paths.new_search(everywhere), _FIRST_REACH
        self._edges_left = most_edges
        while (len(rows) or len(cols)) and self._edges_left > 0:
            self._search(self.graph, market, rows, search, reach if len(cols) else everywhere)
            rows, cols = rows[rows != FREE], cols[market.row_of[cols] == FREE]
            if len(cols) and (reach > _FIRST_REACH or not len(rows)):
                with self._mirror() as mirror:
                    self._search(self._transposed, mirror, cols, search, reach if len(rows) else everywhere)
                rows, cols = rows[market.col_of[rows] == FREE], cols[cols != FREE]
            reach *= _REACH_STEP
        return not len(rows) and not len(cols)

    def _bid(
        self, graph: Graph, market: Market, rows: np.ndarray, steps: np.ndarray, stragglers: int
    ) -> bool:
        budget = BIDS_PER_ROW * (len(graph.col) + len(market.col_of))
        for spent in range(0, budget, EDGES_PER_CALL):
            self.control.check()
            share = min(EDGES_PER_CALL, budget - spent)
            rows = rows[: auction.bid(graph, market, rows, steps, stragglers, share)]
            if len(rows) <= stragglers:
                return True
        return False

    def _search(
        self, graph: Graph, market: Market, roots: np.ndarray, search: paths.Search, reach: int
    ) -> None:
        asked, done = roots.copy(), 0
        while done < len(roots) and self._edges_left > 0:
            self.control.check()
            budget = int(min(EDGES_PER_CALL, self._edges_left))
            count, read = paths.augment(graph, market, roots[done:], search, reach, budget)
            self._edges_left -= read
            ended = asked[done : done + count][roots[done : done + count] == FREE]
            done += count
            if ((market.col_of[ended] == FREE) & (market.outside[ended] == np.inf)).any():
                self._on_doubt()

    def _overpriced_columns(self) -> np.ndarray:
        is_overpriced = (self.market.row_of == FREE) & (self.market.price > self.least)
        return is_overpriced.nonzero()[0].astype(np.int32)

    @contextmanager
    def _mirror(self) -> Iterator[Market]:
        """The same matching with rows and columns exchanged. What is done to it is carried back."""
        market = self.market
        dual = graphs.duals(self.graph, market)
        mirror = Market(market.row_of, market.col_of, market.paid[market.row_of], -dual, -self.least)
        before = np.where(market.row_of == FREE, np.nan, graphs.outlay(mirror))
        yield mirror
        market.paid[:] = mirror.paid[market.col_of]
        # A price that did not move is spared the rounding of the way there and back.
        after = graphs.duals(self._transposed, mirror)
        np.copyto(market.price, np.fmax(-after, self.least), where=after != before)

    @cached_property
    def _transposed(self) -> Graph:
        return graphs.transpose(self.graph, len(self.least))
