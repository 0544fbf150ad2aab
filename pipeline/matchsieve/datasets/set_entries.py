"""What is known of a group of sets, of which every two are an instance.

Its `members` are no list, but a flag for each pair, in the order of SciPy's `pdist`.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase, translate

import numpy as np

from matchsieve.datasets.entries import Entry
from matchsieve_workers.memory import footprint_of_sets
from matchsieve_workers.options import Options
from matchsieve_workers.stores.pair_order import pair_name
from matchsieve_workers.stores.sets import StoredSets
from matchsieve_workers.task.orders import ArrayRef


@dataclass(frozen=True, slots=True)
class SetsEntry(Entry):
    set_names: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    set_sizes: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of_sets(cls, ref: ArrayRef, sets: StoredSets, stamp: int) -> SetsEntry:
        sizes = np.diff(sets.starts)
        largest = int(sizes.max())
        dimensions = sets.points.shape[1]
        work = max(1, int(sizes.mean() ** 2))
        return cls(
            ref._replace(shape=(math.comb(len(sizes), 2), largest, largest), work=work),
            sets.points.chunks,
            str(sets.points.dtype),
            footprint_of_sets(int(sizes.sum()), largest, dimensions),
            stamp,
            metric=sets.metric,
            dimensions=dimensions,
            numbers=tuple(sets.numbers),
            set_names=sets.names,
            set_sizes=sizes,
        )

    @property
    def has_masses(self) -> bool:
        return not self.has_unmatched

    def members(self, select: str | None = None) -> np.ndarray:
        path = self.ref.path
        if select is None or fnmatchcase(path, select):
            return np.broadcast_to(True, self.ref.shape[0])
        # Brackets may be a glob's own, or those of a pair's name.
        matches = re.compile("|".join(map(translate, {select, select.replace("[", "[[]")}))).match
        names = self.set_names.tolist()
        pairs = (pair_name(path, first, second) for k, first in enumerate(names) for second in names[k + 1 :])
        return np.fromiter(map(bool, map(matches, pairs)), bool, self.ref.shape[0])

    def count(self, members: np.ndarray) -> int:
        return int(np.count_nonzero(members))

    def example(self, members: np.ndarray) -> str:
        return pair_name(self.ref.path, *self.set_names[:2])

    def total_work(self, members: np.ndarray) -> float:
        return self.count(members) * self.ref.work

    def pairs_at_most(self, members: np.ndarray, options: Options) -> int:
        return 2 * self.ref.shape[-1] if self.has_masses else 0
