"""From the sets that callers hold, with their masses or unmatched costs, to checked `Sets`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from matchsieve.in_process.points import Points
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.per_node import NamedSide, per_node
from matchsieve_workers.problems.points import Metric
from matchsieve_workers.problems.sets import Sets, set_name


def as_sets(sets: Any, metric: Metric, masses: Any = None, unmatched: Any = None) -> Sets:
    """From the arguments of `pairwise`."""
    return joined([by_key(sets, "sets")], metric, masses, unmatched)


def has_keys(given: Any) -> bool:
    return isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1)


def by_key(given: Any, name: str) -> dict[Any, Any]:
    """By key, or else by place."""
    if has_keys(given):
        keyed = dict(given.items())
        if len(keyed) < len(given):
            raise InputError(f"{name} names {given.index[given.index.duplicated()][0]!r} twice.")
        return keyed
    if isinstance(given, str) or hasattr(given, "columns") or not np.iterable(given):
        raise InputError(
            f"{name} must be a list or a dict with an item for each set, not {type(given).__name__}."
        )
    return dict(enumerate(given))


def joined(groups: list[dict[Any, Any]], metric: Metric, masses: Any, unmatched: Any) -> Sets:
    names = [key if side == 0 else _Other(key) for side, group in enumerate(groups) for key in group]
    tables, points = _tables([table for group in groups for table in group.values()], names, metric)
    sizes = [len(table) for table in tables]
    return Sets(
        np.concatenate(tables) if tables else np.empty((0, 2)),
        np.cumsum([0, *sizes]),
        metric,
        _for_each_point(masses, "masses", groups, names, points),
        _for_each_point(unmatched, "unmatched", groups, names, points),
        names,
    )


class _Other:
    """The key of one of `others`, as messages give it."""

    def __init__(self, key: Any) -> None:
        self._key = key

    def __repr__(self) -> str:
        return f"{self._key!r} of others"


def _tables(given: list[Any], names: list[Any], metric: Metric) -> tuple[list[np.ndarray], list[NamedSide]]:
    """As arrays, with the coordinates in the order of the first set that has points; and their labels."""
    tables: list[np.ndarray] = []
    sides = []
    model: Points | None = None
    for table, name in zip(given, names, strict=True):
        try:
            # Only this metric changes how a table is read. The others' demands are checked later.
            points = Points(table, table, "haversine" if metric == "haversine" else "euclidean")
            if model is None and len(points.rows):
                model = points
            tables.append(_like(model, points) if model and len(points.rows) else points.rows)
            sides.append(NamedSide("point", len(points.rows), points.row_labels))
        except InputError as error:
            raise InputError(f"In {set_name(name)}: {error}") from None
    empty = np.empty((0, model.rows.shape[1] if model else 2))
    return [table if len(table) else empty for table in tables], sides


def _like(model: Points, points: Points) -> np.ndarray:
    found, wanted = points.features, model.features
    if found and wanted and found != wanted and model.metric != "haversine":
        if set(found) != set(wanted):
            raise InputError(f"Its coordinates are {list(found)}, and those of earlier sets {list(wanted)}.")
        return points.rows[:, [found.index(feature) for feature in wanted]]
    if (width := points.rows.shape[1]) != model.rows.shape[1]:
        raise InputError(f"Its points have {width} coordinates, and earlier ones {model.rows.shape[1]}.")
    return points.rows


def _for_each_point(
    given: Any, noun: str, groups: list[dict[Any, Any]], names: list[Any], points: list[NamedSide]
) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, Real):
        return np.full(sum(side.length for side in points), float(given))
    if len(groups) > 1 and not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"With others, {noun} must be a pair: those of the sets, then those of the others.")
    sides = given if len(groups) > 1 else [given]
    items = [item for side, group in zip(sides, groups, strict=True) for item in _lined_up(side, noun, group)]
    parts = [np.empty(0)]
    for item, name, side in zip(items, names, points, strict=True):
        try:
            parts.append(np.broadcast_to(per_node(noun, item, side).numbers, side.length))
        except InputError as error:
            raise InputError(f"In {set_name(name)}: {error}") from None
    return np.concatenate(parts)


def _lined_up(given: Any, noun: str, group: dict[Any, Any]) -> list[Any]:
    if isinstance(given, Real) or (given is None and noun == "masses"):
        return [1.0 if given is None else given] * len(group)
    keyed = by_key(given, noun)
    if has_keys(given) and (missing := [key for key in group if key not in keyed]):
        raise InputError(f"{noun} has nothing for {set_name(missing[0])}.")
    if has_keys(given):
        return [keyed[key] for key in group]
    if len(keyed) != len(group):
        raise InputError(f"{noun} has {len(keyed):,} items, for {len(group):,} sets.")
    return list(keyed.values())
