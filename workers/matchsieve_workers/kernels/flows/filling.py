"""Giving rows as many partners as they want, whatever it costs: Hopcroft and Karp's phases, with
capacities.
"""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.flows.state import Holders, Side
from matchsieve_workers.kernels.graph import Graph

UNREACHED = -1


@kernel
def layer(
    graph: Graph, used: np.ndarray, rows: Side, cols: Side, holders: Holders, depth: np.ndarray
) -> None:
    """How far each column, and then each row, is along alternating paths from the rows under their
    minimum.
    """
    m, n = len(cols.degree), len(rows.degree)
    queue, head, tail = np.empty(n + 1, np.int32), 0, 0
    for j in range(m):
        depth[j] = UNREACHED
    for i in range(n):
        depth[m + i] = 0 if rows.degree[i] < rows.low[i] else UNREACHED
        queue[tail] = i
        tail += depth[m + i] == 0
    while head < tail:
        i = queue[head]
        head += 1
        for e in range(graph.start[i], graph.start[i + 1]):
            j = graph.col[e]
            if not used[e] and depth[j] == UNREACHED:
                depth[j] = depth[m + i]
                for at in range(holders.start[j], holders.start[j] + cols.degree[j]):
                    if depth[m + holders.row[at]] == UNREACHED:
                        depth[m + holders.row[at]], queue[tail] = depth[j] + 1, holders.row[at]
                        tail += 1


@kernel
def fill(graph: Graph, used: np.ndarray, rows: Side, cols: Side, holders: Holders, depth: np.ndarray) -> int:
    """Augment along the layers, to a column with room or a row over its minimum. Returns how often."""
    m, n, found = len(cols.degree), len(rows.degree), 0
    next_edge, next_holder, path = graph.start.copy(), holders.start.copy(), np.empty(n + 1, np.int64)
    for root in range(n):
        top, path[0] = 0, root
        while top >= 0 and rows.degree[root] < rows.low[root]:
            i = path[top]
            if rows.degree[i] > rows.low[i]:
                rows.degree[i] -= 1
                top, has_room = top - 1, False
            else:
                e = next_edge[i]
                if e == graph.start[i + 1]:
                    top, depth[m + i] = top - 1, UNREACHED
                    continue
                j = graph.col[e]
                has_room = not used[e] and cols.degree[j] < cols.high[j]
                if not has_room:
                    at = next_holder[j]
                    if used[e] or depth[j] != depth[m + i] or at == holders.start[j] + cols.degree[j]:
                        next_edge[i] += 1
                    elif depth[m + holders.row[at]] == depth[j] + 1:
                        top += 1
                        path[top] = holders.row[at]
                    else:
                        next_holder[j] += 1
                    continue
            for step in range(top, -1, -1):
                e = next_edge[path[step]]
                j = graph.col[e]
                if has_room and step == top:
                    at = holders.start[j] + cols.degree[j]
                    cols.degree[j] += 1
                else:
                    at = next_holder[j]
                    used[holders.edge[at]] = False
                used[e], holders.edge[at], holders.row[at] = True, e, path[step]
            rows.degree[root] += 1
            top, found = 0, found + 1
    return found
