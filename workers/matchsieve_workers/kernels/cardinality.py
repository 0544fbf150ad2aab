"""Hopcroft and Karp's maximum matching, which ignores costs."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph, Market

UNREACHED = -1


@kernel
def grow_matching(graph: Graph, market: Market, depth: np.ndarray) -> int:
    """One phase: augment along disjoint paths of the layered graph, and return how many there were.

    After a phase that finds none, `depth` marks the rows that alternating paths reach from the free rows.
    """
    col_of, row_of, paid = market.col_of, market.row_of, market.paid
    rows = len(col_of)
    queue = np.empty(rows + 1, np.int32)
    head = tail = 0
    for i in range(rows):
        depth[i] = 0 if col_of[i] == FREE else UNREACHED
        queue[tail] = i
        tail += col_of[i] == FREE
    while head < tail:
        i = queue[head]
        head += 1
        for e in range(graph.start[i], graph.start[i + 1]):
            owner = row_of[graph.col[e]]
            if owner != FREE and depth[owner] == UNREACHED:
                depth[owner] = depth[i] + 1
                queue[tail] = owner
                tail += 1

    path, next_edge = queue, graph.start.copy()
    found = 0
    for root in range(rows):
        if col_of[root] != FREE:
            continue
        top, path[0] = 0, root
        while top >= 0:
            i = path[top]
            if next_edge[i] == graph.start[i + 1]:
                top -= 1
                continue
            owner = row_of[graph.col[next_edge[i]]]
            next_edge[i] += 1
            if owner == FREE:
                for step in range(top + 1):
                    i = path[step]
                    e = next_edge[i] - 1
                    col_of[i], row_of[graph.col[e]], paid[i] = graph.col[e], i, graph.cost[e]
                    depth[i] = UNREACHED
                found += 1
                break
            if depth[owner] == depth[i] + 1:
                top += 1
                path[top] = owner
    return found
