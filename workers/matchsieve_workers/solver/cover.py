"""A largest matching of the whole matrix, whatever it costs: this alone decides feasibility."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.cardinality import UNREACHED, grow_matching
from matchsieve_workers.kernels.graph import Graph, Market
from matchsieve_workers.solver import graphs
from matchsieve_workers.solver.answer import HallSet
from matchsieve_workers.solver.clock import Clock
from matchsieve_workers.solver.costs import Costs

_WIDTH = 32
_WIDEST = 1024
# As a price, this drowns the differences between costs, yet added to the largest float it does not overflow.
_TIES_ALL = 2.0**969


class Cover(NamedTuple):
    market: Market
    graph: Graph
    hall: HallSet | None


def enlarge(graph: Graph, market: Market, clock: Clock) -> np.ndarray:
    """Grow the matching to the graph's largest, and return the rows reachable from those left free."""
    depth = np.empty(len(market.col_of), np.int32)
    while grow_matching(graph, market, depth):
        clock.check()
    return np.flatnonzero(depth != UNREACHED)


def cover(costs: Costs, graph: Graph, most_edges: int, start: Market | None = None) -> Cover:
    """Add edges of the matrix to `graph` until it has a full matching, or a Hall set of the matrix shows.

    The rows reachable from the free rows have too few partners in the graph. A pass looks for other
    partners in the matrix. Any it finds enlarge the matching or the reachable set, so this ends.
    """
    n, m = costs.shape
    market = graphs.new_market(n, m) if start is None else graphs.copy_market(start)
    rng, no_price = np.random.default_rng(0), np.zeros(m)
    width, level, first = _WIDTH, 0.0, graph
    while len(rows := enlarge(graph, market, costs.clock)):
        inside = np.zeros(m, bool)
        inside[market.col_of[rows][market.col_of[rows] >= 0]] = True
        price = np.where(inside, np.inf, level)
        others = np.flatnonzero(~inside)
        tie_start = others[rng.permutation(len(rows)) * len(others) // len(rows)]
        found = costs.select(rows).sieve(price, width, tie_start).graph
        if not len(found.col):
            return Cover(market, graph, HallSet(rows, np.flatnonzero(inside)))
        if len(graph.col) > len(first.col) + most_edges:
            graph = graphs.unite(first, _search_tree(graph, market), no_price)
        graph = graphs.unite(graph, graphs.graph_of(rows[graphs.edge_rows(found)], *found[1:], n), no_price)
        # The cheapest partners are often the same few for every row. Later passes spread out instead.
        level = _TIES_ALL
        width = 2 * width if width < _WIDEST and 8 * width * n <= most_edges else width
    return Cover(market, graph, None)


def _search_tree(graph: Graph, market: Market) -> Graph:
    """The matching, and one edge to each reachable column from a row that is reached sooner."""
    depth = np.empty(len(market.col_of), np.int32)
    grow_matching(graph, market, depth)
    row = graphs.edge_rows(graph)
    onward = np.flatnonzero((depth[row] != UNREACHED) & (depth[market.row_of[graph.col]] > depth[row]))
    kept = np.sort(onward[np.unique(graph.col[onward], return_index=True)[1]])
    tree = graphs.graph_of(row[kept], graph.col[kept], graph.cost[kept], len(depth))
    return graphs.unite(graphs.matched_edges(market), tree, market.price)
