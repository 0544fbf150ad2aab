"""Points in many dimensions: a pass is a matrix product, tile by tile into the sieve.

A product only screens. It gives each cost less a bound on its rounding, so the floors hold, and the cells
that are kept are weighed by the plain formula. A row that this leaves blurred is read again more precisely.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.points import metrics
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Block, Outcome, View, as_floats
from matchsieve_workers.sources.passes import ColumnMinima, Sieve, Sieved
from matchsieve_workers.sources.points.tiles import Tiles
from matchsieve_workers.sources.points.weighing import Pairs, embedded, take
from matchsieve_workers.sources.source import Source

# Large enough for the product to run at full speed, and still in the cache when it is sieved.
_HEIGHT, _WIDTH = 512, 4096
_LINES_AT_ONCE = 4096
# A list is sharp if this share of its width is surely under its floor. The solver counts on about as many.
_SHARP = 0.375
# A pass costs so much more than the graph that long lists pay.
_LENGTH_PER_DIMENSION, _LONGEST = 1 / 6, 64


class _Factors(NamedTuple):
    """`unit * rows @ cols.T` bounds the weights, or their squares, from the side that favours each pair."""

    rows: np.ndarray
    cols: np.ndarray
    unit: float


class Products(Tiles):
    pairs: Pairs

    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs)
        self._factors: dict[tuple[bool, type], _Factors] = {}

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        if sieve.factor < 0 and self.pairs.reach < np.inf:
            return super().shortlists(sieve, view, control)
        n = len(sieve.tie_start)
        self.cells_read += math.prod(view.shape_in(self.shape))
        graph, floor, rows = graphs.blank_graph(n), np.empty(n), np.arange(n)
        for dtype in np.float32, np.float64, None:
            ceiling = None if sieve.ceiling is None else sieve.ceiling[rows]
            part = replace(sieve, tie_start=sieve.tie_start[rows], ceiling=ceiling, scout=False)
            seen = view if len(rows) == n else view.select(rows, None)
            if dtype is None:
                found, floor[rows], *_ = Tiles(self.pairs).shortlists(part, seen, control)
                is_sharp = np.ones(len(rows), bool)
            else:
                found, floor[rows], is_sharp = self._screened(part, seen, dtype, control)
            found = graphs.placed(found, rows, n)
            graph = graphs.unite(graph, found, sieve.price) if len(graph.col) else found
            if not len(rows := rows[~is_sharp]):
                break
        return Sieved(graph, floor, sieve.price)

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        self.cells_read += math.prod(view.shape_in(self.shape))
        blocks, unit = self._blocks(view, factor > 0, np.float32, control)
        return ColumnMinima(factor * unit, row_dual, view.shape_in(self.shape)[1]).scan(blocks)

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return work(Products(self.pairs.seen_in(view)))

    def shortlist_length(self, rows: int) -> float:
        return super().shortlist_length(rows) + min(_LONGEST, _LENGTH_PER_DIMENSION * self.pairs.dimensions)

    def _screened(
        self, sieve: Sieve, view: View, dtype: type, control: Control
    ) -> tuple[Graph, np.ndarray, np.ndarray]:
        """The lists of the rows that are sharp, the floors, and which rows those are."""
        blocks, unit = self._blocks(view, sieve.factor > 0, dtype, control)
        graph, floor, *_ = replace(sieve, factor=sieve.factor * unit).scan(blocks)
        row = graphs.edge_rows(graph)
        np.multiply(self.pairs.weigh(*view.origins(row, graph.col)), sieve.factor, out=graph.cost)
        is_under = graph.cost + sieve.price[graph.col] <= floor[row]
        is_sharp = np.bincount(row[is_under], minlength=len(floor)) >= _SHARP * sieve.width
        is_sharp |= floor >= (np.inf if sieve.ceiling is None else sieve.ceiling)
        return (
            graphs.prune(graph, np.zeros(len(sieve.price)), np.where(is_sharp, np.inf, -np.inf)),
            floor,
            is_sharp,
        )

    def _blocks(
        self, view: View, is_lower: bool, dtype: type, control: Control
    ) -> tuple[Iterator[Block], float]:
        """And the weight that a 1 in them stands for."""
        if (is_lower, dtype) not in self._factors:
            self._factors[is_lower, dtype] = _factors_of(self.pairs, is_lower, dtype)
        rows, cols, unit = self._factors[is_lower, dtype]
        sides = [(rows, view.rows), (cols, view.cols)][:: -1 if view.transposed else 1]
        (n, m), is_root = view.shape_in(self.shape), self.pairs.metric == metrics.EUCLIDEAN
        unit = math.sqrt(unit) if is_root else unit

        def lines(side: int, start: int, count: int) -> np.ndarray:
            table, picks = sides[side]
            return table[start : start + count] if picks is None else table[picks[start : start + count]]

        def blocks() -> Iterator[Block]:
            buffer: np.ndarray = np.empty(min(n, _HEIGHT) * min(m, _WIDTH), dtype)
            calipers = self.pairs.calipers.seen_in(view)
            for col0, tops in calipers.tiles(_HEIGHT, _WIDTH):
                across = lines(1, col0, _WIDTH).T
                for row0 in tops:
                    control.check()
                    strip = lines(0, row0, _HEIGHT)
                    tile = np.matmul(
                        strip, across, out=buffer[: len(strip) * across.shape[1]].reshape(len(strip), -1)
                    )
                    if is_root:
                        np.sqrt(np.maximum(tile, 0, out=tile), out=tile)
                    if is_lower and self.pairs.reach < np.inf:
                        np.putmask(tile, tile > np.float64(self.pairs.reach / unit), np.nan)
                    calipers.select(slice(row0, row0 + _HEIGHT), slice(col0, col0 + _WIDTH)).mask_block(tile)
                    yield Block(row0, col0, as_floats(tile))

        return blocks(), unit


def _factors_of(pairs: Pairs, is_lower: bool, dtype: type) -> _Factors:
    """Centred, since `|x|^2 + |y|^2 - 2xy` cancels far from the origin, and scaled to lengths of about 1."""
    is_dot, dimensions = pairs.metric == metrics.DOT, pairs.dimensions

    def pieces(side: int) -> Iterator[tuple[slice, np.ndarray]]:
        table = pairs.cols if side else pairs.rows
        for start in range(0, len(table.at), _LINES_AT_ONCE):
            lines = slice(start, start + _LINES_AT_ONCE)
            yield lines, embedded(take(table, lines), pairs.metric)

    sample = embedded(take(pairs.cols, slice(None, None, 1 + pairs.shape[1] // 256)), pairs.metric)
    centre = np.zeros(dimensions) if is_dot else np.median(sample, axis=0)
    largest = max(float(np.abs(at - centre).max()) for side in (0, 1) for _, at in pieces(side))
    scale = math.ldexp(1.0, max(-400, math.frexp(largest)[1]))
    # Of the inputs, the product and the plain formula; then of underflow, and of the unit vectors.
    sign, precision = -1 if is_lower else 1, np.finfo(dtype)
    relative = sign * (dimensions + 16) * (float(precision.eps) + 2.0**-52) * 1.01
    absolute = sign * dimensions * (8 * float(precision.tiny) + 2.0**-1070 / scale**2)
    absolute += sign * (dimensions + 8) * 2.0**-49 / scale**2 if pairs.metric == metrics.COSINE else 0.0
    tables: list[np.ndarray] = [np.empty((length, dimensions + 2), dtype) for length in pairs.shape]
    for side, table in enumerate(tables):
        for lines, at in pieces(side):
            at = (at - centre) / scale
            squares = np.einsum("ij,ij->i", at, at)
            table[lines, :-2] = at * (-2 if side and not is_dot else 1)
            if is_dot:
                table[lines, -2] = np.sqrt(squares) * (relative if side else 1)
                table[lines, -1] = absolute if side else 1
            else:
                table[lines, -1 - side], table[lines, side - 2] = squares * (1 + relative) + absolute, 1
    return _Factors(tables[0], tables[1], scale**2 / (2 if pairs.metric == metrics.COSINE else 1))
