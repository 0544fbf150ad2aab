"""A table's own words, for the reading and the answer."""

import re
from collections.abc import Sequence

from matchsieve.datasets.wording import Wording
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import Column
from matchsieve.importing.settings import Layout
from matchsieve.importing.text import forms

_FORMS = {
    forms.PER_CENT: "with per cent as fractions",
    forms.MINUTES: "with h:mm as minutes",
    forms.SECONDS: "with h:mm:ss as seconds",
    forms.STOPWATCH: "with m:ss.ff as seconds",
    forms.RANK: "with ordinals as ranks",
    forms.TICK: "with each mark an allowed pair of weight 1",
    forms.CROSS: "with each x an allowed pair of weight 1",
}


def header_of(roles: Roles, columns: Sequence[Column]) -> str | None:
    tops = [
        column.top for column in columns if roles.has_header and not names.PANDAS_INDEX.fullmatch(column.top)
    ]
    return " / ".join(tops) or None


def group_of(roles: Roles) -> str | None:
    return header_of(roles, [roles.claims.by]) if roles.claims.by else None


def wording_of(roles: Roles) -> Wording:
    found = Wording(header_of(roles, roles.labels))
    if roles.layout in (Layout.EDGES, Layout.PAIRS):
        row, col = (header_of(roles, [column]) for column in roles.labels)
        found = Wording(row, col, header_of(roles, roles.values))
    found.group = group_of(roles)
    corner = re.fullmatch(r"([^/\\]{2,}?) *[/\\] *([^/\\]{2,})", found.row or "")
    if corner and roles.layout == Layout.MATRIX and len(roles.labels) == 1:
        found.row, found.col = corner.groups()
    if roles.layout != Layout.PAIRS:
        found.like_costs = _like_costs(roles, found.weight or header_of(roles, roles.labels[:1]))
    return found


def unit_clause(roles: Roles) -> str:
    unit = _unit(roles)
    return f" {_FORMS.get(unit, f'in {unit}')}" if unit else ""


def _unit(roles: Roles) -> str | None:
    table = roles.claims.table
    if table.parser and table.parser.unit:
        return table.parser.unit
    return forms.same_unit(table.units[roles.values[0].index]) if table.units and roles.values else None


def _like_costs(roles: Roles, header: str | None) -> str | None:
    unit = _unit(roles)
    if header and names.COST(header):
        return f"the header {header!r} suggests costs"
    if unit and forms.is_effort(unit):
        return "the cells are ranks" if unit == forms.RANK else f"the cells are in {unit}"
    if names.COST(name := roles.claims.source.path.name):
        return f"the name {name!r} suggests costs"
    return (
        f"the cells are in {unit}"
        if unit and forms.is_currency(unit) and roles.layout == Layout.MATRIX
        else None
    )
