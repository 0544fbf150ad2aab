"""Whether a table has a pair on each line. Every casting of its columns is weighed, and one that is sure
and has no rival is taken.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from typing import TypeVar

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.castings import Casting, Sample
from matchsieve.importing.roles.claims import Claims
from matchsieve.importing.roles.columns import Column, comes_in_runs, has_repeats, places
from matchsieve.importing.settings import Layout
from matchsieve.importing.tables.table import NARROW

_MOST_OFFERED = 3
_MOST_IDS = 8
# So many lines show how varied a column is.
_MANY_LINES = 20

_Item = TypeVar("_Item")


class Support(IntEnum):
    NONE = 0
    POSSIBLE = 1
    SURE = 2


def sure_casting(claims: Claims, is_asked_for: bool) -> Casting | None:
    """None if the table is no list of pairs."""
    sample = Sample(claims)
    columns = sample.columns
    if len(columns) != 3:
        if found := list(_among_more(sample, is_asked_for)):
            raise _doubt(
                sample, found, "seems to hold a pair on each line, with further columns", is_asked_for
            )
        return None
    castings = [([c for c in columns if c is not weight], weight) for weight in reversed(columns)]
    found = [sample.cast(ids, w) for ids, w in castings if not w.is_text and all(map(sample.holds_ids, ids))]
    if is_asked_for and not found and not columns[-1].is_text:
        return sample.cast(*castings[0])
    support = max((_support(sample, cast) for cast in found), default=Support.NONE)
    if not found or not (support or is_asked_for):
        return None
    best, *rivals = _likeliest(sample, found, is_asked_for)
    is_plain = len(best.texts) != 1 or best.weight is columns[-1] or best.is_grid
    if not is_asked_for and (support < Support.SURE or not is_plain):
        unnamed = [cast for cast in found if cast.weight is columns[-1] and cast not in (best, *rivals)]
        raise _doubt(sample, [best, *rivals, *unnamed], "could be a matrix or an edge list", False)
    if rivals:
        raise _doubt(
            sample, [best, *rivals], "is an edge list, but several columns could be the weight", True
        )
    return best


def _support(sample: Sample, cast: Casting) -> Support:
    """Of three columns. A matrix has at most one of text, mostly the first, and its labels do not recur."""
    first, second, last = sample.columns
    is_last = cast.weight is last
    are_peers = not cast.is_grid and sample.are_peers([second, last])
    text_recurs = any(has_repeats(sample.cells(column)) for column in cast.texts)
    if len(cast.texts) == 2:
        is_sure = cast.weight is not second or text_recurs
        is_possible = True
    elif cast.texts == [second]:
        is_possible = text_recurs or not first.is_spare_index or first.repeats
        is_headed_pair = is_last and (cast.is_named or (bool(first.top) and not last.is_whole))
        is_sure = is_possible and (text_recurs or is_headed_pair)
    elif cast.texts:
        is_sure = cast.is_unique and text_recurs and (cast.is_named or cast.is_grid)
        # Whoever sets a column aside from a table with distinct labels has a matrix.
        is_reduced = bool(sample.claims.ignored or sample.claims.numbers) and not sample.names_an_id(second)
        is_open = cast.texts == [last] or (bool(first.top) and is_last and not are_peers and not is_reduced)
        is_possible = is_open or (cast.is_unique and (text_recurs or cast.is_named))
    else:
        is_sure = sample.is_headed and cast.is_keyed and (cast.is_named or (cast.in_runs and cast.is_grid))
        is_square = not cast.recurring and len(sample.cells(first)) == 3
        is_open = first is sample.claims.free[0] and bool(first.top) and not is_square
        is_patterned = cast.is_unique and (cast.in_runs or cast.is_crowded)
        is_possible = cast.is_named or is_patterned or (is_open and (is_last or cast.is_keyed))
    return Support.SURE if is_sure else Support(is_possible)


def _likeliest(sample: Sample, found: list[Casting], is_asked_for: bool) -> list[Casting]:
    """The best, and those that the cells cannot tell from it."""
    if sample.claims.settings.duplicates is None:
        found = _narrowed(found, lambda cast: cast.is_unique)
    ranked = [cast for cast in found if _holds_ranks(sample, cast)]
    names_deny_grid = any(c.is_grid for c in found) and any(c.is_named and not c.is_grid for c in found)
    if sample.is_headed and not names_deny_grid:
        found = _narrowed(found, lambda cast: cast.is_named)
        found = _narrowed(found, lambda cast: not names.names_an_id(cast.weight.top))
        found = _narrowed(found, lambda c: not any(n.fullmatch(c.weight.top) for n in names.EDGE_NAMES[:2]))
    best, *rivals = _narrowed(found, lambda cast: cast.is_grid)
    if best.weight is sample.columns[-1]:
        rivals = [cast for cast in rivals if not _is_more_like_ids(sample, cast.weight, is_asked_for)]
    if not best.is_named:
        rivals += [cast for cast in ranked if cast.is_named or not is_asked_for]
    return sorted(dict.fromkeys([best, *rivals]), key=lambda cast: cast not in ranked)


def _holds_ranks(sample: Sample, cast: Casting) -> bool:
    """A wish list numbers each person's wishes, so people and ranks look like the grid of ids."""
    ranks = set(sample.cells(cast.weight))
    items = sample.cells(cast.ids[1])
    is_shared = cast.is_named or 3 * len(set(items)) <= 2 * len(items)
    is_placed = sample.is_headed and cast.is_unique and cast.weight.index > cast.ids[0].index
    return is_placed and is_shared and ranks == {str(rank + 1) for rank in range(len(ranks))}


