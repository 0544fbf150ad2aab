"""One problem of each kind that is measured elsewhere, as the arguments of `solve`, at a quick size."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

import graph_kinds
import kinds
from matchsieve import Points
from matchsieve.datasets.families import FAMILIES, make_matrix

SIZE = 3000

Arguments = dict[str, Any]


def _tied(rng: Generator) -> Any:
    graph = graph_kinds.random(rng, 60_000)
    graph.data[:] = rng.choice(np.log([2, 3, 7]), graph.nnz)
    return graph


def _pixels(rng: Generator) -> Points:
    from sklearn.datasets import load_sample_images

    return Points(
        *(rng.choice(image.reshape(-1, 3), 8000) for image in load_sample_images().images), "sqeuclidean"
    )


def _tallies(rng: Generator) -> Arguments:
    rows, cols, counts = kinds.tallies(rng, 5000)
    return {"weights": Points(rows, cols, "cityblock"), "col_capacity": counts}


def _uniform(metric: str, dimensions: int, rng: Generator) -> Points:
    return Points(*(40 * rng.random((2, 25_000, dimensions))), metric)


def _clustered(rng: Generator) -> Points:
    centres = rng.standard_normal((20, 128))
    return Points(*rng.normal(rng.choice(centres, (2, 6000))).astype(np.float32), "cosine")


_WEIGHTS: dict[str, Callable[[Generator], Any]] = {
    **{name: lambda _, name=name: make_matrix(name, SIZE) for name in FAMILIES},
    **{name: partial(make, n=SIZE) for name, make in (kinds.HARD | kinds.OTHERS).items()},
    "uniform, 512": lambda rng: rng.random((512, 512)),
    "wide": lambda rng: rng.random((300, 100_000)),
    "tall": lambda rng: rng.random((100_000, 300)),
    "shifted, spare columns": lambda _: make_matrix("shifted", 2000, 4000),
    "euclid, maximised": lambda _: -make_matrix("euclid", SIZE),
    "shifted, rounded": lambda _: np.round(make_matrix("shifted", SIZE)),
    "ten distinct rows": lambda rng: rng.choice(rng.random((10, SIZE)), SIZE),
    **{
        name: partial(getattr(graph_kinds, name), n=60_000)
        for name in ("random", "grades", "banded", "components")
    },
    "tied graph": _tied,
    **{f"points, {name}": partial(_uniform, name, 2) for name in ("sqeuclidean", "euclidean", "haversine")},
    "points, 3-D": partial(_uniform, "sqeuclidean", 3),
    "points, cityblock": lambda rng: Points(
        rng.normal(size=(25_000, 2)), rng.uniform(-2, 2, (25_000, 2)), "cityblock"
    ),
    "pixels": _pixels,
    "embeddings": _clustered,
}
_WITH_OPTIONS: dict[str, Callable[[Generator], Arguments]] = {
    "hubs": lambda rng: {
        "weights": graph_kinds.hubs(rng, 60_000),
        "threshold": graph_kinds.LARGEST_COST // 2,
    },
    "places": lambda rng: {
        "weights": cdist(rng.random((20_000, 2)), rng.random((500, 2))),
        "col_capacity": 40,
    },
    "papers": lambda rng: {
        "weights": rng.standard_normal((2500, 8)) @ rng.standard_normal((8, 1000)),
        "row_capacity": 3,
        "col_capacity": 10,
        "col_minimum": 2,
    },
    "tallies": _tallies,
    "points on sites": lambda rng: {
        "weights": Points(rng.random((100_000, 2)), rng.random((100, 2)), "sqeuclidean"),
        "col_capacity": 1000,
    },
}

NAMES = [*_WEIGHTS, *_WITH_OPTIONS]


def problem(name: str, seed: int = 1) -> Arguments:
    rng = np.random.default_rng(seed)
    made = {"weights": _WEIGHTS[name](rng)} if name in _WEIGHTS else _WITH_OPTIONS[name](rng)
    return made | {"maximize": False}


def problems() -> Iterator[tuple[str, Arguments]]:
    return ((name, problem(name)) for name in NAMES)
