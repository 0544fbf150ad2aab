"""Which columns of a table of points are coordinates, and which names the points."""

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import ids, names
from matchsieve.importing.roles.claims import Claims, Roles
from matchsieve.importing.roles.columns import (
    Column,
    counts_from_zero,
    described,
    each,
    has_repeats,
    places,
    references,
)
from matchsieve.importing.roles.coordinates import degrees, whole_of
from matchsieve.importing.settings import Choice, Labels
from matchsieve.importing.tables.table import NARROW
from matchsieve.importing.text.spelling import is_number
from matchsieve_workers.errors import InputError

_MEASURE = names.Words("area|mean|intensity|confidence|conf|score|quality|perimeter|accuracy")
_WEIGHT = names.Words("weight|population")


def point_roles(claims: Claims, side: str) -> Roles:
    settings = claims.settings
    claims.source.honour("labels")
    same = {name: claims.take(name, "--same") for name in settings.same}
    split = claims.take(settings.split.partition("=")[0], "--split") if settings.split else None
    within = {name: claims.required(name, "--within") for name in settings.limits()}
    if texts := [
        column for column in within.values() if column.is_text and not (column.unit or column.holds_dates)
    ]:
        raise InputError(f"{claims.source.path}: --within needs numbers, and {described(texts[:1])} is text.")
    features = _given_features(claims)
    has_header = _has_header(claims)
    label = _label(claims, [c for c in claims.free if c not in (*features, *within.values())], has_header)
    for role, columns in ("the id", label), ("a column for --same", [*same.values()]), ("split by", [split]):
        claims.check_apart(features, "a coordinate", columns, role)
    others = [column for column in claims.free if column not in label]
    roles = Roles(claims, "points", has_header, label, features, same=same, within=within, split=split)
    if not features:
        roles.values = _features(roles, others, side or "col")
    elif settings.metric == "haversine" and has_header and (found := degrees([c.top for c in features])):
        # Numbers are the way to say that a column called X holds the latitude.
        is_by_place = (settings.features or "").replace(",", "").isdecimal() and len(features[0].top) == 1
        roles.values = features if is_by_place or len(features) != 2 else [features[place] for place in found]
    roles.left_out = [column for column in others if column not in (*roles.values, *within.values())]
    return roles


def _given_features(claims: Claims) -> list[Column]:
    """Each table takes those that it has, so the two may have other names for them."""
    found = []
    for name in claims.settings.features.split(",") if claims.settings.features else ():
        columns = claims.find(name)
        if len(columns) > 1 and whole_of(columns[0].top) is None:
            raise claims.lacks(name, "--features")
        claims.source.honour("features", *[f"features={name}"] * bool(columns))
        found += columns
    for column in found:
        column.reads_forms = column.unit is not None
    return list(dict.fromkeys(found))


def _has_header(claims: Claims) -> bool:
    table = claims.table
    if claims.settings.labels:
        return claims.settings.labels in (Labels.COLUMNS, Labels.BOTH) or table.top_is_header
    numeric = [column for column in claims.free if not column.is_text]
    if claims.has_header or any(c.has_text_top for c in numeric) or not any(map(is_number, table.top)):
        return True
    tops = [column.top for column in numeric if column.top]
    lines = list(zip(*(column.below[: ids.COMPARED] for column in numeric if column.top), strict=True))
    if not lines or not (counts_from_zero(tops) or ids.stand_out(tops, lines)):
        return False
    if counts_from_zero(tops) and (not table.top[0] or len(tops) > 3 or all("." in c for c in lines[0])):
        return True
    finding = f"{claims.source.path}, line {table.line}: this could be a point or a header of numbers"
    raise Doubt(finding, [{"labels": Labels.NONE}, {"labels": Labels.COLUMNS}], rows=table.top[:1])


def _label(claims: Claims, columns: list[Column], has_header: bool) -> list[Column]:
    if given := claims.ids():
        return given[:1]
    indexes = [
        c for c in columns if c.index < claims.table.index_columns or (has_header and c.is_spare_index)
    ]
    named = [
        c
        for c in columns
        if has_header and names.names_an_id(c.top) and c.could_hold_ids and c not in indexes
    ]
    texts = [column for column in columns if column.is_text]
    if all(column.is_text for column in columns):
        texts = [column for column in texts if not column.unit]
    if claims.settings.split and not claims.by:
        # A study's table often names the source of each side, which tells nobody apart.
        named, texts = ([column for column in some if not _is_shared(column)] for some in (named, texts))
    first = columns[:1] if claims.settings.labels in (Labels.ROWS, Labels.BOTH) else []
    return [*first, *sorted([*named, *texts], key=lambda column: column.repeats), *indexes][:1]


