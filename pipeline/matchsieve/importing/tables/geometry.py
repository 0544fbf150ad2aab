"""Points in well-known text, such as `POINT (4.9 52.4)`, as columns of coordinates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from matchsieve.importing.tables.table import LineBatch, Table
from matchsieve.importing.text.cells import Cells, as_list
from matchsieve.importing.text.numbers import Numbers
from matchsieve_workers.errors import InputError

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_POINT = re.compile(
    rf"(?:SRID=\d+;)?POINT\s*(Z|M|ZM)?\s*\(\s*{_NUMBER}\s+{_NUMBER}(?:\s+{_NUMBER})?(?:\s+\S+)?\s*\)",
    re.IGNORECASE,
)
_TWO_NUMBERS = re.compile(r"\(?(-?\d+\.\d+)[,;] ?(-?\d+\.\d+)\)?")


def with_points_split(table: Table) -> Table:
    for column in range(len(table.top)):
        first = next(filter(None, table.sample(column)), table.top[column])
        if _POINT.fullmatch(first):
            return _SplitTable(table, column, "xyz"[: len(_coordinates(first))])
        # As maps copy a place. Nothing says which number is the latitude.
        if table.source.settings.metric == "haversine" and _TWO_NUMBERS.fullmatch(first):
            return _SplitTable(table, column, "01")
    return table


def _coordinates(cell: str) -> list[str]:
    """A measure is no coordinate."""
    if pair := _TWO_NUMBERS.fullmatch(cell):
        return list(pair.groups())
    if (point := _POINT.fullmatch(cell)) is None:
        return []
    return [point[2], point[3], *([point[4]] if point[4] and (point[1] or "").upper() != "M" else [])]


class _SplitTable(Table):
    """The column keeps the first coordinate, and the others come last, so that no column's number changes."""

    def __init__(self, table: Table, column: int, axes: str) -> None:
        count = len(axes)
        self._table = table
        self.column = column
        self.axes = {column: 0} | {len(table.top) + axis - 1: axis for axis in range(1, count)}
        for name in "source", "line", "unit", "top_is_header", "index_columns", "partition_columns":
            setattr(self, name, getattr(table, name))
        self.hidden = table.hidden
        self.left = table.left
        self.parser = table.parser
        self.top = [*table.top, *[""] * (count - 1)]
        name = table.top[column]
        for place, axis in self.axes.items():
            self.top[place] = self.coordinate(name, axis) or f"{name}[{axes[axis]}]"

    def coordinate(self, cell: str, axis: int) -> str:
        found = _coordinates(cell)
        return found[axis] if len(found) == len(self.axes) else ""

    def sample(self, column: int) -> list[str]:
        if column not in self.axes:
            return self._table.sample(column)
        return [self.coordinate(cell, self.axes[column]) for cell in self._table.sample(self.column)]

    def batches(
        self, columns: Sequence[int], has_header: bool, has_labels: bool = True
    ) -> Iterator[LineBatch]:
        stored = {self.column if column in self.axes else column for column in columns}
        for batch in self._table.batches(sorted(stored), has_header, has_labels):
            yield _SplitBatch(self, batch, batch.positions)

    def describe(self, reading: str) -> str:
        return self._table.describe(reading)


@dataclass
class _SplitBatch:
    table: _SplitTable
    batch: LineBatch
    positions: np.ndarray

    def text(self, column: int) -> Cells:
        if column not in self.table.axes:
            return self.batch.text(column)
        cells = as_list(self.batch.text(self.table.column))
        found = [self.table.coordinate(cell, self.table.axes[column]) for cell in cells]
        if "" in found:
            index = found.index("")
            raise InputError(
                f"{self.table.source.path}, {self.table.unit} {self.positions[index]}: "
                f"{cells[index][:40]!r} is not a point of {len(self.table.axes)} coordinates."
            )
        return found

    def select(self, kept: np.ndarray) -> "_SplitBatch":
        return replace(self, batch=self.batch.select(kept), positions=self.positions[kept])

    def numbers(self, columns: Sequence[int]) -> Numbers:
        parts = [
            np.array(self.text(column), float)
            if column in self.table.axes
            else self.batch.numbers([column]).as_floats()
            for column in columns
        ]
        values = np.column_stack(parts).ravel()
        return Numbers(values, np.isnan(values))
