"""Who may be paired, beside the metric: equal values in some columns, and close values in others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.errors import InputError

Labels = tuple[Any, Any]

_SIDES = ("row", "column")
_DAY = np.timedelta64(1, "D")
_STRATA_NAMED = 5


class Same(NamedTuple):
    """A value for each point, all text or all numbers."""

    rows: np.ndarray
    cols: np.ndarray


class Within(NamedTuple):
    """A float64 for each point. A pair is forbidden if `abs(row - col) > limit`."""

    rows: np.ndarray
    cols: np.ndarray
    limit: float


class Rules:
    """By the name of each column. Labels serve only to name a point with a missing value.

    Raises:
        InputError: for a missing value, a bad limit or a limit on text, with the column's name.
    """

    def __init__(
        self,
        same: Mapping[str, tuple[Any, Any]] | None = None,
        within: Mapping[str, tuple[Any, Any, Any]] | None = None,
        labels: Labels = (None, None),
    ) -> None:
        self.same = {name: _same(name, sides, labels) for name, sides in (same or {}).items()}
        limited = {name: _within(name, *given, labels) for name, given in (within or {}).items()}
        self.within = {name: rule for name, rule in limited.items() if rule.limit < math.inf}

    def __bool__(self) -> bool:
        return bool(self.same or self.within)

    def columns(self) -> list[tuple[str, Same | Within]]:
        return [*self.same.items(), *self.within.items()]

    def check_lengths(self, shape: tuple[int, int]) -> None:
        for name, rule in self.columns():
            for side, values, length in zip(_SIDES, (rule.rows, rule.cols), shape, strict=True):
                if len(values) != length:
                    raise InputError(f"{name!r} has {len(values):,} values for {length:,} {side} points.")

    def select(self, rows: Any, cols: Any) -> Rules:
        """The rules of some of the points, by indices or slices."""
        return Rules(
            {name: (rule.rows[rows], rule.cols[cols]) for name, rule in self.same.items()},
            {name: (rule.rows[rows], rule.cols[cols], rule.limit) for name, rule in self.within.items()},
        )

    @cached_property
    def strata(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For each row and column a code from 0 up, shared by those that agree in every `same` column."""
        codes = None
        for rule in self.same.values():
            own = _codes(np.concatenate(rule))
            codes = own if codes is None else _codes(codes * (own.max(initial=0) + 1) + own)
            rows = len(rule.rows)
        return None if codes is None else (codes[:rows], codes[rows:])

    def lone_strata(self, side: int, among: np.ndarray | None = None) -> str:
        """A sentence that names the strata of the rows (0) or columns (1) with nobody on the other side.

        It is empty if there are none `among` these points.
        """
        if self.strata is None:
            return ""
        own = self.strata[side]
        points = np.arange(len(own)) if among is None else np.asarray(among, np.int64)
        points = points[~np.isin(own[points], self.strata[1 - side])]
        _, first, counts = np.unique(own[points], return_index=True, return_counts=True)
        if not len(first):
            return ""
        names = [
            f"{self._stratum_of(side, points[first[k]])} ({counts[k]:,} {_SIDES[side]}(s))"
            for k in np.argsort(-counts, kind="stable")[:_STRATA_NAMED]
        ]
        more = f"; and {len(first) - len(names):,} more" if len(first) > len(names) else ""
        which = "the stratum" if len(first) == 1 else f"{len(first):,} strata:"
        return f"There is no {_SIDES[1 - side]} in {which} {'; '.join(names)}{more}."

    def _stratum_of(self, side: int, point: int) -> str:
        return ", ".join(f"{name}={rule[side].item(point)!r}" for name, rule in self.same.items())


def check_limit(name: str, limit: Any) -> float:
    """A span of time counts in days, as dates do."""
    if isinstance(limit, timedelta | np.timedelta64):
        limit = float(np.timedelta64(limit) / _DAY)
    if not isinstance(limit, Real) or not float(limit) >= 0:
        raise InputError(f"The limit on {name!r} must be a number of at least 0, not {limit!r}.")
    return float(limit)


