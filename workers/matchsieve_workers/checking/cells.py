"""How a check gets at a problem's cells, in costs to minimise. Each kind of problem answers in its own
way.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve_workers.checking.faults import require
from matchsieve_workers.problems.edges import Edges

Tiles = Iterable[tuple[int, int, np.ndarray]]

_EDGES_AT_ONCE = 2**21


class Query(NamedTuple):
    """For every allowed cell with `cost - cols[j] < rows[i]`. NaN leaves a node out, and inf takes any
    cost.
    """

    rows: np.ndarray
    cols: np.ndarray


def any_cell(rows: np.ndarray, cols: np.ndarray) -> Query:
    """Among the rows and columns that these flags choose."""
    return Query(np.where(rows, np.inf, np.nan), np.where(cols, 0.0, np.nan))


class FoundCells(NamedTuple):
    query: int
    rows: np.ndarray
    cols: np.ndarray
    cost: np.ndarray


class Cells(ABC):
    is_integer = False
    paid: np.ndarray
    """After a search, the cost of each pair. NaN or inf if it is forbidden."""

    @abstractmethod
    def search(
        self, sign: float, pairs: tuple[np.ndarray, np.ndarray], queries: Sequence[Query]
    ) -> Iterator[FoundCells]:
        """Once only. Each cell that a query asks for is found once."""


class DenseCells(Cells):
    def __init__(self, tiles: Tiles) -> None:
        self._tiles, self.is_integer = tiles, True

    def search(
        self, sign: float, pairs: tuple[np.ndarray, np.ndarray], queries: Sequence[Query]
    ) -> Iterator[FoundCells]:
        self.paid = np.full(len(pairs[0]), np.nan)
        for row0, col0, weights in self._tiles:
            self.is_integer &= weights.dtype.kind != "f"
            cost = np.multiply(np.ma.getdata(weights), sign, dtype=np.float64)
            if np.ma.is_masked(weights):
                cost[np.ma.getmaskarray(weights)] = np.nan
            require(not (cost == -np.inf).any(), "the matrix holds the wrong infinity")
            i, j = pairs[0] - row0, pairs[1] - col0
            here = (i >= 0) & (i < cost.shape[0]) & (j >= 0) & (j < cost.shape[1])
            self.paid[here] = cost[i[here], j[here]]
            for number, (u, v) in enumerate(queries):
                is_found = cost - v[col0 : col0 + cost.shape[1]] < u[row0 : row0 + cost.shape[0], None]
                i, j = np.divmod(np.flatnonzero(is_found), max(1, cost.shape[1]))
                yield FoundCells(number, i + row0, j + col0, cost[i, j])


class SparseCells(Cells):
    def __init__(self, edges: Edges) -> None:
        """Each row's edges are in ascending order of column."""
        self._edges, self.is_integer = edges, edges.weights.dtype.kind != "f"

    def search(
        self, sign: float, pairs: tuple[np.ndarray, np.ndarray], queries: Sequence[Query]
    ) -> Iterator[FoundCells]:
        edges, self.paid = self._edges, np.full(len(pairs[0]), np.nan)
        wanted, rows = pairs[0] * edges.shape[1] + pairs[1], edges.rows()
        order = np.argsort(wanted)
        wanted = wanted[order]
        for start in range(0, len(rows), _EDGES_AT_ONCE):
            some = slice(start, start + _EDGES_AT_ONCE)
            i, j = rows[some].astype(np.int64), edges.indices[some].astype(np.int64)
            cost, places = sign * edges.weights[some].astype(np.float64), i * edges.shape[1] + j
            require(not (cost == -np.inf).any(), "the matrix holds the wrong infinity")
            near = slice(np.searchsorted(wanted, places[0]), np.searchsorted(wanted, places[-1], "right"))
            at = np.searchsorted(places, wanted[near])
            self.paid[order[near]] = np.where(places[at] == wanted[near], cost[at], np.nan)
            for number, (u, v) in enumerate(queries):
                found = np.flatnonzero(cost - v[j] < u[i])
                yield FoundCells(number, i[found], j[found], cost[found])
