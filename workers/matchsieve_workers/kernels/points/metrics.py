"""The weight of a pair, in float64 by its plain formula.

Every sum runs over the coordinates in order, so a pair has the same weight, to the bit, wherever it is made.
"""

import math
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel

SQEUCLIDEAN, EUCLIDEAN, CITYBLOCK, COSINE, DOT, HAVERSINE = range(6)
"""Correlation is the cosine of centred points."""

EARTH_DIAMETER = 2 * 6371.0088


class Table(NamedTuple):
    """Points, one a line. Latitudes and longitudes are in radians."""

    at: np.ndarray
    scale: np.ndarray
    """Each point's length under cosine, and the cosine of its latitude under haversine."""


@helper
def term(metric: int, x: float, y: float) -> float:
    if metric <= EUCLIDEAN:
        return (x - y) * (x - y)
    return abs(x - y) if metric == CITYBLOCK else x * y


@helper
def from_sum(metric: int, summed: float, scales: float) -> float:
    if metric == COSINE:
        return 1.0 - max(-1.0, min(summed / scales, 1.0))
    return math.sqrt(summed) if metric == EUCLIDEAN else summed


@helper
def great_circle(north: float, east: float, scales: float) -> float:
    along, across = math.sin(north / 2), math.sin(east / 2)
    return EARTH_DIAMETER * math.asin(math.sqrt(min(along * along + scales * (across * across), 1.0)))


@helper
def weigh(metric: int, rows: Table, i: int, cols: Table, j: int) -> float:
    scales = rows.scale[i] * cols.scale[j]
    if metric == HAVERSINE:
        return great_circle(rows.at[i, 0] - cols.at[j, 0], rows.at[i, 1] - cols.at[j, 1], scales)
    summed = 0.0
    for k in range(rows.at.shape[1]):
        summed += term(metric, rows.at[i, k], cols.at[j, k])
    return from_sum(metric, summed, scales)


@kernel
def weigh_pairs(
    metric: int, reach: float, rows: Table, cols: Table, i: np.ndarray, j: np.ndarray, out: np.ndarray
) -> None:
    # A sum in order waits on each addition, so four run side by side.
    fours = 0 if metric == HAVERSINE else len(out) // 4 * 4
    for pair in range(0, fours, 4):
        a = b = c = d = 0.0
        ia, ib, ic, id_ = i[pair], i[pair + 1], i[pair + 2], i[pair + 3]
        ja, jb, jc, jd = j[pair], j[pair + 1], j[pair + 2], j[pair + 3]
        for k in range(rows.at.shape[1]):
            a += term(metric, rows.at[ia, k], cols.at[ja, k])
            b += term(metric, rows.at[ib, k], cols.at[jb, k])
            c += term(metric, rows.at[ic, k], cols.at[jc, k])
            d += term(metric, rows.at[id_, k], cols.at[jd, k])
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
def weigh_block(metric: int, reach: float, rows: Table, cols: Table, out: np.ndarray) -> None:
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
            line[j] += term(SQEUCLIDEAN, x, ys[j])
    elif metric == CITYBLOCK:
        for j in range(len(line)):
            line[j] += term(CITYBLOCK, x, ys[j])
    else:
        for j in range(len(line)):
            line[j] += term(DOT, x, ys[j])


@helper
def _finish(metric: int, scale: float, scales: np.ndarray, line: np.ndarray) -> None:
    if metric == EUCLIDEAN:
        for j in range(len(line)):
            line[j] = from_sum(EUCLIDEAN, line[j], 1.0)
    elif metric == COSINE:
        for j in range(len(line)):
            line[j] = from_sum(COSINE, line[j], scale * scales[j])
