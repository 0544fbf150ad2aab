"""`Points`: from arrays and tables as callers hold them to coordinates, labels and rules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from matchsieve.importing.roles.coordinates import paired
from matchsieve.in_process.frame_reading import FrameReading
from matchsieve.in_process.point_side import PointSide
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems import points
from matchsieve_workers.problems.points import Metric, check_metric
from matchsieve_workers.problems.rules import Rules, check_limit


class Points(points.Points):
    """Two tables with one point a line. The weight of a pair is the metric between its points.

    Args:
        rows, cols: arrays, or tables of any library. A 1-D array holds points on a line. A table's index or
            column of ids labels its points, and two tables pair their columns by name.
        metric: "sqeuclidean", "euclidean", "cityblock", "chebyshev", "seuclidean", "mahalanobis", "cosine" or
            "correlation", as in SciPy's `cdist`; "dot"; "haversine" (latitude and longitude in degrees,
            giving kilometres); or a function from two blocks of points to their block of weights. All but
            "dot" are minimised by default.
        max_distance: a pair whose weight is above this is forbidden.
        features: the columns that are coordinates; by default, those that hold numbers. For arrays, a name
            for each column, or the places of some.
        same: columns in which a pair must agree. They may hold text, and are never coordinates.
        within: for each of some columns, how far a pair may differ in it.

    Raises:
        ValueError: for a point, a column or a rule that cannot be used, which it names.
    """

    def __init__(
        self,
        rows: Any,
        cols: Any,
        metric: Metric = "euclidean",
        max_distance: float | None = None,
        *,
        features: Sequence[Any] | None = None,
        same: Sequence[Any] = (),
        within: Mapping[Any, Any] | None = None,
    ) -> None:
        are_plain = all(
            type(side) is np.ndarray and side.size and not side.dtype.names for side in (rows, cols)
        )
        if are_plain and features is None and within is None and type(same) is tuple and not same:
            # Trackers make one for each frame of a video.
            super().__init__(rows, cols, metric, max_distance)
            return
        check_metric(metric, max_distance)
        chosen = None if features is None else _listed("features", features)
        equal = _listed("same", same)
        limits = _limits(within)
        if chosen is not None and not chosen:
            raise InputError("`features` must name at least one column.")
        has_rules = bool(equal or limits)
        sides = [PointSide("row", rows, chosen, has_rules), PointSide("column", cols, chosen, has_rules)]
        first, second = (side.read(metric, chosen, equal, [*limits]) for side in sides)
        first, second = _lined_up(first, second, metric)
        labels = first.row_labels, second.row_labels
        rules = None
        if has_rules:
            rules = Rules(
                {str(name): _both(sides, name, "same") for name in equal},
                {str(name): (*_both(sides, name, "within"), limit) for name, limit in limits.items()},
                labels,
            )
        names = next((side.col_labels for side in (first, second) if _has_names(side)), None)
        super().__init__(
            first.values,
            second.values,
            metric,
            max_distance,
            features=names if names and len(set(names)) == len(names) == _width(first) else None,
            rules=rules,
            labels=labels,
        )


def _listed(argument: str, names: Any) -> list[Any]:
    found = [] if names is None else [names] if isinstance(names, str | int) else list(names)
    if len(set(found)) < len(found):
        raise InputError(f"`{argument}` names {max(found, key=found.count)!r} twice.")
    return found


def _limits(within: Any) -> dict[Any, Any]:
    if within is not None and not hasattr(within, "keys"):
        raise InputError(f"`within` takes a limit for each column, as in {{'age': 5}}, not {within!r}.")
    limits = {} if within is None else dict(within)
    for name, limit in limits.items():
        check_limit(str(name), limit)
    return limits


def _both(sides: list[PointSide], name: Any, argument: str) -> tuple[Any, Any]:
    """A side without points need not have the column."""
    rows, cols = (side.column(name, argument) for side in sides)
    none = np.empty(0) if rows is None and cols is None else (cols if rows is None else rows).iloc[:0]
    return none if rows is None else rows, none if cols is None else cols


def _has_names(side: FrameReading) -> bool:
    return not all(map(str.isdecimal, side.col_labels or ()))


def _width(side: FrameReading) -> int:
    shape = np.shape(side.values)
    return shape[1] if len(shape) == 2 else 1


def _is_blank(values: Any) -> bool:
    """Without points, and with nothing to say how many coordinates they would have."""
    return (
        not values if isinstance(values, list | tuple) else getattr(values, "shape", None) in ((0,), (0, 0))
    )


def _lined_up(rows: FrameReading, cols: FrameReading, metric: Metric) -> tuple[FrameReading, FrameReading]:
    if _is_blank(rows.values) and _is_blank(cols.values):
        rows = rows._replace(values=np.empty((0, 2 if metric == "haversine" else 1)))
    if _is_blank(cols.values):
        return rows, cols._replace(values=np.empty((0, _width(rows))))
    if _is_blank(rows.values):
        return rows._replace(values=np.empty((0, _width(cols)))), cols
    ours = rows.col_labels
    theirs = cols.col_labels
    if ours is None or theirs is None or ours == theirs or metric == "haversine":
        return rows, cols
    if (order := paired(ours, theirs)) is None:
        if not (_has_names(rows) and _has_names(cols)):
            return rows, cols
        raise InputError(
            f"The coordinates pair up by name, but the row points have {ours[:20]} and the column points "
            f"{theirs[:20]}. Name the shared ones with `features`, rename them, or pass arrays to pair them "
            "by position."
        )
    return rows, cols._replace(values=cols.values[:, order])
