"""One huge instance on the whole cluster. The solver runs here; its passes run as tasks on the workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from distributed import Client, Future

from matchsieve.cluster.patient_tasks import PatientTasks
from matchsieve.cluster.roster import Roster
from matchsieve.datasets.entries import Entry
from matchsieve_workers.control import Control
from matchsieve_workers.errors import RunError
from matchsieve_workers.sources.blocks import Outcome, Pass, View
from matchsieve_workers.sources.dense import DenseSource
from matchsieve_workers.sources.passes import Sieve
from matchsieve_workers.sources.shares import Divided, Question, Reply
from matchsieve_workers.stores.location import Location, Unreachable
from matchsieve_workers.stores.reading import StoredArray, Tile
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task import point_tasks, share_tasks
from matchsieve_workers.task.held import Surroundings
from matchsieve_workers.task.opening import OpenArray, OpenGroup
from matchsieve_workers.task.orders import Batch, Job, Run, Tell
from matchsieve_workers.task.recording import Recorder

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

    def solve(self, batch: Batch, entry: Entry, tell: Tell | None) -> Records:
        records, (run,), job = batch.part.blank(batch.number), batch.runs, self.job
        recorder = Recorder(job, run, records, lambda: False, blames_instances=True, tell=tell)
        with _stopping_if_unreachable(), recorder.recording_failure(run.lines):
            with job.source.reading():
                around, make_source = self._open(run, entry)
            for member, line in zip(run.members.tolist(), run.lines.tolist(), strict=True):
                with closing(PatientTasks(self.client, self.roster, job.source)) as tasks:
                    source = make_source(tasks, max(0, member))
                    recorder.solve(source, around, entry.footprint, member, line)
                records["input_digest"][line] = source.digest
                records["read_seconds"][line] = source.read_seconds
            around.add_to(records, run.lines)
        return records

    def _open(self, run: Run, entry: Entry) -> tuple[Surroundings, Callable[[PatientTasks, int], Any]]:
        location = self.job.source
        if run.array.kind == "points":
            around = Surroundings(*OpenGroup(location, run).stored.surroundings())
            return around, lambda tasks, _: _SpreadPoints(tasks, location, run, self.slots)
        opened, keep = OpenArray(location, run.array), entry.footprint.fits(self.job.budget * self.slots // 2)
        return opened.around, lambda tasks, member: _SpreadMatrix(
            tasks, self, run, opened.stored, member, keep
        )


@contextmanager
def _stopping_if_unreachable() -> Iterator[None]:
    try:
        yield
    except Unreachable as error:
        raise RunError(str(error)) from None


class _SpreadPoints(Divided):
    def __init__(self, tasks: PatientTasks, location: Location, run: Run, slots: int) -> None:
        self._tasks, self._location, self._run, self.shares = tasks, location, run, min(slots, _MOST_SHARES)
        (described,) = tasks.persist(lambda: self._call([(point_tasks.describe_points,)], Control()))
        traits, self.digest, self.read_seconds = described
        super().__init__(traits, self.shares)

    def ask(self, questions: Sequence[Question], control: Control) -> list[Reply]:
        return self._tasks.persist(
            lambda: self._call([(point_tasks.answer, question) for question in questions], control)
        )

    def _call(self, calls: Sequence[tuple[Any, ...]], control: Control) -> list[Any]:
        tasks = self._tasks
        if not tasks.loaded:
            tasks.loaded = [
                tasks.submit(point_tasks.load_points, self._location, self._run) for _ in range(self.shares)
            ]
        futures = [
            tasks.submit(*call, inputs=(held,)) for call, held in zip(calls, tasks.loaded, strict=False)
        ]
        with _releasing(futures):
            return [tasks.wait_for(future, control) for future in futures]


class _SpreadMatrix(DenseSource):
    def __init__(
        self, tasks: PatientTasks, spreader: Spreader, run: Run, stored: StoredArray, member: int, keep: bool
    ) -> None:
        self.shape, self.is_integer = stored.shape, stored.is_integer
        self._tasks, self._slots, self._keep = tasks, spreader.slots, keep
        portions, are_strips = _divide(stored, min(_SHARES_PER_SLOT * self._slots, _MOST_SHARES))
        self._shares = [
            share_tasks.Share(spreader.job.source, run.array.array_path, member, tiles) for tiles in portions
        ]
        # A few whole strips' shortlists are hardly larger than their merger, and can travel during the pass.
        self._fetches_shortlists = are_strips and len(portions) <= _MOST_FETCHED
        self.digest, self.read_seconds = 0, 0.0

    @property
    def is_at_hand(self) -> bool:
        return bool(self.cells_read)

    def run(self, job: Pass[Outcome], view: View, control: Control) -> Outcome:
        scanned = self._tasks.persist(lambda: self._pass(job, view, control))
        self.digest += scanned.digest
        self.read_seconds += scanned.read_seconds / self._slots
        tiles = [tile for share in self._shares for tile in share.tiles if view.touches(*tile)]
        self.cells_read += sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in tiles)
        return scanned.found

    def _pass(self, job: Pass[Any], view: View, control: Control) -> share_tasks.Scanned:
        tasks, first = self._tasks, not self.cells_read
        # Holding its shares may have been what killed a worker.
        if self._keep and not tasks.has_seen_death and not tasks.loaded:
            tasks.loaded = [tasks.submit(share_tasks.load_share, share) for share in self._shares]
        scans = [
            tasks.submit(share_tasks.scan_share, job, view, first, inputs=(held,)) for held in tasks.loaded
        ] or [
            tasks.submit(share_tasks.scan_share, job, view, first, share.within(view))
            for share in self._shares
        ]
        with _releasing(futures := list(scans)):
            if isinstance(job, Sieve) and self._fetches_shortlists:
                return share_tasks.merged(job, [tasks.wait_for(scan, control) for scan in scans])
            futures.append(tasks.submit(share_tasks.merge_shares, job, inputs=tuple(scans)))
            return tasks.wait_for(futures[-1], control)


@contextmanager
def _releasing(futures: list[Future]) -> Iterator[None]:
    try:
        yield
    finally:
        for future in futures:
            future.release()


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
