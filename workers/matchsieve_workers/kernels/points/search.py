"""Shortlists from a tree: each row visits, best first, the nodes that could still hold one of its best cells.

On the sphere a row is first searched by bounds alone, and only its list is weighed by the formula. If that
leaves the list blurred, the row is searched again with every likely cell weighed.
"""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import (
    LANES,
    at_most,
    below,
    count_bits,
    first_bit,
    load,
    lowest,
    magnitude,
    splat,
    store,
    where_set,
)
from matchsieve_workers.kernels.points.bounds import child_bounds
from matchsieve_workers.kernels.points.leaves import (
    LARGEST,
    Scratch,
    TreeQuery,
    drop_beaten,
    exact_cost,
    read_leaves,
    write_list,
)
from matchsieve_workers.kernels.points.tree import LEAST_PRICE

_DEEPEST = 32
_NODE_COST = 4 * LANES


@kernel
def search(task: TreeQuery, floor: np.ndarray, first: int, out: Graph, budget: int) -> tuple[int, int]:
    """The best cells of each row from `first` on, until about `budget` cells are read.

    Returns the next row and the cells read. `floor` comes with each row's ceiling, and is lowered to what
    no cell left out is under.
    """
    width = task.width
    room = 8 * width + 2 * LANES * LANES
    scratch = Scratch(
        np.empty(_DEEPEST, np.int64),
        np.empty(_DEEPEST, np.int64),
        np.empty(_DEEPEST * LANES),
        np.empty(_DEEPEST * LANES),
        np.empty(-(-width // LANES) * LANES),
        np.empty(LANES * LANES),
        np.empty(LANES * LANES),
        np.empty(LANES, np.int64),
        np.empty(LANES, np.int64),
        np.empty(room, np.int32),
        np.empty(room),
        np.empty(room),
    )
    is_on_sphere = task.gauge.absolute > 0
    read = 0
    weighs_all = False
    for i in range(first, len(floor)):
        if i % LANES == 0:
            if read > budget:
                return i, read
            # Blurred rows come in runs.
            weighs_all = is_on_sphere and (task.gauge.factor < 0 or width == 1)
        while True:
            count, least_left, cells = _search_row(task, scratch, i, floor[i], weighs_all)
            read += cells
            sharp = write_list(
                task, scratch, i, count, floor[i], least_left, is_on_sphere and not weighs_all, out
            )
            if weighs_all or not is_on_sphere or least_left == floor[i] or 2 * sharp >= width:
                break
            weighs_all = True
        floor[i] = least_left
    return len(floor), read


@helper
def _search_row(
    task: TreeQuery, scratch: Scratch, i: int, ceiling: float, weighs_all: bool
) -> tuple[int, float, int]:
    """Returns how many cells are in the scratch list, the floor, and the cells read."""
    tree = task.tree
    leaves = len(tree.span) - len(tree.boxes)
    limit = np.nextafter(min(ceiling, LARGEST), np.inf)
    for k in range(0, len(scratch.best), LANES):
        store(scratch.best, k, splat(limit))
    floor = ceiling
    count = read = 0
    depth = -1
    nearest = -1
    node = len(tree.boxes) - 1
    while True:
        if node >= 0:
            depth += 1
            _open(task, scratch, i, node, depth, weighs_all)
            read += _NODE_COST
        node = -1
        likely = below(load(scratch.keys, depth * LANES), splat(limit)) & scratch.waiting[depth]
        if not likely:
            bounds = load(scratch.bounds, depth * LANES)
            forgiven = below(bounds, splat(limit)) & scratch.waiting[depth]
            if forgiven:
                floor = min(floor, lowest(where_set(forgiven, bounds, splat(np.inf))))
            depth -= 1
            if depth < 0:
                return drop_beaten(scratch, count, task.width), min(limit, floor), read
            continue
        parent = scratch.path[depth]
        first = tree.child[parent]
        nearest = parent if nearest < 0 and first < leaves else nearest
        # Once the most promising node has set the limit, order gains less than reading leaves together.
        if first >= leaves or parent == nearest or limit == np.inf:
            likely = _best_child(task, scratch, i, depth, likely)
        scratch.waiting[depth] &= ~likely
        if first >= leaves:
            node = first + first_bit(likely) - leaves
            continue
        if count + LANES * LANES > len(scratch.col):
            count = drop_beaten(scratch, count, task.width)
        read += LANES * count_bits(likely)
        count = read_leaves(task, scratch, i, first, likely, count, weighs_all)
        limit = scratch.best[task.width - 1]


@helper
def _open(task: TreeQuery, scratch: Scratch, i: int, node: int, depth: int, weighs_all: bool) -> None:
    gauge, tree = task.gauge, task.tree
    bounds, cost = child_bounds(gauge, task.at[i], tree.boxes[node], task.planes[node])
    scratch.path[depth] = node
    scratch.waiting[depth] = (1 << LANES) - 1
    store(scratch.bounds, depth * LANES, bounds)
    store(scratch.keys, depth * LANES, bounds + magnitude(cost) * splat(task.forgiven))
    # The exact bound for copies of one point spares a row from visiting them all to be sure of its ties.
    likely = below(bounds, splat(scratch.best[task.width - 1])) if weighs_all else 0
    while likely:
        lane = first_bit(likely)
        likely &= likely - 1
        if tree.is_one_point[tree.child[node] + lane]:
            bound = exact_cost(task, i, tree.span[tree.child[node] + lane, 0])
            bound += task.planes[node, LEAST_PRICE, lane]
            scratch.bounds[depth * LANES + lane] = scratch.keys[depth * LANES + lane] = bound


@helper
def _best_child(task: TreeQuery, scratch: Scratch, i: int, depth: int, likely: int) -> int:
    node = scratch.path[depth]
    tied = likely
    if likely & (likely - 1):
        keys = where_set(likely, load(scratch.keys, depth * LANES), splat(np.inf))
        tied = at_most(keys, splat(lowest(keys)))
    if tied & (tied - 1):
        # Equal rows go different ways at a tie, and so get different lists.
        mixed = (task.tie_start[i] * 0x9E3779B1 + node * 0x85EBCA6B) & 0xFFFFFFFF
        for _ in range((((mixed ^ (mixed >> 15)) * 0x2C1B3C6D & 0xFFFFFFFF) * count_bits(tied)) >> 32):
            tied &= tied - 1
    return tied & -tied
