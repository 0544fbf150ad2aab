"""The rule that we delete only what we wrote. Nothing else removes files from a dataset or from results.

A file is ours if it is the metadata or a chunk of one of our arrays or groups. A dataset's root lists those.
Where there is no list, as after a kill, they are known by their form. Any other file is a user's, and stays.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from matchsieve_workers.stores.folder import LEFTOVER, ROOT_KEY, Folder, Listed
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import RESULTS_MARK
from matchsieve_workers.stores.metadata import read_json

DATASET_MARK = "matchsieve_dataset"
INCOMPLETE_MARK = "matchsieve_incomplete"
REPLACEMENT_MARK = "matchsieve_replacement"
NODES_MARK = "matchsieve_nodes"

# zarr writes each file aside first, under the second ending.
_METADATA = re.compile(r"(.+)/zarr\.(?:json|[0-9a-f]{32}\.partial)", re.S)
_CHUNK = re.compile(r"(.+)/c(?:/\d+)+(?:\.[0-9a-f]{32}\.partial)?", re.S)
_ZARR_2 = re.compile(r"(.+)/\.z(?:array|group)", re.S)
_PART = re.compile(r"part-[0-9a-f]{12}(/[^/]+)?")
_READERS = 16


class Contents:
    """The files of a store below its root, divided into ours and the others."""

    def __init__(self, location: Location, marks: Mapping[str, Any]) -> None:
        """`marks` are the root's attributes."""
        self._location = location
        self._marks = marks
        listed = marks.get(NODES_MARK)
        self._listed = set(map(str, listed)) if isinstance(listed, list) else None
        files = Folder(location).objects(follow_links=False)
        files.pop(ROOT_KEY, None)
        named = {found[1] for key in files if (found := _METADATA.fullmatch(key) or _CHUNK.fullmatch(key))}
        self._documents = self._read(node for node in named if f"{node}/{ROOT_KEY}" in files)
        self._other_stores = {found[1] for key in files if (found := _ZARR_2.fullmatch(key))}
        self._other_stores |= {node for node, document in self._documents.items() if _is_root(document)}
        self.nodes = self._own_nodes(named)
        self.ours: dict[str, Listed] = {key: files[key] for key in files if self._is_ours(key)}
        self.others = sorted(files.keys() - self.ours.keys())

    def remove(self, is_unwanted: Callable[[str], object] = bool) -> None:
        """Our files. Metadata goes last and upwards, so that what a kill leaves is still known for ours."""
        steps = defaultdict(list)
        for key in filter(is_unwanted, self.ours):
            steps[-key.count("/") if _METADATA.fullmatch(key) else -(2**31)].append(key)
        folder = Folder(self._location)
        folder.remove_keys([steps[step] for step in sorted(steps)])
        # A removal that was killed has left their folders empty.
        chunks = (f"{node}/c" for node in self.nodes.union(self._listed or ()) if is_unwanted(f"{node}/c/0"))
        folder.prune(chunks, deeply=True)

    def in_the_way_of(self, keys: Iterable[str]) -> str | None:
        """A file of the others that writing these would replace, or spoil as part of an array."""
        # Some file systems ignore case.
        files = {key.casefold() for key in keys}
        folders = {folder for key in files for folder in _above(key)}
        for other in self.others:
            key = other.casefold()
            home = _ZARR_2.fullmatch(key)
            if key in folders or not files.isdisjoint([key, *_above(key)]) or (home and home[1] in folders):
                return other
        return None

    def _read(self, nodes: Iterable[str]) -> dict[str, dict[str, Any]]:
        store = self._location.store()

        def read(node: str) -> tuple[str, dict[str, Any]]:
            with suppress(ValueError, TypeError):
                return node, dict(read_json(store, f"{node}/{ROOT_KEY}") or {})
            return node, {}

        with ThreadPoolExecutor(1 if self._location.is_local else _READERS) as pool:
            return dict(pool.map(read, nodes))

    def _own_nodes(self, named: set[str]) -> set[str]:
        candidates = {node for node in named if not self._is_in_another_store(node)}
        groups = {node for node in candidates if self._kind(node) == "group"}
        if self._listed is not None:
            return {node for node in candidates & self._listed if node in groups or self._may_be_array(node)}
        arrays = {node for node in candidates - groups if self._looks_like_our_array(node)}
        own = arrays | groups.intersection(folder for node in arrays for folder in _above(node))
        if INCOMPLETE_MARK in self._marks:
            # Its writer may have been killed between a group and the group's first array.
            others = (self._documents.keys() | self._other_stores) - groups - arrays
            own |= groups.difference(folder for node in others for folder in _above(node))
        return own

    def _is_in_another_store(self, node: str) -> bool:
        return not self._other_stores.isdisjoint([node, *_above(node)])

    def _kind(self, node: str) -> str | None:
        return self._documents.get(node, {}).get("node_type")

    def _may_be_array(self, node: str) -> bool:
        """Ours still if its metadata is lost, but not if another program has written an array over it."""
        return self._kind(node) is None or _has_our_codecs(self._documents[node])

    def _looks_like_our_array(self, node: str) -> bool:
        if node not in self._documents:
            # A replacement that kept no list removed and copied files in any order.
            return REPLACEMENT_MARK in self._marks and f"{node}/c" not in self._other_stores
        document = self._documents[node]
        if not _has_our_codecs(document):
            return False
        # A matrix's dimensions are named after it, which tells it from a user's copy under another name.
        name = node.rpartition("/")[2]
        owners = {str(axis).rpartition(".")[0] for axis in document.get("dimension_names") or ()}
        return owners <= {"", name, name.rpartition(".")[0]}

    def _is_ours(self, key: str) -> bool:
        if found := _METADATA.fullmatch(key):
            is_cut_short = INCOMPLETE_MARK in self._marks and key.endswith(".partial")
            return found[1] in self.nodes or (is_cut_short and not self._is_in_another_store(found[1]))
        if found := _CHUNK.fullmatch(key):
            return found[1] in self.nodes and self._kind(found[1]) != "group"
        return bool(LEFTOVER.fullmatch(key))


def remove_dataset(location: Location, marks: Mapping[str, Any]) -> None:
    Contents(location, marks).remove()
    Folder(location).remove_keys([[ROOT_KEY]])


def remove_parts(results: Location) -> None:
    def is_in_a_part(key: str) -> object:
        found = _METADATA.fullmatch(key) or _CHUNK.fullmatch(key)
        return found and _PART.fullmatch(found[1])

    # A late task of an earlier job may have left chunks without metadata, as a replacement does.
    Contents(results, {INCOMPLETE_MARK: True, REPLACEMENT_MARK: None}).remove(is_in_a_part)


def _above(key: str) -> list[str]:
    return [str(folder) for folder in PurePosixPath(key).parents[:-1]]


def _is_root(document: Mapping[str, Any]) -> bool:
    attributes = document.get("attributes")
    return isinstance(attributes, dict) and (DATASET_MARK in attributes or RESULTS_MARK in attributes)


def _has_our_codecs(document: Mapping[str, Any]) -> bool:
    with suppress(LookupError, TypeError, ValueError):
        _, blosc, checksum = document["codecs"]
        settings = blosc["configuration"]
        return (settings["cname"], settings["clevel"], checksum["name"]) == ("lz4", 1, "crc32c")
    return False
