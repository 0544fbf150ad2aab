"""The rows and columns that options name. Each has that role and no other."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from matchsieve.importing.roles import names
from matchsieve.importing.roles.columns import Column, described
from matchsieve.importing.roles.coordinates import whole_of
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.forms import STOPWATCH, TICK, form_of, is_currency
from matchsieve.importing.text.labels import folded
from matchsieve.importing.text.spelling import UNLIMITED, is_number
from matchsieve_workers.errors import InputError

# Labels lie at the left, or else at the right end.
_LABELS_WITHIN = 3
_SLOT = re.compile(r"(0?[5-9]|1[0-9]|2[0-3]):[0-5][05](:00)?")


class Claims:
    def __init__(self, table: Table, side: str | None) -> None:
        """`side` is `row` or `col` for a table that holds only one, and empty for points of both."""
        self.table = table
        self.source = table.source
        self.settings = table.source.settings
        self.columns = [Column(table, index, table.sample(index)) for index in range(len(table.top))]
        self.has_header = table.top_is_header
        """True if that is certain."""
        self.numbers: dict[str, Column] = {}
        """The columns with a number for each node, by option."""
        self.number_rows: dict[str, str] = {}
        self.ignored_rows = [name for name in self.settings.ignore if name not in table.top or side is None]
        self.ignored = self._ignored()
        self._taken = set(self.ignored)
        self.source.honour("by")
        self.by = (
            self._take(self.required(self.settings.by, "--by")) if self.settings.by is not None else None
        )
        self._claim_numbers(side)
        self._drop_named_rows()
        has_names = self._has_names()
        is_headed = self.has_header or all(c.is_text and c.top not in c.below for c in self.columns[:50])
        counts = Counter(table.top)
        for column in self.columns:
            is_usable = bool(column.top) and "," not in column.top and counts[column.top] == 1
            column.is_named = is_usable and (has_names or (is_headed and column.has_text_top))

    @property
    def free(self) -> list[Column]:
        if left := [column for column in self.columns if column not in self._taken]:
            return left
        raise InputError(
            f"{self.source.path} has no column left once those that the options name are set aside."
        )

    def take(self, name: str, option: str) -> Column:
        return self._take(self.required(name, option))

    def _take(self, column: Column) -> Column:
        self._taken.add(column)
        return column

    def find(self, name: str, *, exactly: bool = False) -> list[Column]:
        """By name, or by number. A top line that may be data has no names that are numbers."""
        name = name if name in self.table.top else name.strip()
        found = [column for column in self.columns if name in (column.top, whole_of(column.top))]
        if name.isdecimal() and 1 <= int(name) <= len(self.columns) and not (found and self._has_names()):
            return [self.columns[int(name) - 1]]
        if not found and not exactly:
            found = [column for column in self.columns if folded(column.top) == folded(name)]
        self.has_header |= any(column.has_text_top for column in found)
        return found

    def required(self, name: str, option: str) -> Column:
        if len(found := self.find(name)) != 1:
            raise self.lacks(name, option)
        return found[0]

    def lacks(self, name: str, option: str) -> InputError:
        return InputError(
            f"{self.source.path} needs one column named {name!r} for {option}; "
            f"it has {', '.join(self.table.top[:12])}. A column's number, counted from 1, will do too."
        )

    def ids(self) -> list[Column]:
        """Those of --id that this table has."""
        found = []
        for given in self.settings.id:
            for name in self._split(given):
                if len(columns := self.find(name)) == 1:
                    self.source.honour(f"id={given}")
                    found += columns
        return list(dict.fromkeys(found))

    def check_apart(
        self, columns: Sequence[Column], role: str, others: Sequence[Column | None], other: str
    ) -> None:
        if both := [column for column in columns if column in others]:
            raise InputError(f"{self.source.path}: {described(both[:1])} cannot be both {other} and {role}.")

    def _split(self, given: str) -> list[str]:
        return [given] if given in self.table.top else given.split(",")

    def _has_names(self) -> bool:
        numeric = [c for c in self.columns[:50] if not c.is_text or (c.unit and not form_of(c.top))]
        return self.table.top_is_header or any(
            c.has_text_top and c.top.lower() not in UNLIMITED for c in numeric
        )

    def _ignored(self) -> list[Column]:
        ignored: list[Column] = []
        for given in self.settings.ignore:
            found = [self.find(name, exactly=True) for name in self._split(given)]
            if all(found):
                self.source.honour(f"ignore={given}")
                if given.isdecimal() and given in self.ignored_rows:
                    self.ignored_rows.remove(given)
            ignored += itertools.chain(*found)
        self.source.honour("keep_hidden")
        if self.settings.keep_hidden is False:
            ignored += [c for c in self.columns if c.index + self.table.left in self.table.hidden.columns]
        return ignored

    def _claim_numbers(self, side: str | None) -> None:
        """A name that the other side's option gives is no coordinate here either."""
        for option, name in self.source.own_numbers.items():
            is_named = name in self.table.top or not is_number(name)
            found = self.find(name)[:1] if is_named else []
            if side is None and (option.startswith("col") or not found):
                label = self._row_labelled(name)
                if label or not found:
                    self.number_rows[option] = label or name
                    continue
            self._taken.update(found)
            if found and option.startswith(side or ""):
                self.numbers[option] = found[0]

    def _label_cells(self) -> list[Column]:
        return [*self.columns[:_LABELS_WITHIN], self.columns[-1]]

    def _row_labelled(self, name: str) -> str | None:
        cells = [cell for column in self._label_cells() for cell in column.below]
        return name if name in cells else next((cell for cell in cells if folded(cell) == folded(name)), None)

    def _drop_named_rows(self) -> None:
        named = {name for name in (*self.ignored_rows, *self.number_rows.values()) if not is_number(name)}
        kept = [named.isdisjoint(line) for line in zip(*(c.below for c in self._label_cells()), strict=True)]
        if not all(kept):
            self._replace_cells(kept)

    def _replace_cells(self, kept: list[bool]) -> None:
        for column in self.columns:
            fresh = Column(self.table, column.index, list(itertools.compress(column.below, kept)))
            # What was worked out from the old cells goes with them.
            column.__dict__ = fresh.__dict__


