"""What an input holds, from its metadata alone."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store

from matchsieve.datasets.absent_chunks import absent_chunks
from matchsieve.datasets.destination import INCOMPLETE_MARK, REPLACEMENT_MARK
from matchsieve.datasets.file_formats import is_importable
from matchsieve.datasets.nodes import Objects, nodes_among
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.limits import check_instances, check_shape
from matchsieve_workers.memory import Footprint, footprint_of
from matchsieve_workers.stores.folder import Folder
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import RESULTS_MARK
from matchsieve_workers.stores.metadata import dimension_names, join, open_array, read_json
from matchsieve_workers.task.orders import ArrayRef, instance_name


@dataclass(frozen=True, slots=True)
class Entry:
    """A matrix or a stack. One whose metadata cannot be read is 0 x 0 here, and fails on its worker."""

    ref: ArrayRef
    chunks: tuple[int, ...] = ()
    dtype: str = "unreadable"
    footprint: Footprint = Footprint(0, 0, 0)  # noqa: RUF009
    stamp: int = 0
    """Changes when any of the array's objects does. 0 where the storage cannot tell."""
    member_labels: np.ndarray | None = None

    @property
    def cells(self) -> int:
        return self.ref.shape[-2] * self.ref.shape[-1]

    @property
    def is_real(self) -> bool:
        return bool(re.match("[<>]?(float|u?int|bool|[fiu][0-9])", self.dtype))

    def members(self, select: str | None = None) -> np.ndarray:
        path, shape = self.ref.path, self.ref.shape
        members = np.arange(shape[0]) if len(shape) == 3 else np.array([-1])
        if select is None or fnmatchcase(path, select):
            return members
        # Brackets may be a glob's own, or those of a member's name.
        patterns = {select, select.replace("[", "[[]")}
        names = (instance_name(path, member) for member in members.tolist())
        return members[
            np.array([any(fnmatchcase(name, pattern) for pattern in patterns) for name in names], bool)
        ]


@dataclass
class Catalog:
    entries: dict[str, Entry] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    absent: dict[str, int] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def selected(self, select: str | None) -> list[tuple[Entry, np.ndarray]]:
        chosen = [
            (entry, members) for entry in self.entries.values() if len(members := entry.members(select))
        ]
        if not chosen:
            raise InputError(f"No instance matches {select!r}; `matchsieve inspect` lists their names.")
        return chosen

    @property
    def warnings(self) -> list[str]:
        if not self.absent:
            return list(self.cautions)
        names = _some(list(self.absent))
        return [
            *self.cautions,
            f"{sum(self.absent.values()):,} absent chunk(s) in {names} are read as the array's fill value. "
            "That is right for chunks that hold nothing else, but a half-copied dataset looks the same.",
        ]


