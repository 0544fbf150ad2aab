"""How wide the quick rounds sieve and how far they let prices move. Speed only.

A shortlist says nothing about prices far from those it was made at. So a row may drop out at its floor plus
a margin, rather than drag prices after an edge that the next pass would replace. The margin grows while
rows keep dropping out, and is lifted for a round when that stops helping.
"""

import math
from dataclasses import dataclass

from matchsieve_workers.kernels.lanes import LANES

# Longer lists make the graph slower to solve than further passes are to make.
_WIDEST = 512
# In spans of a list. Less takes more rounds; more lets prices drift after edges that do not matter.
_FIRST_MARGIN = 4.0
# Each round with nodes held back multiplies the margin by this, and twice this if it stalls.
_GROWTH = 3
# A round stalls if it frees under a tenth of the nodes that the last one held back.
_PROGRESS = 0.9
_STALLS_WHEN_STUCK = 3
_MOST_STALLS = 5
# Growing so often, a margin outgrows any spread of costs that float64 can resolve.
_MOST_ROUNDS = 48
# Most matrices are done by then, and would pay for scouts or for longer lists in vain.
_ROUNDS_BEFORE_SCOUTING = 3
_ROUNDS_BEFORE_WIDENING = 4
# With more than this share of the rows held back, prices have far to go.
_MANY_HELD_BACK = 0.04
# Below this size, a second graph costs more to build than it saves.
_SMALLEST_REHEARSAL = 2000


@dataclass
class Pace:
    rows: int
    width: int
    widest: int
    margin: float = 0.0
    """In spans of a row's list."""
    rounds: int = 0
    scouts: bool = False
    held_back: int = 0
    """Rows and columns, in the last round."""
    _stalls: int = 0

    @classmethod
    def at_start(cls, shape: tuple[int, int], length: float, most_edges: int) -> "Pace":
        """`length` is that of the shortlists which the source would like."""
        rows, cols = shape
        widest = max(LANES, min(_WIDEST, most_edges // (2 * rows), cols + LANES) // LANES * LANES)
        # Beside its list, a row keeps its pair, one of a full matching and one that holds up a price.
        room = (most_edges // rows - 3) // LANES
        return cls(rows, LANES * max(1, min(math.ceil(min(length, cols + 1) / LANES), room)), widest)

    @property
    def goes_on(self) -> bool:
        return self.rounds < _MOST_ROUNDS

    @property
    def holds_none_back(self) -> bool:
        return not self.held_back

    @property
    def is_stuck(self) -> bool:
        return self._stalls >= _STALLS_WHEN_STUCK

    @property
    def likely_edges(self) -> int:
        """How many of a row's best edges to settle first, or 0 for all at once.

        Without crowding, the pairs lie near the top of the first lists. The rest serves only the proof.
        """
        is_cold = not self.rounds and not self.margin
        return self.rows.bit_length() if is_cold and self.rows >= _SMALLEST_REHEARSAL else 0

    def allow_margin(self) -> None:
        self.margin = _FIRST_MARGIN

    def advance(self, held_back: int, has_scale: bool) -> None:
        """After a round in which the margin held so many rows and columns back."""
        self.rounds += 1
        self._stalls = self._stalls + 1 if held_back > _PROGRESS * self.held_back > 0 else 0
        self.held_back = held_back
        if self._stalls >= _MOST_STALLS or (held_back and not has_scale):
            self.margin = math.inf
        elif self.margin in (0, math.inf):
            self.allow_margin()
        elif held_back:
            self.margin *= _GROWTH * (2 if self._stalls else 1)
        self.scouts |= self.rounds >= _ROUNDS_BEFORE_SCOUTING or held_back > _MANY_HELD_BACK * self.rows
        if self.rounds >= _ROUNDS_BEFORE_WIDENING and self.rounds % 2 == 0 and not self._stalls:
            self.width = max(self.width, min(2 * self.width, self.widest))
