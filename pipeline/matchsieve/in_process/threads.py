"""Running a function over many items on a few threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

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
