"""What the methods are asked and what they give back, in costs, with the shorter side as rows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING
from matchsieve_workers.kernels.graph import FREE

STOPPED_BY_TIME = "Stopped at the time limit."
BEYOND_PROOF = "Optimal up to the rounding of its duals, which are too large to prove more."


class Goal(NamedTuple):
    outside: float = math.inf
    """The cost of leaving a row unmatched."""
    gap: float = 0.0
    most_edges: int = 2**24
    """How large a graph the memory at hand allows."""
    is_partial: bool = False
    """Whether a full matching is not to be expected."""


class HallSet(NamedTuple):
    """Rows with no partners but these, fewer, columns. Every largest matching uses all the columns."""

    rows: np.ndarray
    cols: np.ndarray


@dataclass
class Answer:
    """`row_dual[i] + col_dual[j]` is at most the cost of each pair that a valid matching could use."""

    col_of: np.ndarray
    paid: np.ndarray
    row_dual: np.ndarray
    col_dual: np.ndarray
    proven: bool
    edges: int
    note: str = ""
    hall: HallSet | None = None


def exact_sum(values: np.ndarray) -> float:
    try:
        return math.fsum(values.tolist())
    except (OverflowError, ValueError):
        return math.nan


def objective(col_of: np.ndarray, paid: np.ndarray, outside: float) -> float:
    matched = paid[col_of != FREE]
    if outside == math.inf:
        return exact_sum(matched)
    return exact_sum(np.concatenate((matched, np.full(len(matched), -outside))))


def dual_bound(row_dual: np.ndarray, col_dual: np.ndarray, outside: float) -> float:
    """No matching has a lower objective, rounding included."""
    gains = row_dual if outside == math.inf else row_dual - outside
    size = np.abs(row_dual).sum() + np.abs(gains).sum() + np.abs(col_dual).sum()
    return exact_sum(np.concatenate((gains, col_dual))) - 2 * ROUNDING * float(size)


def bounded_by_minima(
    col_of: np.ndarray, paid: np.ndarray, row_least: np.ndarray, cols: int, hall: HallSet | None
) -> Answer:
    """A matching with the plainest of bounds: no row does better than its least cost."""
    row_dual, col_dual = row_least.copy(), np.zeros(cols)
    if hall is not None:
        col_dual[hall.cols] = row_least[hall.rows].min()
        row_dual[hall.rows] = 0.0
    return Answer(col_of, paid, row_dual, col_dual, False, 0, hall=hall)
