"""HDF5 and netCDF files: every numeric dataset of two or three dimensions."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from matchsieve.datasets.anndata_labels import anndata_labels
from matchsieve.datasets.instances import GraphInstance, Matrix
from matchsieve.importing.arrays import matlab
from matchsieve.importing.arrays.numpy_files import graph_from_scipy
from matchsieve.importing.arrays.variables import FileArray, matrices_among
from matchsieve.importing.source import OpenFile, why_not_a_matrix
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_chunks, check_graph, check_shape
from matchsieve_workers.stores.conventions import text_of
from matchsieve_workers.stores.labels import as_labels
from matchsieve_workers.stores.marks import SPARSE_ENCODINGS

# The file's chunks rarely line up with ours, and without a cache each would be decoded many times.
_CACHE_BYTES = 2**28
_MAX_UNWRITTEN_CELLS = 2**30
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")
_MATLAB_INTERNALS = ("#refs#", "#subsystem#")


def read_hdf5(source: OpenFile) -> Iterator[Matrix | GraphInstance]:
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
            yield from _anndata_graphs(source, file, arrays, groups)


@contextmanager
def open_hdf5(source: OpenFile) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"Reading {source.path} needs h5py; install matchsieve with its hdf5 extra."
        ) from None
    with h5py.File(source.path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
        yield file


def arrays_in(source: OpenFile, file: Any) -> tuple[dict[str, FileArray], dict[str, Any]]:
    """By path: the datasets, and the attributes of the groups."""
    import h5py

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    is_netcdf = "_NCProperties" in file.attrs or source.path.suffix.lower() == ".nc"
    arrays = {}
    groups = {"": file.attrs}
    first_names: dict[Any, str] = {}
    for name, link in links.items():
        if name.partition("/")[0] in _MATLAB_INTERNALS:
            continue
        if isinstance(link, h5py.ExternalLink):
            source.notes.append(f"passed over {name}: it is a link to {link.path} in {link.filename}")
            continue
        node = file[name] if isinstance(link, h5py.HardLink) else None
        if (target := link.path if node is None else first_names.setdefault(node.id, name)) != name:
            source.notes.append(f"passed over {name}: it is a link to {target}")
        elif isinstance(node, h5py.Group):
            groups[name] = node.attrs
        elif isinstance(node, h5py.Dataset) and _stands_alone(node):
            arrays[name] = _described(source, name, node, is_netcdf)
    return arrays, groups


def _stands_alone(dataset: Any) -> bool:
    around = dataset.parent.attrs
    if "MATLAB_sparse" in around or text_of(around.get("encoding-type")) in SPARSE_ENCODINGS:
        return False
    # netCDF gives a dimension without coordinates a scale that stores nothing.
    return not dataset.is_scale or bool(dataset.id.get_storage_size())


def _anndata_graphs(
    source: OpenFile, file: Any, arrays: Mapping[str, FileArray], groups: Mapping[str, Any]
) -> Iterator[GraphInstance]:
    from scipy.sparse import csc_array, csr_array

    for name, attributes in groups.items():
        if (encoding := text_of(attributes.get("encoding-type"))) not in SPARSE_ENCODINGS:
            continue
        shape = tuple(attributes["shape"].tolist())
        parts = [file[name or "/"][key] for key in ("data", "indices", "indptr")]
        check_graph(f"{name} in {source.path}", shape, max(part.size for part in parts))
        compressed = csr_array if encoding == "csr_matrix" else csc_array
        stored = compressed(tuple(part[...] for part in parts), shape)
        graph = graph_from_scipy(source, stored, "AnnData sparse matrix")
        graph.member = tuple(filter(None, name.split("/")))
        graph.row_labels, graph.col_labels = (
            as_labels(arrays[path].values[...], {}).tolist()
            if path and arrays[path].values.shape == (length,)
            else None
            for path, length in zip(anndata_labels(name, groups, arrays), shape, strict=True)
        )
        yield graph


def _described(source: OpenFile, name: str, dataset: Any, is_netcdf: bool) -> FileArray:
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


def _check_size(source: OpenFile, name: str, dataset: Any) -> None:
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


def _read_classic_netcdf(source: OpenFile) -> Iterator[Matrix]:
    from scipy.io import netcdf_file

    # Mapped, so that nothing is read before its size is checked.
    file = netcdf_file(source.path, mmap=True)
    # SciPy warns that arrays outlive the file. They keep the mapping alive themselves.
    with warnings.catch_warnings(action="ignore"), file:
        arrays = {
            name: FileArray(variable.data, variable._attributes, variable.dimensions, is_netcdf=True)
            for name, variable in file.variables.items()
        }
    yield from matrices_among(source, arrays, {"": file._attributes}, "netCDF variable")
