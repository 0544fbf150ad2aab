"""The north-west corner rule, which is optimal for a convex cost between sorted points (Hoffman, 1963)."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel


@kernel
def walk_staircase(
    row_mass: np.ndarray, col_mass: np.ndarray, rows: np.ndarray, cols: np.ndarray, amounts: np.ndarray
) -> None:
    """From the first cell to the last, a row or a column at a time. A step may carry nothing.

    Amounts come from what the two nodes have left, not from running sums, so light nodes keep their digits.
    """
    i = j = 0
    supply = row_mass[0]
    demand = col_mass[0]
    for step in range(len(amounts)):
        amount = min(supply, demand)
        rows[step] = i
        cols[step] = j
        amounts[step] = amount
        supply -= amount
        demand -= amount
        if i + 1 < len(row_mass) and (supply == 0 or j + 1 == len(col_mass)):
            i += 1
            supply = row_mass[i]
        elif j + 1 < len(col_mass):
            j += 1
            demand = col_mass[j]


@kernel
def climb_duals(
    rows: np.ndarray, cols: np.ndarray, cost: np.ndarray, row_dual: np.ndarray, price: np.ndarray
) -> None:
    """Those that make every step of the staircase tight, summed as Kahan does."""
    level = lost = 0.0
    for step in range(len(cost)):
        if step and cols[step] != cols[step - 1]:
            rise = (cost[step - 1] - cost[step]) - lost
            summed = level + rise
            lost = (summed - level) - rise
            level = summed
        price[cols[step]] = level
        row_dual[rows[step]] = cost[step] + level
