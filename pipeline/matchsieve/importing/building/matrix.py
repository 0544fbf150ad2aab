"""A table that is a matrix."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from matchsieve.datasets.instances import Matrix, dense_matrix, is_allowed
from matchsieve.importing.building.body import Body, other_numbers
from matchsieve.importing.building.wording import unit_clause, wording_of
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import described
from matchsieve.importing.roles.stray_roles import check_bare_lines, check_strays
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.forms import same_unit
from matchsieve.importing.text.labels import spanning, tidy
from matchsieve_workers.errors import InputError

# A stray is in every instance of a table, and among thousands some would show a pattern by chance.
_INSTANCES_STUDIED = 2


def matrices_of(roles: Roles) -> list[Matrix]:
    table, source = roles.claims.table, roles.claims.source
    table.check_surroundings(roles.has_header, bool(roles.labels))
    _check_roles(roles)
    check_bare_lines(roles)
    body = Body(roles, roles.values)
    if not body.values.size:
        raise InputError(f"{source.path} holds no weights.")
    is_moved = bool(roles.labels) and roles.labels[-1].index > 0
    labelled = f" with labels in {described(roles.labels)}" if is_moved else ""
    read_as = table.describe(f"matrix{labelled}{unit_clause(roles)}")
    labels = joined_labels(body)
    numbers = {option: body.numbers(column) for option, column in roles.claims.numbers.items()}
    found: list[Matrix] = []
    for member, lines in body.groups():
        values = body.values if lines is None else body.values[lines]
        lines = np.arange(body.size) if lines is None else lines
        matrix = dense_matrix(values, read_as, body.forbidden)
        matrix.member = member
        matrix.row_labels = labels and [labels[line] for line in lines]
        matrix.col_labels = [tidy(column.top) for column in roles.values] if roles.has_header else None
        matrix.capacities = {option: array[lines] for option, array in numbers.items()}
        matrix.capacities |= _from_named_rows(body, member)
        matrix.wording = wording_of(roles)
        matrix.wording.row_details = {name: text.cells(lines) for name, text in body.details().items()}
        line_of = partial(_position, body, lines)
        check_strays(roles, matrix, values, line_of, by_cells=len(found) < _INSTANCES_STUDIED)
        _note_labels(source, "row", matrix.row_labels)
        _note_labels(source, "column", matrix.col_labels)
        found.append(matrix)
    if labels:
        _note_empty_row(body)
    return found


def _position(body: Body, lines: np.ndarray, row: int) -> int:
    return body.position(lines[row])


def joined_labels(body: Body, separator: str = " / ") -> list[str] | None:
    """An outer label holds for the empty cells below it, as in a PivotTable."""
    if not body.roles.labels:
        return None
    *outer, inner = (body.text[column].cells() for column in body.roles.labels)
    filled = list(map(spanning, outer))
    return [separator.join(filter(None, parts)) for parts in zip(*filled, inner, strict=True)]


def _check_roles(roles: Roles) -> None:
    claims = roles.claims
    units = (
        {same_unit(claims.table.units[column.index]) for column in roles.values}
        if claims.table.units
        else set()
    )
    if len(units - {""}) > 1:
        raise InputError(
            f"{claims.source.path} has weights in several units, {', '.join(sorted(units - {''}))}; "
            "give them all in one, or set columns aside with --ignore."
        )
    for option, column in claims.numbers.items():
        if option.startswith("col"):
            raise Doubt(
                f"{claims.source.path}: {described([column])} is a column, so it has a number for each row",
                [{option: None, option.replace("col", "row", 1): column.reference}],
                [column.index],
            )


def _from_named_rows(body: Body, member: tuple[str, ...]) -> dict[str, np.ndarray]:
    found = {}
    for option, name in body.roles.claims.number_rows.items():
        rows = [
            cells for label, group, cells in body.named_rows if label == name and group in (None, *member)
        ]
        if len(rows) > 1:
            raise InputError(f"{body.source.path} has {len(rows)} rows with the label {name!r}.")
        if rows and option.startswith("row"):
            finding = f"{body.source.path}: {name!r} is a row, so it has a number for each column"
            raise Doubt(finding, [{option: None, option.replace("row", "col", 1): name}], rows=[name])
        if rows:
            found[option] = other_numbers(body.table, rows[0], partial(_in_row, name))
    return found


def _in_row(name: str, cell: int) -> str:
    return f"number {cell + 1} of the row {name!r}"


def _note_empty_row(body: Body) -> None:
    suspects = np.flatnonzero(~is_allowed(body.values[:, 0], body.forbidden))
    for row in suspects.tolist():
        if not is_allowed(body.values[row], body.forbidden).any():
            body.source.notes.append(
                f"{body.table.unit} {body.position(row)} has a label and no weights: "
                "a row whose pairs are all forbidden"
            )
            return


def _note_labels(source: OpenFile, side: str, labels: Sequence[str] | None) -> None:
    if not labels:
        return
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        source.notes.append(f"{count} {side}s share the label {label!r}")
    elif "" in labels:
        source.notes.append(f"{side} {labels.index('') + 1} has no label")
