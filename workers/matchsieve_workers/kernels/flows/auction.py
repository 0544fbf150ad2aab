"""The auction where a column has several places. It keeps its holders in a heap, weakest bid on top.

A key is the column's level at which that holder would leave. Exactness never rests on this.
"""

from typing import Any

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.flows.state import Holders, Side, is_short, top_level
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import prefetch

# In epsilons, so that a stand-in weight as second best does not become a level.
_LARGEST_RAISE = 16.0
# Bids that a read from main memory takes to arrive.
_AHEAD = 4


@helper
def _sink(holders: Holders, base: int, size: int, at: int, edge: int, row: int, key: float) -> None:
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and holders.key[base + child + 1] > holders.key[base + child]
        if holders.key[base + child] <= key:
            break
        _move(holders, base + child, base + at)
        at = child
    holders.edge[base + at], holders.row[base + at], holders.key[base + at] = edge, row, key


@helper
def _move(holders: Holders, origin: int, target: int) -> None:
    holders.edge[target], holders.row[target] = holders.edge[origin], holders.row[origin]
    holders.key[target] = holders.key[origin]


@kernel
def heap_holders(holders: Holders, rows: Side, cols: Side, epsilon: np.ndarray) -> None:
    """From holders whose keys are their costs."""
    for j in range(len(cols.degree)):
        base, size = holders.start[j], cols.degree[j]
        for at in range(size - 1, -1, -1):
            i = np.int64(holders.row[base + at])
            key = holders.key[base + at] - rows.level[i] - epsilon[i]
            _sink(holders, base, size, at, np.int64(holders.edge[base + at]), i, key)


@kernel
def bid(
    graph: Graph,
    used: np.ndarray,
    rows: Side,
    cols: Side,
    holders: Holders,
    queue: np.ndarray,
    is_waiting: np.ndarray,
    waiting: int,
    epsilon: np.ndarray,
    budget: int,
) -> int:
    """The first `waiting` rows in `queue` bid, and those they displace, in turn, until
    about `budget` edges are read. Returns how many wait; they come first in `queue` again.

    The queue is a ring, whose length is a power of two.
    """
    head, size = 0, len(queue)
    tail = waiting % size
    while waiting > 0 and budget > 0:
        far, near = queue[(head + 2 * _AHEAD) & (size - 1)], graph.start[queue[(head + _AHEAD) & (size - 1)]]
        prefetch(graph.start, far)
        prefetch(graph.col, near)
        prefetch(graph.cost, near)
        prefetch(used, near)
        i = np.int64(queue[head])
        head = (head + 1) & (size - 1)
        waiting -= 1
        is_waiting[i] = False
        budget -= graph.start[i + 1] - graph.start[i] + 1
        if not is_short(rows, i):
            continue
        best = second = np.inf
        edge: Any = np.uint64(0)
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            value = np.inf if used[e] else graph.cost[e] - cols.level[np.uint32(graph.col[e])]
            second = min(second, max(value, best))
            edge = e if value < best else edge
            best = min(best, value)
        top = top_level(rows, i, rows.degree[i] < rows.low[i])
        if best >= top:
            rows.level[i] = top if top < np.inf else rows.level[i]
            continue
        used[edge] = True
        rows.degree[i] += 1
        rows.level[i] = max(rows.level[i], min(second, best + _LARGEST_RAISE * epsilon[i], top))
        loser = _admit(graph, used, rows, cols, holders, epsilon, np.int64(edge), i)
        for row in (loser, i):
            if row >= 0 and not is_waiting[row] and is_short(rows, row):
                queue[tail], is_waiting[row] = row, True
                tail = (tail + 1) & (size - 1)
                waiting += 1
    ring = queue.copy()
    for k in range(waiting):
        queue[k] = ring[(head + k) & (size - 1)]
    return waiting


@helper
def _admit(
    graph: Graph,
    used: np.ndarray,
    rows: Side,
    cols: Side,
    holders: Holders,
    epsilon: np.ndarray,
    edge: int,
    i: int,
) -> int:
    """Returns the row that must leave the column for this one, or -1."""
    j = graph.col[edge]
    base, size, key = holders.start[j], cols.degree[j], graph.cost[edge] - rows.level[i] - epsilon[i]
    at = size
    while at > 0 and holders.key[base + (at - 1) // 2] < key:
        _move(holders, base + (at - 1) // 2, base + at)
        at = (at - 1) // 2
    holders.edge[base + at], holders.row[base + at], holders.key[base + at] = edge, i, key
    has_room = size < cols.high[j]
    if size < cols.low[j] or (has_room and cols.level[j] <= cols.rest[j]):
        cols.degree[j] += 1
        return -1
    weakest = _weakest_key(graph, rows, holders, epsilon, base, size + 1)
    if has_room and weakest <= cols.rest[j]:
        cols.level[j] = cols.rest[j]
        cols.degree[j] += 1
        return -1
    loser = np.int64(holders.row[base])
    used[holders.edge[base]] = False
    rows.degree[loser] -= 1
    if size:
        last = base + size
        _sink(
            holders,
            base,
            size,
            0,
            np.int64(holders.edge[last]),
            np.int64(holders.row[last]),
            holders.key[last],
        )
        weakest = _weakest_key(graph, rows, holders, epsilon, base, size)
    cols.level[j] = min(cols.level[j], max(weakest, cols.rest[j]) if has_room else weakest)
    return loser  # type: ignore[return-value]


@helper
def _weakest_key(
    graph: Graph, rows: Side, holders: Holders, epsilon: np.ndarray, base: int, size: int
) -> float:
    """A row's level may have risen since it bid here, for another of its places."""
    while True:
        edge, i = np.int64(holders.edge[base]), np.int64(holders.row[base])
        key = graph.cost[edge] - rows.level[i] - epsilon[i]
        if not key < holders.key[base]:
            return holders.key[base]
        _sink(holders, base, size, 0, edge, i, key)
