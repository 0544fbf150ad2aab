"""Blocks of weights, and the views that choose among them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.columns import transpose_block

Outcome = TypeVar("Outcome", covariant=True)


class Block(NamedTuple):
    row0: int
    col0: int
    weights: np.ndarray


class Pass(Protocol[Outcome]):
    """A map and a reduce over blocks. It is pickled when the blocks are spread over workers."""

    def scan(self, blocks: Iterable[Block]) -> Any: ...

    def merge(self, parts: Sequence[Any]) -> Outcome: ...


def as_floats(weights: np.ndarray) -> np.ndarray:
    """What kernels take: contiguous native float32 or float64, with NaN for a masked cell.

    Always read-only, since Numba would compile a second version for writable arrays.
    """
    exact_in_single = weights.dtype.itemsize <= (4 if weights.dtype.kind == "f" else 2)
    floats = np.ascontiguousarray(weights, np.float32 if exact_in_single else np.float64)
    if type(weights) is not np.ndarray and np.ma.is_masked(weights):
        floats = np.ascontiguousarray(np.where(np.ma.getmask(weights), np.nan, floats))
    floats = floats.view() if floats.flags.aligned else floats.copy()
    floats.setflags(write=False)
    return floats


@dataclass(frozen=True)
class View:
    """Some rows and columns of a matrix (ascending; None is all), then transposed or not."""

    rows: np.ndarray | None = None
    cols: np.ndarray | None = None
    transposed: bool = False

    def flipped(self) -> View:
        return View(self.rows, self.cols, not self.transposed)

    def select(self, rows: np.ndarray | None, cols: np.ndarray | None) -> View:
        if self.transposed:
            rows, cols = cols, rows
        return View(_compose(self.rows, rows), _compose(self.cols, cols), self.transposed)

    def shape_in(self, shape: tuple[int, int]) -> tuple[int, int]:
        n = shape[0] if self.rows is None else len(self.rows)
        m = shape[1] if self.cols is None else len(self.cols)
        return (m, n) if self.transposed else (n, m)

    def origins(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = (cols, rows) if self.transposed else (rows, cols)
        return rows if self.rows is None else self.rows[rows], cols if self.cols is None else self.cols[cols]

    def touches(self, rows: slice, cols: slice) -> bool:
        spans = (self.rows, rows), (self.cols, cols)
        return all(picks is None or len(_within(picks, s.start, s.stop - s.start)[1]) for picks, s in spans)

    def blocks(self, tiles: Iterable[Block], control: Control) -> Iterator[Block]:
        """The view's part of each tile of the matrix, in the view's own coordinates."""
        for row0, col0, weights in tiles:
            control.check()
            if self.rows is not None:
                row0, picks = _within(self.rows, row0, weights.shape[0])
                weights = weights[picks]
            if self.cols is not None:
                col0, picks = _within(self.cols, col0, weights.shape[1])
                weights = weights.take(picks, axis=1)
            if weights.size and self.transposed:
                yield Block(col0, row0, as_floats(_transposed(weights)))
            elif weights.size:
                yield Block(row0, col0, as_floats(weights))


def _compose(outer: np.ndarray | None, inner: np.ndarray | None) -> np.ndarray | None:
    return inner if outer is None else outer if inner is None else outer[inner]


def _within(picks: np.ndarray, start: int, length: int) -> tuple[int, np.ndarray]:
    first, last = np.searchsorted(picks, (start, start + length))
    return int(first), picks[first:last] - start


def _transposed(weights: np.ndarray) -> np.ndarray:
    if weights.strides[0] < weights.strides[1]:
        return weights.T
    floats = as_floats(weights)
    out = np.empty(floats.shape[::-1], floats.dtype)
    transpose_block(floats, out)
    return out
