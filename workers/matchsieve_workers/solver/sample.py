"""Daniel Etzold, "Heuristic to reduce the complexity of complete bipartite graphs to accelerate the search
for maximum weighted matchings with small error": keep each edge with probability min(1, c * w**k), where
c = n * log2(n) / sum(w**k), and solve what is left exactly.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.sampling import UNIT, Curve, cost_range, draw_edges, sum_powers
from matchsieve_workers.options import Options
from matchsieve_workers.solver.answer import Answer, Goal, bounded_by_minima
from matchsieve_workers.solver.cover import Cover, cover
from matchsieve_workers.solver.exact import Infeasible
from matchsieve_workers.solver.partial import solve_partial
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.dense import Block
from matchsieve_workers.sources.sparse import SparseMatrix

_REPAIRS_PER_COLUMN = 8

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Range:
    """Each row's least cost, and the highest allowed cost of all."""

    factor: float
    rows: int

    def scan(self, blocks: Iterable[Block]) -> tuple[np.ndarray, float]:
        row_least = np.full(self.rows, np.inf)
        highs = [cost_range(weights, self.factor, row_least[row0:]) for row0, _, weights in blocks]
        return row_least, max(highs, default=-math.inf)

    def merge(self, parts: Sequence[tuple[np.ndarray, float]]) -> tuple[np.ndarray, float]:
        return np.minimum.reduce([least for least, _ in parts]), max(most for _, most in parts)


@dataclass(frozen=True)
class _SumPowers:
    curve: Curve
    rows: int

    def scan(self, blocks: Iterable[Block]) -> int:
        row_sum = np.zeros(self.rows, np.int64)
        for row0, _, weights in blocks:
            sum_powers(weights, self.curve, row_sum[row0:])
        return sum(row_sum.tolist())

    def merge(self, parts: Sequence[int]) -> float:
        return sum(parts) / UNIT


@dataclass(frozen=True)
class _Draw:
    curve: Curve
    c: float
    key: int
    shape: tuple[int, int]

    def scan(self, blocks: Iterable[Block]) -> list[Edges]:
        found, room = [], 4096
        row_key = np.random.PCG64(self.key).random_raw(self.shape[0]).view(np.int64)
        for row0, col0, weights in blocks:
            while True:
                out = graphs.blank_graph(len(weights), room)
                count = draw_edges(weights, self.curve, self.c, row_key[row0:], col0, out)
                if count <= room:
                    break
                room = 2 * count
            found.append((row0 + graphs.edge_rows(out), col0 + out.col[:count], out.cost[:count].copy()))
        return found

    def merge(self, parts: Sequence[list[Edges]]) -> Graph:
        pieces = [edges for part in parts for edges in part]
        row, col, weight = (np.concatenate(column) for column in zip(*pieces, strict=True))
        # In one order whatever the chunks, since it decides between tied optima.
        order = np.argsort(row.astype(np.int64) * self.shape[1] + col, kind="stable")
        return graphs.graph_of(row[order], col[order], weight[order], self.shape[0])


def solve_sample(costs: Costs, goal: Goal, options: Options, name: str) -> Answer:
    m = costs.shape[1]
    row_least, most = costs.run(_Range(costs.factor, costs.shape[0]))
    if row_least.min() == -np.inf:
        costs.check_row(int(row_least.argmin()))
    graph = draw_sample(costs, float(row_least.min()), most, options, name)
    note, hall = "", None
    if goal.outside == math.inf:
        largest = cover(costs, graph)
        if (hall := largest.hall) is not None and not options.partial:
            raise Infeasible(largest, row_least)
        drawn, graph = len(graph.col), _repaired(graph, largest)
        if len(graph.col) > drawn:
            note = f"The sample had no full matching; repaired with {len(graph.col) - drawn:,} more edges."
    thinned = Costs(SparseMatrix(graph, m, costs.matrix.is_integer), 1.0, costs.clock)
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


def draw_sample(costs: Costs, least: float, most: float, options: Options, name: str) -> Graph:
    n, m = costs.shape
    if least > most:
        return graphs.blank_graph(n)
    curve = _curve(costs.factor, least, most, options.k)
    c = n * math.log2(max(m, 2)) / max(costs.run(_SumPowers(curve, n)), 1.0)
    key = int.from_bytes(hashlib.blake2b(f"{options.seed} {name}".encode(), digest_size=8).digest())
    graph = graphs.owned(costs.run(_Draw(curve, c, key, (n, m))))
    return graph._replace(cost=costs.factor * graph.cost)


def _curve(factor: float, least: float, most: float, k: float) -> Curve:
    """The best weight maps to 1 and the worst to 0.

    Weights to maximise in [0, 1] keep their own 0, as in the paper; their scale cancels against c.
    """
    zero = 0.0 if factor < 0 and factor <= least < 0 and most <= 0 else most
    # Halved, so that the span between any two floats is finite.
    span = zero / 2 - least / 2
    if span < 1e-308:
        return Curve(0.0, 1.0, 1.0, k)
    return Curve(-factor / 2, zero / 2, 1 / span, k)
