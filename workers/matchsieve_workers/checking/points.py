"""The cells of two point sets. Every pair is either weighed by the plain formula or cleared by a bound."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from matchsieve_workers.checking import boxes
from matchsieve_workers.checking.cells import Cells, FoundCells, Query
from matchsieve_workers.checking.metrics import Metric
from matchsieve_workers.checking.rules import RuleCheck
from matchsieve_workers.problems.points import Points

_FEW_DIMENSIONS = 4
# Fewer cells are weighed sooner than a bound is set up.
_FEW_CELLS = 2**16
_HEIGHT, _WIDTH = 256, 2048

Candidates = Iterator[tuple[np.ndarray, np.ndarray]]


class PointCells(Cells):
    def __init__(self, points: Points, heed: Callable[[], None] = lambda: None) -> None:
        """`heed` is called often, and may raise to stop the search."""
        self._metric, self._heed = Metric(str(points.metric), points.rows, points.cols), heed
        self._rules = RuleCheck(points.rules)
        self._dimensions = points.rows.shape[1]
        self._reach = np.inf if points.max_distance is None else points.max_distance

    def search(
        self, sign: float, pairs: tuple[np.ndarray, np.ndarray], queries: Sequence[Query]
    ) -> Iterator[FoundCells]:
        self.paid = self._cost(sign, *pairs)
        for number, (u, v) in enumerate(queries):
            for i, j in self._candidates(sign, u, v):
                self._heed()
                cost = self._cost(sign, i, j)
                at = np.unravel_index(np.flatnonzero(cost - v[j] < u[i]), cost.shape)
                i, j = (np.broadcast_to(side, cost.shape)[at] for side in (i, j))
                is_real = (i >= 0) & (j >= 0)
                yield FoundCells(number, i[is_real], j[is_real], cost[at][is_real])

    def _cost(self, sign: float, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        weights = self._metric.weigh(i, j)
        self._rules.forbid(i, j, weights)
        if self._reach < np.inf:
            weights[weights > self._reach] = np.nan
        return weights if sign > 0 else -weights

    def _candidates(self, sign: float, u: np.ndarray, v: np.ndarray) -> Candidates:
        for rows, cols in self._rules.bands(np.flatnonzero(~np.isnan(u)), np.flatnonzero(~np.isnan(v))):
            yield from self._among(sign, rows, cols, u, v)

    def _among(
        self, sign: float, rows: np.ndarray, cols: np.ndarray, u: np.ndarray, v: np.ndarray
    ) -> Candidates:
        is_few = len(rows) * len(cols) <= _FEW_CELLS
        if not is_few and self._dimensions <= _FEW_DIMENSIONS:
            return boxes.candidates(self._metric, sign, self._reach, rows, cols, u, v)
        if not is_few and self._metric.follows_from_products:
            return self._screened(sign, rows, cols, u, v)
        return (
            (some[:, None], others)
            for others in _pieces(cols, _WIDTH)
            for some in _pieces(rows, _HEIGHT // 8 if len(cols) > 256 else 4 * _HEIGHT)
        )

    def _screened(
        self, sign: float, rows: np.ndarray, cols: np.ndarray, u: np.ndarray, v: np.ndarray
    ) -> Candidates:
        """By float64 products of centred points, each moved by a bound on its rounding in the pair's
        favour.
        """
        metric, is_dot = self._metric, self._metric.name == "dot"
        centre = 0.0 if is_dot else np.median(metric.placed(1, cols[:: 1 + len(cols) // 256]), axis=0)
        slack = -sign * 1e-15 * (self._dimensions + 16)

        def extended(side: int, picks: np.ndarray) -> np.ndarray:
            at = metric.placed(side, picks) - centre
            squares, ones = (at * at).sum(axis=1), np.ones(len(at))
            if is_dot:
                return np.column_stack((at, np.sqrt(squares) * (slack if side else 1)))
            squares *= 1 + slack
            return np.column_stack((-2 * at, ones, squares) if side else (at, squares, ones))

        strips = [(some, extended(0, some)) for some in _pieces(rows, _HEIGHT)]
        for others in _pieces(cols, _WIDTH):
            across, found = extended(1, others).T, []
            for some, strip in strips:
                self._heed()
                bound = strip @ across
                if metric.name == "euclidean":
                    np.sqrt(np.maximum(bound, 0, out=bound), out=bound)
                limit, error = u[some, None], metric.placing_error + 1e-14 * np.abs(v[others])
                is_near = (
                    bound <= (self._reach + error) * (2 if metric.name == "cosine" else 1)
                    if sign > 0 and self._reach < np.inf
                    else True
                )
                bound *= sign / 2 if metric.name == "cosine" else sign
                bound -= v[others] + error
                i, j = np.divmod(
                    np.flatnonzero((bound <= limit + 1e-14 * np.abs(limit)) & is_near), len(others)
                )
                found.append((some[i], others[j]))
                if sum(len(part[0]) for part in found) > _FEW_CELLS or some[-1] == rows[-1]:
                    yield (
                        np.concatenate([part[0] for part in found]),
                        np.concatenate([part[1] for part in found]),
                    )
                    found = []


def _pieces(indices: np.ndarray, length: int) -> Iterator[np.ndarray]:
    return (indices[start : start + length] for start in range(0, len(indices), length))
