"""From edges in any order, given by index, to a graph."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve.datasets.instances import GraphInstance, storage_dtype
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.settings import Choice, Duplicates
from matchsieve.importing.source import OpenFile
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph

# From here on, SciPy's counting sort repays its overhead, and saves half of the memory.
_MANY_EDGES = 100_000


class ListedEdges(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray
    allowed: np.ndarray


DescribeRepeat = Callable[[int, int], str]


def graph_of(
    source: OpenFile,
    edges: ListedEdges,
    shape: tuple[int, int],
    read_as: str,
    describe: DescribeRepeat | None = None,
    remedies: Sequence[Choice] = (),
) -> GraphInstance:
    """`describe` words, for an error message, where two edges that join the same pair are."""
    check_graph(str(source.path), shape, len(edges.rows))
    source.honour("duplicates")
    if len(edges.rows) >= _MANY_EDGES and (graph := _without_repeats(edges, shape)):
        graph.read_as = read_as
        return graph
    cells = edges.rows.astype(np.int64) * shape[1] + edges.cols
    order = np.argsort(cells, kind="stable")
    repeats = np.flatnonzero(np.diff(cells[order]) == 0)
    if repeats.size and source.settings.duplicates is None:
        first, second = order[repeats[0] :][:2]
        what = describe(first, second) if describe else f"({edges.rows[first]}, {edges.cols[first]})"
        merges = [{"duplicates": rule} for rule in Duplicates]
        raise Doubt(f"{source.path} gives an edge twice, {what}", [*remedies, *merges])
    order = order[edges.allowed[order]]
    cells, weights = cells[order], _widened(edges.weights[order])
    if repeats.size:
        source.notes.append(f"merged {repeats.size:,} repeated edge(s) by {source.settings.duplicates}")
        cells, weights = _merge(source, cells, weights)
    rows, cols = np.divmod(cells, max(1, shape[1]))
    indptr = np.zeros(shape[0] + 1, np.int32)
    np.cumsum(np.bincount(rows, minlength=shape[0]), out=indptr[1:])
    return GraphInstance(shape, indptr, cols.astype(np.int32), weights, read_as=read_as)


def _without_repeats(edges: ListedEdges, shape: tuple[int, int]) -> GraphInstance | None:
    from scipy.sparse import coo_array

    numbers = np.arange(1, len(edges.rows) + 1, dtype=np.int32)
    ordered = coo_array((numbers, (edges.rows, edges.cols)), shape).tocsr()
    if ordered.nnz < len(numbers):
        return None
    del numbers
    ordered.data[~edges.allowed[ordered.data - 1]] = 0
    ordered.eliminate_zeros()
    ordered.data -= 1
    indptr, indices = (part.astype(np.int32, copy=False) for part in (ordered.indptr, ordered.indices))
    return GraphInstance(shape, indptr, indices, _widened(edges.weights[ordered.data]))


def _widened(weights: np.ndarray) -> np.ndarray:
    """Integers in 64 bits, which always leaves a value to spare for the absent edges."""
    dtype = storage_dtype(weights.dtype)
    return np.asarray(weights, dtype if dtype.kind == "f" or dtype == np.uint64 else np.int64)


def _merge(source: OpenFile, cells: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not cells.size:
        return cells, weights
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    cells = cells[starts]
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


def _sums(source: OpenFile, weights: np.ndarray, starts: np.ndarray) -> np.ndarray:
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
