"""Two tables of points, which stand for the matrix of a metric between them."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_SIDE
from matchsieve_workers.problems.arrays import as_array
from matchsieve_workers.problems.metrics import DEFINITIONS, METRICS, Tables
from matchsieve_workers.problems.rules import Labels, Rules

MAX_DIMENSIONS = 100_000
MAX_COORDINATE = 1e140
"""Beyond this a sum of squares could overflow."""

_LINES_HASHED = 2**16

Metric = str | Callable[[np.ndarray, np.ndarray], Any]


class Points:
    """Two arrays with one point a line. The weight of a pair is the metric between its points.

    `parts` and `from_parts` take it apart and rebuild it, so that what stores it needs to know no field.

    Raises:
        InputError: for a point or a feature that the metric cannot take, which it names.
    """

    def __init__(
        self,
        rows: Any,
        cols: Any,
        metric: Metric = "euclidean",
        max_distance: float | None = None,
        *,
        features: Sequence[str] | None = None,
        rules: Rules | None = None,
        labels: Labels = (None, None),
    ) -> None:
        check_metric(metric, max_distance)
        self.metric = metric
        self.max_distance = None if max_distance is None or max_distance == math.inf else float(max_distance)
        self.features = None if features is None else tuple(map(str, features))
        self.rules = rules or Rules()
        self.row_labels, self.col_labels = labels
        self.rows = _table("row", rows)
        self.cols = _table("column", cols)
        self._check()
        # Kept, since finding them is also the check of the features, and can take seconds.
        self._by_spread: Tables | None = None
        if isinstance(metric, str) and DEFINITIONS[metric].uses_spread:
            self._by_spread = self.prepared()

    def _check(self) -> None:
        check_shapes(self.rows.shape, self.cols.shape, self.metric)
        if self.features is not None and len(self.features) != self.rows.shape[1]:
            raise InputError(
                f"There are {len(self.features):,} feature names for {self.rows.shape[1]:,} coordinates."
            )
        self.rules.check_lengths(self.shape)
        check_coordinates("row", self.rows, self.metric, self.row_labels, self.features)
        check_coordinates("column", self.cols, self.metric, self.col_labels, self.features)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def maximize(self) -> bool:
        """The direction when none is asked for."""
        return self.metric == "dot"

    def prepared(self) -> Tables:
        """The points as the formula of a named metric takes them."""
        return self._by_spread or DEFINITIONS[str(self.metric)].prepare((self.rows, self.cols), self.features)

    def parts(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Settings that JSON can hold, and arrays with a line for each row ("row...") or column ("col...").

        Points with equal settings can be laid end to end. An array of a `same` column may hold text.
        """
        settings: dict[str, Any] = {"metric": self.metric, "max_distance": self.max_distance}
        optional = {
            "features": list(self.features or ()),
            "same": list(self.rules.same),
            "within": [[name, rule.limit] for name, rule in self.rules.within.items()],
        }
        settings |= {name: value for name, value in optional.items() if value}
        sides = (side for _, rule in self.rules.columns() for side in (rule.rows, rule.cols))
        arrays = self.rows, self.cols, *sides
        return settings, dict(zip(array_names(settings), arrays, strict=True))

    @staticmethod
    def from_parts(
        settings: Mapping[str, Any], arrays: Mapping[str, np.ndarray], labels: Labels = (None, None)
    ) -> "Points":
        """Other keys in either mapping are passed over."""
        sides = (arrays[name] for name in array_names(settings))
        rows, cols = next(sides), next(sides)
        same = {name: (next(sides), next(sides)) for name in settings.get("same", ())}
        within = {name: (next(sides), next(sides), limit) for name, limit in settings.get("within", ())}
        return Points(
            rows,
            cols,
            settings["metric"],
            settings.get("max_distance"),
            features=settings.get("features"),
            rules=Rules(same, within, labels),
            labels=labels,
        )

    def digest(self) -> int:
        """Of all that decides the weights, whatever the dtypes. Names decide nothing."""
        hashed = hashlib.blake2b(digest_size=8)
        hashed.update(repr((self.metric, self.max_distance, self.rows.shape, self.cols.shape)).encode())
        arrays = [self.rows, self.cols, *(self.rules.strata or ())]
        for rule in self.rules.within.values():
            arrays += [np.array([rule.limit]), rule.rows, rule.cols]
        for values in arrays:
            for start in range(0, len(values), _LINES_HASHED):
                hashed.update(np.ascontiguousarray(values[start : start + _LINES_HASHED], "<f8").data)
        return int.from_bytes(hashed.digest(), "little")

    def __repr__(self) -> str:
        n, m = self.shape
        extras = {
            "max_distance": None if self.max_distance is None else f"{self.max_distance:g}",
            "same": list(self.rules.same),
            "within": {name: rule.limit for name, rule in self.rules.within.items()},
        }
        told = "".join(f", {name}={value}" for name, value in extras.items() if value)
        return f"Points({n:,} x {m:,} in {self.rows.shape[1]}-D, metric={self.metric!r}{told})"


