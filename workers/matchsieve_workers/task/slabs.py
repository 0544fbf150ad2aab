"""Reading a run of instances with each chunk decoded once, where memory allows."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchsieve_workers.errors import StorageError
from matchsieve_workers.memory import footprint_of
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.task.orders import Run

_SLAB_CELLS = 2**20
# As read, as picked out and as floats.
_SLAB_COPIES = 3


class Slab(NamedTuple):
    members: np.ndarray
    lines: np.ndarray
    stack: np.ndarray | Exception | None
    """The matrices, or why they cannot be read, or None for one matrix that is to be read in tiles."""
    seconds: float


def slabs(stored: StoredArray, run: Run, budget: int, pairs: int = 0) -> Iterator[Slab]:
    """`pairs` is how many an answer can have, where nodes take several."""
    cells = max(1, stored.shape[0] * stored.shape[1])
    footprint = footprint_of(stored.array).with_pairs(pairs)
    room = (budget - footprint.streamed) // max(1, _SLAB_COPIES * footprint.whole)
    count = min(room, stored.depth * max(1, _SLAB_CELLS // (cells * stored.depth)))
    if count < 1 or (cells > _SLAB_CELLS and count == 1):
        yield from (
            Slab(run.members[k : k + 1], run.lines[k : k + 1], None, 0.0) for k in range(len(run.lines))
        )
    else:
        yield from _read_in_bands(stored, run.members, run.lines, count)


def _read_in_bands(stored: StoredArray, members: np.ndarray, lines: np.ndarray, count: int) -> Iterator[Slab]:
    cuts = np.flatnonzero(np.diff(members // count)) + 1
    for band, its_lines in zip(np.split(members, cuts), np.split(lines, cuts), strict=True):
        start, first = time.perf_counter(), max(0, int(band[0]))
        stack: np.ndarray | Exception
        try:
            stack = stored.read_members(first, max(0, int(band[-1])) + 1)
            stack = stack if len(stack) == len(band) else stack[band - first]
        except (ValueError, StorageError) as error:
            if count > stored.depth:
                # Only the members that share the bad chunk are lost.
                yield from _read_in_bands(stored, band, its_lines, stored.depth)
                continue
            stack = error
        yield Slab(band, its_lines, stack, time.perf_counter() - start)
