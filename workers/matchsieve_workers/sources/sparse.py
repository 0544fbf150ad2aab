"""A matrix given by its edges. Its shortlists are the whole rows."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sampling import Sample, Sampling
from matchsieve_workers.sources.source import Source


class SparseMatrix(Source):
    in_memory = True

    def __init__(self, weights: Graph, cols: int, is_integer: bool) -> None:
        self._weights = weights
        self.shape = len(weights.start) - 1, cols
        self.is_integer = is_integer
        self.cells_read = self.shape[0] * cols

    @classmethod
    def from_scipy(cls, matrix: Any) -> SparseMatrix:
        """Stored entries are the edges. Repeated ones add up, as they do everywhere in SciPy."""
        from scipy.sparse import csr_array

        if matrix.format == "dia":
            # SciPy's own conversion drops the zeros on a stored diagonal.
            col = np.broadcast_to(np.arange(matrix.data.shape[1]), matrix.data.shape)
            row = col - matrix.offsets[:, None]
            inside = (row >= 0) & (row < matrix.shape[0]) & (col < matrix.shape[1])
            matrix = csr_array((matrix.data[inside], (row[inside], col[inside])), shape=matrix.shape)
        csr = matrix.tocsr(copy=True)
        csr.sum_duplicates()
        weights = Graph(
            csr.indptr.astype(np.int64), csr.indices.astype(np.int32), csr.data.astype(np.float64)
        )
        return cls(weights, matrix.shape[1], matrix.dtype.kind != "f")

    def shortlists(self, sieve: Sieve, view: View, clock: Clock) -> Sieved:
        floor = np.full(len(sieve.tie_start), np.inf) if sieve.ceiling is None else sieve.ceiling
        ceiling = np.minimum(floor, sys.float_info.max)
        return Sieved(graphs.prune(self._costs(view, sieve.factor), sieve.price, ceiling), floor, sieve.price)

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, clock: Clock) -> np.ndarray:
        graph, minima = self._costs(view, factor), np.full(view.shape_in(self.shape)[1], np.inf)
        np.fmin.at(minima, graph.col, graph.cost - row_dual[graphs.edge_rows(graph)])
        return minima

    def column_degrees(self, view: View, clock: Clock) -> np.ndarray:
        return np.bincount(self._costs(view, 1.0).col, minlength=view.shape_in(self.shape)[1])

    def thinning(self, view: View, most_edges: int) -> float:
        """None is worth it: a subsample of a sparse graph has hardly an edge."""
        return np.inf

    def on_copy(self, work: Callable[[Source], Outcome], view: View, clock: Clock) -> Outcome:
        return work(SparseMatrix(self._costs(view, 1.0), view.shape_in(self.shape)[1], self.is_integer))

    def sample(self, wanted: Sampling, view: View, clock: Clock) -> Sample | None:
        return None

    def _costs(self, view: View, factor: float) -> Graph:
        graph = self._weights._replace(cost=factor * self._weights.cost)
        n, m = View(view.rows, view.cols).shape_in(self.shape)
        if view.rows is not None or view.cols is not None:
            row = _renumber(graphs.edge_rows(graph), view.rows, self.shape[0])
            col = _renumber(graph.col, view.cols, self.shape[1])
            kept = (row != FREE) & (col != FREE)
            graph = graphs.graph_of(row[kept], col[kept], graph.cost[kept], n)
        return graphs.transpose(graph, m) if view.transposed else graph


def _renumber(indices: np.ndarray, picks: np.ndarray | None, length: int) -> np.ndarray:
    if picks is None:
        return indices
    place = np.full(length, FREE, np.int32)
    place[picks] = np.arange(len(picks))
    return place[indices]
