"""Shortlists from a tree: each row visits the nodes that could still hold one of its best cells."""

import sys

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES, at_most, first_bit, load, maximum, root, splat, store
from matchsieve_workers.kernels.points.bounds import Gauge, node_bound
from matchsieve_workers.kernels.points.metrics import (
    CITYBLOCK,
    COSINE,
    DOT,
    EARTH_DIAMETER,
    EUCLIDEAN,
    HAVERSINE,
    Table,
    weigh,
)
from matchsieve_workers.kernels.points.tree import IS_ONE_POINT, LEAF, LEAST_PRICE, Tree

_LARGEST = sys.float_info.max
_DEEPEST = 64


@kernel
def search(
    gauge: Gauge,
    tree: Tree,
    price: np.ndarray,
    at: np.ndarray,
    rows: Table,
    cols: Table,
    tie_start: np.ndarray,
    floor: np.ndarray,
    first: int,
    width: int,
    out: Graph,
    budget: int,
) -> tuple[int, int]:
    """The `width` best cells of each row from `first` on, until about `budget` cells are read.

    Returns the next row and the cells read. `at` has the rows in the tree's coordinates. `floor` comes with
    each row's ceiling, and is lowered to the worst cell of a full list.
    """
    leaves, read = len(tree.point), 0
    waiting, bounds = np.empty(_DEEPEST, np.int64), np.empty(_DEEPEST)
    values, screened = np.empty(width), np.empty(LANES)
    is_screen_exact = gauge.metric not in (COSINE, HAVERSINE)
    for i in range(first, len(floor)):
        if read > budget:
            return i, read
        x, base, count, limit = at[i], out.start[i], 0, min(floor[i], _LARGEST)
        waiting[0], bounds[0], top = 1, -np.inf, 1
        while top:
            top -= 1
            node = waiting[top]
            if bounds[top] > limit or (count == width and bounds[top] == limit):
                continue
            if node < leaves:
                left = _bound(gauge, tree, 2 * node, x, rows, i, cols)
                right = _bound(gauge, tree, 2 * node + 1, x, rows, i, cols)
                # Equal rows go different ways at a tie, and so get different lists.
                is_left_first = left < right or (
                    left == right and _turns_left(node, tie_start[i], len(cols.scale))
                )
                waiting[top], bounds[top] = (2 * node + 1, right) if is_left_first else (2 * node, left)
                waiting[top + 1], bounds[top + 1] = (
                    (2 * node, left) if is_left_first else (2 * node + 1, right)
                )
                top, read = top + 2, read + LANES
                continue
            leaf, read = node - leaves, read + LEAF
            for place in range(0, LEAF, LANES):
                weights = _screen(gauge, tree, leaf, place, x)
                store(screened, 0, weights)
                hits = at_most(weights * splat(gauge.factor) + load(price, leaf * LEAF + place), splat(limit))
                while hits:
                    lane = first_bit(hits)
                    hits &= hits - 1
                    j = tree.point[leaf, place + lane]
                    weight = screened[lane] if is_screen_exact else weigh(gauge.metric, rows, i, cols, j)
                    value = gauge.factor * weight + price[leaf, place + lane]
                    if weight <= gauge.reach and (value < limit or (value == limit and count < width)):
                        count = _keep(out, base, values, count, j, gauge.factor * weight, value)
                        limit = values[0] if count == width else limit
        out.start[i + 1] = base + count
        floor[i] = limit if count == width else floor[i]
    return len(floor), read


@helper
def _bound(gauge: Gauge, tree: Tree, node: int, x: np.ndarray, rows: Table, i: int, cols: Table) -> float:
    """Exact for copies of one point, so that a row need not visit them all to be sure of its ties."""
    line = tree.nodes[node]
    if not line[IS_ONE_POINT]:
        return node_bound(gauge, x, line)
    while node < len(tree.point):
        node *= 2
    weight = weigh(gauge.metric, rows, i, cols, tree.point[node - len(tree.point), 0])
    return gauge.factor * weight + line[LEAST_PRICE] if weight <= gauge.reach else np.inf


@helper
def _turns_left(node: int, start: int, count: int) -> bool:
    mixed = (start * 0x9E3779B1 + node * 0x85EBCA6B + count) & 0xFFFFFFFF
    return ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x40000000 == 0


@helper
def _screen(gauge: Gauge, tree: Tree, leaf: int, place: int, x: np.ndarray):  # type: ignore[no-untyped-def]
    """Sixteen weights. For cosine and haversine they are bounds, on the side that favours the pair."""
    metric, summed = gauge.metric, splat(0.0)
    for k in range(len(x)):
        y = load(tree.at, (leaf * len(x) + k) * LEAF + place)
        if metric == DOT:
            summed = summed + splat(x[k]) * y
        elif metric == CITYBLOCK:
            summed = summed + maximum(splat(x[k]) - y, y - splat(x[k]))
        else:
            summed = summed + (splat(x[k]) - y) * (splat(x[k]) - y)
    if metric == EUCLIDEAN:
        return root(summed)
    if metric == COSINE:
        return summed * splat(0.5) + splat(-2 * gauge.absolute if gauge.factor > 0 else 2 * gauge.absolute)
    if metric != HAVERSINE:
        return summed
    # An arc over its chord: at least the start of the arcsine's series, and at most a line through its ends.
    series = splat(1 / 24) + summed * (splat(3 / 640) + summed * splat(5 / 7168))
    stretch = splat(1.0) + summed * (series if gauge.factor > 0 else splat(0.143))
    slack = -2 * gauge.absolute if gauge.factor > 0 else 2 * gauge.absolute
    return root(summed) * stretch * splat(EARTH_DIAMETER / 2) + splat(slack)


@helper
def _keep(out: Graph, base: int, values: np.ndarray, count: int, j: int, cost: float, value: float) -> int:
    """The list is a heap with its worst cell on top, which a better one replaces once it is full."""
    at = count
    if count < len(values):
        count += 1
        while at and values[(at - 1) >> 1] < value:
            above = (at - 1) >> 1
            values[at], out.col[base + at], out.cost[base + at] = (
                values[above],
                out.col[base + above],
                out.cost[base + above],
            )
            at = above
    else:
        at = 0
        while 2 * at + 1 < count:
            below = 2 * at + 1
            below += below + 1 < count and values[below + 1] > values[below]
            if values[below] <= value:
                break
            values[at], out.col[base + at], out.cost[base + at] = (
                values[below],
                out.col[base + below],
                out.cost[base + below],
            )
            at = below
    values[at], out.col[base + at], out.cost[base + at] = value, j, cost
    return count
