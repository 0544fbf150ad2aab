"""The tasks of one spread instance, tried again through deaths and faults of workers."""

from collections.abc import Callable
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker

from matchsieve.cluster.batches import ATTEMPTS, DEATHS_TO_FAIL, KILLS_WORKERS
from matchsieve.cluster.calls import WorkerFault
from matchsieve.cluster.roster import Roster
from matchsieve.cluster.submitting import Watcher, result_of, submit
from matchsieve_workers.control import Control
from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores.location import Location

_Outcome = TypeVar("_Outcome")


class _Stranded(Exception):
    """The only workers that may run the tasks have left."""


class PatientTasks:
    def __init__(self, client: Client, roster: Roster, source: Location) -> None:
        self._client, self._roster, self._source = client, roster, source
        self._held_to: frozenset[str] = frozenset()
        self.loaded: list[Future] = []
        """What workers keep between passes. A failure drops it."""
        self.has_seen_death = False

    def persist(self, attempt: Callable[[], _Outcome]) -> _Outcome:
        deaths, failed_on = 0, list[str]()
        while True:
            if not self.loaded:
                self._held_to = self._roster.choose(avoid=failed_on)
            try:
                outcome = attempt()
                self._roster.note_progress()
                return outcome
            except KilledWorker as death:
                deaths, self.has_seen_death = deaths + death.allowed_failures + 1, True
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

    def submit(
        self, function: Callable[..., Any], *arguments: Any, inputs: tuple[Future, ...] = ()
    ) -> Future:
        return submit(
            self._client, function, *arguments, source=self._source, inputs=inputs, workers=self._held_to
        )

    def wait_for(self, future: Future, control: Control) -> Any:
        watcher = Watcher(self._client)
        watcher.watch(future)
        while watcher.next_ended() is None:
            control.check()
            if self._roster.refresh() and self._roster.have_left(self._held_to):
                raise _Stranded
        return result_of(self._client, future)

    def close(self) -> None:
        while self.loaded:
            self.loaded.pop().release()
