"""The distances between every two of many sets of points."""

import threading
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from matchsieve.in_process.solve import checked
from matchsieve.in_process.threads import mapped
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.problems.points import Metric, Points
from matchsieve_workers.problems.sets import Sets, set_name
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
    groups = [_keyed(sets, "sets")] + ([] if others is None else [_keyed(others, "others")])
    held = _joined(groups, metric, masses, unmatched)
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
    if not _has_keys(sets) and not _has_keys(others):
        return table
    import pandas as pd

    return pd.DataFrame(table, index=pd.Index(list(groups[0])), columns=pd.Index(list(groups[-1])))


def as_sets(sets: Any, metric: Metric, masses: Any = None, unmatched: Any = None) -> Sets:
    """From the arguments of `pairwise`."""
    return _joined([_keyed(sets, "sets")], metric, masses, unmatched)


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


def _has_keys(given: Any) -> bool:
    return isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1)


def _keyed(given: Any, name: str) -> dict[Any, Any]:
    """By key, or else by place."""
    if _has_keys(given):
        keyed = dict(given.items())
        if len(keyed) < len(given):
            raise InputError(f"{name} names {given.index[given.index.duplicated()][0]!r} twice.")
        return keyed
    if isinstance(given, str) or hasattr(given, "columns") or not np.iterable(given):
        raise InputError(
            f"{name} must be a list or a dict with an item for each set, not {type(given).__name__}."
        )
    return dict(enumerate(given))


def _joined(groups: list[dict[Any, Any]], metric: Metric, masses: Any, unmatched: Any) -> Sets:
    names = [key if side == 0 else _Other(key) for side, group in enumerate(groups) for key in group]
    tables = _tables([table for group in groups for table in group.values()], names)
    sizes = [len(table) for table in tables]
    return Sets(
        np.concatenate(tables) if tables else np.empty((0, 2)),
        np.cumsum([0, *sizes]),
        metric,
        _for_each_point(masses, "masses", groups, names, sizes),
        _for_each_point(unmatched, "unmatched", groups, names, sizes),
        names,
    )


class _Other:
    """The key of one of `others`, as messages give it."""

    def __init__(self, key: Any) -> None:
        self._key = key

    def __repr__(self) -> str:
        return f"{self._key!r} of others"


def _tables(given: list[Any], names: list[Any]) -> list[np.ndarray]:
    """As arrays, with the coordinates in the order of the first set that has points."""
    tables: list[np.ndarray] = []
    model: Any = None
    for table, name in zip(given, names, strict=True):
        try:
            points = _as_points(table, table if model is None else model[0])
            if model is not None and len(points) and points.shape[1] != model[1]:
                raise InputError(
                    f"Its points have {points.shape[1]} coordinates, and earlier ones {model[1]}."
                )
        except InputError as error:
            raise InputError(f"In {set_name(name)}: {error}") from None
        if model is None and len(points):
            model = table, points.shape[1]
        tables.append(points)
    return [table if len(table) else np.empty((0, 2 if model is None else model[1])) for table in tables]


def _as_points(table: Any, model: Any) -> np.ndarray:
    if hasattr(table, "columns") and hasattr(model, "columns"):
        names, wanted = list(table.columns), list(model.columns)
        if set(names) != set(wanted):
            raise InputError(f"Its columns are {names}, and those of earlier sets {wanted}.")
        table = table if names == wanted else table[wanted]
    return Points(table, table).rows


def _for_each_point(
    given: Any, noun: str, groups: list[dict[Any, Any]], names: list[Any], sizes: list[int]
) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, Real):
        return np.full(sum(sizes), float(given))
    if len(groups) > 1 and not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"With others, {noun} must be a pair: those of the sets, then those of the others.")
    sides = given if len(groups) > 1 else [given]
    items = [item for side, group in zip(sides, groups, strict=True) for item in _lined_up(side, noun, group)]
    parts = [np.empty(0)]
    for item, name, size in zip(items, names, sizes, strict=True):
        try:
            values = np.ma.filled(np.ma.asarray(item, np.float64), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"In {set_name(name)}: {noun} must hold numbers.") from None
        if values.ndim and values.shape != (size,):
            raise InputError(
                f"In {set_name(name)}: {noun} has the shape {values.shape}, for {size:,} points."
            )
        parts.append(np.broadcast_to(values, size))
    return np.concatenate(parts)


def _lined_up(given: Any, noun: str, group: dict[Any, Any]) -> list[Any]:
    if isinstance(given, Real) or (given is None and noun == "masses"):
        return [1.0 if given is None else given] * len(group)
    keyed = _keyed(given, noun)
    if _has_keys(given) and (missing := [key for key in group if key not in keyed]):
        raise InputError(f"{noun} has nothing for {set_name(missing[0])}.")
    if _has_keys(given):
        return [keyed[key] for key in group]
    if len(keyed) != len(group):
        raise InputError(f"{noun} has {len(keyed):,} items, for {len(group):,} sets.")
    return list(keyed.values())
