"""One side of a point problem, from arrays."""

from collections.abc import Sequence

import numpy as np

from matchsieve.datasets.file_formats import Format
from matchsieve.importing.arrays.hdf5 import arrays_in, open_hdf5
from matchsieve.importing.arrays.numpy_files import numpy_arrays
from matchsieve.importing.arrays.variables import Decoded, FileArray
from matchsieve.importing.building.points import PointTable
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.coding import coded
from matchsieve.importing.text.marks import without_marked
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.labels import as_labels


def read_point_arrays(source: OpenFile, kind: Format, member: str | None, side: str) -> PointTable:
    if kind in (Format.NPY, Format.NPZ):
        with numpy_arrays(source, kind) as arrays:
            return _from_arrays(source, {name: FileArray(a) for name, a in arrays.items()}, member, side)
    if kind == Format.HDF5:
        with open_hdf5(source) as file:
            return _from_arrays(source, arrays_in(source, file)[0], member, side)
    raise InputError(f"{source.path} cannot hold points; save them as CSV, Excel, Parquet, .npy or HDF5.")


def _from_arrays(source: OpenFile, arrays: dict[str, FileArray], member: str | None, side: str) -> PointTable:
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
        found.groups = dict(coded(texts(by)).groups())
    for option, key in source.own_numbers.items():
        if option.startswith(side) and (array := beside(key)):
            found.capacities[option] = array.values[...]

    def required(key: str, option: str) -> FileArray:
        if array := beside(key):
            return array
        raise InputError(f"{source.path} has no array {key!r} with a value for each point, for {option}.")

    found.same = {key: coded(texts(required(key, "--same"))) for key in settings.same}
    found.within = {key: required(key, "--within").values[...] for key in settings.limits()}
    if settings.split:
        found.split = coded(texts(required(settings.split.partition("=")[0], "--split")))
    found.read_as = (
        f"array {name}".strip()
        + f" with {found.coordinates.shape[1]:,} feature(s) and {'ids' if ids else 'no ids'}"
    )
    if values.ndim == 2 and values.shape[1] > 1 and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        source.notes.append(
            "its first column counts the lines, and is taken for a coordinate; remove it if it holds ids"
        )
    return found


def _chosen_array(source: OpenFile, arrays: dict[str, FileArray], member: str | None) -> str:
    usable = [
        name
        for name, a in arrays.items()
        if a.values.dtype.kind in "fiub" and 1 <= len(a.values.shape or ()) <= 3 and not a.objection
    ]
    if member is None and source.settings.features in usable:
        source.honour("features", f"features={source.settings.features}")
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
