"""The sheets of an .xlsx workbook, as tables of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.cells import CellTable, NoWeights
from matchsieve.importing.tables.excel_sheet import Calculation, Cells, check_size, name_cell, read_sheet
from matchsieve.importing.tables.table import Hidden
from matchsieve.importing.text.numbers import DecimalPoint, NumberParser
from matchsieve.importing.text.rows import Rows
from matchsieve.importing.text.spelling import is_number
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_WORKBOOK_BYTES

_BATCH_CELLS = 2**20
# XlsxWriter calculates nothing, and always names this version of Excel's engine.
_XLSXWRITER = b'calcId="124519"'


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Left escaped. openpyxl's own would make a carriage return and the text `_x000D_` the same."""
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            with self.archive.open(part.PartName[1:]) as xml:
                for _, node in iterparse(xml):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)
                        node.clear()


def sheet_tables(source: OpenFile) -> Iterator[tuple[str, CellTable]]:
    source.honour("sheet")
    is_text_wanted = source.settings.layout in ("choices", "pairs")
    has_numbers = False
    without_numbers = []
    for title, place, cells, hidden in _sheets(source):
        if any(is_number(cell) for line in cells.values() for cell in line.values()):
            has_numbers = True
            yield from _as_table(source, title, place, cells, hidden)
        elif source.settings.sheet and not cells:
            raise NoWeights(place)
        else:
            without_numbers.append((title, place, cells, hidden))
    for title, place, cells, hidden in without_numbers:
        is_table = sum(len(line) > 1 for line in cells.values()) > 1
        if source.settings.sheet or (is_table and (is_text_wanted or not has_numbers)):
            yield from _as_table(source, title, place, cells, hidden)
        else:
            source.notes.append(f"passed over the sheet {title}: it holds no numbers")


def _as_table(
    source: OpenFile, title: str, place: OpenFile, cells: Cells, hidden: Hidden
) -> Iterator[tuple[str, CellTable]]:
    parser = NumberParser(place, DecimalPoint.NEVER_GROUP)
    table = CellTable(place, _batches(place, cells), parser, "Excel", name_cell)
    table.hidden = hidden
    yield title, table
    source.notes += [f"in sheet {title}, {note}" for note in place.notes]


def _sheets(source: OpenFile) -> Iterator[tuple[str, OpenFile, Cells, Hidden]]:
    calculation = _inspect_archive(source)
    # openpyxl warns of styles and extensions that would be lost in saving.
    with warnings.catch_warnings(action="ignore"):
        reader = _Reader(source.path, read_only=True, data_only=True, keep_links=False)
        reader.read()
    with closing(reader.wb) as book:
        for sheet in _chosen_sheets(source, book):
            place = replace(
                source,
                path=Path(f"{source.path}, sheet {sheet.title}"),
                # In a sheet, empty rows and columns are margins.
                settings=replace(source.settings, keep_empty=bool(source.settings.keep_empty)),
                notes=[],
            )
            with warnings.catch_warnings(action="ignore"):
                cells, hidden = read_sheet(place, sheet, calculation)
            skipped = source.settings.skip_lines or 0
            yield sheet.title, place, {line: cells[line] for line in sorted(cells) if line > skipped}, hidden


def _inspect_archive(source: OpenFile) -> Calculation:
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{source.path} unpacks to {size:,} bytes, past the limit of {MAX_WORKBOOK_BYTES:,}; "
                "save its sheets as CSV."
            )
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    is_manual = b'calcMode="manual"' in book
    if re.search(rb'fullCalcOnLoad="(1|true)"', book) or (is_manual and _XLSXWRITER in book):
        return Calculation.PENDING
    return Calculation.MANUAL if is_manual else Calculation.DONE


def _chosen_sheets(source: OpenFile, book: Any) -> list[Any]:
    sheets = book.worksheets
    if (wanted := source.settings.sheet) is None:
        sheets = [sheet for sheet in sheets if sheet.title.casefold() not in source.taken_sheets]
        hidden = [sheet for sheet in sheets if sheet.sheet_state != "visible"]
        source.notes += [f"passed over the hidden sheet {sheet.title}; --sheet reads it" for sheet in hidden]
        return [sheet for sheet in sheets if sheet not in hidden]
    if found := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
        return found
    raise InputError(f"{source.path} has no sheet {wanted!r}; it has {', '.join(s.title for s in sheets)}.")


def _batches(place: OpenFile, cells: Cells) -> Iterator[Rows]:
    width = 1 + max(map(max, cells.values()))
    lines = range(min(cells), max(cells) + 1) if place.settings.keep_empty else list(cells)
    check_size(place, len(lines) * width)
    step = max(20, _BATCH_CELLS // width)
    for start in range(0, len(lines), step):
        numbers = lines[start : start + step]
        rows = [cells.get(number, {}) for number in numbers]
        texts = pa.array([row.get(column, "") for row in rows for column in range(width)], pa.string())
        yield Rows(texts, np.arange(len(rows)) * width, np.full(len(rows), width), np.array(numbers))
