"""From the ids on millions of lines to numbers and labels, with no Python object for each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve.importing.text.cells import Cells, as_arrow, as_list, as_sequence, taken
from matchsieve.importing.text.labels import tidy

_FEWEST_MERGED = 2**22


class Coded(NamedTuple):
    """Line `k` has the id `names[codes[k]]`. The names are in order of appearance."""

    codes: np.ndarray
    names: Cells

    def cells(self, lines: np.ndarray | slice = slice(None)) -> Sequence[str]:
        return as_sequence(taken(self.names, self.codes[lines]))

    def groups(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each value, with its lines."""
        order = np.argsort(self.codes, kind="stable")
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.names)))
        return zip(as_list(self.names), np.split(order, ends[:-1]), strict=False)


def coded(cells: Sequence[str]) -> Coded:
    codes: dict[str, int] = {}
    found = [codes.setdefault(tidy(cell), len(codes)) for cell in cells]
    return Coded(np.array(found, np.int32), list(codes))


class Coder:
    """Takes a column batch by batch: all in lists, or all in Arrow."""

    def __init__(self) -> None:
        self._listed: list[str] = []
        self._names: list[Cells] = []
        self._codes: list[np.ndarray] = []
        self._waiting: list[Coded] = []

    def add(self, ids: Cells) -> None:
        if isinstance(ids, list):
            self._listed += ids
            return
        encoded = ids.cast("large_string").dictionary_encode()
        self._waiting.append(Coded(encoded.indices.to_numpy(), encoded.dictionary))
        # A merge hashes all the names again, so it waits until as many have come.
        if sum(len(batch.names) for batch in self._waiting) > max(_FEWEST_MERGED, sum(map(len, self._names))):
            self._merge()

    def finish(self) -> Coded:
        if not self._names and not self._waiting:
            return coded(self._listed)
        self._merge()
        codes = np.concatenate(self._codes)
        self._codes.clear()
        return _tidied(Coded(codes, self._names[0]))

    def _merge(self) -> None:
        import pyarrow as pa

        merged = pa.concat_arrays(
            [*self._names, *(batch.names for batch in self._waiting)]
        ).dictionary_encode()
        renumbered = merged.indices.to_numpy()
        start = sum(map(len, self._names))
        for codes, names in self._waiting:
            self._codes.append(renumbered[start : start + len(names)][codes])
            start += len(names)
        self._names = [merged.dictionary]
        self._waiting.clear()
        pa.default_memory_pool().release_unused()


def _tidied(ids: Coded) -> Coded:
    import pyarrow.compute as pc

    names = as_arrow(ids.names)
    is_foreign = pc.invert(pc.string_is_ascii(names))
    if not pc.any(is_foreign).as_py():
        return ids
    spellings = as_arrow(list(map(tidy, names.filter(is_foreign).to_pylist()))).cast(names.type)
    merged = pc.replace_with_mask(names, is_foreign, spellings).dictionary_encode()
    return Coded(merged.indices.to_numpy()[ids.codes], merged.dictionary)
