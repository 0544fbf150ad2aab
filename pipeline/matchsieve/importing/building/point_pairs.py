"""Tables of points as instances: two sides, for each value of --by; or sets, of which every two are one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from matchsieve.datasets.instances import EveryPair, PointSets
from matchsieve.datasets.wording import Wording
from matchsieve.importing.building.points import PointTable
from matchsieve.importing.roles.features import check_features_fit, order_of_features
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.cells import as_list
from matchsieve.importing.text.coding import Coded
from matchsieve.importing.text.forms import REFUSAL, TICK, form_of
from matchsieve.importing.text.labels import folded
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.points import check_coordinates, check_shapes
from matchsieve_workers.problems.rules import Rules

# `none` is left out: it is as often a category.
_NO_VALUE = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "null", "NULL")


def pair_up(sources: Sequence[OpenFile], rows: PointTable, cols: PointTable) -> Iterator[PointSets]:
    first, second = sources
    settings, metric = first.settings, first.settings.metric or ""
    first.honour("metric", "max_distance", "layout")
    first.honour(*(given for given in settings.given() if given.startswith(("same=", "within="))))
    check_features_fit(sources)
    if (order := order_of_features(sources, (rows, cols))) is not None:
        cols = replace(cols, coordinates=cols.coordinates[:, order])
    check_shapes(rows.coordinates.shape, cols.coordinates.shape, metric)
    for source, side, table in (first, "row", rows), (second, "column", cols):
        try:
            check_coordinates(side, table.coordinates, metric, table.row_labels)
        except InputError as error:
            raise InputError(f"{source.path}: {error}") from None
    if settings.split:
        sides = f"from one {rows.read_as}; the rows are those with {settings.split}"
    else:
        sides = f"rows: {rows.read_as}; columns, from {second.path}: {cols.read_as}"
    for member, ours, theirs in _groups(sources, rows, cols):
        found = PointSets(ours.coordinates, theirs.coordinates, metric, settings.max_distance)
        found.read_as = f"{metric} points; {sides}"
        found.member = member
        found.features = _usable(rows.col_labels or cols.col_labels)
        found.row_labels = ours.row_labels
        found.col_labels = theirs.row_labels
        found.capacities = ours.capacities | theirs.capacities
        found.rules = _rules(first, ours, theirs) or None
        # It refuses features that have no spread, which the metric may divide by.
        found.as_points()
        found.wording = Wording(
            rows.wording.row, cols.wording.row, None, ours.wording.row_details, theirs.wording.row_details
        )
        found.wording.group = rows.wording.group
        yield found


def split_in_two(source: OpenFile, table: PointTable) -> list[PointTable]:
    """The points with the value of --split, and the others."""
    assert table.split is not None
    source.honour("split")
    column, _, wanted = (source.settings.split or "").partition("=")
    codes, values = table.split.codes, as_list(table.split.names)
    if len(gaps := np.flatnonzero(np.array([v in _NO_VALUE and v != wanted for v in values])[codes])):
        point = gaps[0] if table.row_labels is None else repr(table.row_labels[gaps[0]])
        raise InputError(f"{source.path}: {column!r} has no value for point {point}, and --split needs one.")
    is_row = np.array([_comparable(value) == _comparable(wanted) for value in values])[codes]
    if is_row.all() or not is_row.any():
        raise InputError(
            f"{source.path}: {'every' if is_row.any() else 'no'} point has {column}={wanted}, so "
            f"--split leaves a side empty. The values are {', '.join(map(repr, values[:8]))}."
        )
    sides = []
    for prefix, is_ours in ("row", is_row), ("col", ~is_row):
        side = table.select(np.flatnonzero(is_ours))
        side.capacities = {name: array for name, array in side.capacities.items() if name.startswith(prefix)}
        if table.groups is not None:
            places = np.cumsum(is_ours) - 1
            kept = {value: places[lines[is_ours[lines]]] for value, lines in table.groups.items()}
            side.groups = {value: lines for value, lines in kept.items() if len(lines)}
        sides.append(side)
    return sides


def every_pair(source: OpenFile, table: PointTable) -> EveryPair:
    settings = source.settings
    source.honour("metric", "max_distance", "every_pair", "mass", "unmatched")
    check_features_fit([source])
    if table.groups is None:
        raise InputError("--every-pair needs --by COLUMN, which names the set of each point.")
    lines = list(table.groups.values())
    ordered = table.select(np.concatenate(lines))
    return EveryPair(
        ordered.coordinates,
        np.cumsum([0, *map(len, lines)]),
        list(table.groups),
        settings.metric or "",
        settings.max_distance,
        _usable(table.col_labels),
        read_as=f"every two of {len(lines):,} sets of {settings.metric} points, from one {table.read_as}",
        row_labels=ordered.row_labels,
        capacities=ordered.capacities,
    )


def _usable(names: Sequence[str] | None) -> Sequence[str] | None:
    return names if names and all(names) and len(set(names)) == len(names) else None


def _comparable(value: str) -> str | float:
    """1, 1.0, TRUE and yes are one value, in whichever format the table was saved."""
    if (form := form_of(value)) and form.unit in (TICK, REFUSAL) and value.isalpha():
        return float(form.unit == TICK)
    try:
        return float(value)
    except ValueError:
        return folded(value)


def _rules(source: OpenFile, rows: PointTable, cols: PointTable) -> Rules:
    same = {name: _as_values(rows.same[name], cols.same[name]) for name in rows.same}
    limits = source.settings.limits()
    within = {name: (rows.within[name], cols.within[name], limits[name]) for name in rows.within}
    return Rules(same, within, (rows.row_labels, cols.row_labels))


def _as_values(rows: Coded, cols: Coded) -> tuple[np.ndarray, np.ndarray]:
    """Text, in which 2 and 2.0, or TRUE and true, are spelled alike."""

    def spelled(value: str) -> str:
        if re.fullmatch(r"-?\d+\.\d+", value):
            return value.rstrip("0").removesuffix(".")
        return "" if value in _NO_VALUE else value.lower() if value.lower() in ("true", "false") else value

    ours, theirs = (np.array(list(map(spelled, as_list(names))), str)[codes] for codes, names in (rows, cols))
    return ours, theirs


def _groups(
    sources: Sequence[OpenFile], rows: PointTable, cols: PointTable
) -> Iterator[tuple[tuple[str, ...], PointTable, PointTable]]:
    if rows.groups is None and cols.groups is None:
        yield (), rows, cols
        return
    if rows.groups is None or cols.groups is None:
        raise InputError(f"Of {sources[0].path} and {sources[1].path}, only one is split into instances.")
    for source, ours, theirs in (
        (sources[0], rows.groups, cols.groups),
        (sources[1], cols.groups, rows.groups),
    ):
        if "" in ours:
            raise InputError(f"{source.path}: the value for --by is empty for point {ours[''][0]}.")
        if lone := [value for value in ours if value not in theirs]:
            source.notes.append(
                f"{len(lone):,} instance(s), such as {lone[0]!r}, have no points on the other side"
            )
    nothing = np.empty(0, np.int64)
    for value in rows.groups | cols.groups:
        yield (
            (value,),
            rows.select(rows.groups.get(value, nothing)),
            cols.select(cols.groups.get(value, nothing)),
        )
