"""Random point and sparse instances, for `generate`."""

import numpy as np
from numpy.random import Generator

from matchsieve.datasets.instances import GraphInstance, PointSets

POINT_FAMILIES = ("uniform", "shifted", "clusters")

_CLUSTERS = 10
_CLUSTER_WIDTH = 0.05


def random_points(
    rng: Generator, family: str, shape: tuple[int, int], dimensions: int, metric: str, dtype: str
) -> PointSets:
    """`shifted` moves and narrows the columns. `clusters` gives each side its own masses on the same
    centres.
    """
    if family == "uniform":
        tables = [rng.random((length, dimensions)) for length in shape]
    elif family == "shifted":
        tables = [
            rng.standard_normal((shape[0], dimensions)),
            0.5 * rng.standard_normal((shape[1], dimensions)) + 1,
        ]
    else:
        centres = rng.random((_CLUSTERS, dimensions))
        masses = rng.dirichlet(np.full(_CLUSTERS, 3.0), 2)
        tables = [
            rng.normal(centres[rng.choice(_CLUSTERS, length, p=mass)], _CLUSTER_WIDTH)
            for length, mass in zip(shape, masses, strict=True)
        ]
    if metric == "haversine":
        # The unit square becomes ten degrees by twenty, in Europe.
        tables = [np.clip(table * [10, 20] + [42, 0], -90, 90) for table in tables]
    return PointSets(tables[0].astype(dtype), tables[1].astype(dtype), metric)


def random_graph(rng: Generator, shape: tuple[int, int], edges: int, dtype: str) -> GraphInstance:
    """Up to so many edges a row, with uniform weights, among which is a full matching."""
    (n, m), pairs = shape, min(shape)
    planted = rng.permutation(n)[:pairs] * m + rng.permutation(m)[:pairs]
    others = np.repeat(np.arange(n), edges - 1) * m + rng.integers(m, size=n * (edges - 1))
    rows, cols = np.divmod(np.unique(np.concatenate((planted, others))), m)
    return GraphInstance(
        shape,
        np.searchsorted(rows, np.arange(n + 1)),
        cols.astype(np.int32),
        rng.random(len(rows)).astype(dtype),
    )
