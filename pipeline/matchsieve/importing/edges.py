"""From edges, given by index, to the chunks of a matrix."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from matchsieve.importing.source import Blocks, Matrix, Source, storage_dtype
from matchsieve.importing.settings import Duplicates
from matchsieve.importing.spool import unused_integer
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_shape


class Edges(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray
    allowed: np.ndarray


DescribeRepeat = Callable[[int, int], str]


def sparse_matrix(
    source: Source, edges: Edges, shape: tuple[int, int], read_as: str, describe: DescribeRepeat | None = None
) -> Matrix:
    """`describe` words, for an error message, where two edges that join the same pair are."""
    check_shape(str(source.path), shape)
    cells = edges.rows.astype(np.int64) * shape[1] + edges.cols
    order = np.argsort(cells, kind="stable")
    repeats = np.flatnonzero(np.diff(cells[order]) == 0)
    if repeats.size and source.settings.duplicates is None:
        first, second = order[repeats[0] :][:2]
        what = describe(first, second) if describe else f"({edges.rows[first]}, {edges.cols[first]})"
        raise InputError(
            f"{source.path} gives an edge twice, {what}; choose with --duplicates {'|'.join(Duplicates)}."
        )
    order = order[edges.allowed[order]]
    cells, weights = cells[order], _widened(edges.weights[order])
    if repeats.size:
        source.notes.append(f"merged {repeats.size:,} repeated edge(s) by {source.settings.duplicates}")
        cells, weights = _merge(source, cells, weights)
    has_gaps = weights.dtype.kind != "f" and cells.size < shape[0] * shape[1]
    forbidden = unused_integer(weights) if has_gaps else None
    return Matrix(
        shape, weights.dtype, partial(_blocks, cells, weights, shape, forbidden), read_as, forbidden
    )


def _widened(weights: np.ndarray) -> np.ndarray:
    """Integers in 64 bits, which always leaves a value to spare for the absent edges."""
    dtype = storage_dtype(weights.dtype)
    return np.asarray(weights, dtype if dtype.kind == "f" or dtype == np.uint64 else np.int64)


def _merge(source: Source, cells: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not cells.size:
        return cells, weights
    cells, starts = np.unique(cells, return_index=True)
    match source.settings.duplicates:
        case Duplicates.FIRST:
            return cells, weights[starts]
        case Duplicates.LAST:
            return cells, weights[np.append(starts[1:], weights.size) - 1]
        case Duplicates.MIN:
            return cells, np.minimum.reduceat(weights, starts)
        case Duplicates.MAX:
            return cells, np.maximum.reduceat(weights, starts)
    return cells, _sums(source, weights, starts)


def _sums(source: Source, weights: np.ndarray, starts: np.ndarray) -> np.ndarray:
    try:
        if weights.dtype.kind != "f":
            # Python's integers do not wrap around.
            return np.add.reduceat(weights.astype(object), starts).astype(weights.dtype)
        with np.errstate(over="raise", invalid="raise"):
            return np.add.reduceat(weights, starts)
    except ArithmeticError:
        raise InputError(
            f"{source.path} has repeated edges whose sum does not fit {weights.dtype}."
        ) from None


def _blocks(
    cells: np.ndarray,
    weights: np.ndarray,
    shape: tuple[int, int],
    forbidden: int | None,
    chunks: Sequence[int],
) -> Blocks:
    if not cells.size:
        return
    height, width = chunks
    rows, cols = np.divmod(cells, shape[1])
    chunk_of_edge = rows // height * shape[1] + cols // width
    order = np.argsort(chunk_of_edge, kind="stable")
    fill = np.nan if weights.dtype.kind == "f" else forbidden or 0
    for inside in np.split(order, np.flatnonzero(np.diff(chunk_of_edge[order])) + 1):
        top, left = int(rows[inside[0]] // height * height), int(cols[inside[0]] // width * width)
        block = np.full((min(height, shape[0] - top), min(width, shape[1] - left)), fill, weights.dtype)
        block[rows[inside] - top, cols[inside] - left] = weights[inside]
        yield (slice(top, top + height), slice(left, left + width)), block
