"""Two tables of points, which stand for the matrix of a metric between them."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_SIDE
from matchsieve_workers.problems.arrays import as_array

METRICS = ("sqeuclidean", "euclidean", "cityblock", "cosine", "correlation", "dot", "haversine")
MAX_DIMENSIONS = 100_000
MAX_COORDINATE = 1e140
"""Beyond this a sum of squares could overflow."""

# The square of anything smaller loses digits, and the direction with them.
_SHORTEST_VECTOR = 1e-140

Metric = str | Callable[[np.ndarray, np.ndarray], Any]


class Points:
    """Two tables with one point a line. The weight of a pair is the metric between its points.

    Args:
        rows, cols: arrays or DataFrames. A 1-D array holds points on a line. A DataFrame's index labels its
            points, and two DataFrames pair their columns by name.
        metric: "sqeuclidean", "euclidean", "cityblock", "cosine" or "correlation", as in SciPy's `cdist`;
            "dot"; "haversine" (latitude and longitude in degrees, giving kilometres); or a function from
            two blocks of points to their block of weights. All but "dot" are minimised by default.
        max_distance: a pair whose weight is above this is forbidden.

    Raises:
        ValueError: for a point that the metric cannot take, which it names.
    """

    def __init__(
        self, rows: Any, cols: Any, metric: Metric = "euclidean", max_distance: float | None = None
    ) -> None:
        self._fill(rows, _in_order_of(rows, cols), metric, max_distance, (_labels_of(rows), _labels_of(cols)))

    def _fill(
        self, rows: Any, cols: Any, metric: Metric, max_distance: float | None, labels: tuple[Any, Any]
    ) -> None:
        check_metric(metric, max_distance)
        self.metric, (self.row_labels, self.col_labels) = metric, labels
        self.max_distance = None if max_distance is None or max_distance == math.inf else float(max_distance)
        self.rows, self.cols = _table("row", rows), _table("column", cols)
        check_shapes(self.rows.shape, self.cols.shape, metric)
        check_coordinates("row", self.rows, metric, self.row_labels)
        check_coordinates("column", self.cols, metric, self.col_labels)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def maximize(self) -> bool:
        """The direction when none is asked for."""
        return self.metric == "dot"

    def __repr__(self) -> str:
        reach = "" if self.max_distance is None else f", max_distance={self.max_distance:g}"
        n, m = self.shape
        return f"Points({n:,} x {m:,} in {self.rows.shape[1]}-D, metric={self.metric!r}{reach})"


def labelled_points(
    rows: np.ndarray, cols: np.ndarray, metric: Metric, max_distance: float | None, labels: tuple[Any, Any]
) -> Points:
    points = Points.__new__(Points)
    points._fill(rows, cols, metric, max_distance, labels)
    return points


def check_metric(metric: Metric, max_distance: float | None) -> None:
    if not callable(metric) and not (isinstance(metric, str) and metric in METRICS):
        raise InputError(f"The metric must be one of {', '.join(METRICS)}, not {metric!r}.")
    if max_distance is None:
        return
    if not isinstance(max_distance, Real) or not float(max_distance) >= 0:
        raise InputError(f"The maximum distance must be a number of at least 0, not {max_distance!r}.")
    if metric == "dot":
        raise InputError("A maximum distance needs a distance, and dot is none. Use a threshold instead.")


def check_shapes(rows: tuple[int, ...], cols: tuple[int, ...], metric: Metric) -> None:
    """Needs no coordinates, so it can run before any are read."""
    (n, dimensions), (m, others) = rows, cols
    if dimensions != others:
        raise InputError(
            f"The dimensions differ: the row points have {dimensions:,} coordinates each, "
            f"and the column points {others:,}."
        )
    if not 1 <= dimensions <= MAX_DIMENSIONS:
        raise InputError(f"A point must have from 1 to {MAX_DIMENSIONS:,} dimensions, not {dimensions:,}.")
    if max(n, m) > MAX_SIDE:
        raise InputError(f"There are {max(n, m):,} points on a side, past the limit of {MAX_SIDE:,}.")
    if metric == "haversine" and dimensions != 2:
        raise InputError(f"haversine takes 2 coordinates, latitude then longitude, not {dimensions:,}.")


def check_coordinates(side: str, table: np.ndarray, metric: Metric, labels: Any = None) -> None:
    """Refuse the first point that the metric cannot take. `side` is "row" or "column"."""
    if table.size and (fault := _first_fault(table, metric)):
        index, cause = fault
        label = "" if labels is None else f" ({str(labels[index])!r})"
        raise InputError(f"The point of {side} {index}{label} {cause}.")


def _first_fault(table: np.ndarray, metric: Metric) -> tuple[int, str] | None:
    # NaN spreads through a minimum or a maximum.
    if not -MAX_COORDINATE <= float(table.min()) <= float(table.max()) <= MAX_COORDINATE:
        index, axis = np.argwhere(~(np.abs(table) <= np.float64(MAX_COORDINATE)))[0]
        value = float(table[index, axis])
        kind = "a missing" if math.isnan(value) else "an infinite" if math.isinf(value) else "too large a"
        limit = f", and the limit is {MAX_COORDINATE:g}" if math.isfinite(value) else ""
        return index, f"has {kind} coordinate: number {axis} is {value}{limit}"
    if metric == "haversine" and (beyond := np.abs(table[:, 0].astype(float)) > 90).any():
        index = int(beyond.argmax())
        return index, f"has latitude {table[index, 0]}, beyond 90 degrees; latitude comes before longitude"
    if metric in ("cosine", "correlation"):
        low, high = table.min(axis=1).astype(float), table.max(axis=1).astype(float)
        if metric == "cosine" and (zero := np.maximum(-low, high) < _SHORTEST_VECTOR).any():
            return int(zero.argmax()), "is a zero vector, which has no direction for cosine"
        if metric == "correlation" and (constant := high - low < _SHORTEST_VECTOR).any():
            return int(constant.argmax()), "is constant, so it has no correlation with any other"
    return None


def _is_pandas(table: Any) -> bool:
    return hasattr(table, "iloc") and hasattr(table, "to_numpy")


def _labels_of(table: Any) -> Any:
    return table.index if _is_pandas(table) else None


def _in_order_of(rows: Any, cols: Any) -> Any:
    if not all(_is_pandas(table) and table.ndim == 2 for table in (rows, cols)):
        return cols
    names, others = list(rows.columns), list(cols.columns)
    if names == others or len(names) != len(others):
        return cols
    if set(names) != set(others) or len(set(names)) < len(names):
        raise InputError(
            f"The coordinates pair up by name, but the row points have {names} and the column points "
            f"{others}. Rename them, or pass arrays to pair them by position."
        )
    return cols[names]


def _table(side: str, given: Any) -> np.ndarray:
    if hasattr(given, "toarray"):
        raise InputError(f"The {side} points are a sparse matrix; pass its `toarray()`.")
    try:
        table = _from_pandas(given) if _is_pandas(given) else _from_array(given)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The {side} points must be a table of real numbers: {str(error).rstrip('.')}."
        ) from None
    if table.ndim not in (1, 2):
        raise InputError(f"The {side} points must be a table, one point a line, not of shape {table.shape}.")
    return table[:, None] if table.ndim == 1 else table


def _from_pandas(frame: Any) -> np.ndarray:
    for name, dtype in frame.dtypes.items() if frame.ndim == 2 else [(frame.name, frame.dtype)]:
        if dtype.kind not in "fiub":
            raise TypeError(f"{name!r} holds {dtype}. Make it the index, or leave it out")
    table = frame.to_numpy()
    return frame.to_numpy(float, na_value=np.nan) if table.dtype.kind == "O" else table


def _from_array(given: Any) -> np.ndarray:
    is_mixed = isinstance(given, np.ndarray) and given.dtype.kind == "O"
    if is_mixed and any(isinstance(value, str | bytes) for value in given.flat):
        raise TypeError("they hold text")
    table = as_array(given)
    if table.dtype.kind not in "fiub":
        raise TypeError(f"they hold {'text' if table.dtype.kind in 'SU' else table.dtype}")
    return np.where(np.ma.getmask(table), np.nan, table) if np.ma.is_masked(table) else np.asarray(table)
