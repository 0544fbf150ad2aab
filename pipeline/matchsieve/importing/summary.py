"""What an import understood, for people and for scripts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from matchsieve.datasets.instances import AnyInstance, EveryPair, GraphInstance, Matrix
from matchsieve.importing.source import OpenFile

_LABELS_SHOWN = 3
_MATRICES_SHOWN = 20


@dataclass(frozen=True)
class Imported:
    name: str
    file: str
    read_as: str
    shape: tuple[int, ...]
    dtype: str
    forbidden_cells: int
    infinite_cells: int
    first_row_labels: list[str] | None
    first_col_labels: list[str] | None
    stored_as: str
    capacities: list[str]
    last_row_label: str | None
    last_col_label: str | None

    @classmethod
    def describing(
        cls, name: str, source: OpenFile, matrix: AnyInstance, forbidden: int, infinite: int
    ) -> Imported:
        rows, cols = (
            None if labels is None else list(labels[:_LABELS_SHOWN])
            for labels in (matrix.row_labels, matrix.col_labels)
        )
        file, dtype = str(source.path), str(matrix.dtype)
        form = (
            "dense"
            if isinstance(matrix, Matrix)
            else "sparse"
            if isinstance(matrix, GraphInstance)
            else "points"
        )
        lasts = [labels[-1] if labels else None for labels in (matrix.row_labels, matrix.col_labels)]
        form = "sets" if isinstance(matrix, EveryPair) else form
        facts = forbidden, infinite, rows, cols, form, list(matrix.capacities), lasts[0], lasts[1]
        return cls(name, file, matrix.read_as, matrix.shape, dtype, *facts)

    def lines(self) -> Iterator[str]:
        if self.stored_as == "sets":
            yield f"{self.name}: {self.shape[0]:,} pair(s) of sets, with up to {self.shape[1]:,} points each"
            yield f"  from {self.file}, read as {self.read_as}"
            return
        shape = " x ".join(f"{side:,}" for side in self.shape)
        infinite = f", {self.infinite_cells:,} infinite" if self.infinite_cells else ""
        edges = math.prod(self.shape) - self.forbidden_cells
        content = {
            "dense": f"{self.dtype}, {self.forbidden_cells:,} forbidden{infinite}, stored dense",
            "sparse": f"{self.dtype}, {edges:,} edges{infinite}, stored sparse",
            "points": "points",
        }[self.stored_as]
        yield f"{self.name}: {shape} {', '.join([content, *(f'with {name}' for name in self.capacities)])}"
        yield f"  from {self.file}, read as {self.read_as}"
        rows = _labels("row", self.first_row_labels, self.last_row_label, self.shape[-2])
        yield f"  {rows}; {_labels('column', self.first_col_labels, self.last_col_label, self.shape[-1])}"


@dataclass
class Summary:
    output: str
    instances: int = 0
    matrices: list[Imported] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, matrix: Imported) -> None:
        self.matrices.append(matrix)
        self.instances += math.prod(matrix.shape[:-2])

    def lines(self) -> Iterator[str]:
        for matrix in self.matrices[:_MATRICES_SHOWN]:
            yield from matrix.lines()
        if len(self.matrices) > _MATRICES_SHOWN:
            yield f"... and {len(self.matrices) - _MATRICES_SHOWN:,} more; --json lists them all."
        yield from (f"Note: {note}" for note in self.notes)
        yield f"Imported {self.instances:,} instance{'' if self.instances == 1 else 's'} into {self.output}"


def _labels(side: str, first: Sequence[str] | None, last: str | None, count: int) -> str:
    if first is None:
        return f"no {side} labels"
    rest = ["..."] * (count > len(first) + 1) + [repr(last)] * (count > len(first))
    return f"{side} labels {', '.join([*map(repr, first), *rest])}"


def first_and_last(labels: Sequence[str]) -> str:
    return repr(labels[0]) + (f" to {labels[-1]!r}" if len(labels) > 1 else "")
