"""A dense matrix, which answers each of the solver's questions by scanning its blocks."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.sources import graphs, sampling
from matchsieve_workers.sources.blocks import Block, Outcome, Pass, View, as_floats
from matchsieve_workers.sources.passes import (
    ColumnDegrees,
    ColumnMarks,
    ColumnMinima,
    GivenCells,
    Sieve,
    Sieved,
)
from matchsieve_workers.sources.sampling import SampledEdges, Sampling
from matchsieve_workers.sources.source import Source

_BLOCK_CELLS = 2**20
# Fewer are scanned in less time than a thread takes to start.
_CELLS_PER_THREAD = 2**19
_COPIED_BLOCK_CELLS = 2**17
_COPIED_BLOCK_HEIGHT = 512
# A sixty-fourth of the cells costs little beside a pass, and its prices are near enough for a shortlist.
_THINNING = 8
# A gathered cell takes a quarter of the memory that is set aside for an edge.
_CELLS_PER_EDGE = 4
# A cell of a column comes with the rest of its cache line, and is then copied.
_COLUMN_COST = 12.0


class DenseSource(Source):
    @abstractmethod
    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        """Make one pass over the view, and add what it read to `cells_read`."""

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        graph, floor, price, far_edges = self.run(sieve, view, control)
        return Sieved(graphs.owned(graph), floor, price, far_edges and graphs.owned(far_edges))

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        return self.run(ColumnMinima(factor, row_dual, view.shape_in(self.shape)[1]), view, control)

    def column_degrees(self, view: View, control: Control) -> np.ndarray:
        return self.run(ColumnDegrees(view.shape_in(self.shape)[1]), view, control)

    def cells(self, rows: np.ndarray, cols: np.ndarray, view: View, control: Control) -> np.ndarray | None:
        if (weights := self.held_weights()) is None:
            return self.run(GivenCells(*view.origins(rows, cols)), View(), control)
        return as_floats(weights[view.origins(rows, cols)]).astype(np.float64)

    def column_marks(self, view: View, control: Control) -> np.ndarray | None:
        return self.run(ColumnMarks(view.shape_in(self.shape)[1]), view, control)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Source | None:
        return _Mapped(self, function)

    def column_cost(self, view: View) -> float:
        return _COLUMN_COST

    def thinning(self, view: View, most_edges: int) -> float:
        cells = math.prod(view.shape_in(self.shape))
        return max(_THINNING, math.sqrt(cells / (_CELLS_PER_EDGE * most_edges)))

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return self.run(_Gather(view.shape_in(self.shape), work), view, control)

    def sample(self, wanted: Sampling, view: View, control: Control) -> SampledEdges | None:
        return sampling.draw_sample(
            lambda job: self.run(job, view, control), view.shape_in(self.shape), wanted
        )


@dataclass(frozen=True)
class _Gather(Generic[Outcome]):
    """The work is done where the cells are merged, so that only its outcome comes back."""

    shape: tuple[int, int]
    work: Callable[[Source], Outcome]

    def scan(self, blocks: Iterable[Block]) -> list[Block]:
        return list(blocks)

    def merge(self, parts: Sequence[list[Block]]) -> Outcome:
        blocks = [block for part in parts for block in part]
        weights = np.empty(self.shape, blocks[0].weights.dtype)
        for row0, col0, piece in blocks:
            weights[row0 : row0 + piece.shape[0], col0 : col0 + piece.shape[1]] = piece
        return self.work(ArrayMatrix(weights))


class _Mapped(DenseSource):
    is_integer = False

    def __init__(self, matrix: DenseSource, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._matrix, self._function = matrix, function
        self.shape, self.in_memory = matrix.shape, matrix.in_memory

    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        return self._matrix.run(_MappedPass(job, self._function), view, control)


@dataclass(frozen=True)
class _MappedPass(Generic[Outcome]):
    job: Pass[Outcome]
    function: Callable[[np.ndarray], np.ndarray]

    def scan(self, blocks: Iterable[Block]) -> Any:
        return self.job.scan(
            block._replace(weights=as_floats(self.function(block.weights))) for block in blocks
        )

    def merge(self, parts: Sequence[Any]) -> Outcome:
        return self.job.merge(parts)


class ArrayMatrix(DenseSource):
    in_memory = True

    def __init__(self, weights: np.ndarray, threads: int = 1) -> None:
        self.weights, self.threads = weights, threads
        self.shape = weights.shape
        self.is_integer = weights.dtype.kind != "f"

    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        cells = math.prod(view.shape_in(self.shape))
        self.cells_read += cells
        shares = _shares(list(self._tiles(view)), view, min(self.threads, cells // _CELLS_PER_THREAD))

        def scan(tiles: list[Block]) -> Any:
            return job.scan(view.blocks(tiles, control))

        if len(shares) == 1:
            return job.merge([scan(shares[0])])
        with ThreadPoolExecutor(len(shares) - 1) as pool:
            others = pool.map(scan, shares[1:])
            return job.merge([scan(shares[0]), *others])

    def held_weights(self) -> np.ndarray | None:
        return self.weights

    def _tiles(self, view: View) -> Iterator[Block]:
        """Long rows of the view. Those that must be copied are cut to stay in the processor's cache."""
        n, m = self.shape
        lies_right = self.weights.flags.f_contiguous if view.transposed else self.weights.flags.c_contiguous
        is_whole = view.rows is None and view.cols is None
        in_place = lies_right and self.weights.dtype in (np.float32, np.float64) and is_whole
        length = min(n if view.transposed else m, _BLOCK_CELLS if lies_right else _COPIED_BLOCK_HEIGHT * 4)
        if view.transposed and not lies_right and m <= _COPIED_BLOCK_HEIGHT:
            # Whole rows lie together, which saves a copy.
            length = _COPIED_BLOCK_CELLS // m
        count = max(1, (_BLOCK_CELLS if in_place else _COPIED_BLOCK_CELLS) // length)
        height, width = (length, count) if view.transposed else (count, length)
        # Only the chosen rows and columns are copied.
        height *= 1 if view.rows is None else n // max(1, len(view.rows))
        width *= 1 if view.cols is None else m // max(1, len(view.cols))
        for row0 in range(0, n, height):
            for col0 in range(0, m, width):
                yield Block(row0, col0, self.weights[row0 : row0 + height, col0 : col0 + width])


def _shares(tiles: list[Block], view: View, count: int) -> list[list[Block]]:
    """Whole strips of the view's rows, so that a shortlist is the same however many threads there are."""
    tops = np.array([tile.col0 if view.transposed else tile.row0 for tile in tiles])
    if count < 2 or len(strips := np.unique(tops)) < 2:
        return [tiles]
    portions = np.array_split(strips, min(count, len(strips)))
    return [[tiles[k] for k in np.flatnonzero(np.isin(tops, portion))] for portion in portions]
