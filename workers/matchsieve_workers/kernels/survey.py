"""The shape of each row's shortlist."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph

# Even where costs grow with the square of the rank, a list spans less than this many times its first four.
_WIDEST_SPAN = 512.0


class ListShapes(NamedTuple):
    """Of `cost + price`."""

    best: np.ndarray
    second: np.ndarray
    col: np.ndarray
    span: np.ndarray
    """From the best to the last under the floor, but not across a leap to stand-in weights."""
    ties: np.ndarray
    """How many equal the floor."""


@kernel
def survey(graph: Graph, price: np.ndarray, floor: np.ndarray, out: ListShapes) -> None:
    for i in range(len(floor)):
        first = second = third = fourth = np.inf
        last, col, ties = -np.inf, FREE, 0
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            value = graph.cost[e] + price[np.uint32(graph.col[e])]
            fourth = min(fourth, max(value, third))
            third = min(third, max(value, second))
            second = min(second, max(value, first))
            col = graph.col[e] if value < first else col
            first = min(first, value)
            last = max(last, value if value < floor[i] else -np.inf)
            ties += value == floor[i]
        out.best[i], out.second[i], out.col[i], out.ties[i] = first, second, col, ties
        out.span[i] = min(last - first, _WIDEST_SPAN * (fourth - first) if fourth > first else np.inf)


@kernel
def column_means(graph: Graph, of_row: np.ndarray, means: np.ndarray) -> None:
    """Over the rows that list the column. One that none lists keeps its value."""
    count = np.zeros(len(means))
    for i in range(len(of_row)):
        for e in range(graph.start[i], graph.start[i + 1]):
            j = graph.col[e]
            count[j] += 1
            means[j] += (of_row[i] - means[j]) / count[j]
