"""The numbers that each row and column may carry: capacity, minimum, mass, and weight if unmatched."""

from collections.abc import Callable, Mapping, Sequence
from operator import is_
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.problems import masses
from matchsieve_workers.problems.per_node import NamedSide, PerNode, per_node

_LARGEST = 2**62
"""Larger counts are stored as this. No node has so many partners, so the meaning stays."""


def _counts(given: PerNode) -> np.ndarray:
    numbers = given.numbers
    is_whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))
    advice = " For no limit, give the size of the other side." if (numbers == np.inf).any() else ""
    given.require(is_whole, "a whole number of at least 0", advice)
    return given.for_each(np.minimum(numbers, _LARGEST), np.int64)


def _masses(given: PerNode) -> np.ndarray:
    given.require(np.isfinite(given.numbers) & (given.numbers >= 0), "a finite number of at least 0")
    # Their own precision decides whether the two totals agree.
    dtype = given.values.dtype if given.values.dtype in (np.float16, np.float32) else np.float64
    return given.for_each(given.numbers, dtype)


def _unmatched_weights(given: PerNode) -> np.ndarray:
    advice = " NaN keeps the usual rule for a node, and a minimum of 1 demands a partner for it."
    given.require(np.isfinite(given.numbers) | given.is_missing, "a finite number or NaN", advice)
    return given.for_each(given.numbers, np.float64)


class Definition(NamedTuple):
    axis: int
    """0 for the rows, 1 for the columns."""
    quantity: str
    default: int | None
    checked: Callable[[PerNode], np.ndarray]


NUMBERS = {
    f"{prefix}_{quantity}": Definition(axis, quantity, default, checked)
    for quantity, default, checked in (
        ("capacity", 1, _counts),
        ("minimum", 0, _counts),
        ("mass", None, _masses),
        ("unmatched", None, _unmatched_weights),
    )
    for axis, prefix in enumerate(("row", "col"))
}
"""By the name that arguments, flags and stored arrays have, in the order of `NodeNumbers`."""

_DEFAULTS = {name: definition.default for name, definition in NUMBERS.items()}
COUNTS = tuple(name for name, default in _DEFAULTS.items() if default is not None)
MASSES = ("row_mass", "col_mass")
UNMATCHED = ("row_unmatched", "col_unmatched")


class NodeNumbers(NamedTuple):
    """Arrays with an item a node: the counts in int64, and the others, where given, in float64.

    With masses, both sides have them and the counts are at their defaults.
    """

    row_capacity: np.ndarray
    col_capacity: np.ndarray
    row_minimum: np.ndarray
    col_minimum: np.ndarray
    row_mass: np.ndarray | None = None
    col_mass: np.ndarray | None = None
    row_unmatched: np.ndarray | None = None
    col_unmatched: np.ndarray | None = None

    @property
    def has_counts(self) -> bool:
        """Whether some capacity or minimum is not that of a one-to-one problem."""
        return not all(_is_default(name, getattr(self, name)) for name in COUNTS)

    @property
    def has_masses(self) -> bool:
        return self.row_mass is not None

    @property
    def has_unmatched(self) -> bool:
        return self.row_unmatched is not None or self.col_unmatched is not None

    @property
    def is_balanced(self) -> bool:
        """Whether both sides have the same capacity or mass in all. Sums of masses may differ by rounding."""
        if self.row_mass is None or self.col_mass is None:
            return total(self.row_capacity) == total(self.col_capacity)
        return masses.totals_agree(self.row_mass, self.col_mass)

    @property
    def columns_lead(self) -> bool:
        """Whether the columns have less capacity or mass in all, and so are the side that is filled."""
        if self.row_mass is None or self.col_mass is None:
            return total(self.col_capacity) < total(self.row_capacity)
        return bool(self.col_mass.sum() < self.row_mass.sum()) and not self.is_balanced

    @property
    def most_pairs(self) -> int:
        """No answer has more."""
        rows = len(self.row_capacity)
        cols = len(self.col_capacity)
        if self.has_masses:
            return max(0, min(rows + cols - 1, rows * cols))
        return int(min(np.minimum(self.row_capacity, cols).sum(), np.minimum(self.col_capacity, rows).sum()))

    def flipped(self) -> "NodeNumbers":
        return NodeNumbers._make(self[place ^ 1] for place in range(len(self)))


