"""The primal network simplex with block search (Grigoriadis, 1986), over any store of edges.

It departs from the textbook in its artificial arcs. One costs its node's estimated dual plus a margin, not a
vast number, as in the boxstep method (Marsten, Hogan and Blankenship, 1975). Mass then travels only as far as
the margin pays for, subtrees stay small, and so do the duals. The margin is widened until no such arc
carries flow.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from matchsieve_workers.kernels.compiling import helper
from matchsieve_workers.kernels.transport.tree import Basis, pivot, renew_potentials, root_of

CURSOR, PIVOTS, STALLS = range(3)
"""A tree's counts: where the search goes on, the pivots so far, and the runs of them that gained nothing."""

EPSILON = sys.float_info.epsilon
SLACK = 16 * EPSILON
"""The share of the mass to be moved that rounding may leave behind."""
MARGINAL_ERROR = 1e-13
"""The share of its own mass that a node may be left with."""
TRACE = 16 * EPSILON
"""The share of its lighter end's mass under which a pair is left out of a plan."""
PATIENCE = 8
"""After so many stalls the tolerance is doubled, so that rounding cannot keep the simplex going for ever."""

# A tenth of what `optimal` allows, of the mean cost.
_TOLERANCE = 1e-13
# Potentials drift by less than this many tolerances between two renewals.
_NOISE = 1e3
# For each node. A gain that may be drift is not taken once a renewal costs less than the work since the last.
_STEPS_TO_RENEW = 16


def simplex_over(least_in_row: Callable[..., Any], best_in_row: Callable[..., Any]) -> Any:
    """`least_in_row(tree, edges, row)` gives the least cost plus potential, and how many edges it read.
    `best_in_row(tree, edges, row, least)` gives the node and the cost of the edge that has it.
    """

    @helper
    def search(tree: Basis, edges: Any, block: int, tolerance: float) -> tuple[int, float, float, int]:
        """The node with the best arc of the next block that has any, its reduced cost, its cost plus
        potential, and the edges read. The node is the root if there is none.
        """
        root = root_of(tree)
        ground = tree.potential[root]
        node = tree.counts[CURSOR]
        chosen = root
        best = -tolerance
        value = 0.0
        read = 0
        for _ in range(root):
            own = tree.potential[np.uint32(node)]
            if node < tree.rows:
                least, count = least_in_row(tree, edges, np.uint32(node))
                reduced = min(least, tree.limit[np.uint32(node)] + ground) - own
                read += count
            else:
                least = 0.0
                reduced = tree.limit[np.uint32(node)] - ground + own
                read += 1
            if reduced < best and reduced < -4 * EPSILON * abs(own):
                chosen = node
                best = reduced
                value = least
            node = node + 1 if node + 1 < root else 0
            if read >= block and chosen != root:
                break
        tree.counts[CURSOR] = node
        return chosen, best, value, read

    @helper
    def optimize(tree: Basis, edges: Any, block: int, budget: int) -> bool:
        """Pivot for about `budget` steps. True if fresh potentials then show that no arc gains."""
        root = root_of(tree)
        while True:
            renew_potentials(tree)
            if budget <= 0:
                return False
            tolerance = tolerance_of(tree) * (1 << tree.counts[STALLS] // PATIENCE)
            noise = _NOISE * max(tolerance, EPSILON * _largest_potential(tree))
            worth_renewing = budget - _STEPS_TO_RENEW * root
            steepest = 0.0
            for _ in range(root + 1000):
                node, reduced, least, read = search(tree, edges, block, tolerance)
                if node == root or (steepest <= -noise < reduced and budget - read < worth_renewing):
                    break
                tail = node if node < tree.rows else root
                head = root if node < tree.rows else node
                cost = tree.limit[node]
                if node < tree.rows and least <= cost + tree.potential[root]:
                    head, cost = best_in_row(tree, edges, np.uint32(node), least)
                budget -= read + pivot(tree, tail, head, cost)
                tree.counts[PIVOTS] += 1
                steepest = min(steepest, reduced)
                if budget <= 0:
                    break
            if steepest == 0:
                return True
            tree.counts[STALLS] += steepest > -noise

    return optimize


@helper
def tolerance_of(tree: Basis) -> float:
    """The reduced cost that is taken for zero."""
    root = root_of(tree)
    moved = allowed = 0.0
    for node in range(root):
        if tree.parent[node] != root:
            moved += tree.flow[node]
            allowed += tree.flow[node] * (
                _TOLERANCE * abs(tree.cost[node]) + 4 * EPSILON * abs(tree.potential[node])
            )
    return allowed / moved if moved else 0.0


@helper
def _largest_potential(tree: Basis) -> float:
    largest = 0.0
    for node in range(root_of(tree)):
        largest = abs(tree.potential[node]) if abs(tree.potential[node]) > largest else largest
    return largest


@helper
def dual_of(tree: Basis, node: int) -> float:
    return tree.potential[node] if node < tree.rows else 0.0 - tree.potential[node]


@helper
def amount_at(tree: Basis, node: int) -> float:
    """The flow on the node's arc, unless it is a trace such as 0.1 + 0.2 - 0.3, which nobody wants listed."""
    parent = tree.parent[node]
    lighter = tree.mass[node] if parent == root_of(tree) else min(tree.mass[node], tree.mass[parent])
    return tree.flow[node] if tree.flow[node] > min(TRACE * lighter, 0.5) else 0.0


@helper
def stranded(tree: Basis) -> tuple[float, bool]:
    """A side's flow on artificial arcs, and whether any node's is more than the rounding of its own mass."""
    root = root_of(tree)
    of_rows = of_cols = 0.0
    is_felt = False
    for node in range(root):
        if tree.parent[node] == root and (tree.is_balanced or tree.limit[node] < tree.outside[node]):
            of_rows += tree.flow[node] if node < tree.rows else 0.0
            of_cols += 0.0 if node < tree.rows else tree.flow[node]
            is_felt |= tree.flow[node] > MARGINAL_ERROR * tree.mass[node]
    return max(of_rows, of_cols), is_felt


@helper
def widen(tree: Basis, margin: float, spare_heaviest: bool) -> None:
    """Let each dual rise by the margin.

    Sparing each side's heaviest node most of it draws to that node what rounding left over, which a light
    one would feel. With no margin at all, rounding could let its whole mass stay.
    """
    tree.counts[STALLS] = 0
    root = root_of(tree)
    # The proof takes the columns to be free, so their duals must stay under their outside costs.
    shift = -np.inf
    for node in range(tree.rows, root):
        if tree.mass[node]:
            shift = max(shift, dual_of(tree, node) + margin - tree.outside[node])
    shift = shift if tree.is_balanced and shift > -np.inf else 0.0
    for side in range(2):
        heaviest = first = tree.rows if side else 0
        for node in range(first, root if side else tree.rows):
            limit = min(tree.outside[node], dual_of(tree, node) + shift + margin)
            tree.limit[node] = limit if tree.mass[node] else np.nan
            heaviest = node if tree.mass[node] > tree.mass[heaviest] else heaviest
        if spare_heaviest:
            tree.limit[heaviest] = min(tree.outside[heaviest], dual_of(tree, heaviest) + shift + margin / 16)
        shift = -shift