def _features(roles: Roles, columns: list[Column], side: str) -> list[Column]:
    claims, has_header = roles.claims, roles.has_header
    path = claims.source.path
    numeric = [
        c
        for c in columns
        if not c.is_text and not (has_header and c.is_spare_index) and any(c.cells(has_header))
    ]
    if not numeric:
        numeric = [column for column in columns if column.unit]
        for column in numeric:
            column.reads_forms = True
    if not numeric:
        raise InputError(f"{path} has no column of numbers to take for coordinates.")
    parts = [column for column in numeric if whole_of(column.top) is not None and _is_part(column, numeric)]
    plain = [column for column in numeric if column not in parts]
    if claims.settings.metric == "haversine" and has_header:
        for candidates in plain, parts:
            if found := degrees([column.top for column in candidates]):
                return [candidates[place] for place in found]
        if not all(is_number(column.top) for column in numeric):
            raise _which_is_latitude(claims, numeric)
    wholes = list(dict.fromkeys(whole_of(column.top) or "" for column in parts))
    if parts and sum(names.COORDINATE(column.top) for column in plain) > 1:
        numeric = plain
    elif parts and (plain or len(wholes) > 1):
        choices = [{"features": name} for name in (*wholes, references(plain)) if name]
        raise Doubt(f"{path} has other numbers beside {wholes[0]!r}", choices, places(plain))
    if claims.settings.labels != Labels.NONE:
        _check_coordinates(roles, numeric, side)
    return numeric


def _is_part(column: Column, columns: list[Column]) -> bool:
    """`height[cm]` is a column of its own."""
    return column.top[-2].isdigit() or sum(whole_of(c.top) == whole_of(column.top) for c in columns[:8]) > 1


def _which_is_latitude(claims: Claims, numeric: list[Column]) -> Doubt:
    parts = [column for column in numeric if whole_of(column.top) is not None]
    likely = parts or [column for column in numeric if not column.is_whole] or numeric
    likely = likely[:3] if len(likely) > 1 else numeric[:3]
    earlier = [claims.settings.features] if claims.settings.features else []
    pairs = [(first, second) for first in likely for second in likely if first is not second]
    return Doubt(
        f"{claims.source.path}: the names {described(numeric)} do not say which is the latitude; "
        "--features takes it first, and then the longitude",
        [{"features": ",".join([*earlier, references(pair)])} for pair in pairs],
        places(likely),
    )


def _check_coordinates(roles: Roles, numeric: list[Column], side: str) -> None:
    placing = [column for column in numeric if roles.has_header and names.COORDINATE(column.top)]
    measures = [c for c in numeric if len(placing) > 1 and c not in placing and _MEASURE(c.top)]
    if measures := [column for column in measures if column not in roles.within.values()]:
        finding = f"{roles.claims.source.path}: {described(measures)} may not say where a point is"
        raise Doubt(finding, [{"features": references(c)} for c in (placing, numeric)], places(measures))
    is_beside_places = len(placing) == len(numeric) - 1 > 1
    for column in numeric if len(numeric) > 1 else ():
        if column in placing or column in roles.within.values():
            continue
        name = column.top if roles.has_header else ""
        is_amount = names.MASS.alone(name) or names.COUNT(name) or _WEIGHT(name)
        # Beside x, y and z, it is the rest of a quaternion.
        is_amount |= name.lower() == "w" and len(placing) == 2
        if (is_beside_places and (is_amount or column.is_whole)) or _is_like_ids(roles, column, numeric):
            is_listed = roles.has_header or len(numeric) <= NARROW
            as_it_is = {"features": references(numeric)} if is_listed else {"labels": Labels.NONE}
            finding = f"{roles.claims.source.path}: {described([column])} may not be a coordinate"
            raise Doubt(finding, [*_other_roles(roles, column, side, is_amount), as_it_is], [column.index])


def _is_shared(column: Column) -> bool:
    return 2 * len(set(column.below)) <= len(column.below)


def _has_ids(roles: Roles) -> bool:
    """A kind, which many points share, is no id."""
    is_shared = any(map(_is_shared, roles.labels)) and not roles.claims.by
    return bool(roles.labels) and not roles.labels[0].is_spare_index and not is_shared


def _is_like_ids(roles: Roles, column: Column, numeric: list[Column]) -> bool:
    """Or like groups, or counts."""
    name = column.top if roles.has_header else ""
    if not column.is_whole:
        return False
    if name and (names.names_an_id(name) or names.GROUP.alone(name) or names.COUNT(name)):
        return True
    if name and len(numeric) > 2 and ids.is_odd_one(column, numeric):
        return True
    if not _has_ids(roles):
        return ids.could_be_labels(column, numeric, roles.has_header) or ids.are_serial(column, numeric)
    return column is numeric[0] and bool(name) and ids.are_serial(column, numeric)


def _other_roles(roles: Roles, column: Column, side: str, is_amount: bool) -> list[Choice]:
    name = column.reference
    ignore = {"ignore": each([column])}
    if is_amount:
        if roles.claims.settings.every_pair:
            return [{"mass": name}, ignore]
        count = "minimum" if names.LEAST(column.top) else "capacity"
        return [{f"{side}_{count if names.COUNT(column.top) else 'mass'}": name}, ignore]
    if not has_repeats(column.cells(roles.has_header)):
        return [ignore] if _has_ids(roles) and roles.labels[0].is_text else [{"id": each([column])}, ignore]
    if names.GROUP.alone(column.top) or not roles.labels or roles.labels[0].repeats:
        return [{"by": name}, ignore]
    return [ignore, {f"{side}_capacity": name}]
