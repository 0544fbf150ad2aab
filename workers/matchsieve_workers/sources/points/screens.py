"""Matrix products that bound the weights, rounding included, from the side that favours each pair."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.points import metrics
from matchsieve_workers.sources.blocks import Block, View, as_floats
from matchsieve_workers.sources.points.weighing import Pairs, embedded, take

# Large enough for the product to run at full speed, and still in the cache when it is sieved.
_HEIGHT, _WIDTH = 512, 4096
_NUMBERS_AT_ONCE = 2**16


class Factors(NamedTuple):
    """`unit * rows @ cols.T` bounds the weights, or their squares."""

    rows: np.ndarray
    cols: np.ndarray
    unit: float
    is_lower: bool


class Screen:
    """The tiles of a view, for one pass."""

    def __init__(self, pairs: Pairs, factors: Factors, view: View) -> None:
        self._sides = [(factors.rows, view.rows), (factors.cols, view.cols)][:: -1 if view.transposed else 1]
        self._calipers = pairs.calipers.seen_in(view)
        self._is_root = pairs.metric == metrics.EUCLIDEAN
        self.unit = math.sqrt(factors.unit) if self._is_root else factors.unit
        """The weight that a 1 in a tile stands for."""
        self._reach = np.float64(pairs.reach / self.unit if factors.is_lower else np.inf)
        self._buffer = np.empty(
            min(math.prod(view.shape_in(pairs.shape)), _HEIGHT * _WIDTH), factors.rows.dtype
        )

    def blocks(self, control: Control) -> Iterator[Block]:
        for col0, tops in self._calipers.tiles(_HEIGHT, _WIDTH):
            cols = slice(col0, col0 + _WIDTH)
            across = self.lines(1, cols)
            for row0 in tops:
                control.check()
                yield Block(row0, col0, as_floats(self.tile(slice(row0, row0 + _HEIGHT), cols, across)))

    def lines(self, side: int, some: slice | np.ndarray) -> np.ndarray:
        table, picks = self._sides[side]
        return table[some if picks is None else picks[some]]

    def tile(self, rows: slice | np.ndarray, cols: slice, across: np.ndarray) -> np.ndarray:
        """`across` has the lines of these columns. The next tile overwrites this one."""
        strip = self.lines(0, rows)
        tile = np.matmul(
            strip, across.T, out=self._buffer[: len(strip) * len(across)].reshape(len(strip), -1)
        )
        if self._is_root:
            np.sqrt(np.maximum(tile, 0, out=tile), out=tile)
        if self._reach < np.inf:
            np.putmask(tile, tile > self._reach, np.nan)
        return self._calipers.select(rows, cols).mask_block(tile)


def placed_pieces(pairs: Pairs, side: int, control: Control) -> Iterator[tuple[slice, np.ndarray]]:
    table = pairs.cols if side else pairs.rows
    count = 1 + _NUMBERS_AT_ONCE // pairs.dimensions
    for start in range(0, len(table.at), count):
        control.check()
        lines = slice(start, start + count)
        yield lines, embedded(take(table, lines), pairs.metric)


def factors_of(pairs: Pairs, is_lower: bool, dtype: type, control: Control) -> Factors:
    """Centred, since `|x|^2 + |y|^2 - 2xy` cancels far from the origin, and scaled to lengths of about 1."""
    is_dot, dimensions = pairs.metric == metrics.DOT, pairs.dimensions

    sample = embedded(take(pairs.cols, slice(None, None, 1 + pairs.shape[1] // 256)), pairs.metric)
    centre = np.zeros(dimensions) if is_dot else np.median(sample, axis=0)
    largest = max(
        float(np.abs(at - centre).max()) for side in (0, 1) for _, at in placed_pieces(pairs, side, control)
    )
    scale = math.ldexp(1.0, max(-400, math.frexp(largest)[1]))
    # Of the inputs, the product and the plain formula; then of underflow, and of the unit vectors.
    sign, precision = -1 if is_lower else 1, np.finfo(dtype)
    relative = sign * (dimensions + 16) * (float(precision.eps) + 2.0**-52) * 1.01
    absolute = sign * dimensions * (8 * float(precision.tiny) + 2.0**-1070 / scale**2)
    absolute += sign * (dimensions + 8) * 2.0**-49 / scale**2 if pairs.metric == metrics.COSINE else 0.0
    tables: list[np.ndarray] = [np.empty((length, dimensions + 2), dtype) for length in pairs.shape]
    for side, table in enumerate(tables):
        for lines, at in placed_pieces(pairs, side, control):
            at = (at - centre) / scale
            squares = np.einsum("ij,ij->i", at, at)
            table[lines, :-2] = at * (-2 if side and not is_dot else 1)
            if is_dot:
                table[lines, -2] = np.sqrt(squares) * (relative if side else 1)
                table[lines, -1] = absolute if side else 1
            else:
                table[lines, -1 - side], table[lines, side - 2] = squares * (1 + relative) + absolute, 1
    return Factors(tables[0], tables[1], scale**2 / (2 if pairs.metric == metrics.COSINE else 1), is_lower)
