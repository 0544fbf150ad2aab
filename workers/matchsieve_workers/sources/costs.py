"""A problem as the solver sees it: costs to minimise, whatever the caller's sign and orientation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.matching import BadCell
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sampling import SampledEdges, Sampling
from matchsieve_workers.sources.source import Source


@dataclass(frozen=True)
class Costs:
    """A cost is `factor * weight`."""

    source: Source
    factor: float
    control: Control
    view: View = field(default_factory=View)

    @property
    def shape(self) -> tuple[int, int]:
        return self.view.shape_in(self.source.shape)

    @property
    def line(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.source.line is not None
        picks = self.view.rows, self.view.cols
        x, y = (at if some is None else at[some] for at, some in zip(self.source.line, picks, strict=True))
        return (y, x) if self.view.transposed else (x, y)

    def flipped(self) -> Costs:
        return replace(self, view=self.view.flipped())

    def select(self, rows: np.ndarray | None, cols: np.ndarray | None = None) -> Costs:
        return replace(self, view=self.view.select(rows, cols))

    def sieve(
        self,
        price: np.ndarray,
        width: int,
        tie_start: np.ndarray,
        ceiling: np.ndarray | None = None,
        with_windows: bool = False,
    ) -> Sieved:
        """One pass. Cells with `cost + price` over their row's ceiling are passed over."""
        asked = Sieve(self.factor, price.copy(), width, tie_start, ceiling, with_windows)
        sieved = self.source.shortlists(asked, self.view, self.control)._replace(price=asked.price)
        graph = sieved.graph
        # The wrong infinity is the best cell of its row, so a shortlist cannot miss it.
        if len(graph.cost) and graph.cost.min() == -np.inf:
            edge = graph.cost.argmin()
            raise self._wrong_infinity(graphs.edge_rows(graph)[edge], graph.col[edge])
        return sieved

    def read_whole_once(self) -> None:
        """Before any view is read: a stored matrix takes its digest, and its copy, from its first pass."""
        if not self.source.is_at_hand:
            self.column_degrees()

    def column_minima(self, row_dual: np.ndarray) -> np.ndarray:
        return self.source.column_minima(self.factor, row_dual, self.view, self.control)

    def cells(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray | None:
        weights = self.source.cells(rows, cols, self.view, self.control)
        return None if weights is None else self.factor * weights

    def column_marks(self) -> np.ndarray | None:
        return self.source.column_marks(self.view, self.control)

    def column_degrees(self) -> np.ndarray:
        return self.source.column_degrees(self.view, self.control)

    def thinning(self, most_edges: int) -> float:
        return self.source.thinning(self.view, most_edges)

    def on_copy(self, work: Callable[[Source], Outcome]) -> Outcome:
        return self.source.on_copy(work, self.view, self.control)

    def sample(self, k: float, key: int) -> SampledEdges | None:
        sample = self.source.sample(Sampling(self.factor, k, key), self.view, self.control)
        if sample is not None and sample.row_least.min() == -np.inf:
            # A sieve of that row names the cell.
            row = np.array([sample.row_least.argmin()])
            self.select(row).sieve(np.zeros(self.shape[1]), LANES, np.zeros(1, np.int64))
        return sample

    def _wrong_infinity(self, row: int, col: int) -> ValueError:
        i, j = map(int, self.view.origins(np.array(row), np.array(col)))
        wrong, aim, right = (
            ("-inf", "minimising", "+inf") if self.factor > 0 else ("+inf", "maximising", "-inf")
        )
        return BadCell(
            i, j, f"is {wrong}, which has no meaning when {aim}; use NaN or {right} for a forbidden pair."
        )
