"""Points in many dimensions: a pass is a matrix product, tile by tile into the sieve.

A product only screens. It gives each cost less a bound on its rounding, so the floors hold, and the cells
that are kept are weighed by the plain formula. A row that this leaves blurred is read again more precisely.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import ColumnMinima, Sieve, Sieved
from matchsieve_workers.sources.points.screens import Factors, Screen, factors_of
from matchsieve_workers.sources.points.tiles import Tiles
from matchsieve_workers.sources.points.weighing import Pairs
from matchsieve_workers.sources.source import Source

_NUMBERS_PER_CALL = 2**25
# A list is sharp if this share of its width is surely under its floor. The solver counts on about as many.
_SHARP = 0.375
# A pass costs so much more than the graph that long lists pay.
_LENGTH_PER_DIMENSION, _LONGEST = 1 / 6, 64


class Products(Tiles):
    pairs: Pairs

    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs)
        self._factors: dict[tuple[bool, type], Factors] = {}

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        if sieve.factor < 0 and self.pairs.reach < np.inf:
            return super().shortlists(sieve, view, control)
        n = len(sieve.tie_start)
        self.cells_read += math.prod(view.shape_in(self.shape))
        graph, floor, rows = graphs.blank_graph(n), np.empty(n), np.arange(n)
        far_edges = None
        for dtype in np.float32, np.float64, None:
            ceiling = None if sieve.ceiling is None else sieve.ceiling[rows]
            part = replace(sieve, tie_start=sieve.tie_start[rows], ceiling=ceiling)
            seen = view if len(rows) == n else view.select(rows, None)
            if dtype is None:
                sieved = Tiles(self.pairs).shortlists(replace(part, with_windows=False), seen, control)
                is_sharp = np.ones(len(rows), bool)
            else:
                sieved, is_sharp = self._screened(part, seen, dtype, control)
            floor[rows] = sieved.floor
            far_edges = far_edges or sieved.far_edges
            found = graphs.placed(sieved.graph, rows, n)
            graph = graphs.unite(graph, found, sieve.price) if len(graph.col) else found
            if not len(rows := rows[~is_sharp]):
                break
        return Sieved(graph, floor, sieve.price, far_edges)

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        self.cells_read += math.prod(view.shape_in(self.shape))
        screen = self._screen(view, factor > 0, np.float32, control)
        return ColumnMinima(factor * screen.unit, row_dual, view.shape_in(self.shape)[1]).scan(
            screen.blocks(control)
        )

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return work(Products(self.pairs.seen_in(view)))

    def shortlist_length(self, rows: int) -> float:
        return super().shortlist_length(rows) + min(_LONGEST, _LENGTH_PER_DIMENSION * self.pairs.dimensions)

    def _screened(self, sieve: Sieve, view: View, dtype: type, control: Control) -> tuple[Sieved, np.ndarray]:
        """The lists of the rows that are sharp, all floors, and which rows are sharp."""
        graph, floor, _, far_edges = self._scan(sieve, view, dtype, control)
        row = self._weighed(graph, sieve.factor, view, control)
        is_under = graph.cost + sieve.price[graph.col] <= floor[row]
        is_sharp = np.bincount(row[is_under], minlength=len(floor)) >= _SHARP * sieve.width
        is_sharp |= floor >= (np.inf if sieve.ceiling is None else sieve.ceiling)
        if not is_sharp.all() or np.isnan(graph.cost).any():
            graph = _allowed(graph, len(sieve.price), np.where(is_sharp, np.inf, -np.inf))
        if far_edges:
            self._weighed(far_edges, sieve.factor, view, control)
            far_edges = _allowed(far_edges, len(sieve.price), np.full(len(floor), np.inf))
        return Sieved(graph, floor, sieve.price, far_edges), is_sharp

    def _scan(self, sieve: Sieve, view: View, dtype: type, control: Control) -> Sieved:
        """The lists by the screen alone."""
        screen = self._screen(view, sieve.factor > 0, dtype, control)
        return replace(sieve, factor=sieve.factor * screen.unit, with_windows=False).scan(
            screen.blocks(control)
        )

    def _screen(self, view: View, is_lower: bool, dtype: type, control: Control) -> Screen:
        if (is_lower, dtype) not in self._factors:
            self._factors[is_lower, dtype] = factors_of(self.pairs, is_lower, dtype, control)
        return Screen(self.pairs, self._factors[is_lower, dtype], view)

    def _weighed(self, graph: Graph, factor: float, view: View, control: Control) -> np.ndarray:
        """Gives the edges their exact costs, and returns their rows."""
        row = graphs.edge_rows(graph)
        count = _NUMBERS_PER_CALL // self.pairs.dimensions
        for start in range(0, len(row), count):
            control.check()
            some = slice(start, start + count)
            graph.cost[some] = factor * self.pairs.weigh(*view.origins(row[some], graph.col[some]))
        return row


def _allowed(graph: Graph, cols: int, ceiling: np.ndarray) -> Graph:
    """Also drops the edges that turned out to be beyond reach."""
    return graphs.prune(graph, np.zeros(cols), ceiling)
