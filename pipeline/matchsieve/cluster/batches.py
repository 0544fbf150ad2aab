"""Running a task for each batch, with a bounded number in flight, through the deaths of workers."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker

from matchsieve.cluster.submitting import Watcher, submit
from matchsieve_workers.errors import RunError
from matchsieve_workers.work import Batch, Job

_IN_FLIGHT_PER_SLOT = 3
_ATTEMPTS = 3
DEATHS_TO_FAIL = 3

KILLS_WORKERS = (
    "Its worker died each time this instance was tried, most likely for lack of memory. "
    "Give workers more (--memory-limit, or fewer workers), and run again."
)


@dataclass
class _Attempt:
    batch: Batch
    errors: int = 0
    deaths_alone: int = 0


class BatchRunner:
    """A death counts against every task on the worker, running or not. So its casualties are tried again
    with nothing else in flight, and halved until one instance stands alone, before any is blamed.
    """

    def __init__(
        self,
        client: Client,
        job: Job,
        slots: int,
        task: Callable[..., Any],
        arguments: tuple[Any, ...] = (),
    ) -> None:
        self._client, self._job, self._task, self._arguments = client, job, task, arguments
        self._watcher = Watcher(client, slots)
        self._in_flight: dict[Future, _Attempt] = {}
        self._submitted = 0

    def run(self, batches: Iterable[Batch], done: Callable[[Batch, Any], None]) -> list[Batch]:
        """Returns the single instances that kept killing their worker."""
        waiting, suspects, killers = deque(map(_Attempt, batches)), deque[_Attempt](), []
        try:
            while waiting or suspects or self._in_flight:
                alone = not waiting and not self._in_flight
                if alone:
                    self._submit(suspects.popleft())
                while waiting and len(self._in_flight) < _IN_FLIGHT_PER_SLOT * max(1, self._watcher.slots):
                    self._submit(waiting.popleft())
                while (future := self._watcher.next_ended()) is None and alone:
                    pass
                if future is None:
                    continue
                attempt = self._in_flight.pop(future)
                error = future.exception() if future.status == "error" else None
                if error is None:
                    done(attempt.batch, future)
                elif not isinstance(error, KilledWorker):
                    waiting.append(self._again(attempt, error))
                elif not alone:
                    suspects.append(attempt)
                elif len(attempt.batch) > 1:
                    suspects.extendleft(map(_Attempt, attempt.batch.halves()))
                else:
                    attempt.deaths_alone += error.allowed_failures + 1
                    killers.append(
                        attempt.batch
                    ) if attempt.deaths_alone >= DEATHS_TO_FAIL else suspects.append(attempt)
                future.release()
        finally:
            for future in self._in_flight:
                future.release()
        return killers

    def _submit(self, attempt: _Attempt) -> None:
        self._submitted += 1
        arguments = (self._job, attempt.batch, *self._arguments)
        future = submit(
            self._client, self._task, *arguments, secrets=self._job.source, priority=-self._submitted
        )
        self._in_flight[future] = attempt
        self._watcher.watch(future)

    def _again(self, attempt: _Attempt, error: BaseException) -> _Attempt:
        """Another worker may fare better: this one may have lost its way to the storage."""
        attempt.errors += 1
        if attempt.errors >= _ATTEMPTS:
            cause = self._job.source.scrub(self._job.output.scrub(error)) or type(error).__name__
            raise RunError(f"{cause.rstrip('.')}.")
        return attempt
