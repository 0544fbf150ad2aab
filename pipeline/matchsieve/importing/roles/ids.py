"""Whole numbers that may be labels, where a table has no others."""

import itertools
import math
import re
from collections.abc import Sequence

from matchsieve.importing.roles import names
from matchsieve.importing.roles.columns import Column, as_float, counts_from_zero, has_repeats
from matchsieve.importing.text.spelling import is_number

COMPARED = 30
"""So many neighbours show what the weights are like."""
_INTEGER = re.compile(r"[0-9]{1,18}")
# A pattern is taken for a sign of labels when weights would show it by chance less often than this.
_RARE = 1000


def could_be_labels(column: Column, columns: Sequence[Column], has_header: bool) -> bool:
    others = [other for other in columns[:COMPARED] if other is not column]
    if not others or not column.is_whole:
        return False
    if has_header and names.are_in_series([other.top for other in columns[:COMPARED]]):
        return False
    cells = column.cells(has_header)
    is_counted = len(cells) > 2 and counts_from_zero(cells)
    return is_counted or stand_out(cells, [other.cells(has_header) for other in others])


def are_serial(column: Column, columns: Sequence[Column]) -> bool:
    """Whether it comes first, and counts the lines or has long, distinct numbers of one length."""
    cells = column.below
    if column is not columns[0] or len(cells) < 3 or names.are_in_series([c.top for c in columns[:COMPARED]]):
        return False
    if cells == [str(line + 1) for line in range(len(cells))]:
        return column.index == 0
    is_even = (
        len(set(map(len, cells))) == 1 and not column.repeats and not all(c.endswith("0") for c in cells)
    )
    sizes = [abs(as_float(cell)) for other in columns[1:COMPARED] for cell in other.below]
    return is_even and len(cells[0]) > 5 and min(map(as_float, cells)) > _RARE * max(sizes)


def is_odd_one(column: Column, columns: Sequence[Column]) -> bool:
    """Like `van` beside `Depot 1` and `Depot 2`."""
    tops = [other.top for other in columns[:COMPARED] if other is not column]
    return names.are_in_series(tops) and names.shape_of(column.top) != names.shape_of(tops[0])


def is_a_count(cells: Sequence[str], beside: Sequence[Sequence[str]]) -> bool:
    """From 0, in any order. In a table of ranks every line is one."""
    if len(cells) < 2 or counts_from_zero(cells):
        return counts_from_zero(cells) and (len(cells) > 1 or "." in beside[0][0])
    is_shuffled = len(cells) > 2 and set(cells) == set(map(str, range(len(cells))))
    return is_shuffled and not any(set(line) <= set(cells) for line in beside)


def stand_out(cells: Sequence[str], beside: Sequence[Sequence[str]]) -> bool:
    """Whether a line or column of numbers differs, as labels would, from those `beside` it."""
    others = [cell for line in beside for cell in line if is_number(cell)]
    if len(cells) < 2 or not others or has_repeats(cells) or not all(map(_INTEGER.fullmatch, cells)):
        return False
    values, neighbour = list(map(as_float, cells)), list(map(as_float, beside[0]))
    is_long = len(cells) > 2 or len(others) > 3
    is_padded = any(cell.startswith("0") and len(cell) > 1 for cell in cells)
    if is_long and (is_padded or not any(_INTEGER.fullmatch(cell.lstrip("-")) for cell in others)):
        return True
    if step := _step(values):
        if _step(neighbour) is not None:
            return False
        is_round = step in (1, 5, 10, 100, 1000) or len(cells) > 3
        if is_long and is_round and (len(cells) > 2 or values[0] == 1):
            return True
    size = min(len(cells), 20)
    if math.factorial(size) > _RARE and values == sorted(values) and neighbour != sorted(neighbour):
        return True
    largest = max(abs(as_float(cell)) for cell in others)
    is_rare = math.comb(len(cells) + len(others), size) > _RARE
    return min(values) > largest * (1 if is_rare else 3 if is_long else math.inf)


def _step(values: Sequence[float]) -> float | None:
    """Of evenly spaced values. Any two are, so those must follow each other."""
    steps = {later - earlier for earlier, later in itertools.pairwise(values)}
    return steps.pop() if len(steps) == 1 and (len(values) > 2 or steps == {1}) else None
