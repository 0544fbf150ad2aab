"""Recording an instance's own failure, and telling it from that of the storage, or of the worker's way to
it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.control import Cancelled
from matchsieve_workers.errors import RunError, StorageError
from matchsieve_workers.stores.links import BrokenLink
from matchsieve_workers.stores.location import Unreachable
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task.orders import Job, Run


@dataclass
class Recorder:
    """For the lines of `records` that belong to one run."""

    job: Job
    run: Run
    records: Records
    cancelled: Callable[[], bool]
    blames_instances: bool
    """If not, a storage error is raised, since another worker, or a later attempt, may fare better."""

    @contextmanager
    def recording_failure(self, lines: np.ndarray) -> Iterator[None]:
        try:
            yield
        except (Cancelled, RunError, Unreachable):
            raise
        except Exception as error:
            if isinstance(error, StorageError) and not isinstance(error, BrokenLink):
                if not self.blames_instances:
                    raise
                if not self.job.source.answers():
                    raise self.job.source.unreachable(error) from None
            self.records.mark_failed(lines, self.job.source.scrub(_describe(error)))


def _describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Give workers more, with --memory-limit or fewer --workers."
    if isinstance(error, StorageError):
        return f"The input could not be read: {error}"
    return str(error) if isinstance(error, ValueError | TimeoutError) else f"{type(error).__name__}: {error}"
