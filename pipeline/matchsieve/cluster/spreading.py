"""One huge matrix on the whole cluster. The solver runs here; its passes run as tasks on the workers."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker

from matchsieve.cluster.batches import ATTEMPTS, DEATHS_TO_FAIL, KILLS_WORKERS
from matchsieve.cluster.calls import WorkerFault
from matchsieve.cluster.roster import Roster
from matchsieve.cluster.submitting import Watcher, result_of, submit
from matchsieve.datasets.catalog import Entry
from matchsieve_workers.errors import RunError, StorageError
from matchsieve_workers.sources.blocks import Outcome, Pass, View
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.dense import Matrix
from matchsieve_workers.sources.passes import Sieve
from matchsieve_workers.stores.location import Unreachable
from matchsieve_workers.stores.reading import StoredArray, Tile
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task import share_tasks
from matchsieve_workers.task.orders import Batch, Job, Run
from matchsieve_workers.task.run_solver import RunSolver
from matchsieve_workers.task.slabs import OpenArray

_SHARES_PER_SLOT = 4
_MOST_SHARES = 256
_MOST_FETCHED = 16


@dataclass(frozen=True)
class Spreader:
    client: Client
    roster: Roster
    job: Job
    slots: int
    """As planned. The shares do not follow the workers that come and go, or a tie might."""

    def solve(self, batch: Batch, entry: Entry) -> Records:
        records, (run,), job = batch.part.blank(batch.number), batch.runs, self.job
        solver = RunSolver(job, run, records, lambda: False)
        keep = entry.footprint.fits(job.budget * self.slots // 2)
        with solver.recording_failure(run.lines):
            opened = self._open(run)
            for member, line in zip(run.members.tolist(), run.lines.tolist(), strict=True):
                with closing(_SpreadMatrix(self, run, opened.stored, max(0, member), keep)) as matrix:
                    solver.solve_one(matrix, member, line, entry.footprint.most_edges(job.budget))
                records["input_digest"][line] = matrix.digest
                records["read_seconds"][line] = matrix.read_seconds
            opened.add_labels(records, run.lines)
        return records

    def _open(self, run: Run) -> OpenArray:
        try:
            with self.job.source.reading():
                return OpenArray(self.job.source, run.array)
        except Unreachable as error:
            raise RunError(str(error)) from None


class _Stranded(Exception):
    """The only workers that may run the pass have left."""


class _SpreadMatrix(Matrix):
    def __init__(self, spreader: Spreader, run: Run, stored: StoredArray, member: int, keep: bool) -> None:
        self.shape, self.is_integer = stored.shape, stored.is_integer
        self._client, self._roster, self._slots = spreader.client, spreader.roster, spreader.slots
        self._source, self._keep = spreader.job.source, keep
        count = min(_SHARES_PER_SLOT * self._slots, _MOST_SHARES)
        portions, are_strips = _divide(stored, count)
        self._shares = [share_tasks.Share(self._source, run.array.path, member, tiles) for tiles in portions]
        # A few whole strips' shortlists are hardly larger than their merger, and can travel during the pass.
        self._fetches_shortlists = are_strips and len(portions) <= _MOST_FETCHED
        self._loaded: list[Future] = []
        self._held_to: frozenset[str] = frozenset()
        self.digest, self.read_seconds = 0, 0.0

    @property
    def is_at_hand(self) -> bool:
        return bool(self.cells_read)

    def run(self, job: Pass[Outcome], view: View, clock: Clock) -> Outcome:
        scanned = self._persist(job, view, clock)
        self._roster.note_progress()
        self.digest += scanned.digest
        self.read_seconds += scanned.read_seconds / self._slots
        tiles = [tile for share in self._shares for tile in share.tiles if view.touches(*tile)]
        self.cells_read += sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in tiles)
        return scanned.found

    def close(self) -> None:
        """Frees the shares that workers hold."""
        while self._loaded:
            self._loaded.pop().release()

    def _persist(self, job: Pass[Any], view: View, clock: Clock) -> share_tasks.Scanned:
        deaths, failed_on = 0, list[str]()
        while True:
            if not self._loaded:
                self._held_to = self._roster.choose(avoid=failed_on)
            try:
                return self._pass(job, view, clock)
            except KilledWorker as death:
                deaths += death.allowed_failures + 1
                # Holding its shares may have been what killed it.
                self._keep = False
                if deaths >= 2 * DEATHS_TO_FAIL:
                    raise ValueError(KILLS_WORKERS) from None
            except WorkerFault as fault:
                if fault.unfit:
                    self._roster.strike(fault)
                else:
                    failed_on.append(fault.worker)
                if len(failed_on) >= ATTEMPTS:
                    raise StorageError(fault.message) from None
            except _Stranded:
                pass
            self.close()

    def _pass(self, job: Pass[Any], view: View, clock: Clock) -> share_tasks.Scanned:
        first = not self.cells_read
        if self._keep and not self._loaded:
            self._loaded = [self._submit(share_tasks.load_share, share) for share in self._shares]
        scans = [
            self._submit(share_tasks.scan_share, job, view, first, inputs=(held,)) for held in self._loaded
        ] or [
            self._submit(share_tasks.scan_share, job, view, first, share.within(view))
            for share in self._shares
        ]
        futures = list(scans)
        try:
            if isinstance(job, Sieve) and self._fetches_shortlists:
                return share_tasks.merged(job, [self._wait_for(scan, clock) for scan in scans])
            futures.append(self._submit(share_tasks.merge_shares, job, inputs=tuple(scans)))
            return self._wait_for(futures[-1], clock)
        finally:
            for future in futures:
                future.release()

    def _wait_for(self, future: Future, clock: Clock) -> share_tasks.Scanned:
        watcher = Watcher(self._client)
        watcher.watch(future)
        while watcher.next_ended() is None:
            clock.check()
            if self._roster.refresh() and self._roster.have_left(self._held_to):
                raise _Stranded
        return result_of(self._client, future)

    def _submit(
        self, function: Callable[..., Any], *arguments: Any, inputs: tuple[Future, ...] = ()
    ) -> Future:
        return submit(
            self._client, function, *arguments, source=self._source, inputs=inputs, workers=self._held_to
        )


def _divide(stored: StoredArray, count: int) -> tuple[list[list[Tile]], bool]:
    """Whole strips of the shorter side where there are enough, so that each shortlist has one maker.

    Also says whether there were.
    """
    axis = int(stored.shape[0] > stored.shape[1])
    tiles = sorted(stored.tiles(), key=lambda tile: (tile[axis].start, tile[1 - axis].start))
    strips = len({tile[axis].start for tile in tiles})
    are_strips = strips >= 2 * count
    size = len(tiles) // strips if are_strips else 1
    cuts = np.unique(np.linspace(0, len(tiles) // size, count + 1).round().astype(int)) * size
    return [tiles[start:stop] for start, stop in pairwise(cuts)], are_strips
