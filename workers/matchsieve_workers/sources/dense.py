"""A dense matrix, which answers each of the solver's questions by scanning its blocks."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from matchsieve_workers.sources import graphs, sampling
from matchsieve_workers.sources.blocks import Block, Outcome, Pass, View
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.passes import ColumnDegrees, ColumnMinima, Sieve, Sieved
from matchsieve_workers.sources.sampling import Sample, Sampling
from matchsieve_workers.sources.source import Source

_BLOCK_CELLS = 2**22
_COPIED_BLOCK_CELLS = 2**17
_COPIED_BLOCK_HEIGHT = 512
# A sixty-fourth of the cells costs little beside a pass, and its prices are near enough for a shortlist.
_THINNING = 8
# A gathered cell takes a quarter of the memory that is set aside for an edge.
_CELLS_PER_EDGE = 4


class Matrix(Source):
    @abstractmethod
    def run(self, job: Pass[Outcome], view: View, clock: Clock) -> Outcome:
        """Make one pass over the view, and add what it read to `cells_read`."""

    def shortlists(self, sieve: Sieve, view: View, clock: Clock) -> Sieved:
        graph, floor, price, scouted = self.run(sieve, view, clock)
        return Sieved(graphs.owned(graph), floor, price, scouted and graphs.owned(scouted))

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, clock: Clock) -> np.ndarray:
        return self.run(ColumnMinima(factor, row_dual, view.shape_in(self.shape)[1]), view, clock)

    def column_degrees(self, view: View, clock: Clock) -> np.ndarray:
        return self.run(ColumnDegrees(view.shape_in(self.shape)[1]), view, clock)

    def thinning(self, view: View, most_edges: int) -> float:
        cells = math.prod(view.shape_in(self.shape))
        return max(_THINNING, math.sqrt(cells / (_CELLS_PER_EDGE * most_edges)))

    def on_copy(self, work: Callable[[Source], Outcome], view: View, clock: Clock) -> Outcome:
        return self.run(_Gather(view.shape_in(self.shape), work), view, clock)

    def sample(self, wanted: Sampling, view: View, clock: Clock) -> Sample | None:
        return sampling.draw_sample(lambda job: self.run(job, view, clock), view.shape_in(self.shape), wanted)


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


class ArrayMatrix(Matrix):
    in_memory = True

    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights
        self.shape = weights.shape
        self.is_integer = weights.dtype.kind != "f"

    def run(self, job: Pass[Outcome], view: View, clock: Clock) -> Outcome:
        self.cells_read += self.shape[1] * (self.shape[0] if view.rows is None else len(view.rows))
        return job.merge([job.scan(view.blocks(self._tiles(view), clock))])

    def held_weights(self) -> np.ndarray | None:
        return self.weights

    def _tiles(self, view: View) -> Iterator[Block]:
        """Long rows of the view. Those that must be copied are cut to stay in the processor's cache."""
        n, m = self.shape
        lies_right = self.weights.flags.f_contiguous if view.transposed else self.weights.flags.c_contiguous
        in_place = lies_right and self.weights.dtype in (np.float32, np.float64) and view.cols is None
        length = min(n if view.transposed else m, _BLOCK_CELLS if lies_right else _COPIED_BLOCK_HEIGHT * 4)
        if view.transposed and not lies_right and m <= _COPIED_BLOCK_HEIGHT:
            # Whole rows lie together, which saves a copy.
            length = _COPIED_BLOCK_CELLS // m
        count = max(1, (_BLOCK_CELLS if in_place else _COPIED_BLOCK_CELLS) // length)
        height, width = (length, count) if view.transposed else (count, length)
        for row0 in range(0, n, height):
            for col0 in range(0, m, width):
                yield Block(row0, col0, self.weights[row0 : row0 + height, col0 : col0 + width])
