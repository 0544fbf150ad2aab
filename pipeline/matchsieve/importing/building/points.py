"""One side of a point problem, from a table or an array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.instances import Instance
from matchsieve.importing.arrays.hdf5 import arrays_in, open_hdf5
from matchsieve.importing.arrays.numpy_files import numpy_arrays
from matchsieve.importing.arrays.variables import Decoded, FileArray
from matchsieve.importing.building.ids import Coder, Texts, groups_of
from matchsieve.importing.files.spool import new_spool
from matchsieve.importing.layout.columns import Column, described, find_column, select_columns
from matchsieve.importing.layout.left_out import LeftOut
from matchsieve.importing.layout.points import find_point_layout
from matchsieve.importing.source import Source
from matchsieve.importing.tables.formats import TABLE_FORMATS, read_tables
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.marks import without_marked
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.labels import as_labels


@dataclass
class PointTable(Instance):
    """`row_labels` are the ids, `col_labels` the coordinates' names, and `capacities` those in its
    columns.
    """

    coordinates: np.ndarray
    groups: dict[str, np.ndarray] | None = None
    """The lines of each instance."""


def read_point_table(source: Source, kind: Format, member: str | None, counts: dict[str, str]) -> PointTable:
    """`counts` names the column, if it is one, that each capacity option gives."""
    if kind in TABLE_FORMATS:
        found = list(read_tables(source, kind, lambda table: [_from_table(table, counts)]))
        if len(found) != 1:
            sheets = ", ".join(table.member[0] for table in found) or "none"
            raise InputError(
                f"{source.path} must give one table of points; of its sheets ({sheets}), name one as "
                f"{source.path}:SHEET."
            )
        return found[0]
    if kind in (Format.NPY, Format.NPZ):
        with numpy_arrays(source, kind) as arrays:
            return _from_arrays(
                source, {name: FileArray(values) for name, values in arrays.items()}, member, counts
            )
    if kind == Format.HDF5:
        with open_hdf5(source) as file:
            return _from_arrays(source, arrays_in(source, file)[0], member, counts)
    raise InputError(f"{source.path} cannot hold points; save them as CSV, Excel, Parquet, .npy or HDF5.")


def _from_table(table: Table, counts: dict[str, str]) -> PointTable:
    source = table.source
    reserved = {option: column for option, name in counts.items() if (column := _count_column(table, name))}
    chosen = select_columns(table, list(reserved.values()))
    ids, features, spare, has_header = find_point_layout(table, chosen)
    left_out = LeftOut(table, spare, [ids] if ids else [], by_name_alone=True)
    coders = {column.index: Coder() for column in (ids, chosen.by) if column}
    places = [column.index for column in features]
    wanted = {*places, *coders, *(column.index for column in [*reserved.values(), *left_out.suspects])}
    numbers: dict[str, list[np.ndarray]] = {option: [] for option in reserved}
    with new_spool() as spool:
        for batch in table.batches(sorted(wanted), has_header):
            spool.append(batch.numbers(places))
            left_out.watch(batch)
            for index, coder in coders.items():
                coder.add(batch.text(index))
            for option, column in reserved.items():
                values, missing = batch.numbers([column.index])
                numbers[option].append(np.where(missing, np.nan, values))
        values, forbidden = spool.finish()
    if not values.size:
        raise InputError(f"{source.path} holds no points.")
    left_out.settle(was_chosen=bool(source.settings.features))
    coordinates = np.array(values, float).reshape(-1, len(places))
    if forbidden is not None:
        coordinates[values.reshape(coordinates.shape) == forbidden] = np.nan
    found = PointTable(
        coordinates, capacities={option: np.concatenate(parts) for option, parts in numbers.items()}
    )
    coded = {index: coder.finish() for index, coder in coders.items()}
    if chosen.by:
        found.groups = dict(groups_of(coded[chosen.by.index]))
    if ids:
        found.row_labels = Texts(coded[ids.index].names.take(coded[ids.index].codes))
        if not chosen.by and len(coded[ids.index].names) < len(coordinates):
            source.notes.append(f"some points share an id in {described([ids])}")
    found.col_labels = [column.top for column in features] if has_header else None
    named = f"ids in {described([ids])}" if ids else "no ids"
    found.read_as = table.describe(
        f"table with {len(features):,} feature(s), {described(features)}, and {named}"
    )
    return found


def _count_column(table: Table, name: str) -> Column | None:
    return find_column(table, name) if name in table.top else None


def _from_arrays(
    source: Source, arrays: dict[str, FileArray], member: str | None, counts: dict[str, str]
) -> PointTable:
    settings = source.settings
    name = _chosen_array(source, arrays, member)
    decoded = Decoded(source, name or source.path.name, arrays[name])
    values = decoded[(slice(None),)]
    values, missing = without_marked(
        source, values, values != values if decoded.forbidden is None else values == decoded.forbidden
    )
    values = np.where(missing, np.nan, values) if missing.any() else values
    found = PointTable(values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1))
    if values.ndim == 3:
        found.groups = {
            str(k): lines
            for k, lines in enumerate(np.arange(len(found.coordinates)).reshape(values.shape[:2]))
        }

    def beside(wanted: str) -> FileArray | None:
        near = (f"{name.rpartition('/')[0]}/{wanted}", wanted)
        return next(
            (
                arrays[key]
                for key in near
                if key in arrays and arrays[key].values.shape == (len(found.coordinates),)
            ),
            None,
        )

    def texts(array: FileArray) -> Sequence[str]:
        return as_labels(array.values[...], array.attributes).tolist()

    scale = (arrays[name].dimensions or [None])[0]
    ids = beside(scale.lstrip("/")) if scale else None
    for given in settings.id:
        if named := next(filter(None, map(beside, given.split(","))), None):
            source.honour(f"id={given}")
            ids = named
    found.row_labels = texts(ids) if ids else None
    if settings.by and (by := beside(settings.by)):
        source.honour("by")
        coder = Coder()
        coder.add(pa.array(texts(by)))
        found.groups = dict(groups_of(coder.finish()))
    found.capacities = {option: array.values[...] for option, key in counts.items() if (array := beside(key))}
    found.read_as = (
        f"array {name}".strip()
        + f" with {found.coordinates.shape[1]:,} feature(s) and {'ids' if ids else 'no ids'}"
    )
    if values.ndim == 2 and values.shape[1] > 1 and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        source.notes.append(
            "its first column counts the lines, and is taken for a coordinate; remove it if it holds ids"
        )
    return found


def _chosen_array(source: Source, arrays: dict[str, FileArray], member: str | None) -> str:
    usable = [
        name
        for name, a in arrays.items()
        if a.values.dtype.kind in "fiub" and 1 <= len(a.values.shape or ()) <= 3 and not a.objection
    ]
    if member is None and source.settings.features in usable:
        source.honour("features")
        member = source.settings.features
    found = (
        [name for name in usable if name == member.strip("/")]
        if member
        else [name for name in usable if len(arrays[name].values.shape) > 1] or usable
    )
    if len(found) != 1:
        raise InputError(
            f"{source.path} must give one array of points, one a line; it has "
            f"{', '.join(usable[:12]) or 'none of real numbers'}. "
            f"Name one as {source.path}:NAME."
        )
    return found[0]
