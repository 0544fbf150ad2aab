"""How wide the exact method sieves and how far it lets prices move, round by round. Speed only.

A shortlist says nothing about prices far from those it was made at. So a row may drop out at its floor plus
a margin, rather than drag prices after an edge that the next pass would replace. The margin grows each
round, and is lifted if rows keep dropping out.
"""

import math

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Market
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.memory import shortlist_length
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.graphs import Choices
from matchsieve_workers.sources.passes import Sieved

_WIDEST = 512
_FIRST_MARGIN = 4.0
_STALLS_WHEN_STUCK = 2
_MOST_STALLS = 5
_ROUNDS_WITH_MARGIN = 48
_ROUNDS_BEFORE_SCOUTING = 3
_ROUNDS_BEFORE_WIDENING = 4
_ROUNDS_FOR_ESTIMATE = 12
_SMALLEST_WARM_START = 64
_SMALLEST_REHEARSAL = 2000


def first_width(rows: int, cols: int, in_memory: bool) -> int:
    return LANES * max(1, math.ceil(min(shortlist_length(rows, in_memory), cols + 1) / LANES))


def spread_of(choices: Choices, sieved: Sieved, width: int) -> float:
    """The typical span of a shortlist, as a power of two: prices then stay free of rounding for longer."""
    steps, spans = choices.second - choices.best, sieved.floor - choices.second
    noise = 2.0**-44 * (np.abs(choices.best) + sieved.price.max())
    steps, spans = (values[(values > noise) & (values < np.inf)] for values in (steps, spans))
    if not len(steps) + len(spans):
        return 0.0
    step, span = (float(np.median(values)) if len(values) else math.inf for values in (steps, spans))
    # A floor that is far beyond the steps inside the lists is a stand-in weight, or is missing.
    spread = span if span < 64 * width**2 * step else 16 * step
    return math.ldexp(1.0, min(math.frexp(spread)[1], 1000)) if spread < math.inf else 0.0


def is_crowded(choices: Choices, floor: np.ndarray, outside: float) -> bool:
    """Whether first choices collide far more than chance has it, when 63% are distinct."""
    firm = (choices.best < np.minimum(floor, outside)) & (floor < np.inf)
    count = int(np.count_nonzero(firm))
    return (
        count >= max(_SMALLEST_WARM_START, len(floor) // 2) and len(np.unique(choices.col[firm])) < count / 2
    )


class Pace:
    def __init__(self, rows: int, cols: int, in_memory: bool, most_edges: int) -> None:
        self._rows, self._cols = rows, cols
        self.width = first_width(rows, cols, in_memory)
        self._widest = min(_WIDEST, most_edges // (2 * rows), cols + LANES) // LANES * LANES
        self.spread = 0.0
        self._margin = 0.0
        self._round = self._stalls = self._passes = 0
        self._held_back = math.inf
        self.scouts = self.keeps_everything = self.solved_without_margin = False

    @property
    def has_estimate(self) -> bool:
        return self._round >= _ROUNDS_FOR_ESTIMATE or self._margin == math.inf

    @property
    def is_stuck(self) -> bool:
        return self._stalls >= _STALLS_WHEN_STUCK

    @property
    def likely_edges(self) -> int:
        """How many of a row's best edges to settle first, or 0 for all at once.

        Without crowding, the pairs lie near the top of the first lists. The rest serves only the proof.
        """
        is_cold = not self._round and not self._margin
        return self._rows.bit_length() if is_cold and self._rows >= _SMALLEST_REHEARSAL else 0

    def tie_start(self) -> np.ndarray:
        """First the diagonal, which gives a constant matrix the identity; then new places each pass."""
        self._passes += 1
        if self._passes == 1:
            return np.arange(self._rows)
        return np.random.default_rng(self._passes).permutation(self._rows) * self._cols // self._rows

    def outside(self, floor: np.ndarray) -> np.ndarray:
        if self._margin == math.inf:
            return np.full(self._rows, np.inf)
        # Strictly above the floor, so that a row takes an edge that ties with it.
        return np.nextafter(floor + self._margin, np.inf)

    def least_prices(self, price: np.ndarray, all_match: bool) -> np.ndarray:
        if self._margin == math.inf:
            return np.zeros(self._cols)
        # Where every column is matched, only differences count, and prices need never fall.
        return price.copy() if all_match else np.maximum(price - self._margin - self.spread, 0.0)

    def epsilons(self, market: Market, best: np.ndarray) -> tuple[float, float] | None:
        if not self.spread:
            return None
        first = self.spread / (8 if self._margin else 32)
        if (market.col_of != FREE).all():
            regret = 8 * float((graphs.outlay(market) - best).mean())
            first = min(first, math.ldexp(1.0, math.frexp(regret)[1])) if regret > 0 else first
        return first, self.spread / 2048

    def allow_margin(self) -> None:
        self._margin = _FIRST_MARGIN * self.spread

    def keep_everything(self) -> None:
        self._margin, self.keeps_everything, self.solved_without_margin = math.inf, True, False

    def advance(self, held_back: int) -> None:
        """After a round in which the margin held so many rows and columns back."""
        self._round += 1
        self.solved_without_margin = self._margin == math.inf
        self._stalls = self._stalls + 1 if held_back > 0.9 * self._held_back else 0
        self._held_back = held_back or math.inf
        self.keeps_everything |= self._round >= _ROUNDS_WITH_MARGIN
        if self.keeps_everything or self._stalls >= _MOST_STALLS or (held_back and not self.spread):
            self._margin = math.inf
        elif self._margin in (0, math.inf):
            self.allow_margin()
        elif held_back:
            self._margin = max(2 * self._margin, _FIRST_MARGIN * self.spread)
        is_slow = self._round >= _ROUNDS_BEFORE_SCOUTING or held_back > self._rows // 25
        self.scouts = (self.scouts or is_slow) and not self.keeps_everything
        if self._round >= _ROUNDS_BEFORE_WIDENING and self._round % 2 == 0 and not self._stalls:
            self.width = max(self.width, min(2 * self.width, self._widest))
