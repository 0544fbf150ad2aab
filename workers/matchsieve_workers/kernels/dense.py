"""Small matrices, many to a call: shortest augmenting paths over whole rows, then the proof.

Anything unusual (no full matching, the wrong infinity, duals too large to prove with) is left unsolved,
for the general solver.
"""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import FREE
from matchsieve_workers.kernels.lanes import (
    LANES,
    at_most,
    first_bit,
    load,
    lowest,
    minimum,
    splat,
    store,
    where_less,
)

ROUNDING = sys.float_info.epsilon
TOLERANCE = 0.5e-12
"""Half of what `optimal` promises, relative to the matched weights' magnitudes."""


class _Table(NamedTuple):
    """The shorter side is down `cost`, whose rows are padded with inf to whole lanes."""

    cost: np.ndarray
    price: np.ndarray
    open_price: np.ndarray
    distance: np.ndarray
    settled_at: np.ndarray
    via_row: np.ndarray
    col_of: np.ndarray
    row_of: np.ndarray
    settled: np.ndarray


@kernel
def solve_stack(
    stack: np.ndarray, sign: float, outside: float, integer: bool, partner: np.ndarray, numbers: np.ndarray
) -> None:
    """Per matrix, `partner` gets each row's column and `numbers` the row duals, column duals and weight.

    The weight is NaN unless the answer is proven. `outside` is the cost of leaving a row out.
    """
    count, height, breadth = stack.shape
    tall = height > breadth
    n, m = min(height, breadth), max(height, breadth)
    padded = (m + LANES - 1) // LANES * LANES
    floats, ints = np.empty((n + 5, padded)), np.empty((3, padded), np.int64)
    table = _Table(
        floats,
        floats[n],
        floats[n + 1],
        floats[n + 2],
        floats[n + 3],
        floats[n + 4],
        ints[0],
        ints[1],
        ints[2],
    )
    row_at, col_at = (height, 0) if tall else (0, height)
    for b in range(count):
        numbers[b, -1] = np.nan
        solved = _lay_out(stack, b, sign, table, n, m, n == m and outside == np.inf)
        for root in range(n):
            solved = solved and _augment(table, root, outside)
        if not solved:
            continue
        gap = size = magnitude = weight = lost = 0.0
        pairs = 0
        for i in range(height):
            partner[b, i] = table.row_of[i] if tall else table.col_of[i]
        for j in range(m):
            numbers[b, col_at + j] = 0.0 - sign * table.price[j]
            gap += table.price[j] if table.row_of[j] == FREE else 0.0
        for i in range(n):
            dual, j = min(_row_minimum(table, i), outside), table.col_of[i]
            numbers[b, row_at + i] = sign * dual
            if j == FREE:
                gap += outside - dual
                continue
            paid = table.cost[i, j]
            gap += paid + table.price[j] - dual
            size += abs(dual) + abs(table.price[j])
            magnitude += abs(paid)
            pairs += 1
            # Neumaier's sum.
            summed = weight + paid
            lost += (weight - summed) + paid if abs(weight) >= abs(paid) else (paid - summed) + weight
            weight = summed
        size += min(pairs, n - pairs) * abs(outside) if pairs < n else 0.0
        proven = gap + ROUNDING * size <= TOLERANCE * magnitude < np.inf
        if proven and not (integer and max(gap + ROUNDING * size, ROUNDING * magnitude) > 0.25):
            numbers[b, -1] = sign * (weight + lost) + 0.0


@helper
def _lay_out(stack: np.ndarray, b: int, sign: float, table: _Table, n: int, m: int, all_match: bool) -> bool:
    cost, price = table.cost, table.price
    padded = len(price)
    for i in range(n):
        store(cost, (i + 1) * padded - LANES, splat(np.inf))
        if stack.shape[1] > stack.shape[2]:
            for j in range(m):
                cost[i, j] = sign * stack[b, j, i]
        else:
            for j in range(m):
                cost[i, j] = sign * stack[b, i, j]
    usable = True
    for k in range(0, padded, LANES):
        least = splat(np.inf)
        for i in range(n):
            least = minimum(load(cost, i * padded + k), least)
        usable &= lowest(least) > -np.inf
        store(price, k, splat(0.0) - least if all_match else splat(0.0))
    for j in range(padded):
        table.col_of[j] = table.row_of[j] = FREE
        price[j] = price[j] if j < m else 0.0
        usable &= price[j] > -np.inf
    return usable


@helper
def _row_minimum(table: _Table, i: int) -> float:
    padded = len(table.price)
    least = splat(np.inf)
    for k in range(0, padded, LANES):
        least = minimum(load(table.cost, i * padded + k) + load(table.price, k), least)
    return lowest(least)


@helper
def _augment(table: _Table, root: int, outside: float) -> bool:
    """Dijkstra's search from one row. Each step settles a column for good, so it ends."""
    price, col_of, row_of = table.price, table.col_of, table.row_of
    for k in range(0, len(price), LANES):
        store(table.distance, k, splat(np.inf))
        store(table.open_price, k, load(price, k))
    i, offset, steps = root, 0.0, 0
    end, end_col, quitter = np.inf, FREE, FREE
    while True:
        if outside + offset < end:
            end, end_col, quitter = outside + offset, col_of[i], i
        here = _relax(table, i, offset)
        if not here < end:
            break
        j = _nearest(table, here)
        if row_of[j] == FREE:
            end, end_col, quitter = here, j, FREE
            break
        table.settled[steps], table.settled_at[steps] = j, here
        table.distance[j] = table.open_price[j] = np.inf
        steps += 1
        i = row_of[j]
        offset = here - (table.cost[i, j] + price[j])
    for step in range(steps):
        price[table.settled[step]] += max(end - table.settled_at[step], 0.0)
    if quitter != FREE:
        col_of[quitter] = FREE
    while end_col != FREE:
        i = int(table.via_row[end_col])
        row_of[end_col] = i
        col_of[i], end_col = end_col, col_of[i]
    return abs(end) < np.inf


@helper
def _relax(table: _Table, i: int, offset: float) -> float:
    padded = len(table.price)
    least = splat(np.inf)
    for k in range(0, padded, LANES):
        new = load(table.cost, i * padded + k) + load(table.open_price, k) + splat(offset)
        old = load(table.distance, k)
        store(table.via_row, k, where_less(new, old, splat(i), load(table.via_row, k)))
        best = minimum(new, old)
        store(table.distance, k, best)
        least = minimum(best, least)
    return lowest(least)


@helper
def _nearest(table: _Table, here: float) -> int:
    """The first free column at this distance, or else any."""
    j = FREE
    for k in range(0, len(table.price), LANES):
        hits = at_most(load(table.distance, k), splat(here))
        while hits:
            j = k + first_bit(hits)
            hits &= hits - 1
            if table.row_of[j] == FREE:
                return j
    return j
