"""Reading a result store, as the commands do."""

from __future__ import annotations

import os
import time
from functools import cached_property

import numpy as np

from matchsieve.outputs.part_index import PartIndex
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.matching import FAILED, PENDING, STATUSES
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import Manifest
from matchsieve_workers.stores.records import Records

_FRESH_SECONDS = 0.2
"""How long a batch that a running job may yet answer is taken as read."""


class StoredResults:
    """The store as the commands see it. Reads are lazy, so it shows a running job as it stands."""

    def __init__(self, output: Location, manifest: Manifest | None = None) -> None:
        try:
            manifest = manifest or Manifest.read(output)
        except StorageError as error:
            raise InputError(f"Cannot read {output}: {output.scrub(error)}.") from None
        if manifest is None:
            missing = output.is_local and not os.path.exists(output.address)
            raise InputError(
                f"{output} does not exist." if missing else f"{output} holds no matchsieve results."
            )
        self.output, self.manifest = output, manifest
        self._last_batch: dict[int, tuple[int, float, Records]] = {}

    def __len__(self) -> int:
        return sum(int(self._in_use(part).sum()) for part in self.manifest.parts)

    @cached_property
    def indexes(self) -> list[PartIndex]:
        return [PartIndex.read(self.output, part) for part in self.manifest.parts]

    @cached_property
    def order(self) -> np.ndarray:
        """(part number, line in the part) of each instance, in input order: by path, then by member."""
        spans = sorted(
            (path, number, span.start, span.stop)
            for number, index in enumerate(self.indexes)
            for path, span in index.spans
        )
        rank = {path: k for k, (path, *_) in enumerate(spans)}
        rows = [np.empty((0, 4), np.int64)]
        for path, number, start, stop in spans:
            members = self.indexes[number].columns["member"][start:stop]
            rows.append(np.stack(np.broadcast_arrays(number, np.arange(start, stop), members, rank[path]), 1))
        table = np.concatenate(rows)
        return table[np.lexsort((table[:, 2], table[:, 3])), :2]

    def records(self, number: int, line: int) -> tuple[Records, int]:
        """The batch that holds a line of a part, and the line's place in it."""
        part = self.manifest.parts[number]
        batch, place = divmod(line, part.batch_size)
        held, read_at, records = self._last_batch.get(number, (None, 0.0, Records()))
        if held != batch or (
            records["status"][place] == PENDING and time.monotonic() - read_at > _FRESH_SECONDS
        ):
            records = parts.read_batch(self.output, part, batch)
            self._last_batch[number] = batch, time.monotonic(), records
        return records, place

    def column(self, part: parts.Part, name: str) -> np.ndarray:
        """One column alone, which is quick but not tested against the instances' checksums."""
        try:
            return parts.read_columns(self.output, part, [name])[name]
        except (ValueError, RuntimeError):
            return np.concatenate(
                [parts.read_batch(self.output, part, batch)[name] for batch in part.batches]
            )

    def _in_use(self, part: parts.Part) -> np.ndarray:
        return parts.read_columns(self.output, part, ["retired"])["retired"] == 0

    def counts(self) -> dict[str, int]:
        statuses = [
            np.empty(0, np.uint8),
            *(self.column(part, "status")[self._in_use(part)] for part in self.manifest.parts),
        ]
        counts = np.bincount(np.minimum(np.concatenate(statuses), FAILED), minlength=len(STATUSES)).tolist()
        return dict(zip((*STATUSES[1:], STATUSES[0]), (*counts[1:], counts[0]), strict=True))
