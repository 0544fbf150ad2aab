"""From the nodes of a store to its instances, with their labels and what the user should know about them."""

import hashlib
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store

from matchsieve.datasets.absent_chunks import absent_chunks
from matchsieve.datasets.anndata_labels import anndata_labels
from matchsieve.datasets.arrays import caution_about, variable_of
from matchsieve.datasets.coordinates import Coordinates
from matchsieve.datasets.entries import Entry, StoredCounts
from matchsieve.datasets.nodes import Objects, nodes_among
from matchsieve.datasets.ownership import INCOMPLETE_MARK, REPLACEMENT_MARK
from matchsieve.datasets.set_entries import SetsEntry
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_shape
from matchsieve_workers.memory import footprint_of
from matchsieve_workers.options import CAPACITY_DEFAULTS
from matchsieve_workers.stores.folder import Folder
from matchsieve_workers.stores.groups import StoredGroup
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import RESULTS_MARK
from matchsieve_workers.stores.marks import MARK, MATRIX_IN_GROUP, kind_of, wants_least
from matchsieve_workers.stores.metadata import join, numbers_beside, open_array, read_attributes, read_json
from matchsieve_workers.stores.sets import StoredSets
from matchsieve_workers.stores.whole_reads import read_whole
from matchsieve_workers.task.orders import ArrayRef

_UNUSABLE = (ValueError, KeyError, TypeError, AttributeError)


