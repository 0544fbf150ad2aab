"""The other solvers, each in a child process that can be stopped."""

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

import lapcpp
import numpy as np
import psutil
from py_lap_solver.solvers import Solvers
from scipy.optimize import linear_sum_assignment

LONGEST = 90.0
SPARE_BYTES = 4 * 10**9
"""A peer that pads a long rectangle to a square would take the machine down."""


def _lap1015(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cols = Solvers.Lap1015Sequential.solve_single(costs)[: len(costs)]
    rows = np.flatnonzero((cols >= 0) & (cols < costs.shape[1]))
    return rows, cols[rows]


PEERS = {
    "py-lap-solver": _lap1015,
    "lapcpp": lambda costs: lapcpp.lapjv(costs, extend_cost=True, return_cost=False),
    "scipy": linear_sum_assignment,
}


class Timing(NamedTuple):
    seconds: float
    weight: float | None
    """None if it was stopped after `seconds`, or failed."""


def _child(work: Callable[[], float], pipe: Connection) -> None:
    most = psutil.Process().memory_info().vms + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
    start = time.perf_counter()
    weight = float(work())
    pipe.send(Timing(time.perf_counter() - start, weight))


def time_call(work: Callable[[], float], limit: float = LONGEST) -> Timing:
    """`work` returns the optimum."""
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=_child, args=(work, theirs))
    child.start()
    answered = ours in wait([ours, child.sentinel], limit + 0.1)
    timing = ours.recv() if answered else Timing(limit, None)
    child.kill()
    child.join()
    return timing


def fastest_of(works: Mapping[str, Callable[[], float]], repeats: int = 1) -> tuple[str, Timing]:
    """A peer is stopped once it is well behind the best so far. The winner's median is returned."""
    name, best = "none", Timing(LONGEST, None)
    for peer, work in works.items():
        timing = time_call(work, min(LONGEST, 1.2 * best.seconds))
        if timing.weight is not None and timing.seconds < best.seconds:
            name, best = peer, timing
    if best.weight is None:
        return name, best
    times = [best.seconds, *(time_call(works[name]).seconds for _ in range(repeats - 1))]
    return name, best._replace(seconds=statistics.median(times))


def fastest_peer(costs: np.ndarray, repeats: int, among: Iterable[str] = PEERS) -> tuple[str, Timing]:
    return fastest_of({peer: lambda peer=peer: costs[PEERS[peer](costs)].sum() for peer in among}, repeats)
