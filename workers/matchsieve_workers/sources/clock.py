"""Time limits and cancellation, checked between kernel calls."""

import time
from collections.abc import Callable

from matchsieve_workers.kernels.compiling import seconds_compiling


class OutOfTime(TimeoutError):
    pass


class Cancelled(Exception):
    """Nobody waits for this answer any more."""


class Clock:
    def __init__(self, limit: float | None = None, cancelled: Callable[[], bool] | None = None) -> None:
        self.limit = limit
        self._cancelled = cancelled
        self._start = time.perf_counter() - seconds_compiling()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - seconds_compiling() - self._start

    def check(self) -> None:
        if self._cancelled and self._cancelled():
            raise Cancelled
        if self.limit is not None and self.seconds > self.limit:
            raise OutOfTime(f"No full matching was found within the time limit of {self.limit:g} s.")
