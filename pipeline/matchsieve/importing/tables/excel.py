"""The sheets of an .xlsx workbook, as tables of text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils import get_column_letter

from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.source import Source
from matchsieve.importing.tables.cells import CellTable, NoWeights
from matchsieve.importing.text.numbers import NumberParser, Points, is_number
from matchsieve.importing.text.rows import Rows
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES

_BATCH_CELLS = 2**20

_Line = tuple[int, list[str]]


def sheet_tables(source: Source) -> Iterator[tuple[str, CellTable]]:
    source.honour("sheet")
    is_uncalculated = _inspect_archive(source)
    with closing(_open(source, results=True)) as book:
        for sheet in _chosen_sheets(source, book):
            place = replace(
                source,
                path=Path(f"{source.path}, sheet {sheet.title}"),
                # In a sheet, empty rows and columns are margins.
                settings=replace(source.settings, keep_empty=bool(source.settings.keep_empty)),
                notes=[],
            )
            lines, doubtful = _read_lines(place, sheet, is_uncalculated)
            _check_results(source, place, sheet.title, doubtful)
            if any(is_number(cell) for _, cells in lines for cell in cells):
                parser = NumberParser(place, Points.NEVER_GROUP)
                yield sheet.title, CellTable(place, _batches(place, lines), parser, "Excel", _name_cell)
                source.notes += [f"in sheet {sheet.title}, {note}" for note in place.notes]
            elif source.settings.sheet:
                raise NoWeights(place)
            else:
                source.notes.append(f"passed over the sheet {sheet.title}: it holds no numbers")


def _inspect_archive(source: Source) -> bool:
    """Whether the workbook asks to be calculated on opening. Its writer may have stored 0 for each result."""
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{source.path} unpacks to {size:,} bytes, past the limit of {MAX_WORKBOOK_BYTES:,}; "
                "save its sheets as CSV."
            )
        has_book = "xl/workbook.xml" in archive.namelist()
        return has_book and bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))


def _open(source: Source, *, results: bool) -> Any:
    with warnings.catch_warnings():
        # They are about styles and extensions that would be lost in saving.
        warnings.simplefilter("ignore")
        return openpyxl.load_workbook(source.path, read_only=True, data_only=results, keep_links=False)


def _chosen_sheets(source: Source, book: Any) -> list[Any]:
    sheets, wanted = book.worksheets, source.settings.sheet
    if wanted is None:
        hidden = [sheet for sheet in sheets if sheet.sheet_state != "visible"]
        source.notes += [f"passed over the hidden sheet {sheet.title}; --sheet reads it" for sheet in hidden]
        return [sheet for sheet in sheets if sheet not in hidden]
    if found := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
        return found
    raise InputError(f"{source.path} has no sheet {wanted!r}; it has {', '.join(s.title for s in sheets)}.")


def _rows_of(place: Source, sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    # The size that a sheet declares may be wrong, or vast.
    sheet.reset_dimensions()
    spanned = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number, cells in enumerate(sheet.iter_rows(), 1):
            spanned += len(cells) or 1
            _check_size(place, spanned)
            yield number, cells


def _check_size(place: Source, cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"{place.path} spans over {MAX_SHEET_CELLS:,} cells, the limit for a sheet; "
            "clear any cells far from the table, or save it as CSV."
        )


def _read_lines(place: Source, sheet: Any, is_uncalculated: bool) -> tuple[list[_Line], set[tuple[int, int]]]:
    """The rows that hold something, and the cells that may be formulas with no result."""
    mark = "," if place.settings.decimal == DecimalMark.COMMA else "."
    lines, doubtful = [], set()
    for number, cells in _rows_of(place, sheet):
        written = {}
        for column, cell in enumerate(cells):
            if cell is EMPTY_CELL:
                continue
            if cell.data_type == "n" and (cell.value is None or (is_uncalculated and cell.value == 0)):
                doubtful.add((number, column))
            if text := _as_text(cell.value, mark):
                written[column] = text
        if written and number > (place.settings.skip_lines or 0):
            lines.append((number, [written.get(column, "") for column in range(max(written) + 1)]))
    return lines, doubtful


def _as_text(value: Any, decimal_mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal_mark)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()


def _check_results(source: Source, place: Source, title: str, doubtful: set[tuple[int, int]]) -> None:
    if not doubtful:
        return
    with closing(_open(source, results=False)) as book:
        for number, cells in _rows_of(place, book[title]):
            for column, cell in enumerate(cells):
                if cell.data_type == "f" and (number, column) in doubtful:
                    raise InputError(
                        f"{place.path}, {_name_cell(number, column)}: the formula has no stored result; "
                        "open the workbook in a spreadsheet program, recalculate it and save it."
                    )


def _batches(place: Source, lines: list[_Line]) -> Iterator[Rows]:
    width = max(len(cells) for _, cells in lines)
    if place.settings.keep_empty:
        _check_size(place, (lines[-1][0] - lines[0][0] + 1) * width)
        known = dict(lines)
        lines = [(number, known.get(number, [])) for number in range(lines[0][0], lines[-1][0] + 1)]
    _check_size(place, len(lines) * width)
    step = max(20, _BATCH_CELLS // width)
    for start in range(0, len(lines), step):
        numbers, rows = zip(*lines[start : start + step], strict=True)
        cells = pa.array([cell for row in rows for cell in (*row, *[""] * (width - len(row)))], pa.string())
        yield Rows(cells, np.arange(len(rows)) * width, np.full(len(rows), width), np.array(numbers))


def _name_cell(line: int, column: int) -> str:
    return f"cell {get_column_letter(column + 1)}{line}"
