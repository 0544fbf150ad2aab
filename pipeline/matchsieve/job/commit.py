"""Taking possession of the output, and bringing its list of instances up to date with the input."""

from __future__ import annotations

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from matchsieve.datasets.catalog import Catalog
from matchsieve.datasets.entries import Entry, Selection
from matchsieve.datasets.ownership import remove_parts
from matchsieve.outputs.division import divide
from matchsieve.outputs.part_index import PartIndex
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.errors import InputError, RunError
from matchsieve_workers.matching import PENDING
from matchsieve_workers.options import Options
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.folder import Folder
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import Manifest
from matchsieve_workers.stores.records import has_answer
from matchsieve_workers.task.orders import Batch

START_OVER = "pass --overwrite to start again, or choose another output"

_READERS = 8


class Output:
    """Nothing is written before `commit`, so a job that cannot start leaves no trace."""

    def __init__(
        self, location: Location, source: Location, options: Options, totals_only: bool, overwrite: bool
    ) -> None:
        self.location = location
        self._stored = _manifest_at(location)
        self.indexes: list[PartIndex] = []
        self._answered: dict[str, np.ndarray] = {}
        self._retiring: list[tuple[PartIndex, slice]] = []
        if self._stored is None or overwrite:
            ancestry = repr((options, self._stored and self._stored.generation)).encode()
            generation = hashlib.blake2b(ancestry + b"totals" * totals_only, digest_size=8).hexdigest()
            self.manifest = Manifest(generation, str(source), options, totals_only=totals_only)
            return
        was = asdict(self._stored.options) | {"totals_only": self._stored.totals_only}
        now = asdict(options) | {"totals_only": totals_only}
        if changes := ", ".join(f"{name} was {was[name]}" for name in now if now[name] != was[name]):
            raise InputError(f"{location} was solved with other options ({changes}); {START_OVER}.")
        self.manifest = replace(self._stored, input=str(source))
        self.indexes = list(StoredResults(location, self._stored).indexes)
        self._answered = {index.part.name: self._read_answered(index.part) for index in self.indexes}

    def in_doubt(self, catalog: Catalog) -> list[Batch]:
        """The answered instances whose stored objects have been touched. Only their values can tell more."""
        batches: list[Batch] = []
        for index in self.indexes:
            for path, span in index.spans:
                self._check_shape(index, span, catalog.entries.get(path))
            touched = index.touched(catalog.entries) & self._answered[index.part.name]
            batches += index.batches(touched, catalog.entries)
        return batches

    def is_current(self) -> bool:
        """False if another run has committed since this one looked."""
        return Manifest.read(self.location) == self._stored

    def commit(self, catalog: Catalog, selection: Selection) -> None:
        if self._stored is None or self._stored.generation != self.manifest.generation:
            self.manifest.write(self.location)
            self._remove_old_parts()
        for index, span in self._retiring:
            index.retire(span)
            self._write_index(index, "retired", index.columns["retired"])
        selected = _by_path(selection)
        for index in self.indexes:
            if ((stamps := index.stamps(catalog.entries)) != index.columns["input_stamp"]).any():
                self._write_index(index, "input_stamp", stamps)
            if index.admit(selected):
                self._write_index(index, "retired", index.columns["retired"])
        # With the count, an array that was retired and is back does not get its old part's name.
        generation = f"{self.manifest.generation}/{len(self.indexes)}"
        added = divide(
            self._new_instances(selection), generation, self.manifest.options, self.manifest.totals_only
        )
        for index in added:
            parts.create_part(self.location, index.part, index.columns)
            self._answered[index.part.name] = np.zeros(index.part.count, bool)
        self.indexes += added
        self.manifest = replace(self.manifest, parts=tuple(index.part for index in self.indexes))
        if self.manifest != self._stored:
            self.manifest.write(self.location)

    def results(self) -> StoredResults:
        stored = StoredResults(self.location)
        if stored.manifest.generation != self.manifest.generation:
            raise RunError(f"Another run has overwritten {self.location}")
        if not set(self.manifest.parts) <= set(stored.manifest.parts):
            raise RunError(f"Another run changed the list of instances in {self.location} at the same moment")
        return stored

    def still_pending(self, catalog: Catalog, selection: Selection) -> list[Batch]:
        stored = self.results()
        self._answered = {part.name: stored.column(part, "status") != PENDING for part in self.manifest.parts}
        return self.unanswered(catalog, selection)

    def unanswered(self, catalog: Catalog, selection: Selection) -> list[Batch]:
        """Largest instances first."""
        selected = _by_path(selection)
        batches: list[Batch] = []
        for index in self.indexes:
            wanted = index.chosen(selected) & ~self._answered[index.part.name]
            batches += index.batches(wanted, catalog.entries)
        return sorted(batches, key=lambda batch: -batch.cells / len(batch))

    def _write_index(self, index: PartIndex, name: str, values: np.ndarray) -> None:
        parts.write_columns(self.location, index.part, {name: values}, slice(None))

    def _read_answered(self, part: parts.Part) -> np.ndarray:
        """Whole batches are read, so that a damaged answer is solved again."""
        with ThreadPoolExecutor(1 if self.location.is_local else _READERS) as pool:
            statuses = pool.map(lambda b: parts.read_batch(self.location, part, b)["status"], part.batches)
            return has_answer(np.concatenate(list(statuses)))

    def _check_shape(self, index: PartIndex, span: slice, entry: Entry | None) -> None:
        """An array that has no answers yet may be removed or replaced: that is how a bad one gets mended."""
        if entry and index.fits(span, entry, self.manifest.options):
            return
        if self._answered[index.part.name][span].any():
            name = index.part.path if index.part.every_pair else index.name(span.stop - 1)
            other = "other sets" if index.part.every_pair else "another shape or other capacities"
            change = f"has {other} now" if entry else "is no longer in the input"
            raise InputError(f"The input has changed: {name} {change}; {START_OVER}.")
        self._retiring.append((index, span))

    def _new_instances(self, selection: Selection) -> Selection:
        left = _by_path(selection)
        for index in self.indexes:
            for path, span in index.spans:
                if path in left:
                    left[path] = index.unlisted(span, left[path])
        return [(entry, left[entry.ref.path]) for entry, _ in selection if len(left[entry.ref.path])]

    def _remove_old_parts(self) -> None:
        if self._stored:
            # What stays, or what a late task still writes there, is never read.
            with suppress(OSError):
                remove_parts(self.location)


def _by_path(selection: Selection) -> dict[str, np.ndarray]:
    return {entry.ref.path: members for entry, members in selection}


def _manifest_at(location: Location) -> Manifest | None:
    """None for a vacant place. That is asked first, since another run may take it at any moment."""
    if not location.is_zip and Folder(location).is_vacant():
        return None
    if location.is_zip or (manifest := Manifest.read(location)) is None:
        raise InputError(f"{location} holds data that is not matchsieve results; choose another output.")
    return manifest
