"""A k-d tree whose nodes have up to sixteen children, so that one vector operation bounds them all.

Leaves are numbered first, then each level above them, and the root last. A node's children lie side by side
in its arrays, one to a lane.
"""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.lanes import LANES, load_up_to, lowest, minimum, splat

LOW, HIGH, CENTRE, HALF = range(4)
LEAST_PRICE, PLANE, SLOPES = range(3)
"""After the slope along each axis comes the least `price + cost` along each facet, from the centre."""

_EPSILON = sys.float_info.epsilon
_POINTS_FITTED = 48
# Added to the variances, so that a slope is not fitted along an axis on which the points barely differ.
_RIDGE = 1e-9


class Tree(NamedTuple):
    at: np.ndarray
    """A line for each coordinate and then each caliper, with at least LANES spare places."""
    span: np.ndarray
    """The first point of each leaf and node, and the end of its last."""
    child: np.ndarray
    """The first child of each node, and the end of the root's."""
    boxes: np.ndarray
    """By node, axis, LOW to HALF, and lane."""
    is_one_point: np.ndarray
    """Whether a leaf or node holds only copies of one point."""


class Gauge(NamedTuple):
    """How costs come from points."""

    metric: int
    factor: float
    reach: float
    limits: np.ndarray
    """Of the calipers."""
    facets: np.ndarray
    relative: float
    """Bounds the rounding of a sum over the coordinates."""
    absolute: float
    """On the sphere, bounds how far a weight is from that of the tree's coordinates. Elsewhere 0."""


@kernel
def fill_boxes(tree: Tree, originals: np.ndarray, first_node: int, stop_node: int) -> None:
    """Lower nodes first. `originals` are the points that weights are made from."""
    leaves = len(tree.span) - len(tree.boxes)
    for node in range(first_node, stop_node):
        for item in range(tree.child[node], tree.child[node + 1]):
            first, stop = tree.span[item, 0], tree.span[item, 1]
            lane = item - tree.child[node]
            for k in range(len(tree.at)):
                low, high = np.inf, -np.inf
                if item < leaves:
                    for i in range(first, stop):
                        low, high = min(low, tree.at[k, i]), max(high, tree.at[k, i])
                else:
                    below = item - leaves
                    for i in range(tree.child[below + 1] - tree.child[below]):
                        low = min(low, tree.boxes[below, k, LOW, i])
                        high = max(high, tree.boxes[below, k, HIGH, i])
                centre = low / 2 + high / 2
                tree.boxes[node, k, LOW, lane] = low
                tree.boxes[node, k, HIGH, lane] = high
                tree.boxes[node, k, CENTRE, lane] = centre
                tree.boxes[node, k, HALF, lane] = max(high - centre, centre - low) * (1 + 4 * _EPSILON)
            tree.is_one_point[item] = _are_copies(originals, first, stop)
        # An empty lane far away would make every row take the long series for an arc.
        for lane in range(tree.child[node + 1] - tree.child[node], LANES):
            for k in range(len(tree.at)):
                for side in range(HALF + 1):
                    tree.boxes[node, k, side, lane] = tree.boxes[node, k, side, 0]


@helper
def _are_copies(at: np.ndarray, first: int, stop: int) -> bool:
    for i in range(first + 1, stop):
        for k in range(at.shape[1]):
            if at[i, k] != at[first, k]:
                return False
    return True


