"""The kinds of instance, as a reader or `save` hands them to the writer."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from matchsieve.datasets.wording import Wording
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.rules import Rules

Region = tuple[slice, ...]
Blocks = Iterator[tuple[Region, np.ndarray]]

_STEP = 2**20
_CANDIDATES = 2**16


@dataclass(kw_only=True)
class Instance:
    read_as: str = ""
    row_labels: Sequence[str] | None = None
    col_labels: Sequence[str] | None = None
    capacities: dict[str, np.ndarray] = field(default_factory=dict)
    """The capacities, minima, masses and unmatched weights that were given, by `solve`'s names."""
    member: tuple[str, ...] = ()
    """Its name inside its file."""
    progress_when_written: float = 1.0
    wording: Wording = field(default_factory=Wording)


@dataclass
class Matrix(Instance):
    """A matrix or a stack. Given a chunk shape, `blocks` yields the chunks that may hold an allowed pair."""

    shape: tuple[int, ...]
    dtype: np.dtype
    blocks: Callable[[Sequence[int]], Blocks]
    forbidden: int | None = None
    """The integer that stands for a forbidden pair."""
    member_labels: Sequence[str] | None = None


@dataclass
class GraphInstance(Instance):
    """Edges in compressed rows."""

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray

    @property
    def dtype(self) -> np.dtype:
        return self.weights.dtype


@dataclass
class PointSets(Instance):
    rows: np.ndarray
    cols: np.ndarray
    metric: str
    max_distance: float | None = None
    features: Sequence[str] | None = None
    rules: Rules | None = None

    def as_points(self) -> Points:
        labels = self.row_labels, self.col_labels
        return Points(
            self.rows,
            self.cols,
            self.metric,
            self.max_distance,
            features=self.features,
            rules=self.rules,
            labels=labels,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.rows, self.cols)


@dataclass
class EveryPair(Instance):
    """Sets of points, of which every two are an instance.

    `row_labels`, and `row_mass` or `row_unmatched` among the numbers, have an item for each point.
    """

    points: np.ndarray
    """Set after set."""
    starts: np.ndarray
    """The first line of each set, and the end of the last."""
    names: Sequence[str]
    metric: str
    max_distance: float | None = None
    features: Sequence[str] | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """How many pairs of sets there are, and a shape that holds each."""
        largest = int(np.diff(self.starts).max(initial=0))
        return math.comb(len(self.names), 2), largest, largest

    @property
    def dtype(self) -> np.dtype:
        return self.points.dtype


AnyInstance = Matrix | GraphInstance | PointSets | EveryPair


def dense_matrix(array: Any, read_as: str = "", forbidden: int | None = None) -> Matrix:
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

    return Matrix(tuple(array.shape), dtype, blocks, forbidden, read_as=read_as)


def storage_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "b":
        return np.dtype(np.uint8)
    return np.dtype(f"{dtype.kind}{max(dtype.itemsize, 4) if dtype.kind == 'f' else dtype.itemsize}")


def is_allowed(values: np.ndarray, forbidden: int | None) -> np.ndarray:
    if values.dtype.kind == "f":
        return ~np.isnan(values)
    return np.ones(values.shape, bool) if forbidden is None else values != forbidden


def unused_integer(values: np.ndarray) -> int:
    """A value of this 64-bit type that does not occur. Even its extremes are used as weights."""
    first = int(np.iinfo(values.dtype).min) if values.dtype.kind == "i" else 2**63
    for low in itertools.count(first, _CANDIDATES):
        is_free = np.ones(_CANDIDATES, bool)
        for start in range(0, values.size, _STEP):
            part = values[start : start + _STEP]
            is_free[part[(part >= low) & (part < low + _CANDIDATES)] - low] = False
        if is_free.any():
            break
    return low + int(is_free.argmax())
