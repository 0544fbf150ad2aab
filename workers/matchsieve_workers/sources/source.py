"""The few questions that the solver asks of a problem, whatever its kind.

Each is about a view, and is answered in the view's own rows and columns. A cost is `factor * weight`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.memory import shortlist_length
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sampling import SampledEdges, Sampling


class Source(ABC):
    shape: tuple[int, int]
    is_integer: bool
    in_memory = False
    """Whether a pass is cheap enough to prefer one more to longer shortlists."""
    skips_cells = False
    """Whether a pass costs less the lower its ceilings are, and columns are as quick to read as rows."""
    has_clusters = False
    """Whether a pass with windows gives a row's best cell in each cluster, and a ceiling skips clusters."""
    order: tuple[np.ndarray, np.ndarray] | None = None
    """The caller's number for each row and column, where the source has put them in an order of its own."""
    line: tuple[np.ndarray, np.ndarray] | None = None
    """The ascending coordinates of the rows and the columns, if a weight is convex in their difference."""
    cells_read = 0
    """Of all the answers so far, counting cells that a bound skipped. It gives a matching's `passes`."""

    @property
    def is_at_hand(self) -> bool:
        """False for a stored matrix until it has been read once, whole."""
        return True

    @property
    def has_quick_cells(self) -> bool:
        """Whether `cells` takes no pass."""
        return self.held_weights() is not None

    @abstractmethod
    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        """Each row's lowest `cost + price`, and a floor under the rest. The proof rests on this alone."""

    @abstractmethod
    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        """For each column, about the least `cost - row_dual`, of the rows whose dual is not NaN."""

    @abstractmethod
    def column_degrees(self, view: View, control: Control) -> np.ndarray:
        """For each column, about how many rows may take it."""

    @abstractmethod
    def thinning(self, view: View, most_edges: int) -> float:
        """One in how many rows and columns make a subsample that is worth solving first, and fits."""

    @abstractmethod
    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        """Give `work` a subsample as a problem of its own, in memory. It may be pickled and run elsewhere."""

    @abstractmethod
    def sample(self, wanted: Sampling, view: View, control: Control) -> SampledEdges | None:
        """Etzold's sample of the edges, or None if the problem is thin already."""

    def cells(self, rows: np.ndarray, cols: np.ndarray, view: View, control: Control) -> np.ndarray | None:
        """The weights of these pairs, if they can be looked up."""
        return None

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Source | None:
        """The problem with the function of each weight in its place, if that can be had."""
        return None

    def merged(self, side: int, mass: np.ndarray) -> tuple[Source, np.ndarray] | None:
        """The problem with each run of neighbours on one side at its centre of mass, and the runs' starts."""
        return None

    def column_marks(self, view: View, control: Control) -> np.ndarray | None:
        """A number for each column that equal columns share, and others hardly ever."""
        return None

    def shortlist_length(self, rows: int) -> float:
        return shortlist_length(rows, self.in_memory)

    def column_cost(self, view: View) -> float:
        """What it costs to read some columns, against as many cells in whole rows."""
        return math.inf

    def always_warms_up(self, view: View) -> bool:
        """Whether a subsample is worth solving first even if the rows do not crowd."""
        return False

    def callers_numbers(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.order is None:
            return rows, cols
        return self.order[0][rows].astype(np.int64), self.order[1][cols].astype(np.int64)

    def held_weights(self) -> np.ndarray | None:
        """All the weights, if they are at hand as an array."""
        return None
