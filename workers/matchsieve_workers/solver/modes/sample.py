"""Daniel Etzold, "Heuristic to reduce the complexity of complete bipartite graphs to accelerate the search
for maximum weighted matchings with small error": keep each edge with probability min(1, c * w**k), where
c = n * log2(n) / sum(w**k), and solve what is left exactly.
"""

import hashlib
from dataclasses import replace

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.options import Options
from matchsieve_workers.solver.certificate import Answer
from matchsieve_workers.solver.engines.engine import Cut, Plan
from matchsieve_workers.solver.master.feasibility import Infeasible, Largest, fill_rows
from matchsieve_workers.solver.modes.full import solve_full
from matchsieve_workers.solver.modes.partial import plain_duals, solve_partial, split_at
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.sparse import SparseMatrix

# Enough choice that a repair does not force a poor pair, and few beside the sample.
_REPAIRS_PER_COLUMN = 8


def solve_sample(program: Program, options: Options, name: str) -> Answer | None:
    """The rows are the shorter side. None if the problem is thin already."""
    key = int.from_bytes(hashlib.blake2b(f"{options.seed} {name}".encode(), digest_size=8).digest())
    if (sample := program.costs.sample(options.k, key)) is None:
        return None
    graph, row_least = sample
    m, note = program.shape[1], ""
    cut = Cut(np.empty(0, np.int64), np.empty(0, np.int64))
    if options.threshold is None:
        largest, cut = fill_rows(
            replace(program, rows=program.rows.filled()), Largest(graph, Plan.empty(), False)
        )
        if len(cut.rows) and not options.partial:
            raise Infeasible(largest, cut, False)
        graph = _repaired(graph, largest, m)
        if added := len(graph.col) - len(sample.graph.col):
            note = f"The sample had no full matching; repaired with {added:,} more edges."
    else:
        row_least = np.minimum(row_least, program.rows.rest)
    source = SparseMatrix(graph, m, program.costs.source.is_integer)
    thinned = replace(program, costs=Costs(source, 1.0, program.control), gap=0.0)
    best = solve_partial(thinned) if options.partial else solve_full(thinned)
    bounding = split_at(program, cut, Plan.empty()) if options.partial else program
    duals = plain_duals(bounding, row_least, np.zeros(m), cut)
    return Answer(best.plan, duals, False, len(graph.col), f"{note} {best.note}".strip(), cut)


def _repaired(sample: Graph, largest: Largest, cols: int) -> Graph:
    """The sample, a largest matching, and each column's best few of the edges that the search added."""
    if largest.graph is sample:
        return sample
    price, n = np.zeros(cols), len(sample.start) - 1
    merged = graphs.unite(sample, largest.graph, price)
    row = graphs.edge_rows(merged)
    is_new = np.arange(len(row)) - merged.start[row] >= np.diff(sample.start)[row]
    by_col = graphs.transpose(
        graphs.graph_of(row[is_new], merged.col[is_new], merged.cost[is_new], n), len(price)
    )
    added = graphs.transpose(graphs.best_per_row(by_col, _REPAIRS_PER_COLUMN, by_col.cost), n)
    return graphs.unite(graphs.unite(sample, added, price), largest.plan.graph(n), price)
