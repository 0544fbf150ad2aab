"""A largest matching of the whole matrix, whatever it costs: this alone decides feasibility.

What is found here is the same for every chunking, as a repaired sample must be.
"""

import itertools
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.cardinality import UNREACHED, grow_matching
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.solver.answer import HallSet
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

_FEWEST_PARTNERS = 16
_MOST_PARTNERS = 512
_EDGES_PER_PASS = 2**19
_PASSES_BEFORE_RARITY = 3
# As a price this drowns the differences between costs, yet twice it does not make the largest float overflow.
TIES_ALL = 2.0**968


class Cover(NamedTuple):
    market: Market
    graph: Graph
    hall: HallSet | None


def enlarge(graph: Graph, market: Market, control: Control) -> np.ndarray:
    """Grow the matching to the graph's largest, and return the rows reachable from those left free."""
    depth = np.empty(len(market.col_of), np.int32)
    while grow_matching(graph, market, depth):
        control.check()
    return np.flatnonzero(depth != UNREACHED)


def cover(costs: Costs, graph: Graph, start: Market | None = None, is_complete: bool = False) -> Cover:
    """Add edges of the matrix to `graph` until it has a full matching, or a Hall set of the matrix shows.

    The rows reachable from the free rows have too few partners in the graph. A pass looks for other
    partners in the matrix. Any it finds enlarge the matching or the reachable set, so this ends.
    """
    n, m = costs.shape
    market = graphs.new_market(n, m) if start is None else graphs.copy_market(start)
    first, most_added = graph, max(2 * _EDGES_PER_PASS, 4 * _FEWEST_PARTNERS * n)
    for passes in itertools.count():
        rows = enlarge(graph, market, costs.control)
        if not len(rows):
            break
        inside = np.zeros(m, bool)
        inside[market.col_of[rows][market.col_of[rows] != FREE]] = True
        if is_complete:
            return Cover(market, graph, HallSet(rows, np.flatnonzero(inside)))
        # The cheapest partners are often the same few for every row, so later passes spread out instead.
        price = np.where(inside, np.inf, TIES_ALL if passes else 0.0)
        count = _FEWEST_PARTNERS
        while (
            count < min(_MOST_PARTNERS, _FEWEST_PARTNERS << passes)
            and 2 * count * len(rows) <= _EDGES_PER_PASS
        ):
            count *= 2
        found = _best_partners(costs, rows, price, count, passes)
        if not len(found.col):
            return Cover(market, graph, HallSet(rows, np.flatnonzero(inside)))
        if len(graph.col) > len(first.col) + most_added:
            graph = graphs.unite(first, _search_tree(graph, market), market.price)
        graph = graphs.unite(graph, found, market.price)
        if passes == _PASSES_BEFORE_RARITY:
            graph = graphs.unite(graph, _rarest_partners(costs), market.price)
    return Cover(market, graph, None)


def _best_partners(costs: Costs, rows: np.ndarray, price: np.ndarray, count: int, seed: int) -> Graph:
    """Of a shortlist, only the better half is sure to be the same however the row was cut."""
    open_cols = np.flatnonzero(price < np.inf)
    tie_start = open_cols[np.random.default_rng(seed).permutation(len(rows)) * len(open_cols) // len(rows)]
    found = costs.select(rows).sieve(price, 2 * count, tie_start).graph
    distance = (found.col - tie_start[graphs.edge_rows(found)]) % len(price)
    found = graphs.best_per_row(found, count, distance, found.cost + price[found.col])
    return graphs.graph_of(rows[graphs.edge_rows(found)], found.col, found.cost, costs.shape[0])


def _rarest_partners(costs: Costs) -> Graph:
    """Where the allowed pairs form a staircase, these hold its one matching, which a search finds slowly."""
    n = costs.shape[0]
    price = TIES_ALL * (1 + costs.column_degrees() / (n + 1))
    return _best_partners(costs, np.arange(n), price, _FEWEST_PARTNERS, 0)


def _search_tree(graph: Graph, market: Market) -> Graph:
    """The matching, and one edge to each reachable column from a row that is reached sooner."""
    depth = np.empty(len(market.col_of), np.int32)
    grow_matching(graph, market, depth)
    row = graphs.edge_rows(graph)
    onward = np.flatnonzero((depth[row] != UNREACHED) & (depth[market.row_of[graph.col]] > depth[row]))
    kept = np.sort(onward[np.unique(graph.col[onward], return_index=True)[1]])
    tree = graphs.graph_of(row[kept], graph.col[kept], graph.cost[kept], len(depth))
    return graphs.unite(graphs.matched_edges(market), tree, market.price)
