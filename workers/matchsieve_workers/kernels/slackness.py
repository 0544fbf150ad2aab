"""The certificate's sums: the row duals that go with a plan and its prices, and the nodes' slack."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel
from matchsieve_workers.kernels.graph import FREE, Graph

Limits = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def fit_row_duals(
    graph: Graph,
    pairs: Graph,
    price: np.ndarray,
    floor: np.ndarray,
    rows: Limits,
    degree: np.ndarray,
    limits_pairs: bool,
    outlay: np.ndarray,
    dual: np.ndarray,
) -> None:
    """`outlay` is the dual at which a row would keep its pairs and want no more: infinite if it is short.

    `dual` is as near that as leaves no edge a negative reduced cost, but for the pairs if `limits_pairs`.
    """
    low, high, rest = rows
    holder = np.full(len(price) if limits_pairs else 0, FREE, np.int32)
    for i in range(len(dual)):
        spare, dearest = floor[i], -np.inf
        for e in range(np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])):
            value = pairs.cost[e] + price[np.uint32(pairs.col[e])]
            dearest = max(dearest, value)
            if limits_pairs:
                holder[pairs.col[e]] = i
            else:
                spare = min(spare, value)
        for e in range(np.uint64(graph.start[i]), np.uint64(graph.start[i + 1])):
            j = np.uint32(graph.col[e])
            if not limits_pairs or holder[j] != i:
                spare = min(spare, graph.cost[e] + price[j])
        if degree[i] < low[i]:
            dearest = np.inf
        elif degree[i] < high[i] or high[i] == 0:
            dearest = max(dearest, rest[i])
        elif dearest == -np.inf:
            # A row that is lighter than the rounding of the total can count as moved without a pair.
            dearest = spare if spare < np.inf else 0.0
        outlay[i] = dearest
        dual[i] = min(dearest, spare, rest[i] if degree[i] > low[i] else np.inf)


@kernel
def node_slack(side: Limits, dual: np.ndarray, degree: np.ndarray) -> float:
    """What the nodes' duals promise beyond the partners that they have. Infinite if one is short."""
    low, high, rest = side
    slack = 0.0
    for k in range(len(dual)):
        if degree[k] < low[k]:
            return np.inf
        lack = degree[k] - (low[k] if dual[k] > rest[k] else high[k])
        slack += (dual[k] - rest[k]) * lack if lack else 0.0
    return slack


@kernel
def expand_sum(values: np.ndarray, parts: np.ndarray) -> int:
    """Shewchuk's exact sum, as floats that do not overlap. Returns their number, or -1 on overflow."""
    count = 0
    for value in values:
        kept = 0
        for k in range(count):
            summed = value + parts[k]
            back = summed - value
            error = (value - (summed - back)) + (parts[k] - back)
            parts[kept], value = error, summed
            kept += error != 0
        if not abs(value) < np.inf:
            return -1
        parts[kept], count = value, kept + 1
    return count
