"""A Parquet file, or a folder of parts, as a table."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.arrow import ArrowTable, Field
from matchsieve.importing.tables.parquet_logs import live_parts
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_EDGES, MAX_SIDE

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


class _Part(NamedTuple):
    path: Path
    schema: pa.Schema
    length: int
    keys: dict[str, str]
    """Those of its folders, as in `day=007`. They stay text: 007 is not 7."""


class ParquetTable(ArrowTable):
    def __init__(self, source: OpenFile) -> None:
        self._parts = _filled_parts(source)
        first = self._parts[0]
        length = sum(part.length for part in self._parts)
        _check_length(source, length)
        index = (first.schema.pandas_metadata or {}).get("index_columns", [])
        self._ranges = _range_indexes(source, index, first) if len(self._parts) == 1 else {}
        shapes = _geometries(first.schema)
        boxes = {
            shape.get("covering", {}).get("bbox", {}).get("xmin", [None])[0] for shape in shapes.values()
        }
        stored = [name for name in first.schema.names if name not in boxes]
        leading = [
            *(name for name in stored if name in index or _UNNAMED_INDEX.fullmatch(name)),
            *self._ranges,
        ]
        keys = [key for key in first.keys if key not in stored]
        self._names = [*leading, *keys, *(name for name in stored if name not in leading)]
        self.index_columns = len(leading)
        self.partition_columns = range(len(leading), len(leading) + len(keys))
        types = {name: list({part.schema.field(name).type for part in self._parts}) for name in stored}
        fields = [
            Field("" if _UNNAMED_INDEX.fullmatch(name) else name, types.get(name, ()), shapes.get(name))
            for name in self._names
        ]
        super().__init__(source, fields, length)

    def describe(self, reading: str) -> str:
        return f"{reading} in {len(self._parts):,} parts" if len(self._parts) > 1 else reading

    def read_fields(self, places: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        names = [self._names[place] for place in places]
        done = 0
        for part in self._parts:
            stored = set(part.schema.names).intersection(names)
            with pq.ParquetFile(part.path, pre_buffer=False, buffer_size=2**20) as file:
                for batch in file.iter_batches(size, columns=list(stored)):
                    lines = np.arange(done, done := done + len(batch))
                    yield [
                        batch[name] if name in stored else self._implied(name, part, lines) for name in names
                    ]

    def _implied(self, name: str, part: _Part, lines: np.ndarray) -> pa.Array:
        if name in self._ranges:
            return pa.array(self._ranges[name].start + self._ranges[name].step * lines)
        return pa.repeat(part.keys.get(name, ""), len(lines))


def _filled_parts(source: OpenFile) -> list[_Part]:
    """An empty part may have no types, or no columns."""
    parts = []
    for path in live_parts(source.path):
        folders = (name.partition("=") for name in path.relative_to(source.path).parent.parts if "=" in name)
        keys = {unquote(key): "" if value == _NO_KEY else unquote(value) for key, _, value in folders}
        with pq.ParquetFile(path) as file:
            if file.metadata.num_rows:
                parts.append(_Part(path, file.schema_arrow, file.metadata.num_rows, keys))
    if not parts:
        raise InputError(f"{source.path} holds no weights.")
    names = set(parts[0].schema.names)
    if odd := [part for part in parts if set(part.schema.names) != names]:
        raise InputError(f"{odd[0].path} has other columns than the rest of {source.path}.")
    if len(names) < len(parts[0].schema):
        raise InputError(f"{source.path} has two columns of one name.")
    return parts


def _check_length(source: OpenFile, length: int) -> None:
    is_one_side = source.settings.metric and not (source.settings.by or source.settings.split)
    if length > (limit := MAX_SIDE if is_one_side else MAX_EDGES):
        raise InputError(f"{source.path} has {length:,} records, past the limit of {limit:,}.")


def _range_indexes(source: OpenFile, index: list[Any], part: _Part) -> dict[str, range]:
    """pandas keeps an index of evenly spaced numbers in its metadata alone, which slicing leaves stale."""
    found = {}
    for level in index:
        if not isinstance(level, dict) or not level["name"] or level["name"] in part.schema.names:
            continue
        labels = range(level["start"], level["stop"], level["step"])
        if len(labels) == part.length:
            found[str(level["name"])] = labels
        else:
            source.notes.append(
                f"left out the index {level['name']!r}: it was noted for {len(labels):,} records, "
                f"and there are {part.length:,}"
            )
    return found


def _geometries(schema: pa.Schema) -> dict[str, dict[str, Any]]:
    """By GeoParquet's metadata, or else by GeoArrow's."""
    found = {
        field.name: json.loads(field.metadata.get(b"ARROW:extension:metadata") or "{}")
        for field in schema
        if (field.metadata or {}).get(b"ARROW:extension:name") in (b"geoarrow.wkb", b"geoarrow.point")
    }
    return found | json.loads((schema.metadata or {}).get(b"geo", "{}")).get("columns", {})
