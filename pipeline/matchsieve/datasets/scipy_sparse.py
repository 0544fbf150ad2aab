"""Which entries of a SciPy sparse matrix are edges: one rule for `solve`, `save` and `import`."""

from typing import Any

import numpy as np

from matchsieve_workers.problems.edges import Edges, checked_edges


def stored_entries(matrix: Any) -> tuple[Any, str]:
    """The matrix in a format that holds exactly those, and a note where they may be more than were meant."""
    if matrix.format == "dia":
        from scipy.sparse import coo_array

        # SciPy's own conversion drops the zeros on a stored diagonal.
        col = np.broadcast_to(np.arange(matrix.data.shape[1]), matrix.data.shape)
        row = col - matrix.offsets[:, None]
        inside = (row >= 0) & (row < matrix.shape[0]) & (col < matrix.shape[1])
        entries = coo_array((matrix.data[inside], (row[inside], col[inside])), shape=matrix.shape)
    elif matrix.format == "bsr" and matrix.blocksize != (1, 1):
        entries = matrix.tocoo()
    else:
        return matrix, ""
    if not (zeros := np.count_nonzero(entries.data == 0)):
        return entries, ""
    return entries, (
        f"{zeros:,} zero(s) that the {matrix.format.upper()} matrix stores are edges of weight 0, even "
        "if they "
        "are padding; to drop them, convert it with tocsr() and call eliminate_zeros()"
    )


def as_edges(matrix: Any) -> Edges:
    """Repeated entries add up, as they do everywhere in SciPy."""
    csr = matrix.tocsr()
    if not csr.has_canonical_format:
        csr = csr.copy()
        csr.sum_duplicates()
    return checked_edges(
        Edges(csr.shape, csr.indptr.astype(np.int64), csr.indices[: csr.nnz], csr.data[: csr.nnz])
    )
