"""The basis of the network simplex: a strongly feasible spanning tree (Cunningham, 1976), and its pivot.

Rows come first among the nodes, then columns, then a root. Arcs lead from a row to a column, from a row to
the root for mass that stays, and from the root to a column for room left over. So a row's arc to its parent
points up and a column's down. Each node holds that arc's flow and cost, and the tree needs no graph: edges
can be added and dropped between pivots.

Flows are held in twice the precision. Otherwise a node that serves a million others would drift, and one
that is twelve orders lighter than the rest would be left with their rounding.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import allocator, helper
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.transport.wide import Wide, is_less, negated, wide_sum


class Basis(NamedTuple):
    """An item a node. Indices are unsigned, which spares each look-up Numba's test for a negative one."""

    rows: int
    is_balanced: bool
    """Whether all mass must move on both sides, so that one side's duals may rise as the other's fall."""
    parent: np.ndarray
    following: np.ndarray
    """In preorder, as a ring."""
    preceding: np.ndarray
    last: np.ndarray
    """Of the node's subtree, in preorder."""
    size: np.ndarray
    flow: np.ndarray
    flow_lost: np.ndarray
    """What rounding took from the flow, and likewise below."""
    cost: np.ndarray
    potential: np.ndarray
    """A row's dual, or minus a column's. NaN for a node without mass, which keeps it out of every pivot."""
    potential_lost: np.ndarray
    mass: np.ndarray
    outside: np.ndarray
    """The true cost of the node's arc to the root, infinite if it may carry nothing."""
    limit: np.ndarray
    """The cost of that arc for now. Where it is lower than the true one, the arc is artificial."""
    counts: np.ndarray
    """See `simplex`."""


@allocator
def new_tree(rows: int, cols: int, is_balanced: bool) -> Basis:
    nodes = rows + cols + 1
    links = np.empty((5, nodes), np.uint32)
    # A dense search reads potentials in whole lanes.
    reals = np.zeros((8, nodes + LANES))
    return Basis(
        rows,
        is_balanced,
        links[0],
        links[1],
        links[2],
        links[3],
        links[4],
        reals[0],
        reals[1],
        reals[2],
        reals[3],
        reals[4],
        reals[5],
        reals[6],
        reals[7],
        np.zeros(3, np.int64),
    )


@helper
def _flow_of(tree: Basis, node: int) -> Wide:
    return tree.flow[node], tree.flow_lost[node]


@helper
def root_of(tree: Basis) -> int:
    return len(tree.parent) - 1


@helper
def make_star(tree: Basis) -> None:
    """Every node hangs from the root, with all its mass."""
    root = root_of(tree)
    for node in range(root + 1):
        tree.parent[node] = root
        tree.last[node] = node
        tree.size[node] = 1
        tree.flow[node] = tree.mass[node]
        _link(tree, node, node + 1 if node < root else 0)
    tree.last[root] = tree.preceding[root]
    tree.size[root] = root + 1


@helper
def renew_potentials(tree: Basis) -> None:
    """From the root down, in twice the precision, so that each is right to its last place at any depth."""
    root = root_of(tree)
    tree.potential[root] = 0.0
    node = tree.following[root]
    while node != root:
        parent = tree.parent[node]
        if parent == root:
            tree.cost[node] = tree.limit[node]
        step = tree.cost[node] if node < tree.rows else -tree.cost[node]
        above = tree.potential[parent], tree.potential_lost[parent]
        tree.potential[node], tree.potential_lost[node] = wide_sum(above, (step, 0.0))
        node = tree.following[node]


@helper
def pivot(tree: Basis, tail: int, head: int, cost: float) -> int:
    """Bring an arc into the tree. Returns how many potentials changed."""
    reduced = cost - tree.potential[tail] + tree.potential[head]
    apex, top, amount, is_on_tails_side = _find_leaving(tree, np.uint32(tail), np.uint32(head))
    inner = np.uint32(tail if is_on_tails_side else head)
    outer = np.uint32(head if is_on_tails_side else tail)
    moved = np.int64(tree.size[top])
    above = tree.parent[top]
    # On the way up from either end, the first arc loses flow and the others take turns.
    change = _carry(tree, inner, above, negated(amount), 0)
    _carry(tree, above, apex, change, -moved)
    _carry(tree, outer, apex, negated(amount), moved)
    _cut(tree, top)
    end = _turn(tree, inner, top, outer, amount, cost)
    _graft(tree, inner, end, outer)
    shift = reduced if is_on_tails_side else -reduced
    rest = len(tree.parent) - moved
    if moved <= rest:
        _shift(tree, inner, end, moved, shift)
    else:
        _shift(tree, tree.following[end], outer, rest, -shift)
    return int(min(moved, rest))


