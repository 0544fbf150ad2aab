"""Checking an answer against its matrix. Plain NumPy, and nothing from the solver."""

import math
import sys
from collections.abc import Iterable

import numpy as np

from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options

_RELATIVE = 1e-12
# The duals' own rounding. The allowance never depends on an unmatched entry.
_ROUNDING = 16 * sys.float_info.epsilon

Tiles = Iterable[tuple[int, int, np.ndarray]]


class _Fault(Exception):
    pass


def find_fault(
    matching: Matching,
    shape: tuple[int, int],
    tiles: Tiles,
    options: Options,
    pair_weights: np.ndarray | None = None,
) -> str | None:
    """What is wrong with an optimal, feasible or infeasible answer, if anything."""
    try:
        with np.errstate(all="ignore"):
            _Check(matching, shape, options).against(tiles, pair_weights)
    except _Fault as fault:
        return str(fault)
    return None


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise _Fault(fault)


def _members(indices: np.ndarray, length: int, what: str) -> np.ndarray:
    _require(((indices >= 0) & (indices < length)).all(), f"a {what} is outside the matrix")
    members = np.zeros(length, bool)
    members[indices] = True
    _require(members.sum() == len(indices), f"a {what} is used twice")
    return members


def _sum(*parts: np.ndarray) -> float:
    try:
        return math.fsum(np.concatenate(parts).tolist())
    except (OverflowError, ValueError):
        return math.nan


class _Check:
    """In costs to minimise, and transposed if need be so that rows are the shorter side."""

    def __init__(self, matching: Matching, shape: tuple[int, int], options: Options) -> None:
        self.matching, self.options = matching, options
        self.sign = -1.0 if options.maximize else 1.0
        self.tall = shape[0] > shape[1]
        side = slice(None, None, -1 if self.tall else 1)
        self.n, self.m = min(shape), max(shape)
        self.rows, self.cols = (matching.rows, matching.cols)[side]
        self.u, self.v = (self.sign * matching.row_duals, self.sign * matching.col_duals)[side]
        self.hall = (matching.hall_rows, matching.hall_cols)[side]

    def against(self, tiles: Tiles, pair_weights: np.ndarray | None) -> None:
        crowd = _members(self.hall[0], self.n, "Hall set's index")
        partners = _members(self.hall[1], self.m, "Hall set's index")
        infeasible = self.matching.status == "infeasible"
        if infeasible or crowd.any() or partners.any():
            _require(partners.sum() < crowd.sum(), "the Hall set has enough partners")
            _require(self.options.threshold is None, "a threshold problem needs no Hall set")
            _require(infeasible != self.options.partial, "the status does not fit the Hall set")
        if not infeasible:
            self._check_pairs(int(crowd.sum() - partners.sum()))
        paid, row_excess = np.full(len(self.rows), np.nan), np.zeros(self.n)
        integers = True
        for row0, col0, weights in tiles:
            integers &= weights.dtype.kind != "f"
            cost = self.sign * np.ma.filled(weights.astype(np.float64), np.nan)
            if self.tall:
                row0, col0, cost = col0, row0, cost.T
            rows, cols = slice(row0, row0 + cost.shape[0]), slice(col0, col0 + cost.shape[1])
            _require(not (cost == -np.inf).any(), "the matrix holds the wrong infinity")
            if crowd.any():
                others = cost[np.ix_(crowd[rows], ~partners[cols])]
                _require(not (others < np.inf).any(), "the Hall set has a partner that it does not name")
            if infeasible:
                continue
            here = (
                (self.rows >= row0) & (self.rows < rows.stop) & (self.cols >= col0) & (self.cols < cols.stop)
            )
            paid[here] = cost[self.rows[here] - row0, self.cols[here] - col0]
            if crowd.any():
                # No largest matching gives one of the crowd's partners to another row.
                cost[np.ix_(~crowd[rows], partners[cols])] = np.nan
            cost -= self.v[cols]
            row_excess[rows] = np.fmax(row_excess[rows], self.u[rows] - np.fmin.reduce(cost, axis=1))
        if not infeasible:
            self._check_proof(paid, float(row_excess.sum()), crowd, partners, integers)
        if pair_weights is not None:
            _require(
                np.allclose(self.sign * pair_weights, paid, _RELATIVE, 0), "a pair's weight is not its cell's"
            )

    def _check_pairs(self, shortage: int) -> None:
        _require(len(self.rows) == len(self.cols), "the pairs are incomplete")
        _members(self.rows, self.n, "paired index")
        _members(self.cols, self.m, "paired index")
        if self.options.threshold is None:
            _require(len(self.rows) == self.n - shortage, "there are too few pairs")
        _require((len(self.u), len(self.v)) == (self.n, self.m), "duals are missing")
        _require(np.isfinite(self.u).all() and np.isfinite(self.v).all(), "a dual is not finite")

    def _check_proof(
        self, paid: np.ndarray, excess: float, crowd: np.ndarray, partners: np.ndarray, integers: bool
    ) -> None:
        """`excess` is how far the duals exceed the costs, summed over each row's worst cell."""
        u, v, threshold = self.u, self.v, self.options.threshold
        _require((paid < np.inf).all(), "a forbidden pair is matched")
        weight, allowance = _sum(paid), float((_RELATIVE * np.abs(paid)).sum())
        if integers and max(np.abs(paid).max(initial=0), abs(weight)) < 2**53:
            allowance = min(allowance, 0.5)
        _require(
            abs(self.sign * self.matching.weight - weight) <= allowance, "the weight is not its pairs' sum"
        )

        # A node that may stay unmatched has a dual no higher than the cost of that.
        outside = 0.0 if threshold is None else self.sign * threshold
        excess += np.maximum(u - outside, 0)[crowd if threshold is None else slice(None)].sum()
        if threshold is not None or self.n - crowd.sum() < self.m - partners.sum():
            excess += np.maximum(v[~partners], 0).sum()
        allowance += float((_ROUNDING * np.abs(u)).sum() + (_ROUNDING * np.abs(v)).sum())
        _require(excess <= allowance, "the duals do not hold for every cell")

        bound, stated = _sum(u, v, np.full(self.n, -outside)), self.sign * self.matching.bound
        if self.matching.status == "optimal":
            gap = _sum(paid, -u, -v, np.full(self.n - len(paid), outside))
            _require(gap + excess <= allowance, "the duals do not prove the matching optimal")
        allowance += _ROUNDING * self.n * abs(outside)
        _require(abs(stated - bound) <= allowance, "the bound is not what the duals give")
