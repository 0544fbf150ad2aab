"""Opening the output so that a failed import costs nothing that was there before."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import zarr

from matchsieve.datasets.file_formats import format_of
from matchsieve.datasets.writer import DATASET_MARK, new_dataset
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location


def check_output(output: Location, inputs: Sequence[Path]) -> None:
    if not output.is_local:
        return
    folder = Path(output.address)
    if format_of(folder) and not folder.is_dir():
        raise InputError(f"The last argument is the dataset to write, such as costs.zarr, not {folder.name}.")
    for path in inputs:
        # A link is lost with the folder that holds it, and its target with the folder that holds that.
        if any(place.is_relative_to(folder) for place in (path.resolve(), path.parent.resolve())):
            raise InputError(f"{path} is inside the output {output}; choose another output.")


@contextmanager
def open_output(output: Location, *, overwrite: bool) -> Iterator[zarr.Group]:
    if overwrite and _is_dataset(output):
        with _replacement(output) as group:
            yield group
        return
    is_new_folder = output.is_local and not os.path.lexists(output.address)
    with new_dataset(output) as group:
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
        with new_dataset(Location.parse(staging)) as group:
            yield group
        with new_dataset(output, overwrite=True):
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
