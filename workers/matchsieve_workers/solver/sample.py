"""Daniel Etzold, "Heuristic to reduce the complexity of complete bipartite graphs to accelerate the search
for maximum weighted matchings with small error": keep each edge with probability min(1, c * w**k), where
c = n * log2(n) / sum(w**k), and solve what is left exactly.
"""

import hashlib
import math

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.options import Options
from matchsieve_workers.solver.answer import Answer, Goal, bounded_by_minima
from matchsieve_workers.solver.board import Infeasible
from matchsieve_workers.solver.cover import Cover, cover
from matchsieve_workers.solver.partial import solve_partial
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.sparse import SparseMatrix

_REPAIRS_PER_COLUMN = 8


def solve_sample(costs: Costs, goal: Goal, options: Options, name: str) -> Answer | None:
    """None if the problem is thin already."""
    key = int.from_bytes(hashlib.blake2b(f"{options.seed} {name}".encode(), digest_size=8).digest())
    if (sample := costs.sample(options.k, key)) is None:
        return None
    m, (graph, row_least) = costs.shape[1], sample
    note, hall = "", None
    if goal.outside == math.inf:
        largest = cover(costs, graph)
        if (hall := largest.hall) is not None and not options.partial:
            raise Infeasible(largest, row_least)
        drawn, graph = len(graph.col), _repaired(graph, largest)
        if len(graph.col) > drawn:
            note = f"The sample had no full matching; repaired with {len(graph.col) - drawn:,} more edges."
    thinned = Costs(SparseMatrix(graph, m, costs.source.is_integer), 1.0, costs.control)
    best = solve_partial(thinned, goal._replace(gap=0.0))
    answer = bounded_by_minima(best.col_of, best.paid, np.minimum(row_least, goal.outside), m, hall)
    answer.edges, answer.note = len(graph.col), f"{note} {best.note}".strip()
    return answer


def _repaired(sample: Graph, largest: Cover) -> Graph:
    """The sample, a largest matching, and each column's best few of the edges that the search added."""
    if largest.graph is sample:
        return sample
    price, n = largest.market.price, len(sample.start) - 1
    merged = graphs.unite(sample, largest.graph, price)
    row = graphs.edge_rows(merged)
    is_new = np.arange(len(row)) - merged.start[row] >= np.diff(sample.start)[row]
    by_col = graphs.transpose(
        graphs.graph_of(row[is_new], merged.col[is_new], merged.cost[is_new], n), len(price)
    )
    added = graphs.transpose(graphs.best_per_row(by_col, _REPAIRS_PER_COLUMN, by_col.cost), n)
    return graphs.unite(graphs.unite(sample, added, price), graphs.matched_edges(largest.market), price)
