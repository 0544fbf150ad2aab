"""What a solve may spend, and how it is stopped and watched. Every level of one solve shares one Control."""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from matchsieve_workers.kernels.compiling import seconds_compiling


class OutOfTime(TimeoutError):
    pass


class Cancelled(Exception):
    """Nobody waits for this answer any more."""


class Progress(NamedTuple):
    round: int
    matched: float
    """The share of the side to be filled that has its partners."""
    gap: float
    """Between the best matching and the best bound, relative to the first. Infinite until both are known."""


class Control:
    """Kernels return after bounded work, and `check` is called between them."""

    def __init__(
        self,
        time_limit: float | None = None,
        cancelled: Callable[[], bool] | None = None,
        *,
        threads: int = 1,
        most_edges: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.time_limit = time_limit
        self.threads = threads
        self.most_edges = most_edges
        """How large a graph the memory at hand allows. None where no budget is stated."""
        self.progress = progress
        self.counters: Counter[str] = Counter()
        self._cancelled = cancelled
        self._start = time.perf_counter() - seconds_compiling()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - seconds_compiling() - self._start

    def check(self) -> None:
        if self._cancelled and self._cancelled():
            raise Cancelled
        if self.time_limit is not None and self.seconds > self.time_limit:
            raise OutOfTime(f"No full matching was found within the time limit of {self.time_limit:g} s.")
