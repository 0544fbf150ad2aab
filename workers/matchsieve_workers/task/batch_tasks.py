"""The functions that run as tasks. Each is safe to run twice.

They import the solver when called, so that the submitter and the scheduler need not load Numba.
"""

from collections.abc import Callable

import numpy as np

from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Unreachable
from matchsieve_workers.stores.records import DAMAGED, Records
from matchsieve_workers.task.orders import Batch, Job, Tell

Cancelled = Callable[[], bool]


def solve_batch(job: Job, batch: Batch, tell: Tell | None = None, *, cancelled: Cancelled) -> None:
    """Raises if storage refuses a read, since another worker, or a later attempt, may fare better."""
    _solve(job, batch, tell, cancelled, blame_instances=False)


def solve_what_is_readable(job: Job, batch: Batch, tell: Tell | None = None, *, cancelled: Cancelled) -> None:
    """An instance that cannot be read, though the rest of the input can, is stored as failed."""
    _solve(job, batch, tell, cancelled, blame_instances=True)


def _solve(job: Job, batch: Batch, tell: Tell | None, cancelled: Cancelled, blame_instances: bool) -> None:
    from matchsieve_workers.task.recording import Recorder
    from matchsieve_workers.task.run_solver import solve_run

    records = batch.part.blank(batch.number)
    for run in batch.runs:
        solve_run(Recorder(job, run, records, cancelled, blame_instances, tell))
    job.source.check_mounted()
    store_records(job, batch, records)


def fail_batch(job: Job, batch: Batch, message: str, *, cancelled: Cancelled) -> None:
    records = batch.part.blank(batch.number)
    records.mark_failed(np.concatenate([run.lines for run in batch.runs]), message)
    store_records(job, batch, records)


def store_records(job: Job, batch: Batch, records: Records) -> None:
    job.output.check_mounted()
    try:
        parts.write_batch(job.output, batch.part, batch.number, records)
    except StorageError as error:
        raise Unreachable(f"Cannot write to {job.output}: {error}") from None


def check_batch(job: Job, batch: Batch, proofs: bool, *, cancelled: Cancelled) -> list[tuple[str, str]]:
    from matchsieve_workers.task.run_checker import faults_in
    from matchsieve_workers.task.totals_checker import faults_in_totals

    with job.output.reading():
        records = parts.read_batch(job.output, batch.part, batch.number)
    faults: list[tuple[str, str]] = []
    for run in batch.runs:
        if proofs:
            damaged = run.members[records["message"][run.lines] == DAMAGED]
            faults += [(run.name_of(member), "the stored result is damaged") for member in damaged]
        if proofs and batch.part.totals_only:
            faults += faults_in_totals(job, batch.part, run, records, cancelled)
        else:
            faults += faults_in(job, run, records, proofs, cancelled)
    return [(name, job.source.scrub(fault)) for name, fault in faults]
