"""Telling an instance's own failure from that of the storage, or of the worker's way to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores.location import Unreachable
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task.orders import Job, Run
from matchsieve_workers.task.run_solver import RunSolver


class CarefulSolver(RunSolver):
    """Raises a storage error instead of recording it, unless it may be blamed on the instances."""

    def __init__(
        self, job: Job, run: Run, records: Records, cancelled: Callable[[], bool], blame_instances: bool
    ) -> None:
        super().__init__(job, run, records, cancelled)
        self._source, self._blame_instances = job.source, blame_instances

    @contextmanager
    def recording_failure(self, lines: np.ndarray) -> Iterator[None]:
        passed_on = None
        with super().recording_failure(lines):
            try:
                yield
            except StorageError as error:
                passed_on = self._to_pass_on(error)
                if passed_on is None:
                    raise
        if passed_on is not None:
            raise passed_on

    def _to_pass_on(self, error: StorageError) -> StorageError | None:
        if isinstance(error, Unreachable) or not self._blame_instances:
            return error
        return None if self._source.answers() else self._source.unreachable(error)
