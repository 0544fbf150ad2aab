"""From lines of text to rows of trimmed cells."""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.source import Source
from matchsieve.importing.text.decoding import Lines
from matchsieve_workers.errors import InputError

SPACES = " "
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACES: "space"}


class Rows(NamedTuple):
    """Rows of any lengths: row `i` is `cells[starts[i] : starts[i] + lengths[i]]`, from line `lines[i]`."""

    cells: pa.Array
    starts: np.ndarray
    lengths: np.ndarray
    lines: np.ndarray

    @property
    def size(self) -> int:
        return len(self.lines)

    def select(self, which: np.ndarray | slice) -> "Rows":
        return Rows(self.cells, self.starts[which], self.lengths[which], self.lines[which])

    def row(self, index: int) -> list[str]:
        return self.cells.slice(self.starts[index], self.lengths[index]).to_pylist()

    def pick(self, columns: Sequence[int] | np.ndarray) -> pa.Array:
        """The cells of these columns, row by row. Every row must reach that far."""
        if self.size * len(columns) == len(self.cells) and (np.diff(columns) == 1).all():
            return self.cells
        return self.cells.take((self.starts[:, None] + np.asarray(columns, np.int64)).ravel())

    def filled(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        """How many cells of each row, within these columns, are not empty."""
        running = np.zeros(len(self.cells) + 1, np.int64)
        np.cumsum(pc.binary_length(self.cells).to_numpy() > 0, out=running[1:])
        ends = self.lengths if stop is None else np.minimum(self.lengths, stop)
        return running[self.starts + ends] - running[self.starts + np.minimum(ends, first)]


def split_rows(source: Source, batches: Lines, delimiter: str, skip: int = 0) -> Iterator[Rows]:
    """The rows after the first `skip` lines, without blank lines."""
    first_line = 1
    for batch in batches:
        lines = batch[max(0, skip + 1 - first_line) :]
        if lines:
            rows = _split(source, lines, delimiter, max(first_line, skip + 1))
            is_single = rows.lengths <= 1
            rows = rows.select(~is_single | (rows.filled() > 0)) if is_single.any() else rows
            if rows.size:
                yield rows
        first_line += len(batch)


def _split(source: Source, lines: list[str], delimiter: str, first_line: int) -> Rows:
    if any('"' in line for line in lines):
        lists, numbers = _split_quoted(source, lines, delimiter, first_line)
    else:
        # Arrow's CSV reader works by column and is slow on wide tables, so its string kernels do the job.
        text = pa.array(lines, pa.string())
        if delimiter == SPACES:
            lists = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(text))
        else:
            lists = pc.split_pattern(text, delimiter)
        numbers = np.arange(first_line, first_line + len(lines))
    trim = pc.ascii_trim_whitespace if all(map(str.isascii, lines)) else pc.utf8_trim_whitespace
    offsets = lists.offsets.to_numpy()
    return Rows(trim(lists.flatten()), offsets[:-1], np.diff(offsets), numbers)


def _split_quoted(
    source: Source, lines: list[str], delimiter: str, first_line: int
) -> tuple[pa.Array, np.ndarray]:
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
    return pa.array(rows, pa.list_(pa.string())), np.array(numbers[:-1])
