"""What a reader is given, and what it hands to the writer."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from matchsieve.importing.settings import Settings

Region = tuple[slice, ...]
Blocks = Iterator[tuple[Region, np.ndarray]]


@dataclass
class Source:
    """A file being read. `notes` collects what the user should know about how it was understood."""

    path: Path
    settings: Settings
    size: int
    advance: Callable[[float], None]
    notes: list[str] = field(default_factory=list)
    progress: float = 0.0

    def reach(self, fraction: float) -> None:
        if fraction > self.progress:
            self.advance((fraction - self.progress) * self.size)
            self.progress = fraction


@dataclass
class Matrix:
    """A matrix or a stack. Given a chunk shape, `blocks` yields the chunks that may hold an allowed pair."""

    shape: tuple[int, ...]
    dtype: np.dtype
    blocks: Callable[[Sequence[int]], Blocks]
    read_as: str
    forbidden: int | None = None
    row_labels: Sequence[str] | None = None
    col_labels: Sequence[str] | None = None
    member: tuple[str, ...] = ()
    progress_when_written: float = 1.0


def dense_matrix(array: Any, read_as: str, forbidden: int | None = None) -> Matrix:
    """A matrix over anything that can be sliced without being loaded whole."""
    dtype = storage_dtype(array.dtype)

    def blocks(chunks: Sequence[int]) -> Blocks:
        if 0 in array.shape:
            return
        cuts = [
            [slice(start, start + step) for start in range(0, length, step)]
            for length, step in zip(array.shape, chunks, strict=True)
        ]
        for region in itertools.product(*cuts):
            yield region, np.ascontiguousarray(array[region], dtype=dtype)

    return Matrix(tuple(array.shape), dtype, blocks, read_as, forbidden)


def storage_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "b":
        return np.dtype(np.uint8)
    return np.dtype(f"{dtype.kind}{max(dtype.itemsize, 4) if dtype.kind == 'f' else dtype.itemsize}")


def why_not_a_matrix(shape: Sequence[int], dtype: np.dtype) -> str | None:
    if dtype.hasobject:
        return "it holds Python objects, which are never loaded"
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        return f"it holds {dtype}, not integers or floats of up to 64 bits"
    if len(shape) not in (2, 3):
        return f"it is {len(shape)}-D, not a 2-D matrix or a 3-D stack"
    return None


def is_allowed(values: np.ndarray, forbidden: int | None) -> np.ndarray:
    if values.dtype.kind == "f":
        return ~np.isnan(values)
    return np.ones(values.shape, bool) if forbidden is None else values != forbidden
