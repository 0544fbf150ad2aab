"""The proof: duals that hold for every cell, and how far a plan is from complementary slackness."""

import math
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.slackness import expand_sum, fit_row_duals, node_slack
from matchsieve_workers.solver.engines.engine import Cut, Plan, Solution
from matchsieve_workers.solver.problem import Program

EXACT_INTEGERS = 2.0**53
# Whole costs with a gap under 1 are optimal. The rest is room for the verifier's own rounding.
_WHOLE_TOLERANCE = 0.25
# Each reduced cost is a few roundings from exact, so a gap within so many of them may be no gap at all.
_ROUNDINGS = 8
# Floats that do not overlap have a bit each, at least, of float64's range of exponents.
_MOST_PARTS = 2100


class Duals(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    """Minus the prices."""
    bound: float
    """No valid plan has a lower objective, rounding included."""


class Answer(NamedTuple):
    plan: Plan
    duals: Duals
    is_proven: bool
    edges: int
    note: str = ""
    cut: Cut | None = None
    """For `partial`: why no plan is larger."""

    def flipped(self) -> "Answer":
        duals = Duals(self.duals.cols, self.duals.rows, self.duals.bound)
        return self._replace(plan=self.plan.flipped(), duals=duals, cut=self.cut and Cut(*self.cut[::-1]))


class Proof(NamedTuple):
    row_dual: np.ndarray
    """With the prices, it leaves no unused cell a negative reduced cost."""
    outlay: np.ndarray
    """The dual at which each row would keep its pairs and want no more. Infinite if it is short."""
    gap: float
    rounding: float
    """How much of the gap floating point could have hidden."""
    tolerance: float

    @property
    def holds(self) -> bool:
        return self.gap + self.rounding <= self.tolerance < np.inf

    @property
    def at_rounding_level(self) -> bool:
        """More passes at prices of this size cannot improve it."""
        return self.gap <= _ROUNDINGS * self.rounding < np.inf

    @property
    def needs_a_pass(self) -> bool:
        return not self.holds and not self.at_rounding_level


def assess(program: Program, solution: Solution, graph: Graph, floor: np.ndarray) -> Proof:
    """Each cell is in the graph, or has `cost + price` at least its row's floor."""
    plan, price, _ = solution
    high, (row_degree, col_degree) = program.rows.high, plan.degrees(program)
    rows, cols = tuple(program.rows), tuple(program.cols)
    outlay, dual = np.empty((2, len(high)))
    limits_pairs = not (program.has_single_rows or program.has_masses)
    fit_row_duals(graph, plan.graph(len(high)), price, floor, rows, row_degree, limits_pairs, outlay, dual)
    gap = node_slack(rows, dual, row_degree)
    # Where all rows are full, so are all columns of a balanced program.
    gap += 0.0 if program.is_balanced else node_slack(cols, -price, col_degree)
    if gap == np.inf:
        return Proof(dual, outlay, gap, 0.0, 0.0)
    its_dual, its_price = dual[plan.row], price[plan.col]
    gap += (plan.amount * np.maximum(plan.cost + its_price - its_dual, 0)).sum()
    size = (plan.amount * (np.abs(its_dual) + np.abs(its_price))).sum()
    if len(unpaired := dual[row_degree == 0]):
        # A row without a pair is tested only against a column that is priced as high, and each has a pair.
        size += min(plan.amount.sum(), high[row_degree == 0].sum()) * np.abs(unpaired).max()
    tolerance = TOLERANCE * float((plan.amount * np.abs(plan.cost)).sum())
    if program.has_masses:
        # Rounding a mass moves the optimum by as much times its dual. A dual beyond any path is no excuse.
        steps = plan.cost, (solution.supports or plan).cost
        longest_path = sum(program.shape) * max(np.abs(costs).max(initial=0) for costs in steps)
        excused = min(size, 2 * longest_path * plan.amount.sum())
        for side, degree in (program.rows, row_degree), (program.cols, col_degree):
            resting = float((np.abs(side.rest) * side.high)[(degree > 0) & (degree < side.high)].sum())
            size += resting
            excused += resting
        tolerance += _ROUNDINGS * ROUNDING * excused
    if _is_whole(program, plan):
        tolerance = min(tolerance, _WHOLE_TOLERANCE)
        size = 0.0 if _are_small_integers(price) and _are_small_integers(dual) else size
    return Proof(dual, outlay, float(gap), ROUNDING * float(size), tolerance)


def _is_whole(program: Program, plan: Plan) -> bool:
    if not program.costs.source.is_integer or program.has_masses:
        return False
    return np.abs(plan.cost).max(initial=0) <= EXACT_INTEGERS and abs(plan.cost.sum()) <= 2 * EXACT_INTEGERS


def _are_small_integers(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all() and np.abs(values).max(initial=0) < EXACT_INTEGERS / 4)


def objective(program: Program, plan: Plan) -> float:
    rests = program.rows.rest[plan.row], program.cols.rest[plan.col]
    return exact_sum(plan.amount * plan.cost, *(-plan.amount * rest for rest in rests if rest.any()))


def bounded(program: Program, row_dual: np.ndarray, col_dual: np.ndarray, plan: Plan | None) -> Duals:
    """The duals with their Lagrangian bound. Only the plan's pairs may have negative reduced costs.

    Duals that prove a plan need no bound of their own, and come without the plan.
    """
    if program.is_balanced:
        # Any shift keeps the sum, and this one lets the columns count as a side that need not be filled.
        shift = max(0.0, (col_dual - program.cols.rest).max(initial=0))
        row_dual, col_dual = row_dual + shift, col_dual - shift
    if plan is None:
        return Duals(row_dual, col_dual, math.nan)
    terms = [plan.amount * np.minimum(plan.cost - col_dual[plan.col] - row_dual[plan.row], 0)]
    size = 0.0
    for (low, high, rest), dual in (program.rows, row_dual), (program.cols, col_dual):
        count = np.where(dual > rest, low, high)
        terms.append((dual - rest) * count)
        size += np.abs(terms[-1]).sum() + np.abs(dual * count)[rest != 0].sum()
    return Duals(row_dual, col_dual, exact_sum(*terms) - 4 * ROUNDING * float(size))


def exact_sum(*parts: np.ndarray) -> float:
    expansion = np.empty(_MOST_PARTS)
    count = expand_sum(np.concatenate(parts, dtype=np.float64), expansion)
    return math.fsum(expansion[:count]) if count >= 0 else math.nan
