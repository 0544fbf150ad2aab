"""Meeting every minimum on the whole matrix, whatever it costs: this alone decides feasibility.

Paths that give a row a partner never take a column below its minimum, so the sides can be filled in turn.
"""

import itertools
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.flows import filling
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.cover import TIES_ALL
from matchsieve_workers.solver.flows.flow import Flow, Quota
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs


class Cut(NamedTuple):
    """Rows that are short, with all that they can reach. The columns are full, and every allowed pair of
    one of these rows with another column is in use."""

    rows: np.ndarray
    cols: np.ndarray


class Unmet(Exception):
    def __init__(self, cut: Cut, partners: int, is_of_columns: bool) -> None:
        """If it is the columns that are short, they are the cut's `rows`. They can have so many
        `partners`.
        """
        self.cut, self.partners, self.is_of_columns = cut, partners, is_of_columns


class Cover(NamedTuple):
    graph: Graph
    pairs: Graph


def meet_minima(
    costs: Costs, known: Cover, rows: Quota, cols: Quota, is_complete: bool, most_edges: int
) -> Cover:
    """Raises `Unmet` if they cannot be."""
    n, m = costs.shape
    known, cut = fill_rows(costs, known, rows, cols, is_complete, most_edges)
    if cut is not None:
        raise Unmet(cut, int(np.diff(known.pairs.start)[cut.rows].sum()), False)
    if (np.bincount(known.pairs.col, minlength=m) >= cols.low).all():
        return known
    turned = Cover(*(graphs.transpose(graph, m) for graph in known))
    turned, cut = fill_rows(costs.flipped(), turned, cols, rows, is_complete, most_edges)
    if cut is not None:
        raise Unmet(cut, int(np.diff(turned.pairs.start)[cut.rows].sum()), True)
    return Cover(*(graphs.transpose(graph, n) for graph in turned))


def fill_rows(
    costs: Costs, known: Cover, rows: Quota, cols: Quota, is_complete: bool, most_edges: int
) -> tuple[Cover, Cut | None]:
    """Add edges of the matrix until every row has its minimum, or a cut shows that none would help.

    Each edge found enlarges the flow or the cut. Edges are dropped only after the flow has grown, so this
    ends.
    """
    m, (graph, pairs), size_at_last_drop = costs.shape[1], known, -1
    for passes in itertools.count():
        flow = Flow.on(graph, pairs, rows.side(), cols.side())
        is_reached = fill(flow, costs.control)
        graph, pairs = flow.graph, flow.pairs()
        cut = Cut(np.flatnonzero(is_reached[m:]), np.flatnonzero(is_reached[:m]))
        if not len(cut.rows) or is_complete or len(cut.cols) == m:
            break
        # The cheapest partners are often the same few for every row, so later passes spread out instead.
        price = np.where(is_reached[:m], np.inf, TIES_ALL if passes else 0.0)
        found = _partners(costs, cut.rows, price, np.maximum(flow.rows.degree, rows.low)[cut.rows], passes)
        larger = graphs.unite(graph, found, flow.cols.level)
        if len(larger.col) == len(graph.col):
            break
        graph, size = larger, int(np.minimum(flow.rows.degree, rows.low).sum())
        if len(graph.col) > most_edges and size > size_at_last_drop:
            graph, size_at_last_drop = found, size
    return Cover(graph, pairs), cut if len(cut.rows) else None


def fill(flow: Flow, control: Control) -> np.ndarray:
    """Returns which columns, and then which rows, can be reached from the rows that stay short."""
    sides = flow.graph, flow.used, flow.rows, flow.cols, flow.holders()
    depth = np.empty(len(flow.cols.degree) + len(flow.rows.degree), np.int32)
    while True:
        filling.layer(*sides, depth)
        if not filling.fill(*sides, depth.copy()):
            return depth != filling.UNREACHED
        control.check()


def widths_for(degrees: np.ndarray, least: int, cols: int) -> np.ndarray:
    """Of shortlists that are sure to hold more than so many cells. There are few widths, and so few
    passes.
    """
    wanted = np.minimum(2 * degrees + 2, 2 * cols + 2)
    return least * 2 ** np.ceil(np.log2(np.maximum(wanted / least, 1))).astype(np.int64)


def _partners(costs: Costs, rows: np.ndarray, price: np.ndarray, degrees: np.ndarray, seed: int) -> Graph:
    n, open_cols = costs.shape[0], np.flatnonzero(price < np.inf)
    found, widths = graphs.blank_graph(n), widths_for(degrees, 2 * LANES, len(open_cols))
    tie_start = open_cols[np.random.default_rng(seed).permutation(len(rows)) * len(open_cols) // len(rows)]
    for width in np.unique(widths).tolist():
        some = widths == width
        part = costs.select(rows[some]).sieve(price, width, tie_start[some]).graph
        found = graphs.unite(found, graphs.placed(part, rows[some], n), np.zeros(len(price)))
    return found
