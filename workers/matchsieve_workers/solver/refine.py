"""The last resort: exact arithmetic, where duals must be so large that float64 hides the small weights.

The float proof still shows that only cells within its error of being tight can be in an optimum. Those are
turned into Python integers and solved by cost scaling: solve on the leading bits, subtract the duals
exactly, drop what is now out of reach, and repeat. Each round must shrink the gap, or we give up.
"""

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import FREE, Graph, Market
from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.proof import Proof
from matchsieve_workers.solver.settle import Settlement
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

_LEADING_BITS = 52
# An edge in Python integers takes about this many times the memory of one in a graph.
_INTEGER_COST = 4


def refine(costs: Costs, market: Market, proof: Proof, goal: Goal) -> Market | None:
    """An exactly optimal matching, or None if too many cells are in doubt for the memory at hand."""
    graph = _cells_in_doubt(costs, market, proof, goal.most_edges // _INTEGER_COST)
    if graph is None:
        return None
    n = costs.shape[0]
    cols, col = np.unique(graph.col, return_inverse=True)
    row, edges, m = graphs.edge_rows(graph), len(col), len(cols)
    # A mirror image of the graph takes up what stays unmatched, so that every node is matched.
    parts = [(row, col, graph.cost), (n + col, m + row, np.zeros(edges))]
    parts.append((n + np.arange(m), np.arange(m), np.zeros(m)))
    if goal.outside < np.inf:
        parts.append((np.arange(n), m + np.arange(n), np.full(n, goal.outside)))
    left, right, cost = (np.concatenate(column) for column in zip(*parts, strict=True))
    chosen = _perfect_matching(left, right, _as_integers(cost), n + m, costs.control)
    if chosen is None:
        return None
    chosen = chosen[chosen < edges]
    exact = graphs.copy_market(market)
    exact.col_of[:] = exact.row_of[:] = FREE
    exact.col_of[row[chosen]], exact.paid[row[chosen]] = graph.col[chosen], graph.cost[chosen]
    exact.row_of[graph.col[chosen]] = row[chosen]
    return exact


def _cells_in_doubt(costs: Costs, market: Market, proof: Proof, most_edges: int) -> Graph | None:
    n, m = costs.shape
    ceiling = np.nextafter(proof.row_dual + 2 * (proof.gap + 4 * proof.rounding), np.inf)
    width = 64
    while True:
        sieved = costs.sieve(market.price, width, np.arange(n), ceiling)
        if width > m or (sieved.floor >= ceiling).all():
            return graphs.unite(sieved.graph, graphs.matched_edges(market), market.price)
        width *= 4
        if n * min(width, m) > most_edges:
            return None


def _as_integers(values: np.ndarray) -> np.ndarray:
    """All multiplied by one power of two."""
    fraction, exponent = np.frexp(values)
    shift = np.where(values == 0, 0, exponent - exponent[values != 0].min(initial=0))
    return np.ldexp(fraction, 53).astype(np.int64).astype(object) << shift.astype(object)


def _perfect_matching(
    left: np.ndarray, right: np.ndarray, cost: np.ndarray, nodes: int, control: Control
) -> np.ndarray | None:
    """The indices of the edges in a cheapest perfect matching."""
    edges = np.argsort(left, kind="stable")
    cost, last_gap = cost[edges], None
    while True:
        row, col = left[edges], right[edges]
        shift = max(0, int(np.abs(cost).max()).bit_length() - _LEADING_BITS)
        graph, market = graphs.graph_of(row, col, cost >> shift, nodes), graphs.new_market(nodes, nodes)
        settlement = Settlement(graph, market, np.zeros(nodes), control)
        settlement.finish()
        settlement.lower_prices(np.zeros(nodes))
        cost = cost + np.array([int(price) << shift for price in market.price], object)[col]
        cost = cost - np.minimum.reduceat(cost, graph.start[:-1])[row]
        chosen = market.col_of[row] == col
        gap = cost[chosen].sum()
        if gap == 0:
            return edges[chosen]
        if last_gap is not None and gap >= last_gap:
            return None
        in_reach = cost <= gap
        edges, cost, last_gap = edges[in_reach], cost[in_reach], gap
