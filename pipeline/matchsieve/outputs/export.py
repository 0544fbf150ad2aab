"""A table in each of the formats."""

import codecs
import json
import re
from collections.abc import Callable, Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from matchsieve.outputs.answers import Account
from matchsieve.outputs.arrow_columns import arrow_column

# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


def write_tables(
    sink: BinaryIO,
    file_format: str,
    schema: pa.Schema,
    tables: Iterable[pa.Table],
    *,
    title: str = "pairs",
    account: Account | None = None,
    is_file: bool = True,
) -> None:
    """A workbook names its sheet `title`, and tells the account on further ones."""
    if file_format == "xlsx":
        from matchsieve.outputs.workbook import write_workbook

        write_workbook(sink, title, schema, tables, account)
        return
    if file_format == "csv" and is_file:
        # Without the mark, Excel reads the file in the system's code page.
        sink.write(codecs.BOM_UTF8)
    write = {"csv": _write_csv, "parquet": _write_parquet, "jsonl": _write_json_lines}[file_format]
    write(sink, schema, filter(len, tables))


def _write_parquet(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    with parquet.ParquetWriter(sink, schema) as writer:
        for table in tables:
            writer.write_table(table)


def _write_csv(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    sink.write(",".join(map(_csv_header, schema.names)).encode() + b"\n")
    options = csv.WriteOptions(include_header=False)
    with csv.CSVWriter(sink, schema, write_options=options) as writer:
        for table in tables:
            columns = [_map_text(c, _never_a_formula) if c.type == pa.string() else c for c in table.columns]
            writer.write_table(pa.table(columns, schema=schema))


def _csv_header(name: str) -> str:
    """Arrow would quote them all."""
    return name if name.isidentifier() else '"' + _never_a_formula(name).replace('"', '""') + '"'


def _never_a_formula(text: str) -> str:
    """Quotes do not stop a spreadsheet from evaluating a cell; an apostrophe does."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _write_json_lines(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """Joined by column: Arrow has no JSON writer, pandas rounds floats, and `json` by row is slow."""
    keys = [("," if k else "{") + json.dumps(name) + ":" for k, name in enumerate(schema.names)]
    for table in tables:
        pieces = [p for key, column in zip(keys, table.columns, strict=True) for p in (key, _json(column))]
        for lines in pc.binary_join_element_wise(*pieces, "}\n", "").chunks:
            sink.write(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer())


def _json(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The tables hold null in place of NaN and infinity, so any number's text is valid JSON."""
    text = _map_text(column, json.dumps) if column.type == pa.string() else column.cast(pa.string())
    return text.fill_null("null")


def _map_text(column: pa.ChunkedArray, change: Callable[[str], str]) -> pa.ChunkedArray:
    """Names and labels repeat, so `change` is called once for each distinct text."""
    encoded = column.combine_chunks().dictionary_encode()
    changed = arrow_column([change(text) for text in encoded.dictionary.to_pylist()], pa.string())
    return pa.chunked_array([changed.take(encoded.indices)])
