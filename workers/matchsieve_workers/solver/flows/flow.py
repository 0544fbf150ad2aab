"""A graph with a choice of edges, seen from either side."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.flows import state
from matchsieve_workers.kernels.flows.state import Holders, Side
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.sources import graphs


class Quota(NamedTuple):
    """How many partners each node of a side must and may have, and what one more is worth to it."""

    low: np.ndarray
    high: np.ndarray
    rest: float = 0.0

    def of(self, nodes: np.ndarray) -> Quota:
        return Quota(self.low[nodes], self.high[nodes], self.rest)

    def side(self) -> Side:
        count = len(self.low)
        levels = np.full(count, self.rest), np.full(count, np.inf)
        return Side(self.low.copy(), self.high.copy(), np.zeros(count, np.int64), *levels, self.rest)


@dataclass
class Flow:
    graph: Graph
    used: np.ndarray
    rows: Side
    cols: Side

    @classmethod
    def on(cls, graph: Graph, pairs: Graph, rows: Side, cols: Side) -> Flow:
        """`pairs` are the edges to use. They join the graph if they are not in it."""
        rows.degree[:], cols.degree[:] = (
            np.diff(pairs.start),
            np.bincount(pairs.col, minlength=len(cols.degree)),
        )
        if len(pairs.col):
            graph = graphs.unite(pairs, graph, cols.level)
        used = np.zeros(len(graph.col), bool)
        used[np.arange(len(pairs.col)) + np.repeat(graph.start[:-1] - pairs.start[:-1], rows.degree)] = True
        return cls(graph, used, rows, cols)

    def pairs(self) -> Graph:
        start = np.concatenate(([0], np.cumsum(self.rows.degree)))
        return Graph(start, self.graph.col[self.used], self.graph.cost[self.used])

    def holders(self) -> Holders:
        """With a place to spare in each column, for a bidder who has yet to displace another."""
        places = np.clip(self.cols.high, 0, self._listed) + 1
        start = np.concatenate(([0], np.cumsum(places)))
        found = Holders(
            start, np.empty(start[-1], np.int32), np.empty(start[-1], np.int32), np.empty(start[-1])
        )
        state.gather_holders(self.graph, self.used, found)
        return found

    def short_rows(self) -> np.ndarray:
        rows = self.rows
        top = np.where(rows.degree < rows.low, rows.limit, np.minimum(rows.limit, rows.rest))
        return np.flatnonzero((rows.degree < rows.high) & (rows.level < top)).astype(np.int32)

    def count_short_columns(self) -> int:
        return len(Flow(self.graph, self.used, self.cols, self.rows).short_rows())

    @contextmanager
    def mirror(self) -> Iterator[Flow]:
        """The same with rows and columns exchanged. What is done to it is carried back."""
        graph, origin = self._transposed
        mirror = Flow(graph, self.used[origin], self.cols, self.rows)
        mirror.__dict__["_listed"] = np.diff(self.graph.start)
        try:
            yield mirror
        finally:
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
