"""Whether an instance is stored as an array or as its edges, and the way from each form to the other."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from matchsieve.datasets.instances import (
    AnyInstance,
    Blocks,
    GraphInstance,
    Instance,
    Matrix,
    is_allowed,
    unused_integer,
)
from matchsieve.datasets.writer import chunk_shape
from matchsieve.importing.graph import ListedEdges, graph_of
from matchsieve.importing.source import OpenFile
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_shape

# An array costs a chunk of a million cells wherever an edge falls, and a pass over every cell to solve.
_VAST_CELLS = 10**9
_MOSTLY_EMPTY = 100
# So few edges make few chunks, and an array that imports at once.
_FEW_EDGES = 100
_MOST_CELLS_FOR_FEW = 10**11
# An array and its labels cost six files.
_MOST_ARRAYS_BY_VALUE = 100


def in_stored_form(source: OpenFile, instance: AnyInstance) -> AnyInstance:
    if not isinstance(instance, Matrix | GraphInstance):
        return instance
    source.honour("sparse")
    wanted = source.settings.sparse
    if isinstance(instance, Matrix):
        return _as_graph(source, instance) if wanted else instance
    if wanted is None:
        wanted = _is_vast_and_empty(instance) or source.siblings > _MOST_ARRAYS_BY_VALUE
    return instance if wanted else _as_matrix(source, instance)


def _is_vast_and_empty(graph: GraphInstance) -> bool:
    cells, edges = graph.shape[0] * graph.shape[1], len(graph.indices)
    return (
        cells > (_MOST_CELLS_FOR_FEW if edges < _FEW_EDGES else _VAST_CELLS) and cells > _MOSTLY_EMPTY * edges
    )


def _shared(instance: Instance) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in Instance.__dataclass_fields__}


def _as_graph(source: OpenFile, matrix: Matrix) -> GraphInstance:
    if len(matrix.shape) != 2:
        raise InputError(f"{source.path} holds a stack of matrices, which --sparse does not take.")
    parts = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, matrix.dtype))]
    for (rows, cols), block in matrix.blocks(chunk_shape(matrix.shape)):
        row, col = np.nonzero(is_allowed(block, matrix.forbidden))
        parts.append(
            ((row + rows.start).astype(np.int32), (col + cols.start).astype(np.int32), block[row, col])
        )
    row, col, weights = map(np.concatenate, zip(*parts, strict=True))
    found = graph_of(
        source,
        ListedEdges(row, col, weights, np.ones(len(row), bool)),
        (matrix.shape[0], matrix.shape[1]),
        "",
    )
    return GraphInstance(found.shape, found.indptr, found.indices, found.weights, **_shared(matrix))


def _as_matrix(source: OpenFile, graph: GraphInstance) -> Matrix:
    check_shape(str(source.path), graph.shape)
    has_gaps = graph.dtype.kind != "f" and len(graph.indices) < graph.shape[0] * graph.shape[1]
    forbidden = unused_integer(graph.weights) if has_gaps else None
    return Matrix(graph.shape, graph.dtype, partial(_blocks, graph, forbidden), forbidden, **_shared(graph))


def _blocks(graph: GraphInstance, forbidden: int | None, chunks: Sequence[int]) -> Blocks:
    (n, m), (height, width) = graph.shape, chunks
    fill = np.nan if graph.dtype.kind == "f" else forbidden or 0
    for top in range(0, n, height):
        starts = graph.indptr[top : top + height + 1]
        if starts[0] == starts[-1]:
            continue
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        cols, weights = graph.indices[starts[0] : starts[-1]], graph.weights[starts[0] : starts[-1]]
        order = np.argsort(cols // width, kind="stable")
        for inside in np.split(order, np.flatnonzero(np.diff(cols[order] // width)) + 1):
            left = int(cols[inside[0]] // width * width)
            block = np.full((min(height, n - top), min(width, m - left)), fill, graph.dtype)
            block[rows[inside], cols[inside] - left] = weights[inside]
            yield (slice(top, top + height), slice(left, left + width)), block
