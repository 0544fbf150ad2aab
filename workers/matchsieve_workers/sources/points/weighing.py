"""The two tables in the form that their metric takes, and blocks of their weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from matchsieve_workers.errors import InputError
from matchsieve_workers.kernels.points import metrics
from matchsieve_workers.kernels.points.metrics import PointTable
from matchsieve_workers.problems.metrics import DEFINITIONS
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.blocks import View, as_floats
from matchsieve_workers.sources.points.calipers import Calipers, Picks


@dataclass(frozen=True)
class Pairs:
    """Under a named metric. Each of those is symmetric, so a transposed view only swaps the tables."""

    rows: PointTable
    cols: PointTable
    metric: int
    reach: float
    calipers: Calipers

    @classmethod
    def of(cls, points: Points) -> Pairs:
        name = DEFINITIONS[str(points.metric)].formula
        rows, cols = (_table(at, name) for at in points.prepared())
        return cls(rows, cols, metrics.FORMULAS.index(name), _reach_of(points), Calipers.of(points))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.at), len(self.cols.at)

    @property
    def dimensions(self) -> int:
        return self.rows.at.shape[1]

    def seen_in(self, view: View) -> Pairs:
        rows, cols = take(self.rows, view.rows), take(self.cols, view.cols)
        if view.transposed:
            rows, cols = cols, rows
        return replace(self, rows=rows, cols=cols, calipers=self.calipers.seen_in(view))

    def weigh(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Pair by pair. NaN marks a forbidden one."""
        weights, ends = np.empty(len(rows)), (np.array(side, np.int32) for side in (rows, cols))
        metrics.weigh_pairs(self.metric, self.reach, self.rows, self.cols, *ends, weights)
        return self.calipers.mask_pairs(rows, cols, weights)

    def against(self, cols: slice) -> Callable[[slice], np.ndarray]:
        """A function from some rows to their weights in these columns."""
        at, scale = take(self.cols, cols)
        across = PointTable(read_only(at.T), scale)

        def weigh(rows: slice) -> np.ndarray:
            strip = take(self.rows, rows)
            weights = np.empty((len(strip.at), len(scale)))
            metrics.weigh_block(self.metric, self.reach, strip, across, weights)
            return self.calipers.select(rows, cols).mask_block(weights)

        return weigh


@dataclass(frozen=True)
class FunctionPairs:
    """Under the caller's function, which always gets the row points first."""

    rows: np.ndarray
    cols: np.ndarray
    function: Callable[[np.ndarray, np.ndarray], Any]
    reach: float
    calipers: Calipers
    transposed: bool = False

    @classmethod
    def of(cls, points: Points) -> FunctionPairs:
        assert callable(points.metric)
        return cls(
            read_only(points.rows),
            read_only(points.cols),
            points.metric,
            _reach_of(points),
            Calipers.of(points),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def dimensions(self) -> int:
        return self.rows.shape[1]

    def seen_in(self, view: View) -> FunctionPairs:
        rows = self.rows if view.rows is None else read_only(self.rows[view.rows])
        cols = self.cols if view.cols is None else read_only(self.cols[view.cols])
        if view.transposed:
            rows, cols = cols, rows
        calipers = self.calipers.seen_in(view)
        return replace(
            self, rows=rows, cols=cols, calipers=calipers, transposed=self.transposed != view.transposed
        )

    def against(self, cols: slice) -> Callable[[slice], np.ndarray]:
        def weigh(rows: slice) -> np.ndarray:
            if self.transposed:
                weights = self._weigh(self.cols[cols], self.rows[rows]).T
            else:
                weights = self._weigh(self.rows[rows], self.cols[cols])
            if not len(self.calipers.limits):
                return weights
            return self.calipers.select(rows, cols).mask_block(np.array(weights, np.float64, order="C"))

        return weigh

    def _weigh(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        weights = np.asanyarray(self.function(rows, cols))
        if weights.shape != (len(rows), len(cols)):
            raise InputError(
                f"The metric function returned shape {weights.shape} for {len(rows)} row points and "
                f"{len(cols)} column points; it must return ({len(rows)}, {len(cols)})."
            )
        if weights.dtype.kind not in "fiub":
            raise InputError(f"The metric function must return real numbers, not {weights.dtype}.")
        floats = as_floats(weights)
        return floats if self.reach == np.inf else np.where(floats > np.float64(self.reach), np.nan, floats)


def pairs_of(points: Points) -> Pairs | FunctionPairs:
    return FunctionPairs.of(points) if callable(points.metric) else Pairs.of(points)


def embedded(table: PointTable, metric: int) -> np.ndarray:
    """The points in a space where the metric grows with their plain distance, if it is not one already."""
    if metric == metrics.COSINE:
        return read_only(table.at / table.scale[:, None])
    if metric == metrics.HAVERSINE:
        north, east = table.at.T
        return read_only(
            np.column_stack((table.scale * np.cos(east), table.scale * np.sin(east), np.sin(north)))
        )
    return table.at


def take(table: PointTable, picks: Picks) -> PointTable:
    return table if picks is None else PointTable(read_only(table.at[picks]), read_only(table.scale[picks]))


def read_only(values: np.ndarray) -> np.ndarray:
    """Contiguous float64 that no kernel is compiled twice for, and that no function can change."""
    floats = np.ascontiguousarray(values, np.float64)
    floats = floats.view() if floats.flags.aligned else floats.copy()
    floats.setflags(write=False)
    return floats


def _reach_of(points: Points) -> float:
    return np.inf if points.max_distance is None else points.max_distance


def _table(points: np.ndarray, metric: str) -> PointTable:
    at, scale = read_only(points), np.ones(len(points))
    if metric == "cosine":
        metrics.measure_lengths(at, scale)
    if metric == "haversine":
        scale = np.cos(at[:, 0])
    return PointTable(at, read_only(scale))
