"""The body of a table that has a pair on each line."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.datasets.instances import Graph, is_allowed
from matchsieve.importing.building.ids import Axis, Coded, Coder, axis_of, groups_of
from matchsieve.importing.files.spool import new_spool
from matchsieve.importing.graph import Edges, graph_of
from matchsieve.importing.layout.columns import Selection
from matchsieve.importing.layout.edges import EdgeLayout
from matchsieve.importing.layout.left_out import LeftOut
from matchsieve.importing.layout.totals import is_total
from matchsieve.importing.tables.table import Table
from matchsieve_workers.errors import InputError

Position = Callable[[int], int]
"""From the number of an edge to that of its line or record."""


def read_long_table(table: Table, chosen: Selection, layout: EdgeLayout) -> list[Graph]:
    source, roles = table.source, layout[:3]
    used = {column.index for column in roles}
    left_out = LeftOut(table, [column for column in chosen.columns if column.index not in used], roles[:2])
    coded, weights, forbidden, position = _read_lines(table, chosen, layout, left_out)
    left_out.settle(was_chosen=bool(source.settings.columns or source.settings.duplicates))
    rows, cols = (
        axis_of(source, ids, side, partial(_refuse, table, position, ids, f"the {side} id"))
        for ids, side in zip(coded, ("row", "column"), strict=False)
    )
    _check_totals(table, rows, cols)
    names = ", ".join(
        column.top if layout.has_header and column.top else f"column {column.index + 1}" for column in roles
    )
    is_usual = not layout.has_header and [column.index for column in roles] == [0, 1, 2]
    read_as = table.describe("edge list" if is_usual else f"edge list ({names})")

    def graph(member: tuple[str, ...], lines: np.ndarray | None) -> Graph:
        def describe(first: int, second: int) -> str:
            first, second = (first, second) if lines is None else (lines[first], lines[second])
            pair = ", ".join(axis.ids.names[axis.ids.codes[first]].as_py() for axis in (rows, cols))
            return f"({pair}) in {table.unit}s {position(first)} and {position(second)}"

        (row_of, height, row_labels), (col_of, width, col_labels) = rows.nodes(lines), cols.nodes(lines)
        values = weights if lines is None else weights[lines]
        edges = Edges(row_of, col_of, values, is_allowed(values, forbidden))
        found = graph_of(source, edges, (height, width), read_as, describe, left_out.advice_on_repeats)
        found.row_labels, found.col_labels, found.member = row_labels, col_labels, member
        return found

    if chosen.by is None:
        return [graph((), None)]
    _refuse(
        table,
        position,
        coded[2],
        "the value for --by",
        pc.binary_length(coded[2].names).to_numpy() == 0,
        "is empty",
    )
    return [graph((value,), lines) for value, lines in groups_of(coded[2])]


def _read_lines(
    table: Table, chosen: Selection, layout: EdgeLayout, left_out: LeftOut
) -> tuple[list[Coded], np.ndarray, int | None, Position]:
    coders = {column.index: Coder() for column in (layout.row, layout.col, chosen.by) if column}
    if len({*coders, layout.weight.index}) < 3 + bool(chosen.by):
        raise InputError("--by takes a column that is not the row, the column or the weight.")
    wanted = [*coders, layout.weight.index, *(column.index for column in left_out.suspects)]
    # Lines mostly follow each other, so only the edges at which they do not are remembered.
    edges, lines = [], []
    with new_spool() as spool:
        for batch in table.batches(wanted, layout.has_header):
            for index, coder in coders.items():
                coder.add(batch.text(index))
            left_out.watch(batch)
            jumps = np.flatnonzero(np.diff(batch.positions, prepend=-1) != 1)
            edges.append(jumps + spool.size)
            lines.append(batch.positions[jumps])
            spool.append(batch.numbers([layout.weight.index]))
        weights, forbidden = spool.finish()
    if not weights.size:
        raise InputError(f"{table.source.path} holds no edges.")

    def position(edge: int) -> int:
        starts = np.concatenate(edges)
        run = np.searchsorted(starts, edge, "right") - 1
        return int(np.concatenate(lines)[run] + edge - starts[run])

    coded = [coder.finish() for coder in coders.values()]
    pa.default_memory_pool().release_unused()
    return coded, weights, forbidden, position


def _refuse(
    table: Table, position: Position, ids: Coded, what: str, is_bad: np.ndarray, problem: str
) -> None:
    if is_bad.any():
        line = position(int(is_bad[ids.codes].argmax()))
        raise InputError(f"{table.source.path}, {table.unit} {line}: {what} {problem}.")


def _check_totals(table: Table, rows: Axis, cols: Axis) -> None:
    """Margins that were stacked with the rest come last on both sides."""
    last = rows.ids.names[-1].as_py()
    if last == cols.ids.names[-1].as_py() and is_total(last) and table.source.settings.layout is None:
        raise InputError(
            f"{table.source.path}: the id {last!r} looks like a total; "
            "remove its lines, or pass --layout edges to import the table as it is."
        )
