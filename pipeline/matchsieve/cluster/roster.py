"""Who is in the cluster, and who should be given no work for now."""

import time
from collections import Counter
from collections.abc import Collection

from distributed import Client

from matchsieve.cluster.calls import WorkerFault
from matchsieve.cluster.submitting import ask
from matchsieve.progress import notify
from matchsieve_workers.errors import RunError

_CENSUS_SECONDS = 2.0
_REST_SECONDS = 120.0
_STRIKES = 3


class Roster:
    """A worker that fails at once is always idle, so left to Dask it would be given every retry."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._threads: dict[str, int] = {}
        self._strikes = Counter[str]()
        self._rests_until: dict[str, float] = {}
        self._last_fault = ""
        self._count()

    @property
    def slots(self) -> int:
        return sum(self._threads.values())

    def refresh(self) -> bool:
        """Whether it was time to."""
        if is_due := time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._count()
        return is_due

    def choose(self, avoid: Collection[str] = ()) -> frozenset[str]:
        """The workers that a task is to be held to. Empty if any will do."""
        if not avoid and not self._rests_until:
            return frozenset()
        hopeful = {worker for worker in self._threads if self._strikes[worker] < _STRIKES}
        if self._threads and not hopeful:
            raise RunError(f"{self._last_fault}.")
        rested = {worker for worker in hopeful if self._rests_until.get(worker, 0) < time.monotonic()}
        chosen = rested.difference(avoid) or rested or hopeful
        return frozenset(chosen if len(chosen) < len(self._threads) else ())

    def have_left(self, workers: frozenset[str]) -> bool:
        """Then a task that is held to them would wait for ever."""
        return bool(workers) and workers.isdisjoint(self._threads)

    def strike(self, fault: WorkerFault) -> None:
        self._last_fault = fault.message.rstrip(".")
        if fault.worker not in self._rests_until:
            notify(f"The worker {fault.worker} is passed over for now. {self._last_fault}.")
        self._strikes[fault.worker] += 1
        self._rests_until[fault.worker] = time.monotonic() + _REST_SECONDS
        self._count()

    def note_progress(self) -> None:
        """The run ends only when every worker keeps failing while nothing gets done."""
        self._strikes.clear()

    def _count(self) -> None:
        threads = ask(self._client, lambda: self._client.scheduler.ncores())
        if self._threads and not threads:
            notify("The cluster has no workers now; waiting for some to join.")
        self._threads, self._counted = threads, time.monotonic()
