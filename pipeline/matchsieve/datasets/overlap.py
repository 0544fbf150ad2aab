"""The rule that nothing a command reads is its output. Every command that writes asks here first."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    from matchsieve_workers.stores.location import Location

_SAME_PROTOCOL = {"s3a": "s3", "gcs": "gs", "abfs": "az", "abfss": "az"}


def check_apart(output: str | Path | Location, inputs: Iterable[str | Path | Location]) -> None:
    """Refuses an output that is an input, holds one or lies inside one, however each is spelled."""
    written = _Place(str(output))
    for given in inputs:
        read = _Place(str(given))
        if read.names & written.names or written.is_linked_from(read):
            raise InputError(f"{output} is an input; choose another output.")
        if read.folders & written.names:
            raise InputError(f"The input {given} is inside the output {output}; choose another output.")
        if written.folders & read.names:
            raise InputError(f"The output {output} lies inside the input {given}; choose another output.")


def files_behind(array: object) -> list[str]:
    """Where a memory map or a zarr array keeps its values. Nothing for any other object."""
    import numpy as np
    import zarr
    from zarr.storage import FsspecStore, LocalStore

    if isinstance(array, np.memmap) and array.filename:
        return [str(array.filename)]
    if isinstance(array, zarr.Array):
        if isinstance(array.store, LocalStore):
            return [str(array.store.root / array.path)]
        if isinstance(array.store, FsspecStore):
            return [array.store.fs.unstrip_protocol(f"{array.store.path}/{array.path}")]
    return []


class _Place:
    """All that identifies a file or folder, and the folders above it."""

    def __init__(self, address: str) -> None:
        protocol, is_url, rest = address.partition("://")
        self._path: Path | None = None
        if is_url:
            protocol = _SAME_PROTOCOL.get(protocol.lower(), protocol.lower())
            parts = posixpath.normpath("/" + rest.lstrip("/")).split("/")
            self.names: set[object] = {(protocol, *parts)}
            self.folders: set[object] = {(protocol, *parts[:depth]) for depth in range(1, len(parts))}
            return
        spelled = Path(os.path.expanduser(address))
        self._path = Path(os.path.realpath(spelled))
        self.names = _identities([self._path])
        self.folders = _identities(self._path.parents)
        if os.path.islink(spelled):
            home = Path(os.path.realpath(spelled.parent))
            self.folders |= _identities([home, *home.parents])

    def is_linked_from(self, other: _Place) -> bool:
        """Whether this is a file that the other, a folder, holds under another name."""
        if self._path is None or other._path is None or not os.path.isfile(self._path):
            return False
        return bool(self.names & _identities(_linked_files(other._path, set())))


def _identities(paths: Iterable[Path]) -> set[object]:
    """The inode sees through hard links, mounts, and file systems that ignore case."""
    found: set[object] = set()
    for path in paths:
        found.add(path)
        with suppress(OSError):
            stat = path.stat()
            if stat.st_ino:
                found.add((stat.st_dev, stat.st_ino))
    return found


def _linked_files(folder: Path, seen: set[str], is_linked: bool = False) -> Iterator[Path]:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            is_elsewhere = is_linked or entry.is_symlink()
            if not entry.is_dir():
                if is_elsewhere:
                    yield Path(entry.path)
            elif (target := os.path.realpath(entry.path)) not in seen:
                seen.add(target)
                yield from _linked_files(Path(target), seen, is_elsewhere)
