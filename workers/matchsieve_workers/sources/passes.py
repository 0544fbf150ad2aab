"""The passes that the exact method makes over a matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.columns import lower_column_minima, mark_columns
from matchsieve_workers.kernels.graph import Graph, pack_lists
from matchsieve_workers.kernels.sieve import WORD, Shortlists, Windows, search_windows, sieve_block
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Block

WINDOWS = 24


class Sieved(NamedTuple):
    """Every cell of row `i` that is not in the graph has `cost + price >= floor[i]`."""

    graph: Graph
    floor: np.ndarray
    price: np.ndarray
    far_edges: Graph | None = None


@dataclass(frozen=True)
class Sieve:
    factor: float
    price: np.ndarray
    width: int
    tie_start: np.ndarray
    ceiling: np.ndarray | None = None
    with_windows: bool = False
    """Also find each row's best cell in some windows of its own. Where many cells nearly tie, all
    shortlists crowd onto the few columns that are slightly cheaper, and these edges lead elsewhere."""

    def scan(self, blocks: Iterable[Block]) -> Sieved:
        rows = len(self.tie_start)
        start, col, cost = graphs.blank_graph(rows, rows * self.width)
        floor = np.full(rows, np.inf) if self.ceiling is None else self.ceiling.copy()
        count, shape = np.zeros(rows, np.int64), (rows, self.width)
        lists = Shortlists(col.reshape(shape), cost.reshape(shape), count, floor, self.tie_start.copy())
        padded_price = np.concatenate((self.price, np.zeros(WORD)))
        windows = self._new_windows() if self.with_windows else None
        for row0, col0, weights in blocks:
            sieve_block(weights, row0, col0, self.factor, padded_price, lists)
            if windows is not None:
                search_windows(weights, row0, col0, self.factor, padded_price, windows)
        pack_lists(col, cost, count, start)
        graph = Graph(start, col[: start[-1]], cost[: start[-1]])
        if windows is None:
            return Sieved(graph, floor, self.price)
        found = windows.cost < np.inf
        far_edges = graphs.graph_of(np.nonzero(found)[0], windows.col[found], windows.cost[found], rows)
        return Sieved(graph, floor, self.price, far_edges)

    def _new_windows(self) -> Windows:
        """Windows from two columns up to a sixteenth of the row, end to end so that no cell is in two."""
        cols, shape = len(self.price), (len(self.tie_start), WINDOWS)
        length = np.geomspace(min(2, cols / 32), cols / 16, WINDOWS).astype(np.int64)
        first = (self.tie_start[:, None] + np.cumsum(length) - length) % cols
        return Windows(np.zeros(shape, np.int32), np.full(shape, np.inf), first, length)

    def merge(self, parts: Sequence[Sieved]) -> Sieved:
        if len(parts) == 1:
            return parts[0]
        floor = np.minimum.reduce([part.floor for part in parts])
        graph = graphs.join([part.graph for part in parts], self.price, floor)
        far_edges = [part.far_edges for part in parts if part.far_edges is not None]
        everything = np.full(len(floor), np.inf)
        return Sieved(
            graph, floor, self.price, graphs.join(far_edges, self.price, everything) if far_edges else None
        )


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


@dataclass(frozen=True)
class ColumnDegrees:
    """For each column, how many rows may take it."""

    cols: int

    def scan(self, blocks: Iterable[Block]) -> np.ndarray:
        degrees = np.zeros(self.cols, np.int64)
        for _, col0, weights in blocks:
            degrees[col0 : col0 + weights.shape[1]] += np.isfinite(weights).sum(axis=0, dtype=np.int32)
        return degrees

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.add.reduce(parts)


@dataclass(frozen=True)
class GivenCells:
    """The weights of some pairs."""

    rows: np.ndarray
    cols: np.ndarray

    def scan(self, blocks: Iterable[Block]) -> np.ndarray:
        found = np.full(len(self.rows), np.nan)
        for row0, col0, weights in blocks:
            i, j = self.rows - row0, self.cols - col0
            here = np.flatnonzero((i >= 0) & (i < weights.shape[0]) & (j >= 0) & (j < weights.shape[1]))
            found[here] = weights[i[here], j[here]]
        return found

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.fmin.reduce(parts)


@dataclass(frozen=True)
class ColumnMarks:
    """For each column, a hash of its weights."""

    cols: int

    def scan(self, blocks: Iterable[Block]) -> np.ndarray:
        marks = np.zeros(self.cols, np.uint64)
        for row0, col0, weights in blocks:
            mark_columns(weights.view(f"u{weights.itemsize}"), row0, marks[col0:])
        return marks

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.add.reduce(parts)
