"""The row duals that go with a choice of pairs and the columns' prices."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph


@kernel
def bracket_duals(
    graph: Graph, pairs: Graph, price: np.ndarray, counts_pairs: bool, dearest: np.ndarray, spare: np.ndarray
) -> None:
    """Of `cost + price`: each row's highest among its pairs, and its lowest on another edge.

    With `counts_pairs`, the pairs count for the lowest too.
    """
    holder = np.full(0 if counts_pairs else len(price), FREE, np.int32)
    for i in range(len(spare)):
        low, high = np.inf, -np.inf
        for e in range(np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])):
            value = pairs.cost[e] + price[np.uint32(pairs.col[e])]
            high = max(high, value)
            if counts_pairs:
                low = min(low, value)
            else:
                holder[pairs.col[e]] = i
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            j = np.uint32(graph.col[e])
            if counts_pairs or holder[j] != i:
                low = min(low, graph.cost[e] + price[j])
        dearest[i], spare[i] = high, low
