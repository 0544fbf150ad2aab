"""Meeting every minimum on the whole matrix, whatever it costs: this alone decides feasibility.

What is found here is the same for every chunking, as a repaired sample must be.
"""

import itertools
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.engines.choice import engine_for
from matchsieve_workers.solver.engines.engine import Cut, Plan
from matchsieve_workers.solver.master.candidates import partners_of, widths_for
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

# Partners that a pass seeks for each row. They double from pass to pass, while the pass stays this small.
_FEWEST_PARTNERS = 16
_MOST_PARTNERS = 512
_EDGES_PER_PASS = 2**19
# Counting each column's rows takes a pass, which most problems are done without.
_PASSES_BEFORE_RARITY = 3
# As a price this drowns the differences between costs, yet twice it does not make the largest float overflow.
_TIES_ALL = 2.0**968


class Largest(NamedTuple):
    """A plan that is as near the minima as the graph allows."""

    graph: Graph
    plan: Plan
    is_complete: bool
    """Whether the graph has every allowed pair."""

    def flipped(self, cols: int) -> "Largest":
        return Largest(graphs.transpose(self.graph, cols), self.plan.flipped(), self.is_complete)


class Infeasible(Exception):
    def __init__(self, largest: Largest, cut: Cut, is_of_columns: bool) -> None:
        """If it is the columns that are short, `largest` and `cut` have them as their rows."""
        self.largest = largest
        self.cut = cut
        self.is_of_columns = is_of_columns
        self.least_costs: tuple[np.ndarray, np.ndarray] | None = None
        """For a solve that may stop early: duals of the rows and the columns that no cell is under."""


def meet_minima(program: Program, known: Largest) -> Largest:
    """Raises `Infeasible`. Filling one side takes nothing from the other, so the sides are filled in turn."""
    n, m = program.shape
    for is_of_columns in False, True:
        side = program.flipped() if is_of_columns else program
        if (known.plan.degrees(program)[is_of_columns] >= side.rows.low).all():
            continue
        largest, cut = fill_rows(side, known.flipped(m) if is_of_columns else known)
        if len(cut.rows):
            raise Infeasible(largest, cut, is_of_columns)
        known = largest.flipped(n) if is_of_columns else largest
    return known


def fill_rows(program: Program, known: Largest) -> tuple[Largest, Cut]:
    """Add edges of the matrix until every row has its minimum, or a cut shows that none would help.

    It ends: each edge found enlarges the plan or the cut, and edges are dropped only once the plan has grown.
    """
    (n, m), engine, (graph, plan, is_complete) = program.shape, engine_for(program), known
    no_price, size_at_last_drop = np.zeros(m), -1.0
    room = len(graph.col) + max(2 * _EDGES_PER_PASS, 4 * _FEWEST_PARTNERS * n)
    for passes in itertools.count():
        plan, cut = engine.fill(graph, plan)
        if not len(cut.rows) or is_complete or len(cut.cols) == m:
            break
        # The cheapest partners are often the same few for every row, so later passes spread out instead.
        price = np.full(m, _TIES_ALL if passes else 0.0)
        price[cut.cols] = np.inf
        count = _FEWEST_PARTNERS
        while (
            count < min(_MOST_PARTNERS, _FEWEST_PARTNERS << passes)
            and 2 * count * len(cut.rows) <= _EDGES_PER_PASS
        ):
            count *= 2
        counts = widths_for(partners_of(program, plan)[cut.rows] // 2, count, m)
        found = _best_partners(program.costs, cut.rows, price, counts, passes)
        larger = graphs.unite(graph, found, no_price)
        if len(larger.col) == len(graph.col):
            break
        graph, size = larger, np.minimum(plan.degrees(program)[0], program.rows.low).sum()
        if len(graph.col) > room and size > size_at_last_drop:
            graph = graphs.unite(graphs.unite(known.graph, plan.graph(n), no_price), found, no_price)
            size_at_last_drop = size
        if passes == _PASSES_BEFORE_RARITY:
            graph = graphs.unite(graph, _rarest_partners(program.costs), no_price)
    return Largest(graph, plan, is_complete), cut


def _best_partners(costs: Costs, rows: np.ndarray, price: np.ndarray, counts: np.ndarray, seed: int) -> Graph:
    """Of a shortlist, only the better half is sure to be the same however the row was cut."""
    open_cols = np.flatnonzero(price < np.inf)
    tie_start = open_cols[np.random.default_rng(seed).permutation(len(rows)) * len(open_cols) // len(rows)]
    parts = []
    for count in np.unique(counts).tolist():
        some, starts = rows[counts == count], tie_start[counts == count]
        found = costs.select(some).sieve(price, 2 * count, starts).graph
        distance = (found.col - starts[graphs.edge_rows(found)]) % len(price)
        found = graphs.best_per_row(found, count, distance, found.cost + price[found.col])
        parts.append((some[graphs.edge_rows(found)], found.col, found.cost))
    return graphs.joined(parts, costs.shape[0])


def _rarest_partners(costs: Costs) -> Graph:
    """Where the allowed pairs form a staircase, these hold its one matching, which a search finds slowly."""
    n = costs.shape[0]
    price = _TIES_ALL * (1 + costs.column_degrees() / (n + 1))
    return _best_partners(costs, np.arange(n), price, np.full(n, _FEWEST_PARTNERS), 0)