@kernel
def fit_prices(
    gauge: Gauge, tree: Tree, price: np.ndarray, planes: np.ndarray, first_node: int, stop_node: int
) -> None:
    """Give each child its least price, and planes that lie under all of its prices.

    Any slope gives a true bound. That of a least-squares fit gives a close one.
    """
    dimensions = gauge.facets.shape[1]
    centre, slope = np.empty(dimensions), np.empty(dimensions)
    moments, point = np.empty((dimensions + 2, dimensions + 2)), np.empty(dimensions + 2)
    for node in range(first_node, stop_node):
        for item in range(tree.child[node], tree.child[node + 1]):
            first, stop = tree.span[item, 0], tree.span[item, 1]
            lane = item - tree.child[node]
            for k in range(dimensions):
                centre[k] = tree.boxes[node, k, CENTRE, lane]
                slope[k] = 0.0
            least = _least_above(tree.at, price, first, stop, centre, slope[:0])
            planes[node, LEAST_PRICE, lane] = least
            if _sum_moments(tree.at, price, first, stop, centre, least, point, moments):
                _fit_slope(moments, centre, gauge.absolute > 0, slope)
            rise = 0.0
            for k in range(dimensions):
                planes[node, SLOPES + k, lane] = slope[k]
                rise += abs(slope[k]) * tree.boxes[node, k, HALF, lane]
            plane = _least_above(tree.at, price, first, stop, centre, slope)
            plane -= 4 * _EPSILON * abs(plane) + 2 * gauge.relative * rise
            planes[node, PLANE, lane] = plane if rise < 1e300 else -np.inf
            for facet in range(len(gauge.facets)):
                for k in range(dimensions):
                    slope[k] = gauge.factor * gauge.facets[facet, k]
                plane = _least_above(tree.at, price, first, stop, centre, slope)
                planes[node, SLOPES + dimensions + facet, lane] = plane - 4 * _EPSILON * abs(plane)


@helper
def _least_above(
    at: np.ndarray, price: np.ndarray, first: int, stop: int, centre: np.ndarray, slope: np.ndarray
) -> float:
    """The least `price - slope . (point - centre)`."""
    least = splat(np.inf)
    for i in range(first, stop, LANES):
        rise = splat(0.0)
        for k in range(len(slope)):
            rise = rise + splat(slope[k]) * (load_up_to(at, k * at.shape[1] + i, LANES) - splat(centre[k]))
        least = minimum(load_up_to(price, i, stop - i) - rise, least)
    return lowest(least)


@helper
def _sum_moments(
    at: np.ndarray,
    price: np.ndarray,
    first: int,
    stop: int,
    centre: np.ndarray,
    least: float,
    point: np.ndarray,
    moments: np.ndarray,
) -> bool:
    """The upper triangle of the products of (1, offset, price), for some points. False if prices are flat."""
    size = len(point)
    step = 1 + (stop - first) // _POINTS_FITTED
    is_flat = True
    for i in range(first, stop, step):
        is_flat &= not least < price[i] < np.inf
    if is_flat:
        return False
    for a in range(size):
        for b in range(size):
            moments[a, b] = 0.0
    for i in range(first, stop, step):
        if price[i] < np.inf:
            point[0] = 1.0
            for k in range(size - 2):
                point[1 + k] = at[k, i] - centre[k]
            point[size - 1] = price[i] - least
            for a in range(size - 1):
                for b in range(a, size):
                    moments[a, b] += point[a] * point[b]
    return True


@helper
def _fit_slope(moments: np.ndarray, centre: np.ndarray, is_on_sphere: bool, slope: np.ndarray) -> None:
    """The normal equations, by elimination. On a sphere the slope is held to the tangent plane."""
    last = len(moments) - 1
    spread = 0.0
    for a in range(1, last):
        spread += moments[a, a]
    for a in range(1, last):
        moments[a, a] += _RIDGE * spread
        for b in range(a, last if is_on_sphere else a):
            moments[a, b] += spread * centre[a - 1] * centre[b - 1]
    for pivot in range(last):
        for a in range(pivot + 1, last):
            ratio = moments[pivot, a] / moments[pivot, pivot]
            for b in range(a, last + 1):
                moments[a, b] -= ratio * moments[pivot, b]
    for a in range(last - 1, 0, -1):
        left = moments[a, last]
        for b in range(a + 1, last):
            left -= moments[a, b] * slope[b - 1]
        slope[a - 1] = left / moments[a, a] if abs(left / moments[a, a]) < 1e150 else 0.0
