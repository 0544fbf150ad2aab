"""Points in few dimensions: pairs of boxes are halved until a bound clears them, or they are small.

The bound is the metric's tangent between the boxes' centres, less a plane above each box's duals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchsieve_workers.checking.metrics import Metric

_LEAF = 6
_PAIRS_AT_ONCE = 2**13
# Of the sizes of a bound's terms: far more than their rounding, and far less than what makes it useful.
_SLACK = 1e-13


class _Boxes(NamedTuple):
    """One level of halving. Vectors have a line for each axis."""

    centre: np.ndarray
    half: np.ndarray
    slope: np.ndarray
    plane: np.ndarray
    highest: np.ndarray

    def take(self, which: np.ndarray) -> "_Boxes":
        return _Boxes(*(values.take(which, axis=-1) for values in self))


def candidates(
    metric: Metric,
    sign: float,
    reach: float,
    rows: np.ndarray,
    cols: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows and columns, to be broadcast, that cover every cell with `cost < u + v`. -1 is padding."""
    (row_leaves, row_levels), (col_leaves, col_levels) = (
        _halved(metric, 0, rows, u),
        _halved(metric, 1, cols, v),
    )
    waiting = [(0, 0, np.zeros(1, np.int64), np.zeros(1, np.int64))]
    while waiting:
        depth, other_depth, a, b = waiting.pop()
        is_open = ~_is_clear(metric, sign, reach, row_levels[depth].take(a), col_levels[other_depth].take(b))
        a, b = a[is_open], b[is_open]
        left, other_left = len(row_levels) - 1 - depth, len(col_levels) - 1 - other_depth
        if not left and not other_left:
            yield row_leaves[:, None, a], col_leaves[None, :, b]
            continue
        if left >= other_left:
            depth, a, b = depth + 1, np.column_stack((2 * a, 2 * a + 1)).ravel(), b.repeat(2)
        else:
            other_depth, a, b = other_depth + 1, a.repeat(2), np.column_stack((2 * b, 2 * b + 1)).ravel()
        pieces = -(-len(a) // _PAIRS_AT_ONCE)
        waiting += [
            (
                depth,
                other_depth,
                a[len(a) * k // pieces : len(a) * (k + 1) // pieces],
                b[len(a) * k // pieces : len(a) * (k + 1) // pieces],
            )
            for k in range(pieces)
        ]


def _halved(
    metric: Metric, side: int, picks: np.ndarray, dual: np.ndarray
) -> tuple[np.ndarray, list[_Boxes]]:
    """The points of each smallest box, and the boxes of each level. Copies fill the count up to equal
    boxes.
    """
    depth = max(0, (-(-len(picks) // _LEAF) - 1).bit_length())
    size = -(-len(picks) // 2**depth) * 2**depth
    place = np.arange(size) * len(picks) // size
    number = np.where(np.diff(place, prepend=-1) > 0, picks[place], -1)
    at, dual, levels = np.ascontiguousarray(metric.placed(side, picks[place]).T), dual[picks[place]], []
    for level in range(depth + 1):
        points = at.reshape(len(at), 2**level, -1)
        levels.append(_boxes(points, dual.reshape(2**level, -1)))
        if level < depth:
            along = points[levels[-1].half.argmax(axis=0), np.arange(2**level)]
            order = (
                np.argpartition(along, along.shape[1] // 2, axis=1)
                + along.shape[1] * np.arange(2**level)[:, None]
            )
            at, dual, number = at.take(order.ravel(), axis=1), dual[order.ravel()], number[order.ravel()]
    return np.ascontiguousarray(number.reshape(2**depth, -1).T), levels


def _boxes(points: np.ndarray, dual: np.ndarray) -> _Boxes:
    if points.shape[2] < points.shape[1]:
        # NumPy reduces slowly along a short last axis.
        points, dual, axis = np.ascontiguousarray(points.swapaxes(1, 2)), np.ascontiguousarray(dual.T), -2
    else:
        axis = -1
    low, high = points.min(axis, keepdims=True), points.max(axis, keepdims=True)
    centre = low / 2 + high / 2
    offsets, slopes, highest = points - centre, [], dual.max(axis, keepdims=True)
    left = dual - highest
    for offset in offsets:
        centred = offset - offset.mean(axis, keepdims=True)
        slope = (centred * left).sum(axis, keepdims=True) / (centred * centred).sum(axis, keepdims=True)
        slopes.append(np.where(np.isfinite(slope), slope, 0.0))
        left -= slopes[-1] * offset
    half = np.maximum(high - centre, centre - low).squeeze(axis) * (1 + _SLACK)
    slope, highest = np.array(slopes).squeeze(axis), highest.squeeze(axis)
    plane = highest + left.max(axis)
    plane += _SLACK * (np.abs(plane) + np.abs(highest) + (np.abs(slope) * half).sum(axis=0))
    return _Boxes(
        centre.squeeze(axis), half, slope, plane, highest + _SLACK * np.minimum(np.abs(highest), 1e300)
    )


def _is_clear(metric: Metric, sign: float, reach: float, a: _Boxes, b: _Boxes) -> np.ndarray:
    """Whether no cell between the boxes can be allowed and cost less than its duals. NaN clears nothing."""
    apart, room = a.centre - b.centre, a.half + b.half
    if metric.name == "dot":
        value, pull, other_pull = (a.centre * b.centre).sum(axis=0), b.centre, a.centre
        size = ((np.abs(a.centre) + a.half) * (np.abs(b.centre) + b.half)).sum(axis=0)
        bend, is_clear = (a.half * b.half).sum(axis=0), np.zeros(len(value), bool)
    else:
        nearest = metric.of_length(metric.length(np.maximum(np.abs(apart) * (1 - _SLACK) - room, 0)))
        size = metric.of_length(metric.length(np.abs(apart) + room))
        nearest, farthest = (
            nearest * (1 - _SLACK) - metric.placing_error,
            size * (1 + _SLACK) + metric.placing_error,
        )
        is_clear = (nearest > reach) | ((nearest if sign > 0 else -farthest) >= a.highest + b.highest)
        if sign < 0 and not metric.is_quadratic:
            return is_clear
        length = metric.length(apart)
        value, pull = metric.of_length(length), metric.gradient(apart, length)
        other_pull, bend = -pull, metric.of_length(metric.length(room)) if sign < 0 else 0.0
    tilt = (np.abs(sign * pull - a.slope) * a.half + np.abs(sign * other_pull - b.slope) * b.half).sum(axis=0)
    return is_clear | (
        sign * value - bend - tilt - 4 * _SLACK * (size + tilt) - metric.placing_error >= a.plane + b.plane
    )
