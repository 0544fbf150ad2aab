"""The objects in a store, from one listing that reads none of them."""

import os
import zipfile
from collections import defaultdict
from collections.abc import Iterator

from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.metadata import ARRAY_KEYS
from matchsieve_workers.stores.retrying import retried

_VERSION_FIELDS = (
    "ETag",
    "etag",
    "md5Hash",
    "generation",
    "mtime",
    "LastModified",
    "last_modified",
    "created",
)

Objects = dict[str, str | None]
"""Key to something that changes with the object, or None where the storage offers nothing of the kind."""


@retried
def list_nodes(source: Location) -> dict[str, Objects]:
    """The path of each array and group, with the objects under it that belong to no deeper node."""
    objects = dict(_local(source.address) if source.is_local and not source.is_zip else _remote(source))
    paths = {key.rpartition("/")[0] for key in objects if key.rpartition("/")[2] in ARRAY_KEYS}
    nodes: dict[str, Objects] = defaultdict(dict)
    for key, version in objects.items():
        path = key.rpartition("/")[0]
        while path and path not in paths:
            path = path.rpartition("/")[0]
        if path in paths:
            nodes[path][key[len(path) :].lstrip("/")] = version
    return nodes


def _local(folder: str, prefix: str = "", above: frozenset[str] = frozenset()) -> Iterator[tuple[str, str]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir():
                # Links are followed, but not round in a circle.
                target = os.path.realpath(entry.path) if entry.is_symlink() else entry.path
                if target not in above and target != folder:
                    yield from _local(target, f"{prefix}{entry.name}/", above | {folder})
            elif entry.is_file():
                stat = entry.stat()
                yield prefix + entry.name, f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"


def _remote(source: Location) -> Iterator[tuple[str, str | None]]:
    if source.is_zip:
        with zipfile.ZipFile(source.address) as archive:
            yield from ((i.filename, f"{i.file_size} {i.CRC}") for i in archive.infolist() if not i.is_dir())
        return
    filesystem, root = source.filesystem()
    for name, details in filesystem.find(root, detail=True).items():
        version = next((details[field] for field in _VERSION_FIELDS if details.get(field)), None)
        yield name[len(root) :].lstrip("/"), version and f"{details.get('size')} {version}"
