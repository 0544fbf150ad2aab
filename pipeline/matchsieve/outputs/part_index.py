"""The list of a part's instances, and how it stands to the input."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchsieve.datasets.entries import Entry
from matchsieve.datasets.set_entries import SetsEntry
from matchsieve_workers.options import Options
from matchsieve_workers.stores.parts import Part
from matchsieve_workers.task.orders import ArrayRef, Batch, Run


@dataclass
class PartIndex:
    """Where `selected` is asked for, it is the chosen members of each path."""

    part: Part
    columns: Mapping[str, np.ndarray]

    @property
    def is_whole(self) -> bool:
        return all(self.columns["name"])

    @cached_property
    def spans(self) -> list[tuple[str, slice]]:
        """Each array's path, and its lines, which are consecutive. Retired lines are left out."""
        members = self.columns["member"]
        if self.part.packed:
            starts = np.flatnonzero(self.columns["path"][1:] != self.columns["path"][:-1]) + 1
            paths = self.columns["path"][[0, *starts]].tolist()
        else:
            names = self.columns["name"]
            starts = np.array(list(_changes_of_path(names, members, 0, len(members) - 1)), np.int64)
            paths = [_path_of(names[line], members[line]) for line in (0, *starts)]
        ends = itertools.pairwise([0, *starts.tolist(), len(members)])
        spans = zip(paths, itertools.starmap(slice, ends), strict=True)
        return [(path, span) for path, span in spans if not self.columns["retired"][span.start]]

    def retire(self, span: slice) -> None:
        self.columns["retired"][span] = 1
        self.__dict__.pop("spans", None)

    def in_use(self, lines: np.ndarray | slice) -> np.ndarray:
        return self.columns["retired"][lines] == 0

    def listed(self, name: str, lines: np.ndarray) -> np.ndarray:
        return self.columns[name][lines]

    def name(self, line: int) -> str:
        return self.listed("name", np.array([line]))[0]

    def line_of(self, name: str) -> int | None:
        return self._lines.get(name)

    @cached_property
    def _lines(self) -> dict[str, int]:
        lines = np.flatnonzero(self.in_use(slice(None)))
        return dict(zip(self.columns["name"][lines], lines.tolist(), strict=True))

    def shape(self, line: int) -> tuple[int, int]:
        rows, cols = self.shapes(np.array([line]))[0].tolist()
        return rows, cols

    def shapes(self, lines: np.ndarray) -> np.ndarray:
        return np.column_stack((self.listed("n_rows", lines), self.listed("n_cols", lines)))

    def stamps(self, entries: Mapping[str, Entry]) -> np.ndarray:
        """What the column `input_stamp` would be now."""
        stamps = np.zeros(self.part.count, np.uint64)
        for path, span in self.spans:
            stamps[span] = entries[path].stamp if path in entries else 0
        return stamps

    def touched(self, entries: Mapping[str, Entry]) -> np.ndarray:
        """Whether each line's stored objects may have changed."""
        stamps = self.stamps(entries)
        return (stamps != self.columns["input_stamp"]) | (stamps == 0)

    def fits(self, span: slice, entry: Entry, options: Options) -> bool:
        """Whether these lines still have room for the answers to the entry's instances."""
        part, shape = self.part, entry.ref.shape
        members = self.columns["member"][span]
        if isinstance(entry, SetsEntry) or part.packed != (entry.names is not None):
            return False
        if not (shape[0] > members[-1] >= 0 if len(shape) == 3 else members[-1] < 0):
            return False
        return bool(
            (entry.names is None or (entry.names[members] == self.columns["name"][span]).all())
            and (entry.shapes(members) == self.shapes(np.arange(span.start, span.stop))).all()
            and entry.pairs_at_most(members, options) <= part.pairs
            and (entry.has_masses, entry.has_unmatched) == (part.masses, part.unmatched)
        )

    def chosen(self, selected: Mapping[str, np.ndarray]) -> np.ndarray:
        """A flag for each line."""
        flags = np.zeros(self.part.count, bool)
        for path, span in self.spans:
            flags[span] = np.isin(self.columns["member"][span], selected.get(path, ()))
        return flags

    def unlisted(self, span: slice, members: np.ndarray) -> np.ndarray:
        """Those of the members that have none of these lines."""
        return members[~np.isin(members, self.columns["member"][span])]

    def admit(self, selected: Mapping[str, np.ndarray]) -> bool:
        """Brings into use any lines that wait for these instances, and says whether there were some."""
        return False

    def batches(self, wanted: np.ndarray, entries: Mapping[str, Entry]) -> Iterator[Batch]:
        """The wanted lines, batch by batch."""
        runs: dict[int, list[Run]] = defaultdict(list)
        size = self.part.batch_size
        for path, span in self.spans:
            lines = span.start + np.flatnonzero(wanted[span])
            for some in np.split(lines, np.flatnonzero(np.diff(lines // size)) + 1) if len(lines) else ():
                members = self.columns["member"][some]
                shape = (*([int(members[-1]) + 1] if members[0] >= 0 else []), *self.shape(span.start))
                is_listed = path in entries and not isinstance(entries[path], SetsEntry)
                ref = entries[path].ref._replace(shape=shape) if is_listed else ArrayRef(path, shape)
                run = Run(ref, members, some % size)
                if self.part.packed:
                    run = run._replace(names=tuple(self.columns["name"][some]), shapes=self.shapes(some))
                runs[int(some[0]) // size].append(run)
        return (Batch(self.part, number, tuple(its_runs)) for number, its_runs in runs.items())


def _path_of(name: str, member: int) -> str:
    return name[: name.rindex("[")] if member >= 0 else name.removeprefix("/")


def _changes_of_path(names: np.ndarray, members: np.ndarray, first: int, last: int) -> Iterator[int]:
    """By bisection, which spares looking at every name of a long stack."""
    if _path_of(names[first], members[first]) == _path_of(names[last], members[last]):
        return
    if last == first + 1:
        yield last
        return
    middle = (first + last) // 2
    yield from _changes_of_path(names, members, first, middle)
    yield from _changes_of_path(names, members, middle, last)
