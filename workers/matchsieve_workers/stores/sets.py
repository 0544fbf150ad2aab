"""A stored group of point sets, of which every two are an instance. See docs/format.md."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import zarr
from zarr.abc.store import Store

from matchsieve_workers.limits import check_sets
from matchsieve_workers.problems.points import check_metric, check_shapes
from matchsieve_workers.stores.labels import as_labels
from matchsieve_workers.stores.marks import MARK, kind_of
from matchsieve_workers.stores.metadata import join, open_array, read_attributes
from matchsieve_workers.stores.whole_reads import read_whole

POINT_NUMBERS = ("row_mass", "row_unmatched")

# Odd, so that a change to either set changes the pair's digest.
_FIRST_KEY = np.uint64(0x9E3779B97F4A7C15)


class StoredSet(NamedTuple):
    points: np.ndarray
    numbers: dict[str, np.ndarray]
    labels: np.ndarray | None
    digest: int


def pair_digests(firsts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """From those of the sets."""
    return firsts * _FIRST_KEY + seconds


class StoredSets:
    """Raises ValueError if the group's arrays do not fit together. No point is read until `read`."""

    def __init__(self, store: Store, path: str) -> None:
        self._store = store
        self._path = path
        attributes = read_attributes(store, path)
        if kind_of(attributes) != "sets":
            raise ValueError("it is not marked as a group of sets")
        mark = attributes[MARK]
        self.metric = mark.get("metric")
        self.max_distance = mark.get("max_distance")
        self.points = self._open("rows")
        self.numbers = {name: self._open(name) for name in POINT_NUMBERS if name in mark["needs"]}
        self._labels = self._open("row_labels") if mark.get("labelled") else None
        starts = self._open("starts")
        check_sets("it", starts.size - 1)
        self.starts = read_whole(starts)
        self._check_sizes()

    @property
    def names(self) -> np.ndarray:
        array = self._open("name")
        if array.shape != (len(self.starts) - 1,):
            raise ValueError(f"it has {array.size:,} names for {len(self.starts) - 1:,} sets")
        names = as_labels(read_whole(array), {})
        if not all(names) or len(set(names)) < len(names):
            raise ValueError("its sets do not each have a name of their own")
        return names

    def read(self, sets: np.ndarray, names: np.ndarray) -> Iterator[StoredSet | ValueError]:
        """Ascending sets, each as itself or as its fault. `names` are those of all the sets."""
        for stretch in np.split(sets, np.flatnonzero(np.diff(sets) > 1) + 1):
            yield from self._read_stretch(stretch, names)

    def _read_stretch(self, sets: np.ndarray, names: np.ndarray) -> Iterator[StoredSet | ValueError]:
        origin = int(self.starts[sets[0]])
        span = slice(origin, int(self.starts[sets[-1] + 1]))
        try:
            points = read_whole(self.points, span)
            numbers = {name: read_whole(array, span) for name, array in self.numbers.items()}
            labels = None if self._labels is None else as_labels(read_whole(self._labels, span), {})
        except ValueError as error:
            if len(sets) == 1:
                yield ValueError(f"The set {names[sets[0]]!r} cannot be read. {error}")
                return
            # A bad chunk costs only the sets that lie in it.
            for half in np.array_split(sets, 2):
                yield from self._read_stretch(half, names)
            return
        for number in sets.tolist():
            own = slice(*(self.starts[number : number + 2] - origin))
            its_numbers = {name: values[own] for name, values in numbers.items()}
            its_labels = None if labels is None else labels[own]
            texts = [] if its_labels is None else its_labels.tolist()
            facts = self.metric, self.max_distance, names[number], points[own].shape, list(numbers), texts
            hashed = hashlib.blake2b(repr(facts).encode(), digest_size=8)
            for values in points[own], *its_numbers.values():
                hashed.update(np.ascontiguousarray(values, "<f8").tobytes())
            yield StoredSet(points[own], its_numbers, its_labels, int.from_bytes(hashed.digest(), "little"))

    def _open(self, name: str) -> zarr.Array:
        return open_array(self._store, join(self._path, name))

    def _check_sizes(self) -> None:
        points, starts = self.points, self.starts
        if points.ndim != 2 or any(
            array.dtype.kind not in "fiub" for array in (points, *self.numbers.values())
        ):
            raise ValueError("its rows must be a table of real numbers, one point a line")
        if starts.ndim != 1 or starts.dtype.kind != "i":
            raise ValueError("its starts are not a list of whole numbers")
        if starts[0] or (np.diff(starts) < 0).any() or starts[-1] != points.shape[0]:
            raise ValueError("its starts do not rise from 0 to the number of its points")
        check_metric(self.metric, self.max_distance)
        largest = int(np.diff(starts).max()), points.shape[1]
        check_shapes(largest, largest, self.metric)
        for array in (*self.numbers.values(), self._labels):
            if array is not None and array.shape != points.shape[:1]:
                raise ValueError(
                    f"its {array.basename} has {array.size:,} items for {points.shape[0]:,} points"
                )
