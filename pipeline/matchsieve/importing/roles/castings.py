"""The signs that some columns of a table are the ids of pairs, and another their weight.

Ids show in three ways: no pair comes twice, each id comes again, and often all pairs are there.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims
from matchsieve.importing.roles.columns import (
    Column,
    comes_in_runs,
    counts_from_zero,
    has_repeats,
    is_whole,
    references,
)
from matchsieve.importing.settings import Choice
from matchsieve.importing.tables.table import sample_size


@dataclass(eq=False)
class Casting:
    ids: Sequence[Column]
    """The row and the column, and perhaps what tells instances apart."""
    weight: Column
    is_unique: bool
    is_grid: bool
    in_runs: bool
    recurring: int
    """How many of the ids come again."""
    is_crowded: bool
    """Whether they all do so often."""
    is_named: bool
    """Whether the weight alone is named like one."""

    @property
    def texts(self) -> list[Column]:
        return [column for column in self.ids if column.is_text]

    @property
    def is_keyed(self) -> bool:
        return self.is_unique and self.recurring == len(self.ids)

    @property
    def choice(self) -> Choice:
        groups = sorted(self.ids, key=lambda c: not (c.holds_dates or names.GROUP.alone(c.top)))[:-2]
        ends = [column for column in self.ids if column not in groups]
        return {"columns": references([*ends, self.weight])} | ({"by": groups[0].reference} if groups else {})


class Sample:
    """The first lines of the largest instance."""

    def __init__(self, claims: Claims) -> None:
        self.claims = claims
        self.columns = _without_index(claims.free)
        numeric = [column for column in self.columns if not column.is_text]
        self.is_headed = claims.has_header or any(
            c.has_text_top or (not c.top and c.is_whole) for c in numeric
        )
        self.named = [column for column in numeric if self.is_headed and names.names_a_weight(column.top)]
        tops = [column.top for column in self.columns]
        self._skips_top = self.is_headed or sorted(tops) == ["0", "1", "2"] or "" in tops
        groups = claims.by.cells(self._skips_top) if claims.by else []
        largest = Counter(groups).most_common(1)[0][0] if groups else None
        self._lines = [group == largest for group in groups]
        self._is_cut = len(claims.table.sample(0)) >= sample_size(len(claims.table.top))

    def cells(self, column: Column) -> list[str]:
        cells = column.cells(self._skips_top)
        return list(itertools.compress(cells, self._lines)) if self._lines else cells

    def holds_ids(self, column: Column) -> bool:
        return column.is_text or (column.is_whole and (self._skips_top or is_whole(column.top)))

    def names_an_id(self, column: Column) -> bool:
        return self.is_headed and names.names_an_id(column.top) and not column.is_spare_index

    def are_peers(self, columns: Sequence[Column]) -> bool:
        """Whether they are named as the columns of a matrix would be."""
        return self.is_headed and names.are_in_series([column.top for column in columns])

    def cast(self, ids: Sequence[Column], weight: Column) -> Casting:
        cells = list(map(self.cells, ids))
        lines = len(cells[0])
        counts = [len(set(column)) for column in cells]
        is_unique = not has_repeats(list(zip(*cells, strict=True)))
        absent = math.prod(counts) - lines
        return Casting(
            ids,
            weight,
            is_unique,
            is_grid=min(counts) > 1 and is_unique and (absent == 0 or (self._is_cut and absent < lines)),
            in_runs=any(map(comes_in_runs, cells)),
            recurring=sum(count < lines for count in counts),
            is_crowded=4 * max(counts) <= 3 * lines,
            is_named=self.named == [weight],
        )


def _without_index(columns: list[Column]) -> list[Column]:
    """An index that pandas wrote counts only where the table would be short of a column without it."""
    if len(columns) == 4 and counts_from_zero(columns[0].cells(False)) and any(c.is_text for c in columns):
        return columns[1:]
    while len(columns) > 3 and columns[0].is_spare_index:
        columns = columns[1:]
    return columns
