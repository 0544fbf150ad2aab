"""A table as an Excel workbook."""

import itertools
from collections.abc import Iterable
from typing import Any, BinaryIO

import pyarrow as pa
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

_ROWS_IN_A_SHEET = 2**20 - 1
_COLUMN_WIDTH = 18


def write_workbook(sink: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """A table that is too long for one sheet goes on in the next."""
    book = Workbook(write_only=True)
    rows = (
        row for table in tables for row in zip(*(column.to_pylist() for column in table.columns), strict=True)
    )
    sheet = _new_sheet(book, schema)
    for number, row in zip(itertools.count(), rows):
        if number and not number % _ROWS_IN_A_SHEET:
            sheet = _new_sheet(book, schema)
        sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
    book.save(sink)


def _new_sheet(book: Workbook, schema: pa.Schema) -> Any:
    sheet = book.create_sheet("summary" if "status" in schema.names else "pairs")
    sheet.freeze_panes = "A2"
    for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(schema)]:
        sheet.column_dimensions[letter].width = _COLUMN_WIDTH
    sheet.append(schema.names)
    return sheet


def _text_cell(sheet: Any, text: str) -> Any:
    """Left to itself, the library takes `=1+1` for a formula and `#N/A` for an error."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
