"""An Excel workbook: a table for programs, and after it the sheets for people."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import pyarrow as pa
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from matchsieve.outputs.answers import Account
from matchsieve.outputs.sheets import Line, Sheet, Sheets
from matchsieve.outputs.summary_sheets import balance_sheet, instances_sheet, summary_sheet

MOST_LINES = 100_000
"""Of a sheet for people. Nobody reads more, and each further 100,000 would take some ten seconds."""

_ROWS_IN_A_SHEET = 2**20 - 1
_LONGEST_TITLE = 31
_PLAIN_WIDTH = 18
_WIDEST = 90
_MARGIN = 4
"""Room for the filter's button."""

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")

_BOLD = Font(name="Calibri", size=11, bold=True)
_SHADED = PatternFill("solid", fgColor="E8ECF2")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def write_workbook(
    sink: BinaryIO, title: str, schema: pa.Schema, tables: Iterable[pa.Table], account: Account | None = None
) -> None:
    book = Workbook(write_only=True)
    _add_table(book, title, schema, tables)
    if account is not None:
        book.active = len(book.sheetnames)
        for sheet in _sheets_for_people(account):
            _add_sheet(book, sheet)
    book.save(sink)


def _sheets_for_people(account: Account) -> Iterator[Sheet]:
    """The workbook opens on the first."""
    if any(answer.has_matching for answer in account.answers):
        sheets = Sheets(account.answers)
        yield from (sheets.matches(), sheets.by_column(), sheets.left_out())
    if (balance := balance_sheet(account.answers)).length:
        yield balance
    yield summary_sheet(account)
    if len(account.answers) > 1:
        yield instances_sheet(account)


def _add_table(book: Workbook, title: str, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """A table that is too long for one sheet goes on in the next."""

    def new_page() -> Any:
        page = _new_page(book, title, [_PLAIN_WIDTH] * len(schema))
        # Two selected sheets are a group, in which typing changes both.
        page.sheet_view.tabSelected = False
        page.append([_cell(page, name) for name in schema.names])
        return page

    rows = (
        row for table in tables for row in zip(*(column.to_pylist() for column in table.columns), strict=True)
    )
    page = new_page()
    for number, row in enumerate(rows):
        if number and not number % _ROWS_IN_A_SHEET:
            page = new_page()
        page.append([_cell(page, value) for value in row])


def _add_sheet(book: Workbook, sheet: Sheet) -> None:
    lines = list(itertools.islice(sheet.lines, MOST_LINES))
    columns = itertools.zip_longest(sheet.headers, *lines)
    widths = [min(_WIDEST, max(map(_width, column)) + _MARGIN) for column in columns]
    page = _new_page(book, sheet.title, widths)
    page.sheet_view.tabSelected = page is book.active
    is_prose = sheet.title == "Summary"
    if not is_prose:
        page.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(lines) + 1}"
    page.append(_styled(page, sheet.headers, font=_BOLD, fill=_SHADED))
    for line in lines:
        page.append(_styled(page, line, alignment=_WRAPPED) if is_prose else [_cell(page, v) for v in line])
    if sheet.length > len(lines):
        more = sheet.length - len(lines)
        page.append([f"... and {more:,} more lines. The first sheet has every pair."])


def _new_page(book: Workbook, title: str, widths: Iterable[int]) -> Any:
    # Excel counts a title's length in UTF-16.
    plain = _NOT_IN_TITLES.sub(" ", _valid(title)).encode("utf-16-le")[: 2 * _LONGEST_TITLE]
    page = book.create_sheet(plain.decode("utf-16-le", "ignore").strip())
    page.freeze_panes = "A2"
    for number, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(number)].width = width
    return page


def _width(value: Any) -> int:
    text = f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide


def _styled(page: Any, line: Line, **style: Any) -> list[Any]:
    cells = [_cell(page, value) if isinstance(value, str) else WriteOnlyCell(page, value) for value in line]
    for cell, (name, value) in itertools.product(cells, style.items()):
        setattr(cell, name, value)
    return cells


def _cell(page: Any, value: Any) -> Any:
    """Left to itself, the library takes `=1+1` for a formula and `#N/A` for an error."""
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(page, _valid(value))
    cell.data_type = "s"
    # In the text format, Excel shows a long cell as ####.
    cell.number_format = "@" if len(value) < 256 else "General"
    return cell


def _valid(text: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
