"""One huge matrix on the whole cluster. The solver runs here; its passes run as tasks on the workers."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from itertools import pairwise
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker

from matchsieve.catalog import Entry
from matchsieve.cluster.batches import DEATHS_TO_FAIL, KILLS_WORKERS
from matchsieve.cluster.submitting import Watcher, submit
from matchsieve_workers import shares
from matchsieve_workers.errors import RunError
from matchsieve_workers.inputs import OpenArray
from matchsieve_workers.instances import RunSolver
from matchsieve_workers.solver.blocks import Matrix, Outcome, Pass, View
from matchsieve_workers.solver.clock import Clock
from matchsieve_workers.stores.reading import StoredArray, Tile
from matchsieve_workers.stores.records import Records
from matchsieve_workers.work import Batch, Job, Run

_SHARES_PER_SLOT = 4
_MOST_SHARES = 256


def solve_spread(client: Client, job: Job, batch: Batch, entry: Entry, slots: int) -> Records:
    records, (run,) = batch.part.blank(batch.number), batch.runs
    solver = RunSolver(job, run, records, lambda: False)
    keep = entry.footprint.fits(job.budget * slots // 2)
    with solver.recording_failure(run.lines):
        opened = OpenArray(job.source, run.array)
        for member, line in zip(run.members.tolist(), run.lines.tolist(), strict=True):
            matrix = _SpreadMatrix(client, job, run, opened.stored, max(0, member), slots, keep)
            solver.solve_one(matrix, member, line, entry.footprint.most_edges(job.budget))
            records["input_digest"][line], records["read_seconds"][line] = matrix.digest, matrix.read_seconds
        opened.add_labels(records, run.lines)
    return records


class _SpreadMatrix(Matrix):
    def __init__(
        self, client: Client, job: Job, run: Run, stored: StoredArray, member: int, slots: int, keep: bool
    ) -> None:
        self.shape, self.is_integer = stored.shape, stored.is_integer
        self._client, self._source, self._slots, self._keep = client, job.source, slots, keep
        count = min(_SHARES_PER_SLOT * slots, _MOST_SHARES)
        self._shares = [
            shares.Share(job.source, run.array.path, member, tiles) for tiles in _divide(stored, count)
        ]
        self._loaded: list[Future] = []
        self.digest, self.read_seconds = 0, 0.0

    def run(self, job: Pass[Outcome], view: View, clock: Clock) -> Outcome:
        deaths = 0
        while True:
            try:
                scanned = self._pass(job, view, clock)
                break
            except KilledWorker as error:
                deaths += error.allowed_failures + 1
                # What a dead worker held is lost, and holding it may have been what killed it.
                self._keep, self._loaded = False, []
                if deaths >= 2 * DEATHS_TO_FAIL:
                    raise ValueError(KILLS_WORKERS) from None
        self.digest += scanned.digest
        self.read_seconds += scanned.read_seconds / self._slots
        tiles = [tile for share in self._shares for tile in share.tiles if view.touches(*tile)]
        self.cells_read += sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in tiles)
        return scanned.found

    def _pass(self, job: Pass[Any], view: View, clock: Clock) -> shares.Scanned:
        first = not self.cells_read
        if self._keep and not self._loaded:
            self._loaded = [self._submit(shares.load_share, share) for share in self._shares]
        scans = [
            self._submit(shares.scan_share, job, view, first, inputs=(held,)) for held in self._loaded
        ] or [self._submit(shares.scan_share, job, view, first, share.within(view)) for share in self._shares]
        merged = self._submit(shares.merge_shares, job, inputs=tuple(scans))
        watcher = Watcher(self._client, self._slots)
        watcher.watch(merged)
        try:
            while watcher.next_ended() is None:
                clock.check()
            return merged.result()
        except CancelledError:
            raise RunError("The connection to the scheduler was lost, or it cancelled the job.") from None
        finally:
            for future in *scans, merged:
                future.release()

    def _submit(
        self, function: Callable[..., Any], *arguments: Any, inputs: tuple[Future, ...] = ()
    ) -> Future:
        return submit(self._client, function, *arguments, inputs=inputs, secrets=self._source, retries=1)


def _divide(stored: StoredArray, count: int) -> list[list[Tile]]:
    """Whole strips of the shorter side where there are enough, so that each shortlist has one maker."""
    axis = int(stored.shape[0] > stored.shape[1])
    tiles = sorted(stored.tiles(), key=lambda tile: (tile[axis].start, tile[1 - axis].start))
    strips = len({tile[axis].start for tile in tiles})
    size = len(tiles) // strips if strips >= 2 * count else 1
    cuts = np.unique(np.linspace(0, len(tiles) // size, count + 1).round().astype(int)) * size
    return [tiles[start:stop] for start, stop in pairwise(cuts)]
