"""Two tables of points as instances: one, or one for each value of --by."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from matchsieve.datasets.instances import PointSets
from matchsieve.importing.building.ids import Texts
from matchsieve.importing.building.points import PointTable
from matchsieve.importing.source import Source
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.points import check_coordinates, check_shapes


def pair_up(sources: Sequence[Source], rows: PointTable, cols: PointTable) -> Iterator[PointSets]:
    first, second = sources
    metric, max_distance = first.settings.metric or "", first.settings.max_distance
    first.honour("metric", "max_distance", "layout")
    cols.coordinates = _in_order_of(sources, rows, cols)
    check_shapes(rows.coordinates.shape, cols.coordinates.shape, metric)
    for source, side, table in (first, "row", rows), (second, "column", cols):
        try:
            check_coordinates(side, table.coordinates, metric, table.row_labels)
        except InputError as error:
            raise InputError(f"{source.path}: {error}") from None
    read_as = f"{metric} points; rows: {rows.read_as}; columns, from {second.path}: {cols.read_as}"
    for member, row_lines, col_lines in _groups(sources, rows, cols):
        found = PointSets(rows.coordinates[row_lines], cols.coordinates[col_lines], metric, max_distance)
        found.read_as, found.member = read_as, member
        found.row_labels, found.col_labels = (
            _picked(rows.row_labels, row_lines),
            _picked(cols.row_labels, col_lines),
        )
        for table, lines in (rows, row_lines), (cols, col_lines):
            found.capacities |= {option: counts[lines] for option, counts in table.capacities.items()}
        yield found


def _in_order_of(sources: Sequence[Source], rows: PointTable, cols: PointTable) -> np.ndarray:
    if rows.col_labels is None or cols.col_labels is None or sources[0].settings.metric == "haversine":
        return cols.coordinates
    ours, theirs = ([name.casefold() for name in names] for names in (rows.col_labels, cols.col_labels))
    if ours == theirs:
        return cols.coordinates
    if sorted(ours) != sorted(theirs) or len(set(ours)) < len(ours):
        odd = [
            name
            for name in (*rows.col_labels, *cols.col_labels)
            if (name.casefold() in ours) != (name.casefold() in theirs)
        ]
        if len(ours) == len(theirs) and sources[0].settings.features:
            return cols.coordinates
        raise InputError(
            f"Coordinates pair up by name, but {sources[0].path} and {sources[1].path} differ in "
            f"{', '.join(map(repr, odd[:6]))}; name the shared ones with --features, set others aside with "
            "--ignore, or give --features the columns' numbers to pair them by place."
        )
    return cols.coordinates[:, [theirs.index(name) for name in ours]]


def _groups(
    sources: Sequence[Source], rows: PointTable, cols: PointTable
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if rows.groups is None and cols.groups is None:
        yield (), slice(None), slice(None)
        return
    if rows.groups is None or cols.groups is None:
        raise InputError(f"Of {sources[0].path} and {sources[1].path}, only one is split into instances.")
    nothing = np.empty(0, np.int64)
    for source, ours, theirs in (
        (sources[0], rows.groups, cols.groups),
        (sources[1], cols.groups, rows.groups),
    ):
        if "" in ours:
            raise InputError(f"{source.path}: the value for --by is empty for point {ours[''][0]}.")
        if lone := [value for value in ours if value not in theirs]:
            source.notes.append(
                f"{len(lone):,} instance(s), such as {lone[0]!r}, have no points in the other table"
            )
    for value in rows.groups | cols.groups:
        yield (value,), rows.groups.get(value, nothing), cols.groups.get(value, nothing)


def _picked(labels: Sequence[str] | None, lines: Any) -> Sequence[str] | None:
    if labels is None or isinstance(lines, slice):
        return labels
    return (
        labels.array.take(lines).to_pylist()
        if isinstance(labels, Texts)
        else [labels[line] for line in lines]
    )
