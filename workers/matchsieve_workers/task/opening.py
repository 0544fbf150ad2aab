"""Opening a run's input on a worker, and what surrounds its weights: labels and capacities."""

import hashlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from zarr.abc.store import Store

from matchsieve_workers.matching import Labels
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers, node_numbers_of
from matchsieve_workers.stores.groups import StoredGroup, StoredInstance
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.metadata import capacities_beside, open_array
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.stores.records import LABEL_COLUMNS, Records
from matchsieve_workers.stores.whole_reads import read_whole
from matchsieve_workers.task.orders import ArrayRef, Run


@dataclass
class Surroundings:
    labels: Labels
    stored_capacities: Mapping[str, np.ndarray]
    name: str = ""
    """Of a member of a pack, whose place there does not tell it."""

    def capacities(self, shape: tuple[int, int], options: Options) -> NodeNumbers | None:
        given: dict[str, Any] = {**options.capacities, **self.stored_capacities}
        return (
            node_numbers_of(shape, **given, row_labels=self.labels[0], col_labels=self.labels[1])
            if given
            else None
        )

    @cached_property
    def digest(self) -> int:
        """Added to that of the weights, since with others the same pairs would mean otherwise."""
        named = [
            (name, side) for name, side in zip(LABEL_COLUMNS, self.labels, strict=True) if side is not None
        ]
        if not (named or self.stored_capacities or self.name):
            return 0
        hashed = hashlib.blake2b(digest_size=8)
        hashed.update(
            "\1".join("\0".join([name, *side]) for name, side in named).encode() + self.name.encode()
        )
        for name, counts in self.stored_capacities.items():
            hashed.update(name.encode() + counts.astype("<f8").tobytes())
        return int.from_bytes(hashed.digest(), "little")

    def add_to(self, records: Records, lines: np.ndarray) -> None:
        records["input_digest"][lines] += np.uint64(self.digest)
        for name, side in zip(LABEL_COLUMNS, self.labels, strict=True):
            if side is not None and name in records:
                records[name][lines, : len(side[:])] = side[:]


class OpenArray:
    def __init__(self, source: Location, ref: ArrayRef) -> None:
        self._store, self._ref = source.store(), ref
        try:
            array = open_array(self._store, ref.path)
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"The array cannot be opened: {error}.") from None
        if array.shape[-2:] != ref.shape[-2:] or array.ndim != len(ref.shape) or array.shape < ref.shape:
            raise ValueError(f"The array's shape has changed from {ref.shape} to {array.shape}.")
        self.stored = StoredArray(array)
        capacities = {name: read_whole(counts) for name, counts in capacities_beside(array).items()}
        self.around = Surroundings(_labels(self._store, ref, plain=False), capacities)

    def earlier_digests(self) -> set[int]:
        """Result format 1 may know fewer labels than are read now, and times as plain numbers."""
        if self.around.stored_capacities:
            return set()
        sides = [(None, side) for side in _labels(self._store, self._ref, plain=True)]
        return {Surroundings((rows, cols), {}).digest for rows, cols in itertools.product(*sides)}


def _labels(store: Store, ref: ArrayRef, *, plain: bool) -> Labels:
    rows, cols = (
        path and read_labels(open_array(store, path), plain=plain)
        for path in (ref.row_labels, ref.col_labels)
    )
    return rows, cols


class OpenGroup:
    def __init__(self, source: Location, run: Run) -> None:
        ref, self._run = run.array, run
        try:
            self.stored = StoredGroup(source.store(), ref.path, (ref.row_labels, ref.col_labels))
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"The instance cannot be opened: {str(error).rstrip('.')}.") from None
        shapes, members = self.stored.shapes, np.maximum(run.members, 0)
        if (
            members[-1] >= len(shapes)
            or (shapes[members] != (ref.shape[-2:] if run.shapes is None else run.shapes)).any()
        ):
            raise ValueError("The instance's shape has changed.")

    def instances(self) -> Iterator[StoredInstance | ValueError]:
        return self.stored.read(self._run.members)
