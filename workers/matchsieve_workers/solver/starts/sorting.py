"""Problems that sorting solves: products, and convex costs between points on a line.

In the right order of rows and columns, exchanging two partners never pays (Monge, 1781). An optimum then has
no crossings, and each price follows from its neighbour's. Only a few lines of cells are read for that.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.dense import TOLERANCE
from matchsieve_workers.kernels.monge import halve_shifts, sweep_prices
from matchsieve_workers.solver.certificate import Answer, bounded
from matchsieve_workers.solver.engines.engine import Plan, Solution
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources.costs import Costs

# Each place becomes a node of its own. With more of them to a node, sites are quicker and smaller.
_MOST_PLACES_PER_NODE = 8
# Of the cells compared, as much as their rounding may bend the order.
_NOISE = 2.0**-44
# Rows and columns that are tried first. Chance does not put so many in Monge's order.
_PROBES = 24


def solve_on_a_line(program: Program) -> Answer | None:
    """Points on a line are in Monge's order for certain, so prices that suit neighbours suit all: no pass."""
    costs, rows, cols = program.costs, program.rows, program.cols
    if costs.source.line is None or costs.factor < 0 or not _can_be_sorted(program):
        return None
    is_single = program.has_single_rows or (cols.high == 1).all()
    if not is_single or not rows.high.sum() <= cols.high.sum() <= _MOST_PLACES_PER_NODE * sum(program.shape):
        return None
    if not program.control.takes(Shortcut.SORTING):
        return None
    row_of, col_of = (
        np.repeat(np.arange(len(side.high)), side.high.astype(np.int64)) for side in (rows, cols)
    )
    x, y = costs.line
    nearest = np.searchsorted(y[col_of], x[row_of]) if len(col_of) > len(row_of) else row_of
    plan, price, waste = _without_crossings(costs, row_of, col_of, nearest)
    if not waste <= TOLERANCE * plan.cost.sum() < np.inf or not (rows.high.all() and cols.high.all()):
        return None
    row_dual = np.empty(len(rows.high))
    row_dual[plan.row] = plan.cost + price[plan.col]
    return Answer(plan, bounded(program, row_dual, -price, None), True, len(plan.row))


def sorted_start(program: Program, best_cols: np.ndarray | None) -> Solution | None:
    """None if the matrix is not of this kind. A rectangle needs each row's best column."""
    costs, (n, m) = program.costs, program.shape
    if not (program.is_one_to_one and _can_be_sorted(program) and costs.source.has_quick_cells and n <= m):
        return None
    few_rows, few_cols = (np.arange(_PROBES) * length // _PROBES for length in (n, m))
    probe = _cells(costs, few_rows.repeat(_PROBES), np.tile(few_cols, _PROBES)).reshape(_PROBES, _PROBES)
    # Distances do not tell the points beyond the last row apart, but their squares do.
    for power in 1, 2:
        rows, cols = _monge_order(lambda *at: probe[at], probe.shape, power)
        if _is_monge(probe[rows][:, cols]) and costs.control.takes(Shortcut.SORTING):
            rows, cols = _monge_order(partial(_cells, costs), (n, m), power)
            nearest = rows if best_cols is None else np.argsort(cols)[best_cols[rows]]
            plan, price, waste = _without_crossings(costs, rows, cols, nearest)
            excess = (
                plan.cost
                + price[plan.col]
                - _cells(costs, rows, np.roll(plan.col, 1))
                - price[np.roll(plan.col, 1)]
            )
            if waste + np.maximum(excess, 0).sum() <= math.sqrt(_NOISE) * np.abs(plan.cost).sum() < np.inf:
                return Solution(plan, price)
    return None


def _can_be_sorted(program: Program) -> bool:
    is_free = program.is_balanced or not ((program.cols.low > 0).any() or program.cols.rest.any())
    return program.fills_rows and is_free and not program.has_masses


def _cells(costs: Costs, rows: np.ndarray | int, cols: np.ndarray | int) -> np.ndarray:
    found = costs.cells(*np.broadcast_arrays(rows, cols))
    assert found is not None
    return found


def _monge_order(
    cells: Callable[..., np.ndarray], shape: tuple[int, ...], power: int
) -> tuple[np.ndarray, np.ndarray]:
    """Any two rows put the columns in order, the two at the ends do so best, and likewise for the rows."""
    all_rows, all_cols = (np.arange(length) for length in shape)
    cols = np.argsort(cells(0, all_cols) ** power - cells(shape[0] // 2, all_cols) ** power)
    rows = np.argsort(cells(all_rows, cols[0]) ** power - cells(all_rows, cols[-1]) ** power)
    return rows, np.argsort(cells(rows[0], all_cols) ** power - cells(rows[-1], all_cols) ** power)


def _is_monge(costs: np.ndarray) -> bool:
    """A matrix in which hardly any exchange matters is not worth sorting."""
    loss = np.diff(np.diff(costs, axis=0), axis=1)
    noise = _NOISE * np.abs(costs).max()
    return bool((loss <= noise).all() and np.count_nonzero(loss < -noise) >= len(costs) // 4)


def _without_crossings(
    costs: Costs, rows: np.ndarray, cols: np.ndarray, nearest: np.ndarray
) -> tuple[Plan, np.ndarray, float]:
    """The plan, the prices, and the sum of those on places left over. A node stands once for each place.

    `nearest` is where among the columns each row would best be.
    """
    n, m = len(rows), len(cols)
    place = np.arange(n)
    low, high = np.zeros(n, np.int64), np.full(n, m - n)
    for _ in range((m - n).bit_length()):
        costs.control.check()
        middle = np.minimum(place + (low + high) // 2, m - 2)
        stay, go = _cells(costs, rows, cols[middle]), _cells(costs, rows, cols[middle + 1])
        halve_shifts(low, high, stay, go, np.where(middle < nearest, 1, -1))
    place += low
    plan = Plan.of(rows, cols[place], _cells(costs, rows, cols[place]))
    paid, price, is_taken = np.full(m, np.nan), np.zeros(m), np.zeros(m, bool)
    paid[place], is_taken[place] = plan.cost, True
    taken_up_to = np.cumsum(is_taken)
    for is_backward, neighbour in (False, taken_up_to - is_taken - 1), (True, taken_up_to):
        costs.control.check()
        sweep_prices(paid, _cells(costs, rows.take(neighbour, mode="clip"), cols), price, is_backward)
    col_price = np.empty(costs.shape[1])
    col_price[cols] = price
    return plan, col_price, float(price[~is_taken].sum())
