"""How full the nodes are, where they take several partners or have masses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from matchsieve.outputs.answers import Handout, HandoutSide, quantity

_BANDS = ("empty", "up to 25%", "25 to 50%", "50 to 75%", "over 75%", "full")
_NOUNS = ("rows", "columns")
_MOST_NAMED = 60
_MOST_PARTNERS = 200
_ALL = 1 - 1e-9


class FullnessBar(NamedTuple):
    label: str
    instances: int


class Load(NamedTuple):
    label: str
    used: Any
    limit: Any
    share: float
    partners: str


class Fullness(NamedTuple):
    noun: str
    bars: list[FullnessBar]
    loads: list[Load]
    """Of each node, if there is one instance and the nodes are few."""


class FullnessTally:
    def __init__(self) -> None:
        self._counts = np.zeros((2, len(_BANDS)), np.int64)
        self._wanted: set[int] = set()

    def add(self, side: int, used: np.ndarray, limit: np.ndarray) -> None:
        """Some nodes of a side, which is 0 for the rows."""
        shares = np.minimum(used[limit > 0] / limit[limit > 0], 1)
        bands = np.ceil(4 * shares).astype(int) + (shares > _ALL)
        self._counts[side] += np.bincount(bands, minlength=len(_BANDS))
        if limit.dtype.kind == "f" or (limit > 1).any():
            self._wanted.add(side)

    def sides(self, lone: Handout | None = None) -> list[Fullness]:
        """Those on which some node may take several."""
        return [
            Fullness(
                _NOUNS[side],
                list(map(FullnessBar, _BANDS, self._counts[side].tolist())),
                _loads(lone.sides[side], lone.sides[1 - side]) if lone else [],
            )
            for side in sorted(self._wanted)
        ]


def fullness(answers: Sequence[Handout]) -> list[Fullness]:
    tally = FullnessTally()
    for answer in answers:
        for number, side in enumerate(answer.sides if answer.has_matching else ()):
            tally.add(number, side.used, side.limit)
    return tally.sides(answers[0] if len(answers) == 1 else None)


def _loads(side: HandoutSide, other: HandoutSide) -> list[Load]:
    def load(node: int) -> Load:
        used = side.used[node]
        limit = side.limit[node]
        names = ", ".join(str(other.name(k)) for k in other.ends[side.ends == node][:_MOST_PARTNERS])
        share = min(1.0, used / limit) if limit else 0.0
        return Load(
            str(side.name(node)), quantity(used), quantity(limit), share, names * (other.labels is not None)
        )

    return list(map(load, range(len(side.limit)))) if len(side.limit) <= _MOST_NAMED else []
