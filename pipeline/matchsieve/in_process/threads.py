"""Using as many threads as were asked for: for many items side by side, and inside BLAS."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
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
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        yield from (future.result() for future in ahead)
    except BaseException:
        stopped.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


class _BlasLimit:
    """BLAS has one setting for the whole process, so the first solve sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._libraries: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                from threadpoolctl import ThreadpoolController

                self._libraries = ThreadpoolController().select(user_api="blas")
            if not self._holders:
                self._limit = self._libraries.limit(limits=1)
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


def one_blas_thread(points: Points) -> AbstractContextManager[None]:
    """While these points are solved. Each of the solver's own threads makes its own products."""
    return _BLAS_LIMIT if points.rows.size * len(points.cols) >= _SMALL_PRODUCT else nullcontext()
