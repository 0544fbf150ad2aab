"""b-matching: each node has a range of partners, and a pair is used at most once.

There is one dual to a node, and no copies. The kernels call it a level: a column's is minus its price.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.flows import auction, filling, paths, state
from matchsieve_workers.kernels.flows.state import Holders, Side
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.paths import new_search
from matchsieve_workers.solver.engines.engine import Box, Cut, Effort, Engine, Plan, Scales, Solution
from matchsieve_workers.solver.engines.grid import Grid
from matchsieve_workers.solver.engines.scaling import (
    BIDS_PER_ROW,
    EDGES_PER_CALL,
    Bidding,
    solve_by_scaling,
)
from matchsieve_workers.solver.problem import Limits
from matchsieve_workers.sources import graphs

# A search with no bound would queue every holder of each column that it passes. These are in usual paths.
_RADII = (8.0, 64.0, 512.0, 2.0**15)
# A row reads its whole list for each of its places. Beyond so many, it wins most of them at the first bid.
_MOST_PLACES_BID_FOR = 8


class BMatching(Engine):
    def solve(self, graph: Graph, start: Solution, box: Box, effort: Effort) -> Solution:
        effort.on_doubt()
        flow = self._flow(graph, start.plan)
        flow.rows.limit[:], flow.cols.limit[:], flow.cols.level[:] = box.ceiling, -box.least, -start.price
        flow.cols.rest[:] = np.inf if self.program.is_balanced else flow.cols.rest
        if effort.scales is None and box.centre is None and not len(start.plan.row):
            # With nothing to tell edges apart, many paths at once are quicker than one at a time.
            flow.fill()
        solve_by_scaling(flow, effort)
        return flow.solution()

    def fill(self, graph: Graph, plan: Plan) -> tuple[Plan, Cut]:
        flow, m = self._flow(graph, plan), self.program.shape[1]
        is_reached = flow.fill()
        return flow.solution().plan, Cut(np.flatnonzero(is_reached[m:]), np.flatnonzero(is_reached[:m]))

    def _flow(self, graph: Graph, plan: Plan) -> _Flow:
        rows, cols = _side(self.program.rows), _side(self.program.cols)
        used = np.zeros(len(graph.col), bool)
        state.mark_used(graph, plan.graph(len(rows.low)), used, rows, cols)
        return _Flow(graph, used, rows, cols, self.program.control)


def _side(limits: Limits) -> Side:
    low, high, rest = limits
    counts = low.astype(np.int64), high.astype(np.int64), np.zeros(len(low), np.int64)
    return Side(*counts, rest.copy(), np.full(len(low), np.inf), rest.copy())


class _Flow(Bidding):
    def __init__(self, graph: Graph, used: np.ndarray, rows: Side, cols: Side, control: Control) -> None:
        self.graph = graph
        self.used = used
        self.rows = rows
        self.cols = cols
        self.control = control

    def solution(self) -> Solution:
        row = np.repeat(np.arange(len(self.rows.degree)), self.rows.degree)
        edges = np.flatnonzero(self.used)
        return Solution(Plan.of(row, self.graph.col[edges], self.graph.cost[edges]), 0.0 - self.cols.level)

    def fill(self) -> np.ndarray:
        """Returns which columns, and then which rows, can be reached from the rows that stay short."""
        sides = self.graph, self.used, self.rows, self.cols, self._holders()
        depth = np.empty(len(self.cols.degree) + len(self.rows.degree), np.int32)
        while True:
            filling.layer(*sides, depth)
            if not filling.fill(*sides, depth.copy()):
                return depth != filling.UNREACHED
            self.control.check()

    def bid(self, scales: Scales, epsilon: float, is_last: bool) -> bool:
        state.release(self.graph, self.used, self.rows, self.cols, epsilon * scales.row)
        if not self._bid(epsilon * scales.row):
            return False
        if len(_short_nodes(self.cols)):
            with self._mirror() as mirror:
                mirror._bid(epsilon * scales.col)
        return True

    def has_dropouts(self) -> bool:
        rows = self.rows
        wanted = np.where(rows.limit < rows.rest, rows.high, rows.low)
        return bool(((rows.degree < wanted) & (rows.level >= rows.limit)).any())

    def snap(self, grid: Grid) -> np.ndarray:
        cols = self.cols
        rest = np.nan_to_num(cols.rest, posinf=0.0)
        cols.level[:] = np.minimum(rest + grid.snapped(cols.level - rest), cols.limit)
        return np.abs(self.rows.level) + np.abs(self.rows.rest)

    def augment(self, slack: np.ndarray, near: float, most_edges: float) -> bool:
        state.release(self.graph, self.used, self.rows, self.cols, slack)
        edges_left = self._search(near, most_edges)
        if edges_left > 0 and len(_short_nodes(self.cols)):
            with self._mirror() as mirror:
                edges_left = mirror._search(near, edges_left)
        return edges_left > 0

    def _bid(self, steps: np.ndarray) -> bool:
        graph, rows, holders = self.graph, self.rows, self._holders()
        auction.heap_holders(holders, rows, self.cols, steps)
        short = _short_nodes(rows)
        queue, is_waiting = np.zeros(1 << len(steps).bit_length(), np.int32), np.zeros(len(steps), bool)
        waiting = len(short)
        queue[:waiting], is_waiting[short] = short, True
        places = np.clip(np.maximum(rows.low, rows.degree), 1, _MOST_PLACES_BID_FOR)
        budget = BIDS_PER_ROW * int((places * (np.diff(graph.start) + 1)).sum())
        sides = graph, self.used, rows, self.cols, holders
        for spent in range(0, budget, EDGES_PER_CALL):
            self.control.check()
            waiting = auction.bid(
                *sides, queue, is_waiting, waiting, steps, min(EDGES_PER_CALL, budget - spent)
            )
            if not waiting:
                return True
        return False

    def _search(self, near: float, edges_left: float) -> float:
        nodes = len(self.rows.level) + len(self.cols.level)
        search, via_edge = new_search(nodes + 1), np.empty(nodes, np.int64)
        sides = self.graph, self.used, self.rows, self.cols, self._holders()
        self.control.counters["paths"] += len(_short_nodes(self.rows))
        for radius in *(near * factor for factor in _RADII if near), np.inf:
            roots = _short_nodes(self.rows)
            while len(roots) and edges_left > 0:
                self.control.check()
                budget = int(min(EDGES_PER_CALL, edges_left))
                done, read = paths.augment(*sides, roots, search, via_edge, radius, budget)
                roots = roots[done:]
                edges_left -= read
        return edges_left

    def _holders(self) -> Holders:
        """With a place to spare in each column, for a bidder who has yet to displace another."""
        start = np.concatenate(([0], np.cumsum(np.clip(self.cols.high, 0, self._listed) + 1)))
        found = Holders(
            start, np.empty(start[-1], np.int32), np.empty(start[-1], np.int32), np.empty(start[-1])
        )
        state.gather_holders(self.graph, self.used, found)
        return found

    @contextmanager
    def _mirror(self) -> Iterator[_Flow]:
        """The same with rows and columns exchanged. What is done to it is carried back."""
        graph, origin = self._transposed
        mirror = _Flow(graph, self.used[origin], self.cols, self.rows, self.control)
        mirror._listed = np.diff(self.graph.start)
        yield mirror
        self.used[origin] = mirror.used

    @cached_property
    def _listed(self) -> np.ndarray:
        return np.bincount(self.graph.col, minlength=len(self.cols.degree))

    @cached_property
    def _transposed(self) -> tuple[Graph, np.ndarray]:
        numbered = self.graph._replace(cost=np.arange(len(self.used), dtype=np.float64))
        turned = graphs.transpose(numbered, len(self.cols.degree))
        origin = turned.cost.astype(np.int32)
        return turned._replace(cost=self.graph.cost[origin]), origin


def _short_nodes(side: Side) -> np.ndarray:
    top = np.where(side.degree < side.low, side.limit, np.minimum(side.limit, side.rest))
    return np.flatnonzero((side.degree < side.high) & (side.level < top)).astype(np.int32)
