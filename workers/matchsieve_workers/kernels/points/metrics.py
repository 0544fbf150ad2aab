"""The formulas: the weight of a pair in float64, and sixteen of them at once for the tree.

Every sum runs over the coordinates in order, so a pair has the same weight, to the bit, wherever it is made.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.lanes import below, magnitude, maximum, root, splat

FORMULAS = ("sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine", "dot", "haversine")
SQEUCLIDEAN, EUCLIDEAN, CITYBLOCK, CHEBYSHEV, COSINE, DOT, HAVERSINE = range(len(FORMULAS))
BY_PRODUCTS = (SQEUCLIDEAN, EUCLIDEAN, COSINE, DOT)
"""Those that follow from inner products."""
NORMS = (SQEUCLIDEAN, EUCLIDEAN, CITYBLOCK, CHEBYSHEV)
"""Those that are convex in the difference of the points."""

EARTH_RADIUS = 6371.0088

# An arc over its chord, in powers of the chord's square. The terms are positive, so any start is too short.
_ARC_SERIES = np.array([math.comb(2 * k, k) / 16**k / (2 * k + 1) for k in range(16)])
# Up to these squares of a chord, about 600 and 3000 km, four and eight terms leave millimetres at most.
_SHORT_CHORD, _LONG_CHORD = 0.01, 0.25
# The same ratio lies under a line through its ends, whose slope is (pi / 2 - 1) / 4.
_ARC_SLOPE = 0.143

Lanes = Any


class PointTable(NamedTuple):
    """Points, one a line. Latitudes and longitudes are in radians."""

    at: np.ndarray
    scale: np.ndarray
    """Each point's length under cosine, and the cosine of its latitude under haversine."""


def facets(metric: int, dimensions: int) -> np.ndarray:
    """Of a norm with flat sides, if they are few: vectors `s` for which no weight is under `s . (x - y)`."""
    if (metric == CITYBLOCK and dimensions <= 3) or (metric == EUCLIDEAN and dimensions == 1):
        return np.array(list(itertools.product((-1.0, 1.0), repeat=dimensions)))
    if metric == CHEBYSHEV and dimensions <= 4:
        return np.concatenate((np.eye(dimensions), -np.eye(dimensions)))
    return np.empty((0, dimensions))


@helper
def fold(metric: int, summed: float, x: float, y: float) -> float:
    """Take in one more coordinate."""
    if metric <= EUCLIDEAN:
        return summed + (x - y) * (x - y)
    if metric == CHEBYSHEV:
        return summed if summed > abs(x - y) else abs(x - y)
    return summed + (abs(x - y) if metric == CITYBLOCK else x * y)


@helper
def fold_lanes(metric: int, summed: Lanes, apart: Lanes) -> Lanes:
    """As `fold`, from a difference. Here cosine and haversine have their points on the unit sphere."""
    if metric == CITYBLOCK:
        return summed + magnitude(apart)
    if metric == CHEBYSHEV:
        return maximum(magnitude(apart), summed)
    return summed + apart * apart


@helper
def screen_lanes(metric: int, summed: Lanes, error: float) -> Lanes:
    """The weights. On the sphere, bounds: from below if `error` is negative, and else from above."""
    if metric == EUCLIDEAN:
        return root(summed)
    if metric == COSINE:
        return summed * splat(0.5) + splat(error)
    if metric != HAVERSINE:
        return summed
    stretch = arc_stretch(summed) if error < 0 else splat(1.0) + summed * splat(_ARC_SLOPE)
    return root(summed) * splat(EARTH_RADIUS) * stretch + splat(error)


@helper
def arc_stretch(square: Lanes) -> Lanes:
    """At most the ratio of an arc to its chord, from the chord's square."""
    last = 3
    if below(splat(_SHORT_CHORD), square):
        last = len(_ARC_SERIES) - 1 if below(splat(_LONG_CHORD), square) else 7
    stretch = splat(_ARC_SERIES[last])
    for k in range(last - 1, -1, -1):
        stretch = stretch * square + splat(_ARC_SERIES[k])
    return stretch


@helper
def from_sum(metric: int, summed: float, scales: float) -> float:
    if metric == COSINE:
        return 1.0 - max(-1.0, min(summed / scales, 1.0))
    return math.sqrt(summed) if metric == EUCLIDEAN else summed


