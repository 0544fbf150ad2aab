"""A table whose cells are all text, from a text file or a sheet."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.frame import check_rows_fit, find_frame
from matchsieve.importing.tables.header import ragged_width, read_header
from matchsieve.importing.tables.table import LineBatch, Table
from matchsieve.importing.text.cells import Cells, as_list
from matchsieve.importing.text.numbers import NumberParser, Numbers
from matchsieve.importing.text.rows import Rows
from matchsieve.importing.text.spelling import is_number
from matchsieve_workers.errors import InputError

NameCell = Callable[[int, int], str]
"""From a line, and a column counted from 0."""


class NoWeights(InputError):
    def __init__(self, source: OpenFile) -> None:
        super().__init__(f"{source.path} holds no weights.")


@dataclass
class _Cells:
    rows: Rows
    left: int
    parser: NumberParser
    name_cell: NameCell
    positions: np.ndarray

    def text(self, column: int) -> Cells:
        return self.rows.pick([self.left + column])

    def select(self, kept: np.ndarray) -> "_Cells":
        return replace(self, rows=self.rows.select(kept), positions=self.positions[kept])

    def numbers(self, columns: Sequence[int]) -> Numbers:
        def locate(index: int) -> str:
            row, place = divmod(index, len(columns))
            return self.name_cell(self.positions[row], self.left + columns[place])

        return self.parser.parse(self.rows.pick(np.add(columns, self.left)), locate)


class CellTable(Table):
    unit = "line"

    def __init__(
        self, source: OpenFile, batches: Iterator[Rows], parser: NumberParser, kind: str, name_cell: NameCell
    ) -> None:
        batches = _without_ignored_lines(source, batches)
        head = next(batches, None)
        if head is None or not head.filled().any():
            raise NoWeights(source)
        source.honour("skip_lines", "decimal")
        self.source = source
        self.parser: NumberParser = parser
        self._kind = kind
        self._name_cell = name_cell
        self._body: Iterator[Rows] = itertools.chain([head], batches)
        # People who give fewer choices than they may leave their lines short.
        if width := ragged_width(source, head):
            head = head.padded(width)
            self._body = itertools.chain([head], (rows.padded(width) for rows in batches))
        self._frame = find_frame(source, head)
        self.line = self._frame.line
        self.left = self._frame.left
        self.top, self.units, count = read_header(source, self._frame)
        self.top_is_header = count > 0
        self._header_end = int(self._frame.sample.lines[count - 1]) if count else self.line

    @cached_property
    def _sample(self) -> Rows:
        rows = self._frame.sample
        return self._shown(rows.select(rows.lines > self._header_end))

    def _shown(self, rows: Rows) -> Rows:
        if self.source.settings.keep_hidden is False and self.hidden.lines:
            return rows.select(~np.isin(rows.lines, list(self.hidden.lines)))
        return rows

    def sample(self, column: int) -> list[str]:
        return as_list(self._sample.pick([self.left + column]))

    def batches(
        self, columns: Sequence[int], has_header: bool, has_labels: bool = True
    ) -> Iterator[LineBatch]:
        for rows in self._filled_rows(has_header, has_labels):
            check_rows_fit(self.source, self._frame, rows)
            yield _Cells(rows, self._frame.left, self.parser, self._name_cell, rows.lines)

    def describe(self, reading: str) -> str:
        if self._frame.titles:
            line, cells = self._frame.titles[0]
            title = " ".join(cells).strip()[:40]
            self.source.notes.append(
                f"passed over {self.line - 1} line(s) above the table: line {line} is {title!r}"
            )
        commas = " with decimal commas" if self.parser.decimal == DecimalMark.COMMA else ""
        return f"{self._kind} {reading}{commas}"

    def check_surroundings(self, has_header: bool, has_labels: bool) -> None:
        source, frame = self.source, self._frame
        source.honour("keep_empty")
        if has_header:
            if frame.top_overflows:
                raise InputError(f"{source.path}, line {frame.line}: the header is longer than the rows.")
            return
        if not has_labels and frame.left and source.settings.keep_empty is None:
            raise _empty_is_ambiguous(f"{source.path}: the empty first column")
        if frame.spare_columns and source.settings.keep_empty is None:
            source.notes.append(
                f"dropped {frame.spare_columns} empty column(s) at the right; --keep-empty keeps them"
            )
        for line, cells in frame.titles:
            looks_like_row = has_labels and len(cells) >= frame.right
            if not cells[0].startswith("#") and (looks_like_row or any(map(is_number, cells[1:]))):
                raise Doubt(
                    f"{source.path}, line {line}: this could be a title or a row",
                    [{"skip_lines": frame.line - 1}, {"skip_lines": line - 1}],
                )

    def _filled_rows(self, has_header: bool, has_labels: bool) -> Iterator[Rows]:
        source, frame = self.source, self._frame
        keep_empty = False if has_labels else source.settings.keep_empty
        last_line_above = (
            self._header_end if has_header else max((line for line, _ in frame.titles), default=0)
        )
        if frame.titles and not has_header and not keep_empty:
            last_line_above = frame.line - 1
        first_empty = None
        for rows in self._body:
            rows = self._shown(rows.select(rows.lines > last_line_above))
            is_empty = rows.filled() == 0
            if keep_empty is None and first_empty is None and is_empty.any():
                first_empty = rows.lines[is_empty.argmax()]
            rows = rows if keep_empty else rows.select(~is_empty)
            if first_empty is not None and (rows.lines > first_empty).any():
                raise _empty_is_ambiguous(f"{source.path}, line {first_empty}: the row of empty cells")
            if not has_labels and not keep_empty and (np.diff(rows.lines) > 1).any():
                self._note_gap()
            yield rows
        if first_empty is not None:
            source.notes.append(
                f"dropped the empty row(s) from line {first_empty} on; --keep-empty keeps them"
            )

    def _note_gap(self) -> None:
        note = "passed over blank lines between rows that have no labels; write NA for a forbidden pair"
        if note not in self.source.notes:
            self.source.notes.append(note)


def _empty_is_ambiguous(what: str) -> Doubt:
    return Doubt(f"{what} could be spacing or forbidden pairs", [{"keep_empty": False}, {"keep_empty": True}])


def _without_ignored_lines(source: OpenFile, batches: Iterator[Rows]) -> Iterator[Rows]:
    """`--ignore "line 7"` takes a row that has no label of its own."""
    lines = [int(name[5:]) for name in source.settings.ignore if re.fullmatch("line [0-9]{1,15}", name)]
    for rows in batches:
        is_ignored = np.isin(rows.lines, lines)
        for line in rows.lines[is_ignored]:
            source.honour(f"ignore=line {line}")
            source.notes.append(f"left out line {line}")
        yield rows.select(~is_ignored) if is_ignored.any() else rows
