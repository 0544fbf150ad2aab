"""How many partners each row and column may have, and must have."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.options import CAPACITY_DEFAULTS

_LARGEST = 2**62
"""Larger numbers are stored as this. No node has so many partners, so the meaning stays."""


class NodeNumbers(NamedTuple):
    """Arrays with an item a node: the counts in int64, and the others, where given, in float64."""

    row_capacity: np.ndarray
    col_capacity: np.ndarray
    row_minimum: np.ndarray
    col_minimum: np.ndarray
    row_mass: np.ndarray | None = None
    col_mass: np.ndarray | None = None
    row_unmatched: np.ndarray | None = None
    col_unmatched: np.ndarray | None = None

    @property
    def columns_lead(self) -> bool:
        """Whether the columns have less capacity in all, and so are the side that is filled."""
        return total(self.col_capacity) < total(self.row_capacity)

    @property
    def most_pairs(self) -> int:
        """No answer has more."""
        rows, cols = len(self.row_capacity), len(self.col_capacity)
        return int(min(np.minimum(self.row_capacity, cols).sum(), np.minimum(self.col_capacity, rows).sum()))

    def flipped(self) -> "NodeNumbers":
        return NodeNumbers(*(self[place ^ 1] for place in range(len(self))))


def total(counts: np.ndarray) -> int:
    """The exact sum, which int64 may not hold."""
    return (int((counts >> 31).sum()) << 31) + int((counts & (2**31 - 1)).sum())


def node_numbers_of(
    shape: Sequence[int],
    row_capacity: Any = 1,
    col_capacity: Any = 1,
    row_minimum: Any = 0,
    col_minimum: Any = 0,
    row_labels: Any = None,
    col_labels: Any = None,
) -> NodeNumbers | None:
    """None if the problem is one to one. Each is a number, an array, or a Series or dict by label."""
    given = row_capacity, col_capacity, row_minimum, col_minimum
    if all(type(value) is int for value in given) and given == (1, 1, 0, 0):
        return None
    sides = _Side("row", int(shape[0]), row_labels), _Side("column", int(shape[1]), col_labels)
    found = NodeNumbers(*map(_counts, CAPACITY_DEFAULTS, given, sides * 2))
    for prefix, side, capacity, minimum in zip(("row", "col"), sides, found[:2], found[2:4], strict=True):
        if len(over := np.flatnonzero(minimum > capacity)):
            raise InputError(
                f"{prefix}_minimum is {minimum[over[0]]:,} for {side.name(over[0])}, "
                f"above its {prefix}_capacity of {capacity[over[0]]:,}."
            )
    is_plain = all(
        (counts == usual).all() for counts, usual in zip(found[:4], CAPACITY_DEFAULTS.values(), strict=True)
    )
    return None if is_plain else found


def checked_counts(
    shape: Sequence[int], given: Mapping[str, Any], row_labels: Any, col_labels: Any
) -> dict[str, np.ndarray]:
    """Those that are given, each with an item a node. A minimum may wait for a capacity that a job gives."""
    wide = {f"{side}_capacity": _LARGEST for side in ("row", "col") if f"{side}_minimum" in given}
    found = (
        node_numbers_of(shape, **{**wide, **given}, row_labels=row_labels, col_labels=col_labels)
        if given
        else None
    )
    return {
        name: getattr(found, name)
        if found
        else np.full(shape[name.startswith("col")], CAPACITY_DEFAULTS[name], np.int64)
        for name in given
    }


class _Side(NamedTuple):
    noun: str
    length: int
    labels: Any

    def listed(self) -> list[Any]:
        return list(range(self.length)) if self.labels is None else _as_list(self.labels)

    def name(self, node: int) -> str:
        return f"{self.noun} {node if self.labels is None else repr(self.listed()[node])}"


def _as_list(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _counts(name: str, given: Any, side: _Side) -> np.ndarray:
    if isinstance(given, Mapping):
        given = _lined_up(name, list(given), list(given.values()), side)
    elif hasattr(given, "iloc") and given.ndim == 1:
        given = _lined_up(name, given.index.tolist(), given.tolist(), side)
    try:
        values = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else np.asarray(given)
    except ValueError:
        values = np.asarray(given, object)
    if values.ndim and values.shape != (side.length,):
        held = f"{len(values):,} items" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{name} has {held}, for {side.length:,} {side.noun}s: give one number, or one for each."
        )
    numbers = _as_numbers(np.atleast_1d(values))
    wrong = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))))
    if len(wrong):
        where = f" for {side.name(wrong[0])}" if values.ndim else ""
        value = values.ravel()[wrong[:1]].tolist()[0]
        advice = " For no limit, give the size of the other side." if numbers[wrong[0]] == np.inf else ""
        raise InputError(f"{name} must be a whole number of at least 0, not {value!r}{where}.{advice}")
    return np.broadcast_to(np.minimum(numbers, _LARGEST), side.length).astype(np.int64)


def _as_numbers(values: np.ndarray) -> np.ndarray:
    """Wide enough to compare with the largest count, and NaN for what is no number."""
    if values.dtype.kind in "bif":
        return values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    if values.dtype.kind == "u":
        return values.astype(np.uint64)
    items = values.tolist() if values.dtype.kind == "O" else [None] * len(values)
    return np.array([_as_number(item) for item in items])


def _as_number(item: Any) -> float:
    if isinstance(item, Integral):
        return max(-1, min(int(item), _LARGEST))
    return float(item) if isinstance(item, Real) else np.nan


def _lined_up(name: str, keys: list[Any], values: list[Any], side: _Side) -> list[Any]:
    labels = side.listed()
    if keys == labels:
        return values
    if set(keys).isdisjoint(labels):
        # Labels that were stored have become text.
        keys, labels = list(map(str, keys)), list(map(str, labels))
    by_label, known = dict(zip(keys, values, strict=True)), set(labels)
    if unknown := [key for key in keys if key not in known]:
        advice = f" The {side.noun}s have no labels: give an array." if side.labels is None else ""
        raise InputError(f"{name} names {unknown[0]!r}, which is not among the {side.noun}s.{advice}")
    if len(by_label) < len(keys):
        last = {key: place for place, key in enumerate(keys)}
        twice = next(key for place, key in enumerate(keys) if last[key] != place)
        raise InputError(f"{name} names {twice!r} twice.")
    if missing := [label for label in labels if label not in by_label]:
        raise InputError(f"{name} has no number for {side.noun} {missing[0]!r}.")
    return [by_label[label] for label in labels]
