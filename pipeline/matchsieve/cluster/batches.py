"""Running a task for each batch, with a bounded number in flight, through the deaths of workers."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future, KilledWorker

from matchsieve.cluster.calls import WorkerFault
from matchsieve.cluster.roster import Roster
from matchsieve.cluster.submitting import Watcher, result_of, submit
from matchsieve_workers.errors import RunError
from matchsieve_workers.task.orders import Batch, Job

_IN_FLIGHT_PER_SLOT = 3
ATTEMPTS = 3
DEATHS_TO_FAIL = 3

KILLS_WORKERS = (
    "Its worker died each time this instance was tried, most likely for lack of memory. "
    "Give workers more (--memory-limit, or fewer workers), and run again."
)


@dataclass(frozen=True)
class Task:
    """`function(job, batch, *arguments)`, with `last_resort` in its place at the last attempt."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    last_resort: Callable[..., Any] | None = None
    has_result: bool = False


@dataclass
class _Attempt:
    batch: Batch
    errors: int = 0
    failed_on: set[str] = field(default_factory=set)
    held_to: frozenset[str] = frozenset()
    is_alone: bool = False
    deaths_alone: int = 0


class BatchRunner:
    """A death counts against every task on the worker, running or not. So its casualties are tried again
    with nothing else in flight, and halved until one instance stands alone, before any is blamed.
    """

    def __init__(self, client: Client, roster: Roster, job: Job, task: Task) -> None:
        self._client, self._roster, self._job, self._task = client, roster, job, task
        self._watcher = Watcher(client)
        self._waiting, self._suspects = deque[_Attempt](), deque[_Attempt]()
        self._in_flight: dict[Future, _Attempt] = {}
        self._killers: list[Batch] = []
        self._submitted = 0

    def run(self, batches: Iterable[Batch], done: Callable[[Batch, Any], None]) -> list[Batch]:
        """Returns the single instances that kept killing their worker."""
        self._waiting.extend(map(_Attempt, batches))
        try:
            while self._waiting or self._suspects or self._in_flight:
                self._top_up()
                if (future := self._watcher.next_ended()) is not None:
                    self._settle(future, done)
                if self._roster.refresh():
                    self._recall_stranded()
        finally:
            for future in self._in_flight:
                future.release()
        return self._killers

    def _top_up(self) -> None:
        if not self._waiting and not self._in_flight:
            self._submit(self._suspects.popleft(), alone=True)
        while self._waiting and len(self._in_flight) < _IN_FLIGHT_PER_SLOT * max(1, self._roster.slots):
            self._submit(self._waiting.popleft(), alone=False)

    def _submit(self, attempt: _Attempt, *, alone: bool) -> None:
        self._submitted += 1
        attempt.is_alone, attempt.held_to = alone, self._roster.choose(avoid=attempt.failed_on)
        task, is_last = self._task, attempt.errors == ATTEMPTS - 1
        future = submit(
            self._client,
            task.last_resort if is_last and task.last_resort else task.function,
            *(self._job, attempt.batch, *task.arguments),
            source=self._job.source,
            workers=attempt.held_to,
            priority=-self._submitted,
        )
        self._in_flight[future] = attempt
        self._watcher.watch(future)

    def _settle(self, future: Future, done: Callable[[Batch, Any], None]) -> None:
        attempt = self._in_flight[future]
        try:
            must_fetch = self._task.has_result or future.status == "error"
            result = result_of(self._client, future) if must_fetch else None
        except RunError:
            raise
        except KilledWorker as death:
            self._after_death(attempt, death)
        except Exception as error:
            self._after_error(attempt, error)
        else:
            self._roster.note_progress()
            done(attempt.batch, result)
        self._drop(future)

    def _after_death(self, attempt: _Attempt, death: KilledWorker) -> None:
        if not attempt.is_alone:
            self._suspects.append(attempt)
        elif len(attempt.batch) > 1:
            self._suspects.extendleft(map(_Attempt, attempt.batch.halves()))
        else:
            attempt.deaths_alone += death.allowed_failures + 1
            if attempt.deaths_alone < DEATHS_TO_FAIL:
                self._suspects.append(attempt)
            else:
                self._killers.append(attempt.batch)

    def _after_error(self, attempt: _Attempt, error: Exception) -> None:
        if isinstance(error, WorkerFault) and error.unfit:
            self._roster.strike(error)
        else:
            attempt.errors += 1
            attempt.failed_on.update([error.worker] if isinstance(error, WorkerFault) else [])
        if attempt.errors >= ATTEMPTS:
            raise RunError(f"{self._job.scrub(error).rstrip('.') or type(error).__name__}.") from None
        self._waiting.append(attempt)

    def _recall_stranded(self) -> None:
        for future, attempt in list(self._in_flight.items()):
            if self._roster.have_left(attempt.held_to):
                self._waiting.appendleft(attempt)
                self._drop(future)

    def _drop(self, future: Future) -> None:
        del self._in_flight[future]
        self._watcher.release(future)
