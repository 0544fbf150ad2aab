"""Rows and columns of a matrix that hold no weights, and that a matching would take for partners."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchsieve.importing.roles import names, signs
from matchsieve.importing.roles.columns import comes_in_runs, has_repeats

# How rare a pattern must be, by what the line's label adds.
_IF_NAMED = 0.2
_IF_ODD = 0.02
_IF_LABELLED = 1e-4
_IF_UNLABELLED = 1e-7
# Among many lines, strays lie at the edges.
_FIRST = 3
_LAST = 4
_FEW = 30
_CELLS_SEEN = 2**18
_LONGEST_SEEN = 200


class Kind(Enum):
    TOTAL = "looks like a total"
    SUMMARY = "looks like a summary of the others"
    ID = "looks like a numbering"
    GROUP = "may tell instances apart"
    COUNT = "may count partners"
    MASS = "may be an amount to be moved"
    BARE = "has bare numbers, unlike the rest"
    APART = "has numbers unlike the rest"


@dataclass(eq=False)
class Lines:
    """The rows of a matrix, or its columns."""

    are_rows: bool
    labels: Sequence[str]
    """Empty if it has none."""
    values: np.ndarray
    forbidden: int | None
    before_labels: int = 0
    """How many columns lie left of the labels, in a table whose weights follow those."""

    @cached_property
    def block(self) -> np.ndarray:
        """The first cells of each, with NaN for a forbidden pair."""
        cells = self.values[:, : max(3, min(_LONGEST_SEEN, _CELLS_SEEN // len(self.values)))]
        return np.where(cells == self.forbidden, np.nan, cells.astype(float))

    @cached_property
    def _shapes(self) -> Counter[str]:
        return Counter(map(names.shape_of, self.labels[:_LONGEST_SEEN]))

    def is_peer(self, label: str) -> bool:
        """Like `Van 3` among vans."""
        shape = names.shape_of(label)
        return (shape != label or shape == "A") and self._shapes[shape] > 1

    @cached_property
    def are_mostly_peers(self) -> bool:
        return 2 * sum(map(self.is_peer, self.labels[:_LONGEST_SEEN])) >= self._shapes.total() > 0


class Stray(NamedTuple):
    lines: Lines
    place: int
    kind: Kind

    @property
    def label(self) -> str:
        return self.lines.labels[self.place] if self.lines.labels else ""


def named_totals(rows: Lines, cols: Lines) -> list[Stray]:
    found = []
    for lines in cols, rows:
        for place, label in enumerate(lines.labels):
            if names.names_a_total(label) or (label == "All" and place == len(lines.labels) - 1 > 1):
                found.append(Stray(lines, place, Kind.TOTAL))
    return found


def find_strays(rows: Lines, cols: Lines) -> list[Stray]:
    found: dict[tuple[Lines, int], Stray] = {}
    with np.errstate(all="ignore"):
        for stray in (
            *named_totals(rows, cols),
            *_margins(rows, cols),
            *_subtotals(rows),
            *_strays(cols, rows),
            *_strays(rows, cols),
        ):
            found.setdefault(stray[:2], stray)
    return list(found.values())


def kind_by_name(lines: Lines, place: int) -> Kind:
    """Of a line that is known to be a stray."""
    return Kind.TOTAL if names.names_a_total(lines.labels[place]) else _by_name(lines, place) or Kind.BARE


def _subtotals(rows: Lines) -> list[Stray]:
    if not rows.labels or len(rows.labels) > _LONGEST_SEEN:
        return []
    found = [
        place for place, chance in signs.subtotals(rows.block) if chance * len(rows.labels) < _IF_ODD / 4
    ]
    # One alone in mid-table is more likely chance than a habit.
    return [Stray(rows, place, Kind.TOTAL) for place in found] if len(found) > 1 else []


def _margins(rows: Lines, cols: Lines) -> list[Stray]:
    """The last row and the last column together."""
    if min(len(rows.labels), len(cols.labels)) < 3 or any(s.is_peer(s.labels[-1]) for s in (rows, cols)):
        return []
    if rows.labels[-1] == cols.labels[-1]:
        # Totals bear one name on both sides, whatever their language and whatever they compute.
        kind = Kind.TOTAL if set(rows.labels[:-1]).isdisjoint(cols.labels) else None
    else:
        is_whole = rows.block.shape == rows.values.shape
        is_summed = signs.summary(rows.block[-1], rows.block[:-1]) is not None
        kind = Kind.MASS if is_whole and not is_summed and signs.are_margins(rows.block) else None
    return [Stray(lines, len(lines.labels) - 1, kind) for lines in (cols, rows) if kind]


def _strays(lines: Lines, across: Lines) -> Iterator[Stray]:
    count = len(lines.values)
    is_searched = not lines.are_rows and 0 < len(lines.labels) <= _FEW
    for place in range(count) if is_searched else sorted({*range(count)[:_FIRST], *range(count)[-_LAST:]}):
        if count < 2 or (lines.labels and lines.is_peer(lines.labels[place])):
            continue
        is_odd = place < lines.before_labels or lines.are_mostly_peers
        rare = _IF_ODD if is_odd else _IF_LABELLED if lines.labels else _IF_UNLABELLED
        kind = _by_summary(lines, place, rare) or _by_name(lines, place) or _by_repeats(lines, place, across)
        # Without labels, the first line has been judged as a line of labels.
        if kind := kind or (_by_cells(lines, place, rare) if lines.labels or place else None):
            yield Stray(lines, place, kind)


def _by_summary(lines: Lines, place: int, rare: float) -> Kind | None:
    """Other summaries may lie further out, so it is compared with the lines on its inner side."""
    block = lines.block
    label = lines.labels[place] if lines.labels else ""
    for others in block[:place], block[place + 1 :]:
        if len(others) < max(2, len(block) - _LAST) or not (found := signs.summary(block[place], others)):
            continue
        kind, chance = found
        limit = max(rare, _IF_ODD if lines.labels else _IF_LABELLED) if kind == "sum" else rare
        is_named = names.SUMMARIES[kind].alone(label) and not (lines.are_rows and label in ("Max", "Min"))
        if chance < (_IF_NAMED if is_named else max(limit, _IF_ODD * (label in ("Max", "Min")))):
            return Kind.TOTAL if kind in ("sum", "mean") else Kind.SUMMARY
    return None


def _by_name(lines: Lines, place: int) -> Kind | None:
    label = lines.labels[place] if lines.labels else ""
    words = names.words_of(label)
    line = lines.block[place]
    known = line[np.isfinite(line)]
    if not words or len(words) > 4 or not len(known) or re.search(r"\d", label):
        return None
    if len(words) == 1 and names.STATISTIC(label):
        return Kind.SUMMARY
    is_bound = names.MOST(words[0]) or names.LEAST(words[0])
    is_common = all(
        names.COUNT(word) or names.MASS(word) or names.MOST(word) or names.LEAST(word) for word in words
    )
    # People and places are called Max, Max Weber and Stock Street.
    is_proper = (
        lines.are_rows and label.istitle() and (label in ("Max", "Min") or (len(words) > 1 and not is_common))
    )
    if is_proper or sum(names.COUNT(other) or names.MASS(other) for other in lines.labels[:_FEW]) > 2:
        return None
    if names.MASS(label) and (known >= 0).all():
        return Kind.MASS
    if (names.COUNT(label) or is_bound) and signs.is_whole(known):
        return Kind.COUNT
    if not lines.are_rows and len(words) == 1 and names.GROUP(label) and len(known) > 1 and not np.ptp(known):
        return Kind.APART if known[0] > np.nanmax(np.delete(lines.block, place, axis=0)) else None
    is_numbered = not lines.are_rows and signs.is_whole(line) and not has_repeats(line.tolist())
    return Kind.ID if is_numbered and names.names_an_id(label) else None


def _by_repeats(lines: Lines, place: int, across: Lines) -> Kind | None:
    """Where labels come again, it may be what tells them apart: a day, or a second level of the header."""
    line = lines.block[place]
    labels = across.labels[: len(line)]
    if not (has_repeats(labels) and signs.is_whole(line)) or has_repeats(
        list(zip(labels, line, strict=True))
    ):
        return None
    if place == 0 and lines.are_rows:
        return (
            Kind.ID if line.max() <= len(line) or signs.other_magnitude(line, lines.block[1:]) < 1 else None
        )
    is_placed = place < lines.before_labels or (
        not lines.are_rows and names.GROUP(lines.labels[place] if lines.labels else "")
    )
    return (
        Kind.GROUP
        if is_placed and (comes_in_runs(list(map(str, line))) or has_repeats(line.tolist()))
        else None
    )


def _by_cells(lines: Lines, place: int, rare: float) -> Kind | None:
    line = lines.block[place]
    others = np.delete(lines.block, place, axis=0)
    # From 0 or 1 and wholly below the weights, a count is no accident.
    is_below = len(line) > 2 and line[0] in (0, 1) and not (others <= line[-1]).any()
    if signs.running_number(line, others) < (max(rare, _IF_ODD) if is_below and lines.labels else rare):
        return Kind.ID
    is_outermost = place in (0, len(others))
    if (is_outermost or not lines.are_rows or rare == _IF_ODD) and signs.other_magnitude(line, others) < rare:
        return Kind.APART
    is_before = place < lines.before_labels
    weights = lines.block[lines.before_labels :] if is_before else others
    # One number throughout, after the labels, is the price of a dummy partner.
    if (is_before or (rare == _IF_ODD and not lines.are_rows and np.ptp(line))) and signs.lies_apart(
        line, weights
    ):
        return Kind.APART
    is_judged = lines.are_rows and is_outermost and bool(lines.labels)
    return Kind.COUNT if is_judged and signs.breaks_ranking(line, others) else None
