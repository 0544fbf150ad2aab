"""Small matrices, many to a call: shortest augmenting paths over whole rows, then the proof.

Anything unusual (no full matching, the wrong infinity, stand-ins, duals too large to prove with, too much
work) is left unsolved, for the general solver.
"""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import allocator, helper, kernel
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
SWALLOWING = 1e-3
"""A tolerance above this share of a matched weight could hide a choice that matters at that weight's
scale.
"""
LARGE_BESIDE_ZERO = 1e9
"""A matched zero gives no scale. Beside one, a weight this large is taken for a stand-in."""

SMALL_CELLS = 400 * 400
"""Up to here the searches never take much longer than a sieve's rounds."""
# Beyond that they are given up once they have read so many cells, which takes as long as an easy sieve. The
# work grows from row to row, so each has only its share, and the first ones a little more.
_MOST_CELLS_SEARCHED = 16_000_000
_GRACE = 16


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
    is_crowded: np.ndarray
    """For a column: whether it is among the too few partners of some rows."""


@kernel
def solve_stack(
    stack: np.ndarray,
    sign: float,
    outside: float,
    integer: bool,
    partial: bool,
    partner: np.ndarray,
    numbers: np.ndarray,
    in_hall_set: np.ndarray,
) -> None:
    """Per matrix, `partner` gets each row's column, and `numbers` the row duals, the column duals, each row's
    weight and their sum. That is NaN unless the answer is proven. `outside` is the cost of leaving a row out.
    """
    count, height, breadth = stack.shape
    tall = height > breadth
    n, m = min(height, breadth), max(height, breadth)
    table = _new_table(n, m)
    (row_at, col_at), duals = (height, 0) if tall else (0, height), table.cost[n + 5]
    for b in range(count):
        weight = _solve(stack[b], sign, outside, integer, partial, table, duals)
        numbers[b, -1] = sign * weight + 0.0
        if weight != weight:
            continue
        for i in range(height):
            j = partner[b, i] = table.row_of[i] if tall else table.col_of[i]
            numbers[b, n + m + i] = np.nan if j == FREE else stack[b, i, j]
        for j in range(m):
            numbers[b, col_at + j], in_hall_set[b, col_at + j] = (
                0.0 - sign * table.price[j],
                table.is_crowded[j],
            )
        for i in range(n):
            numbers[b, row_at + i] = sign * duals[i]
            in_hall_set[b, row_at + i] = partial and _is_in_crowd(table, i)


@kernel
def assign(weights: np.ndarray, maximize: bool, rows: np.ndarray, cols: np.ndarray) -> bool:
    """The pairs of one matrix, with as little as can be around them. False if it has a NaN or is not
    proven.
    """
    height, breadth = weights.shape
    n, m = min(height, breadth), max(height, breadth)
    table = _new_table(n, m)
    has_nan = False
    for i in range(height):
        for j in range(breadth):
            has_nan |= weights[i, j] != weights[i, j]
    if has_nan or np.isnan(
        _solve(weights, -1.0 if maximize else 1.0, np.inf, False, False, table, table.cost[n + 5])
    ):
        return False
    k = 0
    for i in range(height):
        j = table.row_of[i] if height > breadth else table.col_of[i]
        if j != FREE:
            rows[k], cols[k] = i, j
            k += 1
    return True


@allocator
def _new_table(n: int, m: int) -> _Table:
    padded = (m + LANES - 1) // LANES * LANES
    floats, ints = np.empty((n + 6, padded)), np.empty((4, padded), np.int64)
    return _Table(
        floats,
        floats[n],
        floats[n + 1],
        floats[n + 2],
        floats[n + 3],
        floats[n + 4],
        ints[0],
        ints[1],
        ints[2],
        ints[3],
    )


@helper
def _solve(
    weights: np.ndarray,
    sign: float,
    outside: float,
    integer: bool,
    partial: bool,
    table: _Table,
    duals: np.ndarray,
) -> float:
    """The cost, or NaN if it is not proven.

    With `partial`, rows that find no path are put off. They and the rows that they reached are a crowd, whose
    columns stay full. So any outside cost serves that no row of the crowd pays already, and is then taken
    off.
    """
    n, m = min(weights.shape[0], weights.shape[1]), max(weights.shape[0], weights.shape[1])
    if not _lay_out(weights, sign, table, n, m, n == m and outside == np.inf and not partial):
        return np.nan
    leaving, put_off, steps = outside, 0, 0
    for turn in range(2 * n):
        if turn == n:
            if not put_off:
                break
            leaving = _close_crowd(table, n, m)
        root = turn if turn < n else turn - n
        is_done, further = _augment(table, root, leaving) if turn < n or duals[root] else (True, 0)
        steps += further
        if n * m > SMALL_CELLS and steps * m > _MOST_CELLS_SEARCHED * (turn + _GRACE) // n:
            return np.nan
        if not is_done:
            if not partial or turn >= n:
                return np.nan
            duals[root], put_off = 1.0, put_off + 1
        elif turn < n:
            duals[root] = 0.0
    for j in range(m if put_off else 0):
        table.price[j] -= leaving * table.is_crowded[j]
    return _proven_cost(table, n, m, outside, put_off > 0, integer, duals)


@helper
def _is_in_crowd(table: _Table, i: int) -> bool:
    return table.col_of[i] == FREE or table.is_crowded[table.col_of[i]] != 0


