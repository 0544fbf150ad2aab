"""Opening the output so that, whatever fails, a whole dataset is left: the old one or the new."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import zarr

from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.stores.folder import ROOT_KEY, Folder, Listed
from matchsieve_workers.stores.location import Location, read_object, write_object
from matchsieve_workers.stores.metadata import read_json

DATASET_MARK = "matchsieve_dataset"
INCOMPLETE_MARK = "matchsieve_incomplete"
REPLACEMENT_MARK = "matchsieve_replacement"


@contextmanager
def new_dataset(output: Location, *, overwrite: bool = False) -> Iterator[zarr.Group]:
    marks = _marks_at(output)
    if marks is None or INCOMPLETE_MARK in marks:
        opening = _fresh(output)
    elif overwrite:
        opening = _replacement(output)
    else:
        raise InputError(f"{output} already holds a dataset; pass --overwrite to replace it.")
    with opening as group:
        yield group


def _marks_at(output: Location) -> dict[str, Any] | None:
    """None for a vacant place."""
    if output.is_web:
        raise InputError(f"{output} is on a web server, which can only be read; choose another path.")
    if not output.is_zip and Folder(output).is_vacant():
        return None
    with suppress(ValueError, TypeError):
        marks = (read_json(output.store(), ROOT_KEY) or {}).get("attributes") or {}
        if DATASET_MARK in marks and not output.is_zip:
            return marks
    raise InputError(f"{output} holds data that is not a matchsieve dataset; choose another path.")


@contextmanager
def _fresh(output: Location) -> Iterator[zarr.Group]:
    """An empty group, marked as incomplete until the block ends without an error."""
    is_new_folder = output.is_local and not os.path.lexists(output.address)
    _empty(output)
    group = zarr.open_group(output.store(writable=True), mode="r+", zarr_format=3, use_consolidated=False)
    try:
        yield group
    except InputError:
        if is_new_folder:
            shutil.rmtree(output.address, ignore_errors=True)
        raise
    del group.attrs[INCOMPLETE_MARK]


def _empty(output: Location, **marks: str) -> None:
    """Marked first, so that a half-removed dataset never looks whole."""
    attributes = {DATASET_MARK: 1, INCOMPLETE_MARK: True, **marks}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    write_object(output.store(writable=True), ROOT_KEY, json.dumps(root).encode())
    Folder(output).remove(lambda name: name != ROOT_KEY)


@contextmanager
def _replacement(output: Location) -> Iterator[zarr.Group]:
    """A dataset that is built aside, and kept there until it is whole in the old one's place."""
    folder, staging = Folder(output), _staging_for(output)
    old: tuple[bytes, dict[str, Listed]] | None = None
    try:
        folder.check_removes()
        with _fresh(staging) as group:
            yield group
        old = read_object(output.store(), ROOT_KEY) or b"", _contents(folder)
        _empty(output, **{REPLACEMENT_MARK: staging.address})
        folder.copy_from(staging)
    except BaseException as error:
        if old is None or _restore(output, *old):
            shutil.rmtree(staging.address, ignore_errors=True)
            whereabouts = f"The old dataset at {output} is unchanged."
        else:
            whereabouts = f"The new dataset is whole at {staging}: use it there, or run the command again."
        if isinstance(error, OSError):
            cause = output.scrub(error).rstrip(".")
            raise StorageError(f"Cannot replace {output}: {cause}. {whereabouts}") from None
        error.add_note(whereabouts)
        raise
    shutil.rmtree(staging.address, ignore_errors=True)


def _staging_for(output: Location) -> Location:
    if output.is_local:
        with suppress(OSError):
            return Location(tempfile.mkdtemp(prefix=".matchsieve-import-", dir=Path(output.address).parent))
    return Location.parse(tempfile.mkdtemp(prefix="matchsieve-import-"))


def _contents(folder: Folder) -> dict[str, Listed]:
    return {key: listed for key, listed in folder.objects().items() if key != ROOT_KEY}


def _restore(output: Location, root: bytes, contents: dict[str, Listed]) -> bool:
    """Takes the mark off the old dataset, if nothing of it has gone."""
    with suppress(OSError):
        if _contents(Folder(output)) == contents:
            if read_object(output.store(), ROOT_KEY) != root:
                write_object(output.store(writable=True), ROOT_KEY, root)
            return True
    return False
