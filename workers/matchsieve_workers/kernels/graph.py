"""The sparse graph, a matching on it, and the kernels that rebuild graphs."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import kernel

FREE = -1


class Graph(NamedTuple):
    """Row `i` has the edges `start[i]` up to `start[i + 1]`."""

    start: np.ndarray
    col: np.ndarray
    cost: np.ndarray


class Market(NamedTuple):
    """A matching with column prices. A row pays `cost + price` for its column, or `outside` for none."""

    col_of: np.ndarray
    row_of: np.ndarray
    paid: np.ndarray
    price: np.ndarray
    outside: np.ndarray


@kernel
def pack_lists(col: np.ndarray, cost: np.ndarray, count: np.ndarray, start: np.ndarray) -> None:
    """Close the gaps between fixed-width lists, in place: fresh memory costs more than the copy."""
    width = len(col) // max(1, len(count))
    edge = 0
    for i in range(len(count)):
        for k in range(i * width, i * width + count[i]):
            col[edge], cost[edge] = col[k], cost[k]
            edge += 1
        start[i + 1] = edge


@kernel
def unite(first: Graph, second: Graph, price: np.ndarray, ceiling: np.ndarray, most: int, out: Graph) -> None:
    """All of `first`, and in each row up to `most` other edges of `second` with `cost + price` at most its
    row's ceiling.
    """
    seen_in = np.full(len(price), FREE, np.int32)
    edge = 0
    for i in range(len(ceiling)):
        for e in range(first.start[i], first.start[i + 1]):
            seen_in[first.col[e]] = i
            out.col[edge], out.cost[edge] = first.col[e], first.cost[e]
            edge += 1
        for e in range(second.start[i], second.start[i + 1]):
            j = second.col[e]
            out.col[edge], out.cost[edge] = j, second.cost[e]
            edge += (seen_in[j] != i) & (second.cost[e] + price[j] <= ceiling[i])
        edge = min(edge, out.start[i] + first.start[i + 1] - first.start[i] + most)
        out.start[i + 1] = edge


@kernel
def select(graph: Graph, rows: np.ndarray, place: np.ndarray, out: Graph) -> None:
    edge = 0
    for k, i in enumerate(rows):
        for e in range(graph.start[i], graph.start[i + 1]):
            out.col[edge], out.cost[edge] = place[graph.col[e]], graph.cost[e]
            edge += place[graph.col[e]] != FREE
        out.start[k + 1] = edge


@kernel
def transpose(graph: Graph, out: Graph) -> None:
    for j in graph.col:
        out.start[j + 1] += 1
    for j in range(1, len(out.start)):
        out.start[j] += out.start[j - 1]
    filled = out.start.copy()
    for i in range(len(graph.start) - 1):
        for e in range(graph.start[i], graph.start[i + 1]):
            edge = filled[graph.col[e]]
            filled[graph.col[e]] += 1
            out.col[edge], out.cost[edge] = i, graph.cost[e]


@kernel
def two_best(
    graph: Graph, price: np.ndarray, best: np.ndarray, second: np.ndarray, choice: np.ndarray
) -> None:
    """Each row's two lowest `cost + price`, and the column of the lowest."""
    for i in range(len(best)):
        low, next_low, col = np.inf, np.inf, FREE
        for e in range(graph.start[i], graph.start[i + 1]):
            value = graph.cost[e] + price[np.uint32(graph.col[e])]
            next_low = min(next_low, max(value, low))
            col = graph.col[e] if value < low else col
            low = min(low, value)
        best[i], second[i], choice[i] = low, next_low, col


@kernel
def row_duals(graph: Graph, market: Market, dual: np.ndarray) -> None:
    """What each row pays, or would if it is free."""
    for i in range(len(dual)):
        if market.col_of[i] != FREE:
            dual[i] = market.paid[i] + market.price[market.col_of[i]]
            continue
        dual[i] = market.outside[i]
        for e in range(graph.start[i], graph.start[i + 1]):
            dual[i] = min(dual[i], graph.cost[e] + market.price[graph.col[e]])