@helper
def _close_crowd(table: _Table, n: int, m: int) -> float:
    """Forbid its columns to all other rows, and return the most that one of its rows pays."""
    most = 0.0
    for i in range(n):
        j = table.col_of[i]
        if not _is_in_crowd(table, i):
            for k in range(m):
                table.cost[i, k] = np.inf if table.is_crowded[k] else table.cost[i, k]
        elif j != FREE:
            most = max(most, table.cost[i, j] + table.price[j])
    return most


@helper
def _proven_cost(
    table: _Table, n: int, m: int, outside: float, has_crowd: bool, integer: bool, duals: np.ndarray
) -> float:
    gap = size = magnitude = weight = lost = largest = 0.0
    pairs, smallest, has_zero = 0, np.inf, False
    for j in range(m):
        gap += table.price[j] if table.row_of[j] == FREE else 0.0
    for i in range(n):
        leaving = 0.0 if has_crowd and _is_in_crowd(table, i) else outside
        dual, j = min(_row_minimum(table, i), leaving), table.col_of[i]
        duals[i] = dual
        if j == FREE:
            gap += leaving - dual
            continue
        paid = table.cost[i, j]
        gap += paid + table.price[j] - dual
        size += abs(dual) + abs(table.price[j])
        magnitude += abs(paid)
        smallest, largest = min(smallest, abs(paid) if paid else np.inf), max(largest, abs(paid))
        has_zero |= paid == 0
        pairs += 1
        # Neumaier's sum.
        summed = weight + paid
        lost += (weight - summed) + paid if abs(weight) >= abs(paid) else (paid - summed) + weight
        weight = summed
    size += min(pairs, n - pairs) * abs(outside) if pairs < n and not has_crowd else 0.0
    proven = gap + ROUNDING * size <= TOLERANCE * magnitude < np.inf
    if integer:
        proven &= max(gap + ROUNDING * size, ROUNDING * magnitude) <= 0.25
    elif largest > 1e5 * smallest or has_zero:
        proven &= 2 * TOLERANCE * magnitude < SWALLOWING * smallest and not (
            has_zero and largest >= LARGE_BESIDE_ZERO
        )
    return weight + lost if proven else np.nan


@helper
def _lay_out(weights: np.ndarray, sign: float, table: _Table, n: int, m: int, all_match: bool) -> bool:
    cost, price = table.cost, table.price
    padded = len(price)
    for i in range(n):
        store(cost, (i + 1) * padded - LANES, splat(np.inf))
    if weights.shape[0] > weights.shape[1]:
        _transpose(weights, sign, cost)
    else:
        for i in range(n):
            for j in range(m):
                cost[i, j] = sign * weights[i, j]
    usable = True
    for k in range(0, padded, LANES):
        least = splat(np.inf)
        for i in range(n if all_match else 0):
            least = minimum(load(cost, i * padded + k), least)
        usable &= lowest(least) > -np.inf
        store(price, k, splat(0.0) - least if all_match else splat(0.0))
    for j in range(padded):
        table.col_of[j] = table.row_of[j] = FREE
        table.is_crowded[j] = 0
        price[j] = price[j] if j < m else 0.0
        usable &= price[j] > -np.inf
    return usable


@helper
def _transpose(weights: np.ndarray, sign: float, cost: np.ndarray) -> None:
    """Four lines at a time, so that the weights are read in order and the costs written side by side."""
    m, n = weights.shape
    for quad in range(m // 4):
        for i in range(n):
            for k in range(4):
                cost[i, 4 * quad + k] = sign * weights[4 * quad + k, i]
    for j in range(m - m % 4, m):
        for i in range(n):
            cost[i, j] = sign * weights[j, i]


@helper
def _take_if_free(table: _Table, root: int, least: float) -> bool:
    """A path of one edge, as most are where columns are spare. It needs no distances and moves no price."""
    padded = len(table.price)
    for k in range(0, padded, LANES):
        hits = at_most(load(table.cost, root * padded + k) + load(table.price, k), splat(least))
        while hits:
            j = k + first_bit(hits)
            hits &= hits - 1
            if table.row_of[j] == FREE:
                table.row_of[j] = root
                table.col_of[root] = j
                return True
    return False


@helper
def _row_minimum(table: _Table, i: int) -> float:
    padded = len(table.price)
    least = splat(np.inf)
    for k in range(0, padded, LANES):
        least = minimum(load(table.cost, i * padded + k) + load(table.price, k), least)
    return lowest(least)


@helper
def _augment(table: _Table, root: int, outside: float) -> tuple[bool, int]:
    """Dijkstra's search from one row: whether it found an end, and how many columns it passed."""
    least = _row_minimum(table, root)
    if least == -np.inf:
        return False, 0
    if least < outside and _take_if_free(table, root, least):
        return True, 0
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
    if end == np.inf:
        for step in range(steps):
            table.is_crowded[table.settled[step]] = 1
        return False, steps
    for step in range(steps):
        price[table.settled[step]] += max(end - table.settled_at[step], 0.0)
    if quitter != FREE:
        col_of[quitter] = FREE
    while end_col != FREE:
        i = int(table.via_row[end_col])
        row_of[end_col] = i
        col_of[i], end_col = end_col, col_of[i]
    return abs(end) < np.inf, steps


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
