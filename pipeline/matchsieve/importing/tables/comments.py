"""Lines that start with `#`. They are comments, unless that is how the table's labels are written."""

import re
from collections.abc import Iterator

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.cells import starting_with
from matchsieve.importing.text.rows import Rows
from matchsieve.importing.text.spelling import is_number

_SPREADSHEET_ERROR = re.compile(r"#(n/?a|[a-z/0]+[!?])", re.IGNORECASE)


def without_comments(source: OpenFile, batches: Iterator[Rows]) -> Iterator[Rows]:
    if source.settings.comments is False:
        yield from batches
        return
    dropped: list[int] = []
    judge = None
    for rows in batches:
        marked = np.flatnonzero(starting_with(rows.pick([0]), "#"))
        judge = judge or _Judge(source, rows, marked)
        keep = np.ones(rows.size, bool)
        keep[marked] = [not judge.is_comment(rows.row(index), rows.lines[index]) for index in marked.tolist()]
        dropped += rows.lines[~keep].tolist()
        if keep.any():
            yield rows.select(keep)
    if dropped:
        source.notes.append(f"passed over {len(dropped):,} comment(s), the first in line {dropped[0]}")


class _Judge:
    def __init__(self, source: OpenFile, head: Rows, marked: np.ndarray) -> None:
        self._source = source
        plain = np.setdiff1d(np.arange(head.size), marked)
        with_numbers = [index for index in plain[:20] if any(map(is_number, head.row(index)))]
        self._first_plain_line = head.lines[plain[0]] if len(plain) else np.inf
        self._length = head.lengths[with_numbers[-1] if with_numbers else -1]
        self._marks_labels = not with_numbers
        self._has_labels = any(not is_number(head.row(index)[0]) for index in with_numbers)

    def is_comment(self, cells: list[str], line: int) -> bool:
        has_numbers, is_set_off = any(map(is_number, cells)), cells[0].partition(" ")[0] == "#"
        if line < self._first_plain_line and not has_numbers:
            return False  # A title or a header.
        if _SPREADSHEET_ERROR.fullmatch(cells[0]):
            return False
        if len(cells) != self._length or self._source.settings.comments:
            return True
        if self._marks_labels or (self._has_labels and re.fullmatch(r"#\d+", cells[0])):
            return False
        # A lone mark heads a column of numbers that count the lines.
        if is_set_off:
            return not (cells[0] == "#" and line < self._first_plain_line and self._has_labels)
        raise Doubt(
            f"{self._source.path}, line {line}: {cells[0][:40]!r} could start a comment or a row",
            [{"comments": True}, {"comments": False}],
        )
