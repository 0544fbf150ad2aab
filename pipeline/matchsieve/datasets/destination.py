"""Opening the output so that a failed import costs nothing that was there before."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import zarr

from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location

DATASET_MARK = "matchsieve_dataset"
INCOMPLETE_MARK = "matchsieve_incomplete"


@contextmanager
def new_dataset(output: Location, *, overwrite: bool = False) -> Iterator[zarr.Group]:
    if overwrite and _is_dataset(output):
        with _replacement(output) as group:
            yield group
        return
    is_new_folder = output.is_local and not os.path.lexists(output.address)
    with _fresh(output) as group:
        try:
            yield group
        except InputError:
            if is_new_folder:
                shutil.rmtree(output.address, ignore_errors=True)
            raise


def _is_dataset(output: Location) -> bool:
    if output.is_zip or output.is_vacant():
        return False
    with suppress(OSError, ValueError, TypeError):
        return DATASET_MARK in zarr.open_group(output.store(), mode="r", use_consolidated=False).attrs
    return False


@contextmanager
def _replacement(output: Location) -> Iterator[zarr.Group]:
    """A dataset that is built aside, and takes the place of the old one only once it is whole."""
    beside = Path(output.address).parent if output.is_local else None
    with tempfile.TemporaryDirectory(prefix=".matchsieve-import-", dir=beside) as staging:
        with _fresh(Location.parse(staging)) as group:
            yield group
        with _fresh(output, overwrite=True):
            for entry in Path(staging).iterdir():
                if entry.name != "zarr.json":
                    _move(entry, output)


def _move(entry: Path, output: Location) -> None:
    if output.is_local:
        shutil.move(entry, output.address)
        return
    filesystem, root = output.filesystem()
    # One by one, because fsspec takes wildcards in a name for a glob.
    for file in filter(Path.is_file, entry.rglob("*")):
        filesystem.pipe_file(f"{root}/{file.relative_to(entry.parent).as_posix()}", file.read_bytes())


@contextmanager
def _fresh(location: Location, *, overwrite: bool = False) -> Iterator[zarr.Group]:
    """An empty group, marked as incomplete until the block ends without an error."""
    if not location.is_vacant():
        _clear(location, overwrite)
    marks: dict[str, Any] = {DATASET_MARK: 1, INCOMPLETE_MARK: True}
    group = zarr.create_group(location.store(writable=True), attributes=marks)
    yield group
    del group.attrs[INCOMPLETE_MARK]


def _clear(location: Location, overwrite: bool) -> None:
    marks: dict[str, Any] = {}
    if not location.is_zip:
        with suppress(OSError, ValueError, TypeError):
            marks = dict(zarr.open_group(location.store(), mode="r", use_consolidated=False).attrs)
    if DATASET_MARK not in marks:
        raise InputError(f"{location} holds data that is not a matchsieve dataset; choose another path.")
    if not overwrite and INCOMPLETE_MARK not in marks:
        raise InputError(f"{location} already holds a dataset; pass --overwrite to replace it.")
    # Marked first, so that a half-removed dataset never looks whole.
    zarr.open_group(location.store(writable=True), mode="r+").attrs[INCOMPLETE_MARK] = True
    filesystem, path = location.filesystem()
    for entry in sorted(filesystem.ls(path, detail=False), key=lambda entry: entry.endswith("/zarr.json")):
        filesystem.rm(entry, recursive=True)
