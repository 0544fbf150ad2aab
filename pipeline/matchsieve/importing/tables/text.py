"""CSV, TSV and other text tables."""

import itertools
import re

from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.cells import CellTable
from matchsieve.importing.tables.comments import without_comments
from matchsieve.importing.tables.delimiter import choose_delimiter
from matchsieve.importing.text.decoding import Lines
from matchsieve.importing.text.numbers import DecimalPoint, NumberParser
from matchsieve.importing.text.rows import DELIMITER_NAMES, split_rows

_EXCEL_HINT = re.compile(r'"?sep=([^"])"?\s*$', re.IGNORECASE)
# Python splits and parses so much in less time than Arrow takes to load.
_SMALL_BYTES = 2**18


def text_table(source: OpenFile, lines: Lines) -> CellTable:
    source.honour("delimiter", "comments")
    head = next(lines, [""])
    skip = source.settings.skip_lines or 0
    hint = _EXCEL_HINT.match(head[0])
    delimiter = hint[1] if hint and not source.settings.delimiter else choose_delimiter(source, head[skip:])
    is_small = source.size <= _SMALL_BYTES and sum(map(len, head)) <= _SMALL_BYTES
    batches = split_rows(
        source, itertools.chain([head], lines), delimiter, max(skip, bool(hint)), as_lists=is_small
    )
    # Semicolons come from countries where 1.234 is a thousand and more.
    parser = NumberParser(source, DecimalPoint.OFTEN_GROUP if delimiter == ";" else DecimalPoint.SELDOM_GROUP)
    kind = f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated"
    return CellTable(source, without_comments(source, batches), parser, kind, _name_cell)


def _name_cell(line: int, column: int) -> str:
    return f"line {line}, cell {column + 1}"
