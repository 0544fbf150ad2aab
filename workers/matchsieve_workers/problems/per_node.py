"""One number, an array or numbers by label, lined up with the nodes of one side."""

import sys
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.arrays import from_tensor, is_instance, labels_along


class NamedSide(NamedTuple):
    noun: str
    length: int
    labels: Any

    def listed(self) -> list[Any]:
        return list(range(self.length)) if self.labels is None else _as_list(self.labels)

    def name(self, node: int) -> str:
        return f"{self.noun} {node if self.labels is None else repr(self.listed()[node])}"


class PerNode(NamedTuple):
    name: str
    side: NamedSide
    values: np.ndarray
    """As they were given: 0-D for one number, else in the nodes' order."""
    numbers: np.ndarray
    """1-D, in 64 bits, with NaN for what is no number."""

    @property
    def is_missing(self) -> np.ndarray:
        if self.values.dtype.kind != "O":
            return np.isnan(self.numbers) & (self.values.dtype.kind == "f")
        marks = {id(None), id(np.ma.masked), id(getattr(sys.modules.get("pandas"), "NA", None))}
        items = self.values.ravel().tolist()
        return np.array(
            [id(item) in marks or (isinstance(item, Real) and item != item) for item in items], bool
        )

    def require(self, is_right: np.ndarray, wanted: str, advice: str = "") -> None:
        if is_right.all():
            return
        node = int(is_right.argmin())
        where = f" for {self.side.name(node)}" if self.values.ndim else ""
        missing = ", where it is missing" if where and self.is_missing[node] else ""
        value = self.values.item(node)
        raise InputError(f"{self.name} must be {wanted}, not {value!r}{where}{missing}.{advice}")

    def for_each(self, numbers: np.ndarray, dtype: Any) -> np.ndarray:
        return numbers.astype(dtype) if self.values.ndim else np.full(self.side.length, numbers[0], dtype)


def per_node(name: str, given: Any, side: NamedSide) -> PerNode:
    keys = _keys_of(given, side)
    values = _as_values(list(given.values()) if isinstance(given, Mapping) else given)
    if keys is not None and keys != (labels := side.listed()):
        values = values[_places(name, keys, labels, side)]
    if values.ndim and values.shape != (side.length,):
        held = f"{len(values):,} items" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{name} has {held}, for {side.length:,} {side.noun}s: give one number, or one for each."
        )
    return PerNode(name, side, values, _as_numbers(values.ravel()))


def _as_list(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _keys_of(given: Any, side: NamedSide) -> list[Any] | None:
    if isinstance(given, Mapping):
        return list(given)
    if hasattr(given, "iloc") and given.ndim == 1:
        return given.index.tolist()
    if not is_instance(given, "xarray", "DataArray") or given.ndim != 1:
        return None
    if (labels := labels_along(given, given.dims[0])) is None:
        return None
    keys = _as_list(labels)
    places = list(range(side.length))
    # Nodes that are only numbered have no labels to line up with, as when they came from a sibling's values.
    return None if side.listed() == places and set(keys) != set(places) else keys


def _as_values(given: Any) -> np.ndarray:
    if is_instance(given, "torch", "Tensor"):
        return from_tensor(given)
    if np.ma.is_masked(given):
        return np.ma.filled(given if given.dtype.kind == "f" else given.astype(float), np.nan)
    try:
        values = np.asarray(given)
    except ValueError:
        return np.asarray(given, object)
    # One text in a list would turn its numbers into text too, and the wrong node would be blamed.
    return np.asarray(given, object) if values.dtype.kind in "SU" else values


def _as_numbers(values: np.ndarray) -> np.ndarray:
    wide = {"b": np.int64, "i": np.int64, "u": np.uint64, "f": np.float64}.get(values.dtype.kind)
    if wide:
        return values.astype(wide, copy=False)
    items = values.tolist() if values.dtype.kind == "O" else [None] * len(values)
    return np.array([_as_number(item) for item in items], np.float64)


def _as_number(item: Any) -> float:
    if not isinstance(item, Real | Decimal | np.bool_):
        return np.nan
    try:
        return float(item)
    except OverflowError:
        return -sys.float_info.max if item < 0 else sys.float_info.max


def _places(name: str, keys: list[Any], labels: list[Any], side: NamedSide) -> list[int]:
    if set(keys).isdisjoint(labels):
        # Labels that were stored have become text.
        keys = list(map(str, keys))
        labels = list(map(str, labels))
    known = set(labels)
    if unknown := [key for key in keys if key not in known]:
        advice = f" The {side.noun}s have no labels: give an array." if side.labels is None else ""
        raise InputError(f"{name} names {unknown[0]!r}, which is not among the {side.noun}s.{advice}")
    places = {key: place for place, key in enumerate(keys)}
    if len(places) < len(keys):
        twice = next(key for place, key in enumerate(keys) if places[key] != place)
        raise InputError(f"{name} names {twice!r} twice.")
    if missing := [label for label in labels if label not in places]:
        raise InputError(f"{name} has no number for {side.noun} {missing[0]!r}.")
    return [places[label] for label in labels]
