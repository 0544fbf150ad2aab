"""From the ids on millions of lines to numbers and labels, with no Python object for each."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.source import Source
from matchsieve.importing.text.labels import tidy

_PLAIN_INTEGER = "^(0|-?[1-9][0-9]{0,17})$"
_FEWEST_MERGED = 2**22


class Texts(Sequence[str]):
    """Labels that stay in Arrow's memory until they are asked for."""

    def __init__(self, array: pa.Array) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].to_pylist() if isinstance(index, slice) else self.array[index].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.array.to_pylist())


class Coded(NamedTuple):
    """Line `k` has the id `names[codes[k]]`. The names are in order of appearance."""

    codes: np.ndarray
    names: pa.Array


class Coder:
    def __init__(self) -> None:
        self._names = pa.array([], pa.large_string())
        self._codes: list[np.ndarray] = []
        self._waiting: list[Coded] = []

    def add(self, ids: pa.Array) -> None:
        encoded = pc.dictionary_encode(ids.cast(pa.large_string()))
        self._waiting.append(Coded(encoded.indices.to_numpy(), encoded.dictionary))
        # A merge hashes all the names again, so it waits until as many have come.
        if sum(len(batch.names) for batch in self._waiting) > max(_FEWEST_MERGED, len(self._names)):
            self._merge()

    def finish(self) -> Coded:
        self._merge()
        codes, self._codes = np.concatenate([np.empty(0, np.int32), *self._codes]), []
        return _tidied(Coded(codes, self._names))

    def _merge(self) -> None:
        merged = pc.dictionary_encode(
            pa.concat_arrays([self._names, *(batch.names for batch in self._waiting)])
        )
        renumbered, start = merged.indices.to_numpy(), len(self._names)
        for codes, names in self._waiting:
            self._codes.append(renumbered[start : start + len(names)][codes])
            start += len(names)
        self._names, self._waiting = merged.dictionary, []
        pa.default_memory_pool().release_unused()


def _tidied(ids: Coded) -> Coded:
    is_foreign = pc.invert(pc.string_is_ascii(ids.names))
    if not pc.any(is_foreign).as_py():
        return ids
    spellings = pa.array(map(tidy, ids.names.filter(is_foreign).to_pylist()), ids.names.type)
    merged = pc.dictionary_encode(pc.replace_with_mask(ids.names, is_foreign, spellings))
    return Coded(merged.indices.to_numpy()[ids.codes], merged.dictionary)


class Axis(NamedTuple):
    """The nodes of one side. `numbers` has an item for each id, and orders them."""

    ids: Coded
    numbers: np.ndarray | None
    base: int | None

    def nodes(self, lines: np.ndarray | None) -> tuple[np.ndarray, int, Sequence[str] | None]:
        """For these lines, or all: the node of each, how many nodes there are, and their labels."""
        codes, present = self.ids.codes, np.arange(len(self.ids.names))
        if lines is not None:
            present, codes = np.unique(codes[lines], return_inverse=True)
        if self.numbers is None:
            names = self.ids.names if lines is None else self.ids.names.take(present)
            return codes, len(present), Texts(names)
        numbers = self.numbers[present]
        if self.base is not None:
            count = int(numbers.max()) + 1 - self.base
            return _compact(numbers - self.base)[codes], count, _Counted(count) if self.base else None
        ordered, ranks = np.unique(numbers, return_inverse=True)
        is_plain = lines is None and ordered[0] == 0 and ordered[-1] == len(ordered) - 1
        return (
            _compact(ranks)[codes],
            len(ordered),
            None if is_plain else Texts(pa.array(ordered).cast(pa.string())),
        )


class _Counted(Sequence[str]):
    """The labels 1, 2, 3 and so on."""

    def __init__(self, count: int) -> None:
        self._numbers = range(1, count + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        return list(map(str, self._numbers[index])) if isinstance(index, slice) else str(self._numbers[index])


def _compact(indices: np.ndarray) -> np.ndarray:
    return indices.astype(np.int32) if indices.max() < 2**31 else indices


def axis_of(source: Source, ids: Coded, side: str, refuse: Callable[[np.ndarray, str], None]) -> Axis:
    """`refuse` is given which of the names are bad, and why."""
    refuse(pc.binary_length(ids.names).to_numpy() == 0, "is empty")
    source.honour("index_base")
    if (base := source.settings.index_base) is not None:
        numbers = _whole_numbers(ids.names)
        refuse(numbers < base, f"is not a whole number from {base} up, as --index-base {base} says")
        return Axis(ids, numbers, base)
    if not pc.all(pc.match_substring_regex(ids.names, _PLAIN_INTEGER)).as_py():
        _note_lookalikes(source, side, ids.names)
        return Axis(ids, None, None)
    # Kept as labels, which is right whether they count from 0, from 1 or not at all.
    numbers = pc.cast(ids.names, pa.int64()).to_numpy()
    if numbers.min() != 0 or numbers.max() != len(numbers) - 1:
        source.notes.append(
            f"the {len(numbers):,} {side} ids, {numbers.min()} to {numbers.max()}, are kept as labels; "
            "if they are positions, pass --index-base 0 or 1"
        )
    return Axis(ids, numbers, None)


def groups_of(by: Coded) -> Iterator[tuple[str, np.ndarray]]:
    """Each value, with its lines."""
    order = np.argsort(by.codes, kind="stable")
    ends = np.cumsum(np.bincount(by.codes, minlength=len(by.names)))
    return zip(by.names.to_pylist(), np.split(order, ends[:-1]), strict=True)


def _whole_numbers(names: pa.Array) -> np.ndarray:
    """The ids as integers, or -1. Going through floats lets in NumPy's `3.000e+00`."""
    is_numeric = pc.match_substring_regex(names, r"^[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?$")
    numbers = pc.cast(pc.if_else(is_numeric, names, "-1"), pa.float64()).to_numpy()
    return np.where(numbers == np.trunc(numbers), np.minimum(numbers, 2.0**62), -1).astype(np.int64)


def _note_lookalikes(source: Source, side: str, names: pa.Array) -> None:
    plain = pc.utf8_trim(pc.utf8_lower(pc.utf8_normalize(names, "NFKD")), ". ")
    codes = pc.dictionary_encode(plain).indices.to_numpy()
    # Until the first repeat, each name gets the next code.
    if len(repeats := np.flatnonzero(codes != np.arange(len(codes)))):
        first, second = names[codes[repeats[0]]].as_py(), names[repeats[0]].as_py()
        source.notes.append(f"the ids {first!r} and {second!r} look alike, and are two different {side}s")
