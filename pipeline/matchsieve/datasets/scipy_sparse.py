"""Which entries of a SciPy sparse matrix are edges: one rule for `solve`, `save` and `import`."""

from typing import Any


def stored_entries(matrix: Any) -> tuple[Any, str]:
    """In COO format, with a note if any were left out.

    DIA and BSR pad their diagonals and blocks with zeros, which nothing tells from zeros that were meant.
    """
    entries = matrix.tocoo(copy=matrix.format == "bsr")
    if matrix.format not in ("dia", "bsr"):
        return entries, ""
    entries.eliminate_zeros()
    if not (zeros := matrix.nnz - entries.nnz):
        return entries, ""
    return entries, (
        f"{zeros:,} zero(s) in the {matrix.format.upper()} matrix are taken for padding, not for edges; "
        "build it as CSR or COO to keep them"
    )
