"""One sheet's cells as the text that they show, with its merged ranges filled in.

openpyxl's streaming sheets leave out what is merged or hidden, so its parser is used directly.
"""

import datetime
import re
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.table import Hidden
from matchsieve.importing.text.spelling import is_number
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_SHEET_CELLS

# Quoted text, escaped letters, and colours or locales in brackets.
_LITERALS = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]')

Cells = dict[int, dict[int, str]]
"""By row number, then by column counted from 0."""


class Calculation(Enum):
    """Whether the stored results of a workbook's formulas can be believed."""

    DONE = auto()
    MANUAL = auto()
    """They can, unless all are 0."""
    PENDING = auto()
    """The writer stored 0 or nothing wherever it knew no result."""


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> tuple[dict[str, Any], bool, bool]:
        """The cell, whether it is a formula, and whether it has an element for a value."""
        is_formula = element.find(FORMULA_TAG) is not None
        return super().parse_cell(element), is_formula, element.find(VALUE_TAG) is not None


def read_sheet(place: OpenFile, sheet: Any, calculation: Calculation) -> tuple[Cells, Hidden]:
    book = sheet.parent
    with sheet._get_source() as xml:
        parser = _Parser(
            xml, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        cells = _shown(place, sheet, _with_results(place, parser, calculation))
    _fill_merged(place, cells, parser.merged_cells.mergeCell if parser.merged_cells else ())
    return cells, _hidden(parser, cells)


def name_cell(line: int, column: int) -> str:
    return f"cell {get_column_letter(column + 1)}{line}"


def check_size(place: OpenFile, cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"{place.path} spans over {MAX_SHEET_CELLS:,} cells, the limit for a sheet; "
            "clear any cells far from the table, or save it as CSV."
        )


def _with_results(place: OpenFile, parser: _Parser, calculation: Calculation) -> Iterator[dict[str, Any]]:
    """The cells that hold something. A formula without a result is refused."""
    spanned = 0
    first_zero = None
    has_results = False
    for _, row in parser.parse():
        spanned += row[-1][0]["column"] if row else 1
        check_size(place, spanned)
        for cell, is_formula, has_value in row:
            if is_formula:
                is_zero = cell["data_type"] != "b" and cell["value"] in (
                    0,
                    datetime.time(),
                    datetime.timedelta(),
                )
                is_empty_text = cell["value"] is None and cell["data_type"] == "str" and has_value
                is_believed = calculation != Calculation.PENDING
                if (cell["value"] is None or is_zero) and not (is_believed and (is_zero or is_empty_text)):
                    raise _no_result(place, cell)
                has_results |= not is_zero
                first_zero = first_zero or (cell if is_zero else None)
            if cell["value"] is not None:
                yield cell
    if calculation == Calculation.MANUAL and first_zero and not has_results:
        raise _no_result(place, first_zero)


def _no_result(place: OpenFile, cell: Mapping[str, Any]) -> InputError:
    return InputError(
        f"{place.path}, {name_cell(cell['row'], cell['column'] - 1)}: the formula has no stored result; "
        "open the workbook in a spreadsheet program, let it calculate automatically, and save it."
    )


def _shown(place: OpenFile, sheet: Any, filled: Iterator[dict[str, Any]]) -> Cells:
    mark = "," if place.settings.decimal == DecimalMark.COMMA else "."
    cells: Cells = {}
    times: dict[tuple[int, int], str] = {}
    for cell in filled:
        line = cell["row"]
        column = cell["column"] - 1
        if text := _as_text(cell["value"], mark):
            cells.setdefault(line, {})[column] = text
        if cell["data_type"] == "d" and (time := _as_clock(ReadOnlyCell(sheet, **cell), sheet.parent.epoch)):
            times[line, column] = time
    # Times in one line, or down the first column, are labels, and those are written in full.
    if len({line for line, _ in times}) > 1 and any(column > min(cells[line]) for line, column in times):
        for (line, column), time in times.items():
            cells[line][column] = time
    return cells


def _as_text(value: Any, decimal_mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal_mark)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, str) and "_x" in value:
        # The escapes are of UTF-16 units.
        value = unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return str(value).strip()


def _as_clock(cell: ReadOnlyCell, epoch: datetime.datetime) -> str | None:
    """A time or a duration as h:mm, with seconds if it has or shows them. None for a date."""
    letters = _LITERALS.sub("", cell.number_format).lower()
    if re.search("[dy]", letters) or not re.search("[hs]", letters):
        return None
    milliseconds = round(to_excel(cell.value, epoch) * 86_400_000)
    minutes, rest = divmod(abs(milliseconds), 60_000)
    clock = f"{'-' * (milliseconds < 0)}{minutes // 60}:{minutes % 60:02}"
    return f"{clock}:{rest / 1000:06.3f}".removesuffix(".000") if rest or "s" in letters else clock


def _fill_merged(place: OpenFile, cells: Cells, ranges: Any) -> None:
    filled = 0
    for area in ranges:
        text = cells.get(area.min_row, {}).get(area.min_col - 1)
        lines = range(area.min_row, area.max_row + 1)
        columns = range(area.min_col - 1, area.max_col)
        is_title = not is_number(text or "") and sum(len(cells.get(line, ())) for line in lines) == 1
        if text is None or is_title:
            continue
        filled += len(lines) * len(columns)
        check_size(place, filled)
        for line in lines:
            cells.setdefault(line, {}).update(dict.fromkeys(columns, text))


def _hidden(parser: _Parser, cells: Cells) -> Hidden:
    def is_hidden(attributes: Mapping[str, str], size: str) -> bool:
        return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0

    lines = {int(line) for line, row in parser.row_dimensions.items() if is_hidden(row, "ht")}
    columns = {
        column
        for span in parser.column_dimensions.values()
        if is_hidden(span, "width")
        for column in range(int(span["min"]) - 1, min(int(span["max"]), 2**14))
    }
    return Hidden(lines & cells.keys(), columns & set().union(*cells.values()) if columns else columns)
