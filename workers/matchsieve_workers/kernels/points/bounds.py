"""What `cost + price` is at least, for one row and any point in a node's box. Rounding is always taken off.

In the tree, cosine is half the squared distance between unit vectors, and haversine a function of the chord.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper
from matchsieve_workers.kernels.points.metrics import (
    CITYBLOCK,
    COSINE,
    DOT,
    EARTH_DIAMETER,
    EUCLIDEAN,
    HAVERSINE,
    SQEUCLIDEAN,
)
from matchsieve_workers.kernels.points.tree import AXES, LEAST_PRICE, PLANE, PLANE_SIZE

_RADIUS = EARTH_DIAMETER / 2
# The haversine formula loses half of its digits near the antipodes.
_ANTIPODAL = 1e-7
# Sums of squares this small lose their digits.
_UNDERFLOW = 1e-300


class Gauge(NamedTuple):
    metric: int
    factor: float
    reach: float
    relative: float
    """Bounds the rounding of a sum over the coordinates."""
    absolute: float
    """Bounds how far a weight is from that of the same points in the tree's coordinates."""


def gauge_for(metric: int, factor: float, reach: float, dimensions: int) -> Gauge:
    relative = (2 * dimensions + 16) * sys.float_info.epsilon
    absolute = {COSINE: 2 * relative, HAVERSINE: EARTH_DIAMETER * relative}.get(metric, 0.0)
    return Gauge(metric, factor, reach, relative, absolute)


@helper
def arc_at_least(chord: float) -> float:
    """The start of the series for the arcsine. All its terms are positive, so it is convex too."""
    square = chord * chord
    return _RADIUS * chord * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168))))


@helper
def node_bound(gauge: Gauge, x: np.ndarray, line: np.ndarray) -> float:
    """The better of two: the box's best cost plus its least price; and the least, over the box, of a bound on
    the cost that splits by axis plus the plane under the prices."""
    metric, factor = gauge.metric, gauge.factor
    near = far = to_centre = 0.0
    for k in range(len(x)):
        offset, half = abs(x[k] - line[AXES + 3 * k]), line[AXES + 3 * k + 1]
        gap = max(offset * (1 - 2.0**-51) - half, 0.0)
        if metric == CITYBLOCK:
            near, far = near + gap, far + offset + half
        else:
            near, far, to_centre = near + gap * gap, far + (offset + half) ** 2, to_centre + offset * offset
    if metric == DOT:
        return _linear_bound(gauge, x, line)
    least = max(_weight(metric, near, False) * (1 - gauge.relative) - gauge.absolute, 0.0)
    if least > gauge.reach or line[LEAST_PRICE] == np.inf:
        return np.inf
    if factor > 0:
        plain = factor * least + line[LEAST_PRICE]
    else:
        plain = factor * min(_weight(metric, far, True) * (1 + gauge.relative) + gauge.absolute, gauge.reach)
        plain += line[LEAST_PRICE]
    if metric == CITYBLOCK:
        sloped, size = _cityblock_minimum(factor, x, line), abs(factor) * far
    elif metric in (SQEUCLIDEAN, COSINE):
        curve = factor / 2 if metric == COSINE else factor
        sloped, size = _quadratic_minimum(curve, x, line), abs(factor) * far
    elif to_centre < _UNDERFLOW or (factor < 0 and metric == HAVERSINE):
        return plain
    else:
        distance = math.sqrt(to_centre)
        if factor > 0:
            sloped, size = _tangent_minimum(gauge, x, line, distance)
        else:
            # A square root lies under its tangent.
            sloped = _quadratic_minimum(factor / (2 * distance), x, line) + factor * distance / 2
            size = -factor * (far / distance + distance)
    sloped += (
        line[PLANE] - 4 * gauge.relative * (size + line[PLANE_SIZE]) - abs(factor) * (gauge.absolute + 1e-150)
    )
    return sloped if sloped > plain else plain


@helper
def _weight(metric: int, summed: float, at_most: bool) -> float:
    summed = summed + _UNDERFLOW if at_most else max(summed - _UNDERFLOW, 0.0)
    if metric == HAVERSINE:
        chord = math.sqrt(summed)
        return (
            EARTH_DIAMETER * (math.asin(min(chord / 2, 1.0)) + _ANTIPODAL) if at_most else arc_at_least(chord)
        )
    return math.sqrt(summed) if metric == EUCLIDEAN else summed / 2 if metric == COSINE else summed


@helper
def _quadratic_minimum(curve: float, x: np.ndarray, line: np.ndarray) -> float:
    least, shift = 0.0, 0.5 / curve
    for k in range(len(x)):
        offset, half, slope = x[k] - line[AXES + 3 * k], line[AXES + 3 * k + 1], line[AXES + 3 * k + 2]
        vertex = offset - slope * shift
        t = max(-half, min(vertex, half)) if curve > 0 else math.copysign(half, -vertex)
        least += curve * (t - offset) ** 2 + slope * t
    return least


@helper
def _cityblock_minimum(factor: float, x: np.ndarray, line: np.ndarray) -> float:
    least = 0.0
    for k in range(len(x)):
        offset, half, slope = x[k] - line[AXES + 3 * k], line[AXES + 3 * k + 1], line[AXES + 3 * k + 2]
        t = max(-half, min(offset, half))
        at_ends = min(factor * abs(half - offset) + slope * half, factor * abs(half + offset) - slope * half)
        least += min(at_ends, factor * abs(t - offset) + slope * t)
    return least


@helper
def _tangent_minimum(gauge: Gauge, x: np.ndarray, line: np.ndarray, distance: float) -> tuple[float, float]:
    """A convex metric lies above its tangent at the centre. Also returns the size of the terms."""
    value, steepness = distance, 1.0
    if gauge.metric == HAVERSINE:
        square = distance * distance
        value = arc_at_least(distance)
        steepness = _RADIUS * (1 + square * (3 / 24 + square * (15 / 640 + square * (35 / 7168))))
    least = size = gauge.factor * value
    for k in range(len(x)):
        pull = gauge.factor * steepness * (line[AXES + 3 * k] - x[k]) / distance
        least -= abs(pull + line[AXES + 3 * k + 2]) * line[AXES + 3 * k + 1]
        size += abs(pull) * line[AXES + 3 * k + 1]
    return least, size


@helper
def _linear_bound(gauge: Gauge, x: np.ndarray, line: np.ndarray) -> float:
    at_centre = flat = sloped = size = 0.0
    for k in range(len(x)):
        pull, half = gauge.factor * x[k], line[AXES + 3 * k + 1]
        at_centre += pull * line[AXES + 3 * k]
        flat, sloped = flat + abs(pull) * half, sloped + abs(pull + line[AXES + 3 * k + 2]) * half
        size += abs(pull) * (abs(line[AXES + 3 * k]) + half)
    slack = 4 * gauge.relative * size + (_UNDERFLOW if size else 0.0)
    plain = (at_centre - flat - slack) + line[LEAST_PRICE]
    sloped = at_centre - sloped - slack + line[PLANE] - 4 * gauge.relative * line[PLANE_SIZE]
    return sloped if sloped > plain else plain
