"""What the API asks of a cluster."""

import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from distributed import Future, fire_and_forget

from matchsieve.catalog import Catalog
from matchsieve.cluster import preflight
from matchsieve.cluster.batches import KILLS_WORKERS, BatchRunner
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.submitting import submit
from matchsieve.planning import Capacity
from matchsieve_workers import tasks
from matchsieve_workers.errors import RunError
from matchsieve_workers.stores.location import Location
from matchsieve_workers.work import Batch, Job, instance_name

Advance = Callable[[float], None]

# Assumed of a worker that states no limit.
_UNSTATED_MEMORY = 4 * 10**9


def capacity_of(connection: Connection) -> Capacity:
    if connection.is_local:
        return Capacity(*connection.request.local_size())
    workers, cap = connection.workers().values(), connection.request.memory_bytes()
    sizes = [(worker["memory_limit"] or cap or _UNSTATED_MEMORY, worker["nthreads"]) for worker in workers]
    slots = sum(threads for _, threads in sizes)
    each = [Capacity(slots, min(memory, cap or memory), threads) for memory, threads in sizes]
    return min(each, key=lambda capacity: capacity.budget)


def check_cluster(
    connection: Connection, source: Location, path: str, output: Location, *, writing: bool
) -> None:
    if not connection.is_local:
        preflight.check_versions(connection.client)
        preflight.check_storage(connection.client, source, path, output, writing=writing)


class Driver:
    def __init__(self, connection: Connection, job: Job, slots: int) -> None:
        self._client, self._job, self._slots = connection.client, job, slots

    def solve(self, batches: Sequence[Batch], advance: Advance) -> None:
        for killer in self._runner(tasks.solve_batch).run(batches, lambda batch, _: advance(batch.cells)):
            self._store(killer, tasks.fail_batch, KILLS_WORKERS)
            advance(killer.cells)

    def solve_spread(self, batch: Batch, catalog: Catalog) -> None:
        from matchsieve.cluster.spreading import solve_spread

        entry = catalog.entries[batch.runs[0].array.path]
        tasks.store_records(
            self._job, batch, solve_spread(self._client, self._job, batch, entry, self._slots)
        )

    def detach(self, batches: Sequence[Batch]) -> None:
        for rank, batch in enumerate(batches):
            options: dict[str, Any] = {"priority": -rank, "retries": 2, "secrets": self._job.source}
            future = submit(self._client, tasks.solve_batch, self._job, batch, **options)
            fire_and_forget(future)
        # Messages are handled in order, so a task that the scheduler knows shows that it has the others.
        marker = self._client.submit(uuid.uuid4, pure=False)
        while not self._client.sync(self._client.scheduler.get_task_status, keys=[marker.key])[marker.key]:
            time.sleep(0.02)

    def check(self, batches: Sequence[Batch], advance: Advance, *, proofs: bool) -> dict[str, str]:
        """Instance to fault."""
        faults: dict[str, str] = {}

        def collect(batch: Batch, future: Future) -> None:
            faults.update(future.result())
            advance(batch.cells)

        for killer in self._runner(tasks.check_batch, proofs).run(batches, collect):
            (run,) = killer.runs
            faults[instance_name(run.array.path, run.members[0])] = (
                "its worker died at each attempt to check it"
            )
        return faults

    def _store(self, batch: Batch, task: Callable[..., None], *arguments: Any) -> None:
        if self._runner(task, *arguments).run([batch], lambda *_: None):
            raise RunError("Workers die whatever they are given.")

    def _runner(self, task: Callable[..., Any], *arguments: Any) -> BatchRunner:
        return BatchRunner(self._client, self._job, self._slots, task, arguments)
