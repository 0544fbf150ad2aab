"""A stored matrix as a source of blocks."""

import time
from collections.abc import Iterable, Iterator

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.sources.blocks import Block, Outcome, Pass, View, as_floats
from matchsieve_workers.sources.dense import ArrayMatrix, DenseSource
from matchsieve_workers.stores import spare
from matchsieve_workers.stores.reading import StoredArray


class Meter:
    """Digests the tiles that go by, and times the waits for them."""

    def __init__(self) -> None:
        self._digest = np.zeros(1, np.uint64)
        self.read_seconds = 0.0

    @property
    def digest(self) -> int:
        return int(self._digest[0])

    def watch(self, tiles: Iterable[tuple[int, int, np.ndarray]], *, digest: bool = True) -> Iterator[Block]:
        asked = time.perf_counter()
        for row0, col0, values in tiles:
            self.read_seconds += time.perf_counter() - asked
            floats = as_floats(values)
            if digest:
                add_digests(floats[None], row0, col0, self._digest)
            yield Block(row0, col0, floats)
            asked = time.perf_counter()


class StoredMatrix(DenseSource):
    """Read anew for each pass, or with `keep` during the first alone, which is always of the whole."""

    def __init__(self, stored: StoredArray, member: int, *, keep: bool) -> None:
        self._stored, self._member = stored, member
        self.shape, self.is_integer, self.in_memory = stored.shape, stored.is_integer, keep
        self.meter = Meter()
        self._kept: ArrayMatrix | None = None

    @property
    def is_at_hand(self) -> bool:
        return bool(self.cells_read)

    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        if self._kept is not None:
            self._kept.threads = control.threads
            outcome = self._kept.run(job, view, control)
            self.cells_read += self._kept.cells_read
            self._kept.cells_read = 0
            return outcome
        wanted = [tile for tile in self._stored.tiles() if view.touches(*tile)]
        decoded = self._stored.read_tiles(self._member, wanted, control.threads)
        tiles = self.meter.watch(decoded, digest=not self.cells_read)
        self.cells_read += sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in wanted)
        return job.merge([job.scan(view.blocks(self._keeping(tiles) if self.in_memory else tiles, control))])

    def held_weights(self) -> np.ndarray | None:
        return None if self._kept is None else self._kept.weights

    def hand_on_memory(self, budget: int) -> None:
        """After the last pass."""
        if self._kept is not None:
            spare.hold(self._kept.weights, budget)
            self._kept = None

    def _keeping(self, tiles: Iterator[Block]) -> Iterator[Block]:
        whole = None
        for tile in tiles:
            row0, col0, values = tile
            whole = spare.take(self.shape, values.dtype) if whole is None else whole
            whole[row0 : row0 + values.shape[0], col0 : col0 + values.shape[1]] = values
            yield tile
        self._kept = None if whole is None else ArrayMatrix(whole)
