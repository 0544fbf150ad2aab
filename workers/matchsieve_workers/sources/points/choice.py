"""Which way a pair of point sets is searched."""

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.points.metrics import BY_PRODUCTS
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.blocks import View
from matchsieve_workers.sources.points.calipers import Calipers
from matchsieve_workers.sources.points.clusters import in_clusters
from matchsieve_workers.sources.points.kd_tree import tree_order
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


def point_source(points: Points, threads: int = 1, control: Control | None = None) -> Source:
    source = _source_for(pairs_of(points), control or Control())
    return source if threads == 1 else Threaded(source, threads)


def _source_for(pairs: Pairs | FunctionPairs, control: Control) -> Source:
    if 0 in pairs.shape:
        return Tiles(pairs)
    if isinstance(pairs, Pairs) and pairs.dimensions <= _NEVER_A_TREE:
        tree = in_tree_order(pairs, control)
        if pairs.dimensions <= _ALWAYS_A_TREE or tree.share_read() <= _MOST_READ_BY_A_TREE:
            return tree
    if isinstance(pairs, Pairs) and _by_products(pairs) and (clustered := in_clusters(pairs, control)):
        return clustered
    order = _order_by_rules(pairs.calipers, control)
    pairs = pairs if order is None else pairs.seen_in(View(*order))
    if isinstance(pairs, Pairs) and _by_products(pairs):
        source: Source = Products(pairs)
    else:
        source = Tiles(pairs)
    source.order = order
    return source


def _by_products(pairs: Pairs) -> bool:
    return pairs.metric in BY_PRODUCTS and pairs.dimensions > _MOST_FOR_PLAIN_TILES


def _order_by_rules(calipers: Calipers, control: Control) -> tuple[np.ndarray, np.ndarray] | None:
    """The pairs that the rules allow then lie in few tiles."""
    if not len(calipers.limits):
        return None
    rows, cols = (
        tree_order(values[:, :0], values, calipers.limits, control)[0]
        for values in (calipers.rows, calipers.cols)
    )
    return rows, cols


def weights_of(points: Points) -> np.ndarray:
    """The whole matrix, for a small instance. NaN marks a forbidden pair."""
    return all_weights(pairs_of(points))
