"""The scan: for each row, keep the cells with the smallest `cost + price`, and a floor under the rest."""

import sys
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.lanes import (
    LANES,
    at_most,
    below,
    count_bits,
    first_bit,
    load,
    load_up_to,
    minimum,
    prefetch,
    splat,
    store,
)

WORD = 4 * LANES
"""Cells tested for one branch."""

_LARGEST = sys.float_info.max
# A longer row would leave the processor's cache between the guess at its floor and its scan.
_LONGEST_CACHED = 2**16
_PEEK = 2**13


class Shortlists(NamedTuple):
    """Row `i` has `size[i]` entries, and no cell left out is worth less than `floor[i]`.

    However the row was cut into blocks, a list holds its best `width / 2` cells.
    """

    col: np.ndarray
    cost: np.ndarray
    size: np.ndarray
    floor: np.ndarray
    # Ties go to the first columns from here on, cyclically, so that equal rows get different lists.
    tie_start: np.ndarray


class Windows(NamedTuple):
    """For each row and `k`, the best cell in the `length[k]` columns from `first[i, k]` on."""

    col: np.ndarray
    cost: np.ndarray
    first: np.ndarray
    length: np.ndarray


@kernel
def sieve_block(
    block: np.ndarray, row0: int, col0: int, factor: float, price: np.ndarray, lists: Shortlists
) -> None:
    """Add a block of weights to the shortlists. A cost is `factor * weight`; NaN and +inf are never kept.

    `price` has WORD spare items at its end, and the lists' width is a multiple of LANES.
    """
    rows, cols = block.shape
    width = lists.col.shape[1]
    scratch = np.empty(width)
    words = (cols + WORD - 1) // WORD
    line, is_cached = 64 // block.itemsize, cols <= _LONGEST_CACHED
    for r in range(rows):
        i, base = row0 + r, r * cols
        if lists.floor[i] == np.inf and cols > width:
            lists.floor[i] = _guess_floor(
                block, base, cols if is_cached else _PEEK, factor, price, col0, scratch
            )
        limit = min(lists.floor[i], _LARGEST)
        count, trims, reach = lists.size[i], 0, np.inf
        start = lists.tie_start[i] - col0
        word = start // WORD if 0 <= start < cols else 0
        for step in range(words):
            at = word * WORD
            word = word + 1 if word + 1 < words else 0
            if reach < np.inf and _distance(lists, i, col0 + at, price) > reach:
                # Every tie from here on is farther from the start than those that the last trim kept.
                limit, reach = np.nextafter(lists.floor[i], -np.inf), np.inf
            for ahead in range(0, WORD, line):
                prefetch(block, base + (cols + step * WORD if is_cached else at + 16 * WORD) + ahead)
            hits = _test_word(block, base + at, cols - at, factor, price, col0 + at, limit)
            while hits:
                j = at + first_bit(hits)
                hits &= hits - 1
                if count == width:
                    count, reach = _trim(lists, i, price, scratch)
                    trims += 1
                    if trims == 3 and cols > width:
                        # Values that keep falling would otherwise all pass through the list.
                        guess = _guess_floor(block, base, cols, factor, price, col0, scratch)
                        if guess < lists.floor[i]:
                            lists.floor[i], reach = guess, np.inf
                    limit = min(lists.floor[i], _LARGEST)
                cost = factor * block[r, j]
                if cost + price[col0 + j] <= limit:
                    lists.col[i, count] = col0 + j
                    lists.cost[i, count] = cost
                    count += 1
        lists.size[i] = count


@helper
def _test_word(
    block: np.ndarray, at: int, left: int, factor: float, price: np.ndarray, j: int, limit: float
) -> int:
    hits = 0
    if left >= WORD:
        for k in range(0, WORD, LANES):
            hits |= at_most(load(block, at + k) * splat(factor) + load(price, j + k), splat(limit)) << k
    else:
        for k in range(0, left, LANES):
            cost = load_up_to(block, at + k, left - k) * splat(factor)
            hits |= at_most(cost + load(price, j + k), splat(limit)) << k
    return hits


@helper
def _guess_floor(
    block: np.ndarray, base: int, cols: int, factor: float, price: np.ndarray, col0: int, minima: np.ndarray
) -> float:
    """Deal the row into `width` piles and take the median of their minima.

    Whatever the data, at least half a list lies at or under it; for shuffled data, three quarters.
    """
    width = len(minima)
    for k in range(0, width, LANES):
        least = splat(np.inf)
        for j in range(k, cols - LANES + 1, width):
            least = minimum(load(block, base + j) * splat(factor) + load(price, col0 + j), least)
        store(minima, k, least)
    return _pivot(minima, width // 2, width // 2 + width // 16)


@helper
def _pivot(values: np.ndarray, least: int, most: int) -> float:
    """One of the values, with at least `least` at or under it and at most `most` strictly under it."""
    low, high = -np.inf, np.inf
    size = len(values)
    k = 0
    for _ in range(size):
        # A prime stride, so that sorted values cost no more than shuffled ones.
        k = (k + 7919) % size
        candidate = values[k]
        if low <= candidate < high:
            under = up_to = 0
            for at in range(0, size, LANES):
                under += count_bits(below(load(values, at), splat(candidate)))
                up_to += count_bits(at_most(load(values, at), splat(candidate)))
            if under > most:
                high = candidate
            elif up_to < least:
                low = candidate
            else:
                return candidate
    return np.inf


@helper
def _trim(lists: Shortlists, i: int, price: np.ndarray, keys: np.ndarray) -> tuple[int, float]:
    """Cut a full list to about three quarters and lower its floor to match.

    Returns the new count, and the distance beyond which ties with the floor are no longer wanted.
    """
    width = len(keys)
    for k in range(width):
        keys[k] = lists.cost[i, k] + price[lists.col[i, k]]
    most = width - width // 4
    floor = _pivot(keys, most - width // 8, most)
    lists.floor[i] = min(lists.floor[i], floor)
    for k in range(width):
        distance = _distance(lists, i, lists.col[i, k], price)
        keys[k] = -1.0 if keys[k] < floor else distance if keys[k] == floor else np.inf
    farthest = min(_pivot(keys, most, most - 1), _LARGEST)
    count = 0
    for k in range(width):
        lists.col[i, count], lists.cost[i, count] = lists.col[i, k], lists.cost[i, k]
        count += keys[k] <= farthest
    return count, farthest if floor == lists.floor[i] else np.inf


@helper
def _distance(lists: Shortlists, i: int, j: int, price: np.ndarray) -> int:
    distance = j - lists.tie_start[i]
    return distance + len(price) - WORD if distance < 0 else distance


@kernel
def search_windows(
    block: np.ndarray, row0: int, col0: int, factor: float, price: np.ndarray, windows: Windows
) -> None:
    rows, cols = block.shape
    for r in range(rows):
        i = row0 + r
        for k in range(len(windows.length)):
            best = windows.cost[i, k] + price[windows.col[i, k]]
            first = windows.first[i, k] - col0
            for j in range(max(first, 0), min(first + windows.length[k], cols)):
                if factor * block[r, j] + price[col0 + j] < best:
                    windows.col[i, k], windows.cost[i, k] = col0 + j, factor * block[r, j]
                    best = windows.cost[i, k] + price[col0 + j]
