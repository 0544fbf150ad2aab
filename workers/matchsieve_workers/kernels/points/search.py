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
    maximum,
    minimum,
    splat,
    store,
    where_less,
)
from matchsieve_workers.kernels.points.bounds import child_bounds
from matchsieve_workers.kernels.points.metrics import DOT, Lanes, Table, fold_lanes, screen_lanes, weigh
from matchsieve_workers.kernels.points.more_lanes import magnitude, shifted
from matchsieve_workers.kernels.points.tree import LEAST_PRICE, Gauge, Tree

_LARGEST = sys.float_info.max
_DEEPEST = 32
# A box whose bound misses by only this share of its cost is skipped, and the floor lowered to that bound.
# Rounding would otherwise send a row through every box that ties. It is a ninth of a proof's tolerance.
_FORGIVEN = 2.0**-43
_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)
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
    bounds: np.ndarray
    """Of the children of each node on the path; inf once visited."""
    keys: np.ndarray
    """The same, with what is forgiven."""
    best: np.ndarray
    """The lowest values so far, ascending."""
    leaf: np.ndarray
    """The costs and then the values in one leaf."""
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
    room = 8 * width + 2 * LANES
    scratch = _Scratch(
        np.empty(_DEEPEST, np.int64),
        np.empty(_DEEPEST * LANES),
        np.empty(_DEEPEST * LANES),
        np.empty(-(-width // LANES) * LANES),
        np.empty(2 * LANES),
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
    skipped = splat(ceiling)
    count = read = 0
    depth = -1
    item = len(tree.span) - 1
    while item >= 0:
        if item < leaves:
            if count + LANES > len(scratch.col):
                count = _drop_beaten(scratch, count, task.width)
            count = _read_leaf(task, scratch, i, item, count, weighs_all)
            limit = scratch.best[task.width - 1]
            read += LANES
        else:
            depth += 1
            _open(task, scratch, i, item - leaves, depth, weighs_all)
            read += _NODE_COST
        item = -1
        while item < 0 and depth >= 0:
            keys = load(scratch.keys, depth * LANES)
            if below(keys, splat(limit)):
                item = _take_best(task, scratch, i, depth, keys)
            else:
                skipped = minimum(load(scratch.bounds, depth * LANES), skipped)
                depth -= 1
    return _drop_beaten(scratch, count, task.width), min(limit, lowest(skipped)), read


@helper
def _open(task: Search, scratch: _Scratch, i: int, node: int, depth: int, weighs_all: bool) -> None:
    gauge, tree = task.gauge, task.tree
    bounds, cost = child_bounds(gauge, task.at[i], tree.boxes[node], task.planes[node])
    scratch.path[depth] = node
    store(scratch.bounds, depth * LANES, bounds)
    store(scratch.keys, depth * LANES, minimum(bounds + magnitude(cost) * splat(_FORGIVEN), splat(np.inf)))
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
def _take_best(task: Search, scratch: _Scratch, i: int, depth: int, keys: Lanes) -> int:
    node = scratch.path[depth]
    tied = at_most(keys, splat(lowest(keys)))
    lane = first_bit(tied)
    if tied & (tied - 1):
        # Equal rows go different ways at a tie, and so get different lists.
        mixed = (task.tie_start[i] * 0x9E3779B1 + node * 0x85EBCA6B) & 0xFFFFFFFF
        for _ in range((((mixed ^ (mixed >> 15)) * 0x2C1B3C6D & 0xFFFFFFFF) * count_bits(tied)) >> 32):
            tied &= tied - 1
        lane = first_bit(tied)
    apart = magnitude(load(_LANE_NUMBERS, 0) - splat(float(lane)))
    store(scratch.keys, depth * LANES, where_less(apart, splat(0.5), splat(np.inf), keys))
    scratch.bounds[depth * LANES + lane] = np.inf
    return task.tree.child[node] + lane


@helper
def _exact_cost(task: Search, i: int, j: int) -> float:
    weight = weigh(task.gauge.metric, task.rows, i, task.cols, j)
    return task.gauge.factor * weight if weight <= task.gauge.reach else np.inf


@helper
def _read_leaf(task: Search, scratch: _Scratch, i: int, leaf: int, count: int, weighs_all: bool) -> int:
    gauge, at = task.gauge, task.tree.at
    first = task.tree.span[leaf, 0]
    dimensions = gauge.facets.shape[1]
    summed = splat(0.0)
    for k in range(dimensions):
        x, y = splat(task.at[i, k]), load(at, k * at.shape[1] + first)
        summed = summed + x * y if gauge.metric == DOT else fold_lanes(gauge.metric, summed, x - y)
    weights = screen_lanes(gauge.metric, summed, -gauge.absolute if gauge.factor > 0 else gauge.absolute)
    costs = weights * splat(gauge.factor)
    values = costs + load(task.price, first)
    hits = below(values, splat(scratch.best[task.width - 1])) & ((1 << (task.tree.span[leaf, 1] - first)) - 1)
    if not hits:
        return count
    if not weighs_all:
        hits &= at_most(weights, splat(gauge.reach))
    for k in range(len(gauge.limits)):
        apart = splat(task.at[i, dimensions + k]) - load(at, (dimensions + k) * at.shape[1] + first)
        hits &= at_most(magnitude(apart), splat(gauge.limits[k]))
    store(scratch.leaf, 0, costs)
    store(scratch.leaf, LANES, values)
    while hits:
        lane = first_bit(hits)
        hits &= hits - 1
        cost, value = scratch.leaf[lane], scratch.leaf[LANES + lane]
        if weighs_all:
            cost = _exact_cost(task, i, first + lane) if value < scratch.best[task.width - 1] else np.inf
            value = cost + task.price[first + lane]
        scratch.col[count] = first + lane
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
        store(ascending, k, minimum(maximum(shifted(before, old), splat(value)), old))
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
