"""Whether a table has a pair on each line, and which of its columns are the row, the column and the weight.

Two columns of ids show in three ways: no pair comes twice, each id comes again, and often all pairs are
there. Every way to cast the columns is weighed by those signs. One that is sure and has no rival is taken.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims
from matchsieve.importing.roles.columns import (
    Column,
    comes_in_runs,
    counts_from_zero,
    has_repeats,
    is_whole,
    places,
    references,
)
from matchsieve.importing.settings import Choice, Layout
from matchsieve.importing.tables.table import NARROW, sample_size

_MOST_OFFERED = 3
_MOST_IDS = 8


class Support(IntEnum):
    NONE = 0
    POSSIBLE = 1
    SURE = 2


@dataclass(eq=False)
class Casting:
    ids: Sequence[Column]
    """The row and the column, and perhaps what tells instances apart."""
    weight: Column
    is_unique: bool
    is_grid: bool
    in_runs: bool
    recurring: int
    is_named: bool

    @property
    def choice(self) -> Choice:
        groups = sorted(self.ids, key=lambda c: not (c.holds_dates or names.GROUP.alone(c.top)))[:-2]
        ends = [column for column in self.ids if column not in groups]
        return {"columns": references([*ends, self.weight])} | ({"by": groups[0].reference} if groups else {})


class Castings:
    def __init__(self, claims: Claims) -> None:
        self._claims = claims
        self.columns = _without_index(claims.free)
        self._is_headed = claims.has_header or any(
            not c.is_text and (c.has_text_top or (not c.top and c.is_whole)) for c in self.columns
        )
        tops = [column.top for column in self.columns]
        self._skips_top = self._is_headed or sorted(tops) == ["0", "1", "2"] or "" in tops
        groups = claims.by.cells(self._skips_top) if claims.by else []
        largest = Counter(groups).most_common(1)[0][0] if groups else None
        self._lines = [group == largest for group in groups]
        self._is_cut = len(claims.table.sample(0)) >= sample_size(len(claims.table.top))
        self._named = [
            c for c in self.columns if self._is_headed and not c.is_text and names.names_a_weight(c.top)
        ]

    def sure_one(self, is_asked_for: bool) -> Casting | None:
        """None if the table is no list of pairs."""
        if len(self.columns) != 3:
            if found := list(self._wide(is_asked_for)):
                raise self._doubt(
                    found, "seems to hold a pair on each line, with further columns", is_asked_for
                )
            return None
        found = [
            self._cast([c for c in self.columns if c is not weight], weight)
            for weight in reversed(self.columns)
            if not weight.is_text and all(self._holds_ids(c) for c in self.columns if c is not weight)
        ]
        if is_asked_for and not found and not self.columns[-1].is_text:
            return self._cast(self.columns[:2], self.columns[-1])
        support = max(map(self._support, found), default=Support.NONE)
        if not found or not (support or is_asked_for):
            return None
        best, *rivals = self._likeliest(found, is_asked_for)
        is_plain = sum(c.is_text for c in best.ids) != 1 or best.weight is self.columns[-1] or best.is_grid
        if not is_asked_for and (support < Support.SURE or not is_plain):
            raise self._doubt([best, *rivals], "could be a matrix or an edge list", False)
        if rivals:
            raise self._doubt(
                [best, *rivals], "is an edge list, but several columns could be the weight", True
            )
        return best

    def _cells(self, column: Column) -> list[str]:
        """Of one instance."""
        cells = column.cells(self._skips_top)
        return list(itertools.compress(cells, self._lines)) if self._lines else cells

    def _holds_ids(self, column: Column) -> bool:
        return column.is_text or (column.is_whole and (self._skips_top or is_whole(column.top)))

    def _cast(self, ids: Sequence[Column], weight: Column) -> Casting:
        cells = list(map(self._cells, ids))
        counts = [len(set(column)) for column in cells]
        is_unique = not has_repeats(list(zip(*cells, strict=True)))
        absent = math.prod(counts) - len(cells[0])
        is_full = absent == 0 or (self._is_cut and absent < len(cells[0]))
        return Casting(
            ids,
            weight,
            is_unique,
            is_grid=min(counts) > 1 and is_unique and is_full,
            in_runs=any(map(comes_in_runs, cells)),
            recurring=sum(map(has_repeats, cells)),
            is_named=self._named == [weight],
        )

    def _support(self, cast: Casting) -> Support:
        """Of three columns."""
        first, second, last = self.columns
        texts = [column for column in cast.ids if column.is_text]
        is_last = cast.weight is last
        is_keyed = cast.is_unique and cast.recurring == 2
        are_peers = self._is_headed and not cast.is_grid and names.are_in_series([second.top, last.top])
        if len(texts) == 2:
            is_sure, is_possible = cast.weight is not second or cast.recurring > 0, True
        elif texts == [second]:
            is_headed_pair = is_last and (cast.is_named or (bool(first.top) and not last.is_whole))
            is_possible = not first.is_spare_index or first.repeats or has_repeats(self._cells(second))
            is_sure = is_possible and (has_repeats(self._cells(second)) or is_headed_pair)
        elif texts:
            recurs = cast.is_unique and has_repeats(self._cells(texts[0]))
            is_sure = recurs and (cast.is_named or cast.is_grid)
            is_open = texts == [last] or (bool(first.top) and is_last and not are_peers)
            is_possible = recurs or is_open or (cast.is_named and cast.is_unique)
        else:
            is_sure = self._is_headed and is_keyed and (cast.is_named or (cast.in_runs and cast.is_grid))
            lines = len(self._cells(first))
            is_crowded = is_keyed and all(4 * len(set(self._cells(c))) <= 3 * lines for c in cast.ids)
            is_square = not cast.recurring and (are_peers or lines == 3)
            is_open = first is self._claims.free[0] and bool(first.top) and not is_square
            is_possible = cast.is_named or (cast.is_unique and cast.in_runs) or is_crowded
            is_possible |= is_open and (is_last or is_keyed)
        return Support.SURE if is_sure else Support(is_possible)

    def _likeliest(self, found: list[Casting], is_asked_for: bool) -> list[Casting]:
        """The best, and those that the cells cannot tell from it."""
        if self._claims.settings.duplicates is None:
            found = _narrowed(found, lambda cast: cast.is_unique)
        # A wish list numbers each person's wishes, which makes a grid of people and ranks.
        ranked = [cast for cast in found if self._is_headed and cast.is_unique and self._are_ranks(cast)]
        if self._is_headed and not (
            any(c.is_grid for c in found) and any(c.is_named > c.is_grid for c in found)
        ):
            found = _narrowed(found, lambda cast: cast.is_named)
            found = _narrowed(found, lambda cast: not names.names_an_id(cast.weight.top))
            found = _narrowed(
                found, lambda c: not any(n.fullmatch(c.weight.top) for n in names.EDGE_NAMES[:2])
            )
        found = _narrowed(found, lambda cast: cast.is_grid)
        best, *rivals = found
        if best.weight is self.columns[-1]:
            rivals = [cast for cast in rivals if not self._is_more_like_ids(cast.weight, is_asked_for)]
        if not best.is_named and not is_asked_for:
            return list(dict.fromkeys([*ranked, best, *rivals]))
        return [best, *rivals]

    def _are_ranks(self, cast: Casting) -> bool:
        ranks = set(self._cells(cast.weight))
        items = self._cells(cast.ids[1])
        is_shared = cast.is_named or 3 * len(set(items)) <= 2 * len(items)
        return (
            is_shared
            and ranks == {str(rank + 1) for rank in range(len(ranks))}
            and cast.weight.index > cast.ids[0].index
        )

    def _is_more_like_ids(self, column: Column, is_asked_for: bool) -> bool:
        cells = self._cells(column)
        ours, theirs = len(set(cells)), len(set(self._cells(self.columns[-1])))
        if is_asked_for:
            return ours <= theirs or len(cells) < 20 or not any(c.is_text for c in self.columns)
        return ours < theirs and (comes_in_runs(cells) or (len(cells) >= 20 and 2 * ours <= theirs))

    def _wide(self, is_asked_for: bool) -> Iterator[Casting]:
        """With further columns, such as a day or a second score."""
        is_labelled = any(column.is_text and not column.repeats for column in self.columns)
        is_narrow = len(self.columns) <= NARROW and not is_labelled
        ids = [
            c
            for c in self.columns
            if self._holds_ids(c)
            and all(c.below)
            and (c.is_text or self._is_id(c) or (is_narrow and c.repeats))
        ]
        ids = sorted(sorted(ids, key=lambda c: not self._is_id(c))[:_MOST_IDS], key=self.columns.index)
        keys = [key for size in (2, 3) for key in itertools.combinations(ids, size)]
        for key in sorted(keys, key=lambda key: not all(map(self._is_id, key))):
            numeric = [c for c in self.columns if c not in key and not c.is_text and not self._is_id(c)]
            weights = _narrowed(numeric, self._named.__contains__)[::-1][:_MOST_OFFERED]
            if weights and self._is_key(self._cast(key, weights[0]), is_asked_for):
                yield from (self._cast(key, weight) for weight in weights)

    def _is_id(self, column: Column) -> bool:
        return self._is_headed and names.names_an_id(column.top) and not column.is_spare_index

    def _is_key(self, cast: Casting, is_asked_for: bool) -> bool:
        if len(cast.ids) == 2 and _are_twins(*cast.ids):
            return True
        if len(cast.ids) == 2 and all(c.is_text or self._is_id(c) for c in cast.ids):
            # Labels beside a team or a remark do not come again.
            return (
                cast.recurring == 2
                or is_asked_for
                or (cast.is_unique and cast.recurring > 0 and bool(self._named))
            )
        is_marked = (cast.is_grid and cast.in_runs) or cast.is_named or all(c.is_text for c in cast.ids)
        return cast.is_unique and cast.recurring == len(cast.ids) and is_marked

    def _doubt(self, found: list[Casting], finding: str, is_long: bool) -> Doubt:
        found = _narrowed(found, lambda cast: cast.is_unique)[:_MOST_OFFERED]
        choices = [cast.choice for cast in found]
        if not is_long and not _are_twins(*found[0].ids[:2]):
            is_wide = (
                sum(not c.is_text for c in self.columns) > 2 and not self._named and not found[0].is_grid
            )
            is_first = is_wide or not found[0].recurring
            choices.insert(0 if is_first else len(choices), {"layout": Layout.MATRIX})
        doubtful = [cast.weight for cast in found] if is_long else found[0].ids
        return Doubt(f"{self._claims.source.path} {finding}", choices, places(doubtful))


def _are_twins(first: Column, second: Column) -> bool:
    """Like `unique_id_l` and `unique_id_r`, or `id1` and `id2`."""
    words = [names.words_of(column.top) for column in (first, second)]
    is_alike = len(words[0]) == len(words[1]) and len(set(words[0]) ^ set(words[1])) <= 2
    shared = " ".join(set(words[0]) & set(words[1]))
    return is_alike and bool(shared) and names.names_an_id(shared) and first.repeats + second.repeats > 0


def _without_index(columns: list[Column]) -> list[Column]:
    """An index that pandas wrote counts only where the table would be short of a column without it."""
    if len(columns) == 4 and counts_from_zero(columns[0].cells(False)) and any(c.is_text for c in columns):
        return columns[1:]
    while len(columns) > 3 and columns[0].is_spare_index:
        columns = columns[1:]
    return columns


def _narrowed(items: list, is_wanted: Callable[..., bool]) -> list:
    return list(filter(is_wanted, items)) or items
