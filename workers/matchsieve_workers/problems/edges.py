"""A sparse matrix as plain arrays, and the checks that make it safe to give to a kernel."""

from typing import NamedTuple

import numpy as np


class Edges(NamedTuple):
    """Compressed rows."""

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray

    def rows(self) -> np.ndarray:
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.indptr))


def checked_edges(stored: Edges, is_by_columns: bool = False) -> Edges:
    """By rows, each in ascending order of column. Raises ValueError for a faulty structure."""
    shape, indptr, indices, weights = stored
    major, minor = ("column", "row") if is_by_columns else ("row", "column")
    turned = shape[::-1] if is_by_columns else shape
    if len(falls := np.flatnonzero(indptr[1:] < indptr[:-1])):
        raise ValueError(
            f"The indptr falls at {major} {falls[0]:,}, from {indptr[falls[0]]:,} to "
            f"{indptr[falls[0] + 1]:,}."
        )
    if indptr[0] != 0 or indptr[-1] != len(indices):
        raise ValueError(
            f"The indptr runs from {indptr[0]:,} to {indptr[-1]:,}, for {len(indices):,} stored entries."
        )
    if len(indices) and not 0 <= indices.min() <= indices.max() < turned[1]:
        entry = int(np.argmax((indices < 0) | (indices >= turned[1])))
        raise ValueError(
            f"An index is out of range: {major} {_owner(indptr, entry):,} names {minor} "
            f"{indices[entry]:,}, of {turned[1]:,}."
        )
    edges = Edges(turned, indptr, indices.astype(np.int32, copy=False), weights)
    if _first_out_of_order(edges) is not None:
        edges = _by_rows(edges, False)
        if (twice := _first_out_of_order(edges)) is not None:
            raise ValueError(
                f"A pair is repeated: {major} {_owner(indptr, twice):,} names {minor} "
                f"{edges.indices[twice]:,} twice."
            )
    return _by_rows(edges, True) if is_by_columns else edges


def _owner(indptr: np.ndarray, entry: int) -> int:
    return int(np.searchsorted(indptr, entry, "right")) - 1


def _first_out_of_order(edges: Edges) -> int | None:
    is_late = np.zeros(len(edges.indices) + 1, bool)
    np.less_equal(edges.indices[1:], edges.indices[:-1], out=is_late[1:-1])
    is_late[edges.indptr] = False
    return int(is_late.argmax()) if is_late.any() else None


def _by_rows(edges: Edges, transpose: bool) -> Edges:
    from scipy.sparse import csr_array

    weights = edges.weights.astype(np.float32) if edges.weights.dtype == np.float16 else edges.weights
    matrix = csr_array((weights, edges.indices, edges.indptr.astype(np.int32)), edges.shape)
    matrix = matrix.T.tocsr() if transpose else matrix.sorted_indices()
    return Edges(
        matrix.shape, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
    )
