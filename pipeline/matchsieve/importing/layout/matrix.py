"""Which cells of a matrix are labels."""

from collections.abc import Sequence
from typing import NamedTuple

from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import (
    Column,
    Selection,
    counts_from_zero,
    described,
    find_column,
    has_repeats,
    look_like_ids,
    references,
)
from matchsieve.importing.settings import Labels, Layout
from matchsieve.importing.tables.table import NARROW, Table
from matchsieve.importing.text.numbers import is_number, is_text
from matchsieve_workers.errors import InputError

_COLUMNS_COMPARED = 30


class MatrixLayout(NamedTuple):
    labels: Column | None
    weights: list[Column]
    has_header: bool


def find_matrix_layout(table: Table, chosen: Selection) -> MatrixLayout:
    source, settings = table.source, table.source.settings
    source.honour("labels")
    columns, given = chosen.columns, settings.labels
    if given in (Labels.NONE, Labels.COLUMNS):
        layout = MatrixLayout(None, columns, given == Labels.COLUMNS or table.top_is_header)
    else:
        first, rest, is_sure = _label_column(table, chosen)
        found = given or _Corner(table, chosen, first, rest).labels(is_sure)
        has_header = found in (Labels.COLUMNS, Labels.BOTH) or table.top_is_header
        is_labelled = found in (Labels.ROWS, Labels.BOTH)
        layout = (
            MatrixLayout(first, rest, has_header) if is_labelled else MatrixLayout(None, columns, has_header)
        )
    if layout.has_header and not given and settings.layout != Layout.MATRIX:
        _check_weights(table, layout)
    return layout


def _label_column(table: Table, chosen: Selection) -> tuple[Column, list[Column], bool]:
    """The one that holds the labels if any does, the others, and whether it is sure to."""
    columns = chosen.columns
    label = _given_label(table) or _text_label(table, chosen)
    indexes = [
        column for column in columns[:3] if column.is_spare_index or column.index < table.index_columns
    ]
    if label is None and len(indexes) > 1 and not any(map(is_number, (c.top for c in indexes))):
        label = indexes[-1]
    if label is None:
        return columns[0], columns[1:], columns[0].index < table.index_columns
    spare = [column for column in indexes if column.index != label.index and not column.is_text]
    is_counted = len(columns[0].below) > 0 and counts_from_zero([columns[0].top, *columns[0].below])
    if is_counted and columns[0].index != label.index and not table.source.settings.id:
        raise InputError(
            f"{table.source.path} has a first column that counts from 0, beside labels; pass "
            f"--ignore {references(columns[:1])}, or --id {references([label])} if it holds weights."
        )
    if spare:
        table.source.notes.append(f"passed over {described(spare)}: an index that pandas wrote")
    return label, [c for c in columns if c.index != label.index and c not in spare], True


def _given_label(table: Table) -> Column | None:
    for name in table.source.settings.id:
        if column := find_column(table, name):
            table.source.honour(f"id={name}")
            return column
    return None


def _text_label(table: Table, chosen: Selection) -> Column | None:
    """Text that is not in the first column, where it always counts."""
    first, *rest = chosen.columns
    texts = [column for column in rest if _holds_words(column)]
    if not texts or all(column.is_text for column in chosen.columns):
        return None
    if first.is_text or len(texts) > 1 or has_repeats(texts[0].below):
        spare = texts if first.is_text or len(texts) == 1 else texts[1:]
        ignore = " ".join(f"--ignore {references([column])}" for column in spare[:6])
        raise InputError(
            f"{table.source.path} has text among its weights, in {described(spare)}; pass {ignore} to set it "
            "aside, --missing if it marks forbidden pairs, or --columns ROW,COLUMN,WEIGHT for an edge list."
        )
    return texts[0]


def _holds_words(column: Column) -> bool:
    """One word among numbers is more likely a slip than a label."""
    if not column.is_text or (is_number(column.top) and not column.table.top_is_header):
        return False
    return not any(map(is_number, column.below)) and any(
        c.isalnum() for cell in column.below[:9] for c in cell
    )


