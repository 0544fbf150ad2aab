"""Submitting a function of ours as a Dask task, and waiting for tasks."""

import queue
import time
import uuid
from collections.abc import Callable
from typing import Any

from distributed import Client, Future, get_worker

from matchsieve.progress import notify
from matchsieve_workers import __version__
from matchsieve_workers.errors import RunError, StorageError
from matchsieve_workers.stores.location import Location

_POLL_SECONDS = 0.1
_CENSUS_SECONDS = 5.0


class Call:
    """Opaque to Dask, which would otherwise search the arguments for keys and print them in its logs."""

    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], secrets: Location | None
    ) -> None:
        self.function, self.arguments, self.secrets = function, arguments, secrets
        self.key = f"matchsieve-{function.__name__}-{uuid.uuid4().hex}"
        self.version = __version__

    def __repr__(self) -> str:
        return self.key


def perform(call: Call, *inputs: Any) -> Any:
    """Runs on a worker. Cancelling a task does not stop its thread, so the function is given a way to ask."""
    if call.version != __version__:
        raise RunError(f"A worker has matchsieve {__version__} instead of {call.version}")
    states = get_worker().state.tasks

    def cancelled() -> bool:
        return getattr(states.get(call.key), "state", None) == "cancelled"

    try:
        return call.function(*call.arguments, *inputs, cancelled=cancelled)
    except StorageError as error:
        raise StorageError(call.secrets.scrub(error) if call.secrets else str(error)) from None


def submit(
    client: Client,
    function: Callable[..., Any],
    *arguments: Any,
    inputs: tuple[Future, ...] = (),
    secrets: Location | None = None,
    **options: Any,
) -> Future:
    call = Call(function, arguments, secrets)
    try:
        return client.submit(perform, call, *inputs, key=call.key, **options)
    except Exception:
        check_scheduler(client)
        raise


def check_scheduler(client: Client) -> None:
    if client.status != "running":
        raise RunError("The connection to the scheduler was lost.")


class Watcher:
    """Waits for tasks without ever hanging on a dead scheduler, and keeps count of the workers."""

    def __init__(self, client: Client, slots: int) -> None:
        self.client, self.slots = client, slots
        self._counted = time.monotonic()
        self._ended: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def watch(self, future: Future) -> None:
        future.add_done_callback(self._ended.put)

    def next_ended(self) -> Future | None:
        """None after a moment in which none did."""
        try:
            future = self._ended.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            future = None
        check_scheduler(self.client)
        if future is not None and future.cancelled():
            raise RunError("The connection to the scheduler was lost, or it cancelled the job.")
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._count_workers()
        return future

    def _count_workers(self) -> None:
        try:
            slots = sum(self.client.sync(self.client.scheduler.ncores, callback_timeout=120).values())
        except OSError:
            raise RunError("The scheduler does not answer.") from None
        if self.slots and not slots:
            notify("The cluster has no workers now; waiting for some to join.")
        self.slots, self._counted = slots, time.monotonic()
