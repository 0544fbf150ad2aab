"""A function of ours as the body of a Dask task. The scheduler imports this too, so it loads little."""

import pickle
import uuid
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from distributed import get_worker

from matchsieve.cluster.profiler_guard import guard_profiler
from matchsieve_workers import __version__
from matchsieve_workers.errors import StorageError

if TYPE_CHECKING:
    from matchsieve_workers.stores.location import Location

# Here, because each process of a cluster imports this before it does any work of ours.
guard_profiler()


class WorkerFault(Exception):
    """An error that another worker might not have had. If `unfit`, any task would have had it there."""

    def __init__(self, message: str, worker: str, unfit: bool) -> None:
        super().__init__(message, worker, unfit)
        self.message, self.worker, self.unfit = message, worker, unfit

    def __str__(self) -> str:
        return self.message


class Call:
    """Opaque to Dask, which would otherwise search the arguments for keys and print them in its logs."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], source: "Location") -> None:
        self.key = f"matchsieve-{function.__name__}-{uuid.uuid4().hex}"
        self.version = __version__
        self.pickled = pickle.dumps((function, arguments, source), pickle.HIGHEST_PROTOCOL)

    def __repr__(self) -> str:
        return self.key


def perform(call: Call, *inputs: Any) -> Any:
    """Runs on a worker."""
    from matchsieve_workers.stores.location import Unreachable

    address = get_worker().address
    if call.version != __version__:
        raise WorkerFault(f"It has matchsieve {__version__} instead of {call.version}", address, True)
    try:
        return _run(call, inputs)
    except StorageError as error:
        fault = WorkerFault(str(error), address, isinstance(error, Unreachable))
    # Raised out here, so that Dask does not send the errors behind it along.
    raise fault


def _run(call: Call, inputs: Sequence[Any]) -> Any:
    """Cancelling a task does not stop its thread, so the function is given a way to ask."""
    function, arguments, source = pickle.loads(call.pickled)
    states = get_worker().state.tasks

    def cancelled() -> bool:
        return getattr(states.get(call.key), "state", None) == "cancelled"

    with source.reading():
        return function(*arguments, *inputs, cancelled=cancelled)
