"""Array paths that are valid in zarr and collide with nothing."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

from matchsieve_workers.options import CAPACITY_DEFAULTS
from matchsieve_workers.stores.marks import PACKS

_SUFFIXES = ("", ".row", ".col", ".member", *(f".{name}" for name in CAPACITY_DEFAULTS))
_UNSAFE = re.compile(r"[/\\\x00-\x1f\ud800-\udfff]")
# `a[0]` is the name of the first member of the stack `a`.
_BRACKETS = str.maketrans("[]", "()")


class Names:
    def __init__(self) -> None:
        self._taken = {PACKS}
        self._groups: dict[tuple[str, ...], str] = {}

    def claim(self, parts: Sequence[str]) -> str:
        """A path for a matrix, with room beside it for its labels and capacities."""
        return self._first_free(self._group(tuple(parts[:-1])) + _safe(parts[-1]), _SUFFIXES)

    def _group(self, parts: tuple[str, ...]) -> str:
        if not parts:
            return ""
        if parts not in self._groups:
            self._groups[parts] = self._first_free(self._group(parts[:-1]) + _safe(parts[-1]), ("",)) + "/"
        return self._groups[parts]

    def _first_free(self, wanted: str, suffixes: Sequence[str]) -> str:
        numbered = (f"{wanted}-{number}" for number in itertools.count(2))
        candidates = itertools.chain([wanted], numbered)
        name = next(name for name in candidates if self._taken.isdisjoint(_keys(name, suffixes)))
        self._taken.update(_keys(name, suffixes))
        return name


def _keys(name: str, suffixes: Sequence[str]) -> list[str]:
    # Some file systems tell apart neither cases nor ways to write an accent.
    return [unicodedata.normalize("NFC", name + suffix).casefold() for suffix in suffixes]


def _safe(part: str) -> str:
    part = _UNSAFE.sub("_", part).translate(_BRACKETS)
    is_reserved = not part or part.startswith((".", "__")) or part.lower() == "zarr.json"
    return f"x{part}" if is_reserved else part
