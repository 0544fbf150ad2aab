"""Reads each file with the reader for its format, and writes what it holds."""

import codecs
import lzma
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from tokenize import TokenError
from typing import TypeVar

import numpy as np
import pyarrow as pa
import zarr

from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.writer import chunk_shape, new_matrix, write_labels
from matchsieve.importing.destination import check_output
from matchsieve.importing.discovery import InputFile, find_files
from matchsieve.importing.hdf5 import read_hdf5
from matchsieve.importing.source import Matrix, Source, is_allowed
from matchsieve.importing.matrix_market import read_matrix_market
from matchsieve.importing.names import Names
from matchsieve.importing.numpy_files import read_npy, read_npz
from matchsieve.importing.tables.parquet import read_parquet
from matchsieve.importing.settings import Settings
from matchsieve.importing.summary import Imported, Summary
from matchsieve.importing.tables.text import read_table
from matchsieve.progress import progress_bar
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_chunks, check_instances
from matchsieve_workers.stores.location import Location

_READERS: dict[Format, Callable[[Source], Iterator[Matrix]]] = {
    Format.NPY: read_npy,
    Format.NPZ: read_npz,
    Format.HDF5: read_hdf5,
    Format.TABLE: read_table,
    Format.PARQUET: read_parquet,
    Format.MATRIX_MARKET: read_matrix_market,
}
# What the libraries raise for a damaged file.
_READ_ERRORS = (
    *(OSError, EOFError, ValueError, KeyError, RuntimeError, SyntaxError, TokenError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException),
)

_Item = TypeVar("_Item")


def import_dataset(
    patterns: Sequence[str], output: Location, settings: Settings, *, overwrite: bool = False
) -> Summary:
    _check_encoding(settings.encoding)
    summary, names = Summary(str(output)), Names()
    files = find_files(patterns, summary.notes)
    check_output(output, [file.path for file in files])
    sizes = [file.path.stat().st_size for file in files]
    with (
        _write_errors(output),
        new_dataset(output, overwrite=overwrite) as group,
        progress_bar("Importing", sum(sizes)) as advance,
    ):
        for file, size in zip(files, sizes, strict=True):
            source = Source(file.path, settings, size, advance)
            _import_file(group, names, file, source, summary)
        if not summary.matrices:
            raise InputError(" ".join(["Found no matrix to import.", *summary.notes[:3]]))
    return summary


def _import_file(group: zarr.Group, names: Names, file: InputFile, source: Source, summary: Summary) -> None:
    count_before = len(summary.matrices)
    for matrix in _reading(source, _READERS[file.format](source)):
        wanted = (*file.name, *matrix.member)
        name = names.claim(wanted)
        if name != "/".join(wanted):
            source.notes.append(f"stored as {name}, because the name {'/'.join(wanted)} is taken or reserved")
        check_instances("The import", summary.instances + math.prod(matrix.shape[:-2]))
        summary.add(_write(group, name, matrix, source))
    if len(summary.matrices) == count_before:
        source.notes.append("holds no matrix")
    summary.notes += [f"{file.path}: {note}." for note in source.notes]
    source.reach(1)


def _write(group: zarr.Group, name: str, matrix: Matrix, source: Source) -> Imported:
    chunks, cells = chunk_shape(matrix.shape), math.prod(matrix.shape)
    check_chunks(str(source.path), matrix.shape, chunks, matrix.dtype.itemsize)
    start, written, allowed, infinite = source.progress, 0, 0, 0
    with new_matrix(group, name, matrix.shape, matrix.dtype, forbidden=matrix.forbidden) as array:
        for region, block in _reading(source, matrix.blocks(chunks)):
            array[region] = block
            written += block.size
            allowed += int(np.count_nonzero(is_allowed(block, matrix.forbidden)))
            infinite += int(np.count_nonzero(np.isinf(block)))
            source.reach(start + (matrix.progress_when_written - start) * written / cells)
        for axis, labels in (("row", matrix.row_labels), ("col", matrix.col_labels)):
            if labels is not None:
                write_labels(group, name, axis, labels)
    return Imported.describing(name, source, matrix, forbidden=cells - allowed, infinite=infinite)


def _reading(source: Source, items: Iterator[_Item]) -> Iterator[_Item]:
    """The items, with a failure to produce one blamed on the file."""
    try:
        yield from items
    except InputError:
        raise
    except _READ_ERRORS as error:
        raise InputError(f"Cannot read {source.path}: {_reason(error)}.") from None


@contextmanager
def _write_errors(output: Location) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Each remote file system has errors of its own.
        if isinstance(error, InputError) or (output.is_local and not isinstance(error, OSError)):
            raise
        raise InputError(f"Cannot write {output}: {output.scrub(_reason(error))}.") from None


def _reason(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")


def _check_encoding(encoding: str | None) -> None:
    try:
        "".encode(codecs.lookup(encoding or "utf-8").name)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding; try cp1252 or utf-16.") from None
