"""Small matrices with masses, which one kernel call solves and proves."""

import math
import time
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.transport.dense import OBJECTIVE, solve_band
from matchsieve_workers.matching import NO_INDICES, Labels, Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.solver.engines.transport.network import Masses, arcs_of, masses_of

MOST_CELLS = 2**20
# A pivot's work grows with the longer side, and the kernel does not stop for a deadline.
_LONGEST_SIDE = 4096


class SolvedPlan(NamedTuple):
    """`nodes` is as `solve_band` gives it, for the rows and columns that have mass."""

    objective: float
    rows: np.ndarray
    cols: np.ndarray
    nodes: np.ndarray

    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, columns and amounts."""
        _, parent, flow = self.nodes
        rows, cols, _, amounts = arcs_of(len(self.rows), parent, flow, flow)
        used = amounts.nonzero()
        return self.rows[rows[used]], self.cols[cols[used]], amounts[used]

    def duals(self, costs: np.ndarray, masses: Masses) -> tuple[np.ndarray, np.ndarray]:
        """A node without mass gets the highest dual that holds for all its cells."""
        u, v = np.full(len(costs), np.nan), np.full(costs.shape[1], np.nan)
        u[self.rows], v[self.cols] = np.split(self.nodes[0], [len(self.rows)])
        for own, other, table, outside in (
            (u, v, costs, masses.row_outside),
            (v, u, costs.T, masses.col_outside),
        ):
            if len(empty := np.flatnonzero(np.isnan(own))):
                highest = np.fmin(np.fmin.reduce(table[empty] - other, axis=1), outside[empty])
                own[empty] = np.where(highest < np.inf, highest, 0.0)
        return u, v


def is_small(n: int | np.ndarray, m: int | np.ndarray) -> bool | np.ndarray:
    return (n * m > 0) & (n * m <= MOST_CELLS) & (n <= _LONGEST_SIDE) & (m <= _LONGEST_SIDE)


def solve_matrix(weights: np.ndarray, sign: float, masses: Masses) -> SolvedPlan | None:
    """None unless the answer is proven. NaN marks a forbidden pair."""
    rows, cols = masses.row_mass.nonzero()[0], masses.col_mass.nonzero()[0]
    if not is_small(len(rows), len(cols)):
        return None
    if (len(rows), len(cols)) != weights.shape:
        weights = weights[rows[:, None], cols]
        masses = masses.of(rows, cols)
    totals, nodes = np.empty((1, 3)), np.empty((3, len(rows) + len(cols)))
    mass, outside = np.concatenate(masses[:2]), np.concatenate(masses[2:])
    solve_band(as_table(weights), sign, np.array([0, len(cols)]), mass, outside, totals, nodes)
    objective = totals.item(OBJECTIVE)
    return None if math.isnan(objective) else SolvedPlan(objective, rows, cols, nodes)


def as_table(weights: np.ndarray) -> np.ndarray:
    """The one form of array that the kernel is compiled for."""
    table = np.ascontiguousarray(weights, np.float64)
    table = table.view() if table.flags.aligned else table.copy()
    table.setflags(write=False)
    return table


def solve_if_small(
    weights: np.ndarray, options: Options, numbers: NodeNumbers, labels: Labels
) -> Matching | None:
    """For a problem with masses. None if it is large or unusual."""
    if options.method != "exact" or not is_small(*weights.shape):
        return None
    start, sign, (n, m) = time.perf_counter(), options.sign, weights.shape
    costs = sign * np.ma.filled(weights.astype(np.float64, copy=False), np.nan)
    masses = masses_of(numbers, options)
    if (costs == -np.inf).any() or not (solved := solve_matrix(costs, 1.0, masses)):
        return None
    rows, cols, amounts = solved.pairs()
    paid = costs[rows, cols]
    _, parent, flow = solved.nodes
    left = np.zeros(n + m)
    left[np.concatenate((solved.rows, n + solved.cols))] = np.where(parent == len(parent), flow, 0.0)
    weight = sign * math.fsum((amounts * paid).tolist()) + 0.0
    objective = weight - (options.threshold or 0.0) * amounts.sum()
    for unmatched, unused in (numbers.row_unmatched, left[:n]), (numbers.col_unmatched, left[n:]):
        objective += 0.0 if unmatched is None else np.nansum(unmatched * unused)
    u, v = solved.duals(costs, masses)
    # The witness of a largest plan is a cut between the rows and the columns, on the side that is filled.
    is_cut_at_columns = options.partial and numbers.columns_lead
    return Matching(
        status="optimal",
        rows=rows,
        cols=cols,
        weight=weight,
        bound=float(objective),
        row_duals=sign * u + 0.0,
        col_duals=sign * v + 0.0,
        passes=1,
        edges=n * m,
        seconds=time.perf_counter() - start,
        message="",
        hall_rows=np.arange(n) if is_cut_at_columns else NO_INDICES,
        hall_cols=np.arange(m) if is_cut_at_columns else NO_INDICES,
        pair_weights=sign * paid + 0.0,
        row_labels=labels[0],
        col_labels=labels[1],
        objective=float(objective),
        shape=(n, m),
        moved=amounts,
    )
