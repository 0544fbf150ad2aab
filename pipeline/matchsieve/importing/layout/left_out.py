"""Columns that a reading leaves out. One that tells instances apart must not merge them without a word."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import Column, comes_in_runs, described, has_repeats, references
from matchsieve.importing.tables.table import Batch, Table
from matchsieve_workers.errors import InputError

_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?([ T].*)?|\d\d?[./]\d\d?[./]\d{2,4}")


class LeftOut:
    """Watches the batches go by, since the first lines of a long table may all be of one day."""

    def __init__(
        self, table: Table, columns: Sequence[Column], ids: Sequence[Column], by_name_alone: bool = False
    ) -> None:
        self._table, self._columns = table, columns
        self.suspects = [column for column in columns if _could_group(table, column, ids, by_name_alone)]
        self._seen: dict[Column, set[str]] = {column: set() for column in self.suspects}

    def watch(self, batch: Batch) -> None:
        for column, seen in self._seen.items():
            if len(seen) < 2:
                seen.update(pc.unique(batch.text(column.index))[:2].to_pylist())

    @property
    def groups(self) -> list[Column]:
        return [column for column, seen in self._seen.items() if len(seen) > 1]

    def settle(self, *, was_chosen: bool) -> None:
        """`was_chosen` says that options named the columns to read, and so those to leave."""
        source = self._table.source
        if self.groups and not was_chosen:
            name = references(self.groups[:1])
            raise InputError(
                f"{source.path}: {described(self.groups[:1])} may tell instances apart; pass --by {name} for "
                f"an instance for each of its values, or --ignore {name} for one instance."
            )
        if self._columns:
            advice = (
                f"; --by {references(self.groups[:1])} would make an instance of each value"
                if self.groups
                else ""
            )
            source.notes.append(f"left out {described(self._columns)}{advice}")

    def advice_on_repeats(self) -> str:
        candidates = self.groups or [column for column in self._columns if has_repeats(column.below)]
        if not candidates or self._table.source.settings.by:
            return ""
        return (
            f"if {described(candidates[:1])} tells instances apart, pass --by "
            f"{references(candidates[:1])}; else "
        )


def _could_group(table: Table, column: Column, ids: Sequence[Column], by_name_alone: bool) -> bool:
    cells = column.below
    if column.index in table.partition_columns:
        return True
    if not has_repeats(cells) or "" in cells or column.is_spare_index:
        return False
    if all(map(_DATE.fullmatch, cells[:20])):
        return True
    if names.names_a_group(column.top) and column.could_hold_ids and not names.names_a_weight(column.top):
        return True
    # What follows from one of the ids describes that node, as a team does a person.
    is_attribute = any(len(set(zip(i.below, cells, strict=True))) == len(set(i.below)) for i in ids)
    is_sorted = comes_in_runs(cells) and 2 * len(set(cells)) <= len(cells)
    is_telling = column.could_hold_ids and not is_attribute and not by_name_alone
    return is_sorted and (names.names_a_group(column.top) or is_telling)
