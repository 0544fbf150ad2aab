"""HDF5 files: every numeric dataset of two or three dimensions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from matchsieve.importing.source import Matrix, Region, Source, dense_matrix, storage_dtype, why_not_a_matrix
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_chunks, check_shape

# The file's chunks rarely line up with ours, and without a cache each would be decoded many times.
_CACHE_BYTES = 2**28
_MAX_UNWRITTEN_CELLS = 2**30


def read_hdf5(source: Source) -> Iterator[Matrix]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"Reading {source.path} needs h5py; install matchsieve with its hdf5 extra."
        ) from None
    with h5py.File(source.path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
        names: list[str] = []
        file.visit(names.append)
        names = [name for name in names if isinstance(file[name], h5py.Dataset) and not file[name].is_scale]
        for count, name in enumerate(names, 1):
            dataset = file[name]
            if reason := _why_passed_over(dataset):
                source.notes.append(f"passed over {name}: {reason}")
                continue
            _check_size(f"{name} in {source.path}", dataset)
            decoded = _Decoded(dataset)
            matrix = dense_matrix(decoded, "HDF5 dataset", decoded.forbidden)
            matrix.row_labels, matrix.col_labels = (_labels(dataset, dataset.ndim - back) for back in (2, 1))
            matrix.member, matrix.progress_when_written = tuple(name.split("/")), count / len(names)
            yield matrix


class _Decoded:
    """A dataset with the masks and packing of the netCDF conventions applied."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        attributes = dataset.attrs
        self._masks = [
            mask for key in ("_FillValue", "missing_value") for mask in np.ravel(attributes.get(key, []))
        ]
        self._scale = np.ravel(attributes.get("scale_factor", 1))[0]
        self._offset = np.ravel(attributes.get("add_offset", 0))[0]
        self._is_packed = self._scale != 1 or self._offset != 0
        self.shape = dataset.shape
        self.dtype = np.dtype(np.float64) if self._is_packed else storage_dtype(dataset.dtype)
        self.forbidden = int(self._masks[0]) if self._masks and self.dtype.kind != "f" else None

    def __getitem__(self, region: Region) -> np.ndarray:
        stored = self._dataset[region]
        values = stored.astype(self.dtype)
        if self._is_packed:
            values = values * self._scale + self._offset
        for mask in self._masks:
            masked = stored == (stored.dtype.type(mask) if stored.dtype.kind == "f" else mask)
            values[masked] = np.nan if self.forbidden is None else self.forbidden
        return values


def _why_passed_over(dataset: Any) -> str | None:
    if dataset.is_virtual or dataset.external:
        return "its data lies in other files"
    if "pandas_type" in dataset.parent.attrs:
        return "it is a piece of a pandas table; save the table as CSV"
    return why_not_a_matrix(dataset.shape or (), dataset.dtype)


def _check_size(name: str, dataset: Any) -> None:
    check_shape(name, dataset.shape)
    if dataset.chunks:
        check_chunks(name, dataset.shape, dataset.chunks, dataset.dtype.itemsize)
        written = dataset.id.get_num_chunks() * math.prod(dataset.chunks)
    else:
        written = dataset.id.get_storage_size() // dataset.dtype.itemsize
    declared = math.prod(dataset.shape)
    if declared - written > _MAX_UNWRITTEN_CELLS:
        raise InputError(
            f"{name} declares {declared:,} cells and stores {written:,}, "
            f"past the limit of {_MAX_UNWRITTEN_CELLS:,} unwritten cells."
        )


def _labels(dataset: Any, axis: int) -> list[str] | None:
    for scale in dataset.dims[axis].values():
        # netCDF gives a dimension without coordinates a scale that stores nothing.
        if scale.shape == (dataset.shape[axis],) and scale.id.get_storage_size():
            values = scale[:].tolist()
            return [v.decode(errors="backslashreplace") if isinstance(v, bytes) else str(v) for v in values]
    return None
