"""What each side of a problem with capacities, masses or unmatched weights may and must carry."""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.checking.faults import RELATIVE, members, require, summed
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers, total

_MISPLACED = 32 * sys.float_info.epsilon
"""The share of the lighter side's mass that the nodes may miss together, beyond `RELATIVE` of their own."""


class CheckedSide(NamedTuple):
    noun: str
    low: np.ndarray
    high: np.ndarray
    unmatched: np.ndarray
    """The cost of each unit that is left over."""
    in_witness: np.ndarray
    misplaced: float | None
    """None for counts, which are exact."""

    def sum_of(self, limits: np.ndarray) -> float:
        return total(limits) if self.misplaced is None else summed(limits)

    def loads(self, ends: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """What each node carries, checked against its limits."""
        require(((ends >= 0) & (ends < len(self.high))).all(), "a paired index is outside the matrix")
        if self.misplaced is None:
            loads = np.bincount(ends, minlength=len(self.high))
            over, under = "has more partners than its capacity", "has fewer partners than it must"
        else:
            loads = _sums_by(ends, amounts, len(self.high))
            over, under = "carries more than its mass", "carries less than it must"
        require(self.is_rounding(loads - self.high), f"a {self.noun} {over}")
        require(self.is_rounding(self.low - loads), f"a {self.noun} {under}")
        return loads

    def is_rounding(self, excess: np.ndarray) -> bool:
        if self.misplaced is None:
            return bool((excess <= 0).all())
        return bool(np.maximum(excess - self._own_rounding(), 0).sum() <= self.misplaced)

    def rounding_in(self, left: np.ndarray) -> np.ndarray:
        """What each node has left over, where that is no more than rounding."""
        if self.misplaced is None:
            return np.zeros_like(left)
        return np.where(left <= self._own_rounding() + self.misplaced, left, 0.0)

    def _own_rounding(self) -> np.ndarray | float:
        return RELATIVE * self.high if self.misplaced else 0.0


def sides_of(matching: Matching, numbers: NodeNumbers, options: Options) -> tuple[CheckedSide, CheckedSide]:
    highs, misplaced = (numbers.row_capacity, numbers.col_capacity), None
    if numbers.row_mass is not None and numbers.col_mass is not None:
        highs, misplaced = _masses(numbers.row_mass, numbers.col_mass, numbers.is_balanced)
    is_full = not options.partial and options.threshold is None

    def side(
        axis: int, minimum: np.ndarray, unmatched: np.ndarray | None, witness: np.ndarray
    ) -> CheckedSide:
        high = highs[axis]
        weights = np.full(len(high), np.nan) if unmatched is None else unmatched
        must_be_filled = np.isnan(weights) & (is_full and axis == numbers.columns_lead)
        return CheckedSide(
            ("row", "column")[axis],
            np.where(must_be_filled, high, minimum),
            high,
            options.sign * np.nan_to_num(weights),
            members(witness, len(high), "witness's index"),
            misplaced,
        )

    return (
        side(0, numbers.row_minimum, numbers.row_unmatched, matching.hall_rows),
        side(1, numbers.col_minimum, numbers.col_unmatched, matching.hall_cols),
    )


def _masses(
    rows: np.ndarray, cols: np.ndarray, are_equal: bool
) -> tuple[tuple[np.ndarray, np.ndarray], float]:
    """With equal totals made equal to the last place, and how much may be misplaced: nothing if whole."""
    totals = summed(rows), summed(cols)
    if max(totals) < 2**53 and not (rows % 1).any() and not (cols % 1).any():
        return (rows, cols), 0.0
    if are_equal and totals[1]:
        cols = cols * (totals[0] / totals[1])
    return (rows, cols), _MISPLACED * min(totals)


def _sums_by(ends: np.ndarray, amounts: np.ndarray, length: int) -> np.ndarray:
    """Pairwise sums. One after the other, a million equal amounts would err by more than is allowed."""
    order = np.argsort(ends, kind="stable")
    nodes, starts = np.unique(ends[order], return_index=True)
    sums = np.zeros(length)
    sums[nodes] = np.add.reduceat(amounts[order], starts)
    return sums
