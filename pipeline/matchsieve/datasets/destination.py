"""Opening the output so that, whatever fails, a whole dataset is left: the old one or the new."""

import glob
import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import zarr

from matchsieve.datasets.ownership import (
    DATASET_MARK,
    INCOMPLETE_MARK,
    NODES_MARK,
    REPLACEMENT_MARK,
    Contents,
    remove_dataset,
)
from matchsieve.progress import notify
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.stores.folder import ROOT_KEY, Folder
from matchsieve_workers.stores.location import Location, read_object, write_object
from matchsieve_workers.stores.metadata import read_json

_BEGUN = {DATASET_MARK: 1, INCOMPLETE_MARK: True}
_STAGING = "matchsieve-import-"


@contextmanager
def new_dataset(output: Location, *, overwrite: bool = False) -> Iterator[zarr.Group]:
    with exclusive(output):
        marks = _marks_at(output)
        if INCOMPLETE_MARK not in marks and not overwrite:
            raise InputError(f"{output} already holds a dataset; pass --overwrite to replace it.")
        with _fresh(output) if _clear_debris(output, marks) else _replacement(output, marks) as group:
            yield group
        _remove_staged(output, marks)


@contextmanager
def exclusive(output: Location) -> Iterator[None]:
    """Refuse a second writer on a local folder. The system drops the lock when its holder dies."""
    if not output.is_local or os.path.isfile(output.address):
        yield
        return
    is_new = not os.path.exists(output.address)
    with ExitStack() as held:
        try:
            os.makedirs(output.address, exist_ok=True)
            _lock(output.address, held)
        except BlockingIOError:
            raise InputError(f"Another run is writing to {output}; wait for it, or stop it.") from None
        except OSError as error:
            raise InputError(f"Cannot create the output {output}: {error.strerror}.") from None
        try:
            yield
        finally:
            if is_new:
                with suppress(OSError):
                    os.rmdir(output.address)


def _lock(path: str, held: ExitStack) -> None:
    """Where the system or the file system has no such lock, we do without."""
    if sys.platform == "win32":
        return
    import fcntl

    folder = os.open(path, os.O_RDONLY)
    held.callback(os.close, folder)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if isinstance(error, BlockingIOError):
            raise


def _marks_at(output: Location) -> dict[str, Any]:
    """A vacant place counts as a dataset that has only been begun."""
    if output.is_web:
        raise InputError(f"{output} is on a web server, which can only be read; choose another path.")
    if not output.is_zip and Folder(output).is_vacant():
        return _BEGUN
    with suppress(ValueError, TypeError):
        marks = (read_json(output.store(), ROOT_KEY) or {}).get("attributes") or {}
        if DATASET_MARK in marks and not output.is_zip:
            return marks
    raise InputError(f"{output} holds data that is not a matchsieve dataset; choose another path.")


def _write_marks(output: Location, marks: Mapping[str, Any]) -> None:
    root = {"zarr_format": 3, "node_type": "group", "attributes": marks}
    write_object(output.store(writable=True), ROOT_KEY, json.dumps(root).encode())


def _clear_debris(output: Location, marks: Mapping[str, Any]) -> bool:
    """Empties the place, if all that it holds is an unfinished dataset that points to no whole one."""
    if INCOMPLETE_MARK not in marks or REPLACEMENT_MARK in marks:
        return False
    debris = Contents(output, marks)
    if not debris.others:
        debris.remove()
    return not debris.others


@contextmanager
def _fresh(output: Location) -> Iterator[zarr.Group]:
    """An empty group, marked as incomplete until the block ends. An error leaves nothing of it."""
    _write_marks(output, _BEGUN)
    try:
        group = zarr.open_group(output.store(writable=True), mode="r+", zarr_format=3, use_consolidated=False)
        yield group
        marks = {name: value for name, value in group.attrs.items() if name != INCOMPLETE_MARK}
        _write_marks(output, marks | {NODES_MARK: _nodes_in(output)})
    except Exception:
        with suppress(OSError):
            remove_dataset(output, _BEGUN)
        raise


def _nodes_in(dataset: Location) -> list[str]:
    keys = Folder(dataset).objects(follow_links=False)
    return sorted(key.removesuffix(f"/{ROOT_KEY}") for key in keys if key.endswith(f"/{ROOT_KEY}"))


@contextmanager
def _replacement(output: Location, marks: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """A dataset that is built aside, and kept there until it is whole in the old one's place."""
    folder = Folder(output)
    staging = _staging_for(output)
    old_root: bytes | None = None
    try:
        folder.check_removes()
        with _fresh(staging) as group:
            yield group
        old = Contents(output, marks)
        if obstacle := old.in_the_way_of(Folder(staging).objects()):
            raise InputError(
                f"The new dataset would replace {output}/{obstacle}, which is no part of the old one; "
                "move it, or choose another path."
            )
        nodes = sorted(old.nodes.union(_nodes_in(staging)))
        old_root = read_object(output.store(), ROOT_KEY) or b""
        # Marked first, so that a half-removed dataset never looks whole.
        _write_marks(output, _BEGUN | {REPLACEMENT_MARK: staging.address, NODES_MARK: nodes})
        old.remove()
        folder.copy_from(staging)
    except BaseException as error:
        if old_root is None or _restore(output, old_root, old):
            _discard(staging)
            whereabouts = f"The old dataset at {output} is unchanged."
        else:
            whereabouts = f"The new dataset is whole at {staging}: use it there, or run the command again."
        if isinstance(error, OSError):
            cause = output.scrub(error).rstrip(".")
            raise StorageError(f"Cannot replace {output}: {cause}. {whereabouts}") from None
        error.add_note(whereabouts)
        raise
    _discard(staging)
    if old.others:
        notify(f"Kept {len(old.others):,} other file(s) in {output}, such as {old.others[0]}.")


def _restore(output: Location, root: bytes, old: Contents) -> bool:
    """Takes the mark off the old dataset, if nothing of it has gone."""
    with suppress(OSError):
        if old.ours.items() <= Folder(output).objects(follow_links=False).items():
            if read_object(output.store(), ROOT_KEY) != root:
                write_object(output.store(writable=True), ROOT_KEY, root)
            return True
    return False


def _staging_prefix(output: Location) -> Path:
    """Named after the output, so that the next writer finds what a killed one left."""
    name = hashlib.sha256(os.fsencode(output.address)).hexdigest()[:12]
    return Path(output.address).parent / f".{_STAGING}{name}-"


def _staging_for(output: Location) -> Location:
    if output.is_local:
        prefix = _staging_prefix(output)
        with suppress(OSError):
            return Location(tempfile.mkdtemp(prefix=prefix.name, dir=prefix.parent))
    return Location.parse(tempfile.mkdtemp(prefix=_STAGING))


def _remove_staged(output: Location, old_marks: Mapping[str, Any]) -> None:
    """The copies that earlier replacements of this dataset left."""
    left = glob.glob(glob.escape(str(_staging_prefix(output))) + "*") if output.is_local else []
    for path in map(Path, [*left, str(old_marks.get(REPLACEMENT_MARK, ""))]):
        if path.name.lstrip(".").startswith(_STAGING) and os.path.isdir(path) and not path.is_symlink():
            _discard(Location(str(path)))


def _discard(staging: Location) -> None:
    """A user who was told of it may have put files there too."""
    with suppress(OSError, InputError):
        Folder(staging).prune([""], deeply=True)
        remove_dataset(staging, _marks_at(staging))
        os.rmdir(staging.address)
