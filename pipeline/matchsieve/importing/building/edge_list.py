"""A table that has a pair on each line."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from matchsieve.datasets.instances import GraphInstance, is_allowed
from matchsieve.datasets.wording import Wording
from matchsieve.importing.building.axes import Nodes, axis_of
from matchsieve.importing.building.body import Body
from matchsieve.importing.building.wording import unit_clause, wording_of
from matchsieve.importing.graph import ListedEdges, graph_of
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import described
from matchsieve.importing.roles.groups import remedies_for_repeats
from matchsieve.importing.text.cells import among, as_sequence, taken
from matchsieve.importing.text.coding import Coded
from matchsieve_workers.errors import InputError

_SIDES = ("row", "column")


def graphs_of(roles: Roles) -> list[GraphInstance]:
    body = Body(roles, roles.values)
    if not body.size:
        raise InputError(f"{body.source.path} holds no edges.")
    ids = [_filled_down(body, body.text[roles.labels[0]]), body.text[roles.labels[1]]]
    axes = [
        axis_of(body.source, coded, side, partial(body.refuse, coded, f"the {side} id"))
        for coded, side in zip(ids, _SIDES, strict=True)
    ]
    weights = body.values[:, 0] if roles.values else np.ones(body.size, np.int64)
    numbers = {option: body.numbers(column) for option, column in roles.claims.numbers.items()}
    read_as = _read_as(roles)

    def graph(member: tuple[str, ...], lines: np.ndarray | None) -> GraphInstance:
        picks = slice(None) if lines is None else lines

        def describe(*edges: int) -> str:
            first, second = (edge if lines is None else lines[edge] for edge in edges)
            pair = ", ".join(as_sequence(coded.names)[coded.codes[first]] for coded in ids)
            return f"({pair}) in {body.table.unit}s {body.position(first)} and {body.position(second)}"

        sides = (row_of, height, row_labels), (col_of, width, col_labels) = [a.nodes(lines) for a in axes]
        edges = ListedEdges(row_of, col_of, weights[picks], is_allowed(weights[picks], body.forbidden))
        if not roles.values:
            # To allow a pair twice says nothing new.
            _, firsts = np.unique(row_of.astype(np.int64) * width + col_of, return_index=True)
            edges = ListedEdges(*(part[firsts] for part in edges))
        found = graph_of(body.source, edges, (height, width), read_as, describe, remedies_for_repeats(roles))
        found.row_labels = row_labels
        found.col_labels = col_labels
        found.member = member
        found.wording = wording_of(roles)
        for option, values in numbers.items():
            nodes, count, labels = sides[option.startswith("col")]
            found.capacities[option] = _for_each_node(body, option, values[picks], nodes, count, labels)
        _add_details(body, found.wording, picks, sides)
        return found

    return [graph(member, lines) for member, lines in body.groups()]


def _filled_down(body: Body, ids: Coded) -> Coded:
    """A PivotTable names each row once, beside its first pair. A few empty ids are slips, and stay so."""
    is_blank = among(ids.names, [""])
    if not is_blank.any() or is_blank[0] or 3 * (gaps := is_blank[ids.codes]).sum() < max(6, body.size):
        return ids
    body.source.notes.append("an empty row id is taken for the one above it")
    codes = ids.codes[np.maximum.accumulate(np.where(gaps, 0, np.arange(body.size)))]
    return Coded(codes - (codes > is_blank.argmax()), taken(ids.names, np.flatnonzero(~is_blank)))


def _add_details(body: Body, wording: Wording, picks: np.ndarray | slice, sides: Sequence[Nodes]) -> None:
    """A column describes a row if it has one value for each; else a column; else the pair."""
    for name, text in body.details().items():
        lines = np.arange(body.size)[picks]
        for (nodes, count, _), details in zip(sides, (wording.row_details, wording.col_details), strict=True):
            line_of = np.full(count, -1)
            line_of[nodes] = lines
            if (line_of >= 0).all() and (text.codes[line_of][nodes] == text.codes[picks]).all():
                details[name] = text.cells(line_of)
                break
        else:
            wording.pair_details[name] = partial(_cells_of_pairs, text, lines, sides)


def _cells_of_pairs(
    text: Coded, lines: np.ndarray, sides: Sequence[Nodes], rows: np.ndarray, cols: np.ndarray
) -> Sequence[str]:
    (row_of, _, _), (col_of, width, _) = sides
    pairs, firsts = np.unique(row_of.astype(np.int64) * width + col_of, return_index=True)
    return text.cells(lines[firsts[np.searchsorted(pairs, np.asarray(rows, np.int64) * width + cols)]])


def _read_as(roles: Roles) -> str:
    columns = [*roles.labels, *roles.values]
    tops = ", ".join(c.top if roles.has_header and c.top else f"column {c.index + 1}" for c in columns)
    is_usual = not roles.has_header and [column.index for column in columns] == list(range(len(columns)))
    kind = "edge list" if roles.values else "list of allowed pairs"
    return roles.claims.table.describe(f"{kind}{'' if is_usual else f' ({tops})'}{unit_clause(roles)}")


def _for_each_node(
    body: Body, option: str, values: np.ndarray, nodes: np.ndarray, count: int, labels: Sequence[str] | None
) -> np.ndarray:
    """A node's number may be on one of its lines, or on all."""
    is_given = ~np.isnan(values)
    found = np.full(count, np.nan)
    found[nodes[is_given]] = values[is_given]
    if len(odd := np.flatnonzero(is_given & (found[nodes] != values))):
        node = nodes[odd[0]]
        raise InputError(
            f"{body.source.path}: {described([body.roles.claims.numbers[option]])} gives both "
            f"{values[odd[0]]:g} and {found[node]:g} for the {_SIDES[option.startswith('col')]} "
            f"{str(node) if labels is None else labels[node]!r}."
        )
    return found
