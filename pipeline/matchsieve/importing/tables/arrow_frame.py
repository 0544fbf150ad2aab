"""A pandas DataFrame as a table, with its index first, as in a Parquet file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa

from matchsieve.importing.settings import Settings
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.arrow import ArrowTable, Field


class FrameTable(ArrowTable):
    def __init__(self, frame: pd.DataFrame, name: str, settings: Settings, *, with_index: bool) -> None:
        levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels * with_index)]
        columns = [*levels, *(column for _, column in frame.items())]
        self.index_columns = len(levels)
        self._arrays = list(map(_as_arrow, columns))
        fields = [
            Field(_as_name(column.name), [array.type], _geometry(column))
            for column, array in zip(columns, self._arrays, strict=True)
        ]
        super().__init__(OpenFile(Path(name), settings, 0, lambda _: None), fields, len(frame))

    def describe(self, reading: str) -> str:
        return reading

    def read_fields(self, places: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        for start in range(0, self._length, size):
            yield [self._arrays[place].slice(start, size) for place in places]


def _as_name(name: object) -> str:
    return "" if name is None else " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _geometry(column: pd.Series | pd.Index) -> dict[str, object] | None:
    if column.dtype.name != "geometry":
        return None
    return {"crs": column.crs and column.crs.to_json_dict()}


def _as_arrow(column: pd.Series | pd.Index) -> pa.Array:
    try:
        array = pa.array(column.to_wkb() if column.dtype.name == "geometry" else column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        # Cells of several types, which are then read as a file's would be.
        array = pa.array(list(map(str, column)), pa.string(), mask=pd.isna(column.to_numpy()))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
