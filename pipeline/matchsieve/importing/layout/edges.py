"""Whether a table is a list of pairs, and which of its columns are the row, the column and the weight.

Two columns of ids show in three ways: no pair comes twice, each id comes again, and often all pairs are
there.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import (
    Column,
    Selection,
    column_called,
    comes_in_runs,
    counts_from_zero,
    has_repeats,
    references,
)
from matchsieve.importing.layout.edge_header import has_edge_header
from matchsieve.importing.settings import Layout
from matchsieve.importing.tables.table import NARROW, Table, sample_size
from matchsieve_workers.errors import InputError


class EdgeLayout(NamedTuple):
    row: Column
    col: Column
    weight: Column
    has_header: bool


def find_edge_layout(table: Table, chosen: Selection) -> EdgeLayout | None:
    """None for a matrix."""
    settings, columns = table.source.settings, chosen.columns
    is_asked_for = settings.layout == Layout.EDGES or settings.columns is not None
    if settings.layout == Layout.MATRIX or (not is_asked_for and (settings.labels or settings.id)):
        return None
    if settings.columns is not None:
        return _as_given(table, chosen, settings.columns)
    if named := _by_usual_names(table, chosen, is_asked_for):
        return EdgeLayout(*named, True)
    three = _without_index(columns)
    if len(three) != 3:
        if is_asked_for:
            raise InputError(
                f"{table.source.path} has {len(three)} column(s); name the three of the edge list with "
                "--columns ROW,COLUMN,WEIGHT."
            )
        _check_not_long(table, chosen, three)
        return None
    triple = _Triple(table, chosen, three)
    if not is_asked_for and not triple.is_edge_list(had_index=len(three) < len(columns)):
        return None
    weight = triple.weight(is_asked_for)
    row, col = triple.ids(weight)
    return EdgeLayout(row, col, weight, chosen.has_header or has_edge_header(table, row, col, weight))


def _as_given(table: Table, chosen: Selection, given: str) -> EdgeLayout:
    table.source.honour("columns")
    wanted = [name.strip() for name in given.split(",")]
    if len(wanted) != 3 or len(set(wanted)) != 3:
        raise InputError("--columns takes three different names: ROW,COLUMN,WEIGHT.")
    row, col, weight = (column_called(table, name, "--columns") for name in wanted)
    is_named = any(
        c.top == name and c.has_text_top for c, name in zip((row, col, weight), wanted, strict=True)
    )
    return EdgeLayout(
        row, col, weight, is_named or chosen.has_header or has_edge_header(table, row, col, weight)
    )


def _by_usual_names(
    table: Table, chosen: Selection, is_asked_for: bool
) -> tuple[Column, Column, Column] | None:
    found = [[column for column in chosen.columns if role.fullmatch(column.top)] for role in names.ROLES]
    if any(len(columns) != 1 for columns in found):
        return None
    (row,), (col,), (weight,) = found
    if is_asked_for or len(row.top + col.top) > 2 or row.is_text or col.is_text:
        return row, col, weight
    # A matrix whose columns are lettered has an i, a j and a w too.
    others = [column for column in chosen.columns if column not in (row, col, weight)]
    has_labels = any(column.is_text and not has_repeats(column.below) for column in others)
    is_like_ids = has_repeats(row.below) and has_repeats(col.below)
    if len(others) > 1 or not (row.is_whole and col.is_whole) or (has_labels and not is_like_ids):
        return None
    if row.top + col.top + weight.top == "UVW" and not is_like_ids:
        raise _could_be_either(table, [row, col, weight])
    return row, col, weight


def _without_index(columns: list[Column]) -> list[Column]:
    """An index that pandas wrote counts only where the table would be short of a column without it."""
    first = columns[0]
    if len(columns) == 4 and counts_from_zero([first.top, *first.below]) and any(c.is_text for c in columns):
        return columns[1:]
    while len(columns) > 3 and columns[0].is_spare_index:
        columns = columns[1:]
    return columns


class _Triple:
    def __init__(self, table: Table, chosen: Selection, columns: list[Column]) -> None:
        self._table, self._columns = table, columns
        self._texts = [column for column in columns if column.is_text]
        tops = [column.top for column in columns]
        self._is_headed = chosen.has_header or any(
            not c.is_text and (c.has_text_top or (not c.top and c.is_whole)) for c in columns
        )
        is_top_in_doubt = self._is_headed or sorted(tops) == ["0", "1", "2"] or "" in tops
        lines = _largest_group(chosen.by, is_top_in_doubt)
        self._cells = {c: list(itertools.compress(c.cells(is_top_in_doubt), lines)) for c in columns}
        self._is_cut = len(columns[0].below) >= sample_size(len(table.top))
        has_ids = {c: c.could_hold_ids and (c.is_text or is_top_in_doubt or c.has_whole_top) for c in columns}
        self._possible = [c for c in columns if not c.is_text and all(has_ids[i] for i in self.ids(c))]

    def ids(self, weight: Column) -> list[Column]:
        return [column for column in self._columns if column is not weight]

    def is_edge_list(self, had_index: bool) -> bool:
        first, second, last = self._columns
        keyed = [weight for weight in self._possible if self._is_key(weight)]
        named = self._named_weights()
        if len(self._texts) > 1:
            if last.is_text and len(self._texts) == 2 and not any(map(self._repeats, self._texts)):
                raise _could_be_either(self._table, [*self._texts, *self._possible], remarks=last)
            return True
        if self._texts and self._repeats(self._texts[0]) and (second.is_text or keyed):
            if second.is_text or any(weight in named or self._is_grid(weight) for weight in keyed):
                return True
            raise self._stop()
        if second.is_text:
            if first.is_spare_index and not self._repeats(first):
                return False
            if last in named or (self._possible == [last] and first.top):
                return True
            raise self._stop()
        if self._texts:
            # Distinct labels beside whole numbers: those may be ids too.
            is_in_doubt = bool(first.top) and second.is_whole if first.is_text else bool(self._possible)
            if is_in_doubt or any(weight in named for weight in keyed):
                raise self._stop()
            return False
        return self._are_numbers_an_edge_list(keyed, named, had_index)

    def _are_numbers_an_edge_list(self, keyed: list[Column], named: list[Column], had_index: bool) -> bool:
        recurring = [weight for weight in keyed if all(map(self._repeats, self.ids(weight)))]
        ordered = [weight for weight in keyed if any(comes_in_runs(self._cells[c]) for c in self.ids(weight))]
        if self._is_headed and any(
            weight in named or (weight in ordered and self._is_grid(weight)) for weight in recurring
        ):
            return True
        first, _, last = self._columns
        is_unmarked = not had_index and bool(first.top)
        is_crowded = any(
            all(4 * len(set(self._cells[c])) <= 3 * len(self._cells[c]) for c in self.ids(w))
            for w in recurring
        )
        has_named = any(weight in self._possible for weight in named)
        if ordered or is_crowded or has_named or (is_unmarked and (last in self._possible or recurring)):
            raise self._stop()
        return False

    def weight(self, is_asked_for: bool) -> Column:
        last, named = self._columns[-1], self._named_weights()
        if len(self._texts) == 2:
            return next(column for column in self._columns if not column.is_text)
        left = self._possible or [last]
        if self._table.source.settings.duplicates is None:
            left = _narrowed(left, self._is_key)
        grids = [weight for weight in left if self._is_grid(weight)]
        if self._is_headed and not (grids and named and named[0] not in grids):
            left = _narrowed(left, lambda weight: weight in named)
            left = _narrowed(left, lambda weight: not names.names_an_id(weight.top))
            left = _narrowed(
                left, lambda weight: not any(role.fullmatch(weight.top) for role in names.ROLES[:2])
            )
        left = _narrowed(left, grids.__contains__)
        if len(left) == 1:
            if len(self._texts) == 1 and not (is_asked_for or left[0] is last or self._is_grid(left[0])):
                raise self._stop()
            return left[0]
        if last in left and all(self._is_more_like_ids(other, last, is_asked_for) for other in left[:-1]):
            return last
        raise InputError(
            f"{self._table.source.path} is an edge list, but more than one column could be the weight; "
            f"pass {' or '.join(f'--columns {references([*self.ids(w), w])}' for w in reversed(left))}."
        )

    def _is_more_like_ids(self, column: Column, last: Column, is_asked_for: bool) -> bool:
        ours, theirs = (len(set(self._cells[c])) for c in (column, last))
        if is_asked_for:
            return ours <= theirs or len(self._cells[column]) < 20 or not self._texts
        is_clear = comes_in_runs(self._cells[column]) or (
            len(self._cells[column]) >= 20 and 2 * ours <= theirs
        )
        return ours < theirs and is_clear

    def _named_weights(self) -> list[Column]:
        found = [
            c for c in self._columns if self._is_headed and not c.is_text and names.names_a_weight(c.top)
        ]
        return found if len(found) == 1 else []

    def _repeats(self, column: Column) -> bool:
        return has_repeats(self._cells[column])

    def _is_key(self, weight: Column) -> bool:
        return _are_unique([self._cells[column] for column in self.ids(weight)])

    def _is_grid(self, weight: Column) -> bool:
        return _are_grid([self._cells[column] for column in self.ids(weight)], self._is_cut)

    def _stop(self) -> InputError:
        likely = _narrowed(self._possible or [c for c in self._columns if not c.is_text], self._is_key)
        likely = _narrowed(_narrowed(likely, self._named_weights().__contains__), self._is_grid)
        return _could_be_either(self._table, [*self.ids(likely[-1]), likely[-1]])


def _largest_group(by: Column | None, has_header: bool) -> Iterable[bool]:
    if by is None or not (groups := by.cells(has_header)):
        return itertools.repeat(True)
    largest = Counter(groups).most_common(1)[0][0]
    return [group == largest for group in groups]


def _narrowed(columns: list[Column], is_wanted: Callable[[Column], bool]) -> list[Column]:
    return list(filter(is_wanted, columns)) or columns


def _are_unique(ids: Sequence[Sequence[str]]) -> bool:
    return len(set(zip(*ids, strict=True))) == len(ids[0])


def _are_grid(ids: Sequence[Sequence[str]], is_cut: bool) -> bool:
    counts = [len(set(cells)) for cells in ids]
    absent = math.prod(counts) - len(ids[0])
    return min(counts) > 1 and _are_unique(ids) and (absent == 0 or (is_cut and absent < len(ids[0])))


def _could_be_either(table: Table, roles: list[Column], remarks: Column | None = None) -> InputError:
    as_matrix = f"--ignore {references([remarks])}" if remarks else "--layout matrix"
    return InputError(
        f"{table.source.path} could be a matrix or an edge list; pass {as_matrix} for a matrix, or "
        f"--layout edges --columns {references(roles)} for a row, a column and a weight on each line."
    )


def _check_not_long(table: Table, chosen: Selection, columns: list[Column]) -> None:
    """Stop at pairs with further columns, such as a day, which could pass for a matrix."""
    if not 3 < len(columns) <= NARROW or any(c.is_text and not has_repeats(c.below) for c in columns):
        return
    is_headed = chosen.has_header or any(c.has_text_top and not c.is_text for c in columns)
    cells = {column: column.cells(is_headed) for column in columns}
    recurring = [column for column in columns if column.could_hold_ids and has_repeats(cells[column])]
    named = [
        column for column in columns if is_headed and names.names_a_weight(column.top) and not column.is_text
    ]
    is_cut = len(columns[0].below) >= sample_size(len(table.top))
    for size in range(min(len(recurring), len(columns) - 1), 1, -1):
        for keys in itertools.combinations(recurring, size):
            ids = [cells[key] for key in keys]
            is_whole_grid = _are_grid(ids, is_cut) and any(map(comes_in_runs, ids))
            is_named = len(named) == 1 and named[0] not in keys and _are_unique(ids)
            if is_whole_grid or is_named or (all(key.is_text for key in keys) and _are_unique(ids)):
                rest = [column for column in columns if column not in keys and not column.is_text]
                raise _long_table(table, list(keys), _narrowed(rest, named.__contains__) or columns)


def _long_table(table: Table, keys: list[Column], weights: list[Column]) -> InputError:
    advice = ""
    if len(keys) > 2:
        group = _narrowed(keys, lambda key: names.names_a_group(key.top))[0]
        keys, advice = [key for key in keys if key is not group], f" --by {references([group])}"
    return InputError(
        f"{table.source.path} seems to hold a pair on each line, with further columns; pass "
        f"--columns {references([*keys[-2:], weights[-1]])}{advice} if those are the row, the column and the "
        f"weight{' and what tells the instances apart' if advice else ''}, or --layout matrix if it is "
        "one matrix."
    )
