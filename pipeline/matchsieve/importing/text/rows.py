"""From lines of text to rows of trimmed cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.cells import Cells, as_arrow, as_list, taken
from matchsieve.importing.text.decoding import Lines
from matchsieve_workers.errors import InputError

SPACES = " "
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACES: "space"}


class Rows(NamedTuple):
    """Rows of any lengths: row `i` is `cells[starts[i] : starts[i] + lengths[i]]`, from line `lines[i]`."""

    cells: Cells
    starts: np.ndarray
    lengths: np.ndarray
    lines: np.ndarray

    @property
    def size(self) -> int:
        return len(self.lines)

    def select(self, which: np.ndarray | slice) -> "Rows":
        return Rows(self.cells, self.starts[which], self.lengths[which], self.lines[which])

    def row(self, index: int) -> list[str]:
        return as_list(self.cells[self.starts[index] : self.starts[index] + self.lengths[index]])

    def pick(self, columns: Sequence[int] | np.ndarray) -> Cells:
        """The cells of these columns, row by row. Every row must reach that far."""
        if self.size * len(columns) == len(self.cells) and (np.diff(columns) == 1).all():
            return self.cells
        return taken(self.cells, (self.starts[:, None] + np.asarray(columns, np.int64)).ravel())

    def filled(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        """How many cells of each row, within these columns, are not empty."""
        running = np.zeros(len(self.cells) + 1, np.int64)
        np.cumsum(_is_written(self.cells), out=running[1:])
        ends = self.lengths if stop is None else np.minimum(self.lengths, stop)
        return running[self.starts + ends] - running[self.starts + np.minimum(ends, first)]

    def padded(self, length: int) -> "Rows":
        """A line of one cell stays short, since it is more likely a title or a remark."""
        rows = map(self.row, range(self.size))
        return _of_lists([row + [""] * (length - len(row)) * (len(row) > 1) for row in rows], self.lines)


def split_rows(
    source: OpenFile, batches: Lines, delimiter: str, skip: int = 0, *, as_lists: bool = False
) -> Iterator[Rows]:
    """The rows after the first `skip` lines, without blank lines."""
    first_line = 1
    for batch in batches:
        lines = batch[max(0, skip + 1 - first_line) :]
        if lines:
            rows = _split(source, lines, delimiter, max(first_line, skip + 1), as_lists)
            is_single = rows.lengths <= 1
            rows = rows.select(~is_single | (rows.filled() > 0)) if is_single.any() else rows
            if rows.size:
                yield rows
        first_line += len(batch)


def _split(source: OpenFile, lines: list[str], delimiter: str, first_line: int, as_lists: bool) -> Rows:
    numbers = np.arange(first_line, first_line + len(lines))
    rows = None
    if any('"' in line for line in lines):
        rows, numbers = _split_quoted(source, lines, delimiter, first_line)
    if not as_lists:
        return _in_arrow(rows, lines, delimiter, numbers)
    gap = re.compile(r"\s+" if delimiter == SPACES else re.escape(delimiter), re.ASCII)
    rows = rows or [gap.split(line.strip() if delimiter == SPACES else line) for line in lines]
    return _of_lists(rows, numbers)


def _of_lists(rows: list[list[str]], lines: np.ndarray) -> Rows:
    lengths = np.array(list(map(len, rows)), np.int64)
    return Rows(list(map(str.strip, itertools.chain(*rows))), np.cumsum(lengths) - lengths, lengths, lines)


def _in_arrow(rows: list[list[str]] | None, lines: list[str], delimiter: str, numbers: np.ndarray) -> Rows:
    """Arrow's CSV reader works by column and is slow on wide tables, so its string kernels do the job."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if rows is not None:
        lists = pa.array(rows, pa.list_(pa.string()))
    elif delimiter == SPACES:
        lists = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(as_arrow(lines)))
    else:
        lists = pc.split_pattern(as_arrow(lines), delimiter)
    trim = pc.ascii_trim_whitespace if all(map(str.isascii, lines)) else pc.utf8_trim_whitespace
    offsets = lists.offsets.to_numpy()
    return Rows(trim(lists.flatten()), offsets[:-1], np.diff(offsets), numbers)


def _is_written(cells: Cells) -> Any:
    if isinstance(cells, list):
        return np.array(list(map(bool, cells)), bool)
    import pyarrow.compute as pc

    return pc.binary_length(cells).to_numpy() > 0


def _split_quoted(
    source: OpenFile, lines: list[str], delimiter: str, first_line: int
) -> tuple[list[list[str]], np.ndarray]:
    if delimiter == SPACES:
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, numbers = [], [first_line]
    try:
        for row in reader:
            rows.append(row or [""])
            numbers.append(first_line + reader.line_num)
    except csv.Error:
        raise InputError(f"{source.path}, line {numbers[-1]}: a quote is opened and never closed.") from None
    return rows, np.array(numbers[:-1])
