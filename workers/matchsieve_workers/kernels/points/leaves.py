"""Reading leaves into a row's shortlist."""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import (
    LANES,
    at_most,
    below,
    count_bits,
    first_bit,
    load,
    magnitude,
    maximum,
    minimum,
    shifted,
    splat,
    store,
)
from matchsieve_workers.kernels.points.metrics import (
    DOT,
    PointTable,
    fold_lanes,
    screen_lanes,
    weigh,
)
from matchsieve_workers.kernels.points.tree import Gauge, Tree

LARGEST = sys.float_info.max


class TreeQuery(NamedTuple):
    gauge: Gauge
    tree: Tree
    planes: np.ndarray
    price: np.ndarray
    """With LANES spare places."""
    at: np.ndarray
    """The rows in the tree's coordinates, with their calipers."""
    rows: PointTable
    cols: PointTable
    tie_start: np.ndarray
    width: int
    forgiven: float
    """A box whose bound misses by only this share of its cost is skipped, and the floor lowered to it."""


class Scratch(NamedTuple):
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


@helper
def exact_cost(task: TreeQuery, i: int, j: int) -> float:
    weight = weigh(task.gauge.metric, task.rows, i, task.cols, j)
    return task.gauge.factor * weight if weight <= task.gauge.reach else np.inf


@helper
def read_leaves(
    task: TreeQuery, scratch: Scratch, i: int, first_leaf: int, leaves: int, count: int, weighs_all: bool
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
                cost = exact_cost(task, i, j) if value < scratch.best[task.width - 1] else np.inf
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
def drop_beaten(scratch: Scratch, count: int, width: int) -> int:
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
def write_list(
    task: TreeQuery,
    scratch: Scratch,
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
        cost = exact_cost(task, i, j) if is_rough else scratch.cost[k]
        value = cost + task.price[j]
        out.col[end] = j
        out.cost[end] = cost
        end += value <= min(ceiling, LARGEST)
        sharp += value <= floor
    out.start[i + 1] = end
    return sharp
