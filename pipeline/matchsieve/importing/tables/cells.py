"""A table whose cells are all text, from a text file or a sheet."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.source import Source
from matchsieve.importing.tables.frame import check_rows_fit, find_frame
from matchsieve.importing.tables.table import Batch, Table
from matchsieve.importing.text.numbers import NumberParser, Numbers, is_number
from matchsieve.importing.text.rows import Rows
from matchsieve_workers.errors import InputError

NameCell = Callable[[int, int], str]
"""From a line, and a column counted from 0."""


class NoWeights(InputError):
    def __init__(self, source: Source) -> None:
        super().__init__(f"{source.path} holds no weights.")


@dataclass
class _Cells:
    rows: Rows
    left: int
    parser: NumberParser
    name_cell: NameCell
    positions: np.ndarray

    def text(self, column: int) -> pa.Array:
        return self.rows.pick([self.left + column])

    def numbers(self, columns: Sequence[int]) -> Numbers:
        def locate(index: int) -> str:
            row, place = divmod(index, len(columns))
            return self.name_cell(self.positions[row], self.left + columns[place])

        return self.parser.parse(self.rows.pick(np.add(columns, self.left)), locate)


class CellTable(Table):
    unit = "line"

    def __init__(
        self, source: Source, batches: Iterator[Rows], parser: NumberParser, kind: str, name_cell: NameCell
    ) -> None:
        head = next(batches, None)
        if head is None or not head.filled().any():
            raise NoWeights(source)
        source.honour("skip_lines", "decimal")
        self.source, self._parser, self._kind, self._name_cell = source, parser, kind, name_cell
        self._frame, self._body = find_frame(source, head), itertools.chain([head], batches)
        self.line = self._frame.line
        # NumPy writes its header as a comment.
        self.top = [self._frame.top[0].removeprefix("# "), *self._frame.top[1:]]

    def sample(self, column: int) -> list[str]:
        return self._frame.sample.pick([self._frame.left + column]).to_pylist()

    def batches(self, columns: Sequence[int], has_header: bool, has_labels: bool = True) -> Iterator[Batch]:
        for rows in self._filled_rows(has_header, has_labels):
            check_rows_fit(self.source, self._frame, rows)
            yield _Cells(rows, self._frame.left, self._parser, self._name_cell, rows.lines)

    def describe(self, reading: str) -> str:
        if self._frame.titles:
            line, cells = self._frame.titles[0]
            title = " ".join(cells).strip()[:40]
            self.source.notes.append(
                f"passed over {self.line - 1} line(s) above the table: line {line} is {title!r}"
            )
        commas = " with decimal commas" if self._parser.decimal == DecimalMark.COMMA else ""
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
                raise InputError(
                    f"{source.path}, line {line}: this could be a title or a row; "
                    "say how many lines lie above the table with --skip-lines."
                )

    def _filled_rows(self, has_header: bool, has_labels: bool) -> Iterator[Rows]:
        source, frame = self.source, self._frame
        keep_empty = False if has_labels else source.settings.keep_empty
        last_line_above = frame.line if has_header else max((line for line, _ in frame.titles), default=0)
        if frame.titles and not has_header and not keep_empty:
            last_line_above = frame.line - 1
        first_empty = None
        for rows in self._body:
            rows = rows.select(rows.lines > last_line_above)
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


def _empty_is_ambiguous(what: str) -> InputError:
    return InputError(f"{what} could be spacing or forbidden pairs; pass --skip-empty or --keep-empty.")
