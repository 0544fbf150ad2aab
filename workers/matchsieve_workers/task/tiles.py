"""The sets behind a run of their pairs, each read once."""

from collections.abc import Iterator

import numpy as np

from matchsieve_workers.problems.node_numbers import MASSES, UNMATCHED
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.sets import Sets
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.sets import POINT_NUMBERS, StoredSet, StoredSets, pair_digests
from matchsieve_workers.task.held import HeldInstance, Surroundings
from matchsieve_workers.task.orders import Run


class _PairSurroundings(Surroundings):
    digest = 0
    """The sets' own digests cover their labels and numbers."""


class Tile:
    """`sets` are the sound ones. `firsts` and `seconds` place each pair's among them, with -1 for another."""

    def __init__(self, source: Location, run: Run) -> None:
        try:
            self._stored = StoredSets(source.store(), run.array.path)
            names = self._stored.names
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"The sets cannot be opened: {str(error).rstrip('.')}.") from None
        pairs = run.set_pairs
        if not pairs or not np.array_equal(np.diff(self._stored.starts), pairs.sizes):
            raise ValueError("The sets' sizes have changed.")
        numbers, self._ends = np.unique(np.concatenate(pairs.sets_of(run.members)), return_inverse=True)
        self._ends = self._ends.reshape(2, -1)
        self._found = list(self._stored.read(numbers, names))
        self._names = names[numbers]
        try:
            self.sets = self._sound_sets()
        except ValueError:
            self._found = [self._checked(place) for place in range(len(numbers))]
            self.sets = self._sound_sets()
        is_sound = np.array([isinstance(found, StoredSet) for found in self._found])
        self.firsts, self.seconds = np.where(is_sound, np.cumsum(is_sound) - 1, -1)[self._ends]
        digests = np.array([getattr(found, "digest", 0) for found in self._found], np.uint64)
        self.digests = pair_digests(*digests[self._ends])

    @property
    def has_max_distance(self) -> bool:
        return self._stored.max_distance is not None

    def instances(self, places: np.ndarray | None = None) -> Iterator[HeldInstance | ValueError]:
        """At these places in the run, or else all."""
        for place in range(len(self.digests)) if places is None else places.tolist():
            try:
                yield self._instance(place)
            except ValueError as error:
                yield error

    def _instance(self, place: int) -> HeldInstance:
        first, second = (self._found[end] for end in self._ends[:, place])
        if isinstance(first, ValueError) or isinstance(second, ValueError):
            raise ValueError(str(first if isinstance(first, ValueError) else second))
        assert self.sets is not None
        points, numbers = self.sets.pair(self.firsts[place], self.seconds[place])
        labels = first.labels, second.labels
        points = Points(points.rows, points.cols, points.metric, self._stored.max_distance, labels=labels)
        given = {name: getattr(numbers, name, None) for name in (*MASSES, *UNMATCHED)}
        around = _PairSurroundings(
            labels, {name: values for name, values in given.items() if values is not None}
        )
        return HeldInstance(points, around, int(self.digests[place]))

    def _sound_sets(self) -> Sets | None:
        places = [place for place, found in enumerate(self._found) if isinstance(found, StoredSet)]
        return self._joined(places) if places else None

    def _checked(self, place: int) -> StoredSet | ValueError:
        try:
            if isinstance(self._found[place], StoredSet):
                self._joined([place])
        except ValueError as error:
            return error
        return self._found[place]

    def _joined(self, places: list[int]) -> Sets:
        sets = [found for place in places if isinstance(found := self._found[place], StoredSet)]
        starts = np.cumsum([0, *(len(one.points) for one in sets)])
        masses, unmatched = (
            np.concatenate([one.numbers[name] for one in sets]) if name in self._stored.numbers else None
            for name in POINT_NUMBERS
        )
        points = np.concatenate([one.points for one in sets])
        return Sets(points, starts, self._stored.metric, masses, unmatched, self._names[places].tolist())
