"""What a task is told: addresses, never matrices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from matchsieve_workers.matching import ROOT_NAME
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.marks import MATRIX_IN_GROUP
from matchsieve_workers.stores.metadata import join
from matchsieve_workers.stores.pair_order import PairOrder, pair_name
from matchsieve_workers.stores.parts import Part

if TYPE_CHECKING:
    from matchsieve_workers.control import Progress

Tell = Callable[[str, "Progress | None"], None]
"""Hears how far a long solve has got, by its instance's name, and None when it has ended."""


def instance_name(path: str, member: int) -> str:
    """`member` is -1 for a 2-D array."""
    return f"{path}[{member}]" if member >= 0 else path or ROOT_NAME


@dataclass(frozen=True)
class Job:
    source: Location
    output: Location
    options: Options
    budget: int
    """Bytes of memory for each task."""

    def scrub(self, text: object) -> str:
        return self.source.scrub(self.output.scrub(text))


class ArrayRef(NamedTuple):
    path: str
    shape: tuple[int, ...]
    row_labels: str | None = None
    col_labels: str | None = None
    kind: str = "dense"
    """Or that of the group at `path`: "matrix", "sparse", "points" or "sets"."""
    work: int = 0
    """Of an average instance, in cells, where it is not their number."""

    @property
    def is_dense(self) -> bool:
        return self.kind in ("dense", "matrix")

    @property
    def array_path(self) -> str:
        return join(self.path, MATRIX_IN_GROUP) if self.kind == "matrix" else self.path


class SetPairs(NamedTuple):
    """Tells a run's members, which count from the line `first` of their part, as pairs of sets."""

    order: PairOrder
    first: int
    names: np.ndarray
    sizes: np.ndarray

    def sets_of(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.order.sets_at(self.first + members)


class Run(NamedTuple):
    """Instances from one array, ascending, and their lines in the batch."""

    array: ArrayRef
    members: np.ndarray
    lines: np.ndarray
    names: tuple[str, ...] = ()
    """Of the members of a pack."""
    shapes: np.ndarray | None = None
    """Theirs too, since they differ."""
    set_pairs: SetPairs | None = None

    def name_of(self, member: int) -> str:
        if self.set_pairs:
            (first,), (second,) = self.set_pairs.sets_of(np.array([member]))
            return pair_name(self.array.path, self.set_pairs.names[first], self.set_pairs.names[second])
        if self.names:
            return self.names[np.searchsorted(self.members, member)]
        return instance_name(self.array.path, member)

    def part(self, which: slice | np.ndarray) -> "Run":
        return self._replace(
            members=self.members[which],
            lines=self.lines[which],
            names=self.names and tuple(np.array(self.names, object)[which]),
            shapes=None if self.shapes is None else self.shapes[which],
        )


@dataclass(frozen=True)
class Batch:
    """Some or all of the instances that share result chunks. One task at a time may hold them."""

    part: Part
    number: int
    runs: tuple[Run, ...]

    def __len__(self) -> int:
        return sum(len(run.lines) for run in self.runs)

    def __repr__(self) -> str:
        return f"{self.part.name}/{self.number}"

    @property
    def cells(self) -> int:
        return sum(
            len(run.lines) * max(1, run.array.work or run.array.shape[-2] * run.array.shape[-1])
            for run in self.runs
        )

    def halves(self) -> Iterator["Batch"]:
        if len(self.runs) > 1:
            middle = len(self.runs) // 2
            yield from (replace(self, runs=runs) for runs in (self.runs[:middle], self.runs[middle:]))
            return
        middle = (len(self) + 1) // 2
        yield from (
            replace(self, runs=(self.runs[0].part(half),)) for half in (slice(middle), slice(middle, None))
        )
