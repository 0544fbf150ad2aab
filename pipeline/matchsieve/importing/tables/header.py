"""Headers of several lines: groups above names, a line of units, and pandas' MultiIndex."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from matchsieve.importing.settings import Labels, Layout
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.frame import Frame
from matchsieve.importing.text.forms import form_of, is_amount, is_unit
from matchsieve.importing.text.labels import spanning
from matchsieve.importing.text.rows import Rows
from matchsieve.importing.text.spelling import is_number, is_text

_MOST_LINES = 4
_LINES_SEEN = 12


def read_header(source: OpenFile, frame: Frame) -> tuple[list[str], list[str], int]:
    """The columns' names and units, and how many lines below the top belong to the header."""
    # NumPy writes its header as a comment.
    top = [frame.top[0].removeprefix("# "), *frame.top[1:]]
    below = [
        frame.sample.row(index)[frame.left : frame.right]
        for index in range(min(_LINES_SEEN, frame.sample.size))
    ]
    if source.settings.labels in (Labels.NONE, Labels.ROWS) or len(below) < 2:
        return top, [], 0
    numeric = _places_of(below[1:], lambda cell: is_number(cell) or is_amount(cell))
    numeric = numeric or _places_of(below[1:], lambda cell: form_of(cell) is not None)
    count = _count_lines(source, top, below, numeric) if numeric else 0
    if not count:
        return top, [], 0
    source.notes.append(f"lines {frame.line} to {frame.sample.lines[count - 1]} are its header")
    units = next((line for line in below[:count] if _are_units([line[place] for place in numeric])), [])
    lines = [top, *(line for line in below[:count] if line is not units and not _is_rule(line))]
    if all(top) and len(set(top)) == len(top) and not any(map(is_number, top)):
        return top, units, count
    # The line that is nearest to the labels names them.
    names = [next(filter(None, reversed(cells)), "") for cells in zip(*lines, strict=True)]
    levels = [[line[place] for place in numeric] for line in lines]
    for place, name in zip(numeric, _joined(list(filter(any, levels)) or levels), strict=True):
        names[place] = name
    return names, units, count


def _places_of(lines: list[list[str]], is_weight: Callable[[str], bool]) -> list[int]:
    """The columns whose last cells are weights."""
    written = [list(filter(None, cells))[-2:] for cells in zip(*lines, strict=True)]
    return [place for place, cells in enumerate(written) if cells and all(map(is_weight, cells))]


def _count_lines(source: OpenFile, top: list[str], below: list[list[str]], numeric: list[int]) -> int:
    names = [top[place] for place in numeric]
    spans = "" in names or len(set(names)) < len(names)
    if all(map(is_number, names)) and not (spans and not top[0]):
        spans = False
    named = {*source.settings.ignore, *source.settings.node_numbers().values()}
    count = 0
    for index, line in enumerate(below[: min(_MOST_LINES, len(below) - 1)]):
        cells = [line[place] for place in numeric]
        words = [c for c in cells if is_text(c, source.settings.missing) and not form_of(c)]
        labels = {cell for cell, above in zip(line, top, strict=True) if cell != above}.difference(cells)
        if named & labels or all(cell in source.settings.missing for cell in cells):
            break
        if not any(cells):
            # pandas ends the levels of its columns with the names of its index.
            return index + 1 if spans and index else count
        is_worded = len(words) == sum(map(bool, cells)) and all(re.search(r"[^\W_]", word) for word in words)
        is_names = len(set(words)) > 1 and (spans or len(set(words)) == len(cells) >= min(3, len(top) - 1))
        if count == index and ((is_worded and is_names) or _are_units(cells) or _is_rule(line)):
            count += 1
    return count


def _is_rule(line: Sequence[str]) -> bool:
    """Dashes alone, with no label."""
    return set("".join(line)) <= set("-:=")


def _are_units(cells: Sequence[str]) -> bool:
    written = [cell for cell in cells if cell not in ("", "-")]
    return bool(written) and all(map(is_unit, written))


def _joined(levels: list[list[str]]) -> list[str]:
    """One level alone if it tells the columns apart."""
    for level in levels[0], levels[-1]:
        if all(level) and len(set(level)) == len(level):
            return level
    names = []
    telling = [level for level in map(spanning, levels[:-1]) if len(set(level)) > 1]
    for place, last in enumerate(levels[-1]):
        parts = [level[place] for level in (telling if last else levels[:-1])]
        names.append(" / ".join(filter(None, [*parts, last])))
    return names


def ragged_width(source: OpenFile, head: Rows) -> int:
    """That of the header, in a table of names whose lines may end early. Otherwise 0."""
    if source.settings.layout == Layout.CHOICES:
        return int(head.lengths.max())
    if head.lengths[0] != head.lengths.max() or np.ptp(head.lengths) == 0 or head.lengths[0] < 3:
        return 0
    lines = [head.row(index) for index in range(min(head.size, _LINES_SEEN))]
    has_numbers = any(is_number(cell) or form_of(cell) for line in lines for cell in line[1:])
    return 0 if has_numbers else int(head.lengths[0])
