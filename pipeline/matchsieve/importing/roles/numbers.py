"""The roles in a table with a number for each node, such as courses and their places."""

from collections.abc import Callable

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims, Roles
from matchsieve.importing.roles.columns import Column, counts_from_zero, places
from matchsieve.importing.text.labels import folded
from matchsieve.importing.text.spelling import UNLIMITED
from matchsieve_workers.errors import InputError

_USUAL: dict[str, Callable[[str], bool]] = {
    "capacity": lambda name: any(
        word in name.lower() for word in ("cap", "max", "places", "seats", "slots", "size", "limit", "most")
    ),
    "minimum": lambda name: "min" in name.lower() or "least" in name.lower(),
    "mass": names.MASS,
    "unmatched": names.Words("unmatched|unassigned|penalty"),
}


def number_roles(claims: Claims, option: str, wanted: str | None, given: str, known: set[str]) -> Roles:
    """`given` is the option's value, and `known` holds the folded labels of the nodes, as far as known."""
    flag = f"--{option.replace('_', '-')}"
    columns = claims.free
    while len(columns) > 2 and columns[0].is_spare_index:
        columns = columns[1:]
    number = claims.required(wanted, flag) if wanted else None
    others = [column for column in columns if column is not number]
    if not others or (number is None and len(others) < 2):
        raise InputError(f"{claims.source.path} needs a column of labels and a column of numbers for {flag}.")
    label = max(others, key=lambda column: _as_labels(column, known))
    if number is None:
        numeric = [c for c in others if c is not label and (c.bare_numbers or c.unit or not _is_worded(c))]
        number = _usual_one(claims, option, given, numeric)
    is_numbered = counts_from_zero(claims.table.top) and label.is_text
    is_named = number.has_text_top and number.top.lower() not in UNLIMITED
    has_header = claims.table.top_is_header or is_named or is_numbered or not label.top
    left_out = [column for column in others if column not in (label, number)]
    claims.numbers[option] = number
    return Roles(claims, "numbers", has_header, [label], [], left_out)


def _is_worded(column: Column) -> bool:
    return column.is_text and not all(cell.lower() in UNLIMITED for cell in column.below or [column.top])


def _as_labels(column: Column, known: set[str]) -> tuple[int, ...]:
    is_usual = any(fits(column.top) for fits in _USUAL.values())
    shared = len(known.intersection(map(folded, column.cells(False))))
    is_named = column.has_text_top and names.names_an_id(column.top)
    is_worded = _is_worded(column) and not column.bare_numbers and not column.unit
    # Small numbers are among the labels of any numbered nodes.
    is_telling = is_worded or (not column.repeats and (is_named or column.index == 0) and not is_usual)
    return shared if is_telling else 0, is_worded, is_named, not is_usual


def _usual_one(claims: Claims, option: str, given: str, numeric: list[Column]) -> Column:
    kind = option.partition("_")[2]
    usual = [column for column in numeric if _USUAL[kind](column.top)]
    if kind == "capacity":
        usual = [column for column in usual if not _USUAL["minimum"](column.top)]
    found = usual or [column for column in numeric if not column.is_text] or numeric
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{claims.source.path} needs a column of numbers beside its labels.")
    choices = [{option: f"{given}:{column.reference}"} for column in found[:4]]
    raise Doubt(f"{claims.source.path} has several columns of numbers", choices, places(found))
