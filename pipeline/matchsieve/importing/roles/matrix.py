"""Which cells of a matrix are labels."""

import re
from collections.abc import Sequence

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import ids, names
from matchsieve.importing.roles.claims import Claims, Roles
from matchsieve.importing.roles.columns import (
    Column,
    counts_from_zero,
    described,
    each,
    has_repeats,
    places,
)
from matchsieve.importing.roles.coordinates import name_a_place
from matchsieve.importing.settings import Choice, Labels, Layout
from matchsieve.importing.tables.table import NARROW, sample_size
from matchsieve.importing.text.spelling import is_number, is_text

AS_IT_IS = {"layout": Layout.MATRIX}
_ADDRESS = re.compile(r"\S+@\S+|https?://\S+")


def matrix_roles(claims: Claims) -> Roles:
    given = claims.settings.labels
    claims.source.honour("labels")
    if given in (Labels.NONE, Labels.COLUMNS):
        has_header = given == Labels.COLUMNS or claims.table.top_is_header
        return Roles(claims, Layout.MATRIX, has_header, [], claims.free)
    labels, spare = _labels(claims)
    first = labels[-1] if labels else claims.free[0]
    rest = [column for column in claims.free if column not in (first, *labels, *spare)]
    found = given or _Corner(claims, first, rest).labels(bool(labels))
    has_header = found in (Labels.COLUMNS, Labels.BOTH) or claims.table.top_is_header
    if found in (Labels.ROWS, Labels.BOTH):
        spacers = _spacers(claims, rest) if has_header else []
        weights = [column for column in rest if column not in spacers]
        roles = Roles(claims, Layout.MATRIX, has_header, labels or [first], weights, [*spare, *spacers])
    else:
        roles = Roles(claims, Layout.MATRIX, has_header, [], claims.free)
    if has_header and not given:
        _check_weights(roles)
    return roles


def _spacers(claims: Claims, columns: list[Column]) -> list[Column]:
    """Those with no name and no cell, in a table that the sample holds whole."""
    is_whole = len(claims.table.sample(0)) < sample_size(len(claims.table.top))
    is_dropped = is_whole and not claims.settings.keep_empty
    return [column for column in columns if is_dropped and not any(column.cells(False))]


def _labels(claims: Claims) -> tuple[list[Column], list[Column]]:
    """The columns that are sure to label the rows, and those that are sure to be no weights."""
    free = claims.free
    given = claims.ids()
    texts = [c for c in free if _holds_words(c) or (c is free[0] and c.is_text)]
    marked = [column for column in free if column.index < claims.table.index_columns]
    indexes = [column for column in free[:3] if column.is_spare_index and column not in marked]
    if given or (len(marked) > 1 and set(texts) <= set(marked) and all(c.top for c in marked)):
        labels = given or marked
    elif texts and texts != free[:1] and len(texts) < len(free):
        labels = [column for column in texts if not _holds_particulars(column)] or texts[-1:]
        if len(labels) > 1 or labels[0].repeats:
            raise _several_texts(claims, texts)
    else:
        found = sorted([*marked, *indexes], key=free.index)
        is_sure = marked or (len(found) > 1 and not any(is_number(column.top) for column in found))
        labels = found[-1:] if is_sure else []
    if not labels:
        return [], []
    if not given and free[0] not in labels and free[0].below and counts_from_zero(free[0].cells(False)):
        finding = f"{claims.source.path} has a first column that counts from 0, beside labels"
        raise Doubt(finding, [{"ignore": each(free[:1])}, {"id": each(labels)}], places(free[:1]))
    return labels, [c for c in free if c not in labels and (c in texts or c in marked or c in indexes)]


def _holds_words(column: Column) -> bool:
    """One word among numbers is more likely a slip than a label."""
    if not column.is_text or (is_number(column.top) and not column.table.top_is_header):
        return False
    return not any(map(is_number, column.below)) and any(map(str.isalnum, "".join(column.below[:200])))


def _holds_particulars(column: Column) -> bool:
    """Addresses, or the times at which a form was answered: no weights, and no better labels than a name."""
    is_addressed = all(map(_ADDRESS.fullmatch, filter(None, column.below)))
    return is_addressed or (column.holds_dates and ":" in column.below[0] and not column.repeats)


def _several_texts(claims: Claims, texts: list[Column]) -> Doubt:
    distinct = [column for column in texts if all(column.below) and not column.repeats]
    # A form puts the time of each answer first.
    distinct.sort(key=lambda column: column.holds_dates)
    choices: list[Choice] = [{"ignore": each([c for c in texts if c is not label])} for label in distinct[:2]]
    leading = [column for place, column in enumerate(texts) if claims.free[place] is column]
    if len(leading) > 1 and (leading[0].repeats or not all(leading[0].below)):
        choices += [{"id": each(leading)}, {"by": leading[0].reference}]
    spare = [column for column in texts if column not in distinct[:1]]
    words = {cell for column in spare for cell in column.below}
    if len(words) == 1:
        (word,) = words
        choices.insert(0 if len(word) < 3 else len(choices), {"missing": (word,)})
    before = claims.free[: claims.free.index(texts[0])]
    choices += [{"by": c.reference} for c in before if texts[0].repeats and c.is_whole and c.repeats][:1]
    return Doubt(
        f"{claims.source.path} has text among its weights, in {described(spare)}",
        choices or [{"ignore": each(texts)}, {"id": each(texts[:1])}],
        places(spare),
    )


