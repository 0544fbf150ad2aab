"""Using as many threads as were asked for: for many items side by side, and inside BLAS."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

from matchsieve_workers.problems.points import Points

# OpenBLAS and MKL keep a product of fewer multiplications than this on one thread themselves.
_SMALL_PRODUCT = 2**16

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def mapped(
    function: Callable[[_Item], _Outcome], items: Iterable[_Item], threads: int, stopped: threading.Event
) -> Iterator[_Outcome]:
    """The outcomes in order. It takes only a few items ahead, since a generator may make large ones.

    On Ctrl-C or an error it sets `stopped`, which calls that take long should watch, and starts no more.
    """
    if threads <= 1:
        yield from map(function, items)
        return
    ahead: deque[Future[_Outcome]] = deque()
    # OpenBLAS has one limit for the whole process, which the pool's threads must not take turns to restore.
    with _blas().limit(limits=1):
        pool = ThreadPoolExecutor(threads)
        try:
            for item in items:
                ahead.append(pool.submit(function, item))
                if len(ahead) > 2 * threads:
                    yield _awaited(ahead.popleft())
            yield from map(_awaited, ahead)
        except BaseException:
            stopped.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _awaited(future: Future[_Outcome]) -> _Outcome:
    # Ctrl-C does not end an endless wait on Windows, nor once polars has put in its signal handler.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


def one_blas_thread(points: Points) -> AbstractContextManager[Any]:
    """While these points are solved. Each of the solver's own threads makes its own products."""
    return _blas().limit(limits=1) if points.rows.size * len(points.cols) >= _SMALL_PRODUCT else nullcontext()


@cache
def _blas() -> Any:
    """Finding the libraries takes milliseconds."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
