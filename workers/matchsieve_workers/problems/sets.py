"""Many sets of points, end to end. Every two of them are a problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.node_numbers import NodeNumbers, node_numbers_of
from matchsieve_workers.problems.points import Metric, Points, check_coordinates, check_metric, check_shapes


class Sets:
    """Set `k` has the points from `starts[k]` up to `starts[k + 1]`.

    `masses` and `unmatched` have an item a point. Masses are equal unless given, and each set's are scaled to
    sum to 1. With `unmatched` the points are paired one to one instead, and a set may be empty.

    Raises:
        InputError: for a bad set, which it names.
    """

    def __init__(
        self,
        points: np.ndarray,
        starts: np.ndarray,
        metric: Metric,
        masses: np.ndarray | None = None,
        unmatched: np.ndarray | None = None,
        names: Sequence[Any] | np.ndarray | None = None,
    ) -> None:
        self.points = points
        self.starts = np.asarray(starts, np.int64)
        self.metric = metric
        self.masses = None if masses is None else np.asarray(masses, np.float64)
        self.unmatched = None if unmatched is None else np.asarray(unmatched, np.float64)
        self.names = names
        self.sizes = np.diff(self.starts)
        self._check_points()
        self.shares = np.ones(len(points)) if unmatched is not None else self._scaled_masses()
        """The mass that each point has in a problem."""
        if self.unmatched is not None:
            if masses is not None:
                raise InputError("Sets take masses or unmatched costs, not both.")
            self._require(np.isfinite(self.unmatched), self.unmatched, "unmatched cost", "a finite number")

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def maximize(self) -> bool:
        """As for `Points`."""
        return self.metric == "dot"

    def span(self, k: int) -> slice:
        return slice(self.starts[k], self.starts[k + 1])

    def name_of(self, k: int) -> str:
        return set_name(k if self.names is None else self.names[k])

    def pair(self, first: int, second: int) -> tuple[Points, NodeNumbers | None]:
        rows, cols = self.span(first), self.span(second)
        points = Points(self.points[rows], self.points[cols], self.metric)
        if self.unmatched is None:
            given: dict[str, Any] = {"row_mass": self.shares[rows], "col_mass": self.shares[cols]}
        else:
            given = {"row_unmatched": self.unmatched[rows], "col_unmatched": self.unmatched[cols]}
        return points, node_numbers_of(points.shape, **given)

    def _check_points(self) -> None:
        check_metric(self.metric, None)
        largest = int(self.sizes.max(initial=0)), self.points.shape[1]
        check_shapes(largest, largest, self.metric)
        try:
            check_coordinates("row", self.points, self.metric)
        except InputError:
            for k in range(len(self)):
                try:
                    check_coordinates("row", self.points[self.span(k)], self.metric)
                except InputError as error:
                    raise InputError(f"In {self.name_of(k)}: {error}") from None
            raise

    def _scaled_masses(self) -> np.ndarray:
        if not self.sizes.all():
            raise InputError(f"There are no points in {self.name_of(int(self.sizes.argmin()))}.")
        masses = np.ones(len(self.points)) if self.masses is None else self.masses
        self._require(np.isfinite(masses) & (masses >= 0), masses, "mass", "a finite number of at least 0")
        with np.errstate(over="ignore"):
            totals = np.add.reduceat(masses, self.starts[:-1])
        if len(wrong := np.flatnonzero((totals == 0) | (totals == np.inf))):
            raise InputError(f"The masses of {self.name_of(wrong[0])} sum to {totals[wrong[0]]:g}.")
        return masses / np.repeat(totals, self.sizes)

    def _require(self, is_valid: np.ndarray, values: np.ndarray, noun: str, wanted: str) -> None:
        if not is_valid.all():
            point = int(is_valid.argmin())
            k = int(np.searchsorted(self.starts, point, "right")) - 1
            raise InputError(
                f"In {self.name_of(k)}: the {noun} of point {point - self.starts[k]} must be {wanted}, "
                f"not {values[point]:g}."
            )


def set_name(key: Any) -> str:
    return f"set {key.item() if isinstance(key, np.generic) else key!r}"
