"""A Parquet file, or a folder of parts, as a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from matchsieve.datasets.file_formats import parquet_parts
from matchsieve.importing.source import Source
from matchsieve.importing.tables.table import Batch, Table, sample_size
from matchsieve.importing.text.marks import without_marked
from matchsieve.importing.text.numbers import NumberParser, Numbers, Points
from matchsieve_workers.errors import InputError

_BATCH_CELLS = 2**21
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


@dataclass
class _Records:
    columns: dict[int, pa.Array]
    names: list[str]
    parser: NumberParser
    source: Source
    positions: np.ndarray

    def text(self, column: int) -> pa.Array:
        return _as_text(self.columns[column])

    def numbers(self, columns: Sequence[int]) -> Numbers:
        parts = [self._numbers(column) for column in columns]
        if len(parts) == 1:
            return parts[0]
        values, missing = (np.column_stack(side).ravel() for side in zip(*parts, strict=True))
        return Numbers(np.where(missing, np.nan, values) if values.dtype.kind == "f" else values, missing)

    def _numbers(self, index: int) -> Numbers:
        column = self.columns[index]
        if not _is_numeric(column.type):
            self.source.honour("decimal")
            name = self.names[index]
            return self.parser.parse(_as_text(column), lambda at: f"record {self.positions[at]} of {name}")
        missing = column.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        if pa.types.is_floating(column.type):
            values = column.to_numpy(zero_copy_only=False)
        else:
            values = (
                (column if column.type == pa.uint64() else column.cast(pa.int64())).fill_null(0).to_numpy()
            )
        values, missing = without_marked(self.source, values, missing)
        return Numbers(values.astype(float, copy=False) if values.dtype.kind == "f" else values, missing)


class ParquetTable(Table):
    unit, top_is_header = "record", True

    def __init__(self, source: Source) -> None:
        self.source, path = source, source.path
        self._parts = _filled_parts(source)
        schemas = [part.physical_schema for part in self._parts]
        if odd := [
            p for p, s in zip(self._parts, schemas, strict=True) if set(s.names) != set(schemas[0].names)
        ]:
            raise InputError(f"{odd[0].path} has other columns than the rest of {path}.")
        stored = schemas[0].names
        if len(set(stored)) < len(stored):
            raise InputError(f"{path} has two columns of one name.")
        index = (schemas[0].pandas_metadata or {}).get("index_columns", [])
        # pandas keeps an index of evenly spaced numbers in its metadata alone.
        self._ranges = {
            level["name"]: level
            for level in index
            if isinstance(level, dict) and level["name"] and level["name"] not in stored and len(schemas) == 1
        }
        leading = [name for name in stored if name in index or _UNNAMED_INDEX.fullmatch(name)]
        leading += self._ranges
        keys = [
            key for key in ds.get_partition_keys(self._parts[0].partition_expression) if key not in stored
        ]
        self._names = [*leading, *keys, *(name for name in stored if name not in leading)]
        self.top = ["" if _UNNAMED_INDEX.fullmatch(str(name)) else str(name) for name in self._names]
        self.index_columns = len(leading)
        self.partition_columns = range(len(leading), len(leading) + len(keys))

    def sample(self, column: int) -> list[str]:
        return self._sample[column]

    def batches(self, columns: Sequence[int], has_header: bool, has_labels: bool = True) -> Iterator[Batch]:
        parser, done = NumberParser(self.source, Points.NEVER_GROUP), 0
        count = sum(part.metadata.num_rows for part in self._parts)
        for arrays in self._read(columns, max(1, _BATCH_CELLS // max(4, len(columns)))):
            records = np.arange(done, done := done + len(arrays[0])) + 1
            yield _Records(dict(zip(columns, arrays, strict=True)), self.top, parser, self.source, records)
            self.source.reach(0.5 * done / max(count, 1))

    def describe(self, reading: str) -> str:
        return f"{reading} in {len(self._parts):,} parts" if len(self._parts) > 1 else reading

    @cached_property
    def _sample(self) -> list[list[str]]:
        size = sample_size(len(self.top))
        sample: list[list[str]] = [[] for _ in self.top]
        for arrays in self._read(range(len(self.top)), size):
            for cells, array in zip(sample, arrays, strict=True):
                cells += _spelled(array[: size - len(cells)])
            if len(sample[0]) >= size:
                break
        return sample

    def _read(self, columns: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        names, done = [self._names[column] for column in columns], 0
        for part in self._parts:
            keys = ds.get_partition_keys(part.partition_expression)
            with pq.ParquetFile(part.path, pre_buffer=False, buffer_size=2**20) as file:
                stored = [name for name in names if name in file.schema_arrow.names]
                for batch in file.iter_batches(size, columns=stored):
                    lines = np.arange(done, done := done + len(batch))
                    yield [
                        batch[name] if name in stored else self._implied(name, keys, lines) for name in names
                    ]

    def _implied(self, name: str, keys: dict[str, Any], lines: np.ndarray) -> pa.Array:
        if level := self._ranges.get(name):
            return pa.array(level["start"] + level["step"] * lines)
        return pa.repeat("" if keys.get(name) is None else str(keys[name]), len(lines))


def _filled_parts(source: Source) -> list[Any]:
    """An empty part may have no types, or no columns."""
    path = source.path
    files = [str(file) for file in parquet_parts(path)] if path.is_dir() else [str(path)]
    folders = {"partitioning": "hive", "partition_base_dir": str(path)} if path.is_dir() else {}
    filled = [file for file in files if pq.read_metadata(file).num_rows]
    if not filled:
        raise InputError(f"{path} holds no weights.")
    return list(ds.dataset(filled, format="parquet", **folders).get_fragments())


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind)


def _as_text(column: pa.Array) -> pa.Array:
    text = column.cast(pa.large_string()).fill_null("")
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text


def _spelled(column: pa.Array) -> list[str]:
    """As a text file would have them, so that one set of rules judges both."""
    column = column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
    if pa.types.is_floating(column.type) or pa.types.is_nested(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    return _as_text(column).to_pylist()
