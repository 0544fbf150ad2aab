"""Opening a run's input on a worker."""

import itertools
from collections.abc import Iterator

import numpy as np
from zarr.abc.store import Store

from matchsieve_workers.matching import Labels
from matchsieve_workers.stores.groups import StoredGroup, StoredInstance
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.metadata import numbers_beside, open_array
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.stores.whole_reads import read_whole
from matchsieve_workers.task.held import HeldInstance, Surroundings
from matchsieve_workers.task.orders import ArrayRef, Run
from matchsieve_workers.task.tiles import Tile


class OpenArray:
    def __init__(self, source: Location, ref: ArrayRef) -> None:
        self._store, self._ref = source.store(), ref
        try:
            array = open_array(self._store, ref.array_path)
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"The array cannot be opened: {error}.") from None
        if array.shape[-2:] != ref.shape[-2:] or array.ndim != len(ref.shape) or array.shape < ref.shape:
            raise ValueError(f"The array's shape has changed from {ref.shape} to {array.shape}.")
        self.stored = StoredArray(array)
        numbers = {name: read_whole(values) for name, values in numbers_beside(array).items()}
        self.around = Surroundings(_labels(self._store, ref, plain=False), numbers)

    def earlier_digests(self) -> set[int]:
        """Result format 1 may know fewer labels than are read now, and times as plain numbers."""
        if self.around.stored_numbers:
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

    def instances(self) -> Iterator[HeldInstance | ValueError]:
        members = self._run.members
        span = slice(members[0], members[-1] + 1)
        names = (
            self.stored.names(span)[members - members[0]] if self.stored.is_packed else [""] * len(members)
        )
        return map(_held, self.stored.read(members), names)


def _held(found: StoredInstance | ValueError, name: str) -> HeldInstance | ValueError:
    if isinstance(found, ValueError):
        return found
    return HeldInstance(found.problem, Surroundings(found.labels, found.numbers, name), found.digest())


def held_instances(source: Location, run: Run) -> Iterator[HeldInstance | ValueError]:
    """Of a run that is not of matrices, each as itself or as its fault."""
    return (Tile if run.array.kind == "sets" else OpenGroup)(source, run).instances()
