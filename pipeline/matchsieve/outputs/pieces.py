"""Going through a result store in input order, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve.outputs.part_index import PartIndex
from matchsieve_workers.matching import FEASIBLE, OPTIMAL
from matchsieve_workers.options import Options
from matchsieve_workers.stores.parts import Part
from matchsieve_workers.stores.records import Records


class PairLines(NamedTuple):
    owners: np.ndarray
    """Which instance of the piece has each."""
    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray
    amounts: np.ndarray


class Piece(NamedTuple):
    """Some instances of one stored batch."""

    part_index: PartIndex
    records: Records
    lines: np.ndarray
    positions: np.ndarray
    """In input order."""
    options: Options

    @property
    def places(self) -> np.ndarray:
        return self.lines % self.part_index.part.batch_size

    @property
    def has_matching(self) -> np.ndarray:
        return np.isin(self.stored("status"), (OPTIMAL, FEASIBLE))

    @property
    def objective(self) -> np.ndarray:
        return self.records.objectives(self.places, self.options.threshold)

    @property
    def pair_counts(self) -> np.ndarray:
        return self.records.pair_counts(self.places)

    def stored(self, name: str) -> np.ndarray:
        return self.records[name][self.places]

    def listed(self, name: str) -> np.ndarray:
        return self.part_index.listed(name, self.lines)

    def pairs(self) -> PairLines:
        matched = np.flatnonzero(self.has_matching)
        places = self.places[matched]
        owners, rows, cols, weights = self.records.pairs(places)
        return PairLines(matched[owners], rows, cols, weights, self.records.amounts(places))


def in_chunks(blocks: Iterable[np.ndarray], shares: np.ndarray) -> Iterator[np.ndarray]:
    """Blocks of (part number, line), cut anew. `shares` is how much of a chunk each part's instance takes."""
    waiting = np.empty((0, 2), np.int64)
    for block in blocks:
        waiting = np.concatenate((waiting, block))
        filled = np.cumsum(shares[waiting[:, 0]]).astype(np.int64)
        *full, waiting = np.split(waiting, np.flatnonzero(np.diff(filled)) + 1)
        yield from full
    if len(waiting):
        yield waiting


class Walk:
    """Batches interleave in input order, so each is held until its last instance is taken."""

    def __init__(
        self, indexes: Sequence[PartIndex], options: Options, read: Callable[[Part, int], Records]
    ) -> None:
        self._indexes = indexes
        self._options = options
        self._read = read
        self._sizes = np.array([index.part.batch_size for index in indexes], np.int64)
        self._held: dict[int, tuple[Records, int]] = {}
        self._position = 0

    def pieces(self, chunk: np.ndarray) -> list[Piece]:
        """Of the next instances, which are given as (part number, line)."""
        numbers, lines = chunk.T
        keys = lines // self._sizes[numbers] * len(self._indexes) + numbers
        by_key = np.argsort(keys, kind="stable")
        found = []
        for some in np.split(by_key, np.flatnonzero(np.diff(keys[by_key])) + 1):
            records = self._take(int(keys[some[0]]), len(some))
            index = self._indexes[numbers[some[0]]]
            found.append(Piece(index, records, lines[some], self._position + some, self._options))
        self._position += len(chunk)
        return found

    def _take(self, key: int, count: int) -> Records:
        batch, number = divmod(key, len(self._indexes))
        index = self._indexes[number]
        if key not in self._held:
            self._held[key] = self._read(index.part, batch), int(index.in_use(index.part.span(batch)).sum())
        records, left = self._held.pop(key)
        if left > count:
            self._held[key] = records, left - count
        return records
