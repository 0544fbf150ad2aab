"""Checking an answer against its problem. Plain NumPy, and nothing from the solver."""

import numpy as np

from matchsieve_workers.checking.cells import Cells, DenseCells, Tiles
from matchsieve_workers.checking.faults import RELATIVE, Fault, require
from matchsieve_workers.checking.flows import check_flow
from matchsieve_workers.checking.one_to_one import check_one_to_one
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers


def find_fault(
    matching: Matching,
    shape: tuple[int, int],
    tiles: Tiles | Cells,
    options: Options,
    pair_weights: np.ndarray | None = None,
    numbers: NodeNumbers | None = None,
) -> str | None:
    """What is wrong with an optimal, feasible or infeasible answer, if anything."""
    cells = tiles if isinstance(tiles, Cells) else DenseCells(tiles)
    try:
        with np.errstate(all="ignore"):
            if numbers is None:
                check_one_to_one(matching, shape, cells, options)
            else:
                check_flow(matching, numbers, cells, options)
            if pair_weights is not None:
                is_close = np.allclose(options.sign * pair_weights, cells.paid, RELATIVE, 0)
                require(is_close, "a pair's weight is not its cell's")
    except Fault as fault:
        return str(fault)
    return None
