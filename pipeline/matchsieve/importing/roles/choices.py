"""Ranked choices, as a form exports them: a line a person, whose cells name what they chose."""

import itertools
import re
from collections.abc import Sequence

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims, Roles
from matchsieve.importing.roles.columns import Column, has_repeats, is_whole, references
from matchsieve.importing.roles.edges import given_columns, heads_names
from matchsieve.importing.settings import Layout
from matchsieve.importing.text.forms import RANK, form_of
from matchsieve.importing.text.labels import folded
from matchsieve_workers.errors import InputError

_WIDEST = 60
# Weights that recur in every row are ranks or scores. From here up, they are more likely codes.
_LEAST_CODE = 100
_OPTION = names.Words("option|alternative")
# Such as Erstwunsch and Zweitwahl.
_COMPOUND = re.compile(r"\w{4,}(wunsch|wahl|keuze|valg)", re.IGNORECASE)
_PERSON = names.Words("name|student|pupil|person|participant|applicant|employee|member")


def choice_roles(claims: Claims) -> Roles:
    if not claims.columns[0].below:
        raise InputError(f"{claims.source.path} holds no choices.")
    if claims.settings.columns is not None:
        person, *chosen = given_columns(
            claims, None, "different names with --layout choices: PERSON,FIRST,..."
        )
        people = [person]
    else:
        given = claims.ids()
        columns = [c for c in claims.free if c not in given and not c.is_spare_index and not c.holds_dates]
        chosen = _listing(columns) or _by_names(columns, 1) or _sharing_cells(columns) or columns
        # People's numbers may be among the projects' too, and roommates choose each other.
        if not given and chosen == columns:
            chosen = chosen[1:]
        people = given or _people(claims, [c for c in claims.free if c not in chosen], chosen)
    if not chosen:
        raise Doubt(f"{claims.source.path} has no column of choices", [])
    left_out = [column for column in claims.free if column not in (*people, *chosen)]
    is_numbered = chosen[0].is_text and all(c.top == str(rank) for rank, c in enumerate(chosen, 1))
    has_header = is_numbered or bool(_by_names(chosen, 1)) or heads_names(claims, [*people, *chosen])
    return Roles(claims, Layout.CHOICES, has_header, people, chosen, left_out)


def like_choices(claims: Claims) -> list[Column]:
    """The columns that seem to hold them."""
    columns = [column for column in claims.free if not column.reads_forms and not column.holds_dates]
    if listing := _listing(columns[1:_WIDEST]):
        return listing
    if not 2 < len(claims.free) <= _WIDEST:
        return []
    named = _by_names(columns, 2)
    found = named or _sharing_cells(columns)
    lines = [list(filter(None, line)) for line in zip(*(column.below for column in found), strict=True)]
    cells = list(itertools.chain(*lines))
    if not cells or len(found) == len(claims.free) or 4 * sum(map(has_repeats, lines)) > len(lines):
        return []
    if any(column.is_text for column in found):
        # Two columns of names beside one of numbers are an edge list.
        is_worded = all(column.is_text for column in (found if len(found) > 2 else claims.free))
        return found if named or is_worded else []
    if not all(map(is_whole, cells)):
        return []
    is_pooled = 2 * len(set(cells)) <= len(cells) and len(lines) > 2 and not any(map(has_repeats, lines))
    are_codes = min(map(float, cells)) >= _LEAST_CODE and not all(cell.endswith("0") for cell in cells)
    are_options = all(_OPTION(column.top) for column in found) and max(map(float, cells)) > len(found)
    return found if named or (is_pooled and (are_codes or are_options)) else []


def split_list(cell: str) -> list[str]:
    return [item.strip() for item in cell.removesuffix(";").split(";")]


def _listing(columns: Sequence[Column]) -> list[Column]:
    """One that has all of a person's choices in a cell, as Microsoft Forms saves a ranking."""
    for column in columns:
        lists = [split_list(cell) for cell in column.below if cell]
        items = list(itertools.chain(*lists))
        if 0 < len(lists) < 2 * sum(len(own) > 1 for own in lists) and 2 * len(set(items)) <= len(items):
            return [column]
    return []


def _rank_in(name: str) -> int | None:
    for word in re.findall(r"\d+[a-z]*|[^\W\d_]+", name.lower()):
        if digits := re.match(r"\d+", word):
            return int(digits[0])
        if (form := form_of(word)) and form.unit == RANK:
            return int(form.number)
    return None


def _by_names(columns: Sequence[Column], least: int) -> list[Column]:
    """In the order of their ranks."""
    found = [c for c in columns if names.CHOICE(c.top) or ((form := form_of(c.top)) and form.unit == RANK)]
    ranked = [column for column in found if _rank_in(column.top) is not None and column.has_text_top]
    # `Reason for first choice` has a rank too.
    if has_repeats([_rank_in(column.top) for column in ranked]):
        ranked = _sharing_cells(ranked)
    ranked = ranked or [column for column in columns if _COMPOUND.fullmatch(column.top)]
    if len(ranked) < least:
        return []
    # `Backup` has none.
    others = [
        c for c in _sharing_cells(columns) if c not in ranked and c.index > ranked[-1].index and c.is_text
    ]
    return [*sorted(ranked, key=lambda column: _rank_in(column.top) or 0), *others]


def _sharing_cells(columns: Sequence[Column]) -> list[Column]:
    """The largest set of columns that draw on one pool."""
    pools = {
        c: set(map(folded, filter(None, c.below))) for c in columns if not c.reads_forms and c.unit is None
    }
    best: list[Column] = []
    for start in pools:
        found, pool = [start], set(pools[start])
        for column in pools:
            if column.index > start.index and pool & pools[column]:
                found.append(column)
                pool |= pools[column]
        best = max(best, found, key=len)
    if len(best) < 2:
        return []
    # A column between two of them belongs to them, though it may share nothing in a short table.
    return [
        column
        for column in columns
        if best[0].index <= column.index <= best[-1].index
        and (column in best or names.shape_of(column.top) == names.shape_of(best[0].top))
    ]


def _people(claims: Claims, columns: list[Column], chosen: list[Column]) -> list[Column]:
    usable = [c for c in columns if c.could_hold_ids and not c.holds_dates]
    usable = [c for c in usable if any(c.below) and (all(c.below) or _PERSON(c.top))]
    if not usable:
        finding = f"{claims.source.path} has no column that names every person"
        raise Doubt(finding, [{"columns": references([column, *chosen])} for column in columns[:3]])
    # People share a first name or a class, so such a column would show them as answering twice.
    most = max(len(set(column.below)) for column in usable)
    named = [c for c in usable if c.is_text and _PERSON(c.top) and "mail" not in c.top.lower()]
    if len(named) == 2 and all("name" in column.top.lower() for column in named):
        return named
    varied = [column for column in usable if 2 * len(set(column.below)) > most]
    return [min(varied, key=lambda column: (column not in named, not column.is_text))]
