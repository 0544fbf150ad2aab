"""The body of a text table that is a matrix."""

from collections.abc import Iterator

from matchsieve.importing.tables.frame import Frame, check_rows_fit
from matchsieve.importing.labels import check_matrix_labels, tidy
from matchsieve.importing.layout.matrix import column_labels, find_labels
from matchsieve.importing.source import Matrix, Source, dense_matrix
from matchsieve.importing.numbers import NumberParser, Numbers, is_number
from matchsieve.importing.rows import Rows
from matchsieve.importing.settings import Labels
from matchsieve.importing.spool import new_spool
from matchsieve_workers.errors import InputError


def read_text_matrix(source: Source, frame: Frame, body: Iterator[Rows], parser: NumberParser) -> Matrix:
    labels = find_labels(source, frame)
    has_header, has_row_labels = labels in (Labels.COLUMNS, Labels.BOTH), labels in (Labels.ROWS, Labels.BOTH)
    _check_surroundings(source, frame, labels)
    first = frame.left + has_row_labels
    row_labels: list[str] = []
    with new_spool() as spool:
        for rows in _weight_rows(source, frame, body, has_header, has_row_labels):
            check_rows_fit(source, frame, rows)
            spool.append(_weights(parser, rows, first, frame.right))
            if has_row_labels:
                row_labels += map(tidy, rows.columns(frame.left, first).to_pylist())
        values, forbidden = spool.finish()
    if not values.size:
        raise InputError(f"{source.path} holds no weights.")
    matrix = dense_matrix(values.reshape(-1, frame.right - first), "matrix", forbidden)
    if has_row_labels:
        matrix.row_labels = row_labels
        check_matrix_labels(source, "row", row_labels)
    if has_header:
        matrix.col_labels = [tidy(label) for label in column_labels(frame)[has_row_labels:]]
        check_matrix_labels(source, "column", matrix.col_labels)
    return matrix


def _weights(parser: NumberParser, rows: Rows, first: int, stop: int) -> Numbers:
    def locate(index: int) -> str:
        row, column = divmod(index, stop - first)
        return f"line {rows.lines[row]}, cell {first + column + 1}"

    return parser.parse(rows.columns(first, stop), locate)


def _check_surroundings(source: Source, frame: Frame, labels: Labels) -> None:
    """Stop where what was left outside the frame could be part of the matrix."""
    if labels == Labels.NONE and frame.left and source.settings.keep_empty is None:
        raise _empty_is_ambiguous(f"{source.path}: the empty first column")
    if frame.spare_columns and labels in (Labels.NONE, Labels.ROWS) and source.settings.keep_empty is None:
        source.notes.append(
            f"dropped {frame.spare_columns} empty column(s) at the right; --keep-empty keeps them"
        )
    if labels in (Labels.COLUMNS, Labels.BOTH):
        if frame.top_overflows:
            raise InputError(f"{source.path}, line {frame.line}: the header is longer than the rows.")
        return
    for line, cells in frame.titles:
        looks_like_row = labels == Labels.ROWS and len(cells) >= frame.right
        if not cells[0].startswith("#") and (looks_like_row or any(map(is_number, cells[1:]))):
            raise InputError(
                f"{source.path}, line {line}: this could be a title or a row; "
                "say how many lines lie above the table with --skip-lines."
            )


def _weight_rows(
    source: Source, frame: Frame, body: Iterator[Rows], has_header: bool, has_row_labels: bool
) -> Iterator[Rows]:
    """Without labels, a row of empty cells may be a spacer or a row whose pairs are all forbidden."""
    keep_empty = False if has_row_labels else source.settings.keep_empty
    last_line_above = frame.line if has_header else max((line for line, _ in frame.titles), default=0)
    if frame.titles and not has_header and not keep_empty:
        last_line_above = frame.line - 1
    first_empty = None
    for rows in body:
        rows = rows.select(rows.lines > last_line_above)
        is_empty = rows.filled() == 0
        if keep_empty is None and first_empty is None and is_empty.any():
            first_empty = rows.lines[is_empty.argmax()]
        rows = rows if keep_empty else rows.select(~is_empty)
        if first_empty is not None and (rows.lines > first_empty).any():
            raise _empty_is_ambiguous(f"{source.path}, line {first_empty}: the row of empty cells")
        if has_row_labels and (bare := rows.lines[rows.filled(frame.left + 1) == 0]).size:
            source.notes.append(
                f"line {bare[0]} has a label and no weights: a row whose pairs are all forbidden"
            )
        if frame.width == 1 and (rows.lines[1:] - rows.lines[:-1] > 1).any():
            source.notes.append("passed over blank lines in a single column; write NA for a forbidden pair")
        yield rows
    if first_empty is not None:
        source.notes.append(f"dropped the empty row(s) from line {first_empty} on; --keep-empty keeps them")


def _empty_is_ambiguous(what: str) -> InputError:
    return InputError(f"{what} could be spacing or forbidden pairs; pass --skip-empty or --keep-empty.")
