"""Bertsekas's auction, used only to move prices close to their optimum. Exactness never rests on it."""

from typing import Any

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph, Market


@kernel
def release(market: Market, best: np.ndarray, slack: float) -> None:
    """Free each row that pays over `slack` more than its best choice."""
    for i in range(len(best)):
        j = market.col_of[i]
        if j != FREE and market.paid[i] + market.price[j] > min(best[i], market.outside[i]) + slack:
            market.col_of[i] = market.row_of[j] = FREE


@kernel
def bid(graph: Graph, market: Market, epsilon: float, cap: float, spare: int, budget: int) -> int:
    """Let free rows bid until `spare` still want to, or `budget` edges are read. Returns how many wait.

    `cap` limits a raise, so that a stand-in weight as second best does not become a price.
    """
    col_of, row_of, paid, price, outside = market
    rows = len(col_of)
    queue = np.empty(rows + 1, np.int32)
    head = tail = 0
    for i in range(rows):
        queue[tail] = i
        tail += col_of[i] == FREE
    waiting = tail
    while waiting > spare and budget > 0:
        i = queue[head]
        head = head + 1 if head < rows else 0
        waiting -= 1
        best = second = outside[i]
        edge: Any = np.uint64(0)
        first, last = np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])
        for e in range(first, last):
            value = graph.cost[e] + price[np.uint32(graph.col[e])]
            second = min(second, max(value, best))
            edge = e if value < best else edge
            best = min(best, value)
        budget -= graph.start[i + 1] - graph.start[i] + 1
        if best < outside[i]:
            j = graph.col[edge]
            loser = row_of[j]
            price[j] += min(second - best, cap) + epsilon
            col_of[i], row_of[j], paid[i] = j, i, graph.cost[edge]
            if loser != FREE:
                col_of[loser] = FREE
                queue[tail] = loser
                tail = tail + 1 if tail < rows else 0
                waiting += 1
    return waiting