@helper
def great_circle(north: float, east: float, scales: float) -> float:
    along, across = math.sin(north / 2), math.sin(east / 2)
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(along * along + scales * (across * across), 1.0)))


@helper
def weigh(metric: int, rows: PointTable, i: int, cols: PointTable, j: int) -> float:
    scales = rows.scale[i] * cols.scale[j]
    if metric == HAVERSINE:
        return great_circle(rows.at[i, 0] - cols.at[j, 0], rows.at[i, 1] - cols.at[j, 1], scales)
    summed = 0.0
    for k in range(rows.at.shape[1]):
        summed = fold(metric, summed, rows.at[i, k], cols.at[j, k])
    return from_sum(metric, summed, scales)


@kernel
def weigh_pairs(
    metric: int,
    reach: float,
    rows: PointTable,
    cols: PointTable,
    i: np.ndarray,
    j: np.ndarray,
    out: np.ndarray,
) -> None:
    # A sum in order waits on each addition, so four run side by side.
    fours = 0 if metric == HAVERSINE else len(out) // 4 * 4
    for pair in range(0, fours, 4):
        a = b = c = d = 0.0
        ia, ib, ic, id_ = i[pair], i[pair + 1], i[pair + 2], i[pair + 3]
        ja, jb, jc, jd = j[pair], j[pair + 1], j[pair + 2], j[pair + 3]
        for k in range(rows.at.shape[1]):
            a = fold(metric, a, rows.at[ia, k], cols.at[ja, k])
            b = fold(metric, b, rows.at[ib, k], cols.at[jb, k])
            c = fold(metric, c, rows.at[ic, k], cols.at[jc, k])
            d = fold(metric, d, rows.at[id_, k], cols.at[jd, k])
        out[pair], out[pair + 1], out[pair + 2], out[pair + 3] = a, b, c, d
    for pair in range(len(out)):
        if pair < fours:
            weight = from_sum(metric, out[pair], rows.scale[i[pair]] * cols.scale[j[pair]])
        else:
            weight = weigh(metric, rows, i[pair], cols, j[pair])
        out[pair] = weight if weight <= reach else np.nan


@kernel
def measure_lengths(at: np.ndarray, lengths: np.ndarray) -> None:
    for i in range(len(at)):
        summed = 0.0
        for k in range(at.shape[1]):
            summed += at[i, k] * at[i, k]
        lengths[i] = math.sqrt(summed)


@kernel
def weigh_block(metric: int, reach: float, rows: PointTable, cols: PointTable, out: np.ndarray) -> None:
    """`cols.at` is transposed, so that the loops run along the columns. NaN marks a pair out of reach."""
    height, width = out.shape
    for i in range(height):
        line, scale = out[i], rows.scale[i]
        if metric == HAVERSINE:
            for j in range(width):
                north, east = rows.at[i, 0] - cols.at[0, j], rows.at[i, 1] - cols.at[1, j]
                line[j] = great_circle(north, east, scale * cols.scale[j])
        else:
            line[:] = 0.0
            for k in range(rows.at.shape[1]):
                _add_terms(metric, rows.at[i, k], cols.at[k], line)
            _finish(metric, scale, cols.scale, line)
        if reach < np.inf:
            for j in range(width):
                line[j] = line[j] if line[j] <= reach else np.nan


@helper
def _add_terms(metric: int, x: float, ys: np.ndarray, line: np.ndarray) -> None:
    """A loop for each metric, since a branch inside one would keep it from being vectorised."""
    if metric <= EUCLIDEAN:
        for j in range(len(line)):
            line[j] = fold(SQEUCLIDEAN, line[j], x, ys[j])
    elif metric == CITYBLOCK:
        for j in range(len(line)):
            line[j] = fold(CITYBLOCK, line[j], x, ys[j])
    elif metric == CHEBYSHEV:
        for j in range(len(line)):
            line[j] = fold(CHEBYSHEV, line[j], x, ys[j])
    else:
        for j in range(len(line)):
            line[j] = fold(DOT, line[j], x, ys[j])


@helper
def _finish(metric: int, scale: float, scales: np.ndarray, line: np.ndarray) -> None:
    if metric == EUCLIDEAN:
        for j in range(len(line)):
            line[j] = from_sum(EUCLIDEAN, line[j], 1.0)
    elif metric == COSINE:
        for j in range(len(line)):
            line[j] = from_sum(COSINE, line[j], scale * scales[j])
