"""The index of a part whose instances are every pair of some sets. It lists the sets, never the pairs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from matchsieve.datasets.entries import Entry
from matchsieve.datasets.set_entries import SetsEntry
from matchsieve.outputs.part_index import PartIndex
from matchsieve_workers.options import Options
from matchsieve_workers.stores.pair_order import PairOrder, pair_name
from matchsieve_workers.task.orders import ArrayRef, Batch, Run, SetPairs


class PairIndex(PartIndex):
    """A pair that no run has selected yet is marked as retired."""

    @property
    def order(self) -> PairOrder:
        return PairOrder(self.part.sets, self.part.band)

    @property
    def is_whole(self) -> bool:
        return all(self.columns["set_name"])

    @cached_property
    def spans(self) -> list[tuple[str, slice]]:
        return [] if self.columns["retired"].all() else [(self.part.path, slice(0, self.part.count))]

    def listed(self, name: str, lines: np.ndarray) -> np.ndarray:
        if name == "label":
            return np.full(len(lines), "", object)
        firsts, seconds = self.order.sets_at(lines)
        names = self.columns["set_name"]
        if name == "name":
            ends = zip(names[firsts], names[seconds], strict=True)
            return np.array([pair_name(self.part.path, first, second) for first, second in ends], object)
        sets = {"first_set": firsts, "n_rows": firsts, "second_set": seconds, "n_cols": seconds}[name]
        return names[sets] if name.endswith("_set") else self.columns["set_size"][sets]

    def line_of(self, name: str) -> int | None:
        inner = name.removeprefix(f"{self.part.path}[").removesuffix("]")
        # A set's own name may hold commas.
        for cut in (place for place, letter in enumerate(inner) if letter == ","):
            ends = inner[:cut], inner[cut + 1 :]
            first, second = (self._places.get(end, -1) for end in ends)
            if 0 <= first < second and pair_name(self.part.path, *ends) == name:
                line = int(self.order.lines_of(first, np.array([second]))[0])
                return None if self.columns["retired"][line] else line
        return None

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.columns["set_name"])}

    def in_order(self) -> Iterator[np.ndarray]:
        """The lines in use, first set by first set."""
        for first in range(self.part.sets - 1):
            lines = self.order.lines_of(first)
            yield lines[self.in_use(lines)]

    def stamps(self, entries: Mapping[str, Entry]) -> np.ndarray:
        entry = entries.get(self.part.path)
        return np.full(self.part.sets, entry.stamp if entry else 0, np.uint64)

    def touched(self, entries: Mapping[str, Entry]) -> np.ndarray:
        return np.broadcast_to(super().touched(entries).any(), self.part.count)

    def fits(self, span: slice, entry: Entry, options: Options) -> bool:
        return (
            isinstance(entry, SetsEntry)
            and entry.has_masses == self.part.masses
            and np.array_equal(entry.set_names, self.columns["set_name"])
            and np.array_equal(entry.set_sizes, self.columns["set_size"])
        )

    def chosen(self, selected: Mapping[str, np.ndarray]) -> np.ndarray:
        flags = selected.get(self.part.path) if self.spans else None
        return np.broadcast_to(False, self.part.count) if flags is None else by_line(flags, self.order)

    def unlisted(self, span: slice, members: np.ndarray) -> np.ndarray:
        return members[:0]

    def admit(self, selected: Mapping[str, np.ndarray]) -> bool:
        retired = self.columns["retired"]
        is_new = self.chosen(selected) & retired.view(bool)
        retired[is_new] = 0
        return bool(is_new.any())

    def batches(self, wanted: np.ndarray, entries: Mapping[str, Entry]) -> Iterator[Batch]:
        part = self.part
        entry = entries.get(part.path)
        shape = (part.count, part.rows, part.cols)
        ref = entry.ref if isinstance(entry, SetsEntry) else ArrayRef(part.path, shape, kind="sets")
        # Whole batches share this array, so that they take no memory for each pair.
        places = np.arange(part.batch_size)
        for number in part.batches:
            span = part.span(number)
            flags = wanted[span] & self.in_use(span)
            if flags.any():
                lines = places[: len(flags)] if flags.all() else np.flatnonzero(flags).astype(np.int32)
                pairs = SetPairs(self.order, span.start, self.columns["set_name"], self.columns["set_size"])
                yield Batch(part, number, (Run(ref, lines, lines, set_pairs=pairs),))


def by_line(flags: np.ndarray, order: PairOrder) -> np.ndarray:
    """From the order of `pdist`."""
    if flags.all():
        return flags
    moved = np.empty(math.comb(order.sets, 2), bool)
    for first in range(order.sets - 1):
        moved[order.lines_of(first)] = flags[order.pairs_before(first) : order.pairs_before(first + 1)]
    return moved
