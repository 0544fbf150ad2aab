"""Shortest augmenting paths with capacities: to a column by an unused edge, back to a row by a used one.

A path ends at a column that can take one more, or at a row that can do with one less. In the search's
buffers the columns come first, then the rows.
"""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.flows.state import Holders, Side, is_short, top_level
from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.kernels.paths import Search, pop, push


@kernel
def augment(
    graph: Graph,
    used: np.ndarray,
    rows: Side,
    cols: Side,
    holders: Holders,
    roots: np.ndarray,
    search: Search,
    via_edge: np.ndarray,
    radius: float,
    budget: int,
) -> tuple[int, int]:
    """Search from the short rows in `roots` until about `budget` edges are read. Returns how many are
    done, and the edges.

    A row is done when it is short no more, or finds no end within `radius`. The levels keep what it found.
    """
    m, distance, done = len(cols.level), search.distance, 0
    read = 0
    while done < len(roots) and read < budget:
        root = np.int64(roots[done])
        if not is_short(rows, root):
            done += 1
            continue
        distance[m + root], search.reached[0] = 0.0, m + root
        size, reached, end, last = push(search, 0, m + root, 0.0), 1, radius, FREE
        while size > 0 and search.heap_key[0] < end:
            size -= 1
            node = np.int64(pop(search, size))
            here = distance[node]
            if node < m:
                base = holders.start[node]
                read += cols.degree[node] + 1
                for at in range(base, base + cols.degree[node]):
                    i = np.int64(holders.row[at])
                    there = here + max(rows.level[i] - (holders.key[at] - cols.level[node]), 0.0)
                    if there < end and there < distance[m + i]:
                        search.reached[reached] = m + i
                        reached += distance[m + i] == np.inf
                        distance[m + i], search.via_row[m + i], via_edge[m + i] = there, node, at
                        size = push(search, size, m + i, there)
                continue
            i = node - m
            leaving = here + max(_top(rows, i, root) - rows.level[i], 0.0)
            if leaving < end:
                end, last = leaving, node  # type: ignore[assignment]
            read += graph.start[i + 1] - graph.start[i] + 1
            for e in range(graph.start[i], graph.start[i + 1]):
                j = np.int64(graph.col[e])
                there = here + max(graph.cost[e] - cols.level[j] - rows.level[i], 0.0)
                if there < min(end, distance[j]) and not used[e]:
                    search.reached[reached] = j
                    reached += distance[j] == np.inf
                    distance[j], search.via_row[j], via_edge[j] = there, i, e
                    size = push(search, size, j, there)
                    if cols.degree[j] < cols.high[j]:
                        there += (
                            0.0 if cols.degree[j] < cols.low[j] else max(cols.level[j] - cols.rest[j], 0.0)
                        )
                        if there < end:
                            end, last = there, j  # type: ignore[assignment]
        _shift_levels(rows, cols, search, reached, root, end, last)
        _flip_path(graph, used, rows, cols, holders, search, via_edge, root, last)
        done += last == FREE
    return done, read


@helper
def _top(rows: Side, i: int, root: int) -> float:
    """The root may gain a partner, and any other row lose one."""
    return top_level(rows, i, rows.degree[i] + (i == root) <= rows.low[i])


@helper
def _shift_levels(
    rows: Side, cols: Side, search: Search, reached: int, root: int, end: float, last: int
) -> None:
    """Whatever the rounding, no level passes the point at which its node would have ended the path."""
    m = len(cols.level)
    for k in range(reached):
        node = search.reached[k]
        gain = end - search.distance[node]
        search.distance[node], search.place[node] = np.inf, FREE
        if not 0 <= gain < np.inf:
            continue
        if node >= m:
            top = _top(rows, node - m, root)
            rows.level[node - m] = top if node == last else min(rows.level[node - m] + gain, top)
            continue
        level = cols.level[node] - gain
        if cols.low[node] <= cols.degree[node] < cols.high[node] and cols.level[node] > cols.rest[node]:
            level = cols.rest[node] if node == last else max(level, cols.rest[node])
        cols.level[node] = level


@helper
def _flip_path(
    graph: Graph,
    used: np.ndarray,
    rows: Side,
    cols: Side,
    holders: Holders,
    search: Search,
    via_edge: np.ndarray,
    root: int,
    last: int,
) -> None:
    m, node, at = len(cols.level), last, 0
    if last == FREE or last == m + root:
        return
    rows.degree[root] += 1
    if last < m:
        at = holders.start[last] + cols.degree[last]
        cols.degree[last] += 1
    else:
        rows.degree[last - m] -= 1
    while node != m + root:
        if node >= m:
            at = via_edge[node]
            used[holders.edge[at]] = False
            node = np.int64(search.via_row[node])  # type: ignore[assignment]
        edge, i = via_edge[node], np.int64(search.via_row[node])
        used[edge] = True
        holders.edge[at], holders.row[at], holders.key[at] = edge, i, graph.cost[edge]
        node = m + i  # type: ignore[assignment]
