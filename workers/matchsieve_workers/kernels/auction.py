"""Bertsekas's auction, used only to move prices close to their optimum. Exactness never rests on it."""

from typing import Any

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.kernels.lanes import prefetch

# Bids that a read from main memory takes to arrive.
_AHEAD = 4
# In epsilons, so that a stand-in weight as second best does not become a price.
_LARGEST_RAISE = 16.0


@kernel
def release(graph: Graph, market: Market, slack: np.ndarray) -> None:
    """Free each row that pays over `slack` more than its best choice."""
    col_of, row_of, paid, price, outside = market
    for i in range(len(col_of)):
        j = col_of[i]
        if j != FREE:
            best = outside[i]
            for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
                best = min(best, graph.cost[e] + price[np.uint32(graph.col[e])])
            if paid[i] + price[j] > best + slack[i]:
                col_of[i] = row_of[j] = FREE


@kernel
def bid(graph: Graph, market: Market, rows: np.ndarray, epsilon: np.ndarray, spare: int, budget: int) -> int:
    """Let these free rows bid, and those they displace, until `spare` wait or `budget` edges are read.

    Returns how many wait; they come first in `rows`.
    """
    col_of, row_of, paid, price, outside = market
    start, col, cost = graph
    waiting = len(rows)
    while waiting > spare and budget > 0:
        bidders, waiting = waiting, 0
        for k in range(bidders):
            if k + 2 * _AHEAD < bidders:
                far, near = rows[k + 2 * _AHEAD], start[rows[k + _AHEAD]]
                prefetch(start, far)
                prefetch(outside, far)
                prefetch(epsilon, far)
                prefetch(col, near)
                prefetch(col, near + 12)
                prefetch(cost, near)
                prefetch(cost, near + 8)
            i = rows[k]
            best = second = outside[i]
            edge: Any = np.uint64(0)
            for e in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                value = cost[e] + price[np.uint32(col[e])]
                second = min(second, max(value, best))
                edge = e if value < best else edge
                best = min(best, value)
            budget -= start[i + 1] - start[i] + 1
            if best < outside[i]:
                j = col[edge]
                loser = row_of[j]
                price[j] += min(second - best, _LARGEST_RAISE * epsilon[i]) + epsilon[i]
                col_of[i if loser == FREE else loser] = FREE
                col_of[i], row_of[j], paid[i] = j, i, cost[edge]
                rows[waiting] = loser
                waiting += loser != FREE
    return waiting
