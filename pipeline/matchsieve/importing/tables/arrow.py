"""A table whose columns are typed by Arrow: a Parquet file, or a DataFrame of any library."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.arrow_vectors import Vectors, is_numeric, vectors_in
from matchsieve.importing.tables.table import LineBatch, Table, sample_size
from matchsieve.importing.text.marks import without_marked
from matchsieve.importing.text.numbers import DecimalPoint, NumberParser, Numbers
from matchsieve_workers.errors import InputError

_BATCH_CELLS = 2**21
_LINES_PROBED = 200
_TIME_UNITS = {"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds"}
"""The finest first."""


class Field(NamedTuple):
    """A column as it is stored. One that holds a vector a line is shown as several."""

    name: str
    types: Sequence[pa.DataType]
    """In each part of the table."""
    geometry: Mapping[str, object] | None = None
    """GeoParquet's description, if it holds shapes."""


class ArrowTable(Table):
    unit = "record"
    top_is_header = True

    def __init__(self, source: OpenFile, fields: Sequence[Field], length: int) -> None:
        self.source = source
        self._fields = fields
        self._length = length
        self._vectors = self._find_vectors()
        self.top = []
        self._origins: list[tuple[int, int]] = []
        for place, field in enumerate(fields):
            names = self._vectors[place].names if place in self._vectors else [field.name]
            self.top += names
            self._origins += [(place, axis) for axis in range(len(names))]

    @abstractmethod
    def read_fields(self, places: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        """In batches of at most `size` lines."""

    def sample(self, column: int) -> list[str]:
        return self._sample[column]

    def batches(
        self, columns: Sequence[int], has_header: bool, has_labels: bool = True
    ) -> Iterator[LineBatch]:
        parser = self.parser = NumberParser(self.source, DecimalPoint.NEVER_GROUP)
        for positions, arrays in self._read(columns, max(1, _BATCH_CELLS // max(4, len(columns)))):
            yield _Records(self, dict(zip(columns, arrays, strict=True)), parser, positions)
            self.source.reach(0.5 * positions[-1] / max(self._length, 1))

    def common_time_unit(self, columns: Sequence[int]) -> str | None:
        """The finest among these columns' durations, which are counted in it. None if they have none."""
        types = {column: self._fields[self._origins[column][0]].types for column in columns}
        units = {kind.unit for kinds in types.values() for kind in kinds if pa.types.is_duration(kind)}
        if not units:
            return None
        plain = [column for column, kinds in types.items() if any(map(is_numeric, kinds))]
        if plain and self.source.settings.metric is None:
            raise InputError(
                f"{self.source.path}: {self.top[plain[0]]!r} holds plain numbers, and other weights are "
                "durations; store all of them in one unit."
            )
        unit = next(unit for unit in _TIME_UNITS if unit in units)
        if (note := f"durations are counted in {_TIME_UNITS[unit]}") not in self.source.notes:
            self.source.notes.append(note)
        return unit

    def _find_vectors(self) -> dict[int, Vectors]:
        places = [
            place
            for place, field in enumerate(self._fields)
            if field.geometry is not None or any(map(pa.types.is_nested, field.types))
        ]
        first = next(self.read_fields(places, _LINES_PROBED), []) if places else []
        found = {
            place: vectors_in(self.source, self._fields[place].name, cells, self._fields[place].geometry)
            for place, cells in zip(places, first, strict=False)
        }
        return {place: vectors for place, vectors in found.items() if vectors}

    @cached_property
    def _sample(self) -> list[list[str]]:
        size = sample_size(len(self.top))
        sample: list[list[str]] = [[] for _ in self.top]
        for _, arrays in self._read(range(len(self.top)), size, is_strict=False):
            for cells, array in zip(sample, arrays, strict=True):
                cells += _spelled(array[: size - len(cells)])
            if len(sample[0]) >= size:
                break
        return sample

    def _read(
        self, columns: Sequence[int], size: int, *, is_strict: bool = True
    ) -> Iterator[tuple[np.ndarray, list[pa.Array]]]:
        origins = [self._origins[column] for column in columns]
        places = sorted({place for place, _ in origins})
        done = 0
        for arrays in self.read_fields(places, size):
            positions = np.arange(done, done := done + len(arrays[0])) + 1
            split = {
                place: self._vectors[place].split(array, positions, is_strict)
                if place in self._vectors
                else [array]
                for place, array in zip(places, arrays, strict=True)
            }
            if len(positions):
                yield positions, [split[place][axis] for place, axis in origins]


@dataclass
class _Records:
    table: ArrowTable
    columns: dict[int, pa.Array]
    parser: NumberParser
    positions: np.ndarray

    def select(self, kept: np.ndarray) -> "_Records":
        columns = {index: column.filter(kept) for index, column in self.columns.items()}
        return replace(self, columns=columns, positions=self.positions[kept])

    def text(self, column: int) -> pa.Array:
        return _as_text(self.columns[column])

    def numbers(self, columns: Sequence[int]) -> Numbers:
        unit = self.table.common_time_unit(columns)
        parts = [self._numbers(column, unit) for column in columns]
        if len(parts) == 1:
            return parts[0]
        values, missing = (np.column_stack(side).ravel() for side in zip(*parts, strict=True))
        return Numbers(np.where(missing, np.nan, values) if values.dtype.kind == "f" else values, missing)

    def _numbers(self, index: int, time_unit: str | None) -> Numbers:
        source = self.table.source
        column = self.columns[index]
        if pa.types.is_duration(column.type):
            column = column.cast(pa.duration(time_unit)).cast(pa.int64())
        if not is_numeric(column.type):
            source.honour("decimal")
            name = self.table.top[index]
            return self.parser.parse(_as_text(column), lambda at: f"record {self.positions[at]} of {name}")
        if pa.types.is_floating(column.type):
            values = column.to_numpy(zero_copy_only=False)
            missing = np.isnan(values)
        else:
            missing = column.is_null().to_numpy(zero_copy_only=False)
            values = (
                (column if column.type == pa.uint64() else column.cast(pa.int64())).fill_null(0).to_numpy()
            )
        values, missing = without_marked(source, values, missing)
        return Numbers(values.astype(float, copy=False) if values.dtype.kind == "f" else values, missing)


def _as_text(column: pa.Array) -> pa.Array:
    try:
        text = column.cast(pa.large_string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        # Lists, records and bytes, which can only be labels or be left out.
        return pa.array(_as_python_shows(column), pa.large_string())
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text


def _spelled(column: pa.Array) -> list[str]:
    """As a text file would have them, so that one set of rules judges both."""
    column = column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
    return _as_python_shows(column) if pa.types.is_floating(column.type) else _as_text(column).to_pylist()


def _as_python_shows(column: pa.Array) -> list[str]:
    return ["" if value is None else str(value) for value in column.to_pylist()]
