"""Which columns of a table of points are coordinates, and which names the points."""

from typing import NamedTuple

from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import (
    Column,
    Selection,
    column_called,
    counts_from_zero,
    described,
    find_column,
    has_repeats,
    look_like_ids,
    references,
)
from matchsieve.importing.settings import Labels
from matchsieve.importing.tables.table import NARROW, Table
from matchsieve.importing.text.numbers import is_number
from matchsieve_workers.errors import InputError

_COLUMNS_COMPARED = 30


class PointLayout(NamedTuple):
    ids: Column | None
    features: list[Column]
    left_out: list[Column]
    has_header: bool


def find_point_layout(table: Table, chosen: Selection) -> PointLayout:
    source, settings = table.source, table.source.settings
    source.honour("labels", "features")
    has_header = _has_header(table, chosen)
    given = (
        [column_called(table, name.strip(), "--features") for name in settings.features.split(",")]
        if settings.features
        else []
    )
    taken = {column.index for column in given}
    ids = _id_column(table, [column for column in chosen.columns if column.index not in taken], has_header)
    if ids and ids.index in taken:
        raise InputError(f"{source.path}: {described([ids])} cannot be both the id and a coordinate.")
    others = [column for column in chosen.columns if ids is None or column.index != ids.index]
    features = given or _features(table, others, has_header, ids)
    taken = {column.index for column in features}
    return PointLayout(ids, features, [column for column in others if column.index not in taken], has_header)


def _has_header(table: Table, chosen: Selection) -> bool:
    if table.source.settings.labels:
        return table.source.settings.labels in (Labels.COLUMNS, Labels.BOTH) or table.top_is_header
    numeric = [column for column in chosen.columns if not column.is_text]
    if (
        chosen.has_header
        or any(column.has_text_top for column in numeric)
        or not any(map(is_number, table.top))
    ):
        return True
    tops = [column.top for column in numeric if column.top]
    lines = list(zip(*(column.below[:_COLUMNS_COMPARED] for column in numeric if column.top), strict=True))
    if lines and (counts_from_zero(tops) or look_like_ids(tops, lines)):
        if counts_from_zero(tops) and (
            not table.top[0] or len(tops) > 3 or all("." in cell for cell in lines[0])
        ):
            return True
        raise InputError(
            f"{table.source.path}, line {table.line}: this could be a point or a header of numbers; "
            "pass --labels none for a point, or --labels columns for a header."
        )
    return False


def _id_column(table: Table, columns: list[Column], has_header: bool) -> Column | None:
    settings = table.source.settings
    wanted = [(given, name.strip()) for given in settings.id for name in given.split(",")]
    for given, name in wanted:
        if column := find_column(table, name):
            table.source.honour(f"id={given}")
            return column
    named = [c for c in columns if has_header and c.top and names.names_an_id(c.top) and c.could_hold_ids]
    texts = [column for column in columns if column.is_text]
    indexes = [c for c in columns if c.index < table.index_columns or (has_header and c.is_spare_index)]
    first = columns[:1] if settings.labels in (Labels.ROWS, Labels.BOTH) else []
    named = [column for column in named if not column.is_spare_index]
    candidates = [*first, *sorted([*named, *texts], key=lambda column: has_repeats(column.below)), *indexes]
    return candidates[0] if candidates else None


def _features(table: Table, columns: list[Column], has_header: bool, ids: Column | None) -> list[Column]:
    source = table.source
    numeric = [
        c
        for c in columns
        if not c.is_text and not (has_header and c.is_spare_index) and any(c.cells(has_header))
    ]
    if source.settings.metric == "haversine" and has_header:
        degrees = [
            [c for c in numeric if name.fullmatch(c.top)] for name in (names.LATITUDE, names.LONGITUDE)
        ]
        if all(len(found) == 1 for found in degrees):
            return [found[0] for found in degrees]
    if not numeric:
        raise InputError(f"{source.path} has no column of numbers to take for coordinates.")
    if source.settings.labels != Labels.NONE:
        for column in numeric:
            _check_is_coordinate(table, column, numeric, has_header, ids)
    return numeric


def _check_is_coordinate(
    table: Table, column: Column, numeric: list[Column], has_header: bool, ids: Column | None
) -> None:
    name, others = (
        column.top if has_header else "",
        [c for c in numeric[:_COLUMNS_COMPARED] if c is not column],
    )
    if names.names_a_coordinate(name) or not others or not column.is_whole:
        return
    cells = column.cells(has_header)
    is_beside_coordinates = has_header and all(names.names_a_coordinate(other.top) for other in others)
    is_odd_one = (
        has_header
        and names.are_in_series([c.top for c in others])
        and not names.are_in_series([name, others[0].top])
    )
    is_named = bool(name) and (
        names.names_an_id(name) or names.names_a_group(name) or names.names_a_count(name)
    )
    is_like_ids = (
        (ids is None or ids.is_spare_index)
        and not names.are_in_series([name, others[0].top])
        and (
            (len(cells) > 2 and counts_from_zero(cells))
            or look_like_ids(cells, [c.cells(has_header) for c in others])
        )
    )
    if is_named or is_like_ids or is_odd_one or (is_beside_coordinates and len(others) > 1):
        this = references([column])
        everything = (
            f"--features {references(numeric)}" if has_header or len(numeric) <= NARROW else "--labels none"
        )
        role = (
            f"--by {this} if it tells instances apart"
            if has_repeats(cells)
            else f"--id {this} if it names the points"
        )
        if name and names.names_a_count(name):
            role = f"--row-capacity {this} or --col-capacity {this} if it counts partners, {role}"
        raise InputError(
            f"{table.source.path}: {described([column])} may not be a coordinate; pass {role}, "
            f"--ignore {this} to leave it out, or {everything} if it is one."
        )
