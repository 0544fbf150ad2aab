"""A choice of edges, with a level for each node.

An edge's reduced cost is its cost less the levels of its ends. The choice is optimal when no used edge has
a positive one and no other a negative one, and each node is at its minimum if its level is above its
`rest`, and full if it is below. The rules are the same for both sides, so each kernel serves both.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph


class Side(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    degree: np.ndarray
    level: np.ndarray
    limit: np.ndarray
    """At this level a node stops looking for partners, even if it is short of them."""
    rest: np.ndarray


class Holders(NamedTuple):
    """Column `j` has its used edges, their rows and a key for each, in `degree[j]` places from `start[j]`."""

    start: np.ndarray
    edge: np.ndarray
    row: np.ndarray
    key: np.ndarray


@helper
def top_level(rows: Side, i: int, is_needed: bool) -> float:
    """The most that a row gives for a partner."""
    return rows.limit[i] if is_needed else min(rows.limit[i], rows.rest[i])


@helper
def is_short(rows: Side, i: int) -> bool:
    degree = rows.degree[i]
    return degree < rows.high[i] and rows.level[i] < top_level(rows, i, degree < rows.low[i])


@kernel
def release(graph: Graph, used: np.ndarray, rows: Side, cols: Side, slack: np.ndarray) -> None:
    """Set each row's level from the columns' levels, and drop its edges that are over `slack` too dear."""
    for i in range(len(rows.level)):
        spare, dearest = np.inf, -np.inf
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            value = graph.cost[e] - cols.level[np.uint32(graph.col[e])]
            spare = min(spare, np.inf if used[e] else value)
            dearest = max(dearest, value if used[e] else -np.inf)
        level = min(spare, top_level(rows, i, rows.degree[i] <= rows.low[i]))
        if dearest > level + slack[i]:
            for e in range(graph.start[i], graph.start[i + 1]):
                if used[e] and graph.cost[e] - cols.level[graph.col[e]] > level + slack[i]:
                    used[e] = False
                    rows.degree[i] -= 1
                    cols.degree[graph.col[e]] -= 1
        elif rows.degree[i] == rows.high[i] > 0:
            # No higher than it must be, so that a stand-in weight as next choice does not become a level.
            level = min(level, dearest + 16 * slack[i])
        rows.level[i] = level if level < np.inf else max(dearest, rows.rest[i])


@kernel
def gather_holders(graph: Graph, used: np.ndarray, holders: Holders) -> None:
    filled = holders.start.copy()
    for i in range(len(graph.start) - 1):
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            if used[e]:
                at = filled[graph.col[e]]
                holders.edge[at], holders.row[at], holders.key[at] = e, i, graph.cost[e]
                filled[graph.col[e]] += 1


@kernel
def mark_used(graph: Graph, pairs: Graph, used: np.ndarray, rows: Side, cols: Side) -> None:
    """Take up those of the pairs that are in the graph."""
    holder = np.full(len(cols.degree), -1, np.int32)
    for i in range(len(rows.degree)):
        if pairs.start[i] == pairs.start[i + 1]:
            continue
        for e in range(pairs.start[i], pairs.start[i + 1]):
            holder[pairs.col[e]] = i
        for e in range(graph.start[i], graph.start[i + 1]):
            if holder[graph.col[e]] == i:
                used[e] = True
                rows.degree[i] += 1
                cols.degree[graph.col[e]] += 1
