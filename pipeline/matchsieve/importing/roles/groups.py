"""What a long table may hold beside its pairs or points: a column that tells instances apart, or a total."""

import itertools
from collections.abc import Sequence

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import Column, comes_in_runs, described, each
from matchsieve.importing.settings import Choice, Layout


def could_group(roles: Roles) -> list[Column]:
    """Judged by the first lines, which in a long table may all be of one day."""
    if roles.layout not in (Layout.EDGES, Layout.PAIRS, "points"):
        return []
    return [column for column in roles.left_out if _could_group(roles, column)]


def check_groups(roles: Roles, groups: Sequence[Column]) -> None:
    """`groups` are those of `could_group` that turned out to vary."""
    source, settings = roles.claims.source, roles.claims.settings
    if groups and settings.by is None:
        finding = f"{source.path}: {described(groups[:1])} may tell instances apart"
        choices: list[Choice] = [{"by": groups[0].reference}, {"ignore": each(groups)}]
        is_chosen = bool(settings.columns or settings.duplicates or settings.features)
        source.doubt(Doubt(finding, choices, [groups[0].index]), is_settled=is_chosen)
    if roles.left_out and roles.layout != "numbers":
        source.notes.append(f"not used for matching: {described(roles.left_out)}")


def remedies_for_repeats(roles: Roles) -> list[Choice]:
    if roles.claims.by:
        return []
    columns = could_group(roles) or [c for c in roles.left_out if c.repeats and c.could_hold_ids]
    return [{"by": column.reference} for column in columns[:1]]


def _could_group(roles: Roles, column: Column) -> bool:
    cells = column.below
    if column.index in column.table.partition_columns:
        return True
    if not column.repeats or "" in cells or column.is_spare_index:
        return False
    is_named = names.GROUP.alone(column.top)
    if column.holds_dates or (is_named and column.could_hold_ids and not names.names_a_weight(column.top)):
        return True
    # What follows from one of the ids describes that node, as a team does a person.
    is_attribute = any(len(set(zip(i.below, cells, strict=True))) == len(set(i.below)) for i in roles.labels)
    is_telling = column.could_hold_ids and not is_attribute and roles.layout != "points"
    return comes_in_runs(cells) and 2 * len(set(cells)) <= len(cells) and (is_named or is_telling)


def check_totals(roles: Roles, ids: Sequence[Sequence[str]]) -> None:
    """`ids` are the last to appear in each column of labels. Totals come there, and subtotals before them."""
    source = roles.claims.source
    lasts = [last for column in ids for last in column[-1:]]
    totals: tuple[str, ...] = ("All",) if lasts == ["All", "All"] else ()
    if any(map(names.names_a_total, lasts)):
        totals = (*dict.fromkeys(filter(names.names_a_total, itertools.chain(*ids))),)
    if totals and roles.layout not in (Layout.MATRIX, "numbers"):
        is_points = roles.layout == "points"
        as_it_is = {"id": each(roles.labels)} if is_points else {"layout": roles.layout}
        choices: list[Choice] = [{"ignore": totals}, as_it_is]
        doubt = Doubt(f"{source.path}: the id {totals[0]!r} looks like a total", choices, rows=totals)
        source.doubt(doubt, is_settled=bool(source.settings.id if is_points else source.settings.layout))
