"""What the API asks of a cluster."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

from distributed import fire_and_forget
from distributed.system import MEMORY_LIMIT

from matchsieve.cluster import preflight
from matchsieve.cluster.batches import KILLS_WORKERS, BatchRunner, Task
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.planner import Capacity
from matchsieve.cluster.roster import Roster
from matchsieve.cluster.submitting import ask, submit
from matchsieve.cluster.telling import LongSolves
from matchsieve.datasets.catalog import Catalog
from matchsieve_workers.errors import RunError
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task import batch_tasks
from matchsieve_workers.task.orders import Batch, Job

Advance = Callable[[float], None]

UNCHECKED = "its worker died at each attempt to check it"


def capacity_of(connection: Connection) -> Capacity:
    if connection.is_local:
        return Capacity(*connection.request.local_size())
    workers, cap = connection.workers(), connection.request.memory_bytes()
    limits = _memory_limits(connection, workers)
    sizes = [(limits[address], worker["nthreads"]) for address, worker in workers.items()]
    slots = sum(threads for _, threads in sizes)
    each = [Capacity(slots, min(memory, cap or memory), threads) for memory, threads in sizes]
    return min(each, key=lambda capacity: capacity.budget)


def _memory_limits(connection: Connection, workers: dict[str, dict[str, Any]]) -> dict[str, int]:
    """A worker with no limit has its share of its machine."""
    limits = {address: worker["memory_limit"] for address, worker in workers.items()}
    if all(limits.values()):
        return limits
    machines = preflight.machine_memory(connection.client)
    neighbours = Counter(worker["host"] for worker in workers.values())
    # One that has left meanwhile is taken to be like the others.
    least = min(machines.values(), default=MEMORY_LIMIT)
    return {
        address: limit or machines.get(address, least) // neighbours[workers[address]["host"]]
        for address, limit in limits.items()
    }


def check_cluster(
    connection: Connection, source: Location, path: str, output: Location, *, writing: bool
) -> None:
    if not connection.is_local:
        preflight.check_versions(connection.client)
        preflight.check_storage(connection.client, source, path, output, writing=writing)


class Driver:
    def __init__(self, connection: Connection, job: Job, slots: int) -> None:
        self._client, self._job, self._slots = connection.client, job, slots
        self._roster = Roster(self._client)

    def solve(self, batches: Sequence[Batch], advance: Advance, long_solves: LongSolves | None) -> None:
        with long_solves.hearing(self._client) if long_solves else nullcontext() as tell:
            task = Task(batch_tasks.solve_batch, (tell,), last_resort=batch_tasks.solve_what_is_readable)
            killers = self._runner(task).run(batches, lambda batch, _: advance(batch.cells))
        for killer in killers:
            if self._runner(Task(batch_tasks.fail_batch, (KILLS_WORKERS,))).run([killer], lambda *_: None):
                raise RunError("Workers die whatever they are given.")
            advance(killer.cells)

    def solve_spread(self, batch: Batch, catalog: Catalog, long_solves: LongSolves | None) -> None:
        from matchsieve.cluster.spreading import Spreader

        entry = catalog.entries[batch.runs[0].array.path]
        records = Spreader(self._client, self._roster, self._job, self._slots).solve(
            batch, entry, long_solves
        )
        batch_tasks.store_records(self._job, batch, records)

    def detach(self, batches: Sequence[Batch]) -> None:
        client, job = self._client, self._job
        for rank, batch in enumerate(batches):
            solve = batch_tasks.solve_what_is_readable
            fire_and_forget(submit(client, solve, job, batch, source=job.source, priority=-rank, retries=5))
        # Messages are handled in order, so a task that the scheduler knows shows that it has the others.
        marker = client.submit(int, pure=False)
        while not ask(client, lambda: client.scheduler.get_task_status(keys=[marker.key]))[marker.key]:
            time.sleep(0.02)

    def check(self, batches: Sequence[Batch], advance: Advance, *, proofs: bool) -> dict[str, str]:
        """Instance to fault."""
        faults: dict[str, str] = {}

        def collect(batch: Batch, found: list[tuple[str, str]]) -> None:
            faults.update(found)
            advance(batch.cells)

        for killer in self._runner(Task(batch_tasks.check_batch, (proofs,), has_result=True)).run(
            batches, collect
        ):
            (run,) = killer.runs
            faults[run.name_of(run.members[0])] = UNCHECKED
        return faults

    def _runner(self, task: Task) -> BatchRunner:
        return BatchRunner(self._client, self._roster, self._job, task)
