"""Edge lists in Parquet."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from matchsieve.importing.edge_list import EdgeBatch, edge_list_matrix, named_columns
from matchsieve.importing.matrix import Matrix, Source
from matchsieve.importing.numbers import NumberParser, Numbers
from matchsieve.importing.settings import Layout
from matchsieve_workers.errors import InputError

_BATCH_EDGES = 2**19


def read_parquet(source: Source) -> Iterator[Matrix]:
    with pq.ParquetFile(source.path) as file:
        names = _choose_columns(source, file.schema_arrow)
        matrix = edge_list_matrix(source, _batches(source, file, names), "record")
    matrix.read_as = f"edge list ({', '.join(names)})"
    yield matrix


def _choose_columns(source: Source, schema: pa.Schema) -> list[str]:
    names = [name for name in schema.names if not name.startswith("__index_level_")]
    if indices := named_columns(source, names):
        return [names[index] for index in indices]
    if len(names) == 3:
        has_text_ids = all(_is_text(schema.field(name).type) for name in names[:2])
        if has_text_ids or source.settings.layout == Layout.EDGES:
            return names
    raise InputError(
        f"{source.path} is read as an edge list, and has the columns {', '.join(names[:12])}; "
        "name three with --columns ROW,COLUMN,WEIGHT."
    )


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string()) or pa.types.is_dictionary(kind)


def _batches(source: Source, file: pq.ParquetFile, names: list[str]) -> Iterator[EdgeBatch]:
    parser, done = NumberParser(source), 0
    for batch in file.iter_batches(_BATCH_EDGES, columns=names):
        rows, cols, weights = (batch.column(name) for name in names)
        records = np.arange(done + 1, done + len(batch) + 1)
        yield EdgeBatch(_ids(rows), _ids(cols), _weights(parser, weights, records), records)
        done += len(batch)
        source.reach(0.5 * done / file.metadata.num_rows)


def _ids(column: pa.Array) -> pa.Array:
    return column.cast(pa.large_string())


def _weights(parser: NumberParser, column: pa.Array, records: np.ndarray) -> Numbers:
    if pa.types.is_floating(column.type):
        floats = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return Numbers(floats, np.isnan(floats))
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        integers = column if column.type == pa.uint64() else column.cast(pa.int64())
        return Numbers(integers.fill_null(0).to_numpy(), column.is_null().to_numpy(zero_copy_only=False))
    return parser.parse(column.cast(pa.string()).fill_null(""), lambda index: f"record {records[index]}")
