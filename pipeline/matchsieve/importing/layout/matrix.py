"""What a text table is, a matrix or an edge list, and which of its cells are labels."""

from collections.abc import Sequence
from typing import NamedTuple

from matchsieve.importing.edge_list import named_columns
from matchsieve.importing.tables.frame import Frame
from matchsieve.importing.source import Source
from matchsieve.importing.numbers import is_number, is_text
from matchsieve.importing.settings import Labels, Layout
from matchsieve_workers.errors import InputError


class EdgeColumns(NamedTuple):
    indices: Sequence[int]
    has_header: bool


def find_edge_columns(source: Source, frame: Frame) -> EdgeColumns | None:
    """None for a matrix."""
    settings = source.settings
    if settings.layout == Layout.MATRIX or (settings.labels and not settings.layout and not settings.columns):
        return None
    if indices := named_columns(source, column_labels(frame)):
        return EdgeColumns(indices, True)
    if frame.width != 3:
        if settings.layout == Layout.EDGES:
            raise InputError(
                f"{source.path} has {frame.width} column(s); name the three of the edge list with "
                "--columns ROW,COLUMN,WEIGHT."
            )
        return None
    has_header = is_text(frame.top[2], settings.missing) and not any(map(is_number, frame.top))
    sample = zip(frame.top[:2], frame.first_columns, strict=False)
    rows, cols = (column if has_header else [top, *column] for top, column in sample)
    second_column = frame.first_columns[1] or cols
    has_text_ids = 2 * _count_text(source, second_column) > len(second_column)
    if settings.layout == Layout.EDGES or (frame.top[0] and has_text_ids):
        return EdgeColumns((0, 1, 2), has_header or _has_numbered_header(source, frame))
    if frame.top[0] and all(_is_index(cell) or is_text(cell, settings.missing) for cell in rows + cols):
        raise InputError(
            f"{source.path} has three columns, which could be a matrix or an edge list; "
            "pass --layout matrix or --layout edges."
        )
    return None


def _has_numbered_header(source: Source, frame: Frame) -> bool:
    if not _counts_from_zero(frame.top) or source.settings.skip_lines is not None:
        return False
    if _count_text(source, frame.first_columns[0] + frame.first_columns[1]):
        return True
    raise InputError(
        f"{source.path}, line {frame.line}: 0, 1, 2 could be an edge or the header that pandas writes; "
        f"pass --skip-lines {frame.line - 1} to keep it or --skip-lines {frame.line} to drop it."
    )


def column_labels(frame: Frame) -> list[str]:
    # NumPy writes its header as a comment.
    return [frame.top[0].removeprefix("# "), *frame.top[1:]]


def find_labels(source: Source, frame: Frame) -> Labels:
    if source.settings.labels:
        return source.settings.labels
    corner, across, down = frame.top[0], frame.top[1:], frame.first_columns[0]
    text_across, text_down = _count_text(source, across), _count_text(source, down)
    if not corner and (text_across or text_down) and _are_labels(source, across, down):
        return Labels.BOTH
    has_header = _is_all_text(source, across or [corner])
    has_row_labels = bool(across) and _is_all_text(source, down or [corner])
    if text_across and not has_header:
        raise _mixed(source, f"line {frame.line}", across)
    if text_down and across and not has_row_labels:
        raise _mixed(source, "its first column", down)
    if has_header and has_row_labels:
        return Labels.BOTH
    if has_header:
        if across and all(cell.isdecimal() for cell in down):
            raise _ambiguous(source, "has a first column of whole numbers", "both or --labels columns")
        return Labels.COLUMNS
    if has_row_labels:
        if down and _are_distinct_numbers(across):
            raise _ambiguous(source, "has a first row of distinct numbers", "both or --labels rows")
        return Labels.ROWS
    _check_unlabelled(source, corner, across, down)
    return Labels.NONE


def _are_labels(source: Source, across: list[str], down: list[str]) -> bool:
    """Beside an empty corner. One word among numbers is more likely a slip than a label."""
    return any(2 * _count_text(source, cells) >= len(cells) > 0 for cells in (across, down))


def _check_unlabelled(source: Source, corner: str, across: list[str], down: list[str]) -> None:
    if not across or not down:
        return
    has_corner = not corner or is_text(corner, source.settings.missing)
    if has_corner and all(map(is_number, across + down)):
        finding = f"has only numbers beside and below its first cell {corner[:40]!r}"
        raise _ambiguous(source, finding, "both or --labels none")
    if _counts_from_zero([corner, *across]):
        raise _ambiguous(source, "has a first row that counts from 0", "columns or --labels none")
    if len(down) > 1 and _counts_from_zero([corner, *down]):
        raise _ambiguous(source, "has a first column that counts from 0", "rows or --labels none")


def _ambiguous(source: Source, finding: str, choices: str) -> InputError:
    return InputError(f"{source.path} {finding}, which could be labels or weights; pass --labels {choices}.")


def _mixed(source: Source, place: str, cells: Sequence[str]) -> InputError:
    word = next(cell for cell in cells if is_text(cell, source.settings.missing))
    return _ambiguous(source, f"has {word[:40]!r} among the numbers in {place}", "|".join(Labels))


def _count_text(source: Source, cells: Sequence[str]) -> int:
    return sum(is_text(cell, source.settings.missing) for cell in cells)


def _is_all_text(source: Source, cells: Sequence[str]) -> bool:
    return _count_text(source, cells) > 0 and not any(map(is_number, cells))


def _are_distinct_numbers(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(is_number, cells))


def _is_index(cell: str) -> bool:
    try:
        return float(cell) >= 0 and float(cell).is_integer()
    except ValueError:
        return False


def _counts_from_zero(cells: Sequence[str]) -> bool:
    return all(cell == str(index) for index, cell in enumerate(cells))
