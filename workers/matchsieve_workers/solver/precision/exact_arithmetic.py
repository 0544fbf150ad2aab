"""The last resort, where duals must be so large that float64 hides the small weights.

The float proof still shows that only cells within its error of being tight can be in an optimum. Those are
turned into Python integers and solved by cost scaling: the engine solves their leading bits, its duals are
subtracted exactly, and what is now out of reach is capped. Each round must come nearer, or we give up.
"""

from dataclasses import replace

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.certificate import Proof, assess
from matchsieve_workers.solver.engines.choice import engine_for
from matchsieve_workers.solver.engines.engine import Box, Effort, Plan, Solution
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs

# Of a float64. A path's length, a sum over at most all nodes, must fit them.
_EXACT_BITS = 52
# An edge in Python integers takes about this many times the memory of one in a graph.
_INTEGER_COST = 4
# Few cells of a row are in doubt, and the lists lengthen if there are more.
_FIRST_WIDTH = 64


def prices_look_inflated(program: Program, solution: Solution) -> bool:
    """Where no cost is negative, no price need be over the cost of the whole plan."""
    is_left = solution.plan.degrees(program)[0] < program.rows.high
    needed = np.abs(solution.plan.cost).sum() + np.abs(program.rows.rest[is_left]).max(initial=0)
    return bool(np.abs(solution.price - program.rest_price).max() > 2 * needed)


def solve_in_integers(program: Program, solution: Solution, proof: Proof) -> Plan | None:
    """An exactly optimal plan, or None if too many cells are in doubt for the memory at hand."""
    graph = None if program.has_masses else _cells_in_doubt(program, solution, proof)
    if graph is None:
        return None
    (n, m), row, edges = program.shape, graphs.edge_rows(graph), len(graph.col)
    # A pair is a variable from 0 to 1, and a node's partners one within its limits, at minus its `rest`.
    low = np.concatenate((np.zeros(edges), program.rows.low, program.cols.low))
    high = np.concatenate((np.ones(edges), program.rows.high, program.cols.high))
    cost = _as_integers(np.concatenate((graph.cost, -program.rows.rest, -program.cols.rest)) * (low < high))
    bits, last_gap = _EXACT_BITS - (n + m).bit_length(), None
    while True:
        shift = max(0, int(np.abs(cost).max()).bit_length() - bits)
        plan, row_dual, price = _solve(program, graph, (cost >> shift).astype(np.float64))
        is_used = np.isin(row.astype(np.int64) * m + graph.col, plan.row.astype(np.int64) * m + plan.col)
        value = np.concatenate((is_used, *plan.degrees(program)))
        if (value < low).any() or not (np.isfinite(row_dual).all() and np.isfinite(price).all()):
            return None
        row_dual, price = (
            np.array([int(dual) << shift for dual in side], object) for side in (row_dual, price)
        )
        cost = (cost + np.concatenate((price[graph.col] - row_dual[row], row_dual, -price))) * (low < high)
        gap = (cost * (value - np.where(cost > 0, low, high)).astype(np.int64).astype(object)).sum()
        if gap == 0:
            return Plan.of(row[is_used], graph.col[is_used], graph.cost[is_used])
        if last_gap is not None and gap >= last_gap:
            return None
        # No optimum moves a variable whose reduced cost is beyond the gap, and capping that changes none.
        cost, last_gap = np.clip(cost, -gap - 1, gap + 1), gap


def _solve(program: Program, graph: Graph, cost: np.ndarray) -> tuple[Plan, np.ndarray, np.ndarray]:
    n, m = program.shape
    edge_cost, row_cost, col_cost = np.split(cost, np.cumsum((len(graph.col), n)))
    program = replace(
        program, rows=program.rows._replace(rest=-row_cost), cols=program.cols._replace(rest=-col_cost)
    )
    graph = graph._replace(cost=edge_cost.copy())
    least = program.rest_price if program.is_balanced else np.full(m, -np.inf)
    box = Box(np.full(n, np.inf), least, program.rest_price)
    found = engine_for(program).solve(graph, Solution(Plan.empty(), program.rest_price.copy()), box, Effort())
    return found.plan, assess(program, found, graph, np.full(n, np.inf)).row_dual, found.price


def _cells_in_doubt(program: Program, solution: Solution, proof: Proof) -> Graph | None:
    n, m = program.shape
    ceiling = np.nextafter(proof.row_dual + 2 * (proof.gap + 4 * proof.rounding), np.inf)
    width = _FIRST_WIDTH
    while True:
        sieved = program.costs.sieve(solution.price, width, np.arange(n) % m, ceiling)
        if width > m or (sieved.floor >= ceiling).all():
            return graphs.unite(sieved.graph, solution.plan.graph(n), solution.price)
        width *= 4
        if n * min(width, m) > program.most_edges // _INTEGER_COST:
            return None


def _as_integers(values: np.ndarray) -> np.ndarray:
    """All multiplied by one power of two."""
    fraction, exponent = np.frexp(values)
    shift = np.where(values == 0, 0, exponent - exponent[values != 0].min(initial=0))
    return np.ldexp(fraction, 53).astype(np.int64).astype(object) << shift.astype(object)
