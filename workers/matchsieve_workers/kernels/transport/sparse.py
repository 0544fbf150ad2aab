"""The network simplex on a graph."""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.transport.simplex import amount_at, simplex_over, stranded, widen
from matchsieve_workers.kernels.transport.tree import Basis, make_star


@helper
def _least_in_row(tree: Basis, graph: Graph, row: int) -> tuple[float, int]:
    least = np.inf
    for edge in range(np.uint64(graph.start[row]), np.uint64(graph.start[row + 1])):
        value = graph.cost[edge] + tree.potential[np.uint32(tree.rows + graph.col[edge])]
        least = value if value < least else least
    return least, 1 + graph.start[row + 1] - graph.start[row]


@helper
def _best_in_row(tree: Basis, graph: Graph, row: int, least: float) -> tuple[int, float]:
    edge = graph.start[row]
    while graph.cost[edge] + tree.potential[tree.rows + graph.col[edge]] != least:
        edge += 1
    return tree.rows + graph.col[edge], graph.cost[edge]


_optimize = simplex_over(_least_in_row, _best_in_row)


@kernel
def plant(tree: Basis) -> None:
    make_star(tree)


@kernel
def set_margin(tree: Basis, margin: float, spare_heaviest: bool) -> None:
    widen(tree, margin, spare_heaviest)


@kernel
def improve(tree: Basis, graph: Graph, block: int, budget: int) -> tuple[bool, float, bool]:
    """Whether the tree is optimal within its margin, and what is `stranded`."""
    is_optimal = _optimize(tree, graph, block, budget)
    flow, is_felt = stranded(tree)
    return is_optimal, flow, is_felt


@kernel
def read_amounts(tree: Basis, amounts: np.ndarray) -> None:
    for node in range(len(amounts)):
        amounts[node] = amount_at(tree, node)


@kernel
def reach(graph: Graph, plan: Graph, is_reached: np.ndarray) -> None:
    """Flag the nodes to which the flagged rows can pass mass on. `plan` has the rows that send to each
    column.
    """
    rows = len(graph.start) - 1
    waiting = np.empty(rows, np.int64)
    count = 0
    for row in range(rows):
        if is_reached[row]:
            waiting[count] = row
            count += 1
    while count:
        count -= 1
        row = waiting[count]
        for edge in range(graph.start[row], graph.start[row + 1]):
            col = graph.col[edge]
            if is_reached[rows + col]:
                continue
            is_reached[rows + col] = True
            for pair in range(plan.start[col], plan.start[col + 1]):
                if not is_reached[plan.col[pair]]:
                    is_reached[plan.col[pair]] = True
                    waiting[count] = plan.col[pair]
                    count += 1
