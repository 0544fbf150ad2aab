"""A matrix given by its edges. Its shortlists are the whole rows."""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sampling import SampledEdges, Sampling
from matchsieve_workers.sources.source import Source


class SparseMatrix(Source):
    in_memory = True

    def __init__(self, weights: Graph, cols: int, is_integer: bool) -> None:
        self._weights = weights
        self.shape = len(weights.start) - 1, cols
        self.is_integer = is_integer
        self.cells_read = self.shape[0] * cols

    @classmethod
    def of(cls, edges: Edges) -> SparseMatrix:
        dtypes = np.int64, np.int32, np.float64
        weights = Graph(
            *(np.require(part, dtype, ["C", "A", "W"]) for part, dtype in zip(edges[1:], dtypes, strict=True))
        )
        return cls(weights, edges.shape[1], edges.weights.dtype.kind != "f")

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        floor = np.full(len(sieve.tie_start), np.inf) if sieve.ceiling is None else sieve.ceiling
        graph = self._costs(view, sieve.factor)
        if sieve.ceiling is not None or not graph.cost.max(initial=0) + sieve.price.max(initial=0) < np.inf:
            graph = graphs.prune(graph, sieve.price, np.minimum(floor, sys.float_info.max))
        return Sieved(graph, floor, sieve.price)

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        graph, minima = self._costs(view, factor), np.full(view.shape_in(self.shape)[1], np.inf)
        np.fmin.at(minima, graph.col, graph.cost - row_dual[graphs.edge_rows(graph)])
        return minima

    def column_degrees(self, view: View, control: Control) -> np.ndarray:
        return np.bincount(self._costs(view, 1.0).col, minlength=view.shape_in(self.shape)[1])

    def cells(self, rows: np.ndarray, cols: np.ndarray, view: View, control: Control) -> np.ndarray | None:
        graph, width = self._weights, self.shape[1]
        rows, cols = view.origins(rows, cols)
        places = graphs.edge_rows(graph).astype(np.int64) * width + graph.col
        order = np.argsort(places, kind="stable")
        found = order[np.minimum(np.searchsorted(places, rows * width + cols, sorter=order), len(order) - 1)]
        return np.where(places[found] == rows * width + cols, graph.cost[found], np.nan)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Source | None:
        return SparseMatrix(self._weights._replace(cost=function(self._weights.cost)), self.shape[1], False)

    def thinning(self, view: View, most_edges: int) -> float:
        """None is worth it: a subsample of a sparse graph has hardly an edge."""
        return np.inf

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return work(SparseMatrix(self._costs(view, 1.0), view.shape_in(self.shape)[1], self.is_integer))

    def sample(self, wanted: Sampling, view: View, control: Control) -> SampledEdges | None:
        return None

    def _costs(self, view: View, factor: float) -> Graph:
        graph = self._weights
        n, m = View(view.rows, view.cols).shape_in(self.shape)
        if view.rows is not None or view.cols is not None:
            rows = np.arange(n) if view.rows is None else view.rows
            graph = graphs.part_of(
                graph, rows, np.arange(m) if view.cols is None else view.cols, self.shape[1]
            )
        graph = graphs.transpose(graph, m) if view.transposed else graph
        if graph is self._weights:
            return graph if factor == 1 else graph._replace(cost=factor * graph.cost)
        np.multiply(graph.cost, factor, out=graph.cost)
        return graph
