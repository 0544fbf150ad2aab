"""What is known of an array, a group or a pack without reading its weights."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from matchsieve_workers.memory import Footprint, footprint_of_group
from matchsieve_workers.options import CAPACITY_DEFAULTS, Options
from matchsieve_workers.problems.node_numbers import MASSES, UNMATCHED
from matchsieve_workers.stores.groups import StoredGroup
from matchsieve_workers.stores.whole_reads import read_whole
from matchsieve_workers.task.orders import ArrayRef, instance_name

# An edge takes about as long to solve as so many cells of a matrix, and so does a point in a tree's plane.
_CELLS_PER_EDGE, _CELLS_PER_POINT = 100, 8000
_FEW_DIMENSIONS = 3
# A product takes a cell's time for every so many dimensions.
_DIMENSIONS_PER_CELL = 100


class StoredCounts(NamedTuple):
    """Of a capacity or a minimum, for each instance. `total` counts no more than the other side has nodes."""

    least: np.ndarray
    most: np.ndarray
    total: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, lengths: np.ndarray, others: np.ndarray) -> StoredCounts:
        owner, counts = np.repeat(np.arange(len(lengths)), lengths), np.nan_to_num(counts.astype(float))
        least, most = np.full(len(lengths), np.inf), np.full(len(lengths), -np.inf)
        np.minimum.at(least, owner, counts)
        np.maximum.at(most, owner, counts)
        return cls(least, most, np.bincount(owner, np.clip(counts, 0, others[owner]), len(lengths)))


@dataclass(frozen=True, slots=True)
class Entry:
    """One whose metadata cannot be read is 0 x 0 here, and fails on its worker."""

    ref: ArrayRef
    chunks: tuple[int, ...] = ()
    dtype: str = "unreadable"
    footprint: Footprint = Footprint(0, 0, 0)  # noqa: RUF009
    """Of its largest instance."""
    stamp: int = 0
    """Changes when any of its objects does. 0 where the storage cannot tell."""
    member_labels: np.ndarray | None = None
    sizes: np.ndarray | None = None
    """For a group or a pack: the rows, columns and edges of each instance."""
    names: np.ndarray | None = None
    """Of a pack's members."""
    metric: str | None = None
    dimensions: int = 0
    capacities: Mapping[str, StoredCounts] = field(default_factory=dict)
    numbers: tuple[str, ...] = ()
    """The names of all that is stored for each node."""
    wants_least: bool = False

    @classmethod
    def of_group(cls, ref: ArrayRef, group: StoredGroup, stamp: int) -> Entry:
        sizes = np.diff(group.starts, axis=0)
        first = next(iter(group.arrays.values()))
        dimensions = first.shape[1] if group.kind == "points" else 0
        largest = sizes[sizes.sum(axis=1).argmax()].tolist()
        capacities = {
            name: StoredCounts.of(read_whole(array), *sizes.T[:2][:: 1 if name.startswith("row") else -1])
            for name, array in group.numbers.items()
            if name in CAPACITY_DEFAULTS
        }
        entry = cls(
            ref._replace(shape=(len(sizes),) * group.is_packed + tuple(sizes[:, :2].max(axis=0).tolist())),
            first.chunks,
            str(first.dtype),
            footprint_of_group(ref.kind, largest[:2], dimensions or largest[2]),
            stamp,
            sizes=sizes,
            names=group.names() if group.is_packed else None,
            metric=group.metric,
            dimensions=dimensions,
            capacities=capacities,
            numbers=tuple(group.numbers),
            wants_least=group.wants_least,
        )
        return replace(entry, ref=entry.ref._replace(work=max(1, int(entry.work(entry.members()).mean()))))

    @property
    def is_real(self) -> bool:
        return bool(re.match("[<>]?(float|u?int|bool|[fiu][0-9])", self.dtype))

    @property
    def maximize(self) -> bool:
        """The direction if none is given."""
        return self.metric in (None, "dot") and not self.wants_least

    @property
    def has_masses(self) -> bool:
        return any(name in MASSES for name in self.numbers)

    @property
    def has_unmatched(self) -> bool:
        return any(name in UNMATCHED for name in self.numbers)

    def members(self, select: str | None = None) -> np.ndarray:
        path, shape = self.ref.path, self.ref.shape
        members = np.arange(shape[0]) if len(shape) == 3 else np.array([-1])
        if select is None or (self.names is None and fnmatchcase(path, select)):
            return members
        # Brackets may be a glob's own, or those of a member's name.
        patterns = {select, select.replace("[", "[[]")}
        is_wanted = [
            any(fnmatchcase(name, pattern) for pattern in patterns)
            or (self.names is not None and fnmatchcase(name.partition("[")[0], select))
            for name in self.names_of(members)
        ]
        return members[np.array(is_wanted, bool)]

    def count(self, members: np.ndarray) -> int:
        return len(members)

    def example(self, members: np.ndarray) -> str:
        return self.names_of(members[:1])[0]

    def total_work(self, members: np.ndarray) -> float:
        return float(self.work(members).sum())

    def pairs_at_most(self, members: np.ndarray, options: Options) -> int:
        return int(self.most_pairs(members, options).max())

    def footprint_for(self, members: np.ndarray, options: Options) -> Footprint:
        return self.footprint.with_pairs(self.pairs_at_most(members, options))

    def names_of(self, members: np.ndarray) -> list[str]:
        if self.names is not None:
            return self.names[members].tolist()
        return [instance_name(self.ref.path, member) for member in members.tolist()]

    def shapes(self, members: np.ndarray) -> np.ndarray:
        if self.sizes is None:
            return np.broadcast_to(np.array(self.ref.shape[-2:], np.int64), (len(members), 2))
        return self.sizes[np.maximum(members, 0), :2]

    def work(self, members: np.ndarray) -> np.ndarray:
        """For each, in cells of a matrix that take about as long."""
        n, m = self.shapes(members).T.astype(float)
        if self.sizes is None:
            return n * m
        if self.metric is None:
            return np.minimum(n * m, _CELLS_PER_EDGE * (self.sizes[np.maximum(members, 0), 2] + n + m))
        if self.dimensions <= _FEW_DIMENSIONS:
            return np.minimum(n * m, _CELLS_PER_POINT * (n + m))
        return n * m * (1 + self.dimensions / _DIMENSIONS_PER_CELL)

    def most_pairs(self, members: np.ndarray, options: Options) -> np.ndarray:
        """For each, or 0 if it is one to one."""
        is_usual = all(CAPACITY_DEFAULTS[name] == count for name, count in options.capacities.items())
        if is_usual and not self.capacities and not self.has_masses:
            return np.zeros(len(members), np.int64)
        n, m = self.shapes(members).T
        at = np.maximum(members, 0) * (self.sizes is not None)
        totals = [
            self.capacities[name].total[at]
            if name in self.capacities
            else own * np.minimum(other, min(options.capacities.get(name, 1), 2**31))
            for name, own, other in (("row_capacity", n, m), ("col_capacity", m, n))
        ]
        # A plan of transport has no cycle.
        most = n + m if self.has_masses else np.minimum(*totals)
        edges = self.sizes[at, 2] if self.sizes is not None and self.metric is None else n * m
        return np.maximum(1, np.minimum(most, edges)).astype(np.int64)


Selection = Sequence[tuple[Entry, np.ndarray]]
"""Entries, each with its chosen members."""
