"""Reading a result store, as the commands do."""

from __future__ import annotations

import itertools
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from matchsieve.outputs.pair_index import PairIndex
from matchsieve.outputs.part_index import PartIndex
from matchsieve.outputs.pieces import Piece, Walk, in_chunks
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.matching import FAILED, PENDING, STATUSES, Matching
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import Manifest
from matchsieve_workers.stores.records import Records
from matchsieve_workers.stores.totals import NO_PAIRS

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
        self._last_batches: dict[int, dict[int, tuple[float, Records]]] = defaultdict(dict)

    def __len__(self) -> int:
        return sum(int(np.count_nonzero(self._in_use(part))) for part in self.manifest.parts)

    @property
    def needs(self) -> set[str]:
        """What these results use beyond format 1, such as "masses" or "totals_only"."""
        return self.manifest.needs

    def require_pairs(self) -> None:
        if self.manifest.totals_only:
            raise InputError(NO_PAIRS)

    @cached_property
    def indexes(self) -> list[PartIndex]:
        return [self._read_index(part) for part in self.manifest.parts]

    def _read_index(self, part: parts.Part) -> PartIndex:
        where = f"The list of instances in {self.output}/{part.name}"
        try:
            columns = parts.read_columns(self.output, part, part.index_columns)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"{where} is damaged: {error}.") from None
        index = (PairIndex if part.every_pair else PartIndex)(part, columns)
        if not index.is_whole:
            raise InputError(f"{where} is incomplete.")
        return index

    def in_order(self) -> Iterator[np.ndarray]:
        """Blocks of (part number, line in the part), in input order: by path, then by member."""
        spans = sorted(
            (path, number, span.start, span.stop)
            for number, index in enumerate(self.indexes)
            for path, span in index.spans
        )
        for is_tiled, some in itertools.groupby(spans, lambda span: self.indexes[span[1]].part.every_pair):
            if not is_tiled:
                yield self._listed_in_order(list(some))
                continue
            for _, number, _, _ in some:
                index = self.indexes[number]
                assert isinstance(index, PairIndex)
                yield from (np.stack(np.broadcast_arrays(number, lines), 1) for lines in index.in_order())

    def _listed_in_order(self, spans: list[tuple[str, int, int, int]]) -> np.ndarray:
        rank = {path: k for k, (path, *_) in enumerate(spans)}
        rows = []
        for path, number, start, stop in spans:
            members = self.indexes[number].columns["member"][start:stop]
            rows.append(np.stack(np.broadcast_arrays(number, np.arange(start, stop), members, rank[path]), 1))
        table = np.concatenate(rows)
        return table[np.lexsort((table[:, 2], table[:, 3])), :2]

    def pieces(self, instances_in_chunk: Callable[[parts.Part], float]) -> Iterator[list[Piece]]:
        """All the instances in input order. Each list is one chunk of them, batch by batch."""
        shares = np.array([1 / instances_in_chunk(part) for part in self.manifest.parts])
        walk = Walk(self.indexes, self.manifest.options, self.batch)
        return map(walk.pieces, in_chunks(self.in_order(), shares))

    def batch(self, part: parts.Part, number: int) -> Records:
        try:
            return parts.read_batch(self.output, part, number)
        except StorageError as error:
            raise InputError(f"Cannot read {self.output}: {self.output.scrub(error)}.") from None

    def matching(self, number: int, line: int) -> Matching:
        records, place = self.records(number, line)
        return records.matching(place, self.indexes[number].shape(line), self.manifest.options.threshold)

    def records(self, number: int, line: int) -> tuple[Records, int]:
        """The batch that holds a line of a part, and the line's place in it."""
        part = self.manifest.parts[number]
        batch, place = divmod(line, part.batch_size)
        held = self._last_batches[number]
        read_at, records = held.pop(batch, (0.0, None))
        is_old = time.monotonic() - read_at > _FRESH_SECONDS
        if records is None or (is_old and records["status"][place] == PENDING):
            records = parts.read_batch(self.output, part, batch)
            read_at = time.monotonic()
        held[batch] = read_at, records
        # Pairs of sets, taken in order, go through the tiles of a band again and again.
        if len(held) > (part.band * part.sets // part.batch_size + 2 if part.every_pair else 1):
            del held[next(iter(held))]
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
        counts = [0] * len(STATUSES)
        for part in self.manifest.parts:
            statuses = np.minimum(self.column(part, "status"), FAILED)[self._in_use(part)]
            # bincount would first make eight bytes of each.
            counts = [count + int(np.count_nonzero(statuses == k)) for k, count in enumerate(counts)]
        return dict(zip((*STATUSES[1:], STATUSES[0]), (*counts[1:], counts[0]), strict=True))
