"""What the first lines of a column show."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from matchsieve.importing.roles.names import PANDAS_INDEX
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.forms import MARKS, TICK, form_of
from matchsieve.importing.text.spelling import is_number, is_text

DATE = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?)?([ T].*)?|\d\d?[./]\d\d?[./]\d{2,4}(,? .*)?")
_CELLS_JUDGED = 200


@dataclass(eq=False)
class Column:
    table: Table
    index: int
    below: list[str]
    """Its first cells, without the rows that options name."""
    is_named: bool = False
    """Whether its top is a name that an option can give."""
    reads_forms: bool = False
    """Whether cells such as `$12` and `2nd` are numbers here."""

    @property
    def top(self) -> str:
        return self.table.top[self.index]

    @property
    def reference(self) -> str:
        """What an option calls it: its name, or else its place."""
        return self.top if self.is_named else str(self.index + 1)

    def cells(self, has_header: bool) -> list[str]:
        return self.below if has_header else [self.top, *self.below]

    @cached_property
    def _judged(self) -> list[str]:
        return self.below[:_CELLS_JUDGED] or [self.top]

    @cached_property
    def _words(self) -> list[str]:
        return [cell for cell in self._judged if is_text(cell, self.table.source.settings.missing)]

    @cached_property
    def bare_numbers(self) -> int:
        return sum(map(is_number, self._judged))

    @cached_property
    def unit(self) -> str | None:
        """The commonest, if most of its text is numbers in some form."""
        units = [form.unit for form in map(form_of, self._words) if form]
        if 2 * len(units) <= len(self._words):
            return None
        return Counter(TICK if unit in MARKS else unit for unit in units).most_common(1)[0][0]

    @property
    def is_text(self) -> bool:
        return bool(self._words) and len(self._words) > self.bare_numbers and not self.reads_forms

    @cached_property
    def is_whole(self) -> bool:
        return all(map(is_whole, self.below or [self.top]))

    @property
    def could_hold_ids(self) -> bool:
        return self.is_text or self.is_whole

    @property
    def has_text_top(self) -> bool:
        form = form_of(self.top) if self.reads_forms else None
        if form and form.unit in MARKS and self.unit == TICK:
            return len(self.top) > len("yes") and self.top not in self.below
        if form and form.unit == self.unit:
            return False
        return is_text(self.top, self.table.source.settings.missing)

    @property
    def is_spare_index(self) -> bool:
        """Numbers that pandas wrote beside the data."""
        return bool(PANDAS_INDEX.fullmatch(self.top)) and bool(self.below) and self.is_whole

    @cached_property
    def repeats(self) -> bool:
        return has_repeats(self.below)

    @property
    def holds_dates(self) -> bool:
        return bool(self.below) and all(map(DATE.fullmatch, self.below[:20]))


def references(columns: Sequence[Column]) -> str:
    return ",".join(column.reference for column in columns)


def each(columns: Sequence[Column]) -> tuple[str, ...]:
    """For an option that is repeated."""
    return tuple(column.reference for column in columns)


def places(columns: Sequence[Column]) -> list[int]:
    return [column.index for column in columns]


def described(columns: Sequence[Column]) -> str:
    names = [repr(c.top) if c.is_named else f"column {c.reference}" for c in columns[:6]]
    return ", ".join(names) + (f" and {len(columns) - 6:,} more" if len(columns) > 6 else "")


def has_repeats(cells: Sequence[object]) -> bool:
    return len(set(cells)) < len(cells)


def comes_in_runs(cells: Sequence[str]) -> bool:
    """As in a table that is sorted by this column."""
    return sum(1 for _ in itertools.groupby(cells)) == len(set(cells)) < len(cells)


def counts_from_zero(cells: Sequence[str]) -> bool:
    return all(cell == str(index) for index, cell in enumerate(cells))


def as_float(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def is_whole(cell: str) -> bool:
    return "," not in cell and as_float(cell) >= 0 and as_float(cell).is_integer()
