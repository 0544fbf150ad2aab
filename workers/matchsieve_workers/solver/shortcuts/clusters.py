"""Rounds for points in clusters whose sizes differ between the sides.

A cluster's surplus must go to other clusters, at prices far from those at rest, and a row's best cells all
lie in its own. So the first list also has each row's best cell in many clusters. That graph keeps the true
imbalances, and needs no box. Later passes look only under what each row pays, which skips most clusters.
"""

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.certificate import Proof
from matchsieve_workers.solver.engines.engine import Box, Effort
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.shortcuts.column_lists import list_columns
from matchsieve_workers.solver.shortcuts.scales import scales_of, survey

_WIDTH = 2 * LANES
# Room for the first graph and a few rounds' lists.
_EDGES_A_ROW = 3 * _WIDTH
_FEWEST_LISTINGS = 3
# Of the places that the rows need, the share in columns that are on so many lists.
_LEAST_LISTED = 0.9
_MOST_ROUNDS = 8
# In spans of a first list, as are the auction's steps.
_CLEARANCE = 0.25
_FIRST_STEP = 1.0
_LAST_STEP = 2.0**-11
# With a smaller share of the rows at fault, paths mend the plan sooner than an auction.
_FEW = 0.01


class AcrossClusters:
    """It gives up where the rows also crowd within the clusters, which a coarse problem serves better."""

    def __init__(self, master: Master) -> None:
        """Makes the first pass."""
        self._master = master
        self._rounds = 0
        candidates = master.candidates
        master.scan(_WIDTH, windows=True)
        lists = survey(candidates)
        self._scales = scales_of(candidates, lists)
        listings = np.bincount(candidates.graph.col, minlength=master.program.shape[1])
        places = master.program.cols.high[listings >= _FEWEST_LISTINGS].sum()
        self.goes_on = bool(places >= _LEAST_LISTED * master.program.rows.high.sum())
        is_neglected = (listings < _FEWEST_LISTINGS) & self.goes_on
        edges = list_columns(master, is_neglected, lists.best, reprice=False)
        if edges and candidates.has_room(len(edges.col)):
            candidates.add(edges)

    @staticmethod
    def suits(master: Master) -> bool:
        program = master.program
        has_room = master.candidates.has_room(_EDGES_A_ROW * program.shape[0])
        return program.costs.source.has_clusters and has_room and program.control.takes(Shortcut.CLUSTERS)

    def solve(self, last: Proof) -> None:
        master, program = self._master, self._master.program
        master.ensure_feasible()
        at_fault = np.mean(last.outlay - last.row_dual > _LAST_STEP * self._scales.row)
        is_far = self._scales.row[0] and (not self._rounds or at_fault > _FEW)
        box = Box(np.full(program.shape[0], np.inf), np.full(program.shape[1], -np.inf), program.rest_price)
        master.solve(box, Effort(self._scales, _FIRST_STEP, _LAST_STEP) if is_far else Effort())
        master.normalise()
        self._rounds += 1
        self.goes_on = self._rounds < _MOST_ROUNDS and not master.candidates.is_complete

    def sieve(self, proof: Proof) -> None:
        master, candidates = self._master, self._master.candidates
        rows = np.arange(len(proof.outlay))
        width = int(master.widths(_WIDTH).max())
        edges = len(candidates.graph.col)
        if candidates.has_room(len(rows) * width):
            ceiling = proof.outlay + _CLEARANCE * self._scales.row
            candidates.rescan(master.solution.price, rows, -np.inf, width, ceiling=ceiling)
        self.goes_on &= len(candidates.graph.col) > edges
