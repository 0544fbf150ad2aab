"""The three scans of Etzold's heuristic: the costs' range, the sum of w**k, and the draw."""

from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import (
    LANES,
    below,
    first_bit,
    load,
    load_up_to,
    lowest,
    maximum,
    minimum,
    prefetch,
    random_at,
    rounded,
    splat,
    store,
    total,
    where_less,
)

_AHEAD = 1024

UNIT = 2.0**28
"""Each w**k is summed as a whole number of 1/UNIT, so that the sum is the same in any order."""


class Curve(NamedTuple):
    """A weight x maps to w = `(x * slope + shift) * stretch` in [0, 1], and is kept in proportion to w**k."""

    slope: float
    shift: float
    stretch: float
    k: float


@kernel
def cost_range(block: np.ndarray, factor: float, row_least: np.ndarray) -> float:
    """Lower each row's least cost, and return the highest cost that is allowed."""
    rows, cols = block.shape
    most = splat(-np.inf)
    for i in range(rows):
        least = splat(row_least[i])
        for j in range(0, cols, LANES):
            cost = _load(block, i, j) * splat(factor)
            least = minimum(cost, least)
            most = maximum(where_less(cost, splat(np.inf), cost, most), most)
        row_least[i] = lowest(least)
    return -lowest(splat(0.0) - most)


@helper
def _load(block: np.ndarray, i: int, j: int) -> Any:
    cols = block.shape[1]
    at = i * cols + j
    prefetch(block, at + _AHEAD)
    prefetch(block, at + _AHEAD + LANES // 2)
    return load(block, at) if j + LANES <= cols else load_up_to(block, at, cols - j)


@helper
def _powers(weights: Any, curve: Curve, scratch: np.ndarray) -> Any:
    """w**k, and 0 for a forbidden pair."""
    w = maximum((weights * splat(curve.slope) + splat(curve.shift)) * splat(curve.stretch), splat(0.0))
    w = minimum(w, splat(1.0))
    bits = int(min(curve.k, 2.0**62))
    if bits != curve.k:
        store(scratch, 0, w)
        for lane in range(LANES):
            scratch[lane] **= curve.k
        return load(scratch, 0)
    power = splat(1.0)
    while bits > 1:
        if bits & 1:
            power = power * w
        w = w * w
        bits >>= 1
    return power * w


@kernel
def sum_powers(block: np.ndarray, curve: Curve, row_sum: np.ndarray) -> None:
    rows, cols = block.shape
    scratch = np.empty(LANES)
    for i in range(rows):
        summed = splat(0.0)
        for j in range(0, cols, LANES):
            power = _powers(_load(block, i, j), curve, scratch)
            summed = summed + rounded(power * splat(UNIT))
        row_sum[i] += np.int64(total(summed))


@kernel
def draw_edges(block: np.ndarray, curve: Curve, c: float, row_key: np.ndarray, col0: int, out: Graph) -> int:
    """Keep each cell with probability `c * w**k`. Returns how many, which may be more than `out` holds.

    A cell's random number is a function of its row's key and of its column, `col0 + j`.
    """
    rows, cols = block.shape
    scratch = np.empty(LANES)
    edge = 0
    for i in range(rows):
        for j in range(0, cols, LANES):
            power = _powers(_load(block, i, j), curve, scratch)
            hits = below(random_at(row_key[i], col0 + j), power * splat(c))
            while hits:
                col = j + first_bit(hits)
                hits &= hits - 1
                if edge < len(out.col):
                    out.col[edge], out.cost[edge] = col, block[i, col]
                edge += 1
        out.start[i + 1] = edge
    return edge
