"""The one step that gives every column of a table its role.

Options have the first word (`claims`). What is left is weighed by its cells, and by its names. Where two
readings remain, a `Doubt` holds the options for each. `strays` does the same for a matrix's rows and columns
once its numbers are known.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from matchsieve.importing.doubt import Doubt, NoNumbers
from matchsieve.importing.roles import names
from matchsieve.importing.roles.choices import choice_roles, like_choices
from matchsieve.importing.roles.claims import Claims, Roles, read_forms
from matchsieve.importing.roles.columns import described, places
from matchsieve.importing.roles.edges import edge_roles, pair_choices, pair_roles
from matchsieve.importing.roles.excerpt import excerpt
from matchsieve.importing.roles.matrix import AS_IT_IS, matrix_roles
from matchsieve.importing.roles.points import point_roles
from matchsieve.importing.settings import Choice, Layout
from matchsieve.importing.tables.table import NARROW, Table


def decide(table: Table, side: str | None = None) -> Roles:
    """For a table of weights; or for one of points, which is the `row` or `col` side, or "" for both."""
    claims = Claims(table, side)
    settings = claims.settings
    claims.source.honour("layout")
    if side is not None:
        return point_roles(claims, side)
    _check_is_no_list_of_counts(claims)
    if settings.layout == Layout.PAIRS:
        return pair_roles(claims)
    if settings.layout == Layout.CHOICES:
        return choice_roles(claims)
    read_forms(claims.free)
    is_long = settings.layout == Layout.EDGES or (settings.columns and settings.layout is None)
    if not is_long and settings.layout is None:
        _check_has_weights(claims)
    is_wide = settings.layout == Layout.MATRIX or settings.labels or settings.id
    return ((is_long or not is_wide) and edge_roles(claims)) or matrix_roles(claims)


def _check_is_no_list_of_counts(claims: Claims) -> None:
    """A workbook often has a sheet of capacities beside its sheet of weights."""
    book, _, sheet = str(claims.source.path).rpartition(", sheet ")
    if not book or claims.settings.sheet or len(claims.free) > NARROW:
        return
    numeric = [c for c in claims.free[1:] if c.bare_numbers and not names.names_an_id(c.top)]
    kinds = names.COUNT, names.MOST, names.LEAST
    if numeric and all(any(kind.alone(column.top) for kind in kinds) for column in numeric):
        choices: list[Choice] = [{f"{side}_capacity": f"{book}:{sheet}"} for side in ("col", "row")]
        choices = [choice for choice in choices if not choice.keys() & claims.settings.node_numbers()]
        finding = f"{claims.source.path}: {described(numeric)} may count partners for another sheet"
        doubt = Doubt(finding, [*choices, {"sheet": sheet}], places(numeric))
        claims.source.doubt(doubt, is_settled=claims.settings.layout == Layout.MATRIX)


def _check_has_weights(claims: Claims) -> None:
    path = claims.source.path
    columns = [column for column in claims.free if not column.is_spare_index or len(claims.free) == 2]
    is_all_text = all(column.is_text for column in columns)
    if chosen := like_choices(claims):
        choices: list[Choice] = [{"layout": Layout.CHOICES}]
        finding = f"{path}: {described(chosen)} seem to name choices, and to hold no weights"
        kind = NoNumbers if is_all_text else Doubt
        raise kind(finding, choices if chosen[0].is_text else [*choices, AS_IT_IS], places(chosen))
    if len(columns) > 1 and is_all_text and columns[0].below:
        raise NoNumbers(f"{path} holds no numbers", pair_choices(claims))
    if len(columns) == 2 and all(column.could_hold_ids for column in columns) and not claims.settings.labels:
        first, second = columns
        are_peers = names.are_in_series([first.top, second.top])
        is_named = first.is_text or (first.has_text_top and second.repeats and not are_peers)
        is_listed = first.repeats and is_named and not names.names_a_weight(second.top)
        if is_listed or all(column.top and names.names_an_id(column.top) for column in columns):
            finding = f"{path}: {described([second])} could hold weights, or the partners that are allowed"
            raise Doubt(finding, [{"layout": Layout.PAIRS}, AS_IT_IS], [second.index])


@contextmanager
def showing(table: Table) -> Iterator[None]:
    """Gives a doubt the lines that it is about."""
    try:
        yield
    except Doubt as doubt:
        doubt.excerpt = doubt.excerpt or excerpt(table, doubt)
        # Such a word heads another table, whose numbers would then pass for weights.
        doubt.choices = [c for c in doubt.choices if not any(map(names.COUNT, c.get("missing", ())))]
        if any(table.hidden) and table.source.settings.keep_hidden is None:
            doubt.choices.insert(0, {"keep_hidden": False})
        raise
