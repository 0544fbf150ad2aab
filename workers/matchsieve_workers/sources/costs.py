"""A matrix as the solver sees it: costs to minimise, whatever the caller's sign and orientation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.dense import Matrix, Outcome, Pass, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sparse import SparseMatrix


@dataclass(frozen=True)
class Costs:
    """A cost is `factor * weight`."""

    matrix: Matrix | SparseMatrix
    factor: float
    clock: Clock
    view: View = field(default_factory=View)

    @property
    def shape(self) -> tuple[int, int]:
        return self.view.shape_in(self.matrix.shape)

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.matrix, SparseMatrix)

    def flipped(self) -> Costs:
        return replace(self, view=self.view.flipped())

    def select(self, rows: np.ndarray | None, cols: np.ndarray | None = None) -> Costs:
        return replace(self, view=self.view.select(rows, cols))

    def run(self, job: Pass[Outcome]) -> Outcome:
        assert isinstance(self.matrix, Matrix)
        return self.matrix.run(job, self.view, self.clock)

    def sieve(
        self,
        price: np.ndarray,
        width: int,
        tie_start: np.ndarray,
        ceiling: np.ndarray | None = None,
        scout: bool = False,
    ) -> Sieved:
        """One pass. Cells with `cost + price` over their row's ceiling are passed over."""
        price, scouted = price.copy(), None
        if isinstance(self.matrix, SparseMatrix):
            floor = np.full(self.shape[0], np.inf) if ceiling is None else ceiling
            graph = self.matrix.graph(self.view, self.factor, price, floor)
        else:
            graph, floor, _, scouted = self.run(Sieve(self.factor, price, width, tie_start, ceiling, scout))
            graph, scouted = graphs.owned(graph), scouted and graphs.owned(scouted)
        # The wrong infinity is the best cell of its row, so a shortlist cannot miss it.
        if len(graph.cost) and graph.cost.min() == -np.inf:
            edge = graph.cost.argmin()
            raise self._wrong_infinity(graphs.edge_rows(graph)[edge], graph.col[edge])
        return Sieved(graph, floor, price, scouted)

    def check_row(self, row: int) -> None:
        """Raise if the row holds the wrong infinity."""
        self.select(np.array([row])).sieve(np.zeros(self.shape[1]), LANES, np.zeros(1, np.int64))

    def _wrong_infinity(self, row: int, col: int) -> ValueError:
        i, j = self.view.origin_of(row, col)
        wrong, aim, right = (
            ("-inf", "minimising", "+inf") if self.factor > 0 else ("+inf", "maximising", "-inf")
        )
        return ValueError(
            f"The weight at row {i}, column {j} is {wrong}, which has no meaning when {aim}; "
            f"use NaN or {right} for a forbidden pair."
        )
