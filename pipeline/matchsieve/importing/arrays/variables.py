"""The arrays of an HDF5, netCDF or MATLAB file as matrices, decoded by the conventions that they follow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from matchsieve.datasets.coordinates import Coordinates, Variable
from matchsieve.datasets.instances import Matrix, Region, dense_matrix, storage_dtype
from matchsieve.importing.source import OpenFile, why_not_a_matrix
from matchsieve.importing.text.marks import forbid_marked
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import MAX_SIDE, check_shape
from matchsieve_workers.problems.points import MAX_DIMENSIONS
from matchsieve_workers.stores.conventions import Packing, default_fill
from matchsieve_workers.stores.labels import as_labels


@dataclass
class FileArray:
    values: Any
    """Anything with a shape and a dtype that can be sliced."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: Sequence[str | None] = ()
    is_netcdf: bool = False
    objection: str | None = None
    """Why it is no matrix, if the format gives a reason."""

    @property
    def variable(self) -> Variable:
        shape = self.values.shape or ()
        # netCDF's classic format spells a label along a dimension of its own.
        rank = 1 if self.values.dtype == "S1" and len(shape) == 2 else len(shape)
        return Variable(shape[:rank], [*self.dimensions, *[None] * rank][:rank], self.attributes)


class Decoded:
    """An array whose masked cells are NaN, or the integer `forbidden`."""

    def __init__(self, source: OpenFile, name: str, array: FileArray) -> None:
        _check_size(source, name, array.values.shape)
        self._source = source
        self._name = name
        self._values = array.values
        stored = array.values.dtype
        self._fill = (
            default_fill(stored) if array.is_netcdf and "_FillValue" not in array.attributes else None
        )
        try:
            self._packing = Packing.of(stored, array.attributes, [self._fill])
        except ValueError as error:
            raise InputError(f"Cannot read {name} in {source.path}: {error}.") from None
        self.shape = array.values.shape
        self.dtype = np.dtype(np.float64) if self._packing.rescales else storage_dtype(self._packing.dtype)
        self.forbidden = (
            self._packing.spare_integer() if self.dtype.kind != "f" and stored.kind != "b" else None
        )

    def __getitem__(self, region: Region) -> np.ndarray:
        stored = np.asarray(self._values[region])
        if self._fill is not None and (stored == self._fill).any():
            self._source.notes.append(
                f"in {self._name}, netCDF's default fill {self._fill} marks a forbidden pair"
            )
            self._fill = None
        values = self._packing.unpack(stored).astype(self.dtype)
        return np.ma.filled(values, np.nan if self.dtype.kind == "f" else self.forbidden or 0)


def _check_size(source: OpenFile, name: str, shape: Sequence[int]) -> None:
    place = str(source.path) if name == source.path.name else f"{name} in {source.path}"
    if source.settings.metric is None:
        check_shape(place, shape)
    else:
        _check_points(place, math.prod(shape[:-1] or shape), shape[-1] if len(shape) > 1 else 1)


def _check_points(place: str, count: int, dimensions: int) -> None:
    """From what a file declares, before any point is read."""
    if dimensions > MAX_DIMENSIONS:
        raise InputError(
            f"{place} holds points in {dimensions:,} dimensions, past the limit of {MAX_DIMENSIONS:,}."
        )
    if count > MAX_SIDE:
        raise InputError(f"{place} holds {count:,} points, past the limit of {MAX_SIDE:,}.")


def matrices_among(
    source: OpenFile, arrays: Mapping[str, FileArray], groups: Mapping[str, Mapping[str, Any]], read_as: str
) -> Iterator[Matrix]:
    coordinates = Coordinates({name: array.variable for name, array in arrays.items()}, groups)
    objections = {
        name: "it describes other arrays"
        if name in coordinates.describing
        else array.objection or why_not_a_matrix(array.values.shape or (), array.values.dtype)
        for name, array in arrays.items()
    }
    axes = {name: coordinates.labels_of(name) for name in arrays if not objections[name]}
    used = {label for labels in axes.values() for label in labels}
    source.notes += [
        f"passed over {name}: {why}" for name, why in objections.items() if why and name not in used
    ]
    for count, (name, labels) in enumerate(axes.items(), 1):
        decoded = Decoded(source, name, arrays[name])
        matrix = dense_matrix(decoded, read_as, decoded.forbidden)
        *members, matrix.row_labels, matrix.col_labels = (
            None if label is None else as_labels(arrays[label].values[...], arrays[label].attributes).tolist()
            for label in labels
        )
        matrix.member_labels = members[0] if members else None
        matrix.member, matrix.progress_when_written = tuple(name.split("/")), count / len(axes)
        yield forbid_marked(source, matrix)
