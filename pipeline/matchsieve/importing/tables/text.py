"""CSV, TSV and other text tables."""

import itertools
import re
from collections.abc import Iterator

from matchsieve.importing.decoding import Lines, read_text
from matchsieve.importing.edge_list import EdgeBatch, edge_list_matrix
from matchsieve.importing.tables.frame import Frame, check_rows_fit, find_frame, without_comments
from matchsieve.importing.layout.matrix import EdgeColumns, find_edge_columns
from matchsieve.importing.matrix import Matrix, Source
from matchsieve.importing.numbers import NumberParser
from matchsieve.importing.rows import DELIMITER_NAMES, Rows, choose_delimiter, split_rows
from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.wide_table import read_text_matrix
from matchsieve_workers.errors import InputError

_EXCEL_HINT = re.compile(r'"?sep=([^"])"?\s*$', re.IGNORECASE)


def read_table(source: Source) -> Iterator[Matrix]:
    yield read_text(source, _parse)


def _parse(source: Source, lines: Lines) -> Matrix:
    delimiter, batches = _split(source, lines)
    head = next(batches, None)
    if head is None:
        raise InputError(f"{source.path} holds no weights.")
    frame = find_frame(source, head)
    body = (without_comments(frame, rows) for rows in itertools.chain([head], batches))
    # Semicolons come from countries where 1.234 is a thousand and more.
    parser = NumberParser(source, point_may_group=delimiter == ";")
    if columns := find_edge_columns(source, frame):
        matrix = edge_list_matrix(source, _edge_batches(source, frame, columns, body, parser), "line")
        if columns.has_header:
            matrix.read_as += f" ({', '.join(frame.top[index] for index in columns.indices)})"
    else:
        matrix = read_text_matrix(source, frame, body, parser)
    matrix.read_as = f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated {matrix.read_as}"
    if parser.decimal == DecimalMark.COMMA:
        matrix.read_as += " with decimal commas"
    if frame.titles:
        line, cells = frame.titles[0]
        title = " ".join(cells).strip()[:40]
        source.notes.append(f"passed over {frame.line - 1} line(s) above the table: line {line} is {title!r}")
    return matrix


def _split(source: Source, lines: Lines) -> tuple[str, Iterator[Rows]]:
    head = next(lines, [""])
    skip = source.settings.skip_lines or 0
    hint = _EXCEL_HINT.match(head[0])
    delimiter = hint[1] if hint and not source.settings.delimiter else choose_delimiter(source, head[skip:])
    return delimiter, split_rows(source, itertools.chain([head], lines), delimiter, max(skip, bool(hint)))


def _edge_batches(
    source: Source, frame: Frame, columns: EdgeColumns, body: Iterator[Rows], parser: NumberParser
) -> Iterator[EdgeBatch]:
    for rows in body:
        rows = rows.select((rows.lines >= frame.line + columns.has_header) & (rows.filled() > 0))
        check_rows_fit(source, frame, rows)
        yield _edge_batch(rows, [frame.left + index for index in columns.indices], parser)


def _edge_batch(rows: Rows, indices: list[int], parser: NumberParser) -> EdgeBatch:
    row_ids, col_ids, cells = (rows.columns(index, index + 1) for index in indices)
    weights = parser.parse(cells, lambda index: f"line {rows.lines[index]}, cell {indices[2] + 1}")
    return EdgeBatch(row_ids, col_ids, weights, rows.lines)
