"""The tables of a file, whatever its format."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.instances import Instance
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.table import Table
from matchsieve.importing.tables.text import text_table
from matchsieve.importing.text.decoding import read_text

TABLE_FORMATS = (Format.TABLE, Format.EXCEL, Format.PARQUET)

_Read = TypeVar("_Read", bound=Instance)


def read_tables(source: OpenFile, kind: Format, read: Callable[[Table], list[_Read]]) -> Iterator[_Read]:
    # Each library is slow to import, and only one is needed.
    if kind == Format.PARQUET:
        from matchsieve.importing.tables.parquet import ParquetTable

        yield from read(ParquetTable(source))
    elif kind == Format.EXCEL:
        from matchsieve.importing.tables.excel import sheet_tables

        for title, table in sheet_tables(source):
            for found in read(table):
                found.member = (title, *found.member)
                yield found
    else:
        yield from read_text(source, lambda source, lines: read(text_table(source, lines)))
