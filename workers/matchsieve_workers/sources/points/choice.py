"""Which way a pair of point sets is searched."""

import numpy as np

from matchsieve_workers.points import Points
from matchsieve_workers.sources.points.tiles import Tiles, all_weights
from matchsieve_workers.sources.points.weighing import pairs_of
from matchsieve_workers.sources.shares import Threaded
from matchsieve_workers.sources.source import Source


def point_source(points: Points, threads: int = 1) -> Source:
    source = Tiles(pairs_of(points))
    return source if threads == 1 else Threaded(source, threads)


def weights_of(points: Points) -> np.ndarray:
    """The whole matrix, for a small instance. NaN marks a pair beyond the maximum distance."""
    return all_weights(pairs_of(points))
