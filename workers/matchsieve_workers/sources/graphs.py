"""Building graphs and markets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels import graph as kernels
from matchsieve_workers.kernels.graph import FREE, Graph, Market


class Choices(NamedTuple):
    best: np.ndarray
    second: np.ndarray
    col: np.ndarray


def blank_graph(rows: int, edges: int = 0) -> Graph:
    return Graph(np.zeros(rows + 1, np.int64), np.empty(edges, np.int32), np.empty(edges))


def graph_of(row: np.ndarray, col: np.ndarray, cost: np.ndarray, rows: int) -> Graph:
    """From edges in ascending order of row."""
    start = np.concatenate(([0], np.cumsum(np.bincount(row, minlength=rows))))
    return Graph(start, col.astype(np.int32), cost.astype(np.float64))


def joined(parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]], rows: int) -> Graph:
    """From lists of rows, columns and costs, in any order."""
    row, col, cost = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(row, kind="stable")
    return graph_of(row[order], col[order], cost[order], rows)


def edge_rows(graph: Graph) -> np.ndarray:
    return np.repeat(np.arange(len(graph.start) - 1, dtype=np.int32), np.diff(graph.start))


def matched_edges(market: Market) -> Graph:
    rows = np.flatnonzero(market.col_of != FREE)
    return graph_of(rows, market.col_of[rows], market.paid[rows], len(market.col_of))


def unite(
    first: Graph, second: Graph, price: np.ndarray, ceiling: np.ndarray | None = None, most: int = 2**31
) -> Graph:
    rows = len(first.start) - 1
    out = blank_graph(rows, len(first.col) + len(second.col) + 1)
    kernels.unite(first, second, price, np.full(rows, np.inf) if ceiling is None else ceiling, most, out)
    return Graph(out.start, out.col[: out.start[-1]], out.cost[: out.start[-1]])


def prune(graph: Graph, price: np.ndarray, ceiling: np.ndarray, most: int = 2**31) -> Graph:
    return unite(blank_graph(len(ceiling)), graph, price, ceiling, most)


def placed(graph: Graph, rows: np.ndarray, count: int) -> Graph:
    """The graph of these ascending rows, as one of `count` rows."""
    start = np.zeros(count + 1, np.int64)
    start[rows + 1] = np.diff(graph.start)
    return graph._replace(start=np.cumsum(start))


def part_of(graph: Graph, rows: np.ndarray, cols: np.ndarray, width: int) -> Graph:
    """These rows and columns, numbered anew."""
    place = np.full(width, FREE, np.int32)
    place[cols] = np.arange(len(cols))
    out = blank_graph(len(rows), int((graph.start[rows + 1] - graph.start[rows]).sum()) + 1)
    kernels.select(graph, rows, place, out)
    return Graph(out.start, out.col[: out.start[-1]], out.cost[: out.start[-1]])


def edges_from(graph: Graph, row_of: np.ndarray) -> Graph:
    """Into each column, the edge from its `row_of`."""
    row = edge_rows(graph)
    kept = np.flatnonzero(row_of[graph.col] == row)
    return graph_of(row[kept], graph.col[kept], graph.cost[kept], len(graph.start) - 1)


def best_per_row(graph: Graph, count: int, *keys: np.ndarray) -> Graph:
    """Each row's first `count` edges in the order of the keys, of which the last counts most."""
    row = edge_rows(graph)
    order = np.lexsort((*keys, row))
    kept = order[np.arange(len(order)) - graph.start[row] < count]
    return graph_of(row[kept], graph.col[kept], graph.cost[kept], len(graph.start) - 1)


def transpose(graph: Graph, cols: int) -> Graph:
    out = blank_graph(cols, len(graph.col))
    kernels.transpose(graph, out)
    return out


def choices(graph: Graph, price: np.ndarray) -> Choices:
    rows = len(graph.start) - 1
    found = Choices(np.empty(rows), np.empty(rows), np.empty(rows, np.int32))
    kernels.two_best(graph, price, *found)
    return found


def new_market(rows: int, cols: int) -> Market:
    col_of, row_of = np.full(rows, FREE, np.int32), np.full(cols, FREE, np.int32)
    return Market(col_of, row_of, np.zeros(rows), np.zeros(cols), np.full(rows, np.inf))


def copy_market(market: Market) -> Market:
    return Market(*(array.copy() for array in market))


def free_rows(market: Market) -> np.ndarray:
    return np.flatnonzero(market.col_of == FREE).astype(np.int32)


def duals(graph: Graph, market: Market) -> np.ndarray:
    """As `outlay`, but a free row counts its best choice."""
    dual = np.empty(len(market.col_of))
    kernels.row_duals(graph, market, dual)
    return dual


def outlay(market: Market) -> np.ndarray:
    """What each row pays, price included."""
    return np.where(market.col_of == FREE, market.outside, market.paid + market.price[market.col_of])


def owned(graph: Graph) -> Graph:
    """Arrays that crossed the network can be read-only or unaligned, and Numba would compile again."""
    return Graph(*(np.require(array, requirements=["A", "W"]) for array in graph))


def join(parts: Sequence[Graph], price: np.ndarray, ceiling: np.ndarray) -> Graph:
    """The edges of all the graphs. If any share a row, only those at or under their row's ceiling."""
    spans = [rows[[0, -1]] for part in parts if len(rows := np.flatnonzero(np.diff(part.start)))]
    if all(above[1] < below[0] for above, below in pairwise(spans)):
        starts, cols, costs = zip(*parts, strict=True)
        return Graph(np.sum(starts, axis=0), np.concatenate(cols), np.concatenate(costs))
    return _join_pruned(parts, price.copy(), ceiling)


def _join_pruned(parts: Sequence[Graph], price: np.ndarray, ceiling: np.ndarray) -> Graph:
    if len(parts) == 1:
        return prune(owned(parts[0]), price, ceiling)
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    first, second = (_join_pruned(half, price, ceiling) for half in halves)
    return unite(first, second, price)
