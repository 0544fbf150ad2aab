"""Talking to the scheduler without ever hanging on a dead one."""

import asyncio
import concurrent.futures
import queue
from collections.abc import Awaitable, Callable, Collection
from typing import Any

from distributed import Client, Future

from matchsieve.cluster.calls import Call, perform
from matchsieve_workers.errors import RunError
from matchsieve_workers.stores.location import Location

_POLL_SECONDS = 0.1
_LOST = "The connection to the scheduler was lost"


def submit(
    client: Client,
    function: Callable[..., Any],
    *arguments: Any,
    source: Location,
    inputs: tuple[Future, ...] = (),
    workers: Collection[str] = (),
    **options: Any,
) -> Future:
    """To one of `workers`, or to any if there are none."""
    call = Call(function, arguments, source)
    try:
        return client.submit(perform, call, *inputs, key=call.key, workers=list(workers) or None, **options)
    except concurrent.futures.CancelledError:
        raise RunError(f"{_LOST}, or it cancelled the job.") from None
    except Exception:
        check_scheduler(client)
        raise


def check_scheduler(client: Client) -> None:
    if client.status != "running":
        raise RunError(f"{_LOST}.")


def ask(client: Client, question: Callable[[], Awaitable[Any]], timeout: float | None = 120) -> Any:
    """`question` is called on the client's own loop, where the client's methods return awaitables."""

    async def asking() -> Any:
        return await asyncio.wait_for(question(), timeout)

    check_scheduler(client)
    loop: Any = client.loop
    answer = asyncio.run_coroutine_threadsafe(asking(), loop.asyncio_loop)
    try:
        while not concurrent.futures.wait([answer], _POLL_SECONDS).done:
            check_scheduler(client)
        return answer.result()
    except TimeoutError:
        raise RunError("The scheduler, or a worker, does not answer.") from None
    except (OSError, concurrent.futures.CancelledError):
        raise RunError(f"{_LOST}.") from None
    except Exception:
        check_scheduler(client)
        raise
    finally:
        answer.cancel()


def result_of(client: Client, future: Future) -> Any:
    """With no time limit, since a result that is lost on the way is computed again."""
    return ask(client, lambda: client.gather(future), timeout=None)


class Watcher:
    """Hands back tasks as they end."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._watched: set[Future] = set()
        self._ended: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def watch(self, future: Future) -> None:
        self._watched.add(future)
        future.add_done_callback(self._ended.put)

    def release(self, future: Future) -> None:
        self._watched.discard(future)
        future.release()

    def next_ended(self) -> Future | None:
        """None after a moment in which none did."""
        try:
            future = self._ended.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            future = None
        check_scheduler(self._client)
        if future is None or future not in self._watched:
            return None
        if future.cancelled():
            raise RunError(f"{_LOST}, or it cancelled the job.")
        return future