class _Corner:
    """The first line, and the column that may hold labels."""

    def __init__(self, claims: Claims, first: Column, rest: list[Column]) -> None:
        self._claims = claims
        self._first = first
        self._rest = rest
        self._across = [column.top for column in rest]

    def labels(self, is_labelled: bool) -> Labels:
        first, across = self._first, self._across
        top_words = [column.top for column in self._rest if column.has_text_top]
        left_words = [] if first.reads_forms else self._words(first.below)
        is_headed = self._claims.has_header
        is_beside_words = 2 * len(top_words) >= len(across) or 2 * len(left_words) >= len(first.below) > 0
        if across and not first.top and (is_beside_words or is_headed):
            return Labels.BOTH
        has_words = bool(top_words) if across else first.has_text_top
        has_header = is_headed or (has_words and not any(map(is_number, across)))
        down = first.below or [first.top]
        is_worded = bool(self._words(down)) and not any(map(is_number, down)) and not first.reads_forms
        is_labelled = bool(across) and (is_labelled or is_worded)
        if top_words and not has_header:
            finding = f"{top_words[0][:40]!r} among the numbers in line {self._claims.table.line}"
            raise self._doubt(finding, Labels.BOTH, *[Labels.COLUMNS] * (not is_labelled))
        if left_words and across and not is_labelled:
            finding = f"{left_words[0][:40]!r} among the numbers in its first column"
            raise self._doubt(finding, Labels.BOTH if has_header else Labels.ROWS, missing=left_words[0])
        if has_header:
            return Labels.BOTH if is_labelled or self._has_numbered_rows() else Labels.COLUMNS
        if is_labelled:
            is_like_a_row = first.index > 0 and names.are_in_series(first.cells(False))
            if first.below and not has_repeats(across) and all(across) and not is_like_a_row:
                raise self._doubt("a first row of distinct numbers", Labels.BOTH, Labels.ROWS)
            return Labels.ROWS
        self._check_unlabelled()
        return Labels.NONE

    def _has_numbered_rows(self) -> bool:
        first = self._first
        if not self._across or not all(cell.isdecimal() for cell in first.below):
            return False
        if names.PANDAS_INDEX.fullmatch(first.top) or any(column.reads_forms for column in self._rest):
            return True
        if names.are_in_series([first.top, *self._across]):
            return False
        raise self._doubt("a first column of whole numbers", Labels.BOTH, Labels.COLUMNS)

    def _check_unlabelled(self) -> None:
        first, across = self._first, self._across
        if not first.below:
            return
        if across and (not first.top or first.has_text_top):
            if all(map(is_number, across + first.below)):
                finding = f"only numbers beside and below its first cell {first.top[:40]!r}"
                raise self._doubt(finding, Labels.BOTH, Labels.NONE)
            if counts_from_zero(across):
                raise self._doubt("a first row that counts from 0", Labels.BOTH, Labels.NONE)
        top = [first.top, *across]
        lines = list(zip(*(column.below[: ids.COMPARED] for column in (first, *self._rest)), strict=True))
        cells = first.cells(False)
        beside = [column.cells(False) for column in self._rest[: ids.COMPARED]]
        if ids.is_a_count(top, lines) or ids.stand_out(top, lines):
            both = [Labels.BOTH] if across and ids.stand_out(cells[1:], [line[1:] for line in beside]) else []
            raise self._doubt("a first row like a count or a list of ids", *both, Labels.COLUMNS, Labels.NONE)
        if across and ((len(cells) > 2 and ids.is_a_count(cells, beside)) or ids.stand_out(cells, beside)):
            raise self._doubt("a first column like a count or a list of ids", Labels.ROWS, Labels.NONE)

    def _doubt(self, finding: str, *labels: Labels, missing: str | None = None) -> Doubt:
        choices: list[Choice] = [{"labels": choice} for choice in labels]
        if missing and not any(map(str.isdigit, missing)):
            choices += [{"ignore": (missing,), **choices[0]}, {"missing": (missing,)}]
        return Doubt(
            f"{self._claims.source.path} has {finding}, which could be labels or weights",
            choices,
            places([self._first]) if "column" in finding else (),
            () if "column" in finding else [self._first.top],
        )

    def _words(self, cells: Sequence[str]) -> list[str]:
        return [cell for cell in cells if is_text(cell, self._claims.settings.missing)]


def _check_weights(roles: Roles) -> None:
    """What only a header can show. `strays` judges the rest, once all the numbers are known."""
    source, columns = roles.claims.source, roles.values
    tops = [column.top for column in columns]
    is_settled = source.settings.layout == Layout.MATRIX
    if len(tops) <= NARROW and name_a_place(tops):
        finding = f"{source.path} seems to hold places, not weights (two such tables take --metric)"
        source.doubt(Doubt(finding, [AS_IT_IS]), is_settled=is_settled)
    if [top.lower() for top in tops] in (["x", "y"], ["x", "y", "z"]) and len(columns[0].below) > len(tops):
        source.notes.append(
            f"{', '.join(tops)} are read as weights; for points, give two tables and --metric"
        )
    if roles.labels and (source.settings.id or not roles.labels[0].is_spare_index):
        return
    for column in columns if len(columns) > 1 and not names.are_in_series(tops) else ():
        if not column.is_whole or column.repeats:
            continue
        is_named = names.names_an_id(column.top) or ids.is_odd_one(column, columns)
        if is_named or ids.could_be_labels(column, columns, True):
            finding = f"{source.path}: {described([column])} could hold labels or weights"
            source.doubt(
                Doubt(finding, [{"id": each([column])}, AS_IT_IS], [column.index]), is_settled=is_settled
            )
