"""The passes that the exact method makes over a matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.graph import Graph, pack_lists
from matchsieve_workers.kernels.sieve import WORD, Shortlists, lower_column_minima, sieve_block
from matchsieve_workers.solver import graphs
from matchsieve_workers.solver.blocks import Block


class Sieved(NamedTuple):
    """Every cell of row `i` that is not in the graph has `cost + price >= floor[i]`."""

    graph: Graph
    floor: np.ndarray
    price: np.ndarray


@dataclass(frozen=True)
class Sieve:
    factor: float
    price: np.ndarray
    width: int
    tie_start: np.ndarray
    ceiling: np.ndarray | None = None

    def scan(self, blocks: Iterable[Block]) -> Sieved:
        rows = len(self.tie_start)
        start, col, cost = graphs.blank_graph(rows, rows * self.width)
        floor = np.full(rows, np.inf) if self.ceiling is None else self.ceiling.copy()
        count, shape = np.zeros(rows, np.int64), (rows, self.width)
        lists = Shortlists(col.reshape(shape), cost.reshape(shape), count, floor, self.tie_start.copy())
        padded_price = np.concatenate((self.price, np.zeros(WORD)))
        for row0, col0, weights in blocks:
            sieve_block(weights, row0, col0, self.factor, padded_price, lists)
        pack_lists(col, cost, count, start)
        return Sieved(Graph(start, col[: start[-1]], cost[: start[-1]]), floor, self.price)

    def merge(self, parts: Sequence[Sieved]) -> Sieved:
        if len(parts) == 1:
            return parts[0]
        floor = np.minimum.reduce([part.floor for part in parts])
        return Sieved(graphs.join([part.graph for part in parts], self.price, floor), floor, self.price)


@dataclass(frozen=True)
class ColumnMinima:
    """For each column, the least `cost - row_dual`."""

    factor: float
    row_dual: np.ndarray
    cols: int

    def scan(self, blocks: Iterable[Block]) -> np.ndarray:
        minima, row_dual = np.full(self.cols, np.inf), self.row_dual.copy()
        for row0, col0, weights in blocks:
            lower_column_minima(weights, self.factor, row_dual[row0:], minima[col0:])
        return minima

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.minimum.reduce(parts)
