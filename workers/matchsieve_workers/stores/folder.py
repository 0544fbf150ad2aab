"""Every listing, removal and copy. Names are taken literally, and each change is checked afterwards.

fsspec's own `rm`, `copy` and `put` take `*`, `?` and `[` for a pattern, its `find` leaves out a folder
that it cannot list, and s3fs says nothing when a bulk delete is denied.
"""

import os
import re
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores.location import Location, write_object
from matchsieve_workers.stores.retrying import retried

PROBE_PREFIX = ".matchsieve-probe-"
ROOT_KEY = "zarr.json"
LEFTOVER = re.compile(rf"{PROBE_PREFIX}.*|zarr\.[0-9a-f]{{32}}\.partial")

_FLAT_PROTOCOLS = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss")
_VERSION_FIELDS = [
    "ETag",
    "etag",
    "md5Hash",
    "generation",
    "mtime",
    "LastModified",
    "last_modified",
    "created",
]
_NO_LISTING = (400, 401, 403, 405, 501)
_SIDE_BY_SIDE = 16


class Listed(NamedTuple):
    size: int | None = None
    version: str | None = None
    """Changes with the object. None where the storage offers nothing of the kind."""
    is_broken_link: bool = False


class Folder:
    def __init__(self, location: Location) -> None:
        self._location, self.scrub = location, location.scrub

    @retried
    def entries(self) -> list[str] | None:
        """The names in this folder, which need not exist. None for a file."""
        filesystem, path = self._location.filesystem()
        try:
            found = filesystem.ls(path, detail=True)
        except FileNotFoundError:
            return []
        if any(entry["type"] == "file" and entry["name"] == path for entry in found):
            return None
        # A console's "Create folder" leaves a key that is listed as the folder itself.
        names = (entry["name"].rstrip("/") for entry in found)
        return [name.rpartition("/")[2] for name in names if name != path]

    def is_vacant(self) -> bool:
        """Whether nothing is here but what a run leaves that was killed before its first write."""
        entries = self.entries()
        return entries is not None and all(map(LEFTOVER.fullmatch, entries))

    def objects(self, *, follow_links: bool = True) -> dict[str, Listed]:
        """By key, at any depth. Empty for a web server that lists no folders."""
        return dict(self._on_the_web("")) if self._location.is_web else self._objects(follow_links)

    def check_removes(self) -> None:
        """Asks for the removal of a key that is not there, so that a refusal costs nothing."""
        if not self._location.is_local:
            self._remove_key(PROBE_PREFIX + uuid.uuid4().hex)

    def remove_keys(self, steps: Sequence[Sequence[str]]) -> None:
        """Files, step by step, and the folders that this empties. For `datasets/ownership.py` alone."""
        keys = {key for step in steps for key in step}
        if not keys:
            return
        for step in steps:
            self._each(self._remove_key, step)
        if left := keys.intersection(self.objects(follow_links=False)):
            raise StorageError(f"{min(left)} is still in {self._location} after its removal")
        self.prune({key.rpartition("/")[0] for key in keys} - {""}, deeply=False)

    def prune(self, folders: Iterable[str], *, deeply: bool) -> None:
        """Removes these folders and those above them, where empty. Deeply, also the empty ones in them."""
        if not self._location.is_local:
            return
        root = Path(os.path.realpath(self._location.address))
        found: set[Path] = set()
        for path in (root / folder for folder in folders):
            # No link is followed, and no name leads out of the root.
            if path.is_relative_to(root) and os.path.realpath(path) == str(path):
                found.update(above for above in (path, *path.parents) if above.is_relative_to(root))
                if deeply:
                    found.update(Path(inner) for inner, _, _ in os.walk(path))
        for path in sorted(found - {root}, reverse=True):
            with suppress(OSError):
                path.rmdir()

    def copy_from(self, source: Location) -> None:
        """From a local folder. The root's metadata goes last, once all else is known to have arrived."""
        wanted = Folder(source).objects()
        del wanted[ROOT_KEY]
        store = self._location.store(writable=True)

        def copy(key: str) -> None:
            if not (self._location.is_local and _link(source.address, self._location.address, key)):
                write_object(store, key, Path(source.address, key).read_bytes())

        self._each(copy, wanted)
        arrived = self.objects(follow_links=False)
        for key, listed in wanted.items():
            if key not in arrived or arrived[key].size not in (None, listed.size):
                raise StorageError(f"{key} did not arrive whole in {self._location}")
        write_object(store, ROOT_KEY, Path(source.address, ROOT_KEY).read_bytes())

    def _each(self, action: Callable[[str], None], keys: Iterable[str]) -> None:
        pool = ThreadPoolExecutor(1 if self._location.is_local else _SIDE_BY_SIDE)
        try:
            list(pool.map(action, keys))
        finally:
            pool.shutdown(cancel_futures=True)

    @retried
    def _remove_key(self, key: str) -> None:
        with suppress(FileNotFoundError):
            if not self._location.is_local:
                filesystem, root = self._location.filesystem()
                filesystem.rm_file(f"{root}/{key}")
            else:
                Path(self._location.address, key).unlink()

    @retried
    def _objects(self, follow_links: bool) -> dict[str, Listed]:
        location = self._location
        if location.is_zip:
            with zipfile.ZipFile(location.address) as archive:
                files = (file for file in archive.infolist() if not file.is_dir())
                return {
                    file.filename: Listed(file.file_size, f"{file.file_size} {file.CRC}") for file in files
                }
        if location.is_local:
            return dict(_on_disk(location.address, follow_links))
        filesystem, root = location.filesystem()
        is_flat = location.protocol in _FLAT_PROTOCOLS
        found = filesystem.find(root, detail=True).values() if is_flat else _walk(filesystem, root, True)
        keys = ((details["name"][len(root) :].lstrip("/"), details) for details in found)
        return {key: _listed(details) for key, details in keys if key and not key.endswith("/")}

    def _on_the_web(self, folder: str) -> Iterator[tuple[str, Listed]]:
        try:
            names = self._page(folder)
        except StorageError as error:
            raise StorageError(f"the listing of {folder or 'its folder'} failed: {error}") from None
        for name in names:
            if name.endswith("/"):
                yield from self._on_the_web(folder + name)
            else:
                yield folder + name, Listed()

    @retried
    def _page(self, folder: str) -> list[str]:
        try:
            return self._location.filesystem()[0].children(folder)
        except Exception as error:  # aiohttp's errors have no base in the standard library.
            is_refused = isinstance(error, FileNotFoundError) or getattr(error, "status", 0) in _NO_LISTING
            if is_refused and not folder:
                return []
            raise


