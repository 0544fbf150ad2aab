"""What an input holds, from its metadata alone."""

from __future__ import annotations

import os
import shlex
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from matchsieve.datasets.entries import Entry
from matchsieve.datasets.file_formats import is_importable
from matchsieve.datasets.survey import Survey, some_of
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.limits import check_instances
from matchsieve_workers.stores.location import Location


@dataclass
class Catalog:
    entries: dict[str, Entry] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    absent: dict[str, int] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def selected(self, select: str | None) -> list[tuple[Entry, np.ndarray]]:
        matched = ((entry, entry.members(select)) for entry in self.entries.values())
        chosen = [(entry, members) for entry, members in matched if entry.count(members)]
        if not chosen:
            raise InputError(f"No instance matches {select!r}; `matchsieve inspect` lists their names.")
        return chosen

    @property
    def warnings(self) -> list[str]:
        if not self.absent:
            return list(self.cautions)
        names = some_of(list(self.absent))
        return [
            *self.cautions,
            f"{sum(self.absent.values()):,} absent chunk(s) in {names} are read as the array's fill value. "
            "That is right for chunks that hold nothing else, but a half-copied dataset looks the same.",
        ]


def read_catalog(source: Location) -> Catalog:
    _check_path(source)
    try:
        found = Survey(source)
        catalog = Catalog(found.entries, found.notes, found.absent, found.cautions)
    except (StorageError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {source}: {source.scrub(error)}.") from None
    counts = [(entry, entry.count(entry.members())) for entry in catalog.entries.values()]
    # Pairs of sets are never listed, and have a limit of their own.
    check_instances(str(source), sum(count for entry, count in counts if entry.ref.kind != "sets"))
    if not any(count for _, count in counts):
        _suggest_import(source)
        refusal = (
            f"{source} holds no matrices: it must be a 2-D or 3-D zarr array, a sparse or point instance, "
            "or a group with some."
        )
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