def read_catalog(source: Location) -> Catalog:
    _check_path(source)
    try:
        catalog = _Reader(source).read()
    except (StorageError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {source}: {source.scrub(error)}.") from None
    count = sum(len(entry.members()) for entry in catalog.entries.values())
    check_instances(str(source), count)
    if not count:
        _suggest_import(source)
        refusal = f"{source} holds no matrices: it must be a 2-D or 3-D zarr array, or a group with some."
        if source.is_web:
            refusal += " A server that lists no folders needs consolidated metadata."
        raise InputError(" ".join([refusal, *catalog.cautions]))
    return catalog


def _check_path(source: Location) -> None:
    if source.is_local and not os.path.exists(source.address):
        raise InputError(f"The input {source} does not exist.")
    if source.is_local and os.path.isfile(source.address) and not source.is_zip:
        _suggest_import(source)
        raise InputError(f"{source} is a file, not a zarr store.")


def _suggest_import(source: Location) -> None:
    if source.is_local and is_importable(source.address):
        dataset = Path(source.address).name.partition(".")[0] + ".zarr"
        command = shlex.join(["matchsieve", "import", source.address, dataset])
        raise InputError(f"{source} is not a zarr store; convert it first with: {command}")


class _Reader:
    def __init__(self, source: Location) -> None:
        self._source, self._store = source, source.store()
        self._catalog = Catalog()
        self._nodes = self._find_nodes()
        self._others: dict[str, zarr.Array] = {}
        self._coordinates: set[str] = set()
        self._axes: dict[str, list[str | None]] = {}

    def read(self) -> Catalog:
        results: tuple[str, ...] = ()
        for path in sorted(self._nodes):
            if path.startswith(results):
                continue
            try:
                document = read_json(self._store, join(path, "zarr.json")) or {}
                if RESULTS_MARK in self._attributes(path, document):
                    results += (f"{path}/",)
                elif document.get("node_type") != "group":
                    self._add(path, open_array(self._store, path, document))
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                if not path:
                    raise InputError(
                        f"The zarr metadata of {self._source} cannot be used: {error}."
                    ) from None
                self._catalog.entries[path] = Entry(ArrayRef(path, (0, 0)))
        for path in self._axes:
            self._link_labels(path)
        for path in self._coordinates:
            self._catalog.entries.pop(path, None)
        for path in sorted(self._others.keys() - self._coordinates):
            self._catalog.notes.append(f"{path or '/'} is passed over: it is {self._others[path].ndim}-D.")
        return self._catalog

    def _find_nodes(self) -> dict[str, Objects]:
        objects, cautions = Folder(self._source).objects(), self._catalog.cautions
        if broken := [key for key, listed in objects.items() if listed.is_broken_link]:
            cautions.append(f"{len(broken):,} link(s) lead nowhere, so data is missing: {_some(broken)}.")
        if nodes := nodes_among(objects):
            return nodes
        nodes = _unlisted_nodes(self._store)
        if nodes.keys() - {""}:
            cautions.append(
                f"{self._source} cannot be listed, so only the {len(nodes):,} array(s) in its consolidated "
                "metadata are known. If any were added since, run zarr.consolidate_metadata on it again."
            )
        return nodes

    def _attributes(self, path: str, document: dict[str, Any]) -> dict[str, Any]:
        attributes = document.get("attributes") or {}
        if INCOMPLETE_MARK in attributes:
            whole = attributes.get(REPLACEMENT_MARK)
            raise InputError(
                f"{self._source} is incomplete: the import or generate that wrote it did not finish."
                + (f" The new dataset was left whole at {whole}." if whole else "")
            )
        if RESULTS_MARK in attributes and not path:
            raise InputError(f"{self._source} holds matchsieve results, not matrices.")
        return attributes

    def _add(self, path: str, array: zarr.Array) -> None:
        if array.ndim not in (2, 3):
            self._others[path] = array
            return
        check_shape(path or "The array", array.shape)
        if (
            array.dtype.kind in "fiub"
            and self._nodes[path]
            and (count := absent_chunks(array, self._nodes[path]))
        ):
            self._catalog.absent[path or "/"] = count
        parent = path.rpartition("/")[0]
        self._coordinates.update(
            join(parent, name) for name in str(array.attrs.get("coordinates", "")).split()
        )
        axes = [join(parent, name) if isinstance(name, str) else None for name in dimension_names(array)]
        self._axes[path] = axes
        ref, stamp = ArrayRef(path, array.shape), _stamp(self._nodes[path])
        self._catalog.entries[path] = Entry(ref, array.chunks, str(array.dtype), footprint_of(array), stamp)

    def _link_labels(self, path: str) -> None:
        """A 1-D array beside a matrix, named like one of its dimensions, labels that dimension."""
        entry = self._catalog.entries[path]
        axes = [
            axis if axis in self._others and self._others[axis].shape == (length,) else None
            for axis, length in zip(self._axes[path], entry.ref.shape, strict=True)
        ]
        found = [axis for axis in axes if axis]
        if not found:
            return
        self._coordinates.update(found)
        member_labels = None
        if len(axes) == 3 and axes[0]:
            try:
                member_labels = read_labels(self._others[axes[0]])
            except (ValueError, RuntimeError) as error:
                raise InputError(f"The labels in {axes[0]} cannot be read: {error}.") from None
        stamp = _stamp({f"{node}/{k}": v for node in (path, *found) for k, v in self._nodes[node].items()})
        ref = ArrayRef(path, entry.ref.shape, axes[-2], axes[-1])
        self._catalog.entries[path] = replace(entry, ref=ref, stamp=stamp, member_labels=member_labels)


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")


def _stamp(objects: Objects) -> int:
    if not objects or None in objects.values():
        return 0
    return int.from_bytes(hashlib.blake2b(repr(sorted(objects.items())).encode(), digest_size=8).digest())


def _unlisted_nodes(store: Store) -> dict[str, Objects]:
    """A web server may list nothing. Then only a lone array, or consolidated metadata, can be found."""
    with suppress(ValueError, FileNotFoundError, TypeError):
        root = zarr.open(store, mode="r")
        if isinstance(root, zarr.Array):
            return {"": {}}
        if root.metadata.consolidated_metadata:
            return {path: {} for path, node in root.members(max_depth=None) if isinstance(node, zarr.Array)}
    return {}
