"""Rows and columns of a matrix that hold no weights, and that a matching would take for partners."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from matchsieve.datasets.instances import Matrix
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names, signs
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import comes_in_runs, has_repeats
from matchsieve.importing.settings import Choice, Labels, Layout

# How rare a pattern must be, by what the line's label adds. Ordinary matrices seldom show one of them.
_IF_NAMED = 0.2
_IF_ODD = 0.02
_IF_LABELLED = 1e-4
_IF_UNLABELLED = 1e-7
# Strays lie at the edges.
_FIRST = 3
_LAST = 4
_CELLS_SEEN = 2**18


class Kind(Enum):
    TOTAL = "looks like a total"
    EXTREME = "is the least or the most of the others"
    ID = "looks like a numbering"
    GROUP = "may tell instances apart"
    COUNT = "may count partners"
    MASS = "may be an amount to be moved"
    APART = "has whole numbers unlike the rest"


@dataclass
class _Side:
    """The rows, or the columns. `values` has a line for each."""

    prefix: str
    noun: str
    labels: Sequence[str] | None
    values: np.ndarray
    forbidden: int | None

    def block(self, lines: Sequence[int] | slice = slice(None)) -> np.ndarray:
        cells = self.values[lines, : max(3, min(200, _CELLS_SEEN // len(self.values)))]
        return np.where(cells == self.forbidden, np.nan, cells.astype(float))


class _Stray(NamedTuple):
    side: _Side
    place: int
    kind: Kind

    @property
    def label(self) -> str:
        return self.side.labels[self.place] if self.side.labels else ""


def check_strays(roles: Roles, matrix: Matrix, values: np.ndarray, line_of: Callable[[int], int]) -> None:
    """`line_of` gives a row's place in the file."""
    source = roles.claims.source
    # A column's numbers belong to the rows.
    rows = _Side("col", "row", matrix.row_labels, values, matrix.forbidden)
    cols = _Side("row", "column", matrix.col_labels, values.T, matrix.forbidden)
    with np.errstate(all="ignore"):
        found = [*_margins(rows, cols), *_strays(roles, cols, rows), *_strays(roles, rows, cols)]
    found = list({(stray.side.noun, stray.place): stray for stray in reversed(found)}.values())[::-1]
    # --labels has always meant that totals are partners, and --layout that numberings are weights.
    is_settled = [
        source.settings.labels is not None if stray.kind == Kind.TOTAL else source.settings.layout is not None
        for stray in found
    ]
    for settled in False, True:
        if strays := [stray for stray, said in zip(found, is_settled, strict=True) if said == settled]:
            source.doubt(_doubt(roles, strays, line_of), is_settled=settled)


def _margins(rows: _Side, cols: _Side) -> Iterator[_Stray]:
    if not rows.labels or not cols.labels or min(rows.values.shape) < 3:
        return
    sides = rows, cols
    last = rows.labels[-1]
    if last == cols.labels[-1]:
        # Totals bear one name on both sides, whatever their language and whatever they compute.
        if (
            len(last) > 1
            and not _is_peer(last, rows.labels)
            and set(rows.labels[:-1]).isdisjoint(cols.labels)
        ):
            yield from (_Stray(side, len(side.values) - 1, Kind.TOTAL) for side in sides)
    elif rows.values.size <= _CELLS_SEEN and max(rows.values.shape) <= 200:
        is_odd = not any(_is_peer((side.labels or "")[-1], side.labels or ()) for side in sides)
        if (
            is_odd
            and signs.are_margins(rows.block())
            and not signs.summary(rows.block()[-1], rows.block()[:-1])
        ):
            yield from (_Stray(side, len(side.values) - 1, Kind.MASS) for side in reversed(sides))


