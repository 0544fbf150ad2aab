"""What `cost + price` is at least, for one row and any point in each child of a node.

The plain bound is the box's best cost plus its least price. It rounds as a cell does, so it is exact for
copies of one point. Where mass travels far, cost and price nearly cancel across a box, and the bound that
counts is the least over the box of the cost plus a plane under the prices. Rounding is taken off that one.
"""

import numpy as np

from matchsieve_workers.kernels.compiling import helper
from matchsieve_workers.kernels.lanes import LANES, load, magnitude, maximum, minimum, root, splat, where_less
from matchsieve_workers.kernels.points.metrics import (
    CITYBLOCK,
    COSINE,
    DOT,
    EARTH_RADIUS,
    EUCLIDEAN,
    HAVERSINE,
    SQEUCLIDEAN,
    Lanes,
    arc_stretch,
    fold_lanes,
    screen_lanes,
)
from matchsieve_workers.kernels.points.tree import CENTRE, HALF, HIGH, LEAST_PRICE, LOW, PLANE, SLOPES, Gauge

# Sums of squares this small lose their digits.
_UNDERFLOW = 1e-300
# Beyond this square of a chord the arc grows too steeply for its tangent to be trusted.
_NEAR_ANTIPODES = 3.9


@helper
def child_bounds(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> tuple[Lanes, Lanes]:
    """And each box's best cost. `x` has the row's coordinates, then its calipers."""
    at = x[: gauge.facets.shape[1]]
    cost = _best_product(gauge, at, box) if gauge.metric == DOT else _best_distance(gauge, at, box)
    bound = maximum(_sloped(gauge, at, box, planes), cost + load(planes, LEAST_PRICE * LANES))
    if len(gauge.facets):
        bound = maximum(_along_facets(gauge, at, box, planes), bound)
    for k in range(len(gauge.limits)):
        gap = _gap(x[len(at) + k], box, len(at) + k)
        bound = where_less(splat(gauge.limits[k]), gap, splat(np.inf), bound)
    return bound, cost


@helper
def _side(box: np.ndarray, axis: int, which: int) -> Lanes:
    return load(box, (4 * axis + which) * LANES)


@helper
def _gap(x: float, box: np.ndarray, axis: int) -> Lanes:
    return maximum(maximum(_side(box, axis, LOW) - splat(x), splat(x) - _side(box, axis, HIGH)), splat(0.0))


@helper
def _best_distance(gauge: Gauge, x: np.ndarray, box: np.ndarray) -> Lanes:
    summed = splat(0.0)
    for k in range(len(x)):
        summed = fold_lanes(gauge.metric, summed, _gap(x[k], box, k))
    weight = nearest = screen_lanes(gauge.metric, summed, -gauge.absolute)
    if gauge.factor < 0:
        summed = splat(0.0)
        for k in range(len(x)):
            across = maximum(splat(x[k]) - _side(box, k, LOW), _side(box, k, HIGH) - splat(x[k]))
            summed = fold_lanes(gauge.metric, summed, across)
        weight = minimum(screen_lanes(gauge.metric, summed, gauge.absolute), splat(gauge.reach))
    return where_less(splat(gauge.reach), nearest, splat(np.inf), splat(gauge.factor) * weight)


@helper
def _best_product(gauge: Gauge, x: np.ndarray, box: np.ndarray) -> Lanes:
    summed = splat(0.0)
    for k in range(len(x)):
        summed = summed + splat(x[k]) * _side(box, k, LOW if (x[k] > 0) == (gauge.factor > 0) else HIGH)
    return splat(gauge.factor) * summed


@helper
def _sloped(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> Lanes:
    """NaN where there is no such bound."""
    metric = gauge.metric
    if metric in (EUCLIDEAN, HAVERSINE) and gauge.factor > 0:
        least, size = _above_tangent(gauge, x, box, planes)
    elif metric in (SQEUCLIDEAN, COSINE, CITYBLOCK):
        least, size = _axis_by_axis(gauge, x, box, planes)
    elif metric == EUCLIDEAN:
        least, size = _under_tangent(gauge, x, box, planes)
    elif metric == DOT:
        least, size = _linear(gauge, x, box, planes)
    else:
        return splat(np.nan)
    error = abs(gauge.factor) * (gauge.absolute + 1e-150)
    return (least - (splat(2 * gauge.relative) * size + splat(error))) + load(planes, PLANE * LANES)


@helper
def _square_to_centre(x: np.ndarray, box: np.ndarray) -> Lanes:
    square = splat(0.0)
    for k in range(len(x)):
        square = fold_lanes(SQEUCLIDEAN, square, _side(box, k, CENTRE) - splat(x[k]))
    return where_less(square, splat(_UNDERFLOW), splat(np.nan), square)


@helper
def _above_tangent(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> tuple[Lanes, Lanes]:
    """A convex metric lies above its tangent at the centre. Like the others, also gives its terms' size."""
    square = _square_to_centre(x, box)
    distance = root(square)
    if gauge.metric == HAVERSINE:
        factor = splat(gauge.factor * EARTH_RADIUS)
        value = factor * distance * arc_stretch(square)
        steepness = factor / root(square * (splat(1.0) - square * splat(0.25)))
        steepness = where_less(square, splat(_NEAR_ANTIPODES), steepness, splat(np.nan))
    else:
        value = splat(gauge.factor) * distance
        steepness = splat(gauge.factor) / distance
    tilt = width = splat(0.0)
    for k in range(len(x)):
        pull = steepness * (_side(box, k, CENTRE) - splat(x[k]))
        tilt = tilt + magnitude(pull + load(planes, (SLOPES + k) * LANES)) * _side(box, k, HALF)
        width = width + _side(box, k, HALF)
    return value - tilt, value + steepness * distance * width


@helper
def _under_tangent(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> tuple[Lanes, Lanes]:
    """A square root lies under its tangent, which leaves a concave parabola on each axis."""
    distance = root(_square_to_centre(x, box))
    curve = splat(gauge.factor / 2) / distance
    least = splat(gauge.factor / 2) * distance
    size = magnitude(least)
    for k in range(len(x)):
        offset, half = splat(x[k]) - _side(box, k, CENTRE), _side(box, k, HALF)
        ends = _at_ends(SQEUCLIDEAN, curve, offset, half, load(planes, (SLOPES + k) * LANES))
        least = least + ends
        size = size - curve * fold_lanes(SQEUCLIDEAN, splat(0.0), magnitude(offset) + half)
    return least, size


@helper
def _at_ends(metric: int, factor: Lanes, offset: Lanes, half: Lanes, slope: Lanes) -> Lanes:
    high = factor * fold_lanes(metric, splat(0.0), half - offset) + slope * half
    low = factor * fold_lanes(metric, splat(0.0), half + offset) - slope * half
    return minimum(high, low)


@helper
def _axis_by_axis(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> tuple[Lanes, Lanes]:
    """For a sum of one term an axis, whose least is at its turning point or at an end."""
    metric = gauge.metric
    factor = gauge.factor / 2 if metric == COSINE else gauge.factor
    shift = 0.0 if metric == CITYBLOCK else 0.5 / factor
    least = size = splat(0.0)
    for k in range(len(x)):
        offset, half = splat(x[k]) - _side(box, k, CENTRE), _side(box, k, HALF)
        slope = load(planes, (SLOPES + k) * LANES)
        turn = maximum(minimum(offset - slope * splat(shift), half), splat(0.0) - half)
        term = splat(factor) * fold_lanes(metric, splat(0.0), turn - offset) + slope * turn
        if metric == CITYBLOCK or factor < 0:
            term = minimum(_at_ends(metric, splat(factor), offset, half, slope), term)
        least = least + term
        size = fold_lanes(metric, size, magnitude(offset) + half)
    return least, splat(abs(factor)) * size


@helper
def _linear(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> tuple[Lanes, Lanes]:
    least = size = splat(0.0)
    for k in range(len(x)):
        pull = splat(gauge.factor * x[k])
        centre, half = _side(box, k, CENTRE), _side(box, k, HALF)
        least = least + (pull * centre - magnitude(pull + load(planes, (SLOPES + k) * LANES)) * half)
        size = size + magnitude(pull) * (magnitude(centre) + half)
    return least, size


@helper
def _along_facets(gauge: Gauge, x: np.ndarray, box: np.ndarray, planes: np.ndarray) -> Lanes:
    """Exact but for rounding, whatever the prices, for a box that one facet faces."""
    size = splat(0.0)
    for k in range(len(x)):
        size = size + (magnitude(splat(x[k]) - _side(box, k, CENTRE)) + _side(box, k, HALF))
    error = splat(gauge.factor * gauge.relative) * size + splat(gauge.factor * 1e-150)
    bound = splat(-np.inf)
    for facet in range(len(gauge.facets)):
        along = splat(0.0)
        for k in range(len(x)):
            pull = splat(gauge.factor * gauge.facets[facet, k])
            along = along + pull * (splat(x[k]) - _side(box, k, CENTRE))
        bound = maximum((along - error) + load(planes, (SLOPES + len(x) + facet) * LANES), bound)
    return bound
