"""A k-d tree with no pointers: node `k` has the children `2k` and `2k + 1`, and halves its range of
points.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.lanes import LANES

LEAF = 2 * LANES
"""Places in a leaf. Over half of them are filled."""

# A node's line holds these numbers, and then its centre, half-width and slope along each axis.
LEAST_PRICE, PLANE, PLANE_SIZE, IS_ONE_POINT, AXES = range(5)


class Tree(NamedTuple):
    at: np.ndarray
    """By leaf, axis and place."""
    point: np.ndarray
    """By leaf and place; -1 where it is empty."""
    nodes: np.ndarray


@helper
def span(node: int, depth: int, count: int) -> tuple[int, int]:
    place = node - (1 << depth)
    return (place * count) >> depth, ((place + 1) * count) >> depth


@kernel
def sort_points(at: np.ndarray, order: np.ndarray, depth: int) -> None:
    """Rearranges both. Each range is split at its middle, along its widest axis."""
    count, dimensions = at.shape
    for level in range(depth):
        for node in range(1 << level, 2 << level):
            first, stop = span(node, level, count)
            axis, widest = 0, 0.0
            for k in range(dimensions):
                low, high = np.inf, -np.inf
                for i in range(first, stop):
                    low, high = min(low, at[i, k]), max(high, at[i, k])
                if high - low > widest:
                    axis, widest = k, high - low
            if widest > 0:
                _select(at, order, axis, first, stop - 1, span(2 * node, level + 1, count)[1])


@helper
def _select(at: np.ndarray, order: np.ndarray, axis: int, low: int, high: int, middle: int) -> None:
    """Hoare's selection, with pivots from scattered places so that no ordinary order is slow."""
    scatter = 12345
    while low < high:
        scatter = (scatter * 1103515245 + 12345) & 0x7FFFFFFF
        pivot, i, j = at[low + scatter % (high - low + 1), axis], low, high
        while i <= j:
            while at[i, axis] < pivot:
                i += 1
            while at[j, axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for k in range(at.shape[1]):
                    at[i, k], at[j, k] = at[j, k], at[i, k]
                i, j = i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)


@kernel
def fill_tree(at: np.ndarray, order: np.ndarray, originals: np.ndarray, depth: int, tree: Tree) -> None:
    """From sorted points. `originals` are those that weights are made from, in their own order."""
    count, dimensions = at.shape
    for level in range(depth + 1):
        for node in range(1 << level, 2 << level):
            first, stop = span(node, level, count)
            line = tree.nodes[node]
            for k in range(dimensions):
                low, high = np.inf, -np.inf
                for i in range(first, stop):
                    low, high = min(low, at[i, k]), max(high, at[i, k])
                centre = line[AXES + 3 * k] = low / 2 + high / 2
                line[AXES + 3 * k + 1] = max(high - centre, centre - low) * (1 + 2.0**-50)
            i, line[IS_ONE_POINT] = first + 1, 1.0
            while i < stop and line[IS_ONE_POINT]:
                for k in range(originals.shape[1]):
                    line[IS_ONE_POINT] *= originals[order[i], k] == originals[order[first], k]
                i += 1
            for i in range(first, stop if level == depth else first):
                tree.point[node - (1 << depth), i - first] = order[i]
                for k in range(dimensions):
                    tree.at[node - (1 << depth), k, i - first] = at[i, k]


@kernel
def fit_prices(tree: Tree, price: np.ndarray) -> None:
    """Give each node its least price, and a plane that lies under all of its prices, which are by leaf and
    place.

    Any slope gives a true bound. That of a least-squares fit, axis by axis, gives a close one.
    """
    leaves, dimensions = tree.at.shape[:2]
    for node in range(1, 2 * leaves):
        line, first, stop = tree.nodes[node], node, node + 1
        while first < leaves:
            first, stop = 2 * first, 2 * stop
        first, stop = first - leaves, stop - leaves
        least = np.inf
        for leaf in range(first, stop):
            for place in range(LEAF):
                least = min(least, price[leaf, place])
        size = 0.0
        for k in range(dimensions):
            line[AXES + 3 * k + 2] = 0.0
        for k in range(dimensions):
            line[AXES + 3 * k + 2] = _slope(tree, price, line, first, stop, k, least)
            size += abs(line[AXES + 3 * k + 2]) * line[AXES + 3 * k + 1]
        plane = np.inf
        for leaf in range(first, stop):
            for place in range(LEAF):
                plane = min(plane, price[leaf, place] - _rise(tree, line, leaf, place, dimensions))
        line[LEAST_PRICE], line[PLANE], line[PLANE_SIZE] = least, plane, size + abs(plane)


@helper
def _rise(tree: Tree, line: np.ndarray, leaf: int, place: int, axes: int) -> float:
    rise = 0.0
    for k in range(axes):
        rise += line[AXES + 3 * k + 2] * (tree.at[leaf, k, place] - line[AXES + 3 * k])
    return rise


@helper
def _slope(
    tree: Tree, price: np.ndarray, line: np.ndarray, first: int, stop: int, k: int, least: float
) -> float:
    """Of what the earlier axes leave unexplained, from a few hundred of the points at most."""
    count = xs = ys = xx = xy = 0.0
    for leaf in range(first, stop, 1 + (stop - first) // 16):
        for place in range(LEAF):
            if price[leaf, place] < np.inf:
                x = tree.at[leaf, k, place] - line[AXES + 3 * k]
                y = price[leaf, place] - least - _rise(tree, line, leaf, place, k)
                count, xs, ys, xx, xy = count + 1, xs + x, ys + y, xx + x * x, xy + x * y
    slope = (xy - xs * ys / count) / (xx - xs * xs / count)
    return slope if abs(slope) * line[AXES + 3 * k + 1] < 1e300 and xx - xs * xs / count > 1e-9 * xx else 0.0
