"""Shortest augmenting paths on the sparse graph: Dijkstra's search over reduced costs, with a heap.

A search settles each column at most once and gives one more row its final state, whatever the rounding.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.kernels.lanes import prefetch

# Short searches that a read from main memory takes to arrive.
_AHEAD = 2


class Search(NamedTuple):
    """Buffers with an item a column. Between searches `distance` is all inf and `place` all FREE."""

    distance: np.ndarray
    via_row: np.ndarray
    via_cost: np.ndarray
    reached: np.ndarray
    heap: np.ndarray
    heap_key: np.ndarray
    place: np.ndarray


def new_search(cols: int) -> Search:
    via_row, reached, heap, place = np.full((4, cols), FREE, np.int32)
    distance, via_cost, heap_key = np.full((3, cols), np.inf)
    return Search(distance, via_row, via_cost, reached, heap, heap_key, place)


@helper
def push(search: Search, size: int, j: int, key: float) -> int:
    """Add a column to the heap or lower its key, and return the heap's size."""
    at = search.place[j]
    if at == FREE:
        at = size
        size += 1
    while at > 0 and search.heap_key[(at - 1) >> 2] > key:
        parent = (at - 1) >> 2
        _put(search, at, search.heap[parent], search.heap_key[parent])
        at = parent
    _put(search, at, j, key)
    return size


@helper
def pop(search: Search, size: int) -> int:
    """Take the nearest column from a heap that is to keep `size` others."""
    nearest, last, key = search.heap[0], search.heap[size], search.heap_key[size]
    at = 0
    while 4 * at + 1 < size:
        child = 4 * at + 1
        low = search.heap_key[child]
        for sibling in range(4 * at + 2, min(4 * at + 5, size)):
            child = sibling if search.heap_key[sibling] < low else child
            low = min(low, search.heap_key[sibling])
        if low >= key:
            break
        _put(search, at, search.heap[child], low)
        at = child
    _put(search, at, last, key)
    search.place[nearest] = FREE
    return nearest


@helper
def _put(search: Search, at: int, j: int, key: float) -> None:
    search.heap[at], search.heap_key[at], search.place[j] = j, key, at


@kernel
def augment(
    graph: Graph, market: Market, roots: np.ndarray, search: Search, reach: int, budget: int
) -> tuple[int, int]:
    """Search from the free rows in `roots`, for about `budget` edges. Returns the rows done and edges read.

    Every matched row must hold its best choice, and still does afterwards. A path ends at a free column or
    at a row that takes its outside option. A row with neither in reach stays free. So does one whose
    search passes `reach` columns, but the prices keep what it found. All others become FREE in `roots`.
    """
    col_of, row_of, paid, price, outside = market
    distance = search.distance
    read = 0
    for done in range(len(roots)):
        if read >= budget:
            return done, read
        if done + 2 * _AHEAD < len(roots):
            far, near = roots[done + 2 * _AHEAD], graph.start[roots[done + _AHEAD]]
            prefetch(graph.start, far)
            prefetch(outside, far)
            prefetch(col_of, far)
            prefetch(paid, far)
            prefetch(graph.col, near)
            prefetch(graph.cost, near)
            prefetch(graph.cost, near + 8)
        root = i = roots[done]
        dual = outside[i]
        for e in range(graph.start[i], graph.start[i + 1]):
            dual = min(dual, graph.cost[e] + price[graph.col[e]])
        here, end, end_col, quitter = 0.0, np.inf, FREE, FREE
        size = reached = steps = 0
        roots[done] = FREE
        while dual < np.inf:
            leaving = here + max(outside[i] - dual, 0.0)
            if leaving < end:
                end, end_col, quitter = leaving, col_of[i], i
            for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
                j = np.uint32(graph.col[e])
                there = here + max(graph.cost[e] + price[j] - dual, 0.0)
                if there < min(end, distance[j]):
                    if distance[j] == np.inf:
                        search.reached[reached] = j
                        reached += 1
                    distance[j], search.via_row[j], search.via_cost[j] = there, i, graph.cost[e]
                    # A free column ends the search as soon as nothing is nearer, so it wins ties.
                    if row_of[j] == FREE:
                        end, end_col, quitter = there, int(np.int64(j)), FREE
                    else:
                        size = push(search, size, np.int64(j), there)
            read += graph.start[i + 1] - graph.start[i] + 1
            if size == 0 or search.heap_key[0] >= end:
                break
            if steps == reach:
                end, end_col, quitter, roots[done] = search.heap_key[0], FREE, FREE, root
                break
            size, steps = size - 1, steps + 1
            nearest = pop(search, size)
            here, i = distance[nearest], row_of[nearest]
            dual = paid[i] + price[nearest]
        for k in range(reached):
            col = search.reached[k]
            if distance[col] < end < np.inf:
                price[col] += end - distance[col]
            distance[col], search.place[col] = np.inf, FREE
        if quitter != FREE:
            col_of[quitter] = FREE
        while end_col != FREE:
            i = search.via_row[end_col]
            row_of[end_col], paid[i] = i, search.via_cost[end_col]
            col_of[i], end_col = end_col, (FREE if i == root else col_of[i])
    return len(roots), read


@kernel
def lower_prices(graph: Graph, market: Market, least: np.ndarray, search: Search) -> None:
    """Lower each price as far towards `least` as keeps every row's choice its best.

    Low prices keep the duals small and are the likeliest to pass the floors. One search from all columns
    finds how far each can fall.
    """
    col_of, row_of, paid, price, outside = market
    fall, lowered = search.distance, search.via_cost
    for j in range(len(price)):
        lowered[j] = min(least[j], price[j])
    for i in range(len(col_of)):
        if col_of[i] == FREE:
            for e in range(graph.start[i], graph.start[i + 1]):
                needed = min(outside[i] - graph.cost[e], price[graph.col[e]])
                if needed > lowered[graph.col[e]]:
                    lowered[graph.col[e]], search.via_row[graph.col[e]] = needed, i
    size = 0
    for j in range(len(price)):
        fall[j] = price[j] - lowered[j]
        size = push(search, size, np.int64(j), fall[j])
    while size > 0:
        size -= 1
        nearest = pop(search, size)
        fall[nearest] = -np.inf
        i = row_of[nearest]
        if i == FREE:
            continue
        # Built up from the small side, so that the rounding of a high price does not stay in the low one.
        dual = paid[i] + lowered[nearest]
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            col = np.uint32(graph.col[e])
            # A row may overpay a little. Rising for that would add up along a chain.
            needed = min(dual - graph.cost[e], price[col])
            if needed > lowered[col] and fall[col] > -np.inf:
                lowered[col], fall[col], search.via_row[col] = needed, price[col] - needed, i
                size = push(search, size, np.int64(col), fall[col])
    for j in range(len(price)):
        price[j], fall[j] = lowered[j], np.inf