class Survey:
    def __init__(self, source: Location) -> None:
        self._source, self._store = source, source.store()
        self.entries: dict[str, Entry] = {}
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.absent: dict[str, int] = {}
        self._nodes = self._find_nodes()
        self._children: dict[str, list[str]] = defaultdict(list)
        for path in filter(None, self._nodes):
            self._children[path.rpartition("/")[0]].append(path)
        self._arrays: dict[str, zarr.Array] = {}
        self._groups: dict[str, dict[str, Any]] = {}
        self._used: set[str] = set()
        self._open_nodes()
        coordinates = Coordinates(
            {path: variable_of(array) for path, array in self._arrays.items()}, self._groups
        )
        for path, attributes in self._groups.items():
            kind = kind_of(attributes)
            if (
                kind == "matrix"
                and (inner := join(path, MATRIX_IN_GROUP)) in self._arrays
                and self._arrays[inner].ndim in (2, 3)
            ):
                self._used.add(inner)
                self._add_array(path, kind, coordinates.labels_of(inner))
            elif kind:
                self._add_group(path, kind)
        for path, array in self._arrays.items():
            if array.ndim in (2, 3) and path not in coordinates.describing and path not in self._used:
                self._add_array(path, "dense", coordinates.labels_of(path))
        # A grid of coordinates could be no labels, so nothing is lost with it.
        self._used.update(path for path in coordinates.listed if self._arrays[path].ndim > 1)
        for path in sorted(self._arrays.keys() - self._used - self.entries.keys()):
            why = (
                "it describes other arrays"
                if path in coordinates.describing
                else f"it is {self._arrays[path].ndim}-D"
            )
            self.notes.append(f"{path or '/'} is passed over: {why}.")
        self.entries = dict(sorted(self.entries.items()))

    def _find_nodes(self) -> dict[str, Objects]:
        objects = Folder(self._source).objects()
        if broken := [key for key, listed in objects.items() if listed.is_broken_link]:
            self.cautions.append(
                f"{len(broken):,} link(s) lead nowhere, so data is missing: {some_of(broken)}."
            )
        if nodes := nodes_among(objects):
            return nodes
        nodes = _unlisted_nodes(self._store)
        if nodes.keys() - {""}:
            self.cautions.append(
                f"{self._source} cannot be listed, so only the {len(nodes) - 1:,} array(s) and "
                "group(s) in its "
                "consolidated metadata are known. If any were added since, run "
                "zarr.consolidate_metadata on it again."
            )
        return nodes

    def _open_nodes(self) -> None:
        results: tuple[str, ...] = ()
        for path in sorted(self._nodes):
            if path.startswith(results):
                continue
            try:
                document = read_json(self._store, join(path, "zarr.json")) or {}
                self._check_marks(path, document.get("attributes") or {})
                if RESULTS_MARK in (document.get("attributes") or {}):
                    results += (f"{path}/",)
                elif document.get("node_type") == "group":
                    self._groups[path] = document.get("attributes") or {}
                elif (
                    not document
                    and ".zarray" not in self._nodes[path]
                    and read_json(self._store, join(path, ".zgroup"))
                ):
                    self._groups[path] = read_attributes(self._store, path)
                else:
                    self._arrays[path] = open_array(self._store, path, document)
            except InputError:
                raise
            except _UNUSABLE as error:
                if not path:
                    raise InputError(
                        f"The zarr metadata of {self._source} cannot be used: {error}."
                    ) from None
                if not kind_of(self._groups.get(path.rpartition("/")[0], {})):
                    self.entries[path] = Entry(ArrayRef(path, (0, 0)))

    def _check_marks(self, path: str, attributes: dict[str, Any]) -> None:
        if INCOMPLETE_MARK in attributes:
            whole = attributes.get(REPLACEMENT_MARK)
            raise InputError(
                f"{self._source} is incomplete: the import or generate that wrote it did not finish."
                + (f" The new dataset was left whole at {whole}." if whole else "")
            )
        if RESULTS_MARK in attributes and not path:
            raise InputError(f"{self._source} holds matchsieve results, not matrices.")

    def _add_group(self, path: str, kind: str) -> None:
        mark = self._groups[path].get(MARK)
        # In the first kinds of group, any other array is an instance of its own.
        owns_all = isinstance(mark, dict) and "needs" in mark
        inside = [
            child for child in self._children[path] if owns_all or child.rpartition("/")[2] in _IN_A_GROUP
        ]
        labels = self._labels_of_group(path)
        self._used.update(inside, filter(None, labels))
        ref = ArrayRef(path, (0, 0), *labels, kind)
        stamp = self._stamp([path, *inside, *filter(None, labels)])
        try:
            if kind == "sets":
                self.entries[path] = SetsEntry.of_sets(ref, StoredSets(self._store, path), stamp)
            else:
                self.entries[path] = Entry.of_group(ref, StoredGroup(self._store, path, labels), stamp)
            for child in inside if mark is None else ():
                if child in self._arrays:
                    self._note_absent_chunks(child, [])
        except _UNUSABLE:
            self.entries[path] = Entry(ref, stamp=stamp)

    def _labels_of_group(self, path: str) -> tuple[str | None, str | None]:
        """Its own, or those of the AnnData object that it is a part of."""
        own = join(path, "row_labels"), join(path, "col_labels")
        both = zip(own, anndata_labels(path, self._groups, self._arrays), strict=True)
        rows, cols = (label if label in self._arrays else other for label, other in both)
        return rows, cols

    def _add_array(self, path: str, kind: str, axes: list[str | None]) -> None:
        ref = ArrayRef(path, (), kind=kind)
        array = self._arrays[ref.array_path]
        ref = ref._replace(shape=array.shape)
        check_shape(path or "The array", array.shape)
        found = list(filter(None, axes))
        self._used.update(found)
        try:
            beside = numbers_beside(array)
            self._used.update(counts.path for counts in beside.values())
            self._note_absent_chunks(ref.array_path, found)
            sides = {"row": np.array(array.shape[-2:]), "col": np.array(array.shape[:-3:-1])}
            capacities = {
                name: StoredCounts.of(read_whole(counts), *sides[name[:3]][:, None])
                for name, counts in beside.items()
                if name in CAPACITY_DEFAULTS
            }
        except _UNUSABLE:
            self.entries[path] = Entry(ref, array.chunks)
            return
        self.cautions += filter(None, [caution_about(array, path or "the array")])
        member_labels = None
        if len(axes) == 3 and axes[0]:
            try:
                member_labels = read_labels(self._arrays[axes[0]])
            except (ValueError, RuntimeError) as error:
                raise InputError(f"The labels in {axes[0]} cannot be read: {error}.") from None
        others = [*found, *(counts.path for counts in beside.values())]
        stamp = (
            self._stamp([path, ref.array_path, *others])
            if others or kind == "matrix"
            else _hash_of(self._nodes[path])
        )
        self.entries[path] = Entry(
            ref._replace(row_labels=axes[-2], col_labels=axes[-1]),
            array.chunks,
            str(array.dtype),
            footprint_of(array),
            stamp,
            member_labels,
            capacities=capacities,
            numbers=tuple(beside),
            wants_least=wants_least(self._groups.get(path, {})),
        )

    def _note_absent_chunks(self, path: str, labels: list[str]) -> None:
        for name in [path, *labels] if self._arrays[path].dtype.kind in "fiub" else ():
            if self._nodes[name] and (
                count := absent_chunks(self._arrays[name], self._nodes[name], are_labels=name != path)
            ):
                self.absent[name or "/"] = count

    def _stamp(self, paths: list[str]) -> int:
        return _hash_of(
            {f"{path}/{key}": version for path in paths for key, version in self._nodes.get(path, {}).items()}
        )


_IN_A_GROUP = (
    *("data", "indices", "indptr", "rows", "cols", "starts", "name", "row_labels", "col_labels"),
    *("row_capacity", "col_capacity", "row_minimum", "col_minimum"),
)


def some_of(names: list[str]) -> str:
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")


def _hash_of(objects: Objects) -> int:
    if not objects or None in objects.values():
        return 0
    return int.from_bytes(hashlib.blake2b(repr(sorted(objects.items())).encode(), digest_size=8).digest())


def _unlisted_nodes(store: Store) -> dict[str, Objects]:
    """A web server may list nothing. Then only a lone instance, or consolidated metadata, can be found."""
    with suppress(ValueError, FileNotFoundError, TypeError):
        root = zarr.open(store, mode="r")
        if isinstance(root, zarr.Group) and root.metadata.consolidated_metadata:
            return {"": {}} | {path: {} for path, _ in root.members(max_depth=None)}
        return {"": {}}
    return {}