def total(counts: np.ndarray) -> int:
    """The exact sum, which int64 may not hold."""
    return (int((counts >> 31).sum()) << 31) + int((counts & (2**31 - 1)).sum())


def are_left_out(given: Mapping[str, Any]) -> bool:
    """Whether each is its argument's default. It is quick, for callers that solve tiny matrices."""
    return all(map(is_, given.values(), map(_DEFAULTS.get, given)))


def node_numbers_of(
    shape: Sequence[int], *, row_labels: Any = None, col_labels: Any = None, **given: Any
) -> NodeNumbers | None:
    """None for a plain one-to-one problem. `given` is as for `checked_numbers`."""
    if are_left_out(given):
        return None
    checked = checked_numbers(shape, given, row_labels, col_labels)
    found = {name: values for name, values in checked.items() if not _is_default(name, values)}
    if not found:
        return None
    for name in COUNTS:
        found.setdefault(name, np.full(shape[NUMBERS[name].axis], _DEFAULTS[name], np.int64))
    _check_minima(found, _sides(shape, row_labels, col_labels))
    for axis, name in enumerate(MASSES):
        if name not in found and MASSES[1 - axis] in found:
            found[name] = masses.equal_shares(found[MASSES[1 - axis]], shape[axis])
    return NodeNumbers(**found)


def checked_numbers(
    shape: Sequence[int], given: Mapping[str, Any], row_labels: Any = None, col_labels: Any = None
) -> dict[str, np.ndarray]:
    """Those that are given, each with an item a node. Checking them again changes nothing.

    Each is a number, an array, or a Series, DataArray or dict by label. A minimum may wait for a capacity
    that a job gives.
    """
    sides = _sides(shape, row_labels, col_labels)
    found = {
        name: NUMBERS[name].checked(per_node(name, value, sides[NUMBERS[name].axis]))
        for name, value in given.items()
        if value is not None or name in COUNTS
    }
    _check_minima(found, sides)
    if given_masses := {name: found[name] for name in MASSES if name in found}:
        _refuse_counts(found, next(iter(given_masses)), sides)
        found |= masses.reconciled(given_masses, may_be_zero=0 in shape)
    return found


def _sides(shape: Sequence[int], row_labels: Any, col_labels: Any) -> tuple[NamedSide, NamedSide]:
    return NamedSide("row", int(shape[0]), row_labels), NamedSide("column", int(shape[1]), col_labels)


def _is_default(name: str, values: np.ndarray) -> bool:
    if name in COUNTS:
        return bool((values == _DEFAULTS[name]).all())
    # An empty side's unmatched weights say nothing, but its masses still ask for amounts.
    return name in UNMATCHED and bool(np.isnan(values).all())


def _check_minima(found: Mapping[str, np.ndarray], sides: Sequence[NamedSide]) -> None:
    for prefix, side in zip(("row", "col"), sides, strict=True):
        capacity = found.get(f"{prefix}_capacity")
        minimum = found.get(f"{prefix}_minimum")
        if capacity is not None and minimum is not None and len(over := np.flatnonzero(minimum > capacity)):
            raise InputError(
                f"{prefix}_minimum is {minimum[over[0]]:,} for {side.name(over[0])}, "
                f"above its {prefix}_capacity of {capacity[over[0]]:,}."
            )


def _refuse_counts(found: Mapping[str, np.ndarray], mass: str, sides: Sequence[NamedSide]) -> None:
    for name in COUNTS:
        if name in found and len(nodes := np.flatnonzero(found[name] != _DEFAULTS[name])):
            raise InputError(
                f"{mass} is given, and {name} is {found[name][nodes[0]]:,} for "
                f"{sides[NUMBERS[name].axis].name(nodes[0])}. Masses do not combine with capacities or "
                "minima: a mass is an amount, and those count partners."
            )