class _Corner:
    """The first line and the column that may hold labels."""

    def __init__(self, table: Table, chosen: Selection, first: Column, rest: list[Column]) -> None:
        self._source, self._first, self._rest, self._is_headed = table.source, first, rest, chosen.has_header
        self._line, self._corner, self._down = table.line, first.top, first.below
        self._across = [column.top for column in rest]

    def labels(self, is_labelled: bool) -> Labels:
        corner, across, down = self._corner, self._across, self._down
        text_across, text_down = self._count_text(across), self._count_text(down)
        is_beside_words = any(2 * self._count_text(cells) >= len(cells) > 0 for cells in (across, down))
        if across and not corner and (is_beside_words or self._is_headed):
            return Labels.BOTH
        has_header = self._is_headed or self._is_all_text(across or [corner])
        is_labelled = bool(across) and (is_labelled or self._is_all_text(down or [corner]))
        if text_across and not has_header:
            raise self._mixed(f"line {self._line}", across)
        if text_down and across and not is_labelled:
            raise self._mixed("its first column", down)
        if has_header:
            return Labels.BOTH if is_labelled or self._has_numbered_rows() else Labels.COLUMNS
        if is_labelled:
            is_like_a_row = self._first.index > 0 and names.are_in_series([corner, *down])
            if down and not has_repeats(across) and all(map(is_number, across)) and not is_like_a_row:
                raise self._ambiguous("has a first row of distinct numbers", "both or --labels rows")
            return Labels.ROWS
        self._check_unlabelled()
        return Labels.NONE

    def _has_numbered_rows(self) -> bool:
        if not self._across or not all(cell.isdecimal() for cell in self._down):
            return False
        if names.PANDAS_INDEX.fullmatch(self._corner):
            return True
        if names.are_in_series([self._corner, *self._across]):
            return False
        raise self._ambiguous("has a first column of whole numbers", "both or --labels columns")

    def _check_unlabelled(self) -> None:
        corner, across, down = self._corner, self._across, self._down
        if not down:
            return
        has_corner = not corner or is_text(corner, self._source.settings.missing)
        if across and has_corner and all(map(is_number, across + down)):
            finding = f"has only numbers beside and below its first cell {corner[:40]!r}"
            raise self._ambiguous(finding, "both or --labels none")
        if across and has_corner and counts_from_zero(across):
            raise self._ambiguous("has a first row that counts from 0", "both or --labels none")
        columns, top = [self._first, *self._rest], [corner, *across]
        lines = list(zip(*(column.below[:_COLUMNS_COMPARED] for column in columns), strict=True))
        if _is_a_count(top, lines) or look_like_ids(top, lines):
            raise self._ambiguous("has a first row like a count or a list of ids", "columns or --labels none")
        cells, beside = [corner, *down], [column.cells(False) for column in self._rest[:_COLUMNS_COMPARED]]
        if across and ((len(down) > 1 and _is_a_count(cells, beside)) or look_like_ids(cells, beside)):
            raise self._ambiguous("has a first column like a count or a list of ids", "rows or --labels none")

    def _ambiguous(self, finding: str, choices: str) -> InputError:
        is_long = 2 <= len(self._rest) < NARROW and has_repeats(self._down)
        return InputError(
            f"{self._source.path} {finding}, which could be labels or weights; pass --labels {choices}."
            + (" If each line is one pair, pass --columns ROW,COLUMN,WEIGHT instead." if is_long else "")
        )

    def _mixed(self, place: str, cells: Sequence[str]) -> InputError:
        word = next(cell for cell in cells if is_text(cell, self._source.settings.missing))
        return self._ambiguous(f"has {word[:40]!r} among the numbers in {place}", "|".join(Labels))

    def _count_text(self, cells: Sequence[str]) -> int:
        return sum(is_text(cell, self._source.settings.missing) for cell in cells)

    def _is_all_text(self, cells: Sequence[str]) -> bool:
        return self._count_text(cells) > 0 and not any(map(is_number, cells))


def _is_a_count(cells: Sequence[str], beside: Sequence[Sequence[str]]) -> bool:
    """From 0, in any order. In a table of ranks every line is one."""
    if len(cells) < 2 or counts_from_zero(cells):
        return counts_from_zero(cells) and (len(cells) > 1 or "." in beside[0][0])
    is_shuffled = len(cells) > 2 and set(cells) == set(map(str, range(len(cells))))
    return is_shuffled and not any(set(line) <= set(cells) for line in beside)


def _check_weights(table: Table, layout: MatrixLayout) -> None:
    """Stop at columns whose names or numbers say that they are no weights."""
    source, tops = table.source, [column.top for column in layout.weights]
    advice = "to match two such tables, give both and --metric; if it does hold weights, pass --layout matrix"
    if len(tops) <= NARROW and names.name_a_place(tops):
        raise InputError(f"{source.path} seems to hold places, not weights: {advice}.")
    if [top.lower() for top in tops] in (["x", "y"], ["x", "y", "z"]) and len(layout.weights[0].below) > len(
        tops
    ):
        source.notes.append(
            f"{', '.join(tops)} are read as weights; for points, give two tables and --metric"
        )
    if names.are_in_series(tops) or source.settings.id:
        return
    is_open = layout.labels is None or layout.labels.is_spare_index
    for column in layout.weights:
        if not column.is_whole or has_repeats(column.below) or len(layout.weights) < 2:
            continue
        others = [other for other in layout.weights[:_COLUMNS_COMPARED] if other is not column]
        is_odd_one = names.are_in_series([other.top for other in others])
        if names.names_an_id(column.top) or (
            is_open and (is_odd_one or look_like_ids(column.below, [other.below for other in others]))
        ):
            raise InputError(
                f"{source.path}: {described([column])} could hold labels or weights; pass "
                f"--id {references([column])} for labels, or --layout matrix for weights."
            )
