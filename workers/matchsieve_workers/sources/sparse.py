"""A matrix given by its edges. Its shortlists are the whole rows."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.dense import View


class SparseMatrix:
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

    def graph(self, view: View, factor: float, price: np.ndarray, ceiling: np.ndarray) -> Graph:
        """The view's allowed edges with `cost + price` at most their row's ceiling."""
        graph = self._weights._replace(cost=factor * self._weights.cost)
        n, m = View(view.rows, view.cols).shape_in(self.shape)
        if view.rows is not None or view.cols is not None:
            row = _renumber(graphs.edge_rows(graph), view.rows, self.shape[0])
            col = _renumber(graph.col, view.cols, self.shape[1])
            kept = (row != FREE) & (col != FREE)
            graph = graphs.graph_of(row[kept], col[kept], graph.cost[kept], n)
        graph = graphs.transpose(graph, m) if view.transposed else graph
        return graphs.prune(graph, price, np.minimum(ceiling, sys.float_info.max))


def _renumber(indices: np.ndarray, picks: np.ndarray | None, length: int) -> np.ndarray:
    if picks is None:
        return indices
    place = np.full(length, FREE, np.int32)
    place[picks] = np.arange(len(picks))
    return place[indices]
