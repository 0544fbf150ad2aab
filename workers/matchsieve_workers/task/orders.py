"""What a task is told: addresses, never matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from matchsieve_workers.matching import ROOT_NAME
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.parts import Part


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


class Run(NamedTuple):
    """Instances from one array, ascending, and their lines in the batch."""

    array: ArrayRef
    members: np.ndarray
    lines: np.ndarray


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
        return sum(len(run.lines) * max(1, run.array.shape[-2] * run.array.shape[-1]) for run in self.runs)

    def halves(self) -> Iterator["Batch"]:
        if len(self.runs) > 1:
            middle = len(self.runs) // 2
            yield from (replace(self, runs=runs) for runs in (self.runs[:middle], self.runs[middle:]))
            return
        array, members, lines = self.runs[0]
        for half in np.array_split(np.arange(len(lines)), 2):
            yield replace(self, runs=(Run(array, members[half], lines[half]),))
