"""What a solve may spend, and how it is stopped and watched. Every level of one solve shares one Control."""

import time
from collections import Counter
from collections.abc import Callable, Collection
from enum import StrEnum, auto
from functools import cached_property
from typing import Any, NamedTuple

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


class Shortcut(StrEnum):
    """What only saves time. docs/methods.md describes each, and benchmarks/shortcuts.py switches each off."""

    DIRECT = auto()
    SORTING = auto()
    REPEATS = auto()
    SUBSAMPLE = auto()
    CLUSTERS = auto()
    STABILISATION = auto()
    ROUGH_ROUNDS = auto()
    DROPOUTS = auto()
    PLATEAU = auto()
    LIFTING = auto()
    COLUMN_LISTS = auto()
    PARTIAL_PASSES = auto()
    WINDOWS = auto()
    WIDENING = auto()
    SITES = auto()
    COMPONENTS = auto()
    GRID = auto()
    FINE_AUCTION = auto()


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
        without: Collection[Shortcut] = (),
    ) -> None:
        self.time_limit = time_limit
        self.threads = threads
        self.most_edges = most_edges
        """How large a graph the memory at hand allows. None where no budget is stated."""
        self.progress = progress
        self.without = without
        self._cancelled = cancelled
        self._start = time.perf_counter() - seconds_compiling()

    @cached_property
    def counters(self) -> Counter[str]:
        """Steps of each kind, and how often each shortcut fired."""
        return Counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - seconds_compiling() - self._start

    def check(self) -> None:
        if self._cancelled and self._cancelled():
            raise Cancelled
        if self.time_limit is not None and self.seconds > self.time_limit:
            raise OutOfTime(f"No full matching was found within the time limit of {self.time_limit:g} s.")

    def takes(self, shortcut: Shortcut) -> bool:
        """To be asked once the shortcut is known to apply."""
        if shortcut in self.without:
            return False
        self.counters[shortcut.value] += 1
        return True

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets the time that is left, and no callbacks."""
        left = self.time_limit and self.time_limit - self.seconds
        return {"time_limit": left, "most_edges": self.most_edges, "without": self.without}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Control.__init__(self, **state)