def _link(source: str, target: str, key: str) -> bool:
    """Spares the copy where both are on one disk."""
    with suppress(OSError):
        Path(target, key).parent.mkdir(parents=True, exist_ok=True)
        os.link(Path(source, key), Path(target, key))
        return True
    return False


def _on_disk(
    folder: str, follow_links: bool, prefix: str = "", above: frozenset[str] = frozenset()
) -> Iterator[tuple[str, Listed]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_symlink() and not os.path.exists(entry.path):
                yield prefix + entry.name, Listed(None, "broken", True)
            elif entry.is_symlink() and not follow_links:
                yield prefix + entry.name, Listed(None, os.readlink(entry.path))
            elif entry.is_dir():
                # Links are followed, but not round in a circle.
                target = os.path.realpath(entry.path) if entry.is_symlink() else entry.path
                if target not in above and target != folder:
                    yield from _on_disk(target, follow_links, f"{prefix}{entry.name}/", above | {folder})
            elif entry.is_file():
                stat = entry.stat()
                version = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
                yield prefix + entry.name, Listed(stat.st_size, version)


def _walk(filesystem: Any, folder: str, may_be_absent: bool = False) -> Iterator[Mapping[str, Any]]:
    try:
        entries = filesystem.ls(folder, detail=True)
    except FileNotFoundError:
        if may_be_absent:
            return
        raise
    for entry in entries:
        if entry["type"] != "directory":
            yield entry
        elif entry["name"].rstrip("/") != folder.rstrip("/"):
            yield from _walk(filesystem, entry["name"])


def _listed(details: Mapping[str, Any]) -> Listed:
    version = next((details[field] for field in _VERSION_FIELDS if details.get(field)), None)
    return Listed(details.get("size"), version and f"{details.get('size')} {version}")
