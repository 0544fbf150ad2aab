"""The small connected parts of a graph, by union-find over its columns."""

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import Graph


@kernel
def rows_of_small_parts(graph: Graph, cols: int, most_cols: int) -> np.ndarray:
    """The rows of each part with at most `most_cols` columns, part after part.

    None at all if one part has a quarter of the columns, which shows early, and is most of the work anyway.
    """
    rows = len(graph.start) - 1
    # A root holds minus the number of its columns.
    parent = np.full(cols, -1, np.int32)
    for i in range(rows):
        for e in range(graph.start[i] + 1, graph.start[i + 1]):
            one, other = _root(parent, graph.col[e - 1]), _root(parent, graph.col[e])
            if one != other:
                large, small = (one, other) if parent[one] < parent[other] else (other, one)
                parent[large] += parent[small]
                parent[small] = large
                if -parent[large] > max(most_cols, cols // 4):
                    return np.empty(0, np.int32)
    part, place = np.full(rows, -1, np.int32), np.zeros(cols + 1, np.int32)
    for i in range(rows):
        if graph.start[i] < graph.start[i + 1]:
            root = _root(parent, graph.col[graph.start[i]])
            if -parent[root] <= most_cols:
                part[i] = root
                place[root + 1] += 1
    for j in range(cols):
        place[j + 1] += place[j]
    found = np.empty(place[cols], np.int32)
    for i in range(rows):
        if part[i] >= 0:
            found[place[part[i]]] = i
            place[part[i]] += 1
    return found


@helper
def _root(parent: np.ndarray, j: int) -> int:
    while parent[j] >= 0:
        above = parent[j]
        if parent[above] >= 0:
            parent[j] = parent[above]
        j = above
    return j
