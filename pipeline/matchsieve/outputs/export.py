"""Writing a table to a file, which appears whole or not at all."""

import codecs
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location

_FORMAT_OF_SUFFIX = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
}
# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


def format_of(file: str) -> str:
    try:
        return _FORMAT_OF_SUFFIX[Path(file).suffix.lower()]
    except KeyError:
        raise InputError(
            f"Cannot tell the format of {file}; end its name in .csv, .xlsx, .parquet or .jsonl, or "
            "pass --format."
        ) from None


def write_tables(
    sink: BinaryIO, file_format: str, schema: pa.Schema, tables: Iterable[pa.Table], *, is_file: bool = True
) -> None:
    if file_format == "xlsx":
        from matchsieve.outputs.workbook import write_workbook

        write_workbook(sink, schema, tables)
        return
    if file_format == "csv" and is_file:
        # Without the mark, Excel reads the file in the system's code page.
        sink.write(codecs.BOM_UTF8)
    write = {"csv": _write_csv, "parquet": _write_parquet, "jsonl": _write_json_lines}[file_format]
    write(sink, schema, filter(len, tables))


@contextmanager
def whole_file(
    file: str, store: Location | None, *, overwrite: bool, inputs: Iterable[str] = ()
) -> Iterator[BinaryIO]:
    """Written aside, and put in place only if the block ends without an error."""
    path = _destination(file, store)
    if any(path == Path(os.path.realpath(os.path.expanduser(name))) for name in inputs):
        raise InputError(f"{file} is an input; choose another path.")
    aside = path.with_name(f".matchsieve-{secrets.token_hex(6)}.partial")
    try:
        _check_vacant(file, path, overwrite)
        with aside.open("xb") as sink:
            with suppress(OSError):
                shutil.copymode(path, aside)
            yield sink
            sink.flush()
            os.fsync(sink.fileno())
        _check_vacant(file, path, overwrite)
        aside.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            aside.unlink()


def _destination(file: str, store: Location | None) -> Path:
    if file in ("", "-") or "://" in file:
        raise InputError("FILE must be the path of a local file.")
    path = Path(os.path.realpath(os.path.expanduser(file)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{file} is not an ordinary file; choose another path.")
    if store and store.is_local and path.is_relative_to(store.address):
        raise InputError(f"{file} lies inside the results; choose another path.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {file}: its folder does not exist.")
    return path


def _check_vacant(file: str, path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{file} already exists; pass --overwrite to replace it.")


def _write_parquet(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    with parquet.ParquetWriter(sink, schema) as writer:
        for table in tables:
            writer.write_table(table)


def _write_csv(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    sink.write(",".join(schema.names).encode() + b"\n")
    options = csv.WriteOptions(include_header=False)
    with csv.CSVWriter(sink, schema, write_options=options) as writer:
        for table in tables:
            columns = [_map_text(c, _never_a_formula) if c.type == pa.string() else c for c in table.columns]
            writer.write_table(pa.table(columns, schema=schema))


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
    changed = pa.array([change(text) for text in encoded.dictionary.to_pylist()], pa.string())
    return pa.chunked_array([changed.take(encoded.indices)])