@helper
def _find_leaving(tree: Basis, tail: int, head: int) -> tuple[int, int, Wide, bool]:
    """The cycle's apex, the node under the leaving arc, its flow, and whether it is above the tail.

    Of equal arcs the last one from the apex leaves. That keeps the tree strongly feasible, so that
    degenerate pivots cannot cycle.
    """
    tail_least = head_least = np.inf, 0.0
    tail_top = head_top = tail
    while tail != head:
        if tree.size[tail] < tree.size[head]:
            if tail < tree.rows and is_less(_flow_of(tree, tail), tail_least):
                tail_least = _flow_of(tree, tail)
                tail_top = tail
            tail = tree.parent[tail]
        else:
            if head >= tree.rows and not is_less(head_least, _flow_of(tree, head)):
                head_least = _flow_of(tree, head)
                head_top = head
            head = tree.parent[head]
    if is_less(tail_least, head_least):
        return tail, tail_top, tail_least, True
    return tail, head_top, head_least, False


@helper
def _carry(tree: Basis, node: int, stop: int, change: Wide, growth: int) -> Wide:
    while node != stop:
        tree.flow[node], tree.flow_lost[node] = wide_sum(_flow_of(tree, node), change)
        tree.size[node] += growth
        change = negated(change)
        node = tree.parent[node]
    return change


@helper
def _link(tree: Basis, first: int, second: int) -> None:
    tree.following[first] = second
    tree.preceding[second] = first


@helper
def _replace_last(tree: Basis, node: int, old: int, new: int) -> None:
    """In this node and its ancestors. The root is its own parent, which ends the walk."""
    while tree.last[node] == old:
        tree.last[node] = new
        node = tree.parent[node]


@helper
def _cut(tree: Basis, top: int) -> None:
    before = tree.preceding[top]
    _link(tree, before, tree.following[tree.last[top]])
    _replace_last(tree, tree.parent[top], tree.last[top], before)


@helper
def _turn(tree: Basis, inner: int, top: int, outer: int, flow: Wide, cost: float) -> int:
    """Make `inner` the top of a subtree that was cut off. Returns its last node in the new preorder.

    Each node on the way up follows its former child, with what came before and after that child's subtree.
    """
    moved = size = tree.size[top]
    node = inner
    parent = outer
    end = last = tree.last[inner]
    before = tree.preceding[inner]
    after = tree.following[last]
    while True:
        above = tree.parent[node]
        tree.parent[node] = parent
        (tree.flow[node], tree.flow_lost[node]), flow = flow, _flow_of(tree, node)
        tree.cost[node], cost = cost, tree.cost[node]
        tree.size[node], size = size, np.uint32(moved - tree.size[node])
        if node == top:
            break
        before_above = tree.preceding[above]
        _link(tree, end, above)
        end = before
        if tree.last[above] != last:
            _link(tree, end, after)
            end = last = tree.last[above]
            after = tree.following[last]
        before = before_above
        parent = node
        node = above
    while node != outer:
        tree.last[node] = end
        node = tree.parent[node]
    return end


@helper
def _graft(tree: Basis, first: int, end: int, parent: int) -> None:
    _link(tree, end, tree.following[parent])
    _link(tree, parent, first)
    _replace_last(tree, parent, parent, end)


@helper
def _shift(tree: Basis, first: int, end: int, count: int, shift: float) -> None:
    """From both ends at once, since each step waits for the one before."""
    for _ in range(count >> 1):
        tree.potential[first] += shift
        tree.potential[end] += shift
        first = tree.following[first]
        end = tree.preceding[end]
    if count & 1:
        tree.potential[first] += shift
