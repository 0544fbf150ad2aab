"""The list of instances in a result store, and its division into parts and batches."""

from __future__ import annotations

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchsieve.datasets.entries import Entry
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.parts import Part, read_columns
from matchsieve_workers.task.orders import ArrayRef, Batch, Run

Selection = Sequence[tuple[Entry, np.ndarray]]

_BATCH_CELLS = 2**23
_BATCH_NODES = 2**19
_MOST_IN_BATCH = 16384
_MOST_ARRAYS_IN_BATCH = 256
_FEWEST_BATCHES = 8
# Under this much work, a task costs more than it does.
_SMALLEST_BATCH_CELLS = 2**18
_SMALLEST_OWN_PART = 2**20
_LARGEST_SHARED_BAND = 2**27


@dataclass
class PartIndex:
    part: Part
    columns: Mapping[str, np.ndarray]

    @classmethod
    def read(cls, output: Location, part: Part) -> PartIndex:
        try:
            index = cls(part, read_columns(output, part, part.index_columns))
        except (ValueError, RuntimeError) as error:
            raise InputError(f"The list of instances in {output}/{part.name} is damaged: {error}.") from None
        if not all(index.columns["name"]):
            raise InputError(f"The list of instances in {output}/{part.name} is incomplete.")
        return index

    @cached_property
    def spans(self) -> list[tuple[str, slice]]:
        """Each array's path, and its lines, which are consecutive. Retired lines are left out."""
        members, spans, start = self.columns["member"].tolist(), [], 0
        named = (_path_of(*both) for both in zip(self.columns["name"], members, strict=True))
        paths = self.columns["path"] if self.part.packed else named
        for path, same in itertools.groupby(paths):
            spans.append((path, slice(start, start := start + sum(1 for _ in same))))
        return [(path, span) for path, span in spans if not self.columns["retired"][span.start]]

    def retire(self, span: slice) -> None:
        self.columns["retired"][span] = 1
        self.__dict__.pop("spans", None)

    def shape(self, line: int) -> tuple[int, int]:
        return int(self.columns["n_rows"][line]), int(self.columns["n_cols"][line])

    def shapes(self, lines: np.ndarray | slice) -> np.ndarray:
        return np.column_stack((self.columns["n_rows"][lines], self.columns["n_cols"][lines]))

    def batches(self, wanted: np.ndarray, entries: Mapping[str, Entry]) -> Iterator[Batch]:
        """The wanted lines, batch by batch."""
        runs: dict[int, list[Run]] = defaultdict(list)
        size = self.part.batch_size
        for path, span in self.spans:
            lines = span.start + np.flatnonzero(wanted[span])
            for some in np.split(lines, np.flatnonzero(np.diff(lines // size)) + 1) if len(lines) else ():
                members = self.columns["member"][some]
                shape = (*([int(members[-1]) + 1] if members[0] >= 0 else []), *self.shape(span.start))
                ref = entries[path].ref._replace(shape=shape) if path in entries else ArrayRef(path, shape)
                run = Run(ref, members, some % size)
                if self.part.packed:
                    run = run._replace(names=tuple(self.columns["name"][some]), shapes=self.shapes(some))
                runs[int(some[0]) // size].append(run)
        return (Batch(self.part, number, tuple(its_runs)) for number, its_runs in runs.items())


def _path_of(name: str, member: int) -> str:
    return name[: name.rindex("[")] if member >= 0 else name.removeprefix("/")


def divide(selection: Selection, generation: str, options: Options) -> list[PartIndex]:
    """New parts for these instances. They depend on the input alone, so that two runs make the same."""
    groups: dict[object, list[tuple[Entry, np.ndarray]]] = defaultdict(list)
    for entry, members in selection:
        pairs = entry.most_pairs(members, options)
        if entry.names is None and len(members) > 1 and entry.work(members).sum() >= _SMALLEST_OWN_PART:
            groups[entry.ref.path].append((entry, members))
            continue
        sizes = np.column_stack((entry.shapes(members), pairs))
        classes = np.frexp(np.maximum(16, sizes - 1))[1] * (sizes > [-1, -1, 0])
        for size_class in np.unique(classes, axis=0) if entry.names is not None else classes[:1]:
            key = (*size_class.tolist(), entry.ref.kind, entry.names is None)
            groups[key].append((entry, members[(classes == size_class).all(axis=1)]))
    return [_new_part(group, generation, options) for group in groups.values()]


def _new_part(group: Selection, generation: str, options: Options) -> PartIndex:
    counts = [len(members) for _, members in group]
    names = [name for entry, members in group for name in entry.names_of(members)]
    labels = [
        np.full(len(members), "", object) if entry.member_labels is None else entry.member_labels[members]
        for entry, members in group
    ]
    shapes, packed = (
        np.concatenate([entry.shapes(members) for entry, members in group]),
        group[0][0].names is not None,
    )
    columns = {
        "name": np.array(names, object),
        "label": np.concatenate(labels),
        "member": np.concatenate([members for _, members in group]),
        "n_rows": shapes[:, 0],
        "n_cols": shapes[:, 1],
        "input_stamp": np.repeat(np.array([entry.stamp for entry, _ in group], np.uint64), counts),
        "retired": np.zeros(len(names), np.uint8),
        **(
            {"path": np.repeat(np.array([entry.ref.path for entry, _ in group], object), counts)}
            if packed
            else {}
        ),
    }
    rows, cols = np.maximum(1, shapes.max(axis=0)).tolist()
    pairs = max(int(entry.most_pairs(members, options).max()) for entry, members in group)
    identity = repr((generation, [(entry.ref, entry.chunks, entry.stamp) for entry, _ in group])) + "\0".join(
        names
    )
    name = "part-" + hashlib.blake2b(identity.encode(), digest_size=6).hexdigest()
    labelled = any(entry.ref.row_labels or entry.ref.col_labels for entry, _ in group)
    work = max(1, *(int(entry.work(members).max()) for entry, members in group))
    size = _batch_size(group, len(names), work, rows + cols + pairs)
    return PartIndex(Part(name, len(names), size, rows, cols, labelled, pairs, packed), columns)


def _batch_size(group: Selection, count: int, cells: int, nodes: int) -> int:
    most = min(_MOST_IN_BATCH, _BATCH_NODES * 4 // nodes, _MOST_ARRAYS_IN_BATCH * count // len(group))
    fair_share = max(-(-count // _FEWEST_BATCHES), _SMALLEST_BATCH_CELLS // cells)
    size = max(1, min(most, fair_share, _BATCH_CELLS // cells, _BATCH_NODES // nodes))
    chunks = group[0][0].chunks
    if len(group) == 1 and len(chunks) == 3 and chunks[0] <= min(most, _LARGEST_SHARED_BAND // cells):
        # Members that share input chunks share a task, so that each chunk is decoded once.
        size = max(1, size // chunks[0]) * chunks[0]
    return max(1, min(size, count))
