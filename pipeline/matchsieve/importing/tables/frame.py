"""Where a table lies in a text file: below any title, and between any empty columns."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.settings import Choice, Labels
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.table import sample_size
from matchsieve.importing.text.cells import as_list
from matchsieve.importing.text.forms import form_of
from matchsieve.importing.text.rows import Rows
from matchsieve.importing.text.spelling import is_number, is_text


class Frame(NamedTuple):
    """The table fills the columns from `left` up to `right`. `top` is its first row, found at `line`."""

    left: int
    right: int
    line: int
    top: list[str]
    sample: Rows
    top_overflows: bool
    spare_columns: int
    titles: list[tuple[int, list[str]]]

    @property
    def width(self) -> int:
        return self.right - self.left


def find_frame(source: OpenFile, head: Rows) -> Frame:
    """Judged from `head`, the first batch of rows. `sample` lies below the top row."""
    rows = head.select(head.filled() > 0)
    length = Counter(rows.lengths[::-1].tolist()).most_common(1)[0][0]
    start = 0 if source.settings.skip_lines is not None else _count_titles(source, rows, length)
    titles = [(int(rows.lines[index]), rows.row(index)) for index in range(start)]
    line = int(rows.lines[start])
    top, below = rows.row(start), rows.select(slice(start + 1, None))
    # R, and pandas when it prints, leave the corner out.
    has_header = source.settings.labels == Labels.BOTH or not any(map(is_number, top))
    lacks_corner = len(top) == length - 1 and has_header
    top = [""] * lacks_corner + top
    left, right = (0, length) if source.settings.keep_empty else _used_columns(top, below, length)
    sample = below.select(np.flatnonzero(below.lengths >= right)[: sample_size(right - left)])
    if len(top) < right:
        raise Doubt(
            f"{source.path}, line {line}: {len(top)} cell(s) where the table has {right}",
            [*([{"labels": Labels.BOTH}] if len(top) == right - 1 else []), {"skip_lines": line}],
        )
    return Frame(left, right, line, top[left:right], sample, any(top[right:]), length - right, titles)


def _count_titles(source: OpenFile, rows: Rows, length: int) -> int:
    count = 0
    while count < rows.size - 1 and _is_title(source, rows.row(count), rows.row(count + 1), length):
        count += 1
    return count


def _is_title(source: OpenFile, row: list[str], following: list[str], length: int) -> bool:
    missing = source.settings.missing
    written = [cell for cell in row if cell]
    if not is_text(written[0], missing):
        return False
    if row[0].startswith("#") and len(row) != length:
        return True
    if len(row) == length:
        if _is_caption(row, following):
            return True
        # A spreadsheet pads its title to the width of the table.
        return len(written) == 1 and length > 1 and (bool(row[0]) or not any(map(is_number, following)))
    is_above_labelled_row = is_text(following[0], missing) and any(map(is_number, following[1:]))
    if len(row) == length - 1 and (is_above_labelled_row or len(row) > 2) and len(following) == length:
        return not any(map(is_number, following))
    return len(row) < length or not any(map(is_number, row + following))


def _is_caption(row: list[str], following: list[str]) -> bool:
    """Two phrases above a header, as a PivotTable's `Sum of Cost` and `Column Labels`, or its filters."""
    places = [place for place, cell in enumerate(row) if cell]
    if len(places) != 2 or places[1] - places[0] > 1 or len(row) - places[1] < 3 or not any(following):
        return False
    beyond = [cell for cell in following[places[1] + 1 :] if cell]
    is_above_words = any(is_text(cell) and not form_of(cell) for cell in beyond or following[places[1] :])
    return is_above_words and all(is_text(row[place]) and not form_of(row[place]) for place in places)


def _used_columns(top: list[str], below: Rows, length: int) -> tuple[int, int]:
    def is_empty(column: int) -> bool:
        reaching = below.select(below.lengths > column)
        return not any(top[column : column + 1]) and not any(as_list(reaching.pick([column])))

    left, right = 0, length
    while right > 1 and is_empty(right - 1):
        right -= 1
    while left < right - 1 and is_empty(left):
        left += 1
    return left, right


def check_rows_fit(source: OpenFile, frame: Frame, rows: Rows) -> None:
    misfits = rows.lengths < frame.right
    if frame.left or (rows.lengths > frame.right).any():
        misfits |= rows.filled() > rows.filled(frame.left, frame.right)
    if not misfits.any():
        return
    index = int(misfits.argmax())
    found = rows.lengths[index]
    place = f"{source.path}, line {rows.lines[index]}"
    # A line with numbers is a damaged row, and to drop it would hide the damage.
    is_remark = rows.filled()[index] == 1 and is_text(max(rows.row(index)))
    choices: list[Choice] = [{"ignore": (f"line {rows.lines[index]}",)}] if is_remark else []
    if found < frame.right:
        raise Doubt(f"{place}: {found} cell(s) where the table has {frame.right}", choices)
    raise Doubt(
        f"{place}: {found} cells, filled outside columns {frame.left + 1} to {frame.right} where the "
        "table lies; mend the line, or see --delimiter, --skip-lines and --keep-empty",
        choices,
    )
