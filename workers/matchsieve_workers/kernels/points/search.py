"""Shortlists from a tree: each row visits, best first, the nodes that could still hold one of its best cells.

On the sphere a row is first searched by bounds alone, and only its list is weighed by the formula. If that
leaves the list blurred, the row is searched again with every likely cell weighed.
"""

import sys
from typing import NamedTuple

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
    maximum,
    minimum,
    shifted,
    splat,
    store,
    where_set,
)
from matchsieve_workers.kernels.points.bounds import child_bounds
from matchsieve_workers.kernels.points.metrics import (
    DOT,
    EARTH_RADIUS,
    EUCLIDEAN,
    HAVERSINE,
    Table,
    fold_lanes,
    screen_lanes,
    weigh,
)
from matchsieve_workers.kernels.points.tree import LEAST_PRICE, Gauge, Tree

_LARGEST = sys.float_info.max
_DEEPEST = 32
# A box whose bound misses by only this share of its cost is skipped, and the floor lowered to that bound.
# Rounding would otherwise send a row through every box that ties. It is a ninth of a proof's tolerance.
_FORGIVEN = 2.0**-43
_NODE_COST = 4 * LANES


class Search(NamedTuple):
    gauge: Gauge
    tree: Tree
    planes: np.ndarray
    price: np.ndarray
    """With LANES spare places."""
    at: np.ndarray
    """The rows in the tree's coordinates, with their calipers."""
    rows: Table
    cols: Table
    tie_start: np.ndarray
    width: int


class _Scratch(NamedTuple):
    path: np.ndarray
    waiting: np.ndarray
    """For each node on the path, a bit for each child that is not yet visited."""
    bounds: np.ndarray
    """Of the children of each node on the path."""
    keys: np.ndarray
    """The same, with what is forgiven."""
    best: np.ndarray
    """The lowest values so far, ascending."""
    leaf_cost: np.ndarray
    """Of the leaves of one node that have a cell under the limit."""
    leaf_value: np.ndarray
    leaf_start: np.ndarray
    leaf_hits: np.ndarray
    col: np.ndarray
    """Every cell that was among the best when it was found."""
    cost: np.ndarray
    value: np.ndarray