def _strays(roles: Roles, side: _Side, across: _Side) -> Iterator[_Stray]:
    count = len(side.values)
    labels = side.labels or ()
    yield from (
        _Stray(side, place, Kind.TOTAL) for place, label in enumerate(labels) if names.names_a_total(label)
    )
    if count < 2:
        return
    block = side.block()
    is_searched = side.noun == "column" and count <= 30 and bool(labels)
    for place in range(count) if is_searched else sorted({*range(count)[:_FIRST], *range(count)[-_LAST:]}):
        label = labels[place] if labels else None
        if label is not None and _is_peer(label, labels):
            continue
        line, others = block[place], np.delete(block, place, axis=0)
        is_before_labels = side.noun == "column" and _is_before_labels(roles, place)
        is_odd = is_before_labels or (label is not None and _are_peers_beside(place, labels))
        rare = _IF_UNLABELLED if label is None else _IF_ODD if is_odd else _IF_LABELLED
        kind = _by_name(side, place, line) if label else None
        kind = kind or _by_summary(block, place, label, rare)
        if kind is None and across.labels and has_repeats(across.labels) and signs.is_whole(line):
            pairs = list(zip(across.labels, line, strict=False))
            if is_before_labels and comes_in_runs(list(map(str, line))):
                kind = Kind.GROUP
            elif place == 0 and side.noun == "row" and not has_repeats(pairs) and line.max() <= len(line):
                kind = Kind.ID
        if kind is None and (label is not None or place > 0):
            kind = _by_cells(line, others, rare, place in (0, count - 1) or is_odd or side.noun == "column")
        if kind is None and side.noun == "row" and label and place in (0, count - 1):
            kind = Kind.COUNT if signs.breaks_ranking(line, others) else None
        if kind:
            yield _Stray(side, place, kind)


def _is_peer(label: str, labels: Sequence[str]) -> bool:
    """Like `Van 3` among vans."""
    shape = names.shape_of(label)
    return (shape != label or shape == "A") and sum(
        names.shape_of(other) == shape for other in labels[:50]
    ) > 1


def _are_peers_beside(place: int, labels: Sequence[str]) -> bool:
    shapes = Counter(names.shape_of(label) for index, label in enumerate(labels[:50]) if index != place)
    shape, count = shapes.most_common(1)[0]
    return (count > 1 and 2 * count > shapes.total() and shape not in labels[:50]) or (
        shape == "A" and count > 1
    )


def _is_before_labels(roles: Roles, place: int) -> bool:
    """In a table whose weights follow its labels."""
    before = [column for column in roles.values if roles.labels and column.index < roles.labels[-1].index]
    return place < len(before) <= len(roles.values) / 2


def _by_name(side: _Side, place: int, line: np.ndarray) -> Kind | None:
    label = (side.labels or ())[place]
    known = line[~np.isnan(line)]
    # People and firms are called Max Weber, Best Buy and Stock Street.
    is_proper = (len(re.findall(r"\b[A-Z][a-z]", label)) > 1 and side.noun == "row") or len(label.split()) > 4
    is_count = names.COUNT.alone(label) or (len(names.words_of(label)) > 1 and names.MOST.alone(label))
    is_count |= (
        names.LEAST.alone(label) and names.words_of(label)[0] == "min" and len(names.words_of(label)) > 1
    )
    is_known = all(
        names.COUNT(word) or names.MOST(word) or names.MASS(word) for word in names.words_of(label)
    )
    alike = sum(names.COUNT(other) or names.MASS(other) for other in (side.labels or ())[:50])
    if label == "All" and place == len(side.values) - 1 > 1:
        return Kind.TOTAL
    if (is_proper and not is_known) or alike > 2 or not len(known):
        return None
    if names.MASS.alone(label) and (is_known or side.noun == "column") and (known >= 0).all():
        return Kind.MASS
    if is_count and signs.is_whole(known[np.isfinite(known)]) and not names.SUMMARY(label.split()[-1]):
        return Kind.COUNT
    if (
        side.noun == "column"
        and names.names_an_id(label)
        and signs.is_whole(line)
        and not has_repeats(line.tolist())
    ):
        return Kind.ID
    return None


