"""The order of a k-d tree, in which every subtree is a range of points.

The tree itself is kept as the depth of the cut before each point. Between two points of any subset the
shallowest cut counts, so a subset has its tree without being sorted again.
"""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel

UNCUT = 255
"""The depth between points that no cut parts. No range is halved so often."""

_RUN = 4


@kernel
def sort_points(
    at: np.ndarray,
    limits: np.ndarray,
    order: np.ndarray,
    cuts: np.ndarray,
    waiting: np.ndarray,
    top: int,
    budget: int,
) -> int:
    """Rearranges `at` and `order` until about `budget` numbers are read. Returns how many ranges still wait.

    `waiting` is a stack of ranges with their depths. The last axes of `at` are calipers with these `limits`.
    """
    while top and budget > 0:
        top -= 1
        first, stop, depth = waiting[top, 0], waiting[top, 1], waiting[top, 2]
        budget -= (stop - first) * at.shape[1]
        axis = _axis_to_cut(at, limits, first, stop) if stop - first > _RUN else -1
        if axis < 0:
            continue
        middle = _aligned_middle(first, stop)
        _select(at, order, axis, first, stop - 1, middle)
        middle = _clear_of_ties(at, order, axis, first, stop, middle)
        cuts[middle] = depth
        waiting[top, 0], waiting[top, 1], waiting[top, 2] = middle, stop, depth + 1
        waiting[top + 1, 0], waiting[top + 1, 1], waiting[top + 1, 2] = first, middle, depth + 1
        top += 2
    return top


@helper
def _aligned_middle(first: int, stop: int) -> int:
    """At a multiple of a large power of four, so that leaves are full and runs of 4, 16, 64 are subtrees."""
    step = _RUN
    while 8 * step <= stop - first:
        step *= 4
    return (first + stop + step) // (2 * step) * step


@helper
def _axis_to_cut(at: np.ndarray, limits: np.ndarray, first: int, stop: int) -> int:
    """The caliper that forbids most, while one is wider than a row's window; then the widest coordinate."""
    dimensions = at.shape[1] - len(limits)
    axis = -1
    most = 2.0
    for k in range(len(limits)):
        windows = _extent(at, dimensions + k, first, stop) / limits[k]
        if windows > most:
            axis = dimensions + k
            most = windows
    if axis >= 0:
        return axis
    most = 0.0
    for k in range(dimensions):
        extent = _extent(at, k, first, stop)
        if extent > most:
            axis = k
            most = extent
    return axis


@helper
def _extent(at: np.ndarray, axis: int, first: int, stop: int) -> float:
    low = high = at[first, axis]
    for i in range(np.uint64(first), np.uint64(stop)):
        low = at[i, axis] if at[i, axis] < low else low
        high = at[i, axis] if at[i, axis] > high else high
    return high - low


@helper
def _swap(at: np.ndarray, order: np.ndarray, i: int, j: int) -> None:
    order[i], order[j] = order[j], order[i]
    for k in range(at.shape[1]):
        at[i, k], at[j, k] = at[j, k], at[i, k]


@helper
def _select(at: np.ndarray, order: np.ndarray, axis: int, low: int, high: int, middle: int) -> None:
    """Hoare's selection, with pivots from scattered places so that no ordinary order is slow."""
    scatter = 12345
    while low < high:
        scatter = (scatter * 1103515245 + 12345) & 0x7FFFFFFF
        pivot = at[low + scatter % (high - low + 1), axis]
        i, j = low, high
        while i <= j:
            while at[i, axis] < pivot:
                i += 1
            while at[j, axis] > pivot:
                j -= 1
            if i <= j:
                _swap(at, order, i, j)
                i, j = i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)


@helper
def _clear_of_ties(at: np.ndarray, order: np.ndarray, axis: int, first: int, stop: int, middle: int) -> int:
    """Gather the values equal to the middle one, and cut at their nearer end. The halves then lie apart."""
    value = at[middle, axis]
    low = high = middle
    for i in range(middle - 1, first - 1, -1):
        if at[i, axis] == value:
            low -= 1
            _swap(at, order, i, low)
    if low == middle:
        return middle
    for i in range(middle, stop):
        if at[i, axis] == value:
            _swap(at, order, i, high)
            high += 1
    return high if low == first or (high < stop and high - middle < middle - low) else low


@kernel
def group_items(cuts: np.ndarray, starts: np.ndarray, most: int) -> int:
    """Runs of at most so many items, each ended by the shallowest cut in reach. Returns their number."""
    count = 0
    first = 0
    while first < len(cuts):
        starts[count] = first
        count += 1
        stop = min(first + most, len(cuts))
        if stop < len(cuts):
            for end in range(stop - 1, first, -1):
                stop = end if cuts[end] < cuts[stop] else stop
        first = stop
    starts[count] = len(cuts)
    return count