@kernel
def search(task: Search, floor: np.ndarray, first: int, out: Graph, budget: int) -> tuple[int, int]:
    """The best cells of each row from `first` on, until about `budget` cells are read.

    Returns the next row and the cells read. `floor` comes with each row's ceiling, and is lowered to what
    no cell left out is under.
    """
    width = task.width
    room = 8 * width + 2 * LANES * LANES
    scratch = _Scratch(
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
            sharp = _write_list(
                task, scratch, i, count, floor[i], least_left, is_on_sphere and not weighs_all, out
            )
            if weighs_all or not is_on_sphere or least_left == floor[i] or 2 * sharp >= width:
                break
            weighs_all = True
        floor[i] = least_left
    return len(floor), read


@helper
def _search_row(
    task: Search, scratch: _Scratch, i: int, ceiling: float, weighs_all: bool
) -> tuple[int, float, int]:
    """Returns how many cells are in the scratch list, the floor, and the cells read."""
    tree = task.tree
    leaves = len(tree.span) - len(tree.boxes)
    limit = np.nextafter(min(ceiling, _LARGEST), np.inf)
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
                return _drop_beaten(scratch, count, task.width), min(limit, floor), read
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
            count = _drop_beaten(scratch, count, task.width)
        read += LANES * count_bits(likely)
        if likely & (likely - 1):
            likely = _sift_leaves(task, i, first, likely, limit)
        count = _read_leaves(task, scratch, i, first, likely, count, weighs_all)
        limit = scratch.best[task.width - 1]


@helper
def _open(task: Search, scratch: _Scratch, i: int, node: int, depth: int, weighs_all: bool) -> None:
    gauge, tree = task.gauge, task.tree
    bounds, cost = child_bounds(gauge, task.at[i], tree.boxes[node], task.planes[node])
    scratch.path[depth] = node
    scratch.waiting[depth] = (1 << LANES) - 1
    store(scratch.bounds, depth * LANES, bounds)
    store(scratch.keys, depth * LANES, bounds + magnitude(cost) * splat(_FORGIVEN))
    # The exact bound for copies of one point spares a row from visiting them all to be sure of its ties.
    likely = below(bounds, splat(scratch.best[task.width - 1])) if weighs_all else 0
    while likely:
        lane = first_bit(likely)
        likely &= likely - 1
        if tree.is_one_point[tree.child[node] + lane]:
            bound = _exact_cost(task, i, tree.span[tree.child[node] + lane, 0])
            bound += task.planes[node, LEAST_PRICE, lane]
            scratch.bounds[depth * LANES + lane] = scratch.keys[depth * LANES + lane] = bound


@helper
def _sift_leaves(task: Search, i: int, first_leaf: int, leaves: int, limit: float) -> int:
    """Strike out the leaves that hold no cell under the limit, with no branch and no square root."""
    gauge, tree = task.gauge, task.tree
    if gauge.factor < 0 or gauge.metric not in (EUCLIDEAN, HAVERSINE):
        return leaves
    likely = leaves
    scale = (1 + gauge.relative) / gauge.factor / (EARTH_RADIUS if gauge.metric == HAVERSINE else 1.0)
    struck = 0
    while likely:
        lane = first_bit(likely)
        likely &= likely - 1
        first = tree.span[first_leaf + lane, 0]
        square = splat(0.0)
        for k in range(gauge.facets.shape[1]):
            square = fold_lanes(
                EUCLIDEAN, square, splat(task.at[i, k]) - load(tree.at, k * tree.at.shape[1] + first)
            )
        room = (splat(limit) - load(task.price, first)) * splat(scale)
        if gauge.metric == HAVERSINE:
            square = square + square * square * (splat(1 / 12) + square * splat(1 / 90))
            room = room + splat(gauge.absolute / EARTH_RADIUS)
        struck |= (at_most(square, room * magnitude(room)) == 0) << lane
    return leaves & ~struck


@helper
def _best_child(task: Search, scratch: _Scratch, i: int, depth: int, likely: int) -> int:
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


@helper
def _exact_cost(task: Search, i: int, j: int) -> float:
    weight = weigh(task.gauge.metric, task.rows, i, task.cols, j)
    return task.gauge.factor * weight if weight <= task.gauge.reach else np.inf


@helper
def _read_leaves(
    task: Search, scratch: _Scratch, i: int, first_leaf: int, leaves: int, count: int, weighs_all: bool
) -> int:
    gauge, at = task.gauge, task.tree.at
    dimensions = gauge.facets.shape[1]
    limit = splat(scratch.best[task.width - 1])
    found = 0
    while leaves:
        leaf = first_leaf + first_bit(leaves)
        leaves &= leaves - 1
        first = task.tree.span[leaf, 0]
        summed = splat(0.0)
        for k in range(dimensions):
            x, y = splat(task.at[i, k]), load(at, k * at.shape[1] + first)
            summed = summed + x * y if gauge.metric == DOT else fold_lanes(gauge.metric, summed, x - y)
        weights = screen_lanes(gauge.metric, summed, -gauge.absolute if gauge.factor > 0 else gauge.absolute)
        costs = weights * splat(gauge.factor)
        values = costs + load(task.price, first)
        hits = below(values, limit) & ((1 << (task.tree.span[leaf, 1] - first)) - 1)
        if gauge.reach < np.inf and not weighs_all:
            hits &= at_most(weights, splat(gauge.reach))
        for k in range(len(gauge.limits)):
            apart = splat(task.at[i, dimensions + k]) - load(at, (dimensions + k) * at.shape[1] + first)
            hits &= at_most(magnitude(apart), splat(gauge.limits[k]))
        store(scratch.leaf_cost, found * LANES, costs)
        store(scratch.leaf_value, found * LANES, values)
        scratch.leaf_start[found] = first
        scratch.leaf_hits[found] = hits
        found += hits != 0
    for leaf in range(found):
        hits = scratch.leaf_hits[leaf]
        while hits:
            lane = first_bit(hits)
            hits &= hits - 1
            j = scratch.leaf_start[leaf] + lane
            cost = scratch.leaf_cost[leaf * LANES + lane]
            value = scratch.leaf_value[leaf * LANES + lane]
            if weighs_all:
                cost = _exact_cost(task, i, j) if value < scratch.best[task.width - 1] else np.inf
                value = cost + task.price[j]
            scratch.col[count] = j
            scratch.cost[count] = cost
            scratch.value[count] = value
            count += value < scratch.best[task.width - 1]
            _insert(scratch.best, value)
    return count


@helper
def _insert(ascending: np.ndarray, value: float) -> None:
    """Without a branch. The largest drops out."""
    before = splat(-np.inf)
    for k in range(0, len(ascending), LANES):
        old = load(ascending, k)
        store(ascending, k, maximum(shifted(before, old), minimum(splat(value), old)))
        before = old


@helper
def _drop_beaten(scratch: _Scratch, count: int, width: int) -> int:
    limit = scratch.best[width - 1]
    ties = width
    for k in range(0, len(scratch.best), LANES):
        ties -= count_bits(below(load(scratch.best, k), splat(limit)))
    kept = 0
    for k in range(count):
        value = scratch.value[k]
        scratch.col[kept] = scratch.col[k]
        scratch.cost[kept] = scratch.cost[k]
        scratch.value[kept] = value
        ties -= value == limit
        kept += (value < limit) | ((value == limit) & (ties >= 0))
    return kept


@helper
def _write_list(
    task: Search,
    scratch: _Scratch,
    i: int,
    count: int,
    ceiling: float,
    floor: float,
    is_rough: bool,
    out: Graph,
) -> int:
    """Returns how many of its cells are at or under the floor."""
    end = out.start[i]
    sharp = 0
    for k in range(count):
        j = scratch.col[k]
        cost = _exact_cost(task, i, j) if is_rough else scratch.cost[k]
        value = cost + task.price[j]
        out.col[end] = j
        out.cost[end] = cost
        end += value <= min(ceiling, _LARGEST)
        sharp += value <= floor
    out.start[i + 1] = end
    return sharp
