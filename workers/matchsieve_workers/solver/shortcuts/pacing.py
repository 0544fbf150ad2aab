"""How wide the stabilised rounds sieve, and how large their box is.

The box grows while it holds nodes back, and is lifted for a round when that stops helping.
"""

import math

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.engines.sites import has_sites
from matchsieve_workers.solver.problem import Program

# In spans of a list. Less takes more rounds; more lets prices drift after edges that do not matter.
_FIRST_MARGIN = 4.0
# Each round with nodes held back multiplies the margin by this, and twice this if it stalls.
_GROWTH = 3
# With far edges from the first pass on, slower growth only spends rounds on waiting for the box.
_GROWTH_WITH_WINDOWS = 8
# If it frees none at all, a cliff in the costs lies ahead, and the way to it is better leapt than walked.
_LEAP = 32
# A round stalls if it frees under a tenth of the nodes that the last one held back.
_PROGRESS = 0.9
# Several stalls suggest that there is no full matching, and a few more that no margin will do.
_STALLS_WHEN_STUCK = 3
_MOST_STALLS = 5
# Most matrices are done by then, and would pay for windows in vain.
_ROUNDS_BEFORE_WINDOWS = 3
# A solve that lasts so long has more ties than its lists hold. Earlier, longer lists only slow the graph.
_ROUNDS_BEFORE_WIDENING = 6
_WIDEST = 512
# With more than this share of the rows held back, prices have far to go.
_MANY_HELD_BACK = 0.04


class Pace:
    def __init__(self, program: Program) -> None:
        n, m = program.shape
        self._program = program
        # A site's price is an average over many rows, so a row's best few are all that matter.
        length = LANES if has_sites(program) else program.costs.source.shortlist_length(n)
        # Beside its list, a row keeps its pair, one of a full matching and one that supports a price.
        room = (program.most_edges // n - 3) // LANES
        self.width = LANES * max(1, min(math.ceil(min(length, m + 1) / LANES), room))
        self.margin = 0.0
        """In spans of a row's list."""
        self.rounds = 0
        self.windows = False
        self.held_back = 0
        """Rows and columns, in the last round."""
        self._stalls = 0
        self._growth = _GROWTH

    @property
    def is_stuck(self) -> bool:
        return self._stalls >= _STALLS_WHEN_STUCK

    def allow_margin(self) -> None:
        self.margin = _FIRST_MARGIN

    def follow_coarse_problem(self) -> None:
        """If that needed windows, so will this one. Their edges hold prices together in a larger box."""
        self.windows = self._program.control.counters[Shortcut.WINDOWS] > 0
        self._growth = _GROWTH_WITH_WINDOWS if self.windows else _GROWTH
        self.margin = _FIRST_MARGIN * (1 + self.windows)

    def advance(self, held_back: int, has_scale: bool) -> None:
        control = self._program.control
        self.rounds += 1
        self._stalls = self._stalls + 1 if held_back > _PROGRESS * self.held_back > 0 else 0
        is_unmoved = held_back == self.held_back
        self.held_back = held_back
        if self._stalls >= _MOST_STALLS or (held_back and not has_scale):
            self.margin = math.inf
        elif self.margin in (0, math.inf):
            self.allow_margin()
        elif held_back:
            self.margin *= self._growth * (_LEAP if is_unmoved else 2 if self._stalls else 1)
        is_slow = (
            self.rounds >= _ROUNDS_BEFORE_WINDOWS or held_back > _MANY_HELD_BACK * self._program.shape[0]
        )
        # Merged neighbours have already given such a problem its far edges.
        is_slow = is_slow and not (self._program.has_masses and self._program.costs.source.skips_cells)
        self.windows = self.windows or (is_slow and control.takes(Shortcut.WINDOWS))
        n, m = self._program.shape
        has_room = self.width <= min(_WIDEST // 2, m, self._program.most_edges // (4 * n))
        is_due = self.rounds >= _ROUNDS_BEFORE_WIDENING and self.rounds % 2 == 0 and not self._stalls
        if is_due and has_room and control.takes(Shortcut.WIDENING):
            self.width *= 2
