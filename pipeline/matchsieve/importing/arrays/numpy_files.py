"""NumPy's .npy and .npz files, and SciPy's sparse .npz."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.instances import GraphInstance, Matrix, dense_matrix, is_allowed
from matchsieve.datasets.scipy_sparse import stored_entries
from matchsieve.importing.graph import ListedEdges, graph_of
from matchsieve.importing.source import OpenFile, why_not_a_matrix
from matchsieve.importing.text.marks import forbid_marked, without_marked
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph, check_shape

_SPARSE_MEMBERS = {"format.npy", "shape.npy", "data.npy"}


class _Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    offset: int


def read_npy(source: OpenFile) -> Iterator[Matrix]:
    with source.path.open("rb") as file:
        header = _read_header(file, str(source.path), source.size)
        if reason := why_not_a_matrix(header.shape, header.dtype):
            raise InputError(f"{source.path} cannot be imported: {reason}.")
        yield _matrix(source, file, header)


def read_npz(source: OpenFile) -> Iterator[Matrix | GraphInstance]:
    with zipfile.ZipFile(source.path) as archive:
        headers = _member_headers(source, archive)
        if {member.filename for member in headers} >= _SPARSE_MEMBERS:
            from scipy.sparse import load_npz

            _check_sparse_size(source, archive, headers)
            yield graph_from_scipy(source, load_npz(source.path), "SciPy sparse matrix")
            return
        for count, (member, header) in enumerate(headers.items(), 1):
            name = member.filename.removesuffix(".npy")
            if reason := why_not_a_matrix(header.shape, header.dtype):
                source.notes.append(f"passed over {name}: {reason}")
                continue
            with _unpacked(archive, member) as file:
                matrix = _matrix(source, file, header)
                matrix.member, matrix.progress_when_written = tuple(name.split("/")), count / len(headers)
                yield matrix


@contextmanager
def numpy_arrays(source: OpenFile, kind: Format) -> Iterator[dict[str, np.ndarray]]:
    """Of any shape, by name. That of a .npy file is empty."""
    with ExitStack() as stack:
        if kind == Format.NPY:
            file = stack.enter_context(source.path.open("rb"))
            found = {"": (file, _read_header(file, str(source.path), source.size))}
        else:
            archive = stack.enter_context(zipfile.ZipFile(source.path))
            found = {
                member.filename.removesuffix(".npy"): (
                    stack.enter_context(_unpacked(archive, member)),  # type: ignore[arg-type]
                    header,
                )
                for member, header in _member_headers(source, archive).items()
            }
        yield {name: _mapped(*array) for name, array in found.items() if not array[1].dtype.hasobject}


def _check_sparse_size(
    source: OpenFile, archive: zipfile.ZipFile, headers: dict[zipfile.ZipInfo, _Header]
) -> None:
    sizes = {member.filename: math.prod(header.shape) for member, header in headers.items()}
    if sizes["shape.npy"] != 2:
        raise InputError(f"{source.path} holds a sparse array that is not a 2-D matrix of real numbers.")
    with archive.open("shape.npy") as file:
        check_graph(str(source.path), npy.read_array(file).ravel().tolist(), sizes["data.npy"])


def _matrix(source: OpenFile, file: IO[bytes], header: _Header) -> Matrix:
    stored = header.dtype if header.dtype.kind == "f" else None
    return forbid_marked(source, dense_matrix(_mapped(file, header), "NumPy array"), stored)


def _member_headers(source: OpenFile, archive: zipfile.ZipFile) -> dict[zipfile.ZipInfo, _Header]:
    headers = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                headers[member] = _read_header(file, f"{member.filename} in {source.path}", member.file_size)
    return headers


def _read_header(file: IO[bytes], name: str, size: int) -> _Header:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, is_fortran, dtype = read(file)
    if not why_not_a_matrix(shape, dtype):
        check_shape(name, shape)
    declared, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if declared > held and not dtype.hasobject:
        raise InputError(f"{name} is cut short: it declares {declared:,} bytes of data and holds {held:,}.")
    return _Header(shape, is_fortran, dtype, file.tell())


def _mapped(file: IO[bytes], header: _Header) -> np.ndarray:
    if 0 in header.shape:
        return np.empty(header.shape, header.dtype)
    return np.memmap(file, header.dtype, "r", header.offset, header.shape, "F" if header.is_fortran else "C")


@contextmanager
def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    """The member as a file, since chunks are read out of order and a compressed stream cannot seek."""
    with tempfile.TemporaryFile() as file, archive.open(member) as packed:
        shutil.copyfileobj(packed, file, 2**20)
        file.flush()
        yield file


def graph_from_scipy(source: OpenFile, stored: Any, read_as: str) -> GraphInstance:
    if stored.ndim != 2 or why_not_a_matrix(stored.shape, stored.dtype):
        raise InputError(f"{source.path} holds a sparse array that is not a 2-D matrix of real numbers.")
    check_graph(str(source.path), stored.shape, stored.nnz)
    if hasattr(stored, "check_format"):
        stored.check_format(full_check=True)
    entries, note = stored_entries(stored)
    entries = entries.tocoo()
    source.notes += [note] if note else []
    weights, missing = without_marked(source, entries.data, ~is_allowed(entries.data, None))
    return graph_of(source, ListedEdges(entries.row, entries.col, weights, ~missing), stored.shape, read_as)