def array_names(settings: Mapping[str, Any]) -> list[str]:
    """Of the arrays that `Points.parts` gives with these settings."""
    rules = [f"{kind}_{k}" for kind in ("same", "within") for k in range(len(settings.get(kind, ())))]
    return ["rows", "cols", *(f"{side}_{rule}" for rule in rules for side in ("row", "col"))]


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


def check_coordinates(
    side: str, table: np.ndarray, metric: Metric, labels: Any = None, features: Sequence[str] | None = None
) -> None:
    """Refuse the first point that the metric cannot take. `side` is "row" or "column"."""
    if table.size and (fault := _first_fault(table, metric, features)):
        index, cause = fault
        label = "" if labels is None else f" ({str(labels[index])!r})"
        raise InputError(f"The point of {side} {index}{label} {cause}.")


def _first_fault(table: np.ndarray, metric: Metric, features: Sequence[str] | None) -> tuple[int, str] | None:
    # NaN spreads through a minimum or a maximum.
    if not -MAX_COORDINATE <= float(table.min()) <= float(table.max()) <= MAX_COORDINATE:
        index, axis = np.argwhere(~(np.abs(table) <= np.float64(MAX_COORDINATE)))[0]
        value = float(table[index, axis])
        kind = "a missing" if math.isnan(value) else "an infinite" if math.isinf(value) else "too large a"
        limit = f", and the limit is {MAX_COORDINATE:g}" if math.isfinite(value) else ""
        name = f"number {axis}" if features is None else repr(features[axis])
        return index, f"has {kind} coordinate: {name} is {value}{limit}"
    return None if callable(metric) else DEFINITIONS[metric].first_fault(table)


def _table(side: str, given: Any) -> np.ndarray:
    if hasattr(given, "toarray"):
        raise InputError(f"The {side} points are a sparse matrix; pass its `toarray()`.")
    try:
        table = _from_array(given)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The {side} points must be a table of real numbers: {str(error).rstrip('.')}."
        ) from None
    if table.ndim not in (1, 2):
        raise InputError(f"The {side} points must be a table, one point a line, not of shape {table.shape}.")
    return table[:, None] if table.ndim == 1 else table


def _from_array(given: Any) -> np.ndarray:
    is_mixed = isinstance(given, np.ndarray) and given.dtype.kind == "O"
    if is_mixed and any(isinstance(value, str | bytes) for value in given.flat):
        raise TypeError("they hold text")
    table = as_array(given)
    if table.dtype.kind not in "fiub":
        raise TypeError(f"they hold {'text' if table.dtype.kind in 'SU' else table.dtype}")
    return np.where(np.ma.getmask(table), np.nan, table) if np.ma.is_masked(table) else np.asarray(table)
