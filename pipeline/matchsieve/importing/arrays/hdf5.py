"""HDF5 and netCDF files: every numeric dataset of two or three dimensions."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matchsieve.datasets.instances import Graph, Matrix
from matchsieve.importing.arrays import matlab
from matchsieve.importing.arrays.variables import FileArray, matrices_among
from matchsieve.importing.source import Source, why_not_a_matrix
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_chunks, check_shape

# The file's chunks rarely line up with ours, and without a cache each would be decoded many times.
_CACHE_BYTES = 2**28
_MAX_UNWRITTEN_CELLS = 2**30
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")


def read_hdf5(source: Source) -> Iterator[Matrix | Graph]:
    with source.path.open("rb") as raw:
        start = raw.read(16)
    if start.startswith(b"CDF"):
        yield from _read_classic_netcdf(source)
    elif start.startswith(b"MATLAB 5"):
        yield from matlab.read_version_5(source)
    else:
        with open_hdf5(source) as file:
            arrays, groups = arrays_in(source, file)
            yield from matrices_among(source, arrays, groups, "HDF5 dataset")
            yield from matlab.sparse_groups(source, file, groups)


@contextmanager
def open_hdf5(source: Source) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"Reading {source.path} needs h5py; install matchsieve with its hdf5 extra."
        ) from None
    with h5py.File(source.path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
        yield file


def arrays_in(source: Source, file: Any) -> tuple[dict[str, FileArray], dict[str, Any]]:
    """By path: the datasets, and the attributes of the groups."""
    names: list[str] = []
    file.visit(names.append)
    is_netcdf = "_NCProperties" in file.attrs or source.path.suffix.lower() == ".nc"
    arrays, groups = {}, {"": file.attrs}
    for name in names:
        node = file[name]
        if name.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            continue
        if not hasattr(node, "dtype"):
            groups[name] = node.attrs
        # netCDF gives a dimension without coordinates a scale that stores nothing.
        elif not node.is_scale or node.id.get_storage_size():
            arrays[name] = _described(source, name, node, is_netcdf)
    return arrays, groups


def _described(source: Source, name: str, dataset: Any, is_netcdf: bool) -> FileArray:
    attributes = {key: dataset.attrs[key] for key in dataset.attrs if key not in _BOOKKEEPING}
    scales = [next(iter(axis.values()), None) for axis in dataset.dims] if dataset.shape else []
    dimensions = [dataset.name] if dataset.is_scale else [scale and scale.name for scale in scales]
    array = FileArray(dataset, attributes, dimensions, is_netcdf)
    if dataset.is_virtual or dataset.external:
        array.objection = "its data lies in other files"
    elif "pandas_type" in dataset.parent.attrs:
        array.objection = "it is a piece of a pandas table; save the table as CSV"
    elif dataset.is_scale:
        array.objection = "it describes other arrays"
    elif not why_not_a_matrix(dataset.shape or (), dataset.dtype):
        _check_size(source, name, dataset)
    return matlab.as_matlab_has_it(array) if "MATLAB_class" in attributes else array


def _check_size(source: Source, name: str, dataset: Any) -> None:
    place, declared = f"{name} in {source.path}", math.prod(dataset.shape)
    check_shape(place, dataset.shape)
    if dataset.chunks:
        check_chunks(place, dataset.shape, dataset.chunks, dataset.dtype.itemsize)
        grid = math.prod(
            -(-length // side) for length, side in zip(dataset.shape, dataset.chunks, strict=True)
        )
        absent = grid - dataset.id.get_num_chunks()
        written = (grid - absent) * math.prod(dataset.chunks)
    else:
        written = dataset.id.get_storage_size() // dataset.dtype.itemsize
        absent = int(written < declared)
    if declared - written > _MAX_UNWRITTEN_CELLS:
        raise InputError(
            f"{place} declares {declared:,} cells and stores {written:,}, "
            f"past the limit of {_MAX_UNWRITTEN_CELLS:,} unwritten cells."
        )
    if absent:
        source.notes.append(
            f"{absent:,} unwritten chunk(s) of {name} are read as its fill value, {dataset.fillvalue}; "
            "a half-written file looks the same"
        )


def _read_classic_netcdf(source: Source) -> Iterator[Matrix]:
    from scipy.io import netcdf_file

    with netcdf_file(source.path, mmap=False) as file:
        arrays = {
            name: FileArray(variable.data, variable._attributes, variable.dimensions, is_netcdf=True)
            for name, variable in file.variables.items()
        }
        yield from matrices_among(source, arrays, {"": file._attributes}, "netCDF variable")
