"""The distances between every two of many sets of points."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from matchsieve.in_process.pairwise_sets import by_key, has_keys, joined
from matchsieve.in_process.solve import checked
from matchsieve.in_process.threads import mapped
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.problems.points import Metric
from matchsieve_workers.problems.sets import Sets
from matchsieve_workers.solver.engines.transport.pairs_of_sets import solve_pairs
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve

# Some tenths of a second of work, so that threads finish together.
_CELLS_PER_TASK = 2**22

Tile = tuple[int, np.ndarray]
"""One set against some others."""


def pairwise(
    sets: Any,
    metric: Metric = "euclidean",
    *,
    others: Any = None,
    masses: Any = None,
    unmatched: Any = None,
    threads: int = 1,
) -> Any:
    """The proven cost of transport between every two sets: an array, or a DataFrame for a dict of sets.

    No root is taken: with "sqeuclidean", the Wasserstein distance is the entry's square root.

    Args:
        sets: a list, dict or Series of tables with one point a line.
        metric: as for `Points`.
        others: more sets. The table then has a row for each of `sets` and a column for each of these.
        masses: for each set, its points' masses, which are scaled to sum to 1. By default they are equal.
            With `others` it is a pair: those of `sets`, then those of `others`.
        unmatched: pair the points one to one instead, each with this cost if left out. It is one number, or
            is given as `masses` is.
        threads: how many pairs are solved at once.

    Raises:
        ValueError: for a bad set, which it names before any work, or for a pair without a proven optimum.
    """
    threads = checked(threads)
    groups = [by_key(sets, "sets")] + ([] if others is None else [by_key(others, "others")])
    held = joined(groups, metric, masses, unmatched)
    table = np.zeros((len(groups[0]), len(groups[-1])))
    is_mirrored = others is None and not callable(metric)
    offset = len(held) - table.shape[1]
    stopped = threading.Event()

    def solve_tile(tile: Tile) -> tuple[Tile, np.ndarray]:
        return tile, _objectives(held, *tile, Control(cancelled=stopped.is_set))

    tiles = _tiles(held, len(table), offset, is_mirrored)
    for (first, seconds), objectives in mapped(solve_tile, tiles, threads, stopped):
        table[first, seconds - offset] = objectives
        if is_mirrored:
            table[seconds, first] = objectives
    if not has_keys(sets) and not has_keys(others):
        return table
    import pandas as pd

    return pd.DataFrame(table, index=pd.Index(list(groups[0])), columns=pd.Index(list(groups[-1])))


def _tiles(sets: Sets, height: int, offset: int, is_mirrored: bool) -> Iterator[Tile]:
    # A set is then no distance from itself, and its entry must be zero to the last place.
    is_distance = not sets.maximize and (sets.unmatched is None or bool((sets.unmatched >= 0).all()))
    for first in range(height):
        seconds = np.arange(first + is_distance if is_mirrored else offset, len(sets))
        tasks = np.cumsum(sets.sizes[first] * sets.sizes[seconds]) // _CELLS_PER_TASK
        yield from ((first, some) for some in np.split(seconds, np.flatnonzero(np.diff(tasks)) + 1))


def _objectives(sets: Sets, first: int, seconds: np.ndarray, control: Control) -> np.ndarray:
    objectives = solve_pairs(sets, np.full(len(seconds), first), seconds, control).objective
    for place in np.flatnonzero(np.isnan(objectives)):
        try:
            points, numbers = sets.pair(first, seconds[place])
            matching = solve(Problem(points, Options(maximize=sets.maximize), numbers), control)
            if matching.status != "optimal":
                raise InputError(f"The answer is {matching.status}. {matching.message}")
        except ValueError as error:
            raise InputError(
                f"Between {sets.name_of(first)} and {sets.name_of(seconds[place])}: {error}"
            ) from error
        objectives[place] = matching.objective
    return objectives
