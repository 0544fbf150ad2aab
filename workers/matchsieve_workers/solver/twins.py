"""A start for matrices with many equal columns, or rows: each set of them is one node with a capacity. Speed only."""

from matchsieve_workers.kernels.graph import Market
from matchsieve_workers.solver.quick import QuickRounds


def twin_start(rounds: QuickRounds) -> Market | None:
    return None
