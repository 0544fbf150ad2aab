"""Which way a pair of point sets is searched."""

import numpy as np

from matchsieve_workers.kernels.points import metrics
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.points.products import Products
from matchsieve_workers.sources.points.tiles import Tiles, all_weights
from matchsieve_workers.sources.points.trees import in_tree_order
from matchsieve_workers.sources.points.weighing import FunctionPairs, Pairs, pairs_of
from matchsieve_workers.sources.shares import Threaded
from matchsieve_workers.sources.source import Source

_ALWAYS_A_TREE = 3
# Data may lie near a surface of few dimensions. Beyond this many, a box is too loose a fit even then.
_NEVER_A_TREE = 32
# A cell costs about six times as much in a tree as in a product, and real prices loosen the bounds.
_MOST_READ_BY_A_TREE = 0.1
# Up to here the plain formula is as quick as a product and its second look.
_MOST_FOR_PLAIN_TILES = 4


def point_source(points: Points, threads: int = 1) -> Source:
    source = _source_for(pairs_of(points))
    return source if threads == 1 else Threaded(source, threads)


def _source_for(pairs: Pairs | FunctionPairs) -> Source:
    if isinstance(pairs, FunctionPairs) or 0 in pairs.shape:
        return Tiles(pairs)
    if pairs.dimensions <= _NEVER_A_TREE:
        tree = in_tree_order(pairs)
        if pairs.dimensions <= _ALWAYS_A_TREE or tree.share_read() <= _MOST_READ_BY_A_TREE:
            return tree
    is_plain = pairs.metric == metrics.CITYBLOCK or pairs.dimensions <= _MOST_FOR_PLAIN_TILES
    return Tiles(pairs) if is_plain else Products(pairs)


def weights_of(points: Points) -> np.ndarray:
    """The whole matrix, for a small instance. NaN marks a pair beyond the maximum distance."""
    return all_weights(pairs_of(points))
