"""A problem, as its caller states it."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.matching import ROOT_NAME, Labels
from matchsieve_workers.options import Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.source import Source


class Problem(NamedTuple):
    weights: np.ndarray | Points | Edges | Source
    options: Options
    numbers: NodeNumbers | None = None
    """None if it is one to one."""
    labels: Labels = (None, None)
    name: str = ROOT_NAME
    """With the seed, it decides Etzold's sample."""
