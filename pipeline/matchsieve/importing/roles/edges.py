"""The roles in a list of pairs, with or without weights."""

from collections.abc import Sequence

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims, Roles
from matchsieve.importing.roles.columns import Column, places, references
from matchsieve.importing.roles.pairs import sure_casting
from matchsieve.importing.settings import Choice, Labels, Layout
from matchsieve.importing.text.spelling import is_number
from matchsieve_workers.errors import InputError

_KIND_OF_NODE = names.Words(
    "name|id|person|student|pupil|staff|employee|worker|mentor|mentee|tutor|teacher|reviewer|driver|volunteer"
    "|donor|patient|recipient|applicant|candidate|paper|project|course|job|task|shift|room|slot|source|target"
)


def edge_roles(claims: Claims) -> Roles | None:
    """None if the table is no edge list."""
    is_asked_for = claims.settings.layout == Layout.EDGES
    if claims.settings.columns is not None:
        *ids, weight = given_columns(claims, 3, "three different names: ROW,COLUMN,WEIGHT")
        weight.reads_forms = True
    elif named := _by_usual_names(claims, is_asked_for):
        *ids, weight = named
        claims.has_header = True
    elif cast := sure_casting(claims, is_asked_for):
        *ids, weight = *cast.ids, cast.weight
    elif is_asked_for:
        raise Doubt(
            f"{claims.source.path} has {len(claims.free)} column(s); name the three of the edge list with "
            "--columns ROW,COLUMN,WEIGHT",
            [{"layout": Layout.PAIRS}] if len(claims.free) == 2 else [],
        )
    else:
        return None
    left_out = [column for column in claims.free if column not in (*ids, weight)]
    return Roles(claims, Layout.EDGES, _has_header(claims, ids, weight), ids, [weight], left_out)


def pair_roles(claims: Claims) -> Roles:
    ids = [column for column in claims.free if not column.is_spare_index]
    if claims.settings.columns is not None:
        ids = given_columns(claims, 2, "two different names with --layout pairs: ROW,COLUMN")
    elif len(ids := claims.free if len(claims.free) == 2 else ids) != 2:
        finding = f"{claims.source.path} has {len(ids)} column(s), and a pair has two"
        raise Doubt(finding, pair_choices(claims))
    left_out = [column for column in claims.free if column not in ids]
    return Roles(claims, Layout.PAIRS, heads_names(claims, ids), ids, [], left_out)


def pair_choices(claims: Claims) -> list[Choice]:
    ids = [c for c in claims.free if c.could_hold_ids and all(c.below) and not c.is_spare_index]
    if len(claims.free) == 2:
        return [{"layout": Layout.PAIRS}]
    # Digits among signs are more likely numbers in a form that is not known.
    ids = [c for c in ids if c.is_whole or any(map(str.isalpha, "".join(c.below)))]
    ids = [column for column in ids if not column.holds_dates][:3]
    ends = [(first, second) for place, first in enumerate(ids) for second in ids[place + 1 :]]
    return [{"layout": Layout.PAIRS, "columns": references(pair)} for pair in ends]


def given_columns(claims: Claims, count: int | None, usage: str) -> list[Column]:
    claims.source.honour("columns")
    found = [claims.required(name, "--columns") for name in (claims.settings.columns or "").split(",")]
    if len(set(found)) != len(found) or len(found) != (count or max(2, len(found))):
        raise InputError(f"--columns takes {usage}.")
    claims.check_apart(found, "in --columns", [claims.by], "the column for --by")
    return found


def _by_usual_names(claims: Claims, is_asked_for: bool) -> list[Column] | None:
    found = [[column for column in claims.free if role.fullmatch(column.top)] for role in names.EDGE_NAMES]
    if any(len(columns) != 1 for columns in found):
        return None
    row, col, weight = named = [columns[0] for columns in found]
    if is_asked_for or len(row.top + col.top) > 2 or row.is_text or col.is_text:
        return named
    # A matrix whose columns are lettered has an i, a j and a w too.
    others = [column for column in claims.free if column not in named]
    has_labels = any(column.is_text and not column.repeats for column in others)
    is_like_ids = row.repeats and col.repeats
    if len(others) > 1 or not (row.is_whole and col.is_whole) or (has_labels and not is_like_ids):
        return None
    if row.top + col.top + weight.top == "UVW" and not is_like_ids:
        choices: list[Choice] = [{"layout": Layout.MATRIX}, {"layout": Layout.EDGES}]
        raise Doubt(f"{claims.source.path} could be a matrix or an edge list", choices, places([row, col]))
    return named


def _said_of_header(claims: Claims) -> bool | None:
    if claims.has_header or claims.settings.labels not in (Labels.COLUMNS, Labels.NONE):
        return claims.has_header or None
    claims.source.honour("labels")
    return claims.settings.labels == Labels.COLUMNS


def _has_header(claims: Claims, ids: Sequence[Column], weight: Column) -> bool:
    """pandas writes numbers and blanks for absent names."""
    if (said := _said_of_header(claims)) is not None:
        return said
    if weight.has_text_top:
        return not any(is_number(column.top) for column in ids)
    if claims.settings.skip_lines is not None:
        return False
    tops = [top for top in claims.table.top if top]
    if sorted(tops) == sorted(map(str, range(len(tops)))) and len(tops) >= 3:
        is_sure, is_possible = any(column.is_text for column in ids), True
    elif weight.top in ("0", ""):
        # A nameless Series is headed by the names of its index and a 0.
        is_sure = any(map(_is_surely_a_name, ids))
        is_alone = all(column.is_text and column.top not in column.below for column in ids)
        is_possible = is_alone and (not all(map(_is_like_its_cells, ids)) or all(c.repeats for c in ids))
    else:
        return False
    if is_possible and not is_sure:
        line = claims.table.line
        raise _could_be_header(claims, [{"skip_lines": line}, {"skip_lines": line - 1}])
    return is_sure


def heads_names(claims: Claims, columns: Sequence[Column]) -> bool:
    """Whether the top is a header, in a table with no weights to tell by."""
    if (said := _said_of_header(claims)) is not None:
        return said
    cells = {cell for column in columns for cell in column.below}
    if any(map(_is_surely_a_name, columns)):
        return True
    if any(column.top in cells or is_number(column.top) for column in columns):
        return False
    if any(_KIND_OF_NODE.alone(column.top) or names.CHOICE(column.top) for column in columns):
        return True
    if all(map(_is_like_its_cells, columns)):
        return False
    is_in_other_case = all(c.top.islower() != cell.islower() for c in columns for cell in c.below)
    if is_in_other_case or any(len(c.below) >= 3 * len(set(c.below)) > 3 for c in columns):
        return True
    raise _could_be_header(claims, [{"labels": Labels.COLUMNS}, {"labels": Labels.NONE}])


def _is_surely_a_name(column: Column) -> bool:
    return bool(names.PANDAS_INDEX.fullmatch(column.top)) or (column.has_text_top and not column.is_text)


def _is_like_its_cells(column: Column) -> bool:
    return names.shape_of(column.top) in map(names.shape_of, column.below)


def _could_be_header(claims: Claims, choices: list[Choice]) -> Doubt:
    table = claims.table
    finding = f"{claims.source.path}, line {table.line}: {', '.join(table.top[:6])} could be a header or data"
    return Doubt(finding, choices, rows=table.top[:1])
