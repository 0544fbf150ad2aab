"""Points as a plain matrix, whose tiles are computed as a pass reaches them. Any metric can go this way."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.sources.blocks import Block, Outcome, Pass, View, as_floats
from matchsieve_workers.sources.dense import DenseSource
from matchsieve_workers.sources.points.weighing import FunctionPairs, Pairs
from matchsieve_workers.sources.source import Source

# A tile stays in the processor's cache, and so do its columns' coordinates.
_TILE_CELLS = 2**16
_TILE_COORDINATES = 2**15
_NARROWEST, _WIDEST = 128, 4096
# A function may well hold every difference of coordinates at once.
_FUNCTION_ITEMS = 2**23
_MOST_CELLS_HELD = 2**18


class Tiles(DenseSource):
    is_integer, in_memory = False, True

    def __init__(self, pairs: Pairs | FunctionPairs) -> None:
        self.pairs, self.shape = pairs, pairs.shape

    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        self.cells_read += math.prod(view.shape_in(self.shape))
        return job.merge([job.scan(_blocks(self.pairs.seen_in(view), control))])

    @property
    def has_quick_cells(self) -> bool:
        return isinstance(self.pairs, Pairs)

    def cells(self, rows: np.ndarray, cols: np.ndarray, view: View, control: Control) -> np.ndarray | None:
        if isinstance(self.pairs, Pairs):
            return self.pairs.weigh(*view.origins(rows, cols))
        return super().cells(rows, cols, view, control)

    def column_marks(self, view: View, control: Control) -> np.ndarray | None:
        pairs = self.pairs.seen_in(view)
        at = np.hstack((pairs.cols.at if isinstance(pairs, Pairs) else pairs.cols, pairs.calipers.cols))
        return np.unique(
            np.ascontiguousarray(at).view(f"V{at.shape[1] * at.itemsize}").ravel(), return_inverse=True
        )[1]

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        if len(self.pairs.calipers.limits):
            # A pass leaves out the tiles that the rules forbid.
            return work(Tiles(self.pairs.seen_in(view)))
        return super().on_copy(work, view, control)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Source | None:
        """Only a function gives stand-ins."""
        return None if isinstance(self.pairs, Pairs) else super().mapped(function)

    def held_weights(self) -> np.ndarray | None:
        return all_weights(self.pairs) if math.prod(self.shape) <= _MOST_CELLS_HELD else None

    def column_cost(self, view: View) -> float:
        return 1.0


def all_weights(pairs: Pairs | FunctionPairs) -> np.ndarray:
    n, m = pairs.shape
    if isinstance(pairs, Pairs) and m * pairs.dimensions <= _TILE_COORDINATES:
        return pairs.against(slice(m))(slice(n))
    weights = np.full((n, m), np.nan)
    for row0, col0, tile in _blocks(pairs, Control()):
        weights[row0 : row0 + tile.shape[0], col0 : col0 + tile.shape[1]] = tile
    return weights


def _blocks(pairs: Pairs | FunctionPairs, control: Control) -> Iterator[Block]:
    dimensions = pairs.dimensions
    width = max(1, min(pairs.shape[1], _WIDEST, max(_NARROWEST, _TILE_COORDINATES // dimensions)))
    height = max(1, min(_TILE_CELLS, _FUNCTION_ITEMS // dimensions) // width)
    for col0, tops in pairs.calipers.tiles(height, width):
        weigh = pairs.against(slice(col0, col0 + width))
        for row0 in tops:
            control.check()
            yield Block(row0, col0, as_floats(weigh(slice(row0, row0 + height))))
