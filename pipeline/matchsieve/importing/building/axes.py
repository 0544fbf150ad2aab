"""From the ids of a list of pairs to the nodes of one side."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.cells import Texts, as_arrow
from matchsieve.importing.text.coding import Coded

_PLAIN_INTEGER = "^(0|-?[1-9][0-9]{0,17})$"

Nodes = tuple[np.ndarray, int, Sequence[str] | None]
"""The node of each line, how many nodes there are, and their labels."""


class Axis(NamedTuple):
    """The nodes of one side. `numbers` has an item for each id, and orders them."""

    ids: Coded
    numbers: np.ndarray | None
    base: int | None

    def nodes(self, lines: np.ndarray | None) -> Nodes:
        """For these lines, or all."""
        codes, present = self.ids.codes, np.arange(len(self.ids.names))
        if lines is not None:
            present, codes = np.unique(codes[lines], return_inverse=True)
        if self.numbers is None:
            return codes, len(present), Texts(as_arrow(self.ids.names).take(present))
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


def axis_of(source: OpenFile, ids: Coded, side: str, refuse: Callable[[np.ndarray, str], None]) -> Axis:
    """`refuse` is given which of the names are bad, and why."""
    ids = Coded(ids.codes, as_arrow(ids.names))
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
            "if they are positions, the command takes --index-base 0 or 1"
        )
    return Axis(ids, numbers, None)


def _whole_numbers(names: pa.Array) -> np.ndarray:
    """The ids as integers, or -1. Going through floats lets in NumPy's `3.000e+00`."""
    is_numeric = pc.match_substring_regex(names, r"^[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?$")
    numbers = pc.cast(pc.if_else(is_numeric, names, "-1"), pa.float64()).to_numpy()
    return np.where(numbers == np.trunc(numbers), np.minimum(numbers, 2.0**62), -1).astype(np.int64)


def _note_lookalikes(source: OpenFile, side: str, names: pa.Array) -> None:
    plain = pc.utf8_trim(pc.utf8_lower(pc.utf8_normalize(names, "NFKD")), ". ")
    codes = pc.dictionary_encode(plain).indices.to_numpy()
    # Until the first repeat, each name gets the next code.
    if len(repeats := np.flatnonzero(codes != np.arange(len(codes)))):
        first, second = names[codes[repeats[0]]].as_py(), names[repeats[0]].as_py()
        source.notes.append(f"the ids {first!r} and {second!r} look alike, and are two different {side}s")
