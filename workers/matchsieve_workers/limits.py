"""Limits on size, checked against what a file declares before any memory is allocated."""

import math
from collections.abc import Sequence

from matchsieve_workers.errors import InputError

MAX_SIDE = 50_000_000
MAX_CELLS = 10**12
MAX_CHUNK_BYTES = 2**31
MAX_CHUNKS = 50_000_000
MAX_INSTANCES = 10_000_000
MAX_SETS = 10_000
MAX_EDGES = 2_000_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_WORKBOOK_BYTES = 2**31


def check_shape(name: str, shape: Sequence[int]) -> None:
    """Refuse a matrix, or a stack of matrices, that is past the limits."""
    *stack, rows, cols = (int(side) for side in shape)
    check_graph(name, (rows, cols), 0)
    if rows * cols > MAX_CELLS:
        raise InputError(f"{name} is {rows:,} x {cols:,}, past the limit of {MAX_CELLS:,} cells.")
    check_instances(name, math.prod(stack))


def check_graph(name: str, shape: Sequence[int], edges: int) -> None:
    rows, cols = (int(side) for side in shape)
    if max(rows, cols) > MAX_SIDE:
        raise InputError(f"{name} is {rows:,} x {cols:,}, past the limit of {MAX_SIDE:,} rows or columns.")
    if edges > MAX_EDGES:
        raise InputError(f"{name} has {edges:,} edges, past the limit of {MAX_EDGES:,}.")


def check_instances(name: str, count: int) -> None:
    if count > MAX_INSTANCES:
        raise InputError(f"{name} holds {count:,} matrices, past the limit of {MAX_INSTANCES:,} instances.")


def check_sets(name: str, count: int) -> None:
    if count > MAX_SETS:
        raise InputError(f"{name} has {count:,} sets, past the limit of {MAX_SETS:,} for every pair of them.")
    if count < 2:
        raise InputError(f"{name} has {count} set(s), and a pair takes two.")


def check_chunks(name: str, shape: Sequence[int], chunks: Sequence[int], itemsize: int) -> None:
    if any(side < 1 <= length for length, side in zip(shape, chunks, strict=True)):
        raise InputError(f"{name} declares chunks of shape {tuple(chunks)}, which hold nothing.")
    size = math.prod(int(side) for side in chunks) * itemsize
    if size > MAX_CHUNK_BYTES:
        raise InputError(
            f"{name} has chunks of {size:,} bytes, past the limit of {MAX_CHUNK_BYTES:,}; use smaller chunks."
        )
    count = math.prod(-(-int(length) // max(side, 1)) for length, side in zip(shape, chunks, strict=True))
    if count > MAX_CHUNKS:
        raise InputError(f"{name} has {count:,} chunks, past the limit of {MAX_CHUNKS:,}; use larger chunks.")
