"""Where each pair of sets lies in a part of the results, so that nobody has to list the pairs.

The first sets are taken in bands. Within a band the pairs go by second set, and then by first. So a batch
of consecutive lines is a tile, which needs few sets, and no line is left empty.
"""

from typing import NamedTuple

import numpy as np


def pair_name(path: str, first: str, second: str) -> str:
    return f"{path}[{first},{second}]"


class PairOrder(NamedTuple):
    sets: int
    band: int

    def pairs_before(self, first: np.ndarray | int) -> np.ndarray:
        """How many have an earlier first set."""
        return np.asarray(first * self.sets - first * (first + 1) // 2)

    def lines_of(self, first: int, seconds: np.ndarray | None = None) -> np.ndarray:
        """By default, of its pairs with all later sets."""
        top = first - first % self.band
        height = min(self.band, self.sets - top)
        across = (np.arange(first + 1, self.sets) if seconds is None else seconds) - top
        within = np.minimum(across, height)
        return self.pairs_before(top) + within * (within - 1) // 2 + (across - within) * height + first - top

    def sets_at(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the second set of each line."""
        tops = np.arange(0, self.sets - 1, self.band)
        top = tops[np.searchsorted(self.pairs_before(tops), lines, "right") - 1]
        height = np.minimum(self.band, self.sets - top)
        place = lines - self.pairs_before(top)
        # A band starts with the triangle of its own sets' pairs.
        within = np.minimum(height, (1 + np.sqrt(1 + 8 * place)).astype(np.int64) // 2)
        beyond, down = np.divmod(place - within * (within - 1) // 2, height)
        return top + down, top + within + beyond