def _codes(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "fiub":
        return np.unique(values, return_inverse=True)[1].astype(np.int64)
    # Hashing text is several times as fast as sorting it.
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(text, len(seen)) for text in values.tolist()], np.int64)


def _same(name: str, sides: tuple[Any, Any], labels: Labels) -> Same:
    rows, cols = (_column(name, side, values, labels) for side, values in enumerate(sides))
    if not len(rows) or not len(cols):
        rows, cols = (values.astype((rows if len(rows) else cols).dtype) for values in (rows, cols))
    kinds = [_kind_of(values) for values in (rows, cols)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{name!r} holds {kinds[0]} for the rows and {kinds[1]} for the columns, so no two are the same."
        )
    common = np.result_type(rows, cols)
    rows, cols = (values.astype(common, copy=False) for values in (rows, cols))
    if common.kind in "mM":
        return Same(rows.astype(str), cols.astype(str))
    return Same(rows, cols)


def _within(name: str, rows: Any, cols: Any, limit: Any, labels: Labels) -> Within:
    sides = []
    for side, given in enumerate((rows, cols)):
        values = _column(name, side, given, labels)
        if _kind_of(values) == "text" and len(values):
            raise InputError(
                f"{name!r} holds text, such as {values.item(0)!r}, so it can have no limit. "
                "Use --same (same=) to pair equal values only."
            )
        if values.dtype.kind in "mM":
            values = (values - np.zeros((), values.dtype) if values.dtype.kind == "M" else values) / _DAY
        sides.append(values.astype(np.float64, copy=False))
        _refuse(name, side, np.isinf(sides[-1]), "an infinite", labels)
    return Within(sides[0], sides[1], check_limit(name, limit))


def _kind_of(values: np.ndarray) -> str:
    return "numbers" if values.dtype.kind in "fiub" else "dates" if values.dtype.kind in "mM" else "text"


def _column(name: str, side: int, given: Any, labels: Labels) -> np.ndarray:
    """As numbers, dates or text, with nothing missing."""
    # NumPy would turn a NaN among texts into "nan".
    values = np.asarray(given, None if hasattr(given, "dtype") else object)
    if values.ndim != 1:
        raise InputError(f"{name!r} must have one value for each point, not the shape {values.shape}.")
    if np.ma.is_masked(given):
        _refuse(name, side, np.ma.getmaskarray(given), "a missing", labels)
    if values.dtype.kind in "OT":
        values = _from_objects(name, side, values.tolist(), labels)
    if values.dtype.kind not in "fiubmM":
        values = values.astype(str, copy=False)
    _refuse(name, side, values == "" if values.dtype.kind == "U" else values != values, "a missing", labels)
    return values


def _from_objects(name: str, side: int, items: list[Any], labels: Labels) -> np.ndarray:
    kinds = set(map(type, items))
    if kinds != {str}:
        # pandas' NA is not even unequal to itself.
        is_present = [
            item is not None and isinstance(same := item == item, bool | np.bool_) and same for item in items
        ]
        _refuse(name, side, ~np.array(is_present, bool), "a missing", labels)
    if kinds and all(issubclass(kind, date) for kind in kinds):
        return np.array(items, "datetime64[us]")
    if all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return np.array(items)
    return np.array(items, float) if kinds == {Decimal} else np.array(list(map(str, items)))


def _refuse(name: str, side: int, is_bad: np.ndarray, kind: str, labels: Labels) -> None:
    if is_bad.any():
        index = int(is_bad.argmax())
        label = "" if labels[side] is None else f" ({str(labels[side][index])!r})"
        raise InputError(f"{name!r} has {kind} value for {_SIDES[side]} {index}{label}, and a rule needs it.")
