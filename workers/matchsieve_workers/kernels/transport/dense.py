"""Small matrices with masses, many to a call: the network simplex over whole rows.

Its last search, at fresh potentials, finds no cell that gains, and is the proof. Anything unusual (no full
plan, the wrong infinity, costs of many scales) is left unsolved, for the general solver.
"""

import math

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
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
from matchsieve_workers.kernels.transport.simplex import (
    PATIENCE,
    SLACK,
    STALLS,
    amount_at,
    dual_of,
    simplex_over,
    stranded,
    widen,
)
from matchsieve_workers.kernels.transport.tree import Basis, make_star, new_tree, root_of
from matchsieve_workers.kernels.transport.wide import wide_total

OBJECTIVE, COST, PAIRS = range(3)

_MOST_WIDENINGS = 16
# Steps for each cell. Ordinary problems take a few dozen.
_BUDGET = 1000


@helper
def _least_in_row(tree: Basis, table: np.ndarray, row: int) -> tuple[float, int]:
    width = table.shape[1]
    least = splat(np.inf)
    for k in range(0, width, LANES):
        least = minimum(load(table, row * width + k) + load(tree.potential, tree.rows + k), least)
    return lowest(least), width


@helper
def _best_in_row(tree: Basis, table: np.ndarray, row: int, least: float) -> tuple[int, float]:
    k = hits = 0
    for k in range(0, table.shape[1], LANES):
        values = load(table, row * table.shape[1] + k) + load(tree.potential, tree.rows + k)
        hits = at_most(values, splat(least))
        if hits:
            break
    col = k + first_bit(hits)
    return tree.rows + col, table[row, col]


_optimize = simplex_over(_least_in_row, _best_in_row)


@kernel
def solve_band(
    weights: np.ndarray,
    sign: float,
    starts: np.ndarray,
    mass: np.ndarray,
    outside: np.ndarray,
    totals: np.ndarray,
    nodes: np.ndarray,
) -> None:
    """Problem `k` has all the rows, and the columns from `starts[k]` up to `starts[k + 1]`.

    `mass` and `outside` have the rows, then the columns. No mass is zero. `totals[k]` gets the objective, the
    cost and the number of pairs, or NaN unless they are proven. Unless `nodes` is empty it gets the last
    problem's answer, in three lines: each node's dual, its parent in the tree, and the flow between the two.
    """
    n = len(weights)
    for k in range(len(totals)):
        first = starts[k]
        m = starts[k + 1] - first
        row_total = wide_total(mass[:n])[0]
        col_total = wide_total(mass[n + first : n + first + m])[0]
        slack = min(SLACK * min(row_total, col_total), 0.5)
        must_move = True
        for row in range(n):
            must_move &= outside[row] == np.inf
        tree = new_tree(n, m, must_move and abs(row_total - col_total) <= slack / 2)
        table = np.empty((n, (m + LANES - 1) // LANES * LANES))
        for node in range(n + m):
            tree.mass[node] = mass[node if node < n else node + first]
            tree.outside[node] = outside[node if node < n else node + first]
        _lay_out(weights, sign, first, m, table)
        totals[k, OBJECTIVE] = np.nan
        if _solve(tree, table, slack):
            _add_up(tree, totals[k])
        for node in range(nodes.shape[1]):
            nodes[0, node] = dual_of(tree, node)
            nodes[1, node] = tree.parent[node]
            nodes[2, node] = amount_at(tree, node)


@helper
def _lay_out(weights: np.ndarray, sign: float, first: int, m: int, table: np.ndarray) -> None:
    for i in range(len(table)):
        store(table, (i + 1) * table.shape[1] - LANES, splat(np.inf))
        for j in range(np.uint64(m)):
            table[i, j] = sign * weights[i, np.uint64(first) + j]


@helper
def _solve(tree: Basis, table: np.ndarray, slack: float) -> bool:
    make_star(tree)
    margin = _estimate(tree, table)
    if not margin < np.inf:
        return False
    block = int(4 * math.sqrt(table.size))
    is_nearly_done = False
    for _ in range(_MOST_WIDENINGS):
        widen(tree, margin, is_nearly_done)
        if not _optimize(tree, table, block, _BUDGET * (table.size + LANES)):
            return False
        flow, is_felt = stranded(tree)
        if flow <= slack and (is_nearly_done or not is_felt):
            return tree.counts[STALLS] < PATIENCE
        is_nearly_done = flow <= slack
        margin *= 4
    return False


@helper
def _estimate(tree: Basis, table: np.ndarray) -> float:
    """Take the rows' minima for their duals, and the least of what is left for the columns'.

    Returns a margin, or infinity if a dual is not finite. It is about the spread of a row's costs, judged by
    the harmonic mean of the steps from each row's best cell to its next, which no stand-in can inflate. A
    power of two gives whole costs whole duals.
    """
    n, width = table.shape
    inverses = 0.0
    for i in range(n):
        least = _least_in_row(tree, table, i)[0]
        above = splat(np.inf)
        for k in range(0, width, LANES):
            costs = load(table, i * width + k)
            above = minimum(where_less(splat(least + 1e-9 * abs(least)), costs, costs, above), above)
        inverses += 1 / (lowest(above) - least) if least < np.inf else 0.0
        tree.potential[i] = min(least, tree.outside[i])
    for k in range(0, width, LANES):
        lows = splat(np.inf)
        for i in range(n):
            lows = minimum(load(table, i * width + k) - splat(tree.potential[i]), lows)
        store(tree.potential, n + k, lows)
    is_finite = True
    for node in range(root_of(tree)):
        if node >= n:
            dual = tree.potential[node]
            tree.potential[node] = -dual if tree.is_balanced else -min(dual, tree.outside[node])
        is_finite &= abs(tree.potential[node]) < np.inf
    spread = 2 * (len(tree.parent) - n) * n / inverses if inverses else 1.0
    return math.ldexp(1.0, math.frexp(spread)[1]) if is_finite else np.inf


@helper
def _add_up(tree: Basis, totals: np.ndarray) -> None:
    root = root_of(tree)
    cost = left = 0.0
    pairs = 0
    for node in range(root):
        amount = amount_at(tree, node)
        if tree.parent[node] != root:
            cost += amount * tree.cost[node]
            pairs += amount > 0
        elif tree.outside[node] < np.inf and not tree.is_balanced:
            left += amount * tree.outside[node]
    totals[OBJECTIVE] = cost + left if abs(cost + left) < np.inf else np.nan
    totals[COST] = cost
    totals[PAIRS] = pairs