def read_forms(columns: Sequence[Column]) -> None:
    """Decide where cells such as `$12` and `9:30` are numbers. Beside bare numbers they may be labels."""
    if not any(column.unit for column in columns):
        return
    first, *rest = columns
    bare = [c for c in columns if c.bare_numbers and not (c.is_text or c.is_spare_index)]
    bare = [column for column in bare if column.unit in (None, TICK)]
    slots = rest if bare else rest[:1] if first.repeats else []
    formed = [c for c in rest if c.unit and not (_holds_times_of_day(c) and c in slots)]
    is_claimed = any(names.names_a_weight(column.top) or not column.is_whole for column in bare)
    for column in formed:
        alike = sum(other.unit == column.unit for other in formed)
        if column.unit == TICK:
            column.reads_forms = alike > len(bare) and len(columns) > 2
        elif not bare or len(formed) > 2 or column.unit == STOPWATCH or is_currency(column.unit or ""):
            column.reads_forms = True
        elif len(columns) > 3 and alike > 1:
            column.reads_forms = all(other.index < column.index for other in bare) or not is_claimed
        else:
            column.reads_forms = not is_claimed and (
                names.names_a_weight(column.top) or column is columns[-1]
            )
    if first.unit and not _holds_times_of_day(first):
        is_alike = bool(formed) and all(c.reads_forms and c.unit == first.unit for c in formed)
        first.reads_forms = is_alike or (is_currency(first.unit) and not formed)


def _holds_times_of_day(column: Column) -> bool:
    """Slots start in the daytime, and at round minutes."""
    return all(map(_SLOT.fullmatch, column.below))


@dataclass
class Roles:
    claims: Claims
    layout: str
    """A `Layout`, `points`, or `numbers` for a table with one for each node."""
    has_header: bool
    labels: list[Column]
    """Of a matrix's rows, which may take several; a pair's row and column; a person; or a point."""
    values: list[Column]
    """Weights, choices or coordinates."""
    left_out: list[Column] = field(default_factory=list)
    same: dict[str, Column] = field(default_factory=dict)
    within: dict[str, Column] = field(default_factory=dict)
    split: Column | None = None
