"""The north-west corner rule, which is optimal for a convex cost between sorted points (Hoffman, 1963)."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.transport.simplex import TRACE
from matchsieve_workers.kernels.transport.wide import is_less, negated, wide_sum, wide_total


@kernel
def walk_staircase(
    row_mass: np.ndarray, col_mass: np.ndarray, rows: np.ndarray, cols: np.ndarray, amounts: np.ndarray
) -> None:
    """From the first cell to the last, a row or a column at a time. A step may carry nothing."""
    # What rounding leaves between the totals goes to the heaviest column, not to the last, however light.
    excess = wide_sum(wide_total(row_mass), negated(wide_total(col_mass)))
    heaviest = 0
    for j in range(len(col_mass)):
        heaviest = j if col_mass[j] > col_mass[heaviest] else heaviest
    i = j = 0
    supply = row_mass[0], 0.0
    demand = wide_sum((col_mass[0], 0.0), excess if heaviest == 0 else (0.0, 0.0))
    for step in range(len(amounts)):
        amount = supply if is_less(supply, demand) else demand
        rows[step] = i
        cols[step] = j
        amounts[step] = amount[0] if amount[0] > min(TRACE * min(row_mass[i], col_mass[j]), 0.5) else 0.0
        supply = wide_sum(supply, negated(amount))
        demand = wide_sum(demand, negated(amount))
        if i + 1 < len(row_mass) and (supply[0] == 0 or j + 1 == len(col_mass)):
            i += 1
            supply = row_mass[i], 0.0
        elif j + 1 < len(col_mass):
            j += 1
            demand = wide_sum((col_mass[j], 0.0), excess if heaviest == j else (0.0, 0.0))


@kernel
def climb_duals(
    rows: np.ndarray, cols: np.ndarray, cost: np.ndarray, row_dual: np.ndarray, price: np.ndarray
) -> None:
    """Those that make every step of the staircase tight."""
    level = 0.0, 0.0
    for step in range(len(cost)):
        if step and cols[step] != cols[step - 1]:
            level = wide_sum(wide_sum(level, (cost[step - 1], 0.0)), (-cost[step], 0.0))
        price[cols[step]] = level[0]
        row_dual[rows[step]] = cost[step] + level[0]
