"""Taking possession of the output, and bringing its list of instances up to date with the input."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace

import numpy as np

from matchsieve.datasets.catalog import Catalog
from matchsieve.datasets.entries import Entry
from matchsieve.outputs.part_index import PartIndex, Selection, divide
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


def check_apart(source: Location, output: Location) -> None:
    if source.overlaps(output):
        raise InputError(f"The output {output} is, holds or lies inside the input; choose another path.")


@contextmanager
def exclusive(output: Location) -> Iterator[None]:
    """Refuse a second run on a local folder. The system drops the lock when its holder dies.

    Where there is no such lock, runs cooperate: they make the same parts and keep each other's answers.
    """
    if not output.is_local or sys.platform == "win32" or os.path.isfile(output.address):
        yield
        return
    import fcntl

    is_new = not os.path.exists(output.address)
    try:
        os.makedirs(output.address, exist_ok=True)
        folder = os.open(output.address, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"Cannot create the output {output}: {error.strerror}.") from None
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_new = False
            raise InputError(f"Another run is writing to {output}; wait for it, or stop it.") from None
        except OSError:
            pass
        yield
    finally:
        if is_new:
            with suppress(OSError):
                os.rmdir(output.address)
        os.close(folder)


class Output:
    """Nothing is written before `commit`, so a job that cannot start leaves no trace."""

    def __init__(self, location: Location, source: Location, options: Options, overwrite: bool) -> None:
        self.location = location
        self._stored = _manifest_at(location)
        self.indexes: list[PartIndex] = []
        self._answered: dict[str, np.ndarray] = {}
        self._retiring: list[tuple[PartIndex, slice]] = []
        if self._stored is None or overwrite:
            ancestry = repr((options, self._stored and self._stored.generation)).encode()
            self.manifest = Manifest(
                hashlib.blake2b(ancestry, digest_size=8).hexdigest(), str(source), options
            )
            return
        if self._stored.options != options:
            was, now = asdict(self._stored.options), asdict(options)
            changes = ", ".join(f"{name} was {was[name]}" for name in now if now[name] != was[name])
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
            stamps = _stamps(index, catalog)
            touched = (stamps != index.columns["input_stamp"]) | (stamps == 0)
            batches += index.batches(touched & self._answered[index.part.name], catalog.entries)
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
            parts.write_columns(self.location, index.part, {"retired": index.columns["retired"]}, slice(None))
        for index in self.indexes:
            if ((stamps := _stamps(index, catalog)) != index.columns["input_stamp"]).any():
                parts.write_columns(self.location, index.part, {"input_stamp": stamps}, slice(None))
        # With the count, an array that was retired and is back does not get its old part's name.
        added = divide(
            self._new_instances(selection),
            f"{self.manifest.generation}/{len(self.indexes)}",
            self.manifest.options,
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
        chosen = {entry.ref.path: members for entry, members in selection}
        batches: list[Batch] = []
        for index in self.indexes:
            wanted = ~self._answered[index.part.name]
            for path, span in index.spans:
                wanted[span] &= np.isin(index.columns["member"][span], chosen.get(path, ()))
            batches += index.batches(wanted, catalog.entries)
        return sorted(batches, key=lambda batch: -batch.cells / len(batch))

    def _read_answered(self, part: parts.Part) -> np.ndarray:
        """Whole batches are read, so that a damaged answer is solved again."""
        with ThreadPoolExecutor(1 if self.location.is_local else _READERS) as pool:
            statuses = pool.map(lambda b: parts.read_batch(self.location, part, b)["status"], part.batches)
            return has_answer(np.concatenate(list(statuses)))

    def _check_shape(self, index: PartIndex, span: slice, entry: Entry | None) -> None:
        """An array that has no answers yet may be removed or replaced: that is how a bad one gets mended."""
        name = index.columns["name"][span.stop - 1]
        if entry and _still_fits(index, span, entry, self.manifest.options):
            return
        if self._answered[index.part.name][span].any():
            change = "has another shape or other capacities now" if entry else "is no longer in the input"
            raise InputError(f"The input has changed: {name} {change}; {START_OVER}.")
        self._retiring.append((index, span))

    def _new_instances(self, selection: Selection) -> Selection:
        known: dict[str, list[np.ndarray]] = {}
        for index in self.indexes:
            for path, span in index.spans:
                known.setdefault(path, []).append(index.columns["member"][span])
        left = [
            (
                entry,
                np.setdiff1d(members, np.concatenate(known[entry.ref.path]))
                if entry.ref.path in known
                else members,
            )
            for entry, members in selection
        ]
        return [(entry, members) for entry, members in left if len(members)]

    def _remove_old_parts(self) -> None:
        if self._stored:
            # What stays, or what a late task still writes there, is never read.
            with suppress(OSError):
                Folder(self.location).remove(re.compile("part-[0-9a-f]{12}").fullmatch)


def _still_fits(index: PartIndex, span: slice, entry: Entry, options: Options) -> bool:
    members, shape = index.columns["member"][span], entry.ref.shape
    if not (shape[0] > members[-1] >= 0 if len(shape) == 3 else members[-1] < 0) or index.part.packed != (
        entry.names is not None
    ):
        return False
    pairs = int(entry.most_pairs(members, options).max())
    has_names = entry.names is None or (entry.names[members] == index.columns["name"][span]).all()
    return bool(
        has_names and (entry.shapes(members) == index.shapes(span)).all() and pairs <= index.part.pairs
    )


def _manifest_at(location: Location) -> Manifest | None:
    """None for a vacant place. That is asked first, since another run may take it at any moment."""
    if not location.is_zip and Folder(location).is_vacant():
        return None
    if location.is_zip or (manifest := Manifest.read(location)) is None:
        raise InputError(f"{location} holds data that is not matchsieve results; choose another output.")
    return manifest


def _stamps(index: PartIndex, catalog: Catalog) -> np.ndarray:
    stamps = np.zeros(index.part.count, np.uint64)
    for path, span in index.spans:
        stamps[span] = catalog.entries[path].stamp if path in catalog.entries else 0
    return stamps
