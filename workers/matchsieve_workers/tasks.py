"""The functions that run as tasks. Each is safe to run twice.

They import the solver when called, so that the submitter and the scheduler need not load Numba.
"""

from collections.abc import Callable

import numpy as np

from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.records import Records
from matchsieve_workers.work import Batch, Job

Cancelled = Callable[[], bool]


def solve_batch(job: Job, batch: Batch, *, cancelled: Cancelled) -> None:
    from matchsieve_workers.instances import RunSolver

    records = batch.part.blank(batch.number)
    for run in batch.runs:
        RunSolver(job, run, records, cancelled).solve()
    store_records(job, batch, records)


def fail_batch(job: Job, batch: Batch, message: str, *, cancelled: Cancelled) -> None:
    records = batch.part.blank(batch.number)
    records.mark_failed(np.concatenate([run.lines for run in batch.runs]), message)
    store_records(job, batch, records)


def store_records(job: Job, batch: Batch, records: Records) -> None:
    try:
        parts.write_batch(job.output, batch.part, batch.number, records)
    except StorageError as error:
        raise StorageError(f"Cannot write to {job.output}: {job.output.scrub(error)}") from None


def check_batch(job: Job, batch: Batch, proofs: bool, *, cancelled: Cancelled) -> list[tuple[str, str]]:
    from matchsieve_workers.verifying import faults_in

    records = parts.read_batch(job.output, batch.part, batch.number)
    faults = [fault for run in batch.runs for fault in faults_in(job, run, records, proofs, cancelled)]
    return [(name, job.source.scrub(fault)) for name, fault in faults]
