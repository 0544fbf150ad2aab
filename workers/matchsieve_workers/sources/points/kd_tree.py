"""Putting points in a k-d tree's order, building the tree, and searching it."""

import sys
from collections.abc import Iterator

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.points import metrics
from matchsieve_workers.kernels.points.leaves import TreeQuery
from matchsieve_workers.kernels.points.ordering import UNCUT, group_items, sort_points
from matchsieve_workers.kernels.points.search import search
from matchsieve_workers.kernels.points.tree import LEAST_PRICE, SLOPES, Gauge, Tree, fill_boxes, fit_prices
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.points.weighing import Pairs, embedded, read_only

# A kernel returns after some hundredths of a second, so that the clock is heard.
_NUMBERS_PER_CALL = 2**23
_NODES_PER_CALL = 256
# Rounding would send a row through every box that ties under sloping prices. A ninth of a proof's tolerance.
_FORGIVEN = 2.0**-43


def tree_order(
    at: np.ndarray, calipers: np.ndarray, limits: np.ndarray, control: Control
) -> tuple[np.ndarray, np.ndarray]:
    """The order in which neighbours lie together, and the depth of the cut before each point in it."""
    cuts = np.full(len(at), UNCUT, np.uint8)
    if at.shape[1] == 1 and not len(limits):
        return np.argsort(at[:, 0]).astype(np.int32), cuts
    control.check()
    order = np.arange(len(at), dtype=np.int32)
    moved = np.empty((len(at), at.shape[1] + len(limits)))
    np.concatenate((at, calipers), axis=1, out=moved)
    waiting = np.zeros((UNCUT, 3), np.int64)
    waiting[0, 1] = len(at)
    top = 1
    while top:
        control.check()
        top = sort_points(moved, limits, order, cuts, waiting, top, _NUMBERS_PER_CALL)
    control.check()
    return order, cuts


def cuts_among(cuts: np.ndarray, picks: np.ndarray | None) -> np.ndarray:
    if picks is None or len(picks) < 2:
        return cuts if picks is None else cuts[picks]
    # Shifted by one, each range runs from after a pick to the next one.
    between = np.minimum.reduceat(np.append(cuts[1:], np.uint8(UNCUT)), picks)
    return np.roll(between, 1)


def in_strides(cuts: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The order that takes every so many points from each start in turn, and its cuts. For a power of two."""
    between = np.maximum(cuts, 1)
    for step in 2 ** np.arange(stride.bit_length() - 1):
        between[step:] = np.minimum(between[step:], between[:-step])
    between[:stride] = 0
    places = np.arange(-(-len(cuts) // stride) * stride, dtype=np.int32).reshape(-1, stride).T.ravel()
    order = places[places < len(cuts)]
    return order, between[order]


def build_tree(pairs: Pairs, cuts: np.ndarray, control: Control) -> Tree:
    """Of the columns, which are in order."""
    count = len(cuts)
    control.check()
    points = embedded(pairs.cols, pairs.metric)
    control.check()
    # Lines of an odd number of cache lines do not compete for the same places in the cache.
    at = np.zeros((points.shape[1] + len(pairs.calipers.limits), (count // LANES + 2) * LANES + 8))
    at[: points.shape[1], :count] = points.T
    at[points.shape[1] :, :count] = pairs.calipers.cols.T
    edges = np.arange(count + 1)
    spans: list[np.ndarray] = []
    children = []
    while len(spans) < 2 or len(cuts) > 1:
        starts = np.empty(len(cuts) + 1, np.int64)
        starts = starts[: group_items(cuts, starts, LANES) + 1]
        if spans:
            children.append(starts[:-1] + sum(map(len, spans[:-1])))
        cuts = cuts[starts[:-1]]
        edges = edges[starts]
        spans.append(np.column_stack((edges[:-1], edges[1:])))
    span = np.concatenate(spans)
    child = np.concatenate((*children, [len(span) - 1]))
    tree = Tree(at, span, child, np.zeros((len(child) - 1, len(at), 4, LANES)), np.zeros(len(span), bool))
    for first, stop in _runs_of_nodes(tree, control):
        fill_boxes(tree, pairs.cols.at, first, stop)
    return tree


def search_tree(
    tree: Tree,
    pairs: Pairs,
    factor: float,
    price: np.ndarray,
    width: int,
    tie_start: np.ndarray,
    floor: np.ndarray,
    control: Control,
) -> tuple[Graph, int]:
    """Each row's `width` best cells, and how many were read. `floor` goes from ceilings to floors."""
    n, m = pairs.shape
    at = embedded(pairs.rows, pairs.metric)
    gauge = _gauge(pairs, factor, at.shape[1])
    if len(gauge.limits):
        at = read_only(np.hstack((at, pairs.calipers.rows)))
    padded = np.concatenate((price, np.full(LANES, np.inf)))
    planes = np.zeros((len(tree.boxes), SLOPES + gauge.facets.shape[1] + len(gauge.facets), LANES))
    planes[:, LEAST_PRICE] = np.inf
    for first, stop in _runs_of_nodes(tree, control):
        fit_prices(gauge, tree, padded, planes, first, stop)
    width = min(width, m + 1)
    # The tolerance comes from the matched pairs. While most prices are at rest there may be none.
    forgiven = _FORGIVEN if 2 * np.count_nonzero(price > price.min()) > m else 0.0
    task = TreeQuery(
        gauge,
        tree,
        planes,
        padded,
        at,
        pairs.rows,
        pairs.cols,
        np.array(tie_start, np.int64),
        width,
        forgiven,
    )
    out = graphs.blank_graph(n, n * min(width, m))
    row = read = 0
    while row < n:
        control.check()
        row, cells = search(task, floor, row, out, _NUMBERS_PER_CALL // at.shape[1])
        read += cells
    return Graph(out.start, out.col[: out.start[-1]], out.cost[: out.start[-1]]), read


def _gauge(pairs: Pairs, factor: float, dimensions: int) -> Gauge:
    relative = (2 * dimensions + 16) * sys.float_info.epsilon
    on_sphere = {metrics.COSINE: 4 * relative, metrics.HAVERSINE: 4 * metrics.EARTH_RADIUS * relative}
    facets = metrics.facets(pairs.metric, dimensions) if factor > 0 else np.empty((0, dimensions))
    absolute = on_sphere.get(pairs.metric, 0.0)
    return Gauge(pairs.metric, float(factor), pairs.reach, pairs.calipers.limits, facets, relative, absolute)


def _runs_of_nodes(tree: Tree, control: Control) -> Iterator[tuple[int, int]]:
    for first in range(0, len(tree.boxes), _NODES_PER_CALL):
        control.check()
        yield first, min(first + _NODES_PER_CALL, len(tree.boxes))