def _by_summary(block: np.ndarray, place: int, label: str | None, rare: float) -> Kind | None:
    """Other summaries may lie further out, so it is compared with the lines on its inner side."""
    is_named = bool(label) and names.SUMMARY.alone(label or "")
    for others in block[:place], block[place + 1 :]:
        if len(others) < max(2, len(block) - _LAST) or not (found := signs.summary(block[place], others)):
            continue
        kind, chance = found
        is_total = kind in ("sum", "mean")
        limit = _IF_NAMED if is_named else max(rare, _IF_ODD) if kind == "sum" and label is not None else rare
        if chance < (max(limit, _IF_LABELLED) if kind == "sum" else limit):
            return Kind.TOTAL if is_total else Kind.EXTREME
    if label and label.lower().rstrip(".:") in ("mean", "average", "avg", "median", "std", "sd", "count"):
        return Kind.EXTREME
    is_bound = (
        label and label.lower() in ("minimum", "maximum", "min", "max") and signs.is_whole(block[place])
    )
    return Kind.COUNT if is_bound and (len(label or "") > 3 or (label or "").islower()) else None


def _by_cells(line: np.ndarray, others: np.ndarray, rare: float, may_lie_apart: bool) -> Kind | None:
    # From 0 or 1 and wholly below the weights, a count is no accident.
    is_plain = (
        len(line) > 2
        and line[0] in (0, 1)
        and rare > _IF_UNLABELLED
        and line[-1] < np.nanmin(others, initial=np.inf)
    )
    if signs.running_number(line, others) < (max(rare, 1e-3) if is_plain else rare):
        return Kind.ID
    return Kind.APART if may_lie_apart and signs.other_magnitude(line, others) < rare else None


def _doubt(roles: Roles, strays: list[_Stray], line_of: Callable[[int], int]) -> Doubt:
    def name(stray: _Stray) -> str:
        if stray.side.noun == "column":
            return roles.values[stray.place].reference
        is_usable = stray.label and not stray.label.isdecimal() and len(roles.labels) == 1
        return stray.label if is_usable else f"line {line_of(stray.place)}"

    has_masses = any(option.endswith("mass") for option in roles.claims.settings.node_numbers())
    is_transport = has_masses or any(stray.kind == Kind.MASS for stray in strays)
    options = [_options(stray, name(stray), is_transport) for stray in strays]
    choices = [
        _merged([own[min(rank, len(own) - 1)] for own in options]) for rank in range(max(map(len, options)))
    ]
    as_it_is: dict[str, str] = {}
    if any(stray.kind == Kind.TOTAL for stray in strays):
        as_it_is["labels"] = list(Labels)[bool(roles.labels) + 2 * roles.has_header]
    if any(stray.kind != Kind.TOTAL for stray in strays):
        as_it_is["layout"] = Layout.MATRIX
    if len(strays) == 2 and strays[0].kind != strays[1].kind:
        choices += [_merged([own[0], as_it_is]) for own in options]
    findings = [
        f"the {s.side.noun} {repr(s.label) if s.label else s.place + 1} {s.kind.value}" for s in strays[:4]
    ]
    return Doubt(
        f"{roles.claims.source.path}: {', and '.join(findings)}",
        [*choices, as_it_is],
        [roles.values[stray.place].index for stray in strays if stray.side.noun == "column"],
        [stray.label for stray in strays if stray.side.noun == "row" and stray.label],
    )


def _options(stray: _Stray, name: str, is_transport: bool) -> list[Choice]:
    ignore = {"ignore": (name,)}
    if stray.kind == Kind.GROUP:
        return [{"by": name}, ignore]
    if stray.kind not in (Kind.COUNT, Kind.MASS, Kind.APART) or not stray.label or name.isdecimal():
        return [ignore]
    prefix = stray.side.prefix
    mass = {f"{prefix}_mass": name}
    count = {f"{prefix}_{'minimum' if names.LEAST(stray.label) else 'capacity'}": name}
    # A pair is used once, so no node can have more partners than the other side has nodes.
    is_small = np.nanmin(stray.side.block([stray.place])) < len(stray.side.values)
    if is_transport:
        return [mass, *[count] * bool(is_small), ignore]
    if stray.kind == Kind.APART:
        return [ignore, count] if is_small else [ignore]
    return [count, ignore] if is_small else [count, mass, ignore]


def _merged(choices: Sequence[Choice]) -> Choice:
    ignored = tuple(dict.fromkeys(name for choice in choices for name in choice.get("ignore", ())))
    return {key: ignored if key == "ignore" else value for choice in choices for key, value in choice.items()}