def _is_more_like_ids(sample: Sample, column: Column, is_asked_for: bool) -> bool:
    """Than the last column."""
    cells = sample.cells(column)
    ours = len(set(cells))
    theirs = len(set(sample.cells(sample.columns[-1])))
    if is_asked_for:
        return ours <= theirs or len(cells) < _MANY_LINES or not any(c.is_text for c in sample.columns)
    return ours < theirs and (comes_in_runs(cells) or (len(cells) >= _MANY_LINES and 2 * ours <= theirs))


def _among_more(sample: Sample, is_asked_for: bool) -> Iterator[Casting]:
    """With further columns, such as a day or a second score. The likeliest come first."""
    columns = sample.columns
    first_text = next((column for column in columns if column.is_text and all(column.below)), None)
    is_labelled = first_text is not None and not first_text.repeats
    is_narrow = len(columns) <= NARROW and not is_labelled
    ids = [c for c in columns if c.is_text or sample.names_an_id(c) or (is_narrow and c.repeats)]
    whole = [column for column in columns[:NARROW] if column.is_whole]
    ids = whole if _are_beside_scores(sample, whole) else ids
    ids = [column for column in ids if sample.holds_ids(column) and all(column.below)]
    ids = sorted(sorted(ids, key=lambda c: not sample.names_an_id(c))[:_MOST_IDS], key=columns.index)
    keys = [key for size in (2, 3) for key in itertools.combinations(ids, size)]
    keys = _narrowed(
        keys, lambda key: len(key) == 2 and _are_twins(*key) and sample.cast(key, key[0]).is_unique
    )
    for key in sorted(keys, key=lambda key: not all(map(sample.names_an_id, key))):
        numeric = [c for c in columns if c not in key and not c.is_text and not sample.names_an_id(c)]
        weights = _narrowed(numeric, sample.named.__contains__)[::-1][:_MOST_OFFERED]
        if weights and _is_key(sample, sample.cast(key, weights[0]), is_asked_for):
            yield from (sample.cast(key, weight) for weight in weights)


def _are_beside_scores(sample: Sample, columns: Sequence[Column]) -> bool:
    """Whether they are the only two with whole numbers, among a few with fractions."""
    if len(sample.columns) > NARROW or not sample.is_headed or sample.are_peers(sample.columns):
        return False
    others = [column for column in sample.columns if column not in columns]
    are_fractions = all(not column.is_text and "." in "".join(column.below) for column in others)
    are_ids = len(columns) == 2 and all(c.is_whole for c in columns) and any(c.repeats for c in columns)
    return are_ids and are_fractions


def _is_key(sample: Sample, cast: Casting, is_asked_for: bool) -> bool:
    if cast.is_unique and _are_beside_scores(sample, cast.ids):
        return True
    if len(cast.ids) == 2 and (_are_twins(*cast.ids) or (is_asked_for and cast.is_unique)):
        return True
    if len(cast.ids) == 2 and all(column.is_text or sample.names_an_id(column) for column in cast.ids):
        # Labels beside a team or a remark do not come again.
        is_scored = cast.is_unique and cast.recurring > 0 and bool(sample.named)
        return cast.recurring == 2 or is_asked_for or is_scored
    is_worded = bool(cast.texts) and cast.is_crowded and not sample.are_peers(sample.columns[-2:])
    return cast.is_keyed and ((cast.is_grid and cast.in_runs) or cast.is_named or is_worded)


def _are_twins(first: Column, second: Column) -> bool:
    """Like `unique_id_l` and `unique_id_r`, or `id1` and `id2`."""
    ours, theirs = (set(names.words_of(column.top)) for column in (first, second))
    is_alike = (
        first.top != second.top
        and len(ours) == len(theirs)
        and len(ours ^ theirs) <= 2
        and bool(ours & theirs)
    )
    return is_alike and names.names_an_id(" ".join(ours & theirs))


def _doubt(sample: Sample, found: list[Casting], finding: str, is_long: bool) -> Doubt:
    found = _narrowed(found, lambda cast: cast.is_unique)[:_MOST_OFFERED]
    best = found[0]
    choices = [cast.choice for cast in found]
    is_long |= _are_twins(*best.ids[:2]) or (best.is_keyed and best.is_named and best.is_crowded)
    if not is_long:
        numeric = [column for column in sample.columns if column not in best.ids and not column.is_text]
        is_wide = not sample.named and (len(numeric) > 2 or sample.are_peers(numeric))
        is_labelled = any(not column.repeats for column in best.texts) or not best.recurring
        choices.insert(0 if is_wide or is_labelled else len(choices), {"layout": Layout.MATRIX})
    doubtful = [cast.weight for cast in found] if is_long else best.ids
    return Doubt(f"{sample.claims.source.path} {finding}", choices, places(doubtful))


def _narrowed(items: list[_Item], is_wanted: Callable[[_Item], bool]) -> list[_Item]:
    return list(filter(is_wanted, items)) or items
