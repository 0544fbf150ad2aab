"""What a sample of each column shows, and the columns that options name."""

import itertools
import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from matchsieve.importing.layout.names import PANDAS_INDEX
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.numbers import is_number, is_text
from matchsieve_workers.errors import InputError

_INTEGER = re.compile(r"[0-9]{1,18}")
# A pattern is taken for a sign of labels when weights would show it by chance less often than this.
_RARE = 1000


@dataclass(eq=False)
class Column:
    table: Table
    index: int

    @property
    def top(self) -> str:
        return self.table.top[self.index]

    @cached_property
    def below(self) -> list[str]:
        return self.table.sample(self.index)

    @property
    def reference(self) -> str:
        """What an option calls it: its name, or else its place."""
        has_name = self.table.top_is_header or is_text(self.top, ())
        is_usable = has_name and self.top and "," not in self.top and self.table.top.count(self.top) == 1
        return self.top if is_usable else str(self.index + 1)

    def cells(self, has_header: bool) -> list[str]:
        return self.below if has_header else [self.top, *self.below]

    @cached_property
    def is_text(self) -> bool:
        cells, missing = self.below[:200] or [self.top], self.table.source.settings.missing
        return sum(is_text(cell, missing) for cell in cells) > sum(map(is_number, cells))

    @cached_property
    def is_whole(self) -> bool:
        return all(map(_is_whole, self.below or [self.top]))

    @property
    def has_whole_top(self) -> bool:
        return _is_whole(self.top)

    @property
    def could_hold_ids(self) -> bool:
        return self.is_text or self.is_whole

    @property
    def has_text_top(self) -> bool:
        return is_text(self.top, self.table.source.settings.missing)

    @property
    def is_spare_index(self) -> bool:
        """Numbers that pandas wrote beside the data."""
        return bool(PANDAS_INDEX.fullmatch(self.top)) and bool(self.below) and self.is_whole


@dataclass
class Selection:
    """The columns that are left once --by and --ignore have taken theirs."""

    columns: list[Column]
    by: Column | None
    ignored: list[Column]
    has_header: bool
    """True if that is certain."""


def select_columns(table: Table, reserved: Sequence[Column] = ()) -> Selection:
    source, settings = table.source, table.source.settings
    by = column_called(table, settings.by, "--by") if settings.by is not None else None
    source.honour("by")
    ignored: list[Column] = []
    for wanted in settings.ignore:
        names = [wanted] if wanted in table.top else [name.strip() for name in wanted.split(",")]
        found = [[Column(table, index) for index in _places(table, name)] for name in names]
        if all(found):
            source.honour(f"ignore={wanted}")
        ignored += itertools.chain(*found)
    taken = [*ignored, *reserved, *([by] if by else [])]
    gone = {column.index for column in taken}
    left = [Column(table, index) for index in range(len(table.top)) if index not in gone]
    if not left:
        raise InputError(f"{source.path} has no column left once those that the options name are set aside.")
    named = (*settings.ignore, settings.by, *(column.top for column in reserved))
    has_header = table.top_is_header or any(column.top in named and column.has_text_top for column in taken)
    return Selection(left, by, ignored, has_header)


def column_called(table: Table, name: str, option: str) -> Column:
    if len(places := _places(table, name)) != 1:
        raise InputError(
            f"{table.source.path} needs one column named {name!r} for {option}; "
            f"it has {', '.join(table.top[:12])}. A column's number, counted from 1, will do too."
        )
    return Column(table, places[0])


def find_column(table: Table, name: str) -> Column | None:
    places = _places(table, name)
    return Column(table, places[0]) if len(places) == 1 else None


def _places(table: Table, name: str) -> list[int]:
    """A top line that may be data has no names that are numbers."""
    named = [index for index, top in enumerate(table.top) if top == name]
    is_place = name.isdecimal() and 1 <= int(name) <= len(table.top)
    return [int(name) - 1] if is_place and not (named and _has_names(table)) else named


def _has_names(table: Table) -> bool:
    columns = (Column(table, index) for index in range(min(len(table.top), 50)))
    return table.top_is_header or any(column.has_text_top and not column.is_text for column in columns)


def references(columns: Sequence[Column]) -> str:
    """As one argument of a command."""
    return shlex.quote(",".join(column.reference for column in columns))


def described(columns: Sequence[Column]) -> str:
    names = [repr(c.top) if c.reference == c.top else f"column {c.reference}" for c in columns[:6]]
    return ", ".join(names) + (f" and {len(columns) - 6:,} more" if len(columns) > 6 else "")


def has_repeats(cells: Sequence[str]) -> bool:
    return len(set(cells)) < len(cells)


def count_runs(cells: Sequence[str]) -> int:
    return sum(1 for _ in itertools.groupby(cells))


def comes_in_runs(cells: Sequence[str]) -> bool:
    """As in a table that is sorted by this column."""
    return count_runs(cells) == len(set(cells)) < len(cells)


def counts_from_zero(cells: Sequence[str]) -> bool:
    return all(cell == str(index) for index, cell in enumerate(cells))


def look_like_ids(cells: Sequence[str], beside: Sequence[Sequence[str]]) -> bool:
    """Whether a line or column of numbers stands out, as labels would, from those `beside` it."""
    others = [cell for line in beside for cell in line if is_number(cell)]
    if len(cells) < 2 or not others or has_repeats(cells) or not all(map(_INTEGER.fullmatch, cells)):
        return False
    values, neighbour = _floats(cells), _floats(beside[0])
    is_long = len(cells) > 2 or len(others) > 3
    if is_long and (
        not any(map(_INTEGER.fullmatch, (cell.lstrip("-") for cell in others))) or _are_padded(cells)
    ):
        return True
    if _is_evenly_spaced(values) and (len(cells) > 2 or values[1] - values[0] == 1):
        is_a_count = values[1] - values[0] in (1, 5, 10, 100, 1000) or len(cells) > 3
        is_like_the_next = _is_evenly_spaced(neighbour) and (
            len(cells) > 2 or neighbour[1] - neighbour[0] == 1
        )
        if is_like_the_next:
            return False
        if is_long and is_a_count and (len(cells) > 2 or values[0] == 1):
            return True
    if (
        math.factorial(min(len(cells), 20)) > _RARE
        and values == sorted(values)
        and neighbour != sorted(neighbour)
    ):
        return True
    largest = max(map(abs, _floats(others)))
    is_rare = math.comb(len(cells) + len(others), min(len(cells), 20)) > _RARE
    return min(values) > largest * (1 if is_rare else 3 if is_long else math.inf)


def _are_padded(cells: Sequence[str]) -> bool:
    return any(cell.startswith("0") and len(cell) > 1 for cell in cells)


def _is_evenly_spaced(values: Sequence[float]) -> bool:
    return len({later - earlier for earlier, later in itertools.pairwise(values)}) == 1


def _floats(cells: Sequence[str]) -> list[float]:
    return list(map(_as_float, cells))


def _as_float(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _is_whole(cell: str) -> bool:
    return "," not in cell and _as_float(cell) >= 0 and _as_float(cell).is_integer()
