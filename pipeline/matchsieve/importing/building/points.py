"""One table of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from matchsieve.datasets.instances import Instance
from matchsieve.importing.building.body import Body
from matchsieve.importing.building.wording import group_of, header_of
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles.columns import Column, described
from matchsieve.importing.roles.decision import decide, showing
from matchsieve.importing.roles.excerpt import excerpt
from matchsieve.importing.tables.geometry import with_points_split
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.cells import as_list, picked
from matchsieve.importing.text.coding import Coded
from matchsieve.importing.text.forms import same_unit
from matchsieve_workers.errors import InputError


@dataclass
class PointTable(Instance):
    """`row_labels` are the ids, `col_labels` the coordinates' names, and the wording is that of the rows."""

    coordinates: np.ndarray
    groups: dict[str, np.ndarray] | None = None
    """The lines of each instance."""
    units: Sequence[str] = ()
    """Of each coordinate, or empty where the table does not say."""
    same: dict[str, Coded] = field(default_factory=dict)
    within: dict[str, np.ndarray] = field(default_factory=dict)
    split: Coded | None = None
    excerpt: Callable[[list[int]], str] = field(default=lambda features: "")
    """The first lines, with these coordinates marked."""

    def select(self, lines: np.ndarray) -> "PointTable":
        details = {name: picked(cells, lines) for name, cells in self.wording.row_details.items()}
        return replace(
            self,
            coordinates=self.coordinates[lines],
            row_labels=None if self.row_labels is None else picked(self.row_labels, lines),
            capacities={option: numbers[lines] for option, numbers in self.capacities.items()},
            wording=replace(self.wording, row_details=details),
            groups=None,
            same={name: Coded(codes[lines], names) for name, (codes, names) in self.same.items()},
            within={name: values[lines] for name, values in self.within.items()},
        )


def points_of(table: Table, side: str) -> PointTable:
    """`side` is `row` or `col`, or empty for a table that holds both."""
    table = with_points_split(table)
    with showing(table):
        roles = decide(table, side)
        # Each coordinate may have a unit of its own, which weights may not.
        has_units = any(column.reads_forms for column in roles.values)
        body = Body(roles, [] if has_units else roles.values)
        if not body.size:
            raise InputError(f"{table.source.path} holds no points.")
        found = PointTable(
            np.column_stack(list(map(body.numbers, roles.values))) if has_units else _floats(body)
        )
        found.capacities = {option: body.numbers(column) for option, column in roles.claims.numbers.items()}
        found.within = {name: _limited(body, column) for name, column in roles.within.items()}
        if roles.claims.by:
            found.groups = {member[0]: lines for member, lines in body.groups() if lines is not None}
    found.same = {name: body.text[column] for name, column in roles.same.items()}
    found.split = body.text[roles.split] if roles.split else None
    for label in roles.labels:
        found.row_labels = body.text[label].cells()
        if not roles.claims.by and not roles.split and len(body.text[label].names) < body.size:
            table.source.notes.append(f"some points share an id in {described([label])}")
    found.col_labels = [column.top for column in roles.values] if roles.has_header else None
    found.units = [c.unit or "" if c.reads_forms else _stated_unit(table, c) for c in roles.values]
    found.wording.group = group_of(roles)
    found.wording.row = header_of(roles, roles.labels)
    rules = {column.top: body.text[column] for column in (*roles.same.values(), *roles.within.values())}
    details = body.details() | (rules if table.source.with_details and roles.has_header else {})
    found.wording.row_details = {name: text.cells() for name, text in details.items()}
    found.excerpt = lambda features: excerpt(table, Doubt("", [], [roles.values[k].index for k in features]))
    named = f"ids in {described(roles.labels)}" if roles.labels else "no ids"
    found.read_as = table.describe(
        f"table with {len(roles.values):,} feature(s), {described(roles.values)}, and {named}"
    )
    return found


def _stated_unit(table: Table, column: Column) -> str:
    return same_unit(table.units[column.index]) if table.units else ""


def _floats(body: Body) -> np.ndarray:
    coordinates = np.array(body.values, float)
    if body.forbidden is not None:
        coordinates[body.values == body.forbidden] = np.nan
    return coordinates


def _limited(body: Body, column: Column) -> np.ndarray:
    if not column.holds_dates:
        return body.numbers(column)
    codes, names = body.text[column]
    try:
        return np.array(as_list(names), "datetime64[us]")[codes]
    except ValueError:
        raise InputError(
            f"{body.source.path}: --within needs the dates of {described([column])} written as 2026-03-01."
        ) from None
